"""Each bound on what a neighbour can make a node hold (docs/limits.md), on the virtual clock."""

from functools import partial
from itertools import islice, pairwise

import pytest

from gmplsd.northbound import topology
from gmplsd.ospf import quota as ospf_quota
from gmplsd.rsvp import authentication, inbox, outbox, peer, transport
from gmplsd.te import graph
from gmplsd.wire import rsvp
from gmplsd.wire.ospf.lsa import MAX_AGE
from gmplsd.wire.rsvp import MessageType
from gmplsd.wire.rsvp.integrity import sign
from tests.limits import flooder
from tests.network.foreign import Foreign
from tests.network.simulator import Network
from tests.network.test_transport import key, secure
from tests.store.zoo import refused
from tests.support.netconf import find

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


def test_messages_that_wait_during_a_restart_have_as_much_room_as_rsvp_memory(net):
    limit(net.b, rsvp_memory=1)
    net.a.provision("t", net.c)
    net.b.restart()
    flood(net, (flooder.to_b(*map(flooder.path, range(n, n + 300))) for n in (100, 400)))
    assert net.b.drops()["rsvp", "recovery-full"] in range(86, 89)  # 2 KiB each, so 512 fit
    net.run(120)
    assert net.b.get("node", rsvp={"recovering": {}})["rsvp"]["recovering"] is False
    assert net.a.trace("t") == ["b", "c"]


def test_the_quietest_of_129_signing_senders_is_held_to_rising_numbers(net, monkeypatch):
    monkeypatch.setattr(authentication, "_MOST_SENDERS", 1)
    net.a.kill()
    net.c.kill()
    secure(net.b, key(1, "secret"))

    def is_taken(sender, sequence):
        before = net.b.drops().get(("rsvp", "replay"), 0)
        send([sender], sequence)
        return net.b.drops().get(("rsvp", "replay"), 0) == before

    def send(senders, sequence):
        signed = sign(flooder.numbered(sequence), 1, sequence, "sha256", b"secret")
        flood(net, (flooder.to_b(signed, source=flooder.address(each)) for each in senders))

    send(range(128), 10)
    assert [is_taken(0, 10), is_taken(0, 5)] == [False, True]  # it may be overtaken
    send([128], 10)  # 1 is now the quietest
    assert [is_taken(1, 5), is_taken(1, 10), is_taken(1, 11)] == [False, False, True]
    send([129], 10)  # 3 takes the one place of a highest number from 2
    assert is_taken(2, 10)


def test_further_addresses_of_a_neighbour_share_the_message_ids_of_the_first(net, monkeypatch):
    monkeypatch.setattr(peer, "MOST_LANES", 2)
    a, second, third = Foreign(net, net.a, net.b), "10.0.2.1", "10.0.3.1"
    for far in (second, third):
        net.b.set_link(far, remote_node=a.id, local_address=f"{far}0", remote_address=far)

    def is_taken_for_news(address):
        hop = rsvp.RsvpHop(address, 0, (rsvp.InterfaceIndex(a.id, 1),))
        a.path(net.b, rsvp.MessageId(1, 7), hop=hop)
        is_set_up = bool(net.b.lsps())
        a.tear(net.b)
        return is_set_up

    taken = [is_taken_for_news(each) for each in (a.id, second, second, third)]
    assert taken == [True, True, False, False]


def flood_links(net, lsas):
    """No other node hears of them, so none withdraws what is forged in its name."""
    net.taps.append(lambda packet: None if packet.sender == "b" else packet.data)
    flood(net, [flooder.update(lsas)])


def test_distances_are_kept_for_only_so_many_sources(net, monkeypatch):
    """No client can see this cache, so the test asks the topology as a search does."""
    monkeypatch.setattr(graph, "_MOST_DISTANCES", 100)
    line = [flooder.address(2**23 + n) for n in range(30)]
    ends = [*pairwise(line), *pairwise(reversed(line))]
    flood_links(net, (flooder.link_lsa(near, n, far) for n, (near, far) in enumerate(ends)))
    known = net.b.host.agent.node.ted.graph(0).topology
    for at, source in [*enumerate(line)] * 2:
        assert known.distances(source) == {each: abs(n - at) for n, each in enumerate(line)}
        assert sum(map(len, known._distances.values())) <= 100 + len(line)


@pytest.mark.parametrize(("place", "has_edges"), [(2, True), (3, False)])
def test_a_segment_expands_to_only_so_many_edges(net, monkeypatch, place, has_edges):
    """Each of ten routers has an edge to the nine others, so there is room for those of three."""
    monkeypatch.setattr(graph, "MOST_FANNED", 27)
    monkeypatch.setattr(topology, "MOST_FANNED", 27)
    routers, segment = [flooder.address(2**23 + n) for n in range(9)], flooder.address(0)
    routers[-1] = net.c.id
    routers.insert(place, net.a.id)
    flood_links(
        net, (flooder.link_lsa(each, n, segment, is_segment=True) for n, each in enumerate(routers))
    )
    over_the_segment = partial(
        net.b.compute, net.c, explicit_route={"hop": {"index": 1, "node": net.a.id}}
    )
    if has_edges:
        assert over_the_segment()["metric"] == net.b.compute(net.a)["metric"] + 1
    else:
        assert refused(over_the_segment).app_tag == "no-route"
    links = find(net.b.client.get("<networks/>"), "//link-id")
    assert sum(":10.0.0." in each for each in links) == 27
