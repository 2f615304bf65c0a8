"""Flooding and ageing (RFC 2328 sections 13 and 14, RFC 5250 section 3)."""

import pytest

from gmplsd.ospf.api import NeighborState as State
from gmplsd.wire.ospf.lsa import Lsa
from gmplsd.wire.ospf.packet import LinkStateRequest
from gmplsd.wire.ospf.te import te_key
from tests.ospf.harness import FIRST, Network, Peer, plain_lsa, te_lsa, with_peers

FAR = "9.9.9.9"


@pytest.mark.parametrize("kind", [1, 2, 3, 4, 5, 10, 11])
def test_an_lsa_is_stored_acknowledged_and_passed_on_as_it_came(kind):
    _, router, left, right = with_peers(2)
    lsa = plain_lsa(kind, FAR, FAR, bytes(range(1, 17)))
    left.update(lsa)
    assert left.acks() == [lsa.header]
    (passed,) = right.lsas()
    assert passed.encode() == b"\0\1" + lsa.encode()[2:]
    assert (kind, FAR, FAR) in router.lsas


def test_a_link_local_lsa_stays_on_its_interface():
    _, router, left, right = with_peers(2)
    ours, theirs = (plain_lsa(9, "4.0.0.0", FAR, sequence=FIRST + n) for n in (5, 0))
    left.update(ours)
    assert right.lsas() == []
    right.update(theirs)
    assert right.acks() == [theirs.header]
    left.send(LinkStateRequest((ours.header.key,)))
    assert [lsa.header.sequence for lsa in left.lsas()] == [FIRST + 5]
    assert 9 not in {header.key.type for header in Peer(router, "10.1.0.3").exchange()}
    router.ospf.remove_interface(left.name)
    assert [lsa.sequence for lsa in router.ospf.database() if lsa.type == 9] == [FIRST]


def test_opaque_lsas_go_only_to_neighbors_that_set_the_o_bit():
    network, router, capable = with_peers()
    plain = Peer(router, "10.1.0.2")
    assert {header.key.type for header in plain.exchange(options=0x02)} == {1}
    router.advertise(1)
    capable.update(te_lsa(FAR), plain_lsa(11, "4.0.0.0", FAR), plain_lsa(5, "8.0.0.0", FAR))
    network.run(20)
    router.ospf.stop(flush=True)
    assert {lsa.header.key.type for lsa in plain.lsas()} == {1, 5}
    assert 10 in {lsa.header.key.type for lsa in capable.lsas()}


def test_a_bad_lsa_does_not_cost_the_others_in_its_packet():
    _, router, peer = with_peers()
    good, damaged = te_lsa(FAR, 1), te_lsa(FAR, 2)
    damaged = damaged._replace(body=damaged.body[:-1] + b"\x07")
    peer.update(damaged, plain_lsa(7, "8.0.0.0", FAR), good)
    assert router.drops == {"bad-lsa-checksum": 1, "unknown-lsa-type": 1}
    assert peer.acks() == [good.header]
    assert list(router.ted) == [(FAR, 1)]


def test_a_malformed_te_lsa_is_flooded_but_has_no_links():
    network, router, left, right = with_peers(2)
    left.update(te_lsa(FAR))
    network.run(2)
    left.update(Lsa.build(te_key(FAR, 1), b"\0\2\0\x40abcd", FIRST + 1))
    assert right.lsas()[-1].body == b"\0\2\0\x40abcd"
    assert router.te_events[-1] == (FAR, 1, ())
    assert router.drops == {"malformed-te-lsa": 1}


def test_an_lsa_is_retransmitted_until_that_instance_is_acknowledged():
    network, router, left, right = with_peers(2)
    lsa = te_lsa(FAR, sequence=FIRST + 1)
    left.update(lsa)
    right.acknowledge(te_lsa(FAR))
    network.run(10)
    assert [each.header.age for each in right.lsas()] == [1, 6, 11]
    assert not router.ospf.synchronized
    right.acknowledge(lsa)
    network.run(10)
    assert right.lsas() == left.lsas() == []
    assert router.ospf.synchronized


def test_a_duplicate_is_an_implied_acknowledgment_or_gets_a_direct_one():
    _, router, left, right = with_peers(2)
    lsa = te_lsa(FAR)
    left.update(lsa)
    right.update(lsa)
    assert right.acks() == []
    assert router.ospf.synchronized
    right.update(lsa)
    assert right.acks() == [lsa.header]


@pytest.mark.parametrize(
    ("older", "newer"),
    [
        (te_lsa(FAR), te_lsa(FAR, sequence=FIRST + 1)),
        (te_lsa(FAR, sequence=0xFFFFFFFF), te_lsa(FAR, sequence=0)),
        sorted((te_lsa(FAR, metric=1), te_lsa(FAR, metric=2)), key=lambda lsa: lsa.header.checksum),
        (te_lsa(FAR, age=1000), te_lsa(FAR, age=10)),
    ],
    ids=["sequence", "signed", "checksum", "age"],
)
def test_the_more_recent_instance_wins_and_is_sent_back(older, newer):
    network, _, peer = with_peers()
    peer.update(older)
    network.run(2)
    peer.update(newer)
    assert peer.acks() == [older.header, newer.header]
    peer.update(older)
    peer.update(older)  # within MinLSArrival of our answer
    assert peer.lsas() == [newer.aged(newer.header.age + 1)]


def test_instances_within_min_ls_arrival_wait_and_the_last_is_taken():
    network, router, peer = with_peers()
    lsas = [te_lsa(FAR, metric=n, sequence=FIRST + n) for n in range(4)]
    for index in (0, 1, 3, 2):
        peer.update(lsas[index])
        network.run(0.2)
    assert (router.metric(FAR), peer.acks()) == (0, [lsas[0].header])
    network.run(0.21)
    assert (router.metric(FAR), peer.acks()) == (3, [lsas[3].header])


def test_all_who_sent_an_instance_that_waited_are_acknowledged_and_do_not_get_it_back():
    network, router, left, right, other = with_peers(3)
    first, second = (te_lsa(FAR, metric=n, sequence=FIRST + n) for n in range(2))
    left.update(first)
    right.acknowledge(*right.lsas())
    other.acknowledge(*other.lsas())
    assert left.acks() == [first.header]
    left.update(second)
    right.update(second)
    network.run(1.01)
    assert router.metric(FAR) == 1
    assert (left.acks(), right.acks()) == ([second.header], [second.header])
    assert [len(each.lsas()) for each in (left, right, other)] == [0, 0, 1]


def test_an_instance_that_the_neighbor_discarded_comes_again_after_min_ls_arrival():
    network, router, peer = with_peers(min_ls_interval=0.05, min_ls_arrival=0)
    router.advertise(1, metric=1)
    network.run(0.1)
    peer.acknowledge(*peer.lsas())
    router.advertise(1, metric=2)
    network.run(0.99)
    assert len(peer.lsas()) == 1
    network.run(0.2)
    assert [lsa.header.sequence for lsa in peer.lsas()] == [FIRST + 1]


def test_an_lsa_that_is_not_refreshed_is_flushed_at_max_age():
    network, router, peer = with_peers()
    lsa = te_lsa(FAR, age=3000)
    peer.update(lsa)
    network.run(599.5)
    assert router.lsas[lsa.header.key].age == 3599
    assert router.metric(FAR) == 1
    network.run(0.5)
    assert router.metric(FAR) is None
    assert peer.lsas() == [lsa.aged(3600)]
    assert lsa.header.key in router.lsas
    peer.acknowledge(lsa.aged(3600))
    assert lsa.header.key not in router.lsas


def test_the_do_not_age_bit_is_not_read_as_max_age():
    _, router, peer = with_peers()
    lsa = te_lsa(FAR, age=0x8005)
    peer.update(lsa)
    assert router.lsas[lsa.header.key].age == 5


def test_a_flush_of_an_unknown_lsa_is_only_acknowledged():
    _, router, left, right = with_peers(2)
    lsa = te_lsa(FAR, age=3600)
    left.update(lsa)
    assert left.acks() == [lsa.header]
    assert right.lsas() == []
    assert lsa.header.key not in router.lsas


def test_a_flushed_lsa_stays_while_a_neighbor_is_loading():
    _, router, full = with_peers()
    loading = Peer(router, "10.1.0.2")
    other, flushed = te_lsa(FAR, 2), te_lsa(FAR, age=3600)
    loading.exchange([other.header])
    full.update(flushed)
    loading.acknowledge(flushed)
    assert flushed.header.key in router.lsas
    loading.update(other)
    assert loading.state is State.FULL
    assert flushed.header.key not in router.lsas


def test_a_new_neighbor_is_sent_flushed_lsas_instead_of_their_descriptions():
    network, router, _ = with_peers()
    router.advertise(1)
    network.run(2)
    router.withdraw(1)
    network.run()
    peer = Peer(router, "10.1.0.2")
    key = te_key(router.id, 1)
    assert key not in {header.key for header in peer.exchange()}
    assert [lsa.header.age for lsa in peer.lsas() if lsa.header.key == key] == [3600]


def test_the_lsas_of_a_dead_router_age_out_everywhere():
    network = Network()
    a, b, c = network.line(3, hello_interval=100, dead_interval=400)
    a.advertise(1)
    network.run(10)
    a.ospf.stop(flush=False)
    network.run(3500)
    assert c.metric(a.id) == 1
    assert not c.ospf.reachable(a.id)
    network.run(100)
    assert c.ted == {}
    assert {key[2] for key in (*b.lsas, *c.lsas)} == {b.id, c.id}
