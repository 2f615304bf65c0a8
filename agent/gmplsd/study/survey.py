"""The network as it truly is, whatever each node believes: its use, and what closes a way."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from gmplsd.model.spectrum import runs
from gmplsd.model.telink import TeLink
from gmplsd.simulation.agents import Agents
from gmplsd.te import paths
from gmplsd.te.graph import Graph
from gmplsd.te.link import LocalLink
from gmplsd.te.policy import rules_of
from gmplsd.te.route import Route
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Error

CAPACITY, CONTINUITY, POOL, NO_ROUTE = "capacity", "continuity", "pool", "no-route"
SIGNALLING = "signalling"  # there was a route when the request came
CAUSES = (CAPACITY, CONTINUITY, POOL, NO_ROUTE, SIGNALLING)

Place = tuple[str, str]  # a node, and one of its links or pools


class Snapshot(NamedTuple):
    links: dict[Place, TeLink]  # the physical ones
    pools: dict[Place, float]  # the share that is in use
    adjacencies: int


class Survey:
    def __init__(self, net: Agents) -> None:
        self._net = net
        self._graph = Graph("")
        self._stale: dict[LocalLink, str] = {}
        for name, node in net.nodes.items():
            self._graph.set_optics(node.router_id, node.hub.settings.optics)
            node.links.link_observers.append(partial(self._note, name))
            self._stale |= dict.fromkeys(node.links, name)

    @property
    def graph(self) -> Graph:
        for link, name in self._stale.items():
            is_shown = link.is_advertised and not link.settings.instance
            is_shown = is_shown and not self._net.lab.nodes[name].is_edge
            self._graph.set(link, self._net.nodes[name].links.describe(link) if is_shown else None)
        self._stale.clear()
        return self._graph

    def snapshot(self) -> Snapshot:
        links, pools, adjacencies = {}, {}, 0
        for name, node in self._net.nodes.items():
            for link in (each for each in node.links if each.sends and not each.is_dynamic):
                links[name, link.name] = node.links.describe(link)
            for pool, each in node.links.pools.items():
                pools[name, pool] = 1 - each.budget.available[-1] / (each.budget.capacity or 1)
            adjacencies += sum(
                1
                for each in node.links.data.values()
                if each.carrying and each.carrying.headed_here
            )
        return Snapshot(links, pools, adjacencies)

    def _note(self, name: str, link: LocalLink) -> None:
        self._stale[link] = name


def use_of(link: TeLink) -> float:
    if link.spectrum:
        by_spectrum = 1 - link.spectrum.free[-1].bit_count() / link.spectrum.size
        return max(by_spectrum, _booked(link))
    return _booked(link)


def fragmentation_of(link: TeLink) -> float | None:
    """The share of the free spectrum that lies outside its largest block."""
    if link.spectrum is None:
        return None
    blocks = [len(each) for each in runs(link.spectrum.free[-1])]
    return 1 - max(blocks) / sum(blocks) if blocks else 0.0


def _booked(link: TeLink) -> float:
    return (
        1 - link.unreserved[-1] / link.max_reservable
        if link.unreserved and link.max_reservable
        else 0
    )


def obstacle(graph: Graph, query: Query) -> str:
    """Why a query has no route: what closes the candidates, or else the nearest route."""
    routes: Iterable[Route | None]
    if (query.rules or rules_of(query.request.policy)).candidates:
        routes = paths.best_when_empty(graph, query)
    else:
        routes = [paths.nearest(graph, query)]
    causes = {_closes(each) for each in routes if each}
    return next((each for each in (CONTINUITY, POOL, CAPACITY) if each in causes), NO_ROUTE)


def _closes(route: Route) -> str:
    faults = route.objections
    if any(each.error not in paths.FULL for each in faults):
        return NO_ROUTE
    if any(each.interface is None for each in faults):  # a pool is on no one link
        return POOL
    light = route.continuity
    if light is None or any(each.error != Error.LABEL_SET for each in faults):
        return CAPACITY
    priority, ways = light.request.setup_priority, {False, light.request.bidirectional}
    has_room = (
        light.starts(step.edge, step.stack[-1].width, priority, reverse=way)
        for step in route.steps
        for way in ways
    )
    return CONTINUITY if all(has_room) else CAPACITY
