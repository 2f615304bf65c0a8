"""The route of an LSP that starts here."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gmplsd.layers.nexthop import sharing, uni
from gmplsd.layers.nexthop.router import Router
from gmplsd.model.bandwidth import least_advertised
from gmplsd.model.policy import Policy
from gmplsd.model.request import Demand, Hop, Request
from gmplsd.model.settings import NO_VPN
from gmplsd.model.switching import Payload
from gmplsd.model.telink import Address
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.dialect import MPLS
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.signalling import Chooser
from gmplsd.te import paths
from gmplsd.te.crankback import Crankback
from gmplsd.te.database import Ted
from gmplsd.te.demands import default_payload
from gmplsd.te.explicit_route import Waypoints
from gmplsd.te.faults import Fault, RefusedError
from gmplsd.te.policy import Rules, rules_of
from gmplsd.te.route import Route
from gmplsd.te.search import Query


class Plan(NamedTuple):
    demand: Demand
    payload: Payload
    choose: Chooser
    route: Route | None = None  # None at an edge node, which leaves it to the core


class Planner:
    """`instance` is the IGP instance to compute in, and `replaces` the LSP to share with."""

    def __init__(self, context: Context, ted: Ted, router: Router) -> None:
        self._context = context
        self._links = context.links
        self._ted = ted
        self._router = router
        self._recent: dict[tuple[Request, int], Plan] = {}
        self.is_edge_node = False
        self.rules_of: Callable[[Policy], Rules] = rules_of  # a study may bring its own

    def forget(self) -> None:
        """Equal requests share a plan only within one slice of work."""
        self._recent.clear()

    def address_of(self, node: Address) -> Address:
        return self._ted.address_of(node)

    def new_round(self, request: Request) -> Crankback:
        return Crankback((self._links.router_id, request.destination), self._ted.note_refusal)

    def along(self, route: Route) -> Plan:
        return Plan(route.demand, route.payload, partial(self._router.follow, route), route)

    def plan(
        self, request: Request, instance: int, replaces: Lsp | None, *, needs_room: bool = True
    ) -> Plan:
        """Raises RefusedError, naming the constraint that closed the way."""
        known = self._recent.get((request, instance)) if replaces is None else None
        if known and self._has_room(known, request):
            return known
        graph = self._ted.graph(instance)
        rules = self.rules_of(request.policy)
        query = Query(request, sharing.credit(graph, request, replaces), rules=rules)
        route = (paths.find if needs_room else paths.provisioned)(graph, query)
        if route is None:
            if not self.is_edge_node:
                raise RefusedError(paths.explain(graph, query))
            return self._into_core(request, replaces)
        plan = self.along(route)
        if route.lower():
            self.forget()  # a new link is about to appear
        elif needs_room and replaces is None and route.demand.switching.is_packet:
            if not rules.follows_load:
                self._recent[request, instance] = plan
        if not needs_room and not request.switching.is_circuit:
            full = plan.demand._replace(bandwidth=least_advertised(request.bandwidth))
            return plan._replace(demand=full)
        return plan

    def same_route(self, request: Request, instance: int, lsp: Lsp) -> Route | None:
        """The route of `lsp`, if it can carry `request` in its place."""
        graph = self._ted.graph(instance)
        hops = graph.topology.resolve(sharing.hops_of(lsp, graph.topology))
        pinned = replace(request, route=tuple(Hop(far) for far, _, _ in hops))
        return paths.find(graph, Query(pinned, sharing.credit(graph, pinned, lsp)))

    def is_improvable(self, request: Request, instance: int, lsp: Lsp, *, needs_room: bool) -> bool:
        """An edge node cannot tell, so it has the core compute again."""
        try:
            best = self.plan(request, instance, lsp, needs_room=needs_room).route
        except RefusedError:
            return False
        current = self.same_route(request, instance, lsp)
        if best is None or current is None:
            return True
        return best.cost < current.cost

    def can_form_link(self, request: Request, instance: int, lsp: Lsp) -> bool:
        """Whether an LSP that formed no link has the route and the payload to form one."""
        if self.is_edge_node:
            return True
        route = self.same_route(request, instance, lsp)
        if route is None:
            return False
        return request.switching.is_packet or route.payload == lsp.path.request.payload

    def strays(self, request: Request, instance: int, lsp: Lsp) -> bool:
        """Whether the LSP is known to be off the explicit route."""
        topology = self._ted.graph(instance).topology
        waypoints = Waypoints(topology, request.route)
        at = waypoints.reach(0, self._links.router_id)
        for _, edge, _ in topology.resolve(sharing.hops_of(lsp, topology)):
            if edge is None:
                return False
            crossed = waypoints.cross(at, edge)
            if crossed is None:
                return True
            at = crossed[0]
        return at < len(waypoints.hops) and not waypoints.is_egress_control(at, lsp.destination)

    def locate(self, fault: Fault, instance: int, lsp: Lsp) -> Fault:
        is_plain = lsp.dialect is MPLS and fault.interface is None
        return sharing.locate(fault, lsp, self._ted.outline(instance)) if is_plain else fault

    def _into_core(self, request: Request, replaces: Lsp | None) -> Plan:
        access = uni.access(self._context, request, replaces)
        pools = (each.settings for each in self._links.pools_of(access.link))
        payload = default_payload(request, (e.upper for e in pools if e.lower == request.switching))
        choose = partial(self._router.over, access.link, access.hop, access.onward)
        return Plan(access.demand, payload, choose)

    def _has_room(self, known: Plan, request: Request) -> bool:
        """Within one slice of work, only this node's own links can have filled up."""
        link = known.route and self._links.named(known.route.steps[0].edge.name, NO_VPN)
        if not link or len(link.members) != 1 or link.potential or link.medium.stitching:
            return False
        return link.members[0].data.budget.left(request.setup_priority) >= request.bandwidth
