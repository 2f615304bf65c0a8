"""Links, Hellos, message IDs and restarts, with routers as neighbours."""

import pytest

from tests.routers import codec as c
from tests.routers.test_roles import ACROSS, only

TWO_LINKS = "r1-a r1-a a-r2"


def sessions(element):
    neighbors = element.get("node", rsvp={})["rsvp"]["neighbor"]
    return {each["address"]: each["state"] for each in neighbors}


def on_both_links(net):
    return [net.r1.head(net.r2, [f"10.0.{n}.2", "10.0.3.2"], tunnel=n) for n in (1, 2)]


def test_each_link_has_its_own_hellos(build):
    net = build(TWO_LINKS)
    net.r1.instances = {"to-a": 11, "to-a-2": 22}
    lsps = on_both_links(net)
    net.run(60)
    assert [sessions(net.a)[each] for each in ("10.0.1.1", "10.0.2.1")] == ["up", "up"]
    assert [(each.errors, net.path_of(net.r1, each)) for each in lsps] == [([], ["a", "r2"])] * 2
    hellos = [(p.name, m.body(c.INSTANCES)[4:]) for p, m in net.r1.heard[-8:] if m.type == c.HELLO]
    assert set(hellos) == {("to-a", (11).to_bytes(4)), ("to-a-2", (22).to_bytes(4))}


def test_a_new_instance_ends_the_lsps_of_its_link_alone(build):
    net = build(TWO_LINKS)
    net.r1.instances = {"to-a": 11, "to-a-2": 22}
    kept, lost = on_both_links(net)
    net.run(10)
    del net.r1.lsps[lost.key]
    net.r1.instances["to-a-2"] = 23
    net.run(6)
    assert (list(net.r2.lsps), kept.errors) == ([kept.key], [])


def test_a_restart_is_acted_on_once(build):
    net = build(TWO_LINKS)
    net.r1.instances = {"to-a": 11, "to-a-2": 11}
    on_both_links(net)
    net.run(10)
    net.r1.lsps.clear()
    net.r1.instances = {"to-a": 12}
    net.run(6)
    assert net.r2.lsps == {}
    lsps = on_both_links(net)
    net.r1.instances["to-a-2"] = 12
    net.run(20)
    assert [(each.errors, each.is_up) for each in lsps] == [([], True)] * 2


def test_a_tunnel_leaves_a_router_whose_hellos_stop(build):
    net = build("a-r1 r1-r3 a-r2:metric=20 r2-r3:metric=20")
    net.r1.instances = {"to-a": 11}
    net.a.provision("t", net.r3)
    net.run(10)
    net.r1.is_silent = True
    net.run(25)
    assert net.path_from(net.a) == ["r2", "r3"]
    net.r1.is_silent = False
    net.run(10)
    assert net.a.link("to-r1")["status"] == "up"


def test_message_ids_go_by_sending_address(build):
    net = build(TWO_LINKS)
    net.r1.reduces = True  # it counts from 1 on each link, in one epoch
    assert [net.path_of(net.r1, each) for each in on_both_links(net)] == [["a", "r2"]] * 2
    acks = [
        (port.name, each.body(c.MESSAGE_ACK)[4:])
        for port, each in net.r1.heard
        if each.type == c.ACK
    ]
    assert acks == [("to-a", (1).to_bytes(4)), ("to-a-2", (1).to_bytes(4))]


def test_many_lsps_reach_a_router_that_takes_bundles(build):
    net = build("a-r1")
    net.r1.reduces = True
    net.a.provision("first", net.r1)
    tunnels = [{"name": f"t{n}", "destination": net.r1.id} for n in range(5)]
    net.a.edit(tunnels={"tunnel": tunnels})
    net.settle()
    assert len(net.r1.lsps) == 6
    net.a.edit(tunnels={"op": "delete"})
    net.settle()
    assert net.r1.lsps == {}


@pytest.mark.parametrize("kind", "-~+")
@pytest.mark.parametrize("restarts", [None, "a", "b"])
def test_an_lsp_keeps_to_one_of_parallel_links_between_agents(build, kind, restarts):
    net = build(f"r1-a a{kind}b:metric=20 a{kind}b b-r2")
    lsp = net.r1.head(
        net.r2, ["10.0.1.2", *([net.b.id] if kind == "+" else ["10.0.3.2"]), "10.0.4.2"]
    )
    before = net.a.cross_connects(), net.b.cross_connects()
    assert (before[0][0]["out-link"], before[1][0]["in-link"]) == ("to-b-2", "to-a-2")
    if restarts:
        net.elements[restarts].restart()
        net.run(200)
    assert (net.a.cross_connects(), net.b.cross_connects()) == before
    assert (lsp.is_up, lsp.errors, net.r2.take(c.PATH_TEAR)) == (True, [], [])


@pytest.mark.parametrize("habit", ["plain", "hellos", "reduces"])
@pytest.mark.parametrize("role", ["transit", "egress"])
def test_a_routers_lsp_outlives_our_restart(build, role, habit):
    net = build("r1-a a-r2")
    for router in (net.r1, net.r2):
        router.instances = {"to-a": 11} if habit == "hellos" else {}
        router.reduces = habit == "reduces"
    lsp = net.r1.head(*((net.r2, ACROSS) if role == "transit" else (net.a, ACROSS[:1])))
    label, before = lsp.out_label, net.a.cross_connects()
    net.a.kill()
    net.run(3)
    net.a.start()
    for _ in range(40):
        net.run(5)
        assert net.a.cross_connects() == before
    assert (lsp.out_label, lsp.errors, net.r2.take(c.PATH_TEAR)) == (label, [], [])
    assert [each["status"] for each in net.a.lsps()] == ["up"]
    net.r1.tear(lsp)
    net.settle()
    assert (net.r2.lsps, net.a.cross_connects()) == ({}, [])


def test_both_lsps_of_a_make_before_break_outlive_our_restart(build):
    net = build("r1-a a-r2")
    lsps = [net.r1.head(net.r2, ACROSS, lsp=n) for n in (1, 2)]
    net.a.restart()
    net.run(200)
    assert [(each.errors, net.path_of(net.r1, each)) for each in lsps] == [([], ["a", "r2"])] * 2


def test_an_lsp_that_no_router_refreshes_is_cleared_after_90_seconds(build):
    net = build("r1-a")
    net.r1.head(net.a, ACROSS[:1])
    net.r1.lsps.clear()
    net.a.restart()
    net.run(88)
    assert len(net.a.cross_connects()) == 1
    net.run(4)
    assert net.a.cross_connects() == []


@pytest.mark.parametrize("has_hellos", [False, True])
def test_a_tunnel_across_routers_is_set_up_anew_after_our_restart(build, has_hellos):
    """A router that is silent may be restarting too, so the kept entry forwards meanwhile."""
    net = build("a-r1 r1-r2")
    net.r1.instances = {"to-a": 11} if has_hellos else {}
    net.a.provision("t", net.r2)
    old = only(net.r1)
    net.a.restart()
    for _ in range(2 if has_hellos else 14):  # restart-time and recovery-time make 75 s
        net.run(5)
        assert net.path_from(net.a) == ["r1", "r2"]
    net.run(6)
    assert (net.a.status("t"), net.path_from(net.a)) == ("up", ["r1", "r2"])
    net.run(200)
    assert old not in net.r1.lsps.values()
    assert net.r1.complaints == ["state has timed out"]
    net.r1.complaints.clear()


@pytest.mark.parametrize("by", ["router ID", "TE address"])
def test_a_router_is_signalled_at_its_te_address(build, by):
    net = build("a-r1 r1-r2", addresses={"r1": "198.51.100.1", "r2": "198.51.100.2"})
    to = net.r2 if by == "TE address" else net.elements["r2"]
    assert net.a.provision("t", to)["status"] == "up"
    assert only(net.r2).path.destination == "198.51.100.2"
    assert net.a.route("t") == net.path_from(net.a) == ["r1", "r2"]
    assert net.a.provision("t", bandwidth=10**6)["bandwidth"] == 10**6
    assert net.a.statuses("t") == ["signaling", "up"]


@pytest.mark.parametrize("hops", [ACROSS, ACROSS[:1], ["10.0.1.2", "198.51.100.2"]])
def test_an_lsp_between_te_addresses_is_carried(build, hops):
    net = build("r1-a a-r2", addresses={"r1": "198.51.100.1", "r2": "198.51.100.2"})
    assert net.path_of(net.r1, net.r1.head(net.r2, hops)) == ["a", "r2"]


def test_a_new_lsp_takes_no_label_that_another_had_before_our_restart(build):
    """freeRtr gives all its tunnels one Tunnel ID, and tells them apart by the extended one."""
    net = build("r1-a a-r2")
    old = net.r1.head(net.r2, ACROSS, extended="0.0.0.1")
    label = old.out_label
    net.a.restart()
    net.run(1)
    new = net.r1.head(net.a, ACROSS[:1], lsp=2, extended="0.0.0.2")
    net.run(100)
    assert (old.out_label, net.path_of(net.r1, old)) == (label, ["a", "r2"])
    assert net.path_of(net.r1, new) == ["a"]


def test_an_lsp_that_was_rerouted_during_our_restart_follows_its_new_route(build):
    net = build("r1-a a-r2 r2-r4 a-r3 r3-r4")
    net.r1.head(net.r4, [*ACROSS, "10.0.3.2"], lsp=1)
    net.a.restart()
    net.r1.lsps.clear()
    new = net.r1.head(net.r4, ["10.0.1.2", "10.0.4.2", "10.0.5.2"], lsp=2)
    net.run(100)
    assert net.path_of(net.r1, new) == ["a", "r3", "r4"]


def test_hellos_for_a_node_go_to_its_te_address(build):
    net = build("a-r1", addresses={"r1": "198.51.100.1"})
    net.packets.clear()
    net.run(10)
    sent = {e.datagram.destination for e in net.packets if e.sender == "a" and e.messages}
    assert sent == {"10.0.1.2", "198.51.100.1"}


def test_an_agent_gives_back_a_tunnel_that_goes_on_to_a_router(build):
    net = build("a-b b-r1", addresses={"r1": "198.51.100.1"})
    before = net.a.provision("t", net.elements["r1"])
    net.run(10)
    net.a.restart()
    net.run(30)
    assert (net.a.status("t"), net.a.tunnel("t")["lsp-id"]) == ("up", before["lsp-id"])
    assert (net.path_from(net.a), net.r1.take(c.PATH_TEAR)) == (["b", "r1"], [])
