"""Route and wavelength against brute force."""

import random
from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise
from math import inf

import pytest

from gmplsd.model.policy import Assignment, Objective, Policy
from gmplsd.model.request import Exclusion, Request, Scope
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Interface
from gmplsd.te import disjoint, paths
from gmplsd.te.assignment import assign
from gmplsd.te.faults import RefusedError
from gmplsd.te.policy import rules_of
from gmplsd.te.search import Query
from tests.te.lightpaths import NODES, Ask, G, Optical, address, label, split

grids = pytest.mark.parametrize("flexi", [False, True], ids=["fixed", "flexi"])


def cases(flexi, count, routers=()):
    for seed in range(count):
        rng = random.Random(seed)
        net = Optical(rng, flexi=flexi, routers=routers)
        gigabits = rng.choice([10, 30, 50]) if flexi else 10
        ends = rng.sample(routers or NODES, 2)
        ask = Ask(*ends, gigabits, rng.choice([7, 7, 3]), rng.random() < 0.5)
        if rng.random() < 0.3:
            links = rng.sample(list(net.fibres.edges), 4)
            banned = (({*each}, label(rng.randrange(-2, 2), int(flexi))) for each in links)
            ask = ask._replace(excluded=tuple(banned))
        yield net, ask


def request(ask, layer=Switching.LSC, **policy):
    exclusions = tuple(
        Exclusion(Scope.INTERFACE, Interface(address(near), far), label=banned, upstream=upstream)
        for (near, far), banned in ask.excluded
        for upstream in (False, True)
    )
    return Request(
        *(address(ask.target), layer, ask.gigabits * G),
        setup_priority=ask.priority,
        bidirectional=ask.both_ways,
        exclusions=exclusions,
        policy=Policy(**policy),
    )


def find(net, ask, **more):
    return paths.find(net.graph(ask.source), Query(request(ask, **more)))


def nodes(route):
    return route and [route.steps[0].edge.far.id, *(each.edge.near.id for each in route.steps)]


@grids
def test_the_route_is_the_shortest_that_has_a_wavelength(flexi):
    seen = Counter()
    for net, ask in cases(flexi, 250):
        best, route = next(iter(net.feasible(ask)), None), find(net, ask)
        assert nodes(route) == best, ask
        if route:
            assert route.demand.width == net.width(best, ask)
        seen["none" if best is None else best == net.routes(*ask[:2])[0]] += 1
    assert min(seen["none"], seen[True], seen[False]) > 5, seen


@grids
@pytest.mark.parametrize("method", Assignment, ids=lambda each: each.name)
def test_each_stretch_gets_the_wavelength_of_its_method(flexi, method):
    draws = set()
    for net, ask in cases(flexi, 80):
        route = find(net, ask, assignment=method)
        assigned = assign(route, random.Random(ask.source)) if route else {}
        for stretch in split(nodes(route), net.converts) if route else ():
            first, width = nodes(route).index(stretch[0]), route.demand.width
            (choices,) = {assigned[first + n] for n in range(len(stretch) - 1)}
            ways = (stretch, stretch[::-1])[: 1 + ask.both_ways]
            unharmed = [net.starts(each, width, ask._replace(priority=7)) for each in ways]
            for way, choice, free in zip(ways, choices, unharmed, strict=False):
                allowed = free or net.starts(way, width, ask)
                assert choice.label in [label(each, width) for each in allowed]
                assert choice.preempts == (not free)
            starts = sorted(set.intersection(*map(set, unharmed)))
            if starts and not ask.excluded:
                slots = {each: range(each, each + (width or 1)) for each in starts}
                use = {
                    start: sum(any(e.get(n, 8) < 8 for n in units) for e in net.held.values())
                    for start, units in slots.items()
                }
                wanted = {
                    Assignment.FIRST_FIT: [min(starts)],
                    Assignment.LAST_FIT: [max(starts)],
                    Assignment.MOST_USED: [max(starts, key=use.get)],
                }.get(method, starts)
                labels = [label(each, width) for each in wanted]
                assert {each.label for each in choices[: len(ways)]} <= {*labels}
                draws.add(labels.index(choices.forward.label))
    assert len(draws) > (method is Assignment.RANDOM)


@grids
def test_the_fas_of_a_packet_tunnel_have_wavelengths(flexi):
    for net, ask in cases(flexi, 150, routers=(1, 4, 6)):
        route = find(net, ask, layer=Switching.PSC_1)
        assert (route.metric if route else inf) == net.packet_metric(ask), ask


@grids
def test_both_routes_of_a_disjoint_pair_have_wavelengths(flexi):
    for net, ask in cases(flexi, 100):
        totals = [
            net.metric(one) + net.metric(other)
            for one, other in combinations(net.feasible(ask), 2)
            if not {*map(frozenset, pairwise(one))} & {*map(frozenset, pairwise(other))}
        ]
        try:
            pair = disjoint.pair(net.graph(ask.source), request(ask), disjoint.Disjointness.LINK)
        except RefusedError:
            pair = ()
        assert sum(each.metric for each in pair) == min(totals, default=0), ask


@grids
@pytest.mark.parametrize("objective", [Objective.METRIC, Objective.HOPS], ids=["metric", "hops"])
@pytest.mark.parametrize("limit", [1, 3, None])
def test_only_the_best_routes_of_the_empty_network_are_candidates(flexi, objective, limit):
    for net, ask in cases(flexi, 60):
        ranked = [each for each in net.routes(*ask[:2]) if net.width(each, ask) is not None]
        if objective is Objective.HOPS:
            ranked.sort(key=len)
        best = next((each for each in ranked[:limit] if net.carries(each, ask)), None)
        assert nodes(find(net, ask, objective=objective, candidates=limit)) == best, ask


def test_a_link_cost_and_an_assignment_can_be_brought_along():
    def spare(path):
        return sum(4 - sum(each == 8 for each in net.held[way].values()) for way in pairwise(path))

    rules = rules_of(Policy())._replace(
        link_cost=lambda load: 4 - load.free, assign=lambda slots, use, rng: slots[len(slots) // 2]
    )
    for net, ask in cases(False, 60):
        ask = Ask(*ask[:2])
        route = paths.find(net.graph(ask.source), Query(request(ask), rules=rules))
        assert nodes(route) == min(net.feasible(ask), key=spare, default=None)
        if route:
            starts = net.starts(split(nodes(route), net.converts)[0], 0, ask)
            assert assign(route, None)[0].forward.label == label(starts[len(starts) // 2], 0)


def test_a_link_that_floods_no_spectrum_hides_no_route():
    for net, ask in cases(False, 100):
        graph, silent = net.graph(ask.source), random.Random(ask.source).choice(NODES)
        for edge in graph.topology.out[address(silent)]:
            graph.set((silent, edge.near.id), replace(edge.link, spectrum=None))
        route = paths.find(graph, Query(request(ask)))
        for best in net.feasible(ask)[:1]:
            assert route.metric <= net.metric(best)
