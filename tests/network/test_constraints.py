"""Explicit routes, exclusions and the other constraints, computed and signalled."""

import pytest

from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import MessageType
from tests.network.element import G
from tests.network.labs import LAMBDAS, METRO, RING, SQUARE, adjusts, lab, router
from tests.network.simulator import Network
from tests.support.netconf import RpcError

LAMBDA_0 = 0x22000000
SHORT, LONG = ["r1", "x1", "x2", "r2", "p2"], ["r1", "x1", "x3", "x2", "r2", "p2"]


def hops(*entries):
    """Each is an element, or the leaves of a hop."""
    leaves = (each if isinstance(each, dict) else {"node": each.id} for each in entries)
    return {"hop": [{"index": n, **each} for n, each in enumerate(leaves)]}


def test_compute_path_signals_nothing():
    net = Network(METRO)
    route = net.p1.compute(net.p2, bandwidth=G)
    assert (net.p1.names(route), route["metric"]) == (SHORT, 50)
    assert [hop["switching"] for hop in route["hop"]] == ["psc-1", "lsc", "lsc", "lsc", "psc-1"]
    assert net.messages(MessageType.PATH) == []


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ({"bandwidth": 11 * G}, "has 10G left at priority 7, and 11G of psc-1 is needed"),
        ({"min_protection": "shared"}, "lacks the protection"),
        ({"affinities": {"include-any": 4}}, "affinities rule out"),
        ({"exclude": {"srlg": 1}}, "exclusion of SRLG 1"),
        ({"mtu": 9001}, "MTU of 9000"),
        ({"switching": "tdm"}, "no links and adjustment pools carry tdm"),
        ({"explicit_route": hops({"node": "10.0.0.1"})}, "cannot be followed to 10.0.0.1"),
    ],
)
def test_no_path_says_which_constraint_closed_the_way(constraint, cause):
    net = Network(lab("a-b b-c", "srlg=1"))
    with pytest.raises(RpcError, match=cause):
        net.a.compute(net.c, **constraint)


@pytest.mark.parametrize(
    "constraint",
    [
        {"min_protection": "dedicated-1-to-1"},
        {"affinities": {"exclude-any": 1}},
        {"affinities": {"include-any": 6}},
        {"affinities": {"include-all": 6}},
        {"encoding": "sdh", "switching": "lsc"},
        {"bandwidth": 20 * G},
    ],
)
def test_a_constraint_holds_in_the_lower_layer(constraint):
    good = "protection=dedicated-1-plus-1;admin-group=6;bandwidth=40G"
    links = "r1-x x-r2:protection=shared;admin-group=1;bandwidth=10G;encoding=ethernet x-y y-r2"
    net = Network(lab(links, f"{LAMBDAS};{good}", r1=router("100G"), r2=router("100G")))
    net.r1.provision("free", net.r2)
    net.r1.provision("t", net.r2, **constraint)
    assert (net.r1.trace("free"), net.r1.trace("t")) == (["x", "r2"], ["x", "y", "r2"])


def test_the_gpid_selects_the_pool():
    pools = adjusts("psc-1 lsc 20G", "tdm lsc 20G")
    net = Network(lab("a-b", LAMBDAS, a=pools, b=pools))
    net.a.provision("sdh", net.b, switching="lsc", gpid="sdh")
    assert [(each["gpid"], each["pool"]) for each in net.b.lsps()] == [("sdh", "tdm-over-lsc")]
    assert (
        "G-PID ethernet"
        in net.a.provision("t", net.b, switching="lsc", gpid="ethernet")["error"]["text"]
    )


def test_strict_and_loose_hops():
    net = Network(lab("a-b b-e a-c c-d d-e c-e:metric=50"))
    net.a.provision("strict", net.e, explicit_route=hops(net.c, net.e))
    net.a.provision("loose", net.e, explicit_route=hops({"node": net.d.id, "loose": True}))
    net.a.provision("link", net.e, explicit_route=hops({"node": net.c.id, "interface-id": 3}))
    assert [net.a.trace(n) for n in ("strict", "loose", "link")] == [
        ["c", "e"],
        ["c", "d", "e"],
        ["c", "e"],
    ]
    error = net.a.provision("bad", net.e, explicit_route=hops(net.d))["error"]
    assert (error["code"], error["value"]) == (24, 2)


def test_a_hop_in_a_lower_layer_steers_the_adjacency_and_lets_it_be_shared():
    net = Network(METRO)
    net.p1.provision("free", net.p2)
    for name in "ab":
        net.p1.provision(name, net.p2, explicit_route=hops({"node": net.x3.id, "loose": True}))
    assert [net.p1.trace(name) for name in ("free", "a", "b")] == [SHORT, LONG, LONG]
    assert len(net.x3.lsps()) == 1


def test_explicit_labels_are_used_on_their_links():
    net = Network(lab("a-b b-c"))
    route = hops(
        {"node": net.a.id, "interface-id": 1, "label": 100},
        {"node": net.b.id, "interface-id": 2, "label": 200, "upstream-label": 300},
    )
    net.a.provision("t", net.c, bidirectional=True, explicit_route=route)
    assert [hop["label"][0]["value"] for hop in net.a.probe("t", round_trip=True)["hop"]][:3] == [
        100,
        200,
        300,
    ]
    assert (
        net.a.provision("same", net.c, bidirectional=True, explicit_route=route)["error"]["value"]
        == 11
    )


def test_an_explicit_wavelength_further_on_decides_it_everywhere():
    net = Network(METRO)
    pinned = {
        "node": net.x2.id,
        "interface-id": 2,
        "label": LAMBDA_0 + 5,
        "upstream-label": LAMBDA_0 + 6,
    }
    net.p1.provision(
        "t",
        net.p2,
        bidirectional=True,
        explicit_route=hops({"node": net.x2.id, "loose": True}, pinned),
    )
    lambdas = [
        hop["label"][0]["value"]
        for hop in net.p1.probe("t", round_trip=True)["hop"]
        if len(hop["label"]) > 1
    ]
    assert lambdas == [LAMBDA_0 + 5] * 3 + [LAMBDA_0 + 6] * 3


def test_the_egress_can_hand_the_lsp_to_a_link():
    """RFC 4003."""
    net = Network(lab("a-b b-c"))
    net.a.provision(
        "t", net.b, explicit_route=hops(net.b, {"node": net.b.id, "interface-id": 2, "label": 77})
    )
    assert [(e["out-link"], e["out-label"]) for e in net.b.cross_connects()] == [("to-c", 77)]
    assert net.a.trace("t") == net.a.route("t") == ["b"]
    assert net.c.lsps() == []


@pytest.mark.parametrize("verb", ["exclude", "avoid"])
@pytest.mark.parametrize(
    "what", ["node", "srlg", "interface", "far interface", "shared-risks", "layer"]
)
def test_an_exclusion_reaches_the_adjacency_that_a_transit_node_sets_up(what, verb):
    links = "p1-r1:switching=psc-1 r1-x1 x1-x4:srlg=[7] x4-x2:metric=1 x2-r2 x1-x3 x3-x2"
    links += " r2-p2:switching=psc-1"
    net = Network(lab(links, LAMBDAS, r1=router(), r2=router()))
    x1_to_x4 = {"address": net.x1.id, "id": 2}
    excluded = {
        "node": {"node": f"{net.x4.id}/32"},
        "srlg": {"srlg": 7},
        "interface": {"interface": x1_to_x4},
        "far interface": {"interface": {"address": net.x4.id, "id": 1}},
        "shared-risks": {"interface": x1_to_x4 | {"shared-risks": True}},
        "layer": {"interface": x1_to_x4 | {"switching": "lsc"}},
    }[what]
    net.p1.provision("free", net.p2)
    net.p1.provision("t", net.p2, **{verb: excluded})
    assert "x4" in net.p1.trace("free")
    assert net.p1.trace("t") == LONG
    (sent,) = {each.get(rsvp.ExcludeRoute) for each in net.messages(MessageType.PATH, "x3", "x2")}
    assert sent == net.messages(MessageType.PATH, "p1", "r1")[-1].require(rsvp.ExcludeRoute)
    assert {each.loose for each in sent.subobjects} == {verb == "avoid"}


def test_what_should_be_avoided_is_used_as_a_last_resort():
    net = Network(SQUARE)
    both = {"node": [net.b.id, net.c.id]}
    assert net.a.provision("should", net.d, avoid=both)["status"] == "up"
    error = net.a.provision("must", net.d, exclude=both)["error"]
    assert (error["code"], error["value"]) == (24, 67)


def test_a_layer_can_be_excluded_everywhere():
    """RFC 6001 section 4.1.1."""
    pools = adjusts("psc-1 lsc 20G", "psc-1 tdm 9G")
    net = Network(
        lab(
            "a-x:switching=lsc x-b:switching=lsc a-s s-b",
            "switching=tdm;metric=20",
            a=pools,
            b=pools,
        )
    )
    net.a.set_link("to-x", metric=1)
    net.a.provision("free", net.b)
    net.a.provision("t", net.b, exclude={"switching": "lsc"})
    assert (net.a.trace("free"), net.a.trace("t")) == (["x", "b"], ["s", "b"])
    interface, layer = (
        net.messages(MessageType.PATH, "a", "s")[0].require(rsvp.ExcludeRoute).subobjects
    )
    assert (interface.length, layer.encode()) == (0, bytes((35, 4, 1, 150)))


@pytest.mark.parametrize("verb", ["exclude", "avoid"])
def test_labels_can_be_excluded(verb):
    """RFC 6001 section 4.1.2."""
    net = Network(RING)
    labels = {"address": net.x2.id, "id": 2, "switching": "lsc", "label": [LAMBDA_0, LAMBDA_0 + 1]}
    for name in "ab":
        net.r1.provision(name, net.r2, bidirectional=True, **{verb: {"interface": labels}})
    (lsp,) = net.x2.lsps()
    assert (lsp["outgoing"]["label"], lsp["outgoing"]["upstream-label"]) == (LAMBDA_0 + 2,) * 2


def test_an_exclusion_can_hold_for_one_part_of_the_route():
    """RFC 4874 section 4."""
    net = Network(lab("a-b:srlg=1 a-c c-b b-d:srlg=1"))
    net.a.provision(
        "t", net.d, explicit_route=hops({"node": net.b.id, "loose": True, "exclude": {"srlg": 1}})
    )
    assert net.a.trace("t") == ["c", "b", "d"]


# The shortest route, a-b-c-d, leaves no second one.
TRAP = "a-b:metric=1 b-c:metric=1 c-d:metric=1 a-c:metric=5 b-d:metric=5"


@pytest.mark.parametrize("kind", ["link", "node", "srlg"])
def test_a_disjoint_pair_is_found_where_greed_is_trapped(kind):
    net = Network(lab(TRAP))
    pair = net.a.compute(net.d, disjoint=kind)
    assert sorted([net.a.names(pair), net.a.names(pair["second-path"])]) == [["b", "d"], ["c", "d"]]


def test_disjointness_looks_through_adjacencies():
    net = Network(lab("r1-x:srlg=1 x-r2 r1-y:srlg=1 y-r2", LAMBDAS, r1=router(), r2=router()))
    net.r1.provision("t", net.r2)
    pair = net.r1.compute(net.r2, disjoint="node")
    assert {net.r1.names(pair)[0], net.r1.names(pair["second-path"])[0]} == {"x", "y"}
    with pytest.raises(RpcError, match="every route uses SRLG 1"):
        net.r1.compute(net.r2, disjoint="srlg")
