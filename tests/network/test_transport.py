"""Reliable delivery and refresh reduction (RFC 2961), and authentication (RFC 2747, RFC 5709)."""

import hmac
from collections import Counter
from dataclasses import replace

import pytest

from gmplsd.wire import rsvp
from gmplsd.wire.ip import PROTOCOL_OSPF, PROTOCOL_RSVP
from gmplsd.wire.rsvp import MessageType
from tests.network.foreign import Foreign, rewrite
from tests.network.labs import LINE
from tests.network.simulator import Network
from tests.support.netconf import RpcError


def many(net, count):
    net.a.edit(tunnels={"tunnel": [{"name": n, "destination": net.c.id} for n in range(count)]})
    net.settle()


def kinds(net, *between):
    return Counter(each.type for each in net.messages(None, *between))


def test_a_lost_message_is_sent_again_at_doubling_intervals():
    net, times = Network(LINE), []

    def lose_three(message):
        if message.type is MessageType.PATH:
            times.append(net.now)
        return None if message.type is MessageType.PATH and len(times) <= 3 else message

    rewrite(net, net.b, lose_three)
    net.a.set_tunnel("t", net.c)
    net.run(10)
    assert [round(each - times[0], 2) for each in times] == [0, 0.5, 1.5, 3.5]
    assert net.a.status("t") == "up"


def test_messages_are_bundled_and_refreshed_in_summary():
    net = Network(LINE)
    many(net, 100)
    datagrams = [
        p.data for p in net.packets if p.sender == "b" and p.receiver == "c" and p.messages
    ]
    assert (len(datagrams) < 30, max(map(len, datagrams)) < 1400) == (True, True)
    net.packets.clear()
    net.run(400)
    assert set(kinds(net)) == {MessageType.HELLO, MessageType.SREFRESH, MessageType.ACK}
    assert len(net.messages(MessageType.SREFRESH, "a")[0].require(rsvp.MessageIdList).ids) == 100
    assert len(net.c.lsps()) == 100


def test_a_neighbour_may_stop_offering_refresh_reduction():
    net = Network(LINE)
    many(net, 3)
    net.b.edit(node={"rsvp": {"refresh-reduction": False}})
    net.run(10)
    net.packets.clear()
    net.run(400)
    assert set(kinds(net, "a")) == {MessageType.HELLO, MessageType.PATH}
    assert not any(each.get(rsvp.MessageId) for each in net.messages())
    assert net.a.statuses(0) == ["signaling", "up"]


def test_a_neighbour_that_rejects_message_ids_is_sent_none():
    """Section 4.8."""
    net = Network(LINE)
    peer = Foreign(net, net.c, net.b)
    net.a.set_tunnel("t", net.c)
    net.run(0.1)
    (first,) = peer.take(MessageType.PATH)
    peer.refuse(first, (13, 23 << 8 | 1))
    again = peer.take(MessageType.PATH)[-1]
    assert (bool(first.get(rsvp.MessageId)), again.get(rsvp.MessageId)) == (True, None)
    peer.resv(again, 99)
    assert net.a.statuses("t") == ["signaling", "up"]


def test_unknown_state_in_a_summary_is_nacked_and_a_nack_is_answered():
    net = Network(LINE)
    peer = Foreign(net, net.a, net.b)
    peer.send(MessageType.PATH, rsvp.MessageId(5, 10, 1), *peer.path_objects(net.b), flags=1)
    identifier = peer.take(MessageType.RESV)[0].require(rsvp.MessageId)
    peer.send(MessageType.SREFRESH, rsvp.MessageIdList(5, (10, 11)), flags=1)
    answers = [each for ack in peer.take(MessageType.ACK) for each in ack.objects]
    assert answers == [rsvp.MessageIdAck(5, 10), rsvp.MessageIdNack(5, 11)]
    peer.send(MessageType.ACK, rsvp.MessageIdNack(identifier.epoch, identifier.id), flags=1)
    assert len(peer.take(MessageType.RESV)) == 1


def test_a_message_that_was_overtaken_is_ignored():
    """Section 4.5."""
    net = Network(LINE)
    peer = Foreign(net, net.a, net.b)
    session, hop, _, _, sender, tspec = objects = peer.path_objects(net.c)
    peer.send(MessageType.PATH_TEAR, rsvp.MessageId(5, 11), session, hop, sender, tspec, flags=1)
    peer.send(MessageType.PATH, rsvp.MessageId(5, 10), *objects, flags=1)
    assert net.b.lsps() == []
    peer.send(MessageType.PATH, rsvp.MessageId(5, 12), *objects, flags=1)
    assert len(net.c.lsps()) == 1


def key(number, secret, algorithm="hmac-sha-256", **lifetime):
    return {
        "key-id": number,
        "crypto-algorithm": algorithm,
        "key-string": {"keystring": secret},
        "lifetime": {
            "send-accept-lifetime": {name.replace("_", "-"): at for name, at in lifetime.items()}
        },
    }


def secure(node, *keys, ospf=False):
    channels = node.get("node", control_channels={})["control-channels"]["channel"]
    settings = {
        "control-channels": {
            "channel": [{"name": e["name"], "ospf": {"key-chain": "k"}} for e in channels]
        }
    }
    chain = {"op": "replace", "name": "k", "key": list(keys)}
    node.edit(
        key_chains={"key-chain": chain}, node=settings if ospf else {"rsvp": {"key-chain": "k"}}
    )


@pytest.mark.parametrize(("algorithm", "digest"), [("md5", "md5"), ("hmac-sha-256", "sha256")])
def test_rsvp_messages_carry_the_digest_of_rfc_2747(algorithm, digest):
    net = Network(LINE)
    for each in net:
        secure(each, key(7, "secret", algorithm))
    net.packets.clear()
    assert net.a.provision("t", net.c)["status"] == "up"
    sent = [p.datagram.payload for p in net.packets if p.sender == "b" and p.messages]
    for data in sent:
        end = 8 + int.from_bytes(data[8:10])
        blank = data[:2] + bytes(2) + data[4:28] + bytes(end - 28) + data[end:]
        assert (data[10], int.from_bytes(data[14:20])) == (4, 7)
        assert data[28:end] == hmac.digest(b"secret", blank, digest)
    numbers = [int.from_bytes(data[20:28]) for data in sent]
    assert numbers == sorted(set(numbers)) != []


@pytest.mark.parametrize(
    ("theirs", "reason"),
    [(None, "unauthenticated"), (key(7, "wrong"), "bad-digest"), (key(8, "secret"), "unknown-key")],
)
def test_an_unauthentic_message_is_dropped_and_counted(theirs, reason):
    net = Network(LINE)
    secure(net.b, key(7, "secret"))
    if theirs:
        secure(net.a, theirs)
    net.a.provision("t", net.b)
    assert (net.b.lsps(), net.b.drops()["rsvp", reason] > 0) == ([], True)


@pytest.mark.parametrize(("protocol", "number"), [("rsvp", PROTOCOL_RSVP), ("ospf", PROTOCOL_OSPF)])
def test_a_replay_is_dropped(protocol, number):
    net = Network(LINE)
    for each in net:
        secure(each, key(1, "secret"), ospf=protocol == "ospf")
    net.packets.clear()
    net.a.provision("t", net.b, bandwidth=1000)
    recorded = [p.data for p in net.packets if p.sender == "a" and p.datagram.protocol == number]
    net.a.delete_tunnel("t")
    net.run(20)
    for data in recorded:
        net.inject("a", "b", data)
    assert (net.b.drops()[protocol, "replay"], net.b.lsps()) == (len(recorded), [])


def test_keys_roll_over_and_survive_a_restart():
    net = Network(LINE)  # its clock starts at 08:00
    old = key(
        1, "old", start_date_time="2027-01-15T07:00:00Z", end_date_time="2027-01-15T08:02:00Z"
    )
    new = key(2, "new", "hmac-sha-512", start_date_time="2027-01-15T08:01:00Z")
    for each in net:
        secure(each, old, new)
        secure(each, old, new, ospf=True)
    net.a.provision("t", net.c)
    net.run(200)
    net.b.restart()
    net.run(200)
    assert net.messages(MessageType.HELLO, "a")[-1].require(rsvp.Integrity).key_id == 2
    assert (net.a.statuses("t"), len(net.a.ted())) == (["signaling", "up"], 4)
    states = net.a.get("key-chains")["key-chain"][0]["key"]
    assert [each["send-lifetime-active"] for each in states] == [False, True]


def test_a_channel_can_have_keys_of_its_own():
    net = Network(LINE)
    for node, name in ((net.a, "to-b"), (net.b, "to-a")):
        channel = {"control-channels": {"channel": {"name": name, "rsvp-key-chain": "k"}}}
        node.edit(key_chains={"key-chain": {"name": "k", "key": key(1, "secret")}}, node=channel)
    net.a.provision("t", net.c)
    signed = {
        p.receiver
        for p in net.packets
        if p.sender == "b" and p.messages and p.datagram.payload[10] == 4
    }
    assert (signed, net.a.status("t")) == ({"a"}, "up")


def test_ospf_neighbours_with_different_keys_part():
    net = Network(LINE)
    secure(net.a, key(1, "ours"), ospf=True)
    net.run(45)
    assert net.a.get("node", ospf={"neighbor": {}}) == {}
    assert net.a.drops()["ospf", "auth-type-mismatch"] > 0


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (key(1, "s" * 17, "md5"), "does not suit OSPF"),
        (key(256, "s"), "at most 255"),
        (key(1, "s", "sha-1"), "not supported"),
    ],
)
def test_a_key_that_cannot_be_used_is_refused(bad, cause):
    with pytest.raises(RpcError, match=cause):
        secure(Network(LINE).a, bad, ospf=True)


def test_a_forwarded_datagram_runs_out_of_hops():
    net = Network(LINE)
    packet = next(p for p in net.packets if p.sender == "a" and p.messages)
    net.inject("a", "b", replace(packet.datagram, destination=net.c.id, ttl=1).encode())
    assert net.b.drops() == {("ip", "ttl-exceeded"): 1}


def test_one_message_id_may_stand_for_the_reservations_of_several_senders():
    net = Network(LINE)
    peer = Foreign(net, net.c, net.b)
    net.a.provision("t", net.c)
    peer.resv(peer.take(MessageType.PATH)[-1], 50)
    net.a.provision("t", bandwidth=1000)
    old = rsvp.FilterSpec(net.a.id, 1), rsvp.Label(50)
    peer.resv(peer.take(MessageType.PATH)[-1], 51, *old, rsvp.MessageId(5, 10))
    for _ in range(8):  # the old LSP goes, and the ID still keeps the new one alive
        net.run(30)
        peer.send(MessageType.SREFRESH, rsvp.MessageIdList(5, (10,)))
    assert [each["outgoing"]["label"] for each in net.b.lsps()] == [51]
    assert net.a.statuses("t") == ["signaling", "up"]
