"""Two disjoint routes of least total metric.

With risk groups and layers the problem is NP-hard, so Suurballe's method does not apply. This
search is exact instead, within a limit: where the two best routes share something, one of them has
to do without it, and both cases are tried, the cheapest first.
"""

import heapq
from dataclasses import replace
from enum import Enum, auto
from functools import cache
from itertools import count

from gmplsd.model.policy import Policy
from gmplsd.model.request import Exclusion, Request, Scope
from gmplsd.model.telink import Interface
from gmplsd.te import paths
from gmplsd.te.faults import refusal
from gmplsd.te.graph import Edge, Graph, Topology
from gmplsd.te.route import Route
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Error

MAX_SEARCHES = 3000

_Bans = frozenset[Exclusion]


class Disjointness(Enum):
    LINK = auto()
    NODE = auto()
    SRLG = auto()


def pair(graph: Graph, request: Request, kind: Disjointness) -> tuple[Route, Route]:
    """Raises RefusedError if there is none. Of the policy, only the assignment applies."""
    request = replace(request, policy=Policy(assignment=request.policy.assignment))

    @cache
    def best(bans: _Bans) -> tuple[Route, list[Exclusion]] | None:
        route = paths.find(graph, Query(replace(request, exclusions=(*request.exclusions, *bans))))
        return (route, _resources(graph.topology, route, kind)) if route else None

    failure = f"there is no {kind.name.lower()}-disjoint pair"
    for resource in _resources(graph.topology, paths.compute(graph, Query(request)), kind):
        if best(frozenset((resource,))) is None:
            raise refusal(Error.NO_ROUTE, f"{failure}: every route uses {resource}")
    order = count()
    heap: list[tuple[int, int, int, _Bans, _Bans]] = [(0, 0, next(order), frozenset(), frozenset())]
    seen = set()
    while heap:
        if best.cache_info().currsize > MAX_SEARCHES:
            raise refusal(Error.NO_ROUTE, f"no disjoint pair was found in {MAX_SEARCHES} searches")
        *_, ours, theirs = heapq.heappop(heap)
        (first, used), (second, also_used) = filter(None, (best(ours), best(theirs)))
        shared = next((each for each in used if each in also_used), None)
        if shared is None:
            return (first, second) if first.metric <= second.metric else (second, first)
        for case in ((ours | {shared}, theirs), (ours, theirs | {shared})):
            one, other = map(best, case)
            if one and other and frozenset(case) not in seen:
                seen.add(frozenset(case))
                cost = one[0].avoided + other[0].avoided, one[0].metric + other[0].metric
                heapq.heappush(heap, (*cost, -next(order), *case))
    raise refusal(Error.NO_ROUTE, failure)


def _resources(topology: Topology, route: Route, kind: Disjointness) -> list[Exclusion]:
    """What the route uses and the other may not, as the exclusions that would ban each."""
    edges = [each for step in route.steps for each in _with_makings(topology, step.edge, set())]
    found = []
    if kind is Disjointness.NODE:
        ends = route.steps[0].edge.source, route.destination
        found += [Exclusion(Scope.NODE, Interface(e.target)) for e in edges if e.target not in ends]
    if kind is Disjointness.SRLG:
        found += [Exclusion(Scope.SRLG, srlg=srlg) for edge in edges for srlg in edge.link.srlgs]
    found += [Exclusion(Scope.INTERFACE, min(edge.near, edge.far, key=str)) for edge in edges]
    found += [
        Exclusion(Scope.INTERFACE, end) for e in edges if e.is_shared for end in (e.near, e.far)
    ]
    return list(dict.fromkeys(found))


def _with_makings(topology: Topology, edge: Edge, seen: set[Edge]) -> list[Edge]:
    """A bundle counts with all its components, since signalling may pick any."""
    found = [edge]
    seen.add(edge)
    for carrier in edge.link.carriers:
        for _, below, _ in topology.resolve(carrier.hops, edge.source):
            if below and below not in seen:
                found += _with_makings(topology, below, seen)
    return found
