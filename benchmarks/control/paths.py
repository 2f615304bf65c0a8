"""Constrained path computation beside networkx's plain Dijkstra, on the same pairs of nodes."""

import random
import statistics
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import networkx

from benchmarks.control.gabriel import gabriel
from benchmarks.control.report import Cost, Row, expect, verdict
from gmplsd.model.request import Request
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Iacd, Iscd, TeLink
from gmplsd.te.graph import Graph
from gmplsd.te.paths import find
from gmplsd.te.search import Query

G = 10**9
_WANTED = 2 * G
_FULL = 0.1  # the share of links that lack the bandwidth
_SOURCES = 10


async def compare(nodes: int, pairs: int) -> list[Row]:
    return [
        _row(f"constrained path on gabriel/{nodes}/0, one layer", nodes, pairs, 0, most=1),
        _row(f"constrained path on gabriel/{nodes}/0, two layers", nodes, pairs, 0.5, most=3),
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
            query = Query(Request(_router_id(target), bandwidth=_WANTED))
            theirs.append(_timed(partial(networkx.dijkstra_path, network, source, target)))
            ours.append(_timed(partial(find, graph, query)))
            route = find(graph, query)
            expect(f"the metric to {target}", route and route.metric, distances.get(target))
            if route:
                expect("the route's end", route.destination, _router_id(target))
                joints = (a.edge.target == b.edge.source for a, b in pairwise(route.steps))
                expect("the route's links join", all(joints), True)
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


def _router_id(node: int) -> str:
    return f"10.0.{(node + 1) // 256}.{(node + 1) % 256}"


def _database(network: networkx.Graph, own: int) -> Graph:
    graph = Graph(_router_id(own))
    pool = Iacd(Switching.LSC, Encoding.LAMBDA, Switching.PSC_1, Encoding.PACKET, (100 * G,) * 8)
    for near, far, edge in network.to_directed().edges(data=True):
        if edge["is_optical"]:
            free = (0 if edge["is_full"] else 10 * G,) * 8
            iscd = Iscd(Switching.LSC, Encoding.LAMBDA, free)
        else:
            free = (G if edge["is_full"] else 10 * G,) * 8
            iscd = Iscd(Switching.PSC_1, Encoding.PACKET, free, min_lsp_bandwidth=0, mtu=9000)
        link = TeLink(
            _router_id(near),
            _router_id(far),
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
