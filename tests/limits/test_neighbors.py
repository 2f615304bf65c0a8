"""Each bound on what a neighbour can make a node hold (docs/limits.md), on the virtual clock."""

from itertools import islice

import pytest

from gmplsd.ospf import quota as ospf_quota
from gmplsd.rsvp import inbox, outbox, transport
from gmplsd.wire import rsvp
from gmplsd.wire.ospf.lsa import MAX_AGE
from gmplsd.wire.rsvp import MessageType
from tests.limits import flooder
from tests.network.foreign import Foreign
from tests.network.simulator import Network

SYSTEM_ERROR = 23  # RFC 2205 appendix B
CHAIN = flooder.LAB.replace("}}\n", "}, c: }\n").replace("]}]", "]}, {ends: [b, c]}]")


@pytest.fixture
def net():
    return Network(CHAIN)


def limit(node, **mebibytes):
    node.edit(node={"limits": mebibytes})


def usage(node, protocol):
    found = node.get("node", limits={"usage": {"protocol": protocol}})
    return found["limits"]["usage"][0]


def flood(net, datagrams):
    for each in datagrams:
        net.inject("a", "b", each)
        net.run(0.001)


def test_at_the_limit_a_new_lsp_is_refused_and_the_others_stay_until_there_is_room(net, caplog):
    a, empty = Foreign(net, net.a, net.b), usage(net.b, "rsvp")["used"]
    limit(net.b, rsvp_memory=1)
    room = (1024 - empty) // 4  # the manual gives 4 KiB for an LSP
    flood(net, [flooder.to_b(*map(flooder.path, range(room)))])
    assert not a.take(MessageType.PATH_ERR)

    a.path(net.b, tunnel=1000)
    net.run(10)
    assert a.error().error[0] == SYSTEM_ERROR
    assert usage(net.b, "rsvp") == {"protocol": "rsvp", "used": 1024, "refused": 1}
    assert "/node/limits/rsvp-memory is 1 MiB, and it is used up" in caplog.text
    flood(net, [flooder.to_b(flooder.path(0))])  # a refresh
    assert usage(net.b, "rsvp")["refused"] == 1
    assert net.b.provision("own", net.c)["status"] == "up"

    net.b.delete_tunnel("own")
    flood(net, (flooder.to_b(flooder.path(n, kind=MessageType.PATH_TEAR)) for n in range(room)))
    net.settle(5)
    assert usage(net.b, "rsvp")["used"] == empty
    a.path(net.b, tunnel=1000)
    assert len(net.b.lsps()) == 1


def test_a_long_path_counts_for_more_also_when_it_replaces_a_short_one(net):
    a, empty = Foreign(net, net.a, net.b), usage(net.b, "rsvp")["used"]
    limit(net.b, rsvp_memory=1)
    flood(net, (flooder.to_b(flooder.path(n)) for n in range(20)))
    flood(net, (flooder.to_b(flooder.path(n, flooder.long_route(n, 1000))) for n in range(20)))
    # 8,000 bytes cost about 330 KiB, so two fit beside the twenty LSPs.
    assert len(a.take(MessageType.PATH_ERR)) == 18
    assert len(net.b.lsps()) == 20
    flood(net, (flooder.to_b(flooder.path(n, kind=MessageType.PATH_TEAR)) for n in range(20)))
    assert usage(net.b, "rsvp")["used"] == empty


def test_a_full_node_refuses_a_call_and_a_tunnel_and_takes_them_once_the_limit_is_raised():
    net = Network(CHAIN)
    limit(net.b, rsvp_memory=1)
    net.b.edit(node={"policy": {"calls": {"peer": f"{net.c.id}/32"}}})
    net.a.edit(tunnels={"tunnel": [{"name": n, "destination": net.b.id} for n in range(256)]})
    net.settle()
    net.c.set_call("call", net.b)
    assert net.c.provision("late", net.b)["status"] != "up"
    assert net.c.call("call")["status"] != "up"
    limit(net.b, rsvp_memory=2)
    net.run(120)
    assert (net.c.status("late"), net.c.call("call")["status"]) == ("up", "up")


def test_at_the_limit_new_lsas_are_dropped_and_the_adjacencies_and_routes_stay(net):
    limit(net.b, ospf_memory=1)
    net.taps.append(lambda packet: None if packet.receiver == "a" else packet.data)
    lsas = [flooder.te_lsa(n) for n in range(1000)]
    flood(net, [flooder.update(lsas)])
    full = usage(net.b, "ospf")
    assert 1021 < full["used"] <= 1024
    assert 650 < full["refused"] < 700  # each costs 3 KiB
    assert net.c.provision("t", net.b)["status"] == "up"

    flood(net, [flooder.update(each.aged(MAX_AGE) for each in lsas)])
    net.taps.clear()
    net.run(20)
    assert usage(net.b, "ospf")["used"] < 100


def test_a_database_description_with_no_end_starts_over(net, monkeypatch):
    monkeypatch.setattr(ospf_quota, "MOST_LISTED", 10_000)
    net.a.kill()
    flood(net, [flooder.ospf_hello(), flooder.description(0)])
    flood(net, islice(flooder.endless_description(3000), 9))
    assert net.b.drops()["ospf", "lists-full"] == 1
    assert net.c.provision("t", net.b)["status"] == "up"


def test_a_neighbour_that_acknowledges_nothing_fills_only_its_own_queue(net, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_QUEUED", 10 * 60_000)
    assert net.b.provision("t", net.c)["status"] == "up"
    net.a.kill()
    flood(net, [flooder.to_b(flooder.refused_path(60_000))] * 25)
    assert net.b.drops()["rsvp", "queue-full"] == 15
    net.b.delete_tunnel("t")
    net.settle()
    assert not net.c.lsps()


def test_forged_senders_do_not_displace_a_neighbour(net, monkeypatch):
    monkeypatch.setattr(transport, "MOST_SESSIONS", 10)
    flood(net, (flooder.hello(flooder.address(n)) for n in range(30)))
    assert net.b.drops()["rsvp", "too-many-neighbors"] == 22  # a and c have two of the ten
    assert net.a.provision("t", net.c)["status"] == "up"


def test_old_message_ids_are_forgotten_early_and_recent_ones_are_kept(net, monkeypatch):
    monkeypatch.setattr(inbox, "MOST_IDS", 100)
    a = Foreign(net, net.a, net.b)

    def is_taken_for_news(number):
        a.path(net.b, rsvp.MessageId(1, number), tunnel=number)
        is_set_up = bool(net.b.lsps())
        a.tear(net.b, tunnel=number)
        return is_set_up

    assert [is_taken_for_news(1), is_taken_for_news(1)] == [True, False]
    flood(net, [flooder.to_b(*map(flooder.numbered, range(2, 500)))])
    assert is_taken_for_news(1)
