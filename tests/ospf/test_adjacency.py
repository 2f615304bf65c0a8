"""Hellos, the neighbour state machine and the database exchange (RFC 2328 sections 8 to 10)."""

from dataclasses import replace

import pytest

from gmplsd.model.drops import DropError
from gmplsd.ospf.api import NeighborState as State
from gmplsd.wire.ospf.packet import (
    DatabaseDescription,
    Hello,
    LinkStateAck,
    LinkStateRequest,
    LinkStateUpdate,
)
from tests.ospf.harness import FIRST, Network, Peer, plain_lsa, te_lsa, with_peers
from tests.support import needs, tshark


@pytest.mark.parametrize("numbered", [False, True])
def test_two_routers_are_full_within_a_few_round_trips(numbered):
    network = Network()
    a, b = network.line(2, numbered=numbered)
    network.run(0.01)
    for router in (a, b):
        states = [event.state for event in router.neighbor_events]
        assert states[:3] == [State.INIT, State.EXSTART, State.EXCHANGE]
        assert states[-1] is State.FULL
        assert not router.drops
    assert a.ospf.neighbors()[0].address == ("172.16.1.2" if numbered else b.id)
    assert not a.ospf.synchronized  # MinLSInterval holds back the new router LSA
    network.run(5.1)
    assert a.ospf.synchronized
    assert network.agreed()


def test_a_new_neighbor_is_answered_at_once_and_a_known_one_is_not():
    peer = Peer(Network().add())
    assert [hello.neighbors for hello in peer.heard(Hello)] == [()]
    peer.send(peer.hello(two_way=False))
    assert [hello.neighbors for hello in peer.heard(Hello)] == [(peer.id,)]
    peer.send(peer.hello())
    assert peer.heard(Hello) == []
    assert peer.state is State.EXSTART


def test_an_idle_adjacency_sends_only_hellos():
    network = Network()
    a, _ = network.line(2)
    network.run(10)
    a.sent.clear()
    network.run(1000)
    assert {type(each.body) for each in a.sent} == {Hello}
    assert 100 <= len(a.sent) <= 112


def test_a_silent_neighbor_is_down_after_the_dead_interval():
    network, router, peer = with_peers()
    peer.send(peer.hello())
    network.run(9999)
    assert peer.state is State.FULL
    network.run(1)
    assert router.neighbor_events[-1].state is State.DOWN
    assert router.ospf.neighbors() == []
    assert not router.ospf.synchronized


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"hello_interval": 9}, "hello-interval-mismatch"),
        ({"dead_interval": 9}, "dead-interval-mismatch"),
        ({"options": 0}, "options-mismatch"),
    ],
)
def test_a_hello_that_disagrees_is_dropped(change, reason):
    peer = Peer(Network().add())
    peer.send(replace(peer.hello(), **change))
    assert peer.router.drops == {reason: 1}
    assert peer.state is State.DOWN


def test_packets_for_someone_else_are_dropped():
    router = Network().add()
    peer = Peer(router)
    good = peer.datagram(peer.hello())
    cases = {
        "area-mismatch": peer.datagram(peer.hello(), area="0.0.0.1"),
        "wrong-instance": peer.datagram(peer.hello(), instance_id=3),
        "wrong-destination": replace(good, destination="224.0.0.6"),
        "wrong-protocol": replace(good, protocol=46),
        "own-router-id": router.sent[0].datagram,
        "unknown-neighbor": peer.datagram(LinkStateAck(())),
    }
    for reason, datagram in cases.items():
        with pytest.raises(DropError, match=reason):
            router.ospf.receive(peer.name, datagram)
    with pytest.raises(DropError, match="unknown-interface"):
        router.ospf.receive("other", good)
    assert router.neighbor_events == []


def test_an_update_needs_an_adjacency():
    peer = Peer(Network().add())
    peer.send(peer.hello())
    peer.update(te_lsa(peer.id))
    assert peer.router.drops == {"no-adjacency": 1}
    assert peer.router.ted == {}


def test_instances_with_the_same_id_meet():
    network = Network()
    a, b = network.add(instance_id=7), network.add(instance_id=7)
    network.join(a, b)
    network.run(1)
    assert a.states == [State.FULL]
    assert {each.datagram.payload[14:16] for each in a.sent} == {b"\x07\x00"}  # RFC 6549 section 2


def test_a_second_router_does_not_displace_a_live_neighbor():
    _, router, peer = with_peers()
    first, peer.id = peer.id, "10.1.0.99"
    peer.send(peer.hello())
    assert router.drops == {"second-neighbor": 1}
    peer.id = first
    peer.send(peer.hello(two_way=False))
    peer.id = "10.1.0.99"
    peer.send(peer.hello())
    assert [each.router_id for each in router.ospf.neighbors()] == ["10.1.0.99"]


def test_unequal_mtus_keep_the_adjacency_down_until_they_are_mended():
    network = Network()
    a, b = network.line(2)
    network.run(10)
    b.set_interface(replace(b.interfaces["if1"], mtu=9000))
    network.run(60)
    assert a.drops["mtu-mismatch"]
    assert State.FULL not in b.states
    a.set_interface(replace(a.interfaces["if1"], mtu=9000))
    network.run(11)
    assert a.states == b.states == [State.FULL]


def test_new_costs_timers_and_addresses_keep_the_adjacency():
    network = Network()
    a, b = network.line(2)
    network.run(10)
    events = len(a.neighbor_events)
    change = {"cost": 3, "hello_interval": 100, "dead_interval": 400}
    a.set_interface(replace(a.interfaces["if1"], **change))
    b.set_interface(replace(b.interfaces["if1"], address="172.16.0.2", prefix_length=30, **change))
    network.run(1000)
    assert [(e.state, e.address) for e in a.neighbor_events[events:]] == [
        (State.FULL, "172.16.0.2")
    ]
    assert a.ospf.next_hop(b.id) == ("if1", "172.16.0.2")


@pytest.mark.parametrize("large", [0, 1])
def test_a_large_database_crosses_in_packets_that_fit(large):
    network = Network()
    routers = network.add(), network.add()
    for opaque_id in range(1, 301):
        routers[large].advertise(opaque_id)
    network.run(1)
    network.join(*routers, mtu=576)
    network.run(0.2)
    assert len(routers[1 - large].ted) == 300
    assert routers[0].states == routers[1].states == [State.FULL]
    assert max(len(each.datagram.encode()) for r in routers for each in r.sent) <= 576


def test_the_slave_repeats_its_answer_to_a_duplicate():
    _, _, peer = with_peers()
    peer.send(DatabaseDescription(1500, 0x42, 0x01, 7001))
    assert [(each.sequence, each.flags) for each in peer.heard(DatabaseDescription)] == [(7001, 0)]
    assert peer.state is State.FULL


def test_the_master_repeats_itself_until_it_is_answered():
    network = Network()
    peer = Peer(network.add(), "9.0.0.1")
    peer.send(peer.hello())
    network.run(10)
    first, *repeats = peer.heard(DatabaseDescription)
    assert (first.flags, first.options, first.mtu, first.headers) == (0x07, 0x42, 1500, ())
    assert repeats == [first, first]


@pytest.mark.parametrize(
    "packet",
    [
        DatabaseDescription(1500, 0x42, 0x01, 7002),
        DatabaseDescription(1500, 0x42, 0x00, 7001),
        DatabaseDescription(1500, 0x42, 0x05, 7001),
        DatabaseDescription(1500, 0x02, 0x01, 7001),
        DatabaseDescription(1500, 0x42, 0x01, 7001, (plain_lsa(7, "1.0.0.0", "9.9.9.9").header,)),
    ],
    ids=["sequence", "master-bit", "init-bit", "options", "lsa-type"],
)
def test_a_description_out_of_step_restarts_the_exchange(packet):
    peer = Peer(Network().add())
    peer.send(peer.hello())
    peer.send(DatabaseDescription(1500, 0x42, 0x07, 7000))
    assert peer.state is State.EXCHANGE
    peer.send(packet)
    assert peer.state is State.EXSTART
    assert peer.heard(DatabaseDescription)[-1].flags == 0x07


def test_an_exchange_that_keeps_failing_slows_down():
    network, _, peer = with_peers()
    firsts = []
    for _ in range(10):
        peer.send(DatabaseDescription(1500, 0x42, 0x01, 1))
        peer.send(DatabaseDescription(1500, 0x42, 0x07, 7000))
        firsts += [each for each in peer.heard(DatabaseDescription) if each.init]
    assert len(firsts) == 1
    peer.send(DatabaseDescription(1500, 0x42, 0x01, 1))
    network.run(5)
    assert [each.init for each in peer.heard(DatabaseDescription)] == [True]


@pytest.mark.parametrize("victim", [0, 1])
def test_a_restarted_exchange_waits_for_no_timer(victim):
    network = Network()
    routers = network.line(2)
    network.run(10)
    old = next(e for e in routers[1 - victim].sent if isinstance(e.body, DatabaseDescription))
    routers[victim].receive("if1", old.datagram)
    assert routers[victim].states == [State.EXSTART]
    network.run(0.02)
    assert routers[0].states == routers[1].states == [State.FULL]


def test_requests_are_repeated_until_they_are_answered():
    network = Network()
    peer = Peer(network.add())
    one, two = te_lsa(peer.id, 1), te_lsa(peer.id, 2)
    peer.exchange([one.header, two.header])
    peer.update(one)
    network.run(5)
    asked = [each.keys for each in peer.heard(LinkStateRequest)]
    assert asked == [(one.header.key, two.header.key), (two.header.key,)]
    peer.update(two)
    assert peer.state is State.FULL


def test_a_request_for_what_we_never_had_restarts_the_exchange():
    _, router, peer = with_peers()
    peer.send(LinkStateRequest((te_lsa("9.9.9.9").header.key,)))
    assert router.drops == {"bad-request": 1}
    assert peer.state is State.EXSTART


def test_an_answer_older_than_its_description_restarts_the_exchange():
    _, router, first = with_peers()
    first.update(te_lsa("9.9.9.9"))
    peer = Peer(router, "10.1.0.2")
    peer.exchange([te_lsa("9.9.9.9", sequence=FIRST + 1).header])
    peer.update(te_lsa("9.9.9.9"))
    assert router.drops == {"bad-request": 1}
    assert peer.state is State.EXSTART


def test_stopping_with_a_flush_removes_us_from_the_network_at_once():
    network = Network()
    a, b, c = network.line(3)
    a.advertise(1)
    network.run(10)
    assert c.metric(a.id) == 1
    a.ospf.stop(flush=True)
    network.run(0.01)
    assert b.states == [State.INIT, State.FULL]
    assert c.ted == {}
    assert not [key for key in c.lsas if key[2] == a.id]


@pytest.mark.parametrize("moment", [0, 0.0025, 0.0045, 0.5, 20])
def test_a_stopped_instance_leaves_no_timer(moment):
    network = Network()
    routers = network.line(3)
    network.run(moment)
    for router in routers:
        router.advertise(1)
        router.ospf.stop(flush=False)
        router.advertise(2)
        router.sent.clear()
    network.run(0.01)
    assert network.timers.next_deadline() is None
    assert not any(router.sent for router in routers)


@needs.tshark
def test_tshark_reads_a_whole_conversation():
    network = Network()
    a, b = network.add(), network.add()
    network.join(a, b, numbered=True, cost=7)
    network.join(a, b, cost=9)
    network.run(6)
    datagrams = [each.datagram for each in a.sent]
    assert tshark.complaints(datagrams) == []
    link = [f"ospf.lsa.router.{name}" for name in ("linktype", "linkid", "linkdata", "metric0")]
    packets = tshark.fields(datagrams, "ospf.msg", "ip.ttl", "ip.dst", "ospf.advrouter", *link)
    assert {each["ospf.msg"][0] for each in packets} == {"1", "2", "3", "4", "5"}
    assert {(*each["ip.ttl"], *each["ip.dst"]) for each in packets} == {("1", "224.0.0.5")}
    last = [each for each in packets if each[link[0]] and each["ospf.advrouter"] == [a.id]][-1]
    assert list(zip(*(last[name] for name in link), strict=True)) == [
        ("1", b.id, "172.16.1.1", "7"),
        ("3", "172.16.1.0", "255.255.255.252", "7"),
        ("1", b.id, "0.0.0.2", "9"),
        ("3", a.id, "255.255.255.255", "0"),
    ]


def test_lsas_of_one_moment_share_packets():
    network, router, peer = with_peers()
    for opaque_id in range(1, 41):
        router.advertise(opaque_id)
    network.run()
    # Each LSA has 60 bytes, and 1500 less 48 of headers takes 24 of them.
    assert [len(update.lsas) for update in peer.heard(LinkStateUpdate)] == [24, 16]
