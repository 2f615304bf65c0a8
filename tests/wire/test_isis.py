import contextlib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplsd.model.drops import DropError
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Iacd, Iscd, Protection, TeLink
from gmplsd.wire import isis, pcap
from gmplsd.wire.linklayer import Network
from tests.support import needs, tshark
from tests.wire.frames import osi_frame, pcap_file

G = 10**9
TEN_G, ONE_G = "4e9502f9", "4cee6b28"  # RFC 3471 section 3.1.2
HERE, THERE = "1920.0000.2001.00", "1920.0000.2009.00"
PACKET = Iscd(Switching.PSC_1, Encoding.PACKET, (10 * G,) * 8, G, mtu=1500)
TDM = Iscd(Switching.TDM, Encoding.SDH, (10 * G,) * 8, G, arbitrary=True)
IACD = Iacd(Switching.LSC, Encoding.LAMBDA, Switching.PSC_1, Encoding(0xFF), (G,) * 8, b"\1\2")
BARE = TeLink(HERE, THERE)
LINK = replace(
    BARE,
    local_id=3,
    remote_id=4,
    local_addresses=("198.51.100.1",),
    remote_addresses=("198.51.100.2",),
    metric=70000,
    max_bandwidth=10 * G,
    max_reservable=G,
    unreserved=(G,) * 8,
    admin_group=5,
    protection=Protection.SHARED,
    iscds=(PACKET, TDM),
    iacds=(IACD,),
)
SRLGS = isis.SrlgTlv(THERE, ("198.51.100.1", "198.51.100.2"), (7, 8))


def pdu(link=LINK, *more):
    return isis.LinkStatePdu(
        HERE, 5, (isis.ExtendedReachability((isis.Neighbor(link, 20),)), *more)
    )


@needs.captures
def test_real_pdus_come_back_from_their_values():
    payloads = [
        packet.payload
        for file in needs.CAPTURES.glob("*cap")
        for packet in pcap.read(file.read_bytes())
        if packet.network is Network.OSI and isis.is_link_state(packet.payload)
    ]
    assert len(payloads) >= 7
    assert [isis.LinkStatePdu.decode(each).encode() for each in payloads] == payloads


@needs.captures
def test_real_link_has_the_values_that_tshark_shows():
    (packet,) = pcap.read((needs.CAPTURES / "tcpdump_isis_cap_tlv.pcap").read_bytes())
    tlvs = isis.LinkStatePdu.decode(packet.payload).tlvs
    neighbor = next(tlv for tlv in tlvs if isinstance(tlv, isis.ExtendedReachability)).neighbors[0]
    assert neighbor.link == TeLink(
        "0192.0168.0001.00",
        "0192.0168.0002.02",
        multi_access=True,
        local_id=384,
        local_addresses=("10.0.12.1",),
        max_bandwidth=G,
        max_reservable=G,
        unreserved=(G,) * 8,
        admin_group=0,
    )
    assert [tlv.type for tlv in neighbor.unread] == [32]


def test_descriptors_have_the_bytes_of_their_figures():
    link = replace(BARE, protection=Protection.SHARED, iscds=(PACKET, TDM), iacds=(IACD,))
    expected = bytes.fromhex(
        "168e 19200000200900 000014 83  1402 0400"
        f"152a 01010000 {TEN_G * 8} {ONE_G} 05dc"
        f"1529 64050000 {TEN_G * 8} {ONE_G} 01"
        f"1b26 960801ff {ONE_G * 8} 0102"
    )
    assert pdu(link).tlvs[0].encode() == expected
    assert isis.ExtendedReachability.decode(expected[2:], HERE).neighbors[0].link == link


def test_unnumbered_srlg_tlv():
    expected = bytes.fromhex("8a14 19200000200900 00 00000003 00000004 00000007")
    assert isis.SrlgTlv(THERE, (3, 4), (7,)).encode() == expected
    assert isis.SrlgTlv.decode(expected[2:]) == isis.SrlgTlv(THERE, (3, 4), (7,))


@needs.tshark
def test_tshark_reads_our_pdu():
    expected = {
        "checksum.status": "1",
        "lsp_id": f"{HERE}-00",
        "clv_te_router_id": "192.0.2.1",
        "ext_is_reachability.is_neighbor_id": THERE,
        "ext_is_reachability.metric": "20",
        "ext_is_reachability.code": "3 4 6 8 9 10 11 18 20 21 21 27",
        "ext_is_reachability.link_remote_identifier": "4",
        "ext_is_reachability.ipv4_neighbor_address": "198.51.100.2",
        "ext_is_reachability.traffic_engineering_default_metric": "70000",
        "maximum_link_bandwidth": "10000",
        "srlg.flags_numbered": "1",
        "srlg.ipv4_remote": "198.51.100.2",
        "srlg.value": "7 8",
    }
    capture = pcap_file(1, [osi_frame(pdu(LINK, SRLGS, isis.TeRouterId("192.0.2.1")).encode())])
    (packet,) = tshark.fields(capture, *(f"isis.lsp.{name}" for name in expected))
    assert {name: " ".join(packet[f"isis.lsp.{name}"]) for name in expected} == expected
    assert tshark.complaints(capture) == []


def test_repeated_identifiers_are_ignored_and_kept():
    data = bytes.fromhex("19200000200900 00000a 14" + "0408 00000001 00000002" * 2)
    neighbor = isis.Neighbor.decode(data, HERE)
    assert neighbor.link == BARE
    assert neighbor.encode() == data


def test_link_that_does_not_fit_says_so():
    with pytest.raises(ValueError, match="needs 264 bytes of sub-TLVs"):
        pdu(replace(BARE, iscds=(PACKET,) * 6)).encode()


def test_checksum_is_verified_except_in_a_purge():
    data = pdu().encode()
    with pytest.raises(DropError, match="bad-checksum"):
        isis.LinkStatePdu.decode(data[:-1] + b"\7")
    purge = data[:10] + bytes(2) + data[12:24] + bytes(2) + data[26:]
    assert isis.LinkStatePdu.decode(purge).lifetime == 0


rates = st.integers(0, 4000).map(lambda megabits: megabits * 10**6)
links = st.builds(
    replace,
    st.sampled_from([BARE, LINK]),
    metric=st.none() | st.integers(0, 2**24 - 1),
    max_bandwidth=st.none() | rates,
    unreserved=st.none() | st.tuples(*[rates] * 8),
    local_addresses=st.lists(st.ip_addresses(v=4).map(str), max_size=3).map(tuple),
)


@given(links, st.integers(0, 2**32 - 1), st.sampled_from([1, 2]), st.binary(max_size=40))
def test_round_trip_and_truncation(link, sequence, level, name):
    value = replace(pdu(link, SRLGS, isis.Hostname(name)), sequence=sequence, level=level)
    data = value.encode()
    assert isis.LinkStatePdu.decode(data + bytes(3)) == value
    for size in range(len(data)):
        with pytest.raises(DropError, match="truncated"):
            isis.LinkStatePdu.decode(data[:size])


def test_any_altered_byte_is_dropped_or_read_stably():
    good = pdu(LINK, SRLGS).encode()
    read = []
    for at in range(len(good)):
        for byte in (0, 4, 20, 0x7F, 0xFF):
            with contextlib.suppress(DropError):
                data = good[:at] + bytes([byte]) + good[at + 1 :]
                read.append(isis.LinkStatePdu.decode(data, verify=False))
    assert read
    for value in read:
        assert isis.LinkStatePdu.decode(value.encode()) == value
