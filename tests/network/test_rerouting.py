"""Preemption, make-before-break, crankback, failures and graceful shutdown."""

import pytest

from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import MessageType
from tests.network.element import SAME_INSTANCE, G, at_priority
from tests.network.foreign import rewrite
from tests.network.labs import LAMBDAS, LINE, METRO, OPTICAL, RING, SQUARE, lab, router
from tests.network.simulator import Network
from tests.network.test_constraints import hops

FIRM = {"setup_priority": 1, "hold_priority": 1}
SLOW_FLOODING = "config: {gmpls-node:node: {ospf: {min-ls-interval: 30000}}}"


def stream(net, node, name, seconds=1.0):
    """A probe every millisecond at first. Gives their fates, as they come in."""
    engine, fates = node.host.agent.node, []

    def send():
        with node.host.agent.clock:
            trail = engine.hub.tunnels.by_name[name].trail
            engine.data_plane.probe(trail, 46, True, lambda report: fates.append(report.loss))

    for n in range(100):
        net.later(n / 1000 if n < 50 else n * seconds / 100, send)
    return fates


def test_the_weakest_lsp_on_a_link_is_preempted_and_rerouted():
    net = Network(SQUARE)
    for name, hold in (("middle", 5), ("weak", 7)):
        net.a.provision(name, net.d, bandwidth=4 * G, hold_priority=hold)
    net.b.provision("firm", net.d, bandwidth=5 * G, **FIRM)
    assert (net.a.trace("middle"), net.a.trace("weak")) == (["b", "d"], ["c", "d"])
    assert net.b.trace("firm") == ["d"]
    assert net.messages(MessageType.PATH_ERR, "b")[0].require(rsvp.ErrorSpec).error == (2, 5)
    equal = net.b.provision("equal", net.d, bandwidth=10 * G, explicit_route=hops(net.d), **FIRM)
    assert equal["status"] == "failed"


def test_a_weak_lsp_that_came_after_one_preemption_goes_first_in_the_next():
    net = Network(lab("a-b"))
    for name, rate, hold in (("five", 3, 5), ("six", 3, 6), ("early", 2, 7)):
        net.a.provision(name, net.b, bandwidth=rate * G, hold_priority=hold)
    net.a.provision("firm", net.b, bandwidth=3 * G, **FIRM)
    assert net.a.provision("late", net.b, bandwidth=G)["status"] == "up"
    net.a.provision("firmer", net.b, bandwidth=G, **FIRM)
    assert {lsp["name"] for lsp in net.b.lsps()} == {"five", "six", "firm", "firmer"}


@pytest.mark.parametrize("bidirectional", [False, True])
def test_a_wavelength_is_preempted_when_no_free_one_runs_through(bidirectional):
    net = Network(lab("a-b b-c", "switching=lsc;channels=2"))
    leaves = {"switching": "lsc", "bidirectional": bidirectional}
    net.a.provision("stays", net.b, **leaves, **FIRM)
    net.b.provision(
        "goes", net.c, explicit_route=hops({"node": net.c.id, "label": 0x22000001}), **leaves
    )
    net.a.provision("t", net.c, **leaves, **FIRM)
    assert (net.a.trace("t"), net.a.status("stays"), net.b.status("goes")) == (
        ["b", "c"],
        "up",
        "failed",
    )


def test_time_slots_are_preempted_to_make_room_for_a_concatenation():
    net = Network(lab("a-b", "switching=tdm;bandwidth=STM-16"))
    for s in (1, 5, 9, 13):
        route = hops({"node": net.b.id, "label": s << 16})
        net.a.provision(
            s,
            net.b,
            switching="tdm",
            signal_type="vc-4",
            explicit_route=route,
            hold_priority=7 if s == 9 else 3,
        )
    net.a.provision("t", net.b, switching="tdm", signal_type="vc-4-4c", **FIRM)
    assert net.b.lsps(name="t")[0]["incoming"]["label"] == 9 << 16
    assert [net.a.status(s) for s in (1, 5, 9, 13)] == ["up", "up", "failed", "up"]


@pytest.mark.parametrize("owner", ["r1", "r2"])
def test_an_adjustment_pool_is_preempted(owner):
    nodes = {"r1": router(), "r2": router(), "r3": router()} | {owner: router("10G")}
    net = Network(lab("r1-x x-r2 x-r3", LAMBDAS, **nodes))
    net.r3.provision("weak", net.elements[owner], bandwidth=6 * G)
    net.r1.provision("firm", net.r2, bandwidth=6 * G, bidirectional=True, **FIRM)
    net.settle(6)
    assert (net.r1.trace("firm"), net.r3.status("weak")) == (["x", "r2"], "failed")


@pytest.mark.parametrize("ends", [("r1", "r3"), ("r3", "r1")])
def test_a_route_does_not_preempt_the_adjacency_that_it_rides(ends):
    """The FA and a new wavelength at r2 would cost 39, and r2 can end only one of them."""
    nodes = {"r1": router(), "r2": router("10G"), "r3": router()}
    net = Network(lab("r1-x x-r2 r2-y y-r3", LAMBDAS, **nodes))
    net.r1.provision("weak", net.r2, bandwidth=G, bidirectional=True)
    net.settle(6)
    ingress, egress = map(net.elements.get, ends)
    assert ingress.compute(egress, bandwidth=G, setup_priority=2)["metric"] == 40
    assert ingress.provision("firm", egress, bandwidth=G, setup_priority=2)["metric"] == 40
    assert net.r1.statuses("weak") == ["signaling", "up"]


@pytest.mark.parametrize("layer", ["psc-1", "tdm", "lsc"])
def test_a_route_edit_loses_no_probe_and_counts_nothing_twice(layer):
    net = Network(lab("a-b b-c c-e b-d d-c", f"switching={layer}"))
    net.a.provision("t", net.e, switching=layer, bandwidth=9 * G, bidirectional=True)
    fates = stream(net, net.a, "t")
    net.run(0.005)
    state = net.a.provision("t", explicit_route=hops({"node": net.d.id, "loose": True}))
    assert (net.a.names(state), state["lsp-id"]) == (["b", "d", "c", "e"], 2)
    assert fates == [""] * 100
    assert net.a.statuses("t") == ["signaling", "up"]
    assert (len(net.b.lsps()), at_priority(net.b.link("to-c")["unreserved"])) == (1, 10 * G)


def test_a_bandwidth_edit_shares_the_old_booking():
    net = Network(OPTICAL)
    net.r1.provision("t", net.r2, bandwidth=7 * G, bidirectional=True)
    fates = stream(net, net.r1, "t")
    assert net.r1.provision("t", bandwidth=9 * G)["bandwidth"] == 9 * G
    assert (fates, at_priority(net.r1.dynamic_links()[0]["unreserved"])) == ([""] * 100, G)
    assert len(net.messages(MessageType.PATH, "x1")) == 1
    state = net.r1.provision("t", bandwidth=11 * G)
    assert (state["status"], state["bandwidth"], state["error"]["code"]) == ("up", 9 * G, 24)


def test_reoptimize_moves_only_to_a_better_route():
    net = Network(SQUARE)
    net.a.provision("t", net.d, bandwidth=9 * G, bidirectional=True)
    assert net.a.rpc("reoptimize-tunnel", name="t") == {"moving": False}
    net.b.set_link("to-d", metric=100)
    net.settle()
    fates = stream(net, net.a, "t")
    assert net.a.rpc("reoptimize-tunnel", name="t") == {"moving": True}
    net.settle()
    assert (net.a.trace("t"), fates) == (["c", "d"], [""] * 100)


def test_crankback_goes_round_what_a_stale_database_hides():
    net = Network(SQUARE.replace("nodes:", f"{SLOW_FLOODING}\nnodes:"))
    net.run(60)
    net.b.provision("first", net.d, bandwidth=G)
    net.b.provision("unseen", net.d, bandwidth=8 * G)
    net.a.provision("t", net.d, bandwidth=5 * G)
    error = net.messages(MessageType.PATH_ERR, "b")[0].require(rsvp.ErrorSpec)
    assert (error.error, error.interface) == ((1, 2), rsvp.InterfaceIndex(net.b.id, 2))
    assert (net.a.trace("t"), net.a.statuses("t")) == (["c", "d"], ["signaling", "up"])


@pytest.mark.parametrize("bidirectional", [False, True])
def test_set_ups_that_race_for_one_wavelength_all_succeed(bidirectional):
    net = Network(lab("a1-x a2-x a3-x x-y y-b1 y-b2 y-b3", "switching=lsc;channels=3"))
    for n in "123":
        net.elements[f"a{n}"].set_tunnel(
            "t", net.elements[f"b{n}"], switching="lsc", bidirectional=bidirectional
        )
    net.settle()
    assert [net.elements[f"a{n}"].statuses("t") for n in "123"] == [["signaling", "up"]] * 3
    assert net.messages(MessageType.PATH_ERR, "x")[0].get(rsvp.AcceptableLabelSet)
    assert len({each["outgoing"]["label"] for each in net.x.lsps()}) == 3


def test_a_cut_is_seen_at_both_ends_and_the_ingress_is_notified():
    net = Network(lab("a-b b-c c-d a-d:metric=99"))
    for name in "tu":
        net.a.provision(name, net.d)
    rewrite(net, net.c, lambda message: None if message.type is MessageType.PATH_ERR else message)
    net.d.cut("to-c")
    net.settle()
    assert (net.c.link("to-d")["status"], net.d.link("to-c")["status"]) == ("failed", "failed")
    (notify,) = net.messages(MessageType.NOTIFY, "c", "a")
    assert (notify.require(rsvp.ErrorSpec).error, len(notify.all(rsvp.Session))) == ((25, 11), 2)
    assert (net.a.trace("t"), net.a.statuses("t")) == (
        ["d"],
        ["signaling", "up", "signaling", "up"],
    )
    net.c.cut("to-d", failed=False)
    net.settle()
    assert net.d.link("to-c")["status"] == "up"


def test_a_failed_node_is_routed_round_once_its_restart_time_is_over():
    net = Network(SQUARE)
    net.a.provision("t", net.d)
    net.b.kill()
    net.run(70)
    assert net.a.route("t") == ["b", "d"]
    net.run(20)
    assert (net.a.trace("t"), net.a.link("to-b")["status"]) == (["c", "d"], "failed")
    net.b.start()
    net.run(80)
    assert (net.a.link("to-b")["status"], net.b.cross_connects()) == ("up", [])


def test_recovery_starts_at_the_lowest_layer():
    net = Network(METRO)
    state = net.p1.provision("t", net.p2, bidirectional=True)
    net.x1.cut("to-x2")
    net.settle()
    assert net.p1.trace("t") == net.p1.route("t") == ["r1", "x1", "x3", "x2", "r2", "p2"]
    assert (net.p1.tunnel("t")["lsp-id"], net.p1.statuses("t")) == (
        state["lsp-id"],
        ["signaling", "up"],
    )
    assert net.x3.ted(kind="fa")[0]["metric"] == 39


def test_an_adjacency_that_cannot_be_restored_fails_its_users_until_there_is_a_route():
    net = Network(METRO)
    net.p1.provision("t", net.p2)
    net.x2.cut("to-r2")
    net.settle(4)
    assert (net.p1.status("t"), net.r1.dynamic_links()) == ("failed", [])
    assert "no links and adjustment pools carry" in net.p1.tunnel("t")["error"]["text"]
    net.x2.cut("to-r2", failed=False)
    net.settle()
    assert net.p1.trace("t")[-1] == "p2"


def test_a_restored_adjacency_sheds_the_users_that_its_new_route_does_not_suit():
    net = Network(RING)
    net.r1.provision("easy", net.r2)
    net.r1.provision("strict", net.r2, exclude={"srlg": 13})
    net.x1.cut("to-x2")
    net.settle(3)
    assert (net.r1.status("easy"), net.r1.status("strict")) == ("up", "failed")


def test_a_disabled_link_fails_at_both_ends():
    net = Network(SQUARE)
    net.a.provision("t", net.d)
    net.d.set_link("to-b", enabled=False)
    net.settle()
    assert (net.a.trace("t"), net.b.link("to-d")["status"]) == (["c", "d"], "failed")


@pytest.mark.parametrize(("node", "link"), [("a", "to-b"), ("b", "to-d"), ("d", "to-b")])
def test_a_drained_link_sheds_its_lsps_without_loss_and_is_withdrawn(node, link):
    """RFC 5817 section 4."""
    net = Network(SQUARE)
    net.a.provision("t", net.d, bidirectional=True)
    owner, fates = net.elements[node], stream(net, net.a, "t")
    owner.set_link(link, drain=True)
    net.settle(2)
    assert (net.a.trace("t"), fates, net.a.statuses("t")) == (
        ["c", "d"],
        [""] * 100,
        ["signaling", "up"],
    )
    assert [e["status"] for e in owner.events("link-state-change")] == ["draining", "drained"]
    assert len(net.c.ted()) == 6
    owner.set_link(link, drain=False)
    net.settle()
    assert len(net.c.ted()) == 8


def test_an_lsp_with_no_other_route_stays_on_a_draining_link():
    net = Network(LINE)
    net.a.provision("t", net.c)
    net.b.set_link("to-c", drain=True)
    net.settle(20)
    assert net.messages(MessageType.PATH_ERR, "b")[0].require(rsvp.ErrorSpec).error == (25, 7)
    (link,) = net.a.ted(local_node=net.b.id, remote_node=net.c.id)
    assert (link["metric"], at_priority(link["unreserved"], 0)) == (0xFFFFFFFF, 0)
    assert (net.a.trace("t"), net.a.tunnel("t")["error"]["value"]) == (["b", "c"], 7)
    assert net.a.provision("new", net.c)["status"] == "failed"
    net.b.set_link("to-c", drain=False)
    net.settle(40)
    assert "error" not in net.a.tunnel("t")


def test_one_component_of_a_bundle_can_be_drained():
    net = Network(lab("a-b b-c:components=2"))
    net.a.provision("t", net.c, bandwidth=G)
    net.c.set_link("to-b", component={"name": "to-b/1", "drain": True})
    net.settle()
    assert (net.a.probe("t")["hop"][1]["link"], net.a.statuses("t")) == (
        "to-b/2",
        ["signaling", "up"],
    )


@pytest.mark.parametrize("end", ["r1", "r2"])
@pytest.mark.parametrize("kind", ["automatic", "configured", "virtual"])
def test_a_dynamic_link_can_be_drained(kind, end):
    net = Network(METRO)
    if kind == "configured":
        net.r1.provision(
            "fa",
            net.r2,
            switching="lsc",
            bidirectional=True,
            hierarchy={"igp-instance": SAME_INSTANCE},
        )
    elif kind == "virtual":
        net.r1.set_call("c", net.r2, metric=1)
        net.settle()
    net.p1.provision("t", net.p2, bandwidth=G, bidirectional=True)
    (drained,) = net.r1.dynamic_links()
    fates = stream(net, net.p1, "t")
    net.elements[end].rpc("drain-dynamic-link", link=drained["name"])
    net.settle(3)
    assert fates == [""] * 100
    assert net.r1.lsps(name="t")[0]["outgoing"]["link"] != drained["name"]
    assert (
        net.x3.ted(
            local_node=net.elements[end].id,
            local_id=drained["local-id" if end == "r1" else "remote-id"],
        )
        == []
    )


def test_draining_a_fibre_moves_the_adjacency_and_not_its_users():
    net = Network(METRO)
    net.p1.provision("t", net.p2, bidirectional=True)
    fates = stream(net, net.p1, "t")
    net.x1.set_link("to-x2", drain=True)
    net.settle(2)
    assert ("x3" in net.p1.trace("t"), fates, net.p1.tunnel("t")["lsp-id"]) == (True, [""] * 100, 1)
