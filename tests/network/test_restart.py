"""Hello and graceful restart (RFC 3473 section 9, RFC 5063)."""

import pytest

from gmplsd.fabric.software import SoftwareFabric
from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import MessageType
from tests.network.element import SAME_INSTANCE, G
from tests.network.foreign import rewrite, with_objects
from tests.network.labs import LINE, METRO, SQUARE, lab
from tests.network.simulator import Network
from tests.network.test_overlay import vpns


def changes(net):
    return {each.name: len(each.events("cross-connect-change")) for each in net}


def neighbor(node, other):
    return node.get("node", rsvp={"neighbor": {"address": other.id}})["rsvp"]["neighbor"][0][
        "state"
    ]


def restart(net, node, pause):
    """Returns whether every fabric was left alone."""
    before = changes(net)
    node.kill()
    net.run(pause)
    node.start()
    node.events("cross-connect-change")
    net.run(25)
    return changes(net) == before


def test_a_lost_control_channel_disturbs_no_cross_connect():
    net = Network(LINE)
    net.a.provision("t", net.c, bidirectional=True)
    before = changes(net)
    net.sever("b", "c")
    net.run(900)
    assert (neighbor(net.b, net.c), net.a.trace("t")) == ("waiting", ["b", "c"])
    assert (
        net.messages(MessageType.HELLO, "b", "c")[-1].require(rsvp.Hello).destination_instance == 0
    )
    net.severed.clear()
    net.run(300)
    assert (neighbor(net.b, net.c), changes(net), net.a.statuses("t")) == (
        "up",
        before,
        ["signaling", "up"],
    )


@pytest.mark.parametrize("pause", [0, 30])
@pytest.mark.parametrize("name", ["p1", "r1", "x1", "r2", "p2"])
def test_a_restarted_node_recovers_its_lsps_in_every_role(name, pause):
    net = Network(METRO)
    empty = net.resources()
    net.p1.provision("t", net.p2, bandwidth=G, bidirectional=True)
    net.p2.provision("back", net.p1, bandwidth=2 * G, hold_priority=3)
    net.r1.provision(
        "lambda",
        net.r2,
        switching="lsc",
        hierarchy={"igp-instance": SAME_INSTANCE, "actions": {"private": True}},
    )
    before, state = net.resources(), net.p1.tunnel("t")
    assert restart(net, net.elements[name], pause)
    after = net.resources()
    for each in (*before.values(), *after.values()):
        each["lsps"].sort(key=str)
        each["dynamic"].sort(key=str)
    assert after == before
    assert net.p1.tunnel("t") | {"metric": 0} == state | {"metric": 0}
    assert net.p1.trace("t", round_trip=True)[-1] == "p1"
    for node, tunnel in ((net.p1, "t"), (net.p2, "back"), (net.r1, "lambda")):
        node.delete_tunnel(tunnel)
    net.settle(3)
    assert net.resources() == empty


def test_traffic_leaves_a_stitching_segment_while_its_egress_is_still_recovering():
    net = Network(lab("a-b b-c c-d"))
    segment = {"igp-instance": SAME_INSTANCE, "actions": {"stitching": True}}
    net.a.provision("segment", net.c, bandwidth=G, hierarchy=segment)
    net.a.provision("t", net.d, bandwidth=G)
    assert [lsp["name"] for lsp in net.b.lsps()] == ["segment"]
    net.c.kill()
    net.c.start()
    assert net.a.trace("t") == ["b", "c", "d"]


def test_the_neighbours_send_recovery_labels_and_recovery_paths():
    net = Network(LINE)
    net.a.provision("t", net.c)
    (lsp,) = net.b.lsps()
    restart(net, net.b, 0)
    assert net.messages(MessageType.HELLO, "b")[-1].require(rsvp.RestartCap) == rsvp.RestartCap(
        60_000, 15_000
    )
    for kind, sender, side in (
        (MessageType.PATH, "a", "incoming"),
        (MessageType.RECOVERY_PATH, "c", "outgoing"),
    ):
        assert net.messages(kind, sender)[-1].require(rsvp.RecoveryLabel).words == (
            lsp[side]["label"],
        )


def test_a_transit_node_recovers_without_recovery_paths():
    net = Network(LINE)
    rewrite(
        net,
        net.c,
        lambda m: (
            None
            if m.type is MessageType.RECOVERY_PATH
            else with_objects(m, rsvp.Capability, lambda _: None)
        ),
    )
    net.a.provision("t", net.c, bidirectional=True)
    assert restart(net, net.b, 0)
    assert net.a.trace("t", round_trip=True) == ["b", "c", "b", "a"]


def test_two_neighbours_can_restart_together():
    net = Network(METRO)
    net.p1.provision("t", net.p2, bandwidth=G)
    net.x1.restart()
    net.x2.restart()
    net.run(40)
    assert net.p1.trace("t")[-1] == "p2"
    assert len(net.x1.cross_connects()) == 2


@pytest.mark.parametrize("name", ["red1", "c1", "c2"])
def test_a_vpn_connection_is_recovered(name):
    net = vpns("lsc")
    net.red1.provision("t", net.red2, switching="lsc", bidirectional=True)
    assert restart(net, net.elements[name], 0)
    assert net.red1.trace("t")[-1] == "red2"


def test_orphans_are_removed_and_no_new_lsp_is_admitted_before():
    net = Network(LINE)
    for name in ("kept", "orphan"):
        net.a.provision(name, net.c)
    net.b.kill()
    net.a.delete_tunnel("orphan")
    net.run(1)
    net.b.start()
    net.run(5)
    assert net.b.get("node", rsvp={"recovering": {}})["rsvp"]["recovering"]
    assert {e["metric"] for e in net.a.ted(local_node=net.b.id)} == {
        0xFFFFFFFF
    }  # RFC 4203 section 2
    assert (len(net.b.cross_connects()), net.a.provision("new", net.c)["status"]) == (2, "failed")
    net.run(15)
    assert sorted(e["tunnel"] for e in net.b.cross_connects()) == ["kept", "new"]
    assert sorted(e["name"] for e in net.c.lsps()) == ["kept", "new"]


def test_an_edit_that_a_crash_cut_short_is_made_after_it():
    net = Network(SQUARE)
    net.a.provision("t", net.d)
    net.a.set_tunnel("t", exclude={"node": net.b.id})
    net.a.restart()
    net.run(25)
    assert (net.a.trace("t"), net.b.lsps()) == (["c", "d"], [])


@pytest.mark.parametrize("why", ["the fabric lost its table", "recovery-time is 0"])
def test_without_forwarding_state_the_lsps_are_set_up_again(why):
    net = Network(LINE)
    net.a.provision("t", net.c)
    if why.startswith("recovery"):
        net.b.edit(node={"rsvp": {"recovery-time": 0}})
    else:
        net.b.host.tables.clear()
    net.b.restart()
    net.run(10)
    assert net.messages(MessageType.HELLO, "b")[-1].require(rsvp.RestartCap).recovery_ms == 0
    assert (net.a.trace("t"), len(net.c.lsps())) == (["b", "c"], 1)


def test_a_tunnel_is_up_only_once_a_slow_fabric_has_answered():
    net = Network(LINE)

    class Slow(SoftwareFabric):
        def connect(self, entry, done):
            net.later(2, lambda: SoftwareFabric.connect(self, entry, done))

    net.b.host.driver = Slow
    net.b.restart()
    net.settle(3)
    net.a.set_tunnel("t", net.c, bidirectional=True)
    net.run(3.9)
    assert net.a.status("t") == "signaling"
    net.run(0.3)
    assert net.a.trace("t", round_trip=True)[-1] == "a"
