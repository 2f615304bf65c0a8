"""Pre-planned and path-provisioned LSPs, and soft forwarding adjacencies (RFC 6001 section 5.2)."""

import pytest

from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import MessageType
from tests.network.element import SAME_INSTANCE, G, at_priority
from tests.network.labs import LINE, METRO, OPTICAL, SQUARE, lab
from tests.network.simulator import Network

FA = {"igp-instance": SAME_INSTANCE}
KINDS = ["pre_planned", "path_provisioned"]


def fabrics(net):
    return [entry for each in net for entry in each.cross_connects()]


def limit(node, layer, size):
    node.edit(node={"fabrics": {"fabric": {"name": layer, "max-cross-connects": size}}})


@pytest.mark.parametrize("layer", ["psc-1", "l2sc", "tdm", "lsc", "fsc"])
def test_the_same_lsp_is_committed_and_released_with_no_other_change(layer):
    net = Network(lab("a-b b-c", f"switching={layer}"))
    planned = net.a.provision(
        "t", net.c, switching=layer, bandwidth=G, bidirectional=True, pre_planned=True
    )
    assert (planned["status"], planned["committed"], fabrics(net)) == ("pre-planned", False, [])
    assert [each.lsps()[0]["status"] for each in net] == ["pre-planned"] * 3
    assert at_priority(net.b.link("to-c")["unreserved"]) <= 9 * G
    assert not net.a.probe("t")["delivered"]
    committed = net.a.provision("t", pre_planned=False)
    assert (committed["status"], committed["lsp-id"]) == ("up", planned["lsp-id"])
    assert net.a.trace("t", round_trip=True) == ["b", "c", "b", "a"]
    for hop in ("ab", "bc"):
        first, second = (
            set(e.objects) - {e.get(rsvp.MessageId)} for e in net.messages(MessageType.PATH, *hop)
        )
        # Class 67, a TLV of type 1 and length 8, bit 6.
        assert [each.encode().hex() for each in first ^ second] == [
            "000c4301" + "00010008" + "02000000"
        ]
    assert (net.a.provision("t", pre_planned=True), fabrics(net)) == (planned, [])
    assert net.a.statuses("t") == ["signaling", "pre-planned", "up", "pre-planned"]


@pytest.mark.parametrize("size", [0, 1])
@pytest.mark.parametrize("full", ["a", "b", "c", "d"])
def test_a_commit_that_fails_leaves_nothing_half_programmed(full, size):
    net = Network(lab("a-b b-c c-d"))
    planned = net.a.provision("t", net.d, bidirectional=True, pre_planned=True)
    limit(net.elements[full], "psc-1", size)
    net.a.set_tunnel("t", pre_planned=False)
    net.run(0.5)
    state = net.a.tunnel("t")
    assert (state["status"], state["error"]["code"], fabrics(net)) == ("pre-planned", 22, [])
    assert state["error"]["node"] == net.elements[full].id
    limit(net.elements[full], "psc-1", None)
    net.run(10)
    assert net.a.trace("t", round_trip=True)[-1] == "a"
    assert net.a.tunnel("t")["lsp-id"] == planned["lsp-id"]
    assert "error" not in net.a.tunnel("t")


def test_a_node_without_the_feature_refuses_the_bit():
    """RFC 5420 section 5.2."""
    net = Network(LINE)
    net.b.edit(node={"policy": {"pre-planned": False}})
    state = net.a.provision("t", net.c, pre_planned=True)
    assert (state["status"], state["error"]["code"], state["error"]["value"]) == ("failed", 30, 6)
    assert net.a.provision("t", pre_planned=False)["status"] == "up"
    state = net.a.provision("t", pre_planned=True)
    assert (state["status"], state["error"]["code"], net.a.trace("t")) == ("up", 30, ["b", "c"])


def test_a_pre_planned_tunnel_commits_nothing_in_the_layer_below():
    net = Network(METRO)
    assert net.p1.provision("t", net.p2, bandwidth=G, pre_planned=True)["status"] == "pre-planned"
    assert (fabrics(net), net.r1.dynamic_links()[0]["kind"]) == ([], "soft-fa")
    net.p1.provision("t", pre_planned=False)
    assert net.p1.trace("t") == ["r1", "x1", "x2", "r2", "p2"]
    net.p1.provision("t", pre_planned=True)
    assert fabrics(net) == []


@pytest.mark.parametrize("layer", ["psc-1", "l2sc"])
def test_a_path_provisioned_lsp_has_no_bandwidth_until_it_is_committed(layer):
    net = Network(lab("a-b b-c", f"switching={layer}"))
    before = net.a.provision("t", net.c, switching=layer, bandwidth=4 * G, path_provisioned=True)
    traffic = net.messages(MessageType.PATH, "b", "c")[0].require(rsvp.SenderTspec).traffic
    if layer == "l2sc":
        assert traffic.tlvs == (rsvp.BandwidthProfile(0, 0, 0, 0),)
    else:
        assert traffic.peak == 0
    assert (before["committed"], at_priority(net.b.link("to-c")["unreserved"])) == (False, 10 * G)
    after = net.a.provision("t", path_provisioned=False)
    assert (after["committed"], after["lsp-id"]) == (True, before["lsp-id"])
    assert at_priority(net.b.link("to-c")["unreserved"]) == 6 * G


@pytest.mark.parametrize("layer", ["tdm", "lsc"])
def test_a_path_provisioned_circuit_has_the_null_label_until_it_is_committed(layer):
    net = Network(lab("a-b b-c", f"switching={layer};channels=2"))
    leaves = {"switching": layer, "bandwidth": G, "bidirectional": True}
    net.b.provision("first", net.c, **leaves)
    held = net.b.link("to-c")["component"]
    before = net.a.provision("t", net.c, path_provisioned=True, **leaves)
    assert net.messages(MessageType.RESV, "b", "a")[0].require(rsvp.Label).words == (0,)
    assert (before["status"], net.a.cross_connects(), net.b.link("to-c")["component"]) == (
        "pre-planned",
        [],
        held,
    )
    assert net.a.provision("t", path_provisioned=False)["lsp-id"] == before["lsp-id"]
    assert net.a.trace("t", round_trip=True) == ["b", "c", "b", "a"]
    net.a.provision("t", path_provisioned=True)
    assert (net.a.cross_connects(), net.b.link("to-c")["component"]) == ([], held)


def test_a_commit_that_finds_its_route_full_moves():
    net = Network(SQUARE)
    net.a.provision("t", net.d, bandwidth=6 * G, path_provisioned=True)
    net.b.provision("rival", net.d, bandwidth=6 * G)
    net.a.set_tunnel("t", path_provisioned=False)
    net.settle(3)
    assert (net.a.trace("t"), net.a.tunnel("t")["committed"]) == (["c", "d"], True)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("ingress", "egress"), [("p1", "p2"), ("p2", "p1")])
def test_a_soft_fa_is_advertised_and_committed_while_it_is_used(kind, ingress, egress):
    net = Network(METRO)
    planned = net.r1.provision(
        "fa", net.r2, switching="lsc", bidirectional=True, hierarchy=FA, **{kind: True}
    )
    assert [at_priority(each["unreserved"]) for each in net.x3.ted(kind="soft-fa")] == [10 * G] * 2
    assert fabrics(net) == []
    head = net.elements[ingress]
    head.provision("t", net.elements[egress], bandwidth=G)
    assert head.trace("t")[-1] == egress
    assert (net.r1.status("fa"), len(net.x1.lsps()), len(net.x3.ted(kind="fa"))) == ("up", 1, 2)
    head.delete_tunnel("t")
    net.settle()
    assert (net.r1.tunnel("fa"), fabrics(net)) == (planned, [])


def test_a_packet_soft_fa_takes_its_bandwidth_when_it_is_used():
    net = Network(LINE)
    net.a.provision(
        "fa", net.c, bandwidth=4 * G, bidirectional=True, path_provisioned=True, hierarchy=FA
    )
    assert [at_priority(each["unreserved"]) for each in net.b.ted(kind="soft-fa")] == [4 * G] * 2
    net.c.provision("t", net.a, bandwidth=G)
    assert [each["bandwidth"] for each in net.b.lsps()] == [4 * G]
    assert len(net.c.probe("t")["hop"][0]["label"]) == 2


def test_the_user_of_a_soft_fa_that_cannot_be_committed_is_told():
    net = Network(OPTICAL)
    net.r1.provision("fa", net.r2, switching="lsc", pre_planned=True, hierarchy=FA)
    limit(net.x2, "lsc", 0)
    net.r1.set_tunnel("t", net.r2)
    net.run(0.5)
    assert (net.r1.tunnel("t")["error"]["code"], net.r1.status("fa"), fabrics(net)) == (
        22,
        "pre-planned",
        [],
    )
    limit(net.x2, "lsc", None)
    net.run(10)
    assert net.r1.lsps(name="t")[0]["outgoing"]["link"] == net.r1.dynamic_links()[0]["name"]
    assert (net.r1.status("fa"), net.r1.trace("t")) == ("up", ["x1", "x2", "r2"])
