"""The FAs that the node sets up for itself, because an LSP needs a link.

Each is a tunnel that follows its users. One that carries a single tunnel is replaced along with
that tunnel's LSP, by make-before-break, so that an edit needs no room for two.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Protocol

from gmplsd.layers import identifiers
from gmplsd.layers.adjacencies.adjacency import Adjacency
from gmplsd.layers.adjacencies.manager import Adjacencies, vpn_of
from gmplsd.layers.nexthop import sharing, uni
from gmplsd.layers.tunnels.planning import Plan
from gmplsd.layers.tunnels.records import Purpose
from gmplsd.layers.tunnels.states import State
from gmplsd.layers.tunnels.tunnel import Services, Tunnel
from gmplsd.model import trails
from gmplsd.model.bandwidth import enough_for
from gmplsd.model.request import Request
from gmplsd.model.settings import NO_VPN, HierarchySettings, TunnelSettings
from gmplsd.model.switching import payload_of
from gmplsd.model.telink import RouterId
from gmplsd.rsvp import routes
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import Path
from gmplsd.te import assignment, paths
from gmplsd.te.capacity import Capacity
from gmplsd.te.crankback import Crankback
from gmplsd.te.credit import NO_CREDIT
from gmplsd.te.database import Ted
from gmplsd.te.datalink import Need
from gmplsd.te.faults import RefusedError, refusal
from gmplsd.te.graph import Graph
from gmplsd.te.link import LocalLink, Member
from gmplsd.te.route import Route
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Action, Error


class CallNames(Protocol):
    def name_of(self, path: Path) -> str | None:
        """Of the Call that an LSP belongs to, if that is up."""


class Automatic:
    """It is the router's `LowerLayers`."""

    def __init__(
        self, services: Services, ted: Ted, adjacencies: Adjacencies, calls: CallNames
    ) -> None:
        self._services, self._planner = services, services.planner
        self._signalling, self._context = services.signalling, services.signalling.context
        self._ted = ted
        self._adjacencies = adjacencies
        self._calls = calls

    def carry(self, user: Lsp, route: Route) -> Member:
        settings = self._settings(self._beneath(user, route), route, HierarchySettings())
        purpose = Purpose(user.demand.switching, is_pinned=True)
        return self._start(user, settings, purpose, self._planner.along(route))

    def realize(self, user: Lsp, link: LocalLink) -> Member:
        near, graph = link.settings.ends.near, self._ted.graph(link.settings.instance)
        request = self._asked(user)
        request = replace(request, destination=link.settings.remote_node)
        own = self._own(user)
        is_component = own and any(each.link is link for each in own.members)
        credit = sharing.credit(graph, request, own.lsp if own and is_component else None)
        component = HierarchySettings(bundle=True, identity=near.id or near.address)

        def start(route: Route) -> Member:
            lower = route.lower() or route
            settings = self._settings(self._beneath(user, lower), lower, component, link.tunnel)
            purpose = Purpose(user.demand.switching)
            return self._start(user, settings, purpose, self._planner.along(lower))

        try:
            query = Query(request, credit, user.demand, beneath=True)
            return _first_admitted(graph, query, paths.find, start)
        except RefusedError as refused:
            detail = f"link {link.name} cannot be made real: {refused.fault.detail}"
            raise refusal(Error.NO_ROUTE, detail, near) from None

    def across_core(self, user: Lsp, core: RouterId) -> Member:
        """A private FA in the user's own layer. No LSP of the core rests on it."""
        demand, planned = user.demand, user.path.planned_bandwidth
        is_segment = not demand.switching.is_packet
        request = uni.in_core(self._asked(user))
        request = replace(request, destination=core, forms_link=False, stitching=is_segment)
        request = replace(request, needs_gmpls="" if is_segment else "a connection of a VPN")
        graph, own = self._ted.graph(user.sides[0].member.link.settings.instance), self._own(user)
        full = demand._replace(bandwidth=planned or demand.bandwidth)
        query = Query(request, sharing.credit(graph, request, own.lsp if own else None), full)
        link = HierarchySettings(private=True, stitching=is_segment)

        def start(route: Route) -> Member:
            plan = self._planner.along(route)._replace(demand=demand)
            purpose = Purpose(demand.switching, user.vpn)
            return self._start(user, self._settings(request, route, link), purpose, plan)

        find = paths.provisioned if planned or user.has_null_label else paths.find
        return _first_admitted(graph, query, find, start)

    def make_room(self, user: Lsp) -> None:
        """Grow the FA of a user that grows in place. If it cannot, admission refuses the user."""
        adjacency = self._carrying_only(user, user)
        if adjacency:
            adjacency.data.changed()  # a segment is booked whole, so no booking shows the change
        if adjacency and user.demand.bandwidth > adjacency.data.medium.bandwidth:
            self._resize(adjacency, user.demand.bandwidth)

    def shrink(self, adjacency: Adjacency) -> None:
        tunnel, load = adjacency.tunnel, enough_for(adjacency.load)
        if tunnel and tunnel.state is State.UP and adjacency.users and not adjacency.data.pending:
            if load < adjacency.lsp.demand.bandwidth:
                self._resize(adjacency, load)

    def revive(self, path: Path) -> Tunnel | None:
        """The automatic tunnel of an LSP from before a restart, if it was one."""
        vpn = vpn_of(path, self._context.router_id, self._context.settings)
        if len(path.interfaces) != 1 or not (vpn or path.name == trails.link_of(path.trail)):
            return None
        demand, asked = path.demand, path.interfaces[0]
        request, actions = routes.request(path, demand), asked.actions or Action.NONE
        request = replace(request, setup_priority=7, forms_link=not vpn)
        call = self._calls.name_of(path)
        link = HierarchySettings(
            private=Action.PRIVATE in actions,
            bundle=Action.BUNDLE in actions,
            stitching=request.stitching,
            identity=None if call is None else asked.interface_id or asked.address,
        )
        settings = _soft(path.name, request, 0, call, link)
        return Tunnel(self._services, settings, Purpose(demand.switching if vpn else None, vpn))

    def _asked(self, user: Lsp) -> Request:
        request = routes.request(user.path, user.demand)
        return replace(request, policy=request.policy.over(self._context.settings.policy))

    def _beneath(self, user: Lsp, route: Route) -> Request:
        """It obeys what its user has to (RFC 6001 section 4.1), and runs both ways if it can."""
        asked, demand = routes.request(user.path, user.demand), route.demand
        on_the_way = (each for step in route.steps if step.hop for each in step.hop.exclusions)
        capacity = Capacity(asked, NO_CREDIT)
        is_duplex = all(capacity.is_duplex(step.edge, step.stack[-1]) for step in route.steps)
        is_duplex = is_duplex and assignment.has_way_back(route)
        return replace(
            asked,
            destination=route.destination,
            switching=demand.switching,
            bandwidth=demand.bandwidth,
            encoding=demand.encoding,
            signal=demand.signal,
            payload=payload_of(user.demand.switching),
            bidirectional=asked.bidirectional or is_duplex,
            exclusions=tuple(dict.fromkeys((*asked.exclusions, *on_the_way))),
            forms_link=True,
            stitching=False,
        )

    def _settings(
        self, request: Request, route: Route, link: HierarchySettings, call: str | None = None
    ) -> TunnelSettings:
        first = self._context.links.named(route.steps[0].edge.name, NO_VPN)
        instance = first.settings.instance if first else 0
        return _soft("", replace(request, setup_priority=7), instance, call, link)

    def _own(self, user: Lsp) -> Adjacency | None:
        """The automatic FA that carries only the LSP that `user` is to replace."""
        predecessor = self._signalling.predecessor(user)
        return self._carrying_only(predecessor, user) if predecessor else None

    def _carrying_only(self, lsp: Lsp, user: Lsp) -> Adjacency | None:
        adjacency = lsp.outgoing and self._adjacencies.of(lsp.outgoing.member)
        tunnel = adjacency and adjacency.tunnel
        if not (
            adjacency and tunnel and tunnel.purpose and tunnel.active and adjacency.data.takes_lsps
        ):
            return None
        return adjacency if all(each.share == user.share for each in adjacency.data.users) else None

    def _start(self, user: Lsp, settings: TunnelSettings, purpose: Purpose, plan: Plan) -> Member:
        own = self._own(user)
        tunnel = own and own.tunnel
        if tunnel and _can_replace(settings, tunnel.settings):
            kept = tunnel.settings
            request = replace(settings.request, bidirectional=kept.request.bidirectional)
            return self._launch(
                tunnel, replace(settings, name=kept.name, request=request), plan, user
            )
        tunnel = Tunnel(self._services, settings, purpose)
        # The way back may lack a wavelength or a component, and no advertisement show it.
        is_optional = settings.request.bidirectional and not user.is_bidirectional
        one_way = replace(settings, request=replace(settings.request, bidirectional=False))
        try:
            tunnel.open()
            name = trails.link_of(tunnel.trail)
            name = (
                identifiers.core_connection(purpose.vpn, tunnel.tunnel_id) if purpose.vpn else name
            )
            member = self._launch(tunnel, replace(settings, name=name), plan, user)
        except RefusedError:
            tunnel.close()
            if is_optional:
                return self._start(user, one_way, purpose, plan)
            raise
        if is_optional and (adjacency := self._adjacencies.of(member)):
            adjacency.fallback = user, partial(self._start, user, one_way, purpose, plan)
        return member

    def _resize(self, adjacency: Adjacency, bandwidth: int) -> None:
        """On the route that it has, which its users have accepted."""
        tunnel = adjacency.tunnel
        if tunnel is None or tunnel.active is None or not adjacency.is_elastic:
            return
        settings, lsp = tunnel.settings, tunnel.active.lsp
        signal = adjacency.users[-1].demand.signal if settings.request.stitching else None
        request = replace(settings.request, bandwidth=bandwidth, signal=signal)
        urgent = replace(request, setup_priority=lsp.setup)
        route = self._planner.same_route(urgent, settings.instance, lsp)
        if route and route.demand.bandwidth != lsp.demand.bandwidth:
            with suppress(RefusedError):
                plan = self._planner.along(route)
                self._launch(tunnel, replace(settings, request=request), plan)

    def _launch(
        self, tunnel: Tunnel, settings: TunnelSettings, plan: Plan, user: Lsp | None = None
    ) -> Member:
        """Raises RefusedError, and then the tunnel is as it was."""
        before = tunnel.settings, tunnel.mode
        tunnel.settings = settings
        if user:
            tunnel.mode = tunnel.mode._replace(need=Need.of([tunnel.mode.need, user.need]))
        try:
            lsp = tunnel.launch(plan._replace(payload=settings.request.payload or plan.payload))
        except RefusedError:
            tunnel.settings, tunnel.mode = before
            raise
        hops = tuple(step.edge.far for step in plan.route.steps) if plan.route else ()
        self._context.timers.after(0, partial(self._signalling.advance, lsp))
        return self._adjacencies.expect(tunnel, lsp, hops)


def _first_admitted(
    graph: Graph,
    query: Query,
    find: Callable[[Graph, Query], Route | None],
    start: Callable[[Route], Member],
) -> Member:
    """Start on the best route that this node's own admission accepts. Raises RefusedError."""
    crankback, asked = Crankback(), query.request
    while True:
        request = replace(asked, exclusions=asked.exclusions + crankback.avoid)
        route = crankback.route = find(graph, replace(query, request=request))
        if route is None and crankback.last is None:
            raise refusal(Error.NO_ROUTE, paths.explain(graph, query).detail)
        if route is None and crankback.last and not crankback.advance():
            raise RefusedError(crankback.last)
        try:
            if route:
                return start(route)
        except RefusedError as refused:
            if not crankback.refused(refused.fault):
                raise


def _can_replace(new: TunnelSettings, old: TunnelSettings) -> bool:
    """Whether both ask for the same link, whatever its size and its route."""

    def link(settings: TunnelSettings) -> object:
        request = settings.request
        return request.destination, request.switching, request.payload, settings.call

    return link(new) == link(old)


def _soft(
    name: str, request: Request, instance: int, call: str | None, link: HierarchySettings
) -> TunnelSettings:
    """As a soft FA at the lowest priority, it holds exactly what its users need."""
    return TunnelSettings(
        name,
        request,
        instance,
        pre_planned=True,
        path_provisioned=request.switching.is_circuit,
        call=call,
        hierarchy=(link,),
    )
