"""Each switching layer with its own labels and traffic parameters, alone and nested."""

import pytest

from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import MessageType
from tests.network.element import G, at_priority
from tests.network.labs import LAMBDAS, adjusts, lab, router
from tests.network.simulator import Network
from tests.support import tshark

VC_4 = 155_520_000
SDH = "switching=tdm;bandwidth=STM-64"
# RFC 6205 section 3.2: grid 1, spacing 1 (100 GHz), n = 0.
LAMBDA_0 = 0x22000000


def label(node, name, side="outgoing", which="label"):
    return node.lsps(name=name)[0][side][which]


def suklm(value):
    return value >> 16, value >> 12 & 15, value >> 8 & 15, value >> 4 & 15, value & 15


def test_packet_levels_nest_in_order():
    pools = adjusts("psc-1 psc-2 9G", "psc-2 psc-4 9G")
    net = Network(lab("a-b b-c", "switching=psc-4", a=pools, c=pools))
    state = net.a.provision("t", net.c, bandwidth=G)
    assert state["hop"][0]["layer"] == ["psc-1", "psc-2", "psc-4"]
    stack = net.a.probe("t")["hop"][0]["label"]
    assert [each["switching"] for each in stack] == ["psc-4", "psc-2", "psc-1"]
    assert all(16 <= each["value"] < 2**20 for each in stack)
    assert net.a.pools() == net.c.pools() == {"psc-1-over-psc-2": 8 * G, "psc-2-over-psc-4": 8 * G}


def test_the_mtu_is_composed_obeyed_and_enforced():
    net = Network(lab("a-b b-d:mtu=1500 a-c:metric=20 c-d:mtu=4000"))
    assert net.a.provision("small", net.d)["path-mtu"] == 1500
    assert net.a.probe("small", size=1500)["delivered"]
    assert "MTU of 1500" in net.a.probe("small", size=1501)["reason"]
    assert net.a.provision("large", net.d, mtu=2000)["path-mtu"] == 4000
    assert "MTU of" in net.a.provision("huge", net.d, mtu=5000)["error"]["text"]


def test_ethernet_takes_vlans_and_a_bandwidth_profile():
    net = Network(lab("a-b b-c:mtu=2000", "switching=l2sc"))
    net.a.provision("t", net.c, switching="l2sc", bandwidth=G, mtu=1600, bidirectional=True)
    assert net.a.trace("t", round_trip=True) == ["b", "c", "b", "a"]
    assert 1 <= label(net.a, "t") <= 4094
    traffic = net.messages(MessageType.PATH, "b", "c")[0].require(rsvp.SenderTspec).traffic
    assert (traffic.C_TYPE, traffic.mtu, traffic.tlvs[0].cir) == (6, 1600, G / 8)
    error = net.a.provision("jumbo", net.c, switching="l2sc", mtu=3000)["error"]
    assert (error["code"], error["value"], error["node"]) == (21, 2, net.b.id)


def test_time_slots_follow_the_multiplex():
    net = Network(lab("a-b b-c", SDH))
    signals = ["vc-12", "vc-12", "vc-11", "vc-3", "vc-4", "vc-4-4c", "vc-4"]
    for n, signal in enumerate(signals):
        net.a.provision(f"t{n}", net.c, switching="tdm", signal_type=signal)
        assert net.a.trace(f"t{n}") == ["b", "c"]
    # RFC 4606 section 3. A TUG-2 holds one kind of signal, and a VC-4-4c starts an AUG-4.
    assert [suklm(label(net.b, f"t{n}")) for n in range(len(signals))] == [
        (1, 0, 1, 1, 3),
        (1, 0, 1, 1, 4),
        (1, 0, 1, 2, 6),
        (1, 0, 2, 0, 0),
        (2, 0, 0, 0, 0),
        (5, 0, 0, 0, 0),
        (3, 0, 0, 0, 0),
    ]


def test_an_stm_1_holds_63_vc_12_and_no_more():
    net = Network(lab("a-b", "switching=tdm;bandwidth=STM-1"))
    tunnels = [
        {"name": n, "destination": net.b.id, "switching": "tdm", "bandwidth": 2_048_000}
        for n in range(64)
    ]
    net.a.edit(tunnels={"tunnel": tunnels})
    net.settle()
    assert len({each["incoming"]["label"] for each in net.b.lsps(signal_type="vc-12")}) == 63
    assert [net.a.status(n) for n in range(64)].count("failed") == 1


def test_arbitrary_concatenation_needs_interfaces_that_have_it():
    net = Network(lab("a-c a-b:arbitrary-concatenation=true b-c:arbitrary-concatenation=true", SDH))
    net.a.provision("first", net.b, switching="tdm", signal_type="vc-4")
    state = net.a.provision("t", net.c, switching="tdm", signal_type="vc-4-3c")
    assert (net.a.names(state), state["bandwidth"]) == (["b", "c"], 3 * VC_4)
    assert suklm(label(net.a, "t")) == (2, 0, 0, 0, 0)
    state = net.a.provision("t", exclude={"node": net.b.id})
    assert state["status"] == "up"
    assert state["error"]["code"] == 24


def test_a_rate_takes_the_smallest_signal_that_the_route_switches():
    net = Network(lab("a-b b-c:min-signal=vc-3", SDH))
    net.a.provision("near", net.b, switching="tdm", bandwidth=2 * 10**6)
    net.a.provision("far", net.c, switching="tdm", bandwidth=2 * 10**6)
    assert [each["signal-type"] for each in net.a.lsps()] == ["vc-12", "vc-3"]
    error = net.a.provision("fixed", net.c, switching="tdm", signal_type="vc-12")["error"]
    assert "cannot switch vc-12" in error["text"]


def test_the_stm_64_story():
    """RFC 4202 section 2.4.8."""
    net = Network(lab("a-b", f"{SDH};min-signal=vc-3"))

    def advertised():
        (iscd,) = net.b.ted(local_node=net.a.id)[0]["iscd"]
        assert iscd["min-lsp-bandwidth"] == VC_4 // 3
        return [at_priority(iscd["max-lsp-bandwidth"], priority) // VC_4 for priority in (0, 1, 7)]

    def add(name, signal):
        leaves = {"signal_type": signal, "setup_priority": 1, "hold_priority": 1}
        assert net.a.provision(name, net.b, switching="tdm", **leaves)["status"] == "up"

    assert advertised() == [64, 64, 64]
    add("one", "vc-3")
    assert advertised() == [64, 16, 16]
    add("two", "vc-4-16c")
    add("three", "vc-4-16c")
    assert advertised() == [64, 16, 16]
    add("four", "vc-4-16c")
    assert advertised() == [64, 4, 4]


@pytest.mark.parametrize("bidirectional", [False, True])
def test_a_wavelength_is_the_same_from_end_to_end(bidirectional):
    net = Network(lab("a-b b-c c-d", "switching=lsc;channels=3"))
    leaves = {"switching": "lsc", "bidirectional": bidirectional}
    net.a.provision("west", net.b, **leaves)
    net.c.provision(
        "east",
        net.d,
        explicit_route={"hop": {"index": 1, "node": net.d.id, "label": LAMBDA_0 + 1}},
        **leaves,
    )
    net.a.provision("t", net.d, **leaves)
    assert [hop["label"][0]["value"] for hop in net.a.probe("t")["hop"]] == [LAMBDA_0 + 2] * 3
    if bidirectional:
        assert (
            len({label(node, "t", which="upstream-label") for node in (net.a, net.b, net.c)}) == 1
        )
    (offered,) = net.messages(MessageType.PATH, "c", "d")[-1].all(rsvp.LabelSet)
    assert offered.labels == (LAMBDA_0 + 2,)


@pytest.mark.parametrize("converts", [False, True])
def test_only_a_converting_node_joins_different_wavelengths(converts):
    net = Network(
        lab("a-b b-c", "switching=lsc;channels=2", b=f"{{wavelength-conversion: {converts}}}")
    )
    for node, to, n in ((net.a, net.b, 0), (net.b, net.c, 1)):
        hop = {"index": 1, "node": to.id, "label": LAMBDA_0 + n}
        node.provision("taken", to, switching="lsc", explicit_route={"hop": hop})
    state = net.a.provision("t", net.c, switching="lsc")
    if converts:
        assert [hop["label"][0]["value"] for hop in net.a.probe("t")["hop"]] == [
            LAMBDA_0 + 1,
            LAMBDA_0,
        ]
    else:
        assert (state["status"], state["error"]["code"], state["error"]["value"]) == (
            "failed",
            24,
            11,
        )


def test_the_grid_gives_the_label():
    net = Network(lab("a-b", LAMBDAS))
    for node, link in ((net.a, "to-b"), (net.b, "to-a")):
        node.set_link(link, grid={"spacing": "50ghz", "first-channel": -11})
    net.a.provision(
        "t",
        net.b,
        switching="lsc",
        explicit_route={"hop": {"index": 1, "node": net.b.id, "label": 0x2400FFF5}},
    )
    assert label(net.b, "t", "incoming") == 0x2400FFF5


def test_fibres_are_ports_and_carry_wavelengths():
    edge = router("400G", "lsc", "fsc")
    net = Network(lab("a-f f-b", "switching=fsc;channels=2;bandwidth=40G", a=edge, b=edge))
    for n in range(5):
        net.a.provision(f"t{n}", net.b, switching="lsc", bandwidth=10 * G)
    stacks = [[e["value"] for e in net.a.probe(f"t{n}")["hop"][0]["label"]] for n in range(5)]
    assert stacks == [[1, LAMBDA_0 + n] for n in range(4)] + [[2, LAMBDA_0]]


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        ("psc-1", "tdm"),
        ("psc-1", "lsc"),
        ("psc-1", "fsc"),
        ("tdm", "lsc"),
        ("tdm", "fsc"),
        ("lsc", "fsc"),
    ],
)
def test_the_label_is_that_of_the_lower_end(upper, lower):
    """RFC 4202 section 2.4.7: the interface itself ends what the far end switches."""
    net = Network(
        lab(f"a-x:switching={{a:{upper},x:{lower}}} x-b:switching={{b:{upper},x:{lower}}}")
    )
    net.a.provision("t", net.b, switching=upper, bandwidth=10**8, bidirectional=True)
    for hop in net.a.probe("t", round_trip=True)["hop"]:
        assert [each["switching"] for each in hop["label"]] == [lower, upper]
    assert {each["fabric"] for each in net.a.cross_connects()} == {upper}
    assert net.a.trace("t") == ["x", "b"]


def test_packet_over_tdm_over_lambda_with_a_region_edge_at_each_step():
    links = "p-r:switching=psc-1 r-s:switching=tdm s-x x-t t-u:switching=tdm u-q:switching=psc-1"
    packets, slots = router("10G", lower="tdm"), router("20G", upper="tdm")
    net = Network(lab(links, "switching=lsc", r=packets, u=packets, s=slots, t=slots))
    before = net.resources()
    state = net.p.provision("t", net.q, bandwidth=500 * 10**6)
    assert [hop["layer"] for hop in state["hop"]] == [
        ["psc-1"],
        ["psc-1", "tdm"],
        ["psc-1", "tdm", "lsc"],
        ["psc-1", "tdm", "lsc"],
        ["psc-1", "tdm"],
        ["psc-1"],
    ]
    assert net.p.trace("t") == ["r", "s", "x", "t", "u", "q"]
    assert net.r.pools() == {"psc-1-over-tdm": 10 * G - 4 * VC_4}
    net.p.delete_tunnel("t")
    net.settle()
    assert net.resources() == before


def test_three_layers_can_start_at_one_node():
    pools = adjusts("psc-1 tdm 5G", "tdm lsc 10G")
    net = Network(lab("a-x x-b", LAMBDAS, a=pools, b=pools))
    for name in "12":
        net.a.provision(name, net.b, bandwidth=2 * G)
        assert [e["switching"] for e in net.a.probe(name)["hop"][0]["label"]] == [
            "lsc",
            "tdm",
            "psc-1",
        ]
    assert len(net.x.lsps()) == 1
    assert "psc-1-over-tdm" in net.a.provision("3", net.b, bandwidth=2 * G)["error"]["text"]


def test_tshark_reads_each_layers_parameters():
    net = Network(lab("a-b:switching=[l2sc,tdm,lsc];channels=4"))
    net.a.provision("ethernet", net.b, switching="l2sc", bandwidth=G)
    net.a.provision("sdh", net.b, switching="tdm", signal_type="vc-4-4c")
    net.a.provision("lambda", net.b, switching="lsc", bidirectional=True)
    capture = tshark.capture([each.data for each in net.packets])
    assert tshark.complaints(capture) == []
    text = "".join(tshark.details(capture, "rsvp"))
    for expected in (
        "Switching Type: Layer-2 Switch Capable (L2SC) (51)",
        "CIR: 1.25e+08",
        "Signal Type: STS-3c SPE / VC-4 (6)",
        "Number of Contiguous Components (NCC): 4",
        "Switching Type: Lambda-Switch Capable (LSC) (150)",
    ):
        assert expected in text
