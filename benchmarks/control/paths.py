"""Constrained path computation beside networkx's plain Dijkstra, on the same pairs of nodes."""

import random
import statistics
import time
from collections import deque
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from operator import and_

import networkx

from benchmarks.control.fibres import Fibres, router_id
from benchmarks.control.gabriel import gabriel
from benchmarks.control.report import Cost, Row, expect, verdict
from gmplsd.model.request import Request
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Iacd, Iscd, TeLink
from gmplsd.te.assignment import assign
from gmplsd.te.graph import Graph
from gmplsd.te.paths import find
from gmplsd.te.search import Query

G = 10**9
_WANTED = 2 * G
_FULL = 0.1  # the share of links that lack the bandwidth
_SOURCES = 10
_WAVELENGTHS = 96


async def compare(nodes: int, pairs: int) -> list[Row]:
    return [
        _row(f"constrained path on gabriel/{nodes}/0, one layer", nodes, pairs, 0, most=1),
        _row(f"constrained path on gabriel/{nodes}/0, two layers", nodes, pairs, 0.5, most=3),
        _lightpaths(nodes, pairs),
    ]


def _row(work: str, nodes: int, pairs: int, optical: float, most: float) -> Row:
    """`optical` is the share of links that switch lambdas. Any node can adjust packets to those."""
    rng, network = random.Random(1), gabriel(nodes)
    for _, _, edge in network.edges(data=True):
        edge["is_full"], edge["is_optical"] = rng.random() < _FULL, rng.random() < optical
    usable = network.copy()
    usable.remove_edges_from([(a, b) for a, b, is_full in network.edges(data="is_full") if is_full])
    ours, theirs = [], []
    for source in rng.choices(sorted(network), k=_SOURCES):
        graph = _database(network, source)
        distances = networkx.single_source_dijkstra_path_length(usable, source)
        for target in rng.choices(sorted(set(network) - {source}), k=-(-pairs // _SOURCES)):
            query = Query(Request(router_id(target), bandwidth=_WANTED))
            theirs.append(_timed(partial(networkx.dijkstra_path, network, source, target)))
            ours.append(_timed(partial(find, graph, query)))
            route = find(graph, query)
            expect(f"the metric to {target}", route and route.metric, distances.get(target))
            if route:
                expect("the route's end", route.destination, router_id(target))
                joints = (a.edge.target == b.edge.source for a, b in pairwise(route.steps))
                expect("the route's links join", all(joints), True)
    return _compared(work, ours, theirs, most)


def _lightpaths(nodes: int, pairs: int) -> Row:
    """Random lightpaths on shortest routes are booked first-fit until one in twenty is refused."""
    rng, network = random.Random(1), gabriel(nodes)
    fibres = Fibres(network.edges(data="weight"), _WAVELENGTHS, flexi=False)
    refused: deque[bool] = deque([False], maxlen=200)
    while sum(refused) < 10:
        ways = list(pairwise(networkx.dijkstra_path(network, *rng.sample(sorted(network), 2))))
        common = reduce(and_, (fibres.free[each] for each in ways))
        refused.append(not common)
        for way in (*ways, *(each[::-1] for each in ways)):
            fibres.set_free(way, fibres.free[way] & ~(common & -common))
    lit = [
        networkx.Graph([e for e in network.edges(data=True) if fibres.free[e[:2]] >> n & 1])
        for n in range(_WAVELENGTHS)
    ]
    ours, theirs = [], []
    for source in rng.choices(sorted(network), k=_SOURCES):
        reaches = [
            networkx.single_source_dijkstra_path_length(e, source) for e in lit if source in e
        ]
        for target in rng.choices(sorted(set(network) - {source}), k=-(-pairs // _SOURCES)):
            request = Request(router_id(target), Switching.LSC, bidirectional=True)
            query = Query(request, source=router_id(source))
            theirs.append(_timed(partial(networkx.dijkstra_path, network, source, target)))
            ours.append(_timed(partial(_lightpath, fibres.graph, query, rng)))
            best = min((each[target] for each in reaches if target in each), default=None)
            expect(f"the metric to {target}", _lightpath(fibres.graph, query, rng), best)
    work = f"route and wavelength on gabriel/{nodes}/0, {_WAVELENGTHS} wavelengths"
    return _compared(work, ours, theirs, most=3)


def _lightpath(graph: Graph, query: Query, rng: random.Random) -> int | None:
    route = find(graph, query)
    return route.metric if route and assign(route, rng) else None


def _compared(work: str, ours: list[Cost], theirs: list[Cost], most: float) -> Row:
    own, plain = (Cost(*map(statistics.median, zip(*e, strict=True))) for e in (ours, theirs))
    return Row(
        work,
        f"median {1000 * own.wall:.2f} ms",
        f"networkx: {1000 * plain.wall:.2f} ms",
        own.times(plain),
        f"at most {most:g}x",
        verdict(own.wall <= most * plain.wall),
    )


def _timed(work: Callable[[], object]) -> Cost:
    cpu, wall = time.process_time(), time.perf_counter()
    work()
    return Cost(time.perf_counter() - wall, time.process_time() - cpu)


def _database(network: networkx.Graph, own: int) -> Graph:
    graph = Graph(router_id(own))
    pool = Iacd(Switching.LSC, Encoding.LAMBDA, Switching.PSC_1, Encoding.PACKET, (100 * G,) * 8)
    for near, far, edge in network.to_directed().edges(data=True):
        if edge["is_optical"]:
            free = (0 if edge["is_full"] else 10 * G,) * 8
            iscd = Iscd(Switching.LSC, Encoding.LAMBDA, free)
        else:
            free = (G if edge["is_full"] else 10 * G,) * 8
            iscd = Iscd(Switching.PSC_1, Encoding.PACKET, free, min_lsp_bandwidth=0, mtu=9000)
        link = TeLink(
            router_id(near),
            router_id(far),
            local_id=far + 1,
            remote_id=near + 1,
            metric=edge["weight"],
            max_bandwidth=10 * G,
            max_reservable=10 * G,
            unreserved=free,
            iscds=(iscd,),
            iacds=(pool,) if edge["is_optical"] else (),
        )
        graph.set((near, far), link)
    return graph
