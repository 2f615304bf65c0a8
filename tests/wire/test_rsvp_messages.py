import contextlib
import hmac
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplsd.model.drops import DropError
from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.wire import ip, pcap
from gmplsd.wire import rsvp as r
from gmplsd.wire.linklayer import Network
from tests.support import needs
from tests.wire.rsvp_vectors import OBJECTS, VECTORS, path

HELLO = r.Message(r.MessageType.HELLO, (r.Hello(1, 2),), send_ttl=1)
# 1014 + 0100 + 0014 + 000c + 1601 + 0001 + 0002 = 2738, and its complement is d8c7.
HELLO_BYTES = bytes.fromhex("1014d8c7 01000014 000c1601 00000001 00000002")
BUNDLE = r.Message(r.MessageType.BUNDLE, flags=r.REFRESH_REDUCTION, messages=(HELLO, HELLO))


def reason(action, *arguments):
    with pytest.raises(DropError) as caught:
        action(*arguments)
    return caught.value.reason


@needs.captures
def test_real_packets_come_back_from_their_values():
    payloads = [
        ip.Datagram.decode(packet.payload).payload
        for file in needs.CAPTURES.glob("*cap")
        for packet in pcap.read(file.read_bytes())
        if packet.network is Network.IPV4 and packet.payload[9] == ip.PROTOCOL_RSVP
    ]
    assert len(payloads) >= 30
    unparsed = set()
    for payload in payloads:
        message = r.Message.decode(payload)
        assert message.encode() == payload
        unparsed |= {(each.class_num, each.c_type) for each in message.all(r.Unparsed)}
    point_to_multipoint = {(1, 13), (10, 12), (11, 12), (50, 1), (200, 2), (201, 2)}
    assert unparsed == point_to_multipoint


def test_header_and_checksum():
    assert HELLO.encode() == HELLO_BYTES
    assert r.Message.decode(HELLO_BYTES) == HELLO
    assert r.Message.decode(HELLO_BYTES[:2] + bytes(2) + HELLO_BYTES[4:]) == HELLO


def test_a_checksum_of_zero_is_sent_as_ones():
    data = replace(HELLO, objects=(r.Hello(1, 2 + 0xD8C7),)).encode()
    assert data[2:4] == b"\xff\xff"
    assert r.Message.decode(data).require(r.Hello).destination_instance == 0xD8C9


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (HELLO_BYTES[:-1] + b"\3", "bad-checksum"),
        (b"\x20" + HELLO_BYTES[1:], "bad-version"),
        (HELLO_BYTES + bytes(4), "bad-length"),
        (path("00000107"), "bad-length"),
        (path("00060501 00000000"), "bad-length"),
        (path("000c0501 00000000"), "bad-length"),
        (r.frame(r.MessageType.BUNDLE, []), "empty-bundle"),
        (r.frame(r.MessageType.BUNDLE, [BUNDLE.encode()]), "nested-bundle"),
        (r.frame(r.MessageType.BUNDLE, [HELLO_BYTES[:-4]]), "bad-length"),
    ],
)
def test_bad_message_is_dropped_for_its_reason(data, expected):
    assert reason(r.Message.decode, data) == expected


def test_missing_object_is_named():
    with pytest.raises(DropError, match="missing-object: Hello without Session"):
        HELLO.require(r.Session)


def test_message_that_outgrows_its_length_field():
    half = r.MessageIdList(1, tuple(range(9000)))
    assert reason(r.Message(r.MessageType.SREFRESH, (half, half)).encode) == "too-large"


def test_bundle():
    data = BUNDLE.encode()
    assert (data[:2], data[6:]) == (b"\x11\x0c", b"\x00\x30" + HELLO_BYTES * 2)
    assert r.unbundle(data) == [HELLO_BYTES] * 2
    assert r.Message.decode(data) == BUNDLE


def test_signature_is_the_hmac_of_rfc_2747():
    blank = bytes.fromhex("10140000 01000038 00240401 00000000 00000007 00000000 00000009")
    digest = hmac.new(b"secret", blank + bytes(16) + HELLO_BYTES[8:], "md5").digest()
    signed = r.sign(HELLO_BYTES, 7, 9, "md5", b"secret")
    assert signed[4:] == blank[4:] + digest + HELLO_BYTES[8:]
    assert r.Message.decode(signed).objects == (r.Integrity(7, 9, digest), r.Hello(1, 2))


@pytest.mark.parametrize("algorithm", ["md5", "sha1", "sha256", "sha512"])
@pytest.mark.parametrize("message", [HELLO, BUNDLE], ids=["hello", "bundle"])
def test_verification_covers_all_but_the_checksum(message, algorithm):
    signed = r.sign(message.encode(), 7, 9, algorithm, b"secret")
    assert len(signed) == len(message.encode()) + 20 + len(hmac.digest(b"", b"", algorithm))
    assert r.verify(signed, algorithm, b"secret") == r.read_integrity(signed)
    assert r.Message.decode(signed).messages == message.messages
    assert reason(r.verify, signed, algorithm, b"other") == "bad-digest"
    assert reason(r.verify, message.encode(), algorithm, b"secret") == "unauthenticated"
    for at in {*range(len(signed))} - {2, 3}:
        with pytest.raises(DropError):
            r.verify(signed[:at] + bytes([signed[at] ^ 4]) + signed[at + 1 :], algorithm, b"secret")


def test_a_checksum_in_a_bundle_is_not_taken_for_an_integrity_object():
    first = replace(HELLO, objects=(r.Hello(1, 2 + 0xD8C7 - 0x0401),))
    data = replace(BUNDLE, messages=(first, HELLO)).encode()
    assert data[10:12] == bytes((r.ClassNum.INTEGRITY, 1))
    assert r.read_integrity(data) is None
    assert r.Message.decode(data).messages == (first, HELLO)


def test_an_empty_digest_does_not_verify():
    data = replace(HELLO, objects=(r.Integrity(7, 9, b""),)).encode()
    assert reason(r.verify, data, "md5", b"secret") == "bad-digest"


def bits(size):
    return st.integers(0, 2**size - 1)


def tuples(items, least=0):
    return st.lists(items, min_size=least, max_size=4).map(tuple)


v4, v6 = st.ip_addresses(v=4).map(str), st.integers(1, 0xFFFF).map("2001:db8::{:x}".format)
flag, words = st.booleans(), tuples(bits(32), 1)
switching, exclude = bits(8).map(Switching), bits(8).map(r.Exclude)
unknown_tlv = st.builds(r.Tlv, st.integers(9, 0xFFFF), st.binary(max_size=9))
if_id = st.none() | tuples(
    st.builds(r.InterfaceAddress, v4 | v6) | st.builds(r.InterfaceIndex, v4, bits(32)) | unknown_tlv
)
exclusions = tuples(
    st.builds(r.Prefix, v4 | v6, bits(5), flag, attribute=exclude)
    | st.builds(r.Unnumbered, v4, bits(32), flag, attribute=exclude)
    | st.builds(r.Srlg, bits(32), flag)
    | st.builds(r.SwitchingCapability, switching, flag)
)
hop = (
    st.builds(r.Prefix, v4 | v6, bits(5), flag)
    | st.builds(r.RouteLabel, words, flag, flag)
    | st.builds(r.Exrs, exclusions)
)
traffic = (
    st.builds(r.TokenBucket.of, bits(48), bits(16))
    | st.builds(r.Ethernet.of, bits(48), bits(16))
    | st.builds(r.SonetSdh, *map(bits, (8, 8, 16, 16, 16, 32, 32)))
)
link_tlvs = tuples(st.builds(r.ComponentLink, bits(32) | v4 | v6) | unknown_tlv)
objects = st.one_of(
    st.sampled_from(list(OBJECTS.values())),
    st.builds(r.Session, v4, bits(16), v4, bits(16)),
    st.builds(r.RsvpHop, v4, bits(32), if_id),
    st.builds(r.ErrorSpec, v4, st.tuples(bits(8), bits(16)), bits(8), if_id),
    st.builds(r.LabelRequest, bits(8).map(Encoding), switching, bits(16).map(Payload)),
    words.map(lambda all_: r.UpstreamLabel(all_[0], more=all_[1:])),
    st.builds(r.ExplicitRoute, tuples(hop)),
    st.builds(r.ExcludeRoute, exclusions),
    st.builds(r.SenderTspec, traffic),
    st.builds(r.Flowspec, traffic),
    st.builds(r.SessionAttribute, bits(3), bits(3), bits(8), st.binary(max_size=255)),
    st.builds(r.TunnelInterfaceId, v4, st.none() | bits(32), bits(8).map(r.Action), link_tlvs),
    st.builds(r.MessageId, bits(24), bits(32), bits(8)),
)
kinds = st.sampled_from([kind for kind in r.MessageType if kind is not r.MessageType.BUNDLE])
plain = st.builds(r.Message, kinds, st.lists(objects, max_size=9).map(tuple), bits(4), bits(8))
messages = plain | tuples(plain, 1).map(lambda inner: replace(BUNDLE, messages=inner))


@given(messages)
def test_round_trip(message):
    assert r.Message.decode(message.encode()) == message


@given(messages)
def test_every_truncation_is_dropped(message):
    data = message.encode()
    assert {reason(r.Message.decode, data[:size]) for size in range(len(data))} == {"truncated"}


@given(messages, st.data())
def test_an_altered_bit_is_noticed(message, choose):
    data = bytearray(message.encode())
    data[choose.draw(st.integers(4, len(data) - 1))] ^= 1 << choose.draw(bits(3))
    assert re.fullmatch("[a-z-]+", reason(r.Message.decode, bytes(data)))


@pytest.mark.parametrize("name", VECTORS)
def test_any_altered_or_shortened_object_is_dropped_or_read_stably(name):
    good = bytes.fromhex(VECTORS[name][1])
    variants = [size.to_bytes(2) + good[2:size] for size in range(4, len(good) + 1, 4)]
    for at in range(len(good)):
        for byte in (0, 1, 2, 3, 4, 5, 8, 0x7F, 0x80, 0xFF, good[at] ^ 0x80):
            variants.append(good[:at] + bytes([byte]) + good[at + 1 :])
    read = []
    for variant in variants:
        with contextlib.suppress(DropError):
            read.append(r.Message.decode(path(variant.hex())))
    assert read
    for message in read:
        assert r.Message.decode(message.encode()) == message
