"""compute-path against brute force, and against networkx on SNDlib networks."""

import itertools
import json
import random

import networkx
import pytest
import topohub

from tests.network.element import G
from tests.network.simulator import Network
from tests.support.netconf import RpcError

ORDER = ["psc-1", "l2sc", "lsc"]


def metric_or_none(node, to, **constraints):
    try:
        found = node.compute(to, **constraints)
    except RpcError:
        return None
    return found["metric"] + found.get("second-path", {}).get("metric", 0)


def random_network(rng):
    names = [f"n{n}" for n in range(5)]
    pairs = list(itertools.combinations(ORDER, 2))
    nodes = {
        name: {
            "adjust": [
                {"upper": u, "lower": v, "capacity": rng.choice([3, 20]) * G}
                for u, v in pairs
                if rng.random() < 0.6
            ]
        }
        for name in names
    }
    ends = [*itertools.pairwise(names), *rng.sample(list(itertools.combinations(names, 2)), 3)]
    links = [
        {
            "ends": list(each),
            "switching": rng.choice(ORDER),
            "metric": rng.randint(1, 30),
            "srlg": rng.randint(1, 5),
        }
        for each in ends
    ]
    return {"nodes": nodes, "links": links}


def brute_force(spec, source, target, bandwidth, srlg):
    """Try every walk with every stack of layers. A wavelength takes 10G of a pool."""

    def adjusts(node, stack):
        pools = {(e["upper"], e["lower"]): e["capacity"] for e in spec["nodes"][node]["adjust"]}
        return all(
            pools.get(pair, -1) >= (10 * G if pair[1] == "lsc" else bandwidth)
            for pair in itertools.pairwise(stack)
        )

    def walk(node, stack, seen):
        if (node, stack) == (target, ("psc-1",)):
            yield 0
            return
        for link in (e for e in spec["links"] if node in e["ends"] and e["srlg"] != srlg):
            (far,), wire = set(link["ends"]) - {node}, link["switching"]
            for below in ((), (wire,), ("l2sc", wire)):
                on_link = stack + below
                is_ordered = list(on_link) == [each for each in ORDER if each in on_link]
                if (
                    not is_ordered
                    or on_link[-1] != wire
                    or not adjusts(node, on_link[len(stack) - 1 :])
                ):
                    continue
                for kept in range(1, len(on_link) + 1):
                    state = far, on_link[:kept]
                    if state not in seen and adjusts(far, on_link[kept - 1 :]):
                        yield from (link["metric"] + rest for rest in walk(*state, seen | {state}))

    return min(walk(source, ("psc-1",), {(source, ("psc-1",))}), default=None)


@pytest.mark.parametrize("seed", range(12))
def test_multi_layer_routes_are_the_cheapest_there_are(seed):
    rng = random.Random(seed)
    spec = random_network(rng)
    net = Network(json.dumps(spec), records=False)
    found = 0
    for source, target in itertools.permutations(net, 2):
        bandwidth, srlg = rng.choice([G, 5 * G]), rng.randint(1, 10)
        expected = brute_force(spec, source.name, target.name, bandwidth, srlg)
        assert (
            metric_or_none(source, target, bandwidth=bandwidth, exclude={"srlg": srlg}) == expected
        )
        found += expected is not None
    assert found


def sndlib(name):
    graph = networkx.node_link_graph(topohub.get(f"sndlib/{name}"), edges="edges")
    for _, _, edge in graph.edges(data=True):
        edge["metric"] = max(round(edge["dist"]), 1)
    links = [
        {"ends": [f"n{a}", f"n{b}"], "metric": e["metric"]} for a, b, e in graph.edges(data=True)
    ]
    spec = {"nodes": {f"n{node}": {} for node in graph}, "links": links}
    return graph, Network(json.dumps(spec), records=False)


def cheapest_pair(graph, source, target, kind):
    """Two units of minimum-cost flow. A node that may be used once is split in two."""
    flow = networkx.DiGraph()
    for node in graph:
        flow.add_edge((node, "in"), (node, "out"), capacity=1 if kind == "node" else 2, weight=0)
    for a, b, edge in graph.to_directed().edges(data=True):
        flow.add_edge((a, "out"), (b, "in"), capacity=1, weight=edge["metric"])
    flow.nodes[source, "out"]["demand"], flow.nodes[target, "in"]["demand"] = -2, 2
    try:
        return networkx.min_cost_flow_cost(flow)
    except networkx.NetworkXUnfeasible:
        return None


@pytest.mark.parametrize("name", ["abilene", "polska", "nobel-eu"])
def test_routes_and_pairs_agree_with_networkx(name):
    graph, net = sndlib(name)
    rng = random.Random(name)
    for a, b in rng.sample(list(itertools.permutations(graph, 2)), 25):
        source, target = net.elements[f"n{a}"], net.elements[f"n{b}"]
        assert metric_or_none(source, target) == networkx.dijkstra_path_length(
            graph, a, b, "metric"
        )
        for kind in ("link", "node"):
            assert metric_or_none(source, target, disjoint=kind) == cheapest_pair(graph, a, b, kind)
