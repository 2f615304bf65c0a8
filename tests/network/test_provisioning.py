"""A packet tunnel across an optical core, from the edit to the fabrics."""

import pytest

from gmplsd.wire.rsvp import MessageType
from tests.network.element import G, at_priority
from tests.network.labs import LINE, METRO, OPTICAL, lab, router
from tests.network.simulator import Network
from tests.support.netconf import RpcError

POOL = "psc-1-over-lsc"


def test_a_tunnel_needs_only_a_name_and_a_destination():
    net = Network(LINE)
    state = net.a.provision("t", net.c)
    assert (state["status"], state["metric"], state["path-mtu"]) == ("up", 20, 9000)
    assert net.a.route("t") == net.a.trace("t") == ["b", "c"]
    assert net.a.statuses("t") == ["signaling", "up"]
    assert [each.lsps()[0]["role"] for each in net] == ["ingress", "transit", "egress"]


def test_a_packet_tunnel_is_nested_in_a_new_lambda():
    net = Network(OPTICAL)
    state = net.r1.provision("t", net.r2, bandwidth=4 * G)
    assert [(hop["switching"], hop["layer"]) for hop in state["hop"]] == [
        ("lsc", ["psc-1", "lsc"])
    ] * 3
    assert net.r1.route("t") == ["x1", "x2", "r2"]
    probe = net.r1.probe("t")
    assert probe["delivered"]
    assert [each["switching"] for each in probe["hop"][0]["label"]] == ["lsc", "psc-1"]
    assert [each["switching"] for each in net.x1.lsps()] == ["lsc"]
    assert (net.r1.pools(), net.r2.pools()) == ({POOL: 10 * G}, {POOL: 90 * G})
    # RFC 4206 section 3.1.5: one less than the route, so that it attracts LSPs.
    (link,) = net.x2.ted(kind="fa", local_node=net.r1.id)
    assert (link["metric"], link["remote-node"]) == (29, net.r2.id)
    assert at_priority(link["unreserved"]) == 6 * G
    assert net.r1.events("adjustment-change")[-1]["available"][7]["bandwidth"] == 10 * G
    assert {each["operation"] for each in net.r1.events("cross-connect-change")} == {"added"}
    assert [each["status"] for each in net.r1.events("link-state-change")] == ["pending", "up"]


def test_the_pool_closes_the_way_until_a_tunnel_is_deleted():
    net = Network(OPTICAL)
    for name in "abc":
        net.r1.set_tunnel(name, net.r2, bandwidth=8 * G)
    net.settle()
    assert [net.r1.status(name) for name in "abc"] == ["up", "up", "failed"]
    error = net.r1.tunnel("c")["error"]
    assert (error["code"], error["value"], error["node"]) == (24, 5, net.r1.id)
    assert f"adjustment pool {POOL}" in error["text"]
    net.r1.delete_tunnel("a")
    net.settle()
    assert net.r1.trace("c") == ["x1", "x2", "r2"]
    assert "error" not in net.r1.tunnel("c")


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize(("ingress", "egress"), [("r1", "r2"), ("p1", "p2")])
def test_two_small_tunnels_share_one_lambda(ingress, egress, at_once):
    net = Network(METRO)
    head = net.elements[ingress]
    for name in "ab":
        head.set_tunnel(name, net.elements[egress], bandwidth=4 * G)
        net.settle(0 if at_once else 2)
    net.settle()
    assert head.trace("a") == head.trace("b") == head.route("a")
    assert len(net.x1.lsps()) == 1
    assert [each["lsp-count"] for each in net.r1.dynamic_links()] == [2]


def test_the_route_is_whole_from_the_moment_that_the_tunnel_is_up():
    net = Network(METRO)
    net.p1.set_tunnel("t", net.p2)
    while net.p1.status("t") != "up":
        net.run(0.001)
    assert net.p1.route("t") == ["r1", "x1", "x2", "r2", "p2"]


def test_a_transit_edge_sets_up_another_lambda_when_the_first_is_full():
    net = Network(METRO)
    for name in "abc":
        net.p1.set_tunnel(name, net.p2, bandwidth=6 * G)
    net.settle()
    assert all(net.p1.trace(name) == ["r1", "x1", "x2", "r2", "p2"] for name in "abc")
    assert net.r1.pools() == net.r2.pools() == {POOL: 10 * G}


def test_deleting_every_tunnel_leaves_each_node_as_it_began():
    net = Network(METRO)
    before, ted = net.resources(), net.x3.ted()
    net.p1.set_tunnel("a", net.p2, bandwidth=8 * G, bidirectional=True)
    net.p2.set_tunnel("b", net.r1, bandwidth=7 * G)
    net.r1.set_tunnel("c", net.r2, switching="lsc")
    net.settle()
    assert net.p1.trace("a", round_trip=True)[-1] == "p1"
    assert net.p2.status("b") == net.r1.status("c") == "up"
    assert net.resources() != before
    for node, name in ((net.p1, "a"), (net.p2, "b"), (net.r1, "c")):
        node.delete_tunnel(name)
    net.settle()
    assert net.resources() == before
    assert net.x3.ted() == ted
    assert net.p1.statuses("a") == ["signaling", "up", "down"]


def test_an_automatic_adjacency_goes_with_its_last_user():
    net = Network(OPTICAL)
    net.r1.provision("there", net.r2, bandwidth=G)
    net.r2.provision("back", net.r1, bandwidth=G)
    net.r1.delete_tunnel("there")
    net.settle()
    assert len(net.x1.lsps()) == 1
    assert net.r2.trace("back") == ["x2", "x1", "r1"]
    net.r2.set_tunnel("back", enabled=False)
    net.settle()
    assert net.x1.lsps() == net.r1.dynamic_links() == net.x1.ted(kind="fa") == []
    assert net.r2.status("back") == "down"


def test_the_far_pool_counts_too():
    net = Network(lab("r1-x1 x1-r2", "switching=lsc;channels=8", r1=router(), r2=router("10G")))
    net.r1.provision("a", net.r2, bandwidth=8 * G)
    error = net.r1.provision("b", net.r2, bandwidth=8 * G)["error"]
    assert f"pool at {net.r2.id} has 0 left" in error["text"]


def test_a_probe_is_forwarded_by_the_tables_alone():
    net = Network(OPTICAL)
    net.r1.provision("t", net.r2)
    (fabric,) = net.x2.host.agent.node.switchboard.fabrics.values()
    fabric.driver.disconnect(next(e for e in fabric.driver.entries() if e.input.link == "to-x1"))
    probe = net.r1.probe("t")
    assert net.r1.status("t") == "up"
    assert not probe["delivered"]
    assert probe["reason"] == "lost at x2: there is no cross-connect for 193.1 THz on to-x1"
    assert [hop["name"] for hop in probe["hop"]] == ["x1", "x2"]


def test_a_request_that_exactly_fills_a_link_is_admitted():
    net = Network(lab("a-b b-c", "bandwidth=9953280001"))
    assert net.a.provision("t", net.c, bandwidth=9953280001)["status"] == "up"
    assert net.a.provision("more", net.c, bandwidth=10**6)["status"] == "failed"


def test_state_is_refreshed_and_expires_when_it_is_not():
    quiet = "config: {gmpls-node:node: {rsvp: {hello-interval: 0, refresh-interval: 10}}}"
    net = Network(lab("a-b b-c", top=quiet))
    net.a.provision("t", net.c)
    net.run(600)
    assert net.a.statuses("t") == ["signaling", "up"]
    net.sever("a", "b")
    net.run(35)  # RFC 2205 section 3.7: 52.5 s from the last refresh, which was under 15 s ago
    assert len(net.c.lsps()) == 1
    net.run(20)
    assert net.b.lsps() == net.c.lsps() == net.c.cross_connects() == []
    assert net.messages(MessageType.PATH_TEAR, "b", "c")
    assert net.a.status("t") == "failed"


def test_a_restarted_network_brings_its_tunnels_back_up():
    net = Network(METRO)
    net.p1.provision("t", net.p2, bandwidth=G)
    for each in net:
        each.kill()
        each.host.tables.clear()
    for each in net:
        each.start()
    net.settle(3)
    assert net.p1.trace("t") == ["r1", "x1", "x2", "r2", "p2"]


def test_a_new_router_id_restarts_the_control_plane():
    net = Network(LINE)
    net.a.provision("t", net.c)
    net.a.edit(node={"router-id": "192.0.2.99"})
    net.b.set_link("to-a", remote_node="192.0.2.99")
    net.run(15)
    assert net.a.trace("t") == ["b", "c"]
    assert [each["source"] for each in net.c.lsps()] == ["192.0.2.99"]
    assert len(net.a.cross_connects()) == 1


def test_a_name_stays_text():
    net, name = Network(LINE), "<b>'é\"&]]>" + "ü" * 200
    assert net.a.provision(name, net.c)["status"] == "up"
    assert name.startswith(net.c.lsps()[0]["name"])
    assert net.a.trace(name) == ["b", "c"]


def test_an_rpc_about_nothing_names_what_is_missing():
    net = Network(LINE)
    with pytest.raises(RpcError, match="no enabled tunnel 'nope'"):
        net.a.probe("nope")
    with pytest.raises(RpcError, match="no link 'nope'"):
        net.a.cut("nope")
    assert "is this node" in net.a.provision("self", net.a)["error"]["text"]
    assert "no TE link leads to 10.9.9.9" in net.a.provision("far", "10.9.9.9")["error"]["text"]
