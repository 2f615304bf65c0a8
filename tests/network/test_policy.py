"""The policy of path computation, of a node and of a tunnel."""

import pytest

from tests.network.element import G
from tests.network.labs import lab, router
from tests.network.light import channel, flexible, held, labels, occupy, refusal, slot
from tests.network.simulator import Network

LSC = {"switching": "lsc"}
# From a to d: the least metric is by b and c, the fewest hops by e, and then there is f.
WAYS = "a-b b-c c-d a-e:metric=20 e-d:metric=20 a-f:metric=30 f-d:metric=30"


def network(links, channels=4, top="", **nodes):
    return Network(lab(links, f"switching=lsc;channels={channels}", top, **nodes))


def set_policy(node, **leaves):
    node.edit(node={"path-computation": leaves})


def test_the_defaults_are_the_least_metric_any_route_and_first_fit():
    net = network(WAYS)
    assert net.a.get("node", path_computation={}) in ({}, {"path-computation": {}})
    state = net.a.provision("t", net.d, **LSC)
    assert (net.a.names(state), labels(state)) == (["b", "c", "d"], [channel(0)] * 3)


@pytest.mark.parametrize(
    ("objective", "first"), [("metric", "b"), ("hops", "e"), ("least-loaded", "f")]
)
def test_the_objective_of_a_node_and_of_a_tunnel(objective, first):
    net = network(WAYS)
    occupy(net, ed=[channel(0)])
    set_policy(net.a, objective=objective)
    assert net.a.names(net.a.compute(net.d, **LSC))[0] == first
    assert net.a.names(net.a.provision("t", net.d, **LSC))[0] == first
    own = {"objective": "metric"}
    assert net.a.names(net.a.provision("u", net.d, path_computation=own, **LSC))[0] == "b"


def test_least_loaded_spreads_a_burst_of_packet_tunnels():
    net = Network(
        lab(
            "a-b b-d a-c:metric=20 c-d:metric=20", top="path-computation: {objective: least-loaded}"
        )
    )
    tunnels = [{"name": f"t{n}", "destination": net.d.id, "bandwidth": G} for n in range(6)]
    net.a.edit(tunnels={"tunnel": tunnels})
    net.settle()
    assert (len(net.b.lsps()), len(net.c.lsps())) == (3, 3)


def test_a_new_policy_moves_a_tunnel_when_it_is_edited_or_reoptimized():
    net = network(WAYS)
    for name in "tu":
        net.a.provision(name, net.d, **LSC)
    assert net.a.names(net.a.provision("t", path_computation={"objective": "hops"})) == ["e", "d"]
    set_policy(net.a, objective="hops")
    net.settle()
    assert net.a.route("u") == ["b", "c", "d"]
    net.a.rpc("reoptimize-tunnel", name="u")
    net.settle()
    assert net.a.trace("u") == ["e", "d"]


def test_only_the_best_routes_of_the_empty_network_are_candidates():
    net = network(WAYS, 1, top="path-computation: {candidates: 2}")
    states = [net.a.provision(name, net.d, **LSC) for name in "tuv"]
    assert [net.a.names(each)[:1] for each in states] == [["b"], ["e"], []]
    assert "only the best 2" in refusal(net.a, net.d, **LSC)
    assert net.a.names(net.a.provision("v", path_computation={"candidates": "any"})) == ["f", "d"]


@pytest.mark.parametrize(("method", "n"), [("first-fit", 0), ("last-fit", 3), ("most-used", 2)])
@pytest.mark.parametrize("bidirectional", [False, True])
def test_the_assignment_picks_the_wavelength(method, n, bidirectional):
    net = network("a-b b-c c-d d-e")
    occupy(net, cd=[channel(1), channel(2)], de=[channel(2)])
    leaves = {"path_computation": {"assignment": method}, "bidirectional": bidirectional, **LSC}
    assert labels(net.a.provision("t", net.c, **leaves)) == [channel(n)] * 2
    assert held(net.b, "a") == [channel(n)] * bidirectional


def test_random_assignment_draws_from_all_that_are_free():
    net = Network(flexible("a-b", top="path-computation: {assignment: random}"))
    occupy(net, ab=[slot(3, 6)])
    drawn = {labels(net.a.compute(net.b, slot_width=2, **LSC))[0] for _ in range(40)}
    assert drawn == {slot(first, 2) for first in (0, 1, 9, 10)}


def test_the_policy_of_the_ingress_holds_at_a_converter_and_for_the_fa_of_a_transit_node():
    packets = "switching=psc-1;channels=1"
    nodes = {"a": router(), "d": router(), "b": "{wavelength-conversion: true}"}
    net = network(f"p-a:{packets} a-b b-d", **nodes)
    net.p.provision("t", net.d, bandwidth=G, path_computation={"assignment": "last-fit"})
    assert held(net.a, "b") == held(net.b, "d") == [channel(3)]


def test_the_core_applies_its_own_policy_for_an_edge():
    edges = {"p": "{role: edge}", "q": "{role: edge}"}
    net = network(f"{WAYS} p-a d-q", a="{path-computation: {objective: hops}}", **edges)
    net.p.provision("t", net.q, **LSC)
    assert [each["name"] for each in net.e.lsps()] == ["t"]


@pytest.mark.parametrize(
    ("grooming", "lit"), [("metric", 1), ("fewest-new-lsps", 0), ("fewest-upper-hops", 1)]
)
def test_grooming_chooses_between_a_detour_and_a_new_wavelength(grooming, lit):
    net = network("a-x x-c a-b:metric=30 b-c:metric=30", a=router(), b=router(), c=router())
    net.a.provision("ab", net.b, bandwidth=G)
    net.b.provision("bc", net.c, bandwidth=G)
    net.a.provision("t", net.c, bandwidth=G, path_computation={"grooming": grooming})
    assert (net.a.trace("t")[-1], len(held(net.x, "c"))) == ("c", lit)


@pytest.mark.parametrize(("grooming", "switched"), [("metric", True), ("fewest-upper-hops", False)])
def test_grooming_chooses_between_a_router_and_passing_it_as_light(grooming, switched):
    net = network("a-b b-c", a=router(), b=router(), c=router())
    net.a.provision("ab", net.b, bandwidth=G)
    net.b.provision("bc", net.c, bandwidth=G)
    set_policy(net.a, grooming=grooming)
    net.a.provision("t", net.c, bandwidth=G)
    assert (net.a.trace("t")[-1], bool(net.b.lsps(name="t"))) == ("c", switched)
