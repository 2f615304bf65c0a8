"""A router's own LSAs (RFC 2328 sections 12.1.6, 12.4 and 13.4)."""

from dataclasses import replace

import pytest

from gmplsd.wire.ospf.te import TeLsa, te_key
from gmplsd.wire.ospf.tlv import decode_tlvs
from tests.ospf.harness import FIRST, Network, plain_lsa, te_link, te_lsa, with_peers

LAST = 0x7FFFFFFF


def test_each_te_lsa_has_one_top_level_tlv():
    network, router, peer = with_peers()
    router.advertise(5)
    network.run()
    router.ospf.stop(flush=True)
    opaque = {lsa.header.key.link_state_id: lsa.body for lsa in peer.lsas()}
    assert opaque["1.0.0.0"] == bytes((0, 1, 0, 4, 10, 0, 0, 1))
    assert [tlv.type for tlv in decode_tlvs(opaque["1.0.0.5"])] == [2]


def test_changes_are_damped_and_the_latest_goes_out():
    network = Network()
    a, b = network.line(2)
    network.run(10)
    b.te_events.clear()
    for metric in (1, 2, 3, 4):
        a.advertise(1, metric)
        network.run(1)
    network.run(0.99)
    assert b.metric(a.id) == 1
    network.run(0.02)
    assert [links[0].metric for _, _, links in b.te_events] == [1, 4]
    assert a.metric(a.id) == 4


def test_unchanged_bytes_make_no_new_instance():
    network, router, _ = with_peers()
    for metric in (1, 1, 2, 1):
        router.advertise(1, metric)
        network.run(1)
    network.run(60)
    assert router.lsas[te_key(router.id, 1)].sequence == FIRST


def test_refreshes_keep_an_lsa_alive_and_tell_the_host_nothing():
    network = Network()
    a, b = network.line(2, hello_interval=100, dead_interval=400)
    a.advertise(1)
    network.run(10)
    told = len(a.te_events), len(b.te_events), b.route_events
    for _ in range(80):
        network.run(100)
        assert max(lsa.age for lsa in b.ospf.database()) <= 1801
    assert b.lsas[te_key(a.id, 1)].sequence == FIRST + 4
    assert (len(a.te_events), len(b.te_events), b.route_events) == told


def test_a_withdrawn_link_leaves_every_database_and_can_return():
    network = Network()
    routers = a, _, c = network.line(3)
    a.advertise(1)
    network.run(10)
    a.withdraw(1)
    network.run(0.01)
    assert a.te_events[-1] == c.te_events[-1] == (a.id, 1, ())
    assert not any(te_key(a.id, 1) in router.lsas for router in routers)
    a.advertise(1)
    network.run(0.01)
    assert c.lsas[te_key(a.id, 1)].sequence == FIRST + 1


def test_a_link_withdrawn_while_a_change_waits_stays_withdrawn():
    network = Network()
    a, b = network.line(2)
    a.advertise(1, 1)
    network.run(1)
    a.advertise(1, 2)
    a.withdraw(1)
    network.run(4000)
    assert a.ted == b.ted == {}


@pytest.mark.parametrize("flush", [False, True])
def test_after_a_restart_old_lsas_are_superseded_or_flushed(flush):
    network = Network()
    a, _, c = network.line(3)
    for metric in (1, 2, 3):
        a.advertise(1, metric)
        a.advertise(2, metric)
        network.run(10)
    a.advertised = {1: te_link(a.id, metric=9)}
    a.restart(flush)
    network.run(5.1)
    assert a.ted == c.ted == {(a.id, 1): (te_link(a.id, metric=9),)}
    assert te_key(a.id, 2) not in c.lsas
    assert network.agreed()
    if not flush:
        assert c.lsas[te_key(a.id, 1)].sequence == FIRST + 3
    assert (a.id, 2) not in {event[:2] for event in a.te_events}


def test_an_old_lsa_with_the_right_content_is_still_superseded():
    network, router, peer = with_peers()
    router.advertise(1)
    network.run(10)
    peer.update(te_lsa(router.id, sequence=FIRST + 40))
    newest = peer.lsas()[-1]
    assert newest.header.sequence == FIRST + 41
    assert TeLsa.decode(newest.body, router.id).links[0].link == te_link(router.id)


def test_lsas_that_only_a_former_self_had_are_flushed():
    _, router, peer = with_peers()
    old = [
        plain_lsa(2, router.id, "9.9.9.9"),
        plain_lsa(5, "8.0.0.0", router.id),
        plain_lsa(9, "3.0.0.0", router.id),
    ]
    peer.update(*old)
    assert peer.lsas() == [lsa.aged(3600) for lsa in old]


def test_the_sequence_number_wraps_only_after_the_flush_is_acknowledged():
    network, router, peer = with_peers()
    router.advertise(1, 1)
    network.run(10)
    peer.update(te_lsa(router.id, metric=7, sequence=LAST - 1))
    assert peer.lsas()[-1].header.sequence == LAST
    network.run(10)
    peer.lsas()
    router.advertise(1, 2)
    network.run(20)
    flushes = peer.lsas()
    assert {(lsa.header.sequence, lsa.header.age) for lsa in flushes} == {(LAST, 3600)}
    peer.acknowledge(flushes[0])
    assert [lsa.header.sequence for lsa in peer.lsas()] == [FIRST]
    assert router.metric(router.id) == 2


@pytest.mark.parametrize("opaque_id", [0, -1, 2**24])
def test_an_opaque_id_out_of_range_is_refused(opaque_id):
    with pytest.raises(ValueError, match="1 to 16777215"):
        Network().add().advertise(opaque_id)


def test_a_link_too_large_for_an_lsa_is_refused():
    router = Network().add()
    with pytest.raises(ValueError, match="fit"):
        router.ospf.advertise(1, replace(te_link(router.id), srlgs=tuple(range(16_300))))
