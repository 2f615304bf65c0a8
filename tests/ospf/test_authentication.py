"""HMAC-SHA (RFC 5709), keyed MD5 and replay protection (RFC 2328 appendix D)."""

import hashlib
from dataclasses import replace

import pytest

from gmplsd.model.keys import Key, KeyChain, Lifetime
from gmplsd.ospf.api import NeighborState as State
from tests.ospf.harness import Network
from tests.support import needs, tshark

NOW = 1_800_000_000
KEY = Key(7, "sha256", b"secret")


def pair(ours, theirs):
    network = Network(now=NOW)
    routers = network.line(2)
    for router, keys in zip(routers, (ours, theirs), strict=True):
        chain = None if keys is None else KeyChain(tuple(keys))
        router.set_interface(replace(router.interfaces["if1"], key_chain=chain))
    network.run(6)
    return network, *routers


def rfc_5709_digest(algorithm, key, packet):
    """Section 3.3, step by step and without the hmac module."""

    def h(data):
        return hashlib.new(algorithm, data).digest()

    length, block = len(h(b"")), 64 if algorithm in ("sha1", "sha256") else 128
    ko = (h(key) if len(key) > length else key).ljust(block, b"\0")
    apad = bytes.fromhex("878FE1F3") * (length // 4)
    first = h(bytes(byte ^ 0x36 for byte in ko) + packet + apad)
    return h(bytes(byte ^ 0x5C for byte in ko) + first)


@pytest.mark.parametrize("algorithm", ["sha1", "sha256", "sha384", "sha512"])
@pytest.mark.parametrize("size", [6, 32, 50, 200])
def test_digests_follow_the_rfc(algorithm, size):
    key = Key(7, algorithm, bytes(range(size)))
    _, a, b = pair([key], [key])
    assert a.states == b.states == [State.FULL]
    for time, _, datagram in a.sent:
        length = int.from_bytes(datagram.payload[2:4])
        packet, digest = datagram.payload[:length], datagram.payload[length:]
        assert digest == rfc_5709_digest(algorithm, key.secret, packet)
        assert packet[12:24] == bytes((0, 0, 0, 2, 0, 0, 7, len(digest))) + int(time).to_bytes(4)


@pytest.mark.parametrize(
    ("ours", "theirs", "reason"),
    [
        ([KEY], None, "auth-type-mismatch"),
        (None, [KEY], "auth-type-mismatch"),
        ([KEY], [replace(KEY, id=8)], "unknown-key"),
        ([KEY], [replace(KEY, secret=b"other")], "bad-digest"),
        ([KEY], [replace(KEY, algorithm="sha1")], "bad-digest"),
    ],
)
def test_keys_that_differ_make_no_neighbor(ours, theirs, reason):
    _, a, _ = pair(ours, theirs)
    assert set(a.drops) == {reason}
    assert a.neighbor_events == []


def test_without_a_key_to_send_with_nothing_is_sent():
    _, a, _ = pair([], None)
    assert a.sent == []
    assert a.drops["no-send-key"]


def test_any_altered_or_missing_byte_is_noticed():
    _, a, b = pair([KEY], [KEY])
    datagram = b.sent[-1].datagram
    payload = datagram.payload
    for at in range(len(payload)):
        for bad in (payload[:at], payload[:at] + bytes([payload[at] ^ 1]) + payload[at + 1 :]):
            a.receive("if1", replace(datagram, payload=bad))
    assert a.drops.total() == 2 * len(payload)


def test_a_replayed_hello_does_not_break_the_adjacency():
    _, a, b = pair([KEY], [KEY])
    assert b.sent[0].body.neighbors == ()
    a.receive("if1", b.sent[0].datagram)
    assert a.drops == {"replay": 1}
    assert a.states == [State.FULL]


def test_a_restarted_router_is_not_taken_for_a_replay():
    network, a, b = pair([KEY], [KEY])
    b.restart()
    network.run(0.02)
    assert a.states == b.states == [State.FULL]
    assert "replay" not in a.drops


def test_keys_roll_over_without_a_lost_packet():
    old = replace(KEY, send=Lifetime(end=NOW + 100), accept=Lifetime(end=NOW + 110))
    new = Key(8, "sha512", b"next", Lifetime(NOW + 100), Lifetime(NOW + 90))
    network, a, b = pair([old, new], [old, new])
    network.run(200)
    assert {(e.time >= NOW + 100, e.datagram.payload[18]) for e in a.sent} == {
        (False, 7),
        (True, 8),
    }
    assert (b.states, b.drops) == ([State.FULL], {})
    b.receive("if1", a.sent[0].datagram)
    assert b.drops == {"unknown-key": 1}


def test_the_digest_counts_toward_the_mtu():
    key = replace(KEY, algorithm="sha512")
    network, a, b = pair([key], [key])
    for opaque_id in range(1, 201):
        a.advertise(opaque_id)
    network.run(1)
    assert len(b.ted) == 200
    assert max(len(each.datagram.encode()) for each in a.sent + b.sent) <= 1500


@pytest.mark.parametrize("secret", [b"sesame", b"sixteen bytes..."])
def test_keyed_md5_follows_appendix_d(secret):
    key = Key(7, "md5", secret)
    _, a, b = pair([key], [key])
    assert a.states == b.states == [State.FULL]
    for payload in (each.datagram.payload for each in a.sent):
        length = int.from_bytes(payload[2:4])
        assert payload[12:20] == bytes((0, 0, 0, 2, 0, 0, 7, 16))  # no checksum; type, key, size
        padded = secret + bytes(16 - len(secret))
        assert payload[length:] == hashlib.md5(payload[:length] + padded).digest()


@pytest.mark.parametrize("key", [replace(KEY, id=256), Key(7, "md5", bytes(17))])
def test_a_key_that_ospf_cannot_use_is_refused_and_changes_nothing(key):
    network, a, b = pair([KEY], [KEY])
    with pytest.raises(ValueError, match=f"key {key.id}"):
        a.ospf.set_interface(replace(a.interfaces["if1"], key_chain=KeyChain((key,))))
    network.run(60)
    assert b.states == [State.FULL]


@needs.tshark
def test_tshark_finds_the_key_and_the_digest():
    _, a, _ = pair([KEY], [KEY])
    names = [f"ospf.auth.crypt.{name}" for name in ("key_id", "data_length", "seq_nbr")]
    (hello,) = tshark.fields([a.sent[0].datagram], *names)
    assert list(hello.values()) == [["7"], ["32"], [str(NOW)]]
