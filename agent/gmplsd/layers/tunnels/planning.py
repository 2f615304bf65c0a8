"""The route of an LSP that starts here."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from gmplsd.layers.nexthop import uni
from gmplsd.model.request import Demand, Exclusion, Hop, Request
from gmplsd.model.settings import NO_VPN, TunnelSettings
from gmplsd.model.switching import Payload
from gmplsd.model.telink import Interface
from gmplsd.rsvp import routes
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.signalling import Chooser
from gmplsd.te import paths
from gmplsd.te.capacity import Credit
from gmplsd.te.demands import default_payload
from gmplsd.te.explicit_route import Waypoints
from gmplsd.te.faults import RefusedError
from gmplsd.te.graph import Graph
from gmplsd.te.route import Route
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Error

if TYPE_CHECKING:
    from gmplsd.layers.hub import Hub


class Plan(NamedTuple):
    demand: Demand
    payload: Payload
    choose: Chooser
    route: Route | None = None  # None at an edge node, which leaves it to the core


def of_route(hub: "Hub", route: Route) -> Plan:
    return Plan(route.demand, route.payload, partial(hub.router.follow, route), route)


def plan(
    hub: "Hub", settings: TunnelSettings, avoid: tuple[Exclusion, ...], replaces: Lsp | None
) -> Plan:
    """Raises RefusedError, naming the constraint that closed the way."""
    request = settings.request
    if avoid:
        request = replace(request, exclusions=request.exclusions + avoid)
    recent, key = hub.tunnels.recent_plans, (request, settings.instance)
    if replaces is None and (known := recent.get(key)) and _has_room(hub, known, request):
        return known
    graph = hub.ted.graph(settings.instance)
    query = Query(request, credit(graph, request, replaces))
    route = paths.find(graph, query)
    if route is None and settings.path_provisioned:  # it needs no room until it is committed
        route = paths.nearest(graph, query)
        if route and any(each.error != Error.BANDWIDTH_UNAVAILABLE for each in route.objections):
            route = None
    if route and route.lower():
        recent.clear()  # a new link is about to appear
    if route:
        found = of_route(hub, route)
        if replaces is None and route.demand.switching.is_packet and not route.lower():
            recent[key] = found
        return found
    if not uni.is_edge_node(hub.links):
        raise RefusedError(paths.explain(graph, query))
    access = uni.access(hub.links, request, replaces)
    pools = (each.settings for each in hub.links.pools_of(access.link))
    payload = default_payload(request, (e.upper for e in pools if e.lower == request.switching))
    choose = partial(hub.router.over, access.link, access.hop, access.onward)
    return Plan(access.demand, payload, choose)


def _has_room(hub: "Hub", known: Plan, request: Request) -> bool:
    """Within one slice of work, only this node's own links can have filled up."""
    link = known.route and hub.links.named(known.route.steps[0].edge.near, NO_VPN)
    if not link or len(link.members) != 1 or link.potential:
        return False
    return link.members[0].data.budget.left(request.setup_priority) >= request.bandwidth


def is_improvable(hub: "Hub", settings: TunnelSettings, lsp: Lsp) -> bool:
    """An edge node cannot tell, so it has the core compute again."""
    best = plan(hub, settings, (), lsp).route
    graph = hub.ted.graph(settings.instance)
    taken = tuple(Hop(far) for far, _, _ in graph.topology.resolve(hops_of(lsp)))
    pinned = replace(settings.request, route=taken)
    current = paths.find(graph, Query(pinned, credit(graph, pinned, lsp)))
    if best is None or current is None:
        return True
    return (best.avoided, best.metric) < (current.avoided, current.metric)


def strays(hub: "Hub", settings: TunnelSettings, lsp: Lsp) -> bool:
    """Whether the LSP is known to be off the explicit route."""
    topology = hub.ted.graph(settings.instance).topology
    waypoints = Waypoints(topology, settings.request.route)
    at = waypoints.reach(0, hub.router_id)
    for _, edge, _ in topology.resolve(hops_of(lsp)):
        if edge is None:
            return False
        crossed = waypoints.cross(at, edge)
        if crossed is None:
            return True
        at = crossed[0]
    return at < len(waypoints.hops) and not waypoints.is_egress_control(at, lsp.destination)


def hops_of(lsp: Lsp) -> tuple[Interface, ...]:
    """The far end of each link on the way to the egress; at the egress, to the ingress."""
    record = lsp.resv.record if lsp.resv else lsp.path.record
    return routes.recorded(record) or (lsp.sides[-1].member.link.settings.ends.far,)


def credit(graph: Graph, request: Request, replaces: Lsp | None) -> Credit:
    if replaces is None or replaces.has_null_label or replaces.hold > request.setup_priority:
        return Credit()
    hops = frozenset(far for far, _, _ in graph.topology.resolve(hops_of(replaces)))
    return Credit(hops, replaces.demand.bandwidth)
