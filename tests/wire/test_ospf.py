"""The OSPF codec, against captures, tshark and the RFCs' figures."""

import contextlib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplsd.model.drops import DropError
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Iacd, Iscd, Protection, TeLink
from gmplsd.wire import pcap
from gmplsd.wire.ip import Datagram
from gmplsd.wire.linklayer import Network
from gmplsd.wire.ospf.lsa import Lsa, LsaKey, LsaType
from gmplsd.wire.ospf.packet import (
    DatabaseDescription,
    Hello,
    LinkStateAck,
    LinkStateRequest,
    LinkStateUpdate,
    Packet,
    instance_id_of,
)
from gmplsd.wire.ospf.te import LinkTlv, TeLsa, is_te, te_key
from gmplsd.wire.ospf.tlv import Tlv
from gmplsd.wire.ospf.topology import LinkType, NetworkLsa, RouterLink, RouterLsa
from tests.support import needs, tshark

G = 10**9
NEAR, FAR = "192.0.2.1", "192.0.2.2"
LINK_TYPE, LINK_ID = "0001 0001 01000000", "0002 0004 c0000202"


def link_tlv(*sub_tlvs):
    value = bytes.fromhex(" ".join(sub_tlvs))
    return b"\0\2" + len(value).to_bytes(2) + value


def datagram(body):
    return Datagram(NEAR, "224.0.0.5", 89, Packet(NEAR, "0.0.0.5", body).encode(), ttl=1)


def uint(bits, least=0):
    return st.integers(least, 2**bits - 1)


def tuples(item, most=3):
    return st.lists(item, max_size=most).map(tuple)


addresses = st.ip_addresses(v=4).map(str)
rates = st.integers(0, 400).map(lambda count: count * 250_000_000)
per_priority = st.tuples(*[rates] * 8)
encodings, switchings = uint(8).map(Encoding), uint(8).map(Switching)
keys = st.builds(LsaKey, uint(8).map(LsaType), addresses, addresses)
lsas = st.builds(Lsa.build, keys, st.binary(max_size=300), uint(32), options=uint(8), age=uint(16))
headers = tuples(lsas.map(lambda lsa: lsa.header))
bodies = st.one_of(
    st.builds(Hello, addresses, uint(16), uint(8), uint(8), uint(32), neighbors=tuples(addresses)),
    st.builds(DatabaseDescription, uint(16), uint(8), uint(8), uint(32), headers),
    st.builds(LinkStateRequest, tuples(keys)),
    st.builds(LinkStateUpdate, tuples(lsas)),
    st.builds(LinkStateAck, headers),
)
packets = st.builds(Packet, addresses, addresses, bodies, uint(8))
iscds = st.one_of(
    st.builds(Iscd, st.just(Switching.PSC_2), encodings, per_priority, rates, uint(16)),
    st.builds(
        Iscd, st.just(Switching.TDM), encodings, per_priority, rates, arbitrary=st.booleans()
    ),
    st.builds(Iscd, st.just(Switching.LSC), encodings, per_priority, specific=st.binary()),
)
iacds = st.builds(Iacd, switchings, encodings, switchings, encodings, per_priority, st.binary())
te_links = st.builds(
    TeLink,
    st.just(NEAR),
    addresses,
    st.booleans(),
    *[st.none() | uint(32, 1)] * 2,
    *[tuples(addresses)] * 2,
    st.none() | uint(32),
    *[st.none() | rates] * 2,
    st.none() | per_priority,
    st.none() | uint(32),
    st.none() | uint(8).map(Protection),
    tuples(uint(32)),
    tuples(iscds),
    tuples(iacds),
)
unknown = tuples(st.builds(Tlv, uint(16, 26), st.binary(max_size=9)))
te_lsas = st.builds(
    TeLsa, st.none() | addresses, tuples(st.builds(LinkTlv, te_links, unknown), 2), unknown
)
tos = st.sampled_from([b"", b"\2\0\0\7"])
router_links = st.builds(RouterLink, uint(8).map(LinkType), addresses, addresses, uint(16), tos)
parsed_bodies = st.one_of(
    te_lsas,
    st.builds(RouterLsa, tuples(router_links), uint(8)),
    st.builds(NetworkLsa, addresses, tuples(addresses)),
)


def parse(kind, body):
    return TeLsa.decode(body, NEAR) if kind is TeLsa else kind.decode(body)


def altered(data, source):
    at = data.draw(st.integers(0, len(source) - 1))
    return at, source[:at] + bytes([source[at] ^ data.draw(uint(8, 1))]) + source[at + 1 :]


@needs.captures
def test_every_captured_packet_is_written_back_the_same():
    payloads = [
        packet.payload
        for path in needs.CAPTURES.glob("*cap")
        for packet in pcap.read(path.read_bytes())
        if packet.network is Network.IPV4 and packet.payload[9] == 89
    ]
    assert len(payloads) >= 47
    for payload in (Datagram.decode(each).payload for each in payloads):
        packet = Packet.decode(payload)
        assert packet.encode() == payload
        for lsa in getattr(packet.body, "lsas", ()):
            age, options, key, sequence, _, _ = lsa.header
            assert lsa.checksum_ok
            body = parse(TeLsa if is_te(key) else RouterLsa, lsa.body).encode()
            assert Lsa.build(key, body, sequence, options=options, age=age) == lsa


@needs.captures
def test_a_captured_gmpls_link_reads_as_tshark_shows_it():
    *_, last = pcap.read((needs.CAPTURES / "tcpdump_ospf-gmpls.pcap").read_bytes())
    (lsa,) = Packet.decode(Datagram.decode(last.payload).payload).body.lsas
    assert lsa.header.key == te_key("10.255.245.35", 3)
    assert TeLsa.decode(lsa.body, NEAR).links[0].link == TeLink(
        NEAR,
        "10.255.245.40",
        local_addresses=("10.40.35.14",),
        remote_addresses=("10.40.35.13",),
        metric=1,
        max_bandwidth=10**8,
        max_reservable=10**8,
        unreserved=(0,) * 8,
        iscds=(Iscd(Switching.PSC_1, Encoding.ETHERNET, (0,) * 8, 10**8, 2600),),
    )


@needs.tshark
def test_tshark_reads_the_values_that_we_meant():
    link = TeLink(
        NEAR,
        FAR,
        local_id=11,
        remote_id=12,
        local_addresses=("198.51.100.1", "198.51.100.5"),
        remote_addresses=("198.51.100.2",),
        metric=77,
        max_bandwidth=8 * G,
        max_reservable=4 * G,
        unreserved=tuple(n * 8000 for n in range(8)),
        admin_group=5,
        protection=Protection.DEDICATED_1_PLUS_1,
        srlgs=(100, 200),
        iscds=(
            Iscd(Switching.PSC_1, Encoding.PACKET, (G,) * 8, 8000, 9000),
            Iscd(Switching.TDM, Encoding.SDH, (G,) * 8, 16000, arbitrary=True),
        ),
    )
    lsa = Lsa.build(te_key(NEAR, 9), TeLsa(links=(LinkTlv(link),)).encode(), age=3)
    sent = {
        Hello("255.255.255.252", 10, 2, 1, 40, neighbors=(FAR,)): [
            "Network Mask: 255.255.255.252",
            "Hello Interval [sec]: 10",
            "Router Dead Interval [sec]: 40",
            f"Active Neighbor: {FAR}",
        ],
        DatabaseDescription(1500, 0x42, 3, 99, (lsa.header,)): [
            "Interface MTU: 1500",
            "DB Description: 0x03, (M) More, (MS) Master",
            "DD Sequence: 99",
        ],
        LinkStateRequest((lsa.header.key,)): ["Link State ID: 1.0.0.9", f"Router: {NEAR}"],
        LinkStateAck((lsa.header,)): ["Sequence Number: 0x80000001", "LS Age (seconds): 3"],
        LinkStateUpdate((lsa,)): [
            "TE-LSA Instance: 9",
            f"Link ID: {FAR}",
            "Local Interface Address: 198.51.100.5",
            "Remote Interface Address: 198.51.100.2",
            "Traffic Engineering Metric: 77",
            "Maximum Bandwidth: 1000000000 bytes/s",
            "Maximum Reservable Bandwidth: 500000000 bytes/s",
            "Pri (or TE-Class) 7: 7000 bytes/s",
            "Resource Class/Color: 0x00000005",
            "Local Interface Index: 11",
            "Remote Interface Index: 12",
            "Dedicated 1+1",
            "Shared Risk Link Group: 200",
            "Interface MTU: 9000",
            "Minimum LSP bandwidth: 2000 bytes/s",
            "Arbitrary",
        ],
    }
    datagrams = [datagram(body) for body in sent]
    assert tshark.complaints(datagrams) == []
    for text, lines in zip(tshark.details(datagrams), sent.values(), strict=True):
        ospf = text.partition("Open Shortest Path First")[2]
        for line in (*lines, "[correct]", "Area ID: 0.0.0.5"):
            assert line in ospf


def test_the_iacd_is_laid_out_as_in_rfc_6001():
    # 10 Gbit/s is 1.25e9 bytes a second, the float 0x4e9502f9.
    body = link_tlv(LINK_TYPE, LINK_ID, "0019 0026 96 08 01 ff", "4e9502f9" * 7, "00000000abcd0000")
    iacd = Iacd(
        Switching.LSC,
        Encoding.LAMBDA,
        Switching.PSC_1,
        Encoding.NO_WIRE_ACCESS,
        (10 * G,) * 7 + (0,),
        b"\xab\xcd",
    )
    lsa = TeLsa(links=(LinkTlv(TeLink(NEAR, FAR, iacds=(iacd,))),))
    assert lsa.encode() == body
    assert TeLsa.decode(body, NEAR) == lsa


def test_sub_tlvs_come_in_any_order_and_the_optional_ones_may_be_missing():
    body = link_tlv(LINK_ID, "8001 0001 aa000000", "0001 0001 01") + bytes(3)
    assert TeLsa.decode(body, NEAR).links == (LinkTlv(TeLink(NEAR, FAR), (Tlv(0x8001, b"\xaa"),)),)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (link_tlv(LINK_TYPE), "missing-tlv"),
        (link_tlv(LINK_TYPE, LINK_ID, LINK_ID), "repeated-tlv"),
        (link_tlv("0001 0001 03000000", LINK_ID), "unknown-link-type"),
        (link_tlv(LINK_TYPE, LINK_ID, "0005 0002 00010000"), "bad-length"),
        (link_tlv(LINK_TYPE, LINK_ID, "0010 0003 00000100"), "bad-length"),
        (link_tlv(LINK_TYPE, LINK_ID, "0019 0004 96080101"), "bad-length"),
        (link_tlv(LINK_TYPE, LINK_ID)[:-1], "bad-length"),
        (link_tlv(LINK_TYPE, LINK_ID) + b"\0", "truncated"),
    ],
)
def test_a_malformed_te_lsa_is_named(body, reason):
    with pytest.raises(DropError) as caught:
        TeLsa.decode(body, NEAR)
    assert caught.value.reason == reason


def test_what_follows_the_packet_is_kept_and_not_summed():
    packet = replace(Packet(NEAR, "0.0.0.0", LinkStateAck(())), trailer=b"signalling")
    assert Packet.decode(packet.encode()) == packet
    assert packet.encode()[:24] == replace(packet, trailer=b"").encode()


@given(lsas)
def test_the_checksum_zeroes_both_of_fletchers_running_sums(lsa):
    c0 = c1 = 0
    for byte in lsa.encode()[2:]:
        c0 = (c0 + byte) % 255
        c1 = (c1 + c0) % 255
    assert (c0, c1) == (0, 0)
    assert 0 not in lsa.encode()[16:18]
    assert lsa.checksum_ok


@given(lsas, st.data())
def test_an_altered_lsa_fails_its_checksum(lsa, data):
    source = lsa.encode()
    at, changed = altered(data, source)
    unseen = at < 2 or {source[at], changed[at]} == {0, 255}  # the age; equal modulo 255
    if at not in (18, 19):  # the length
        assert Lsa.decode(changed).checksum_ok == unseen


@given(packets)
def test_packets_round_trip(packet):
    assert Packet.decode(packet.encode()) == packet
    assert instance_id_of(packet.encode()) == packet.instance_id


@given(packets)
def test_a_truncated_packet_is_dropped(packet):
    source = packet.encode()
    for size in range(len(source)):
        with pytest.raises(DropError, match=r"truncated|bad-length"):
            Packet.decode(source[:size])


@given(packets, st.data())
def test_an_altered_packet_is_dropped(packet, data):
    at, changed = altered(data, packet.encode())
    with contextlib.suppress(DropError):
        assert Packet.decode(changed, verify=False).encode()[14:] == changed[14:]
    if not 15 <= at < 24:  # authentication has the last word on these
        with pytest.raises(DropError):
            Packet.decode(changed)


@given(parsed_bodies)
def test_lsa_bodies_round_trip(body):
    assert parse(type(body), body.encode()) == body


@given(parsed_bodies.filter(lambda body: body.encode()), st.data())
def test_a_damaged_lsa_body_is_dropped_or_reads_as_something_we_can_write(body, data):
    at, changed = altered(data, body.encode())
    for damaged in (changed, changed[:at]):
        try:
            parsed = parse(type(body), damaged)
        except DropError:
            continue
        assert type(parse(type(body), parsed.encode())) is type(body)


@pytest.mark.parametrize(("data", "reason"), [(b"\2" * 23, "truncated"), (b"\3" * 24, "version")])
def test_only_an_ospfv2_header_has_an_instance_id(data, reason):
    with pytest.raises(DropError, match=reason):
        instance_id_of(data)
