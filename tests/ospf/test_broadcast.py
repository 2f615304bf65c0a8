"""Broadcast segments: RFC 2328 sections 9.4, 10.4, 12.4, 13.3, 13.5 and 16.1, and RFC 6987."""

from random import Random

import pytest

from gmplsd.model.settings import NetworkType
from gmplsd.ospf.api import InterfaceState as Role
from gmplsd.ospf.api import NeighborState as State
from gmplsd.wire.ospf.packet import Hello, LinkStateAck, LinkStateUpdate
from gmplsd.wire.ospf.topology import NetworkLsa, RouterLsa
from tests.ospf.harness import Network
from tests.support import needs, tshark

ALL, ELECTED = "224.0.0.5", "224.0.0.6"


def segment(*priorities, **settings):
    network = Network()
    routers = [network.attach(priority=each, **settings) for each in priorities]
    network.run(70)
    return network, *routers


def roles(routers):
    return [each.lan.state for each in routers]


def last_sent(router, kind):
    """The newest of its own LSAs of that type, from the wire."""
    updates = (each.body for each in router.sent if isinstance(each.body, LinkStateUpdate))
    lsas = [
        lsa for each in updates for lsa in each.lsas if lsa.header.key[::2] == (kind, router.id)
    ]
    return max(lsas, key=lambda lsa: lsa.header.sequence).body


def links_of(router):
    links = RouterLsa.decode(last_sent(router, 1)).links
    return [(each.type, each.link_id, each.link_data, each.metric) for each in links]


def networks(router):
    return [key[1:] for key in router.lsas if key[0] == 2]


@pytest.mark.parametrize(
    ("priorities", "expected"),
    [
        ((1, 1, 1), [Role.DR_OTHER, Role.BACKUP, Role.DR]),  # the router ID breaks the tie
        ((3, 2, 1), [Role.DR, Role.BACKUP, Role.DR_OTHER]),
        ((1, 0, 0), [Role.DR, Role.DR_OTHER, Role.DR_OTHER]),
        ((0, 0, 0), [Role.DR_OTHER] * 3),
    ],
)
def test_the_election_goes_by_priority_and_then_by_router_id(priorities, expected):
    _, *routers = segment(*priorities)
    assert roles(routers) == expected
    assert len({(each.lan.designated, each.lan.backup) for each in routers}) == 1
    for router in routers:  # step 4
        hellos = (each.body for each in router.sent if isinstance(each.body, Hello))
        assert (router.address,) * 2 not in {(e.designated_router, e.backup_router) for e in hellos}


def test_no_one_is_elected_before_the_dead_interval_is_over():
    network = Network()
    routers = network.attach(), network.attach()
    network.run(39.9)
    assert (roles(routers), routers[0].states) == ([Role.WAITING] * 2, [State.TWO_WAY])
    network.run(6)
    assert (roles(routers), routers[0].states) == ([Role.BACKUP, Role.DR], [State.FULL])


@pytest.mark.parametrize("network_type", [NetworkType.BROADCAST, NetworkType.AUTO])
def test_a_newcomer_does_not_wait_and_unseats_no_one(network_type):
    network, *routers = segment(1, 1, 1)
    late = network.attach(network_type, priority=255)
    network.run(12)
    assert roles([*routers, late]) == [Role.DR_OTHER, Role.BACKUP, Role.DR, Role.DR_OTHER]
    states = {each.router_id: each.state for each in late.ospf.neighbors()}
    assert [states[each.id] for each in routers] == [State.TWO_WAY, State.FULL, State.FULL]
    hellos = [each.body for each in late.sent if isinstance(each.body, Hello)]
    assert late.address not in {each.designated_router for each in hellos}


def test_the_lsas_describe_a_transit_network():
    _, a, b, backup, dr = segment(1, 1, 1, 1, cost=7)
    assert links_of(a) == [(2, dr.address, a.address, 7), (3, a.id, "255.255.255.255", 0)]
    assert networks(a) == [(dr.address, dr.id)]
    network = NetworkLsa.decode(last_sent(dr, 2))
    assert (network.mask, set(network.routers)) == ("255.255.255.0", {a.id, b.id, backup.id, dr.id})
    assert all(each.ospf.synchronized for each in (a, b, backup, dr))


def test_a_segment_with_one_router_is_a_stub_network():
    network, alone = segment(1)
    other = network.add()
    network.join(alone, other)
    network.run(10)
    assert (3, "172.20.0.0", "255.255.255.0", 10) in links_of(alone)
    assert (alone.lan.state, networks(other)) == (Role.DR, [])


def test_the_backup_takes_over_and_routes_across_the_segment_last():
    network, a, b, backup, dr = segment(1, 1, 1, 1)
    beyond = network.add()
    network.join(b, beyond)
    network.run(10)
    network.unplug(dr)
    for _ in range(600):
        network.run(0.1)
        assert a.ospf.next_hop(beyond.id) == ("lan", b.address)
    assert roles([a, b, backup]) == [Role.DR_OTHER, Role.BACKUP, Role.DR]
    assert beyond.ospf.reachable(a.id)
    assert not beyond.ospf.reachable(dr.id)


def test_a_designated_router_that_resigns_flushes_its_network_lsa():
    network, a, b, backup, dr = segment(1, 1, 1, 1)
    dr.change(priority=0)
    network.run(30)
    assert roles([a, b, backup, dr]) == [Role.DR_OTHER, Role.BACKUP, Role.DR, Role.DR_OTHER]
    assert networks(a) == [(backup.address, backup.id)]
    assert sorted(dr.states) == [State.TWO_WAY, State.FULL, State.FULL]


def test_a_designated_router_that_restarts_flushes_what_it_left():
    network, a, backup, dr = segment(1, 1, 1)
    dr.restart()
    network.run(40)
    assert networks(a) == networks(dr) == [(backup.address, backup.id)]


@pytest.mark.parametrize(
    ("origin", "expected"),
    [
        (0, {(0, "update", ELECTED), (3, "update", ALL), (2, "ack", ALL), (1, "ack", ELECTED)}),
        (2, {(2, "update", ALL), (3, "ack", ALL), (0, "ack", ELECTED), (1, "ack", ELECTED)}),
        (3, {(3, "update", ALL), (2, "ack", ALL), (0, "ack", ELECTED), (1, "ack", ELECTED)}),
    ],
)
def test_a_flood_takes_the_packets_of_section_13_3_and_table_19(origin, expected):
    """2 is the backup and 3 the designated router. Nothing is retransmitted."""
    network, *routers = segment(1, 1, 1, 1)
    for each in routers:
        each.sent.clear()
        each.drops.clear()
    routers[origin].advertise(1)
    network.run(20)
    kinds = {LinkStateUpdate: "update", LinkStateAck: "ack"}
    sent = [
        (number, kinds[type(each.body)], each.datagram.destination)
        for number, router in enumerate(routers)
        for each in router.sent
        if type(each.body) in kinds
    ]
    assert sorted(sent) == sorted(expected)
    assert all(each.metric(routers[origin].id) == 1 and not each.drops for each in routers)


def test_a_retransmission_goes_to_the_neighbour_alone():
    network, a, _, dr = segment(1, 1, 1)
    del network.lan[a.address]
    dr.advertise(1)
    network.run(1)
    network.lan[a.address] = a
    dr.sent.clear()
    network.run(10)
    updates = [e.datagram.destination for e in dr.sent if isinstance(e.body, LinkStateUpdate)]
    assert (updates, a.metric(dr.id)) == ([a.address], 1)


def test_the_next_hop_is_the_router_itself_and_not_the_designated_router():
    network, a, b, _, _ = segment(1, 1, 1, 1)
    left, right = network.add(), network.add()
    link = network.join(left, a)
    network.join(b, right, numbered=True)
    network.run(20)
    assert a.ospf.next_hop(right.id) == a.ospf.next_hop("172.16.2.2") == ("lan", b.address)
    assert left.ospf.next_hop(right.id) == left.ospf.next_hop("172.20.0.77") == (link, a.id)


def test_a_stub_router_is_the_last_resort_and_keeps_its_own_routes():
    network = Network()
    one, two, stub = network.add(), network.add(), network.add()
    direct = network.join(one, two, numbered=True, cost=60_000)
    west, east = (network.join(each, stub, numbered=True, cost=1) for each in (one, two))
    for name in (west, east):
        stub.change(name, stub_router=True)
    network.run(20)
    assert [metric for kind, *_, metric in links_of(stub) if kind == 1] == [0xFFFE] * 2
    assert one.ospf.next_hop(two.id)[0] == one.ospf.next_hop("172.16.3.1")[0] == direct
    assert (one.ospf.next_hop(stub.id)[0], stub.ospf.next_hop(two.id)[0]) == (west, east)
    network.cut.add(direct)
    network.run(50)
    assert one.ospf.next_hop(two.id)[0] == west


@pytest.mark.parametrize("seed", range(12))
def test_a_segment_settles_after_loss_restarts_and_new_priorities(seed):
    rng, network = Random(seed), Network(seed)
    types = NetworkType.AUTO, NetworkType.BROADCAST
    routers = [network.attach(rng.choice(types)) for _ in range(rng.randint(2, 5))]
    network.loss = network.duplication = network.jitter = 0.2
    for step in range(25):
        router, action = rng.choice(routers), rng.randrange(4)
        if action == 0:
            router.restart()
        elif action == 1 and router is not routers[0]:
            router.change(priority=rng.randrange(3))
        else:
            router.advertise(rng.randint(1, 3), step)
        network.run(rng.uniform(0, 20))
    network.loss = 0
    network.run(150)
    assert network.agreed()
    is_pair = roles(routers) == [Role.POINT_TO_POINT] * 2
    assert is_pair or roles(routers).count(Role.DR) == len(networks(routers[0])) == 1
    for router in routers:
        assert router.ospf.synchronized
        assert not router.lan.mismatches
        others = [each for each in routers if each is not router]
        assert [router.ospf.next_hop(e.id) for e in others] == [("lan", e.address) for e in others]


@needs.tshark
def test_tshark_reads_the_election_and_the_network_lsa():
    _, backup, dr = segment(1, 5)
    sent = [each.datagram for each in dr.sent]
    names = ("router_priority", "designated_router", "backup_designated_router")
    *_, hello = tshark.fields(sent, *(f"ospf.hello.{e}" for e in names), where="ospf.msg == 1")
    assert list(hello.values()) == [["5"], [dr.address], [backup.address]]
    *_, lsa = tshark.fields(sent, "ospf.lsa.network.attchrtr", where="ospf.lsa.network.attchrtr")
    assert sorted(*lsa.values()) == [backup.id, dr.id]
