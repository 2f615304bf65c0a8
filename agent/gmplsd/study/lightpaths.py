"""The direct engine where spectrum alone decides: lightpaths in a transparent network.

No node then knows more than the TE database does, so one database stands for them all. The routes
and the slots are chosen by `te`, as at a node.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from itertools import count, tee
from random import Random
from typing import NamedTuple

from gmplsd.model.bandwidth import PRIORITIES
from gmplsd.model.spectrum import fitting
from gmplsd.model.switching import Encoding, Switching
from gmplsd.simulation.agents import Agents
from gmplsd.study.engine import Decision, request_for
from gmplsd.study.strategy import Strategy
from gmplsd.study.survey import CAPACITY, CONTINUITY, NO_ROUTE, Snapshot, Survey, obstacle
from gmplsd.study.workload import Arrival, Kind
from gmplsd.te import assignment, paths
from gmplsd.te.demands import slots
from gmplsd.te.route import Route
from gmplsd.te.search import Query


class _Way(NamedTuple):
    """A route, with each direction of a fibre by its number."""

    nodes: tuple[str, ...]
    width: int
    fibres: tuple[int, ...]  # all that a lightpath on it holds


def suits(net: Agents, kinds: set[Kind]) -> bool:
    """Nothing is preempted, converted, adjusted or bundled, and all fibres have one line rate."""
    if len(kinds) != 1 or any(each.switching is not Switching.LSC for each in kinds):
        return False
    media = set()
    for name, node in net.nodes.items():
        settings, hub = node.hub.settings, node.hub
        if net.lab.nodes[name].is_edge or settings.pools or hub.tunnels.by_name:
            return False
        if settings.optics.converts or settings.optics.connectivity:
            return False
        for link in node.links:
            medium, is_open = link.medium, link.is_advertised and link.takes_lsps
            if not (is_open and medium.receives and len(link.members) == 1):
                return False
            if link.is_dynamic or link.settings.instance or not node.links.describe(link).spectrum:
                return False
            media.add((medium.grid.is_flexi, medium.bandwidth, medium.capabilities))
    return len(media) == 1 and all(len(capabilities) == 1 for _, _, capabilities in media)


class LightpathEngine:
    def __init__(self, net: Agents, strategy: Strategy, seed: int) -> None:
        self.messages: Counter[str] = Counter()
        self.mishaps: Counter[str] = Counter()
        self._rng = Random(f"assignment {seed}")
        self._ids = {name: node.router_id for name, node in net.nodes.items()}
        self._names = {router: name for name, router in self._ids.items()}
        self._policies = {
            name: strategy.policy.over(node.hub.settings.policy) for name, node in net.nodes.items()
        }
        rules_of = strategy.rules(self._names)
        self._rules = {name: rules_of(policy) for name, policy in self._policies.items()}
        survey = Survey(net)
        self._graph, self._empty = survey.graph, Survey(net).graph
        self._topology = topology = self._graph.topology
        links = survey.snapshot().links
        self._places = list(links)
        self._edges = [topology.by_near[each.near] for each in links.values()]
        self._numbers = {edge.near: number for number, edge in enumerate(self._edges)}
        self._whole = [e.link.spectrum.whole << e.offset for e in self._edges if e.link.spectrum]
        self._free = list(self._whole)  # on the axis
        self._shown = list(self._whole)  # as the database has it
        self._departures: list[tuple[float, int, tuple[int, ...], int]] = []
        self._order = count()
        self._sizes: dict[tuple[str, int], Hashable] = {}
        self._candidates: dict[Hashable, Iterator[_Way]] = {}

    def advance(self, time: float) -> None:
        departures, free = self._departures, self._free
        while departures and departures[0][0] <= time:
            _, _, fibres, units = heapq.heappop(departures)
            for each in fibres:
                free[each] |= units

    def offer(self, arrival: Arrival, decided: Callable[[Decision], None]) -> None:
        rules = self._rules[arrival.source]
        is_ranked = rules.candidates and not rules.follows_load
        found = self._first_candidate(arrival) if is_ranked else self._search(arrival)
        if isinstance(found, str):
            decided(Decision(found))
            return
        way, starts = found
        axis = self._topology.axis
        label = assignment.pick(axis, starts, way.width, rules.assign, self._taken, self._rng)
        units = axis.units_of(label)
        for each in way.fibres:
            self._free[each] &= ~units
        departure = arrival.time + arrival.holding_time
        heapq.heappush(self._departures, (departure, next(self._order), way.fibres, units))
        decided(Decision(None, way.nodes, label))

    def finish(self) -> None:
        """Each request is decided as it comes."""

    def snapshot(self) -> Snapshot:
        self._show()
        return Snapshot({p: e.link for p, e in zip(self._places, self._edges, strict=True)}, {}, 0)

    def _search(self, arrival: Arrival) -> tuple[_Way, int] | str:
        """The route and the units at which a slot can start on it, or why there is none."""
        self._show()
        query = self._query(arrival)
        route = paths.find(self._graph, query)
        if route is None:
            return obstacle(self._graph, query)
        way = self._way(route, arrival)
        return way, self._starts(way.fibres, way.width)

    def _first_candidate(self, arrival: Arrival) -> tuple[_Way, int] | str:
        """As `_search`. The load has no say in the candidates, so each is computed once."""
        cause = NO_ROUTE
        for way in self._ranked(arrival):
            if starts := self._starts(way.fibres, way.width):
                return way, starts
            if cause != CONTINUITY:
                has_room = all(fitting(self._free[each], way.width) for each in way.fibres)
                cause = CONTINUITY if has_room else CAPACITY
        return cause

    def _ranked(self, arrival: Arrival) -> Iterable[_Way]:
        key = arrival.source, arrival.destination, self._size(arrival.source, arrival.bandwidth)
        if key not in self._candidates:
            routes = paths.best_when_empty(self._empty, self._query(arrival))
            ways = (self._way(each, arrival) for each in routes if not each.objections)
            self._candidates[key] = tee(ways, 1)[0]
        return copy(self._candidates[key])

    def _size(self, source: str, bandwidth: int) -> Hashable:
        """Equal for the rates that take the same slots on the same routes."""
        if not self._topology.has_flexi:
            return bandwidth
        if (source, bandwidth) not in self._sizes:
            demands = slots(self._graph.modes(self._ids[source]), bandwidth, Encoding.LAMBDA)
            self._sizes[source, bandwidth] = tuple((each.width, each.reach) for each in demands)
        return self._sizes[source, bandwidth]

    def _query(self, arrival: Arrival) -> Query:
        source = arrival.source
        request = request_for(arrival, self._ids[arrival.destination], self._policies[source])
        return Query(request, source=self._ids[source], rules=self._rules[source])

    def _way(self, route: Route, arrival: Arrival) -> _Way:
        edges = [each.edge for each in route.steps]
        ends = [e.near for e in edges] + [e.far for e in edges if arrival.kind.bidirectional]
        nodes = tuple(self._names[each.target] for each in edges)
        return _Way(nodes, route.demand.width, tuple(self._numbers[each] for each in ends))

    def _starts(self, fibres: Iterable[int], width: int) -> int:
        common = -1
        for each in fibres:
            common &= self._free[each]
        return fitting(common, width)

    def _taken(self) -> list[int]:
        return [whole & ~free for whole, free in zip(self._whole, self._free, strict=True)]

    def _show(self) -> None:
        for edge, free, shown in zip(self._edges, self._free, self._shown, strict=True):
            if free != shown and edge.link.spectrum:
                spectrum = edge.link.spectrum._replace(free=(free >> edge.offset,) * PRIORITIES)
                edge.link = replace(edge.link, spectrum=spectrum)
        self._shown = list(self._free)
