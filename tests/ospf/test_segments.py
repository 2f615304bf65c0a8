"""Whole agents on broadcast segments, over NETCONF: TE links, tunnels, state and alarms."""

import pytest

from gmplsd.cli.remote.tables import SUBJECTS
from gmplsd.client.messages import plain
from gmplsd.client.names import Names
from tests.network.conftest import no_errors_logged
from tests.network.element import G, at_priority, top
from tests.ospf.lan import Lans, link
from tests.support.netconf import RpcError, find

__all__ = ["no_errors_logged"]


@pytest.fixture
def net():
    """n1, n2 and n3 share segment 1. n3, n4 and n5 share segment 2."""
    net = Lans()
    net.agent(1, {1: [2, 3]})
    net.agent(2, {1: [1, 3]})
    net.agent(3, {1: [1, 2], 2: [4, 5]})
    net.agent(4, {2: [3, 5]})
    net.agent(5, {2: [3, 4]})
    net.run(70)
    return net


def addresses(route):
    return [hop["interface-address"] for hop in route["hop"]]


def interface(node):
    return node.get("node", ospf={"interface": {}})["ospf"]["interface"][0]


def alarms(node):
    listed = node.get("alarms", alarm_list={})["alarm-list"].get("alarm", [])
    return [
        (e["alarm-type-id"].split(":")[1], e["alarm-text"]) for e in listed if not e["is-cleared"]
    ]


def set_ospf(node, channel="lan1", **leaves):
    node.edit(node={"control-channels": {"channel": {"name": channel, "ospf": leaves}}})


def table(node):
    data = plain(node.client.get(top("node", {})))
    rows = SUBJECTS["neighbors"].rows(node.name, data, Names({}))
    return sorted(" ".join(filter(None, row[1:])) for row in rows if row[0] == "ospf")


def test_the_state_shows_the_election_and_every_neighbour(net):
    state = interface(net.n1)
    assert (state["network-type"], state["state"]) == ("broadcast", "dr-other")
    assert state["designated-router"] == {"router-id": "192.0.2.3", "address": "10.0.1.3"}
    assert state["backup-designated-router"] == {"router-id": "192.0.2.2", "address": "10.0.1.2"}
    (only,) = net.n1.get("node", ospf={"neighbor": {}})["ospf"]["neighbor"]
    assert (only["router-id"], only["state"]) == ("192.0.2.3", "full")
    assert table(net.n1) == ["192.0.2.2 full lan1 backup", "192.0.2.3 full lan1 dr"]


def test_the_links_of_an_interface_are_one_multi_access_link(net):
    """RFC 3630 sections 2.5.2 and 2.5.4."""

    def advertised():
        (seen,) = net.n5.ted(local_node=net.n1.id)
        return (
            seen["multi-access"],
            seen["remote-node"],
            seen["local-address"],
            "remote-address" in seen,
        )

    assert advertised() == (True, "10.0.1.3", ["10.0.1.1"], False)
    assert net.n1.link("to-n2")["advertised"] is net.n1.link("to-n3")["advertised"] is True
    set_ospf(net.n3, priority=0)
    net.n1.set_link("to-n2", enabled=False)
    net.run(30)
    assert advertised() == (True, "10.0.1.2", ["10.0.1.1"], False)
    net.n1.set_link("to-n3", enabled=False)
    net.run(10)
    assert net.n5.ted(local_node=net.n1.id) == []


@pytest.mark.parametrize("far", [4, 5])
@pytest.mark.parametrize("bidirectional", [True, False])
def test_a_tunnel_crosses_two_segments(net, far, bidirectional):
    before = net.resources()
    state = net.n1.provision("t", f"192.0.2.{far}", bandwidth=G, bidirectional=bidirectional)
    assert state["status"] == "up"
    assert addresses(state) == ["10.0.1.3", f"10.0.2.{far}"]
    assert [each["out-link"] for each in net.n3.cross_connects() if each["in-link"] == "to-n1"] == [
        f"to-n{far}"
    ]
    net.n1.delete_tunnel("t")
    net.run(10)
    assert net.resources() == before


def test_an_explicit_route_names_a_neighbour_by_its_address(net):
    hops = [{"index": 1, "node": "10.0.2.4"}, {"index": 2, "node": "10.0.2.5"}]
    route = [{"index": 0, "node": "10.0.1.3"}, *hops]
    state = net.n1.provision("t", net.n5, explicit_route={"hop": route})
    assert (state["status"], addresses(state)) == ("up", ["10.0.1.3", "10.0.2.4", "10.0.2.5"])


def test_a_tunnel_survives_the_restart_of_the_node_between_its_segments(net):
    assert net.n1.provision("t", net.n5, bandwidth=G)["status"] == "up"
    entries = net.n3.cross_connects()
    net.n3.restart()
    net.run(120)
    assert (net.n3.cross_connects(), net.n1.statuses("t")[-2:]) == (entries, ["signaling", "up"])
    assert net.n1.statuses("t").count("up") == 1


def test_two_routes_from_one_interface_are_not_disjoint(net):
    with pytest.raises(RpcError, match="disjoint"):
        net.n1.compute(net.n3, disjoint="link")


def test_the_links_of_an_interface_share_its_bandwidth_and_its_labels(net):
    assert net.n1.provision("big", net.n2, bandwidth=6 * G)["status"] == "up"
    net.run(6)
    assert at_priority(net.n1.link("to-n3")["unreserved"]) == 4 * G
    assert at_priority(net.n5.ted(local_node=net.n1.id)[0]["unreserved"]) == 4 * G
    assert net.n1.provision("more", net.n3, bandwidth=6 * G)["status"] == "failed"
    net.n1.set_tunnel("more", setup_priority=0, hold_priority=0)
    net.run(5)
    assert (net.n1.status("more"), net.n1.status("big")) == ("up", "failed")
    assert net.n2.provision("other", net.n3)["status"] == "up"
    one, other = (net.n3.link(each)["component"][0]["label"] for each in ("to-n1", "to-n2"))
    assert (one, len(one)) == (other, 2)


def test_a_remote_segment_follows_its_bookings(net):
    assert addresses(net.n1.compute(net.n5, bandwidth=6 * G)) == ["10.0.1.3", "10.0.2.5"]
    assert net.n3.provision("t", net.n4, bandwidth=6 * G)["status"] == "up"
    net.run(6)
    with pytest.raises(RpcError, match="4G"):
        net.n1.compute(net.n5, bandwidth=6 * G)


@pytest.mark.parametrize(
    ("leaves", "cause"),
    [
        ({"bandwidth": G}, "needs the same bandwidth"),
        ({"metric": 3}, "needs the same metric"),
        ({"remote-address": "10.0.1.2"}, "same end 10.0.1.2"),
        ({"iscd": {"id": 1, "switching": "lsc"}}, "Only packet links"),
    ],
)
def test_links_that_cannot_share_an_address_are_refused(leaves, cause):
    node = Lans().agent(1, {1: [2]})
    with pytest.raises(RpcError, match=cause):
        node.edit(links={"link": link(1, 1, 9) | leaves})


def test_the_topology_has_a_link_between_each_pair_and_no_other_node(net):
    networks = net.n1.client.get('<networks xmlns="urn:ietf:params:xml:ns:yang:ietf-network"/>')
    assert len(find(networks, "networks/network/node")) == 5
    ends = (find(networks, f"networks/network/link/{e}") for e in ("*/source-node", "*/dest-node"))
    pairs = sorted(near[-1] + far[-1] for near, far in zip(*ends, strict=True))
    assert pairs == sorted(a + b for on in ("123", "345") for a in on for b in on if a != b)


@pytest.mark.parametrize("remote_node", ["192.0.2.7", "7.7.7.7"])
def test_a_router_goes_by_its_router_id_and_by_its_te_address(remote_node):
    net = Lans()
    far, near = net.agent(1, {1: [2]}), net.agent(2, {1: [1], 2: [7]})
    near.set_link("to-n7", remote_node=remote_node)
    router = net.router(7, 2, "7.7.7.7")
    net.run(70)
    assert far.get("ted", router={})["router"] == [{"router-id": "7.7.7.7", "address": "192.0.2.7"}]
    for address in ("192.0.2.7", "7.7.7.7"):
        assert addresses(near.compute(address)) == ["10.0.2.7"]
        route = {"hop": [{"index": 1, "node": near.id}, {"index": 2, "node": address}]}
        found = far.compute(address, explicit_route=route)
        assert [hop["node"] for hop in found["hop"]] == [near.id, "7.7.7.7"]
        assert near.host.agent.node.routing.next_hop(address) == ("lan2", "10.0.2.7")
    assert near.host.agent.node.ted.address_of("7.7.7.7") == "192.0.2.7"
    assert any(each.protocol == 46 for each in router.received)


def test_a_router_that_advertises_no_link_is_reached_at_its_te_address():
    net = Lans()
    near, router = net.agent(1, {1: [7]}), net.router(7, 1, "7.7.7.7")
    router.ospf.advertise = lambda *_: None
    net.run(70)
    assert addresses(near.compute("192.0.2.7")) == ["10.0.1.7"]


def test_each_neighbour_on_a_segment_gets_the_channels_rsvp_key(net):
    secret = {"key-id": 1, "crypto-algorithm": "hmac-sha-256", "key-string": {"keystring": "s"}}
    for node in (net.n1, net.n2):  # n3 has no key
        channel = {"name": "lan1", "rsvp-key-chain": "k"}
        chain = {"key-chain": {"name": "k", "key": secret}}
        node.edit(key_chains=chain, node={"control-channels": {"channel": channel}})
    net.run(10)
    assert net.n1.provision("signed", net.n2)["status"] == "up"
    assert net.n3.provision("plain", net.n1)["status"] != "up"


def test_a_mismatch_is_an_alarm_until_it_is_mended():
    net = Lans()
    one, two = net.agent(1, {1: []}), net.agent(2, {1: []}, **{"hello-interval": 5})
    net.run(30)
    text = "The hello interval of 192.0.2.2 at 10.0.1.2 is 5 s, and ours is 10 s."
    assert alarms(one) == [("neighbor-mismatch", text)]
    assert table(one) == ["192.0.2.2 down lan1 hello-interval 5 s, ours 10 s"]
    set_ospf(two, hello_interval=10)
    net.run(11)
    assert (alarms(one), alarms(two), table(one)) == ([], [], ["192.0.2.2 full lan1"])
    severities = [each["perceived-severity"] for each in one.events("alarm-notification")]
    assert severities[-1:] == ["cleared"]


@pytest.mark.parametrize(
    "edit",
    [
        {"control-channels": {"channel": {"name": "lan1", "enabled": False}}},
        {"ospf": {"instance": {"id": 0, "area": "0.0.0.7"}}},
    ],
)
def test_the_alarm_goes_with_the_channel_or_the_instance(edit):
    net = Lans()
    one, two = net.agent(1, {1: []}), net.agent(2, {1: []})
    two.edit(node={"ospf": {"instance": {"id": 0, "area": "0.0.0.7"}}})
    net.run(15)
    text = "The area of 192.0.2.2 at 10.0.1.2 is 0.0.0.7, and ours is 0.0.0.0."
    assert alarms(one) == [("neighbor-mismatch", text)]
    one.edit(node=edit)
    assert alarms(one) == []


def test_one_of_several_adjacencies_is_no_loss(net):
    off = {"control-channels": {"channel": {"name": "lan1", "enabled": False}}}
    net.n2.edit(node=off)
    net.run(45)
    assert "adjacency-loss" not in dict(alarms(net.n1))
    net.n3.edit(node=off)
    net.run(45)
    assert dict(alarms(net.n1))["adjacency-loss"] == "The adjacency with 192.0.2.3 is lost."


def test_a_udp_channel_has_no_network_type():
    node = Lans().agent(1, {})
    channel = {"name": "c", "udp": {"remote-address": "127.0.0.1", "remote-port": 9}}
    with pytest.raises(RpcError, match="network-type"):
        node.edit(
            node={
                "control-channels": {"channel": channel | {"ospf": {"network-type": "broadcast"}}}
            }
        )
