"""Path computation: a route, or the reason that there is none."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from gmplsd.model.bandwidth import format_rate
from gmplsd.model.request import Request
from gmplsd.model.sdh import smallest_signal
from gmplsd.model.switching import Encoding, Switching
from gmplsd.te import candidates
from gmplsd.te.demands import slots
from gmplsd.te.faults import Fault, RefusedError
from gmplsd.te.graph import Graph
from gmplsd.te.policy import rules_of
from gmplsd.te.route import Route
from gmplsd.te.search import Query, Search
from gmplsd.wire.rsvp import Error

_MAX_REASONS = 2
_MAX_TRIED = 16  # routes for each candidate, since layers, pools and reach rule some out
# What only the LSPs in the network cause.
FULL = (Error.BANDWIDTH_UNAVAILABLE, Error.LABEL_SET)
_OWN_CODE = {Error.ROUTE_BLOCKED_BY_XRO, Error.LABEL_SET}  # if it is the only cause


def find(graph: Graph, query: Query) -> Route | None:
    route, request = _best(graph, query), query.request
    if route and route.is_guess and graph.has_refused(route.destination):
        # It is likely to be refused again, and each try would preempt the same LSPs in vain.
        return _best(graph, replace(query, request=replace(request, setup_priority=7)))
    return route


def _best(graph: Graph, query: Query) -> Route | None:
    request = query.request
    rules = query.rules or rules_of(request.policy)
    if rules.candidates is None or request.route:
        return Search(graph, query).run()
    fitting = (route for route in best_when_empty(graph, query) if not route.objections)
    is_ranked = not rules.follows_load and request.switching.is_channel
    if is_ranked and not any(each.avoid for each in request.exclusions):
        return next(fitting, None)  # the load has no say in the cost
    return min(fitting, key=lambda route: route.cost, default=None)


def best_when_empty(graph: Graph, query: Query) -> Iterator[Route]:
    """The best routes of the empty network, each with what stands in its way now."""
    request = query.request
    rules, source = query.rules or rules_of(request.policy), query.source or graph.router_id
    left = rules.candidates or 0
    passing = (*FULL, Error.ROUTE_BLOCKED_BY_XRO)  # of the exclusions, crankback's are left
    ranked = candidates.routes(graph.topology, source, request, rules.link_cost)
    for links in islice(ranked, _MAX_TRIED * left):
        route = nearest(graph, replace(query, only=links))
        if route and all(each.error in passing for each in route.objections):
            yield route
            if (left := left - 1) == 0:
                return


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
    is_just_full = route and all(e.error in FULL for e in route.objections)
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
        detail = "; ".join(each.detail for each in objections[:_MAX_REASONS])
        errors = {each.error for each in objections}
        error = objections[0].error if len(errors) == 1 and errors <= _OWN_CODE else Error.NO_ROUTE
        return Fault(error, detail, objections[0].interface)
    if route and (limit := (query.rules or rules_of(request.policy)).candidates):
        causes = [each.objections[0] for each in best_when_empty(graph, query) if each.objections]
        detail = f"the policy allows only the best {limit} of the routes"
        return Fault(Error.NO_ROUTE, f"{detail}: {causes[0].detail}" if causes else detail)
    if detail := _lacks_transceiver(graph, query):
        return Fault(Error.NO_ROUTE, detail)
    free = replace(query, request=replace(request, route=(), source=None))
    if (request.route or request.source) and nearest(graph, free):
        if search.progress >= len(request.route):
            start = "the explicit route" if request.route else f"the link {request.source}"
            return Fault(Error.NO_ROUTE, f"no route goes on from {start} without a loop")
        hop = request.route[search.progress]
        error = Error.BAD_LOOSE_NODE if hop.loose else Error.BAD_STRICT_NODE
        return Fault(error, f"the explicit route cannot be followed to {hop.target}")
    detail = f"no links and adjustment pools carry {request.switching} to {request.destination}"
    if request.slot_width or (topology.has_flexi and request.switching is Switching.LSC):
        detail += " on the flexible grid" if request.slot_width else " on one kind of grid"
    return Fault(Error.NO_ROUTE, detail)


def _lacks_transceiver(graph: Graph, query: Query) -> str:
    request, source = query.request, query.source or graph.router_id
    if query.transit or not any(each.is_flexi for each in graph.topology.out.get(source, ())):
        return ""
    if slots(graph.modes(source), request.bandwidth, Encoding.LAMBDA, request.slot_width):
        return ""
    within = f" in {request.slot_width} slices" if request.slot_width else ""
    return f"no transceiver mode at {source} carries {format_rate(request.bandwidth)}{within}"


def _is_beyond_sdh(request: Request) -> bool:
    is_sized_by_rate = request.switching is Switching.TDM and request.signal is None
    return is_sized_by_rate and smallest_signal(request.bandwidth) is None
