"""Path computation: a route, or the reason that there is none."""

from dataclasses import replace

from gmplsd.model.bandwidth import format_rate
from gmplsd.model.request import Request
from gmplsd.model.sdh import smallest_signal
from gmplsd.model.switching import Switching
from gmplsd.te.faults import Fault, RefusedError
from gmplsd.te.graph import Graph
from gmplsd.te.route import Route
from gmplsd.te.search import Query, Search
from gmplsd.wire.rsvp import Error

_MAX_REASONS = 2


def find(graph: Graph, query: Query) -> Route | None:
    route, request = Search(graph, query).run(), query.request
    if route and route.is_guess and graph.has_refused(route.destination):
        # It is likely to be refused again, and each try would preempt the same LSPs in vain.
        return Search(graph, replace(query, request=replace(request, setup_priority=7))).run()
    return route


def nearest(graph: Graph, query: Query) -> Route | None:
    """The route with the fewest objections to it."""
    return Search(graph, query, lenient=True).run()


def provisioned(graph: Graph, query: Query) -> Route | None:
    """For a path-provisioned LSP: a route with room if there is one, since it needs none yet."""
    roomy = find(graph, query)
    if roomy and not roomy.is_guess:
        return roomy
    if not query.request.switching.is_circuit:
        transit = query.transit and query.transit._replace(bandwidth=0)
        request = replace(query.request, bandwidth=0)
        return find(graph, replace(query, request=request, transit=transit))
    route = nearest(graph, query)
    is_just_full = route and all(e.error == Error.BANDWIDTH_UNAVAILABLE for e in route.objections)
    return route if is_just_full else roomy


def compute(graph: Graph, query: Query) -> Route:
    """Raises RefusedError, naming the constraint that closed the way."""
    route = find(graph, query)
    if route is None:
        raise RefusedError(explain(graph, query))
    return route


def explain(graph: Graph, query: Query) -> Fault:
    request, topology = query.request, graph.topology
    destination = topology.node_of(request.destination)
    if destination == graph.router_id:
        return Fault(Error.NO_ROUTE, f"{request.destination} is this node")
    if destination not in topology.into:
        return Fault(Error.NO_ROUTE, f"no TE link leads to {request.destination}")
    if _is_beyond_sdh(request):
        return Fault(Error.NO_ROUTE, f"no SDH signal carries {format_rate(request.bandwidth)}")
    search = Search(graph, query, lenient=True)
    route = search.run()
    if route and (objections := route.objections):
        blocked = all(each.error == Error.ROUTE_BLOCKED_BY_XRO for each in objections)
        detail = "; ".join(each.detail for each in objections[:_MAX_REASONS])
        error = Error.ROUTE_BLOCKED_BY_XRO if blocked else Error.NO_ROUTE
        return Fault(error, detail, objections[0].interface)
    free = replace(query, request=replace(request, route=(), source=None))
    if (request.route or request.source) and nearest(graph, free):
        if search.progress >= len(request.route):
            start = "the explicit route" if request.route else f"the link {request.source}"
            return Fault(Error.NO_ROUTE, f"no route goes on from {start} without a loop")
        hop = request.route[search.progress]
        error = Error.BAD_LOOSE_NODE if hop.loose else Error.BAD_STRICT_NODE
        return Fault(error, f"the explicit route cannot be followed to {hop.target}")
    detail = f"no links and adjustment pools carry {request.switching} to {request.destination}"
    return Fault(Error.NO_ROUTE, detail)


def _is_beyond_sdh(request: Request) -> bool:
    is_sized_by_rate = request.switching is Switching.TDM and request.signal is None
    return is_sized_by_rate and smallest_signal(request.bandwidth) is None
