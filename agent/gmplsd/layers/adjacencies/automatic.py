"""The tunnels that the node sets up for itself, because an LSP needs a link."""

from dataclasses import replace
from typing import TYPE_CHECKING

from gmplsd.layers import identifiers
from gmplsd.layers.nexthop import components
from gmplsd.layers.tunnels import planning
from gmplsd.layers.tunnels.records import Purpose
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.model import trails
from gmplsd.model.request import Request
from gmplsd.model.settings import NO_VPN, HierarchySettings, TunnelSettings
from gmplsd.model.switching import payload_of
from gmplsd.model.telink import RouterId
from gmplsd.rsvp import routes, traffic
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import Path
from gmplsd.te import paths
from gmplsd.te.capacity import Capacity, Credit
from gmplsd.te.datalink import Need
from gmplsd.te.faults import RefusedError, refusal
from gmplsd.te.link import LocalLink, Member
from gmplsd.te.route import Route
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Action, Error

if TYPE_CHECKING:
    from gmplsd.layers.hub import Hub


class Automatic:
    """Each method gives a link that is not up yet, or raises RefusedError."""

    def __init__(self, hub: "Hub") -> None:
        self._hub = hub

    def carry(self, user: Lsp, route: Route) -> Member:
        """A forwarding adjacency along `route` (RFC 4206 section 6.2)."""
        purpose = Purpose(user.demand.switching, is_pinned=True)
        return self._start(user, self._beneath(user, route), route, purpose, HierarchySettings())

    def realize(self, user: Lsp, link: LocalLink) -> Member:
        """One more LSP for a virtual link (RFC 6001 section 5.1)."""
        settings = link.settings
        request = replace(routes.request(user.path, user.demand), destination=settings.remote_node)
        query = Query(request, transit=user.demand, beneath=True)
        try:
            route = paths.compute(self._hub.ted.graph(settings.instance), query)
            lower = route.lower() or route
            component = HierarchySettings(bundle=True, identity=settings.ends.near.id)
            purpose = Purpose(user.demand.switching)
            request = self._beneath(user, lower)
            return self._start(user, request, lower, purpose, component, link.tunnel)
        except RefusedError as refused:
            detail = f"link {link.name} cannot be made real: {refused.fault.detail}"
            raise refusal(Error.NO_ROUTE, detail, settings.ends.near) from None

    def across_core(self, user: Lsp, core: RouterId) -> Member:
        """The one hop of a VPN between two core nodes (RFC 4208 section 7)."""
        for link in self._hub.links.to(core, user.vpn):
            if link.is_dynamic and components.has_room(user, link):
                return link.members[0]
        is_stitching = not user.demand.switching.is_packet
        request = replace(
            routes.request(user.path, user.demand),
            destination=core,
            exclusions=(),  # they are in the VPN's address space
            forms_link=True,
            stitching=is_stitching,
        )
        instance = user.sides[0].member.link.settings.instance
        try:
            route = paths.compute(self._hub.ted.graph(instance), Query(request))
        except RefusedError as refused:
            raise refusal(Error.NO_ROUTE, refused.fault.detail) from None
        purpose = Purpose(user.demand.switching, user.vpn)
        hidden = HierarchySettings(private=True, stitching=is_stitching)
        return self._start(user, request, route, purpose, hidden)

    def revive(self, path: Path) -> Tunnel | None:
        """The automatic tunnel of an LSP from before a restart, if it was one."""
        vpn = identifiers.vpn_of(path.name)
        if len(path.interfaces) != 1 or (vpn is None and path.name != trails.link_of(path.trail)):
            return None
        demand, asked = traffic.demand(path.request, path.tspec), path.interfaces[0]
        request, actions = routes.request(path, demand), asked.actions or Action.NONE
        call = self._hub.calls.name_of(path.session.endpoint, path.session.call_id)
        link = HierarchySettings(
            private=Action.PRIVATE in actions,
            bundle=call is not None,
            stitching=request.stitching,
            identity=asked.interface_id if call is not None else None,
        )
        purpose = Purpose(demand.switching, vpn) if vpn else Purpose(None)
        return Tunnel(self._hub, _settings(path.name, request, 0, call, link), purpose)

    def _beneath(self, user: Lsp, route: Route) -> Request:
        """It obeys what its user has to (RFC 6001 section 4.1), and runs both ways if it can."""
        asked, demand = routes.request(user.path, user.demand), route.demand
        on_the_way = (each for step in route.steps if step.hop for each in step.hop.exclusions)
        capacity = Capacity(asked, Credit())
        is_duplex = all(capacity.is_duplex(step.edge, step.stack[-1]) for step in route.steps)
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

    def _start(
        self,
        user: Lsp,
        request: Request,
        route: Route,
        purpose: Purpose,
        link: HierarchySettings,
        call: str | None = None,
    ) -> Member:
        hub = self._hub
        first = hub.links.named(route.steps[0].edge.near, NO_VPN)
        instance = first.settings.instance if first else 0
        tunnel = Tunnel(hub, _settings("", request, instance, call, link), purpose)
        tunnel.tunnel_id = hub.tunnels.allocate(tunnel)
        name = trails.link_of(tunnel.trail)
        if purpose.vpn:
            name = identifiers.core_connection(purpose.vpn, tunnel.tunnel_id)
        tunnel.settings = replace(tunnel.settings, name=name)
        tunnel.mode = tunnel.mode._replace(need=Need(user.hold, user.is_committed))
        try:
            plan = planning.of_route(hub, replace(route, payload=request.payload or route.payload))
            lsp = tunnel.launch(plan).lsp
        except RefusedError:
            tunnel.close()
            raise
        member = hub.adjacencies.expect(tunnel, lsp, tuple(step.edge.far for step in route.steps))
        hub.timers.after(0, lambda: hub.signalling.advance(lsp))
        return member


def _settings(
    name: str, request: Request, instance: int, call: str | None, link: HierarchySettings
) -> TunnelSettings:
    """As a pre-planned tunnel, it is committed exactly while a user is."""
    return TunnelSettings(name, request, instance, pre_planned=True, call=call, hierarchy=(link,))
