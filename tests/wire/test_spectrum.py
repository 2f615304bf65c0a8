"""Spectrum and the optics of nodes in OSPF, against the figures of their RFCs and tshark."""

from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplsd.model.drops import DropError
from gmplsd.model.optics import Optics, Passage, TransceiverMode
from gmplsd.model.spectrum import FrequencySlot, Spectrum
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Iscd, TeLink
from gmplsd.wire import rsvp
from gmplsd.wire.ospf import optical_node, spectrum
from gmplsd.wire.ospf.lsa import Lsa
from gmplsd.wire.ospf.packet import LinkStateUpdate
from gmplsd.wire.ospf.te import LinkTlv, TeLsa, te_key
from gmplsd.wire.reader import Reader
from tests.support import needs, tshark
from tests.wire import test_rsvp_tshark
from tests.wire.test_ospf import FAR, LINK_ID, LINK_TYPE, NEAR, G, datagram, link_tlv

hexadecimal = bytes.fromhex

# RFC 7579 appendix A.2: 40 channels from n = -11, of which seven are available.
AVAILABLE = (-11, -6, 0, 8, 9, 21, 27)
BITMAP = "40280010 2200fff5 84101800 82000000"
LIST = "00070020 2200fff5 2200fffa 22000000 22000008 22000009 22000015 2200001b"
WHOLE = "2002000c 2200fff5 2200001c"
RESTRICTION = f"0022 0010 ff009708 {WHOLE}"


def bits(units, first):
    return sum(1 << n - first for n in units)


def fixed(*free):
    """One set for all priorities, or one for each."""
    return Spectrum(1, -11, 40, tuple(bits(each, -11) for each in free) * (8 // len(free)))


def units(found, priority=7):
    return [found.first + n for n in range(found.size) if found.free[priority] >> n & 1]


def tlv(kind, value):
    return f"{kind:04x} {len(hexadecimal(value)):04x} {value}"


def iscd(layer, specific):
    return tlv(15, f"{layer:02x}080000 {'00' * 32} {specific}")


def read(*sub_tlvs):
    return TeLsa.decode(link_tlv(LINK_TYPE, LINK_ID, *sub_tlvs), NEAR).links[0].link


def link(band):
    own = Iscd(Switching.LSC, Encoding.LAMBDA, (0 if band.is_flexi else 10 * G,) * 8)
    return TeLink(NEAR, FAR, iscds=(own,), spectrum=band)


@pytest.mark.parametrize(
    ("free", "written"),
    [
        (AVAILABLE, BITMAP),
        (range(-11, 29), WHOLE),
        ((-6, 21), "0002000c 2200fffa 22000015"),
        ((), "40280010 2200fff5 00000000 00000000"),
    ],
)
def test_a_label_set_takes_the_shortest_form(free, written):
    assert spectrum.encode_label_set(fixed(()), bits(free, -11)) == hexadecimal(written)


@pytest.mark.parametrize(
    ("written", "free"),
    [
        (BITMAP, AVAILABLE),
        (LIST, AVAILABLE),
        ("2002000c 2200fffe 22000001", (-2, -1, 0, 1)),
        ("1" + LIST[1:], sorted({*range(-11, 29)} - {*AVAILABLE})),
        ("3002000c 2200fff6 2200001b", (-11, 28)),
    ],
)
def test_every_form_of_label_set_is_read(written, free):
    found = spectrum.decode_label_set(Reader(hexadecimal(written)), fixed(range(-11, 29)))
    assert units(found, 0) == list(free)


def test_priorities_are_flagged_as_in_rfc_7579():
    """Appendix A.5: one set for priority 0 alone, and another for all."""
    band = fixed(range(-11, 29), *[AVAILABLE] * 7)
    specific = tlv(1, f"80000000 {WHOLE}") + tlv(1, f"ff000000 {BITMAP}")
    assert hexadecimal(iscd(151, specific) + RESTRICTION) in LinkTlv(link(band)).encode()
    assert read(iscd(151, specific), RESTRICTION).spectrum == band


def test_a_link_with_only_a_wson_descriptor_is_a_wavelength_link():
    shared_backup = tlv(2, f"ff000000 {WHOLE}")
    found = read(iscd(151, shared_backup + tlv(1, f"f0000000 {LIST}")))
    assert [each.switching for each in found.iscds] == [Switching.LSC]
    assert (units(found.spectrum, 3), units(found.spectrum, 4)) == (list(AVAILABLE), [])


def test_the_band_is_the_union_of_the_port_label_restrictions():
    lower, upper = "2002000c 2200fff5 22000000", "2002000c 22000001 2200001c"
    restrictions = f"ff009708 {lower}", "ff019708 00000004", f"ff039708 00000004 {upper}"
    restrictions += ("ff059808 50202000 00020000",)  # of the flexible grid (RFC 8363 section 4.2)
    all_but = tlv(1, "ff000000 3002000c 2200fff6 2200001b")
    found = read(iscd(151, all_but), *(tlv(34, each) for each in restrictions))
    assert found.spectrum == fixed((-11, 28))


def frequency_bitmap(start, bitmap):
    return tlv(11, f"80000000 000a0000 {start} {bitmap}")


@pytest.mark.parametrize(
    ("start", "bitmap", "centres"),
    [
        ("5fff7015", "00ff8000", (-1, 7)),
        ("5ffff009", "ff800000", (-1, 7)),
        ("5ffff009", "3f800000", (1, 7)),
    ],
)
def test_the_frequency_bitmaps_of_rfc_8363_are_read(start, bitmap, centres):
    """Section 4.1.2. A bit stands for the 6.25 GHz on either side of a central frequency."""
    found = read(iscd(152, frequency_bitmap(start, bitmap))).spectrum
    assert (found.is_flexi, units(found)) == (True, list(range(centres[0] - 1, centres[1] + 1)))


def test_a_frequency_bitmap_is_written_as_in_rfc_8363():
    """Figure 3, with a Max Slot Width for each of the eight priorities."""
    band = Spectrum(5, -10, 22, (bits(range(-2, 8), -10),) * 8)
    specific = tlv(11, f"ff000000 {'000b' * 8} 5fff7015 00ff8000")
    assert LinkTlv(link(band)).encode().endswith(hexadecimal(iscd(152, specific)))


def test_an_odd_number_of_slot_widths_is_padded():
    band = Spectrum(5, 0, 4, (15,) * 3 + (12,) * 5)
    first = tlv(11, "e0000000 00020002 00020000 50001003 e0000000")
    assert spectrum.encode(band).startswith(hexadecimal(first))


@pytest.mark.parametrize(
    "damaged",
    [
        tlv(1, "ff000000 50280008 2200fff5"),  # action 5
        tlv(1, "ff000000 40280008 2200fff5"),  # no bitmap
        tlv(1, "ff000000 2002000c 22008000 22007fff"),  # 65,536 channels
        tlv(1, "ff000000 00010008 00000011"),  # no wavelength
    ],
)
def test_a_malformed_label_set_costs_only_itself(damaged):
    """RFC 7580 section 5.2."""
    found = read(iscd(151, damaged), tlv(5, "00000007"))
    assert (found.spectrum, found.metric, found.iscds[0].switching) == (None, 7, Switching.LSC)


def test_a_flexible_link_with_no_bitmap_does_not_pass_for_a_fixed_one():
    assert [int(each.switching) for each in read(iscd(152, "")).iscds] == [152]


@st.composite
def spectra(draw):
    is_flexi, first = draw(st.booleans()), draw(st.integers(-16000, 15000))
    holds = draw(st.lists(st.sampled_from([0, 3, 7, 8, 8]), min_size=1, max_size=100))
    holds = [each for each in holds for _ in range(1 + is_flexi)]
    free = tuple(bits((n for n, hold in enumerate(holds) if hold > p), 0) for p in range(8))
    return Spectrum(5 if is_flexi else draw(st.integers(1, 4)), first, len(holds), free)


@given(spectra(), st.integers(0, 2**32 - 1), st.data())
def test_a_link_round_trips_and_no_damage_raises_anything_but_a_drop(band, length, data):
    sent = replace(link(band), length=length)
    whole = LinkTlv(sent).encode()
    assert LinkTlv.decode(whole, NEAR).link == sent
    at, byte = (
        data.draw(st.integers(0, len(whole) - 1)),
        data.draw(st.binary(min_size=1, max_size=1)),
    )
    with suppress(DropError):
        LinkTlv.decode(whole[:at] + byte + whole[at + 1 :], NEAR)


def optics(*tlvs):
    return TeLsa.decode(hexadecimal(" ".join(tlvs)), NEAR).optics


def matrix(pairs):
    return tlv(5, tlv(14, f"10100000 {pairs}"))


ASYMMETRIC = (  # RFC 7579 appendix A.3
    "0140000c 00000003 0000002a 00800008 00000001"
    "00400008 00000002 0180000c 00000003 0000002a"
    "00400008 00000002 00800008 00000001"
    "0140000c 0000002b 00000052 00800008 00000002"
    "00400008 00000001 0180000c 0000002b 00000052"
    "00400008 00000001 00800008 00000002"
)
SYMMETRIC = (  # appendix A.4
    "0100000c 00000003 0000002a 00000008 00000001"
    "00000008 00000002 0100000c 0000002b 00000052"
    "00000008 00000001 00000008 00000002"
)


@pytest.mark.parametrize(
    ("pairs", "joined"),
    [
        (ASYMMETRIC, "3>1 42>1 2>3 2>42 2>1 43>2 1>43 1>2"),
        (SYMMETRIC, "3>1 42>1 1>3 1>42 2>43 43>2 1>2 2>1"),
    ],
)
def test_the_roadms_of_rfc_7579_are_read_and_written(pairs, joined):
    found, ports = optics(matrix(pairs)), (1, 2, 3, 42, 43, 83)
    assert {f"{a}>{b}" for a in ports for b in ports if found.joins(a, b)} == set(joined.split())
    assert TeLsa(unknown=tuple(optical_node.encode(found))).encode() == hexadecimal(matrix(pairs))


def test_a_link_set_may_have_addresses_or_no_upper_bound():
    found = optics(matrix("00010008 c6336401 0100000c 00000005 00000000"))
    assert found.connectivity == (Passage(("198.51.100.1",), range(5, 2**32)),)


# RFC 7581 section 4: the block 1, with shared input and output; then a fixed 3R regenerator.
BLOCK, REGENERATOR = "00800008 00000001 c0000000", "0004 0008 00000001 68000000"


@pytest.mark.parametrize("regenerates", [False, True])
def test_a_converter_is_a_resource_block(regenerates):
    written = tlv(6, tlv(1, BLOCK + REGENERATOR * regenerates))
    own = Optics(converts=True, regenerates=regenerates)
    assert TeLsa(unknown=tuple(optical_node.encode(own))).encode() == hexadecimal(written)
    assert optics(written) == own


def test_a_selective_regenerator_is_not_counted_on():
    assert optics(tlv(6, tlv(1, f"{BLOCK} 0004 0008 00000001 70000000"))) == Optics(converts=True)


def test_a_malformed_sub_tlv_of_a_node_costs_only_itself():
    mode = "00000000 00000000 0000 00000005d21dba00 0001 000927c0"  # 25G a slice, a guard, 600 km
    found = optics(tlv(6, tlv(1, "") + tlv(32768, f"676d7000 {mode}")), matrix("00400008 00000001"))
    assert found == Optics(modes=(TransceiverMode(0, 0, 25 * G, 1, 600_000),))


# RFC 7699 appendix A: 50 GHz about 193.05 THz.
SLOT = FrequencySlot(spacing=5, n=-8, width=4)


def test_the_label_of_rfc_7699():
    assert rsvp.Label.of(SLOT.label).encode() == hexadecimal("000c1002 6a00fff8 00040000")
    theirs = rsvp.Label(0x6A07FFF8, more=(0x0004ABCD,))  # with an Identifier and reserved bits
    assert str(FrequencySlot.of(theirs.label)) == "193.05 THz (50 GHz)"


@needs.tshark
def test_tshark_reads_a_slot_and_its_traffic_parameters():
    objects = rsvp.Flowspec(rsvp.Sson(4)), rsvp.Label.of(SLOT.label)
    packets = [test_rsvp_tshark.datagram(rsvp.Message(rsvp.MessageType.RESV, objects).encode())]
    as_light = "rsvp.generalized_label_options:Wavelength Label (fixed or flexi grid)"
    text = tshark.run(packets, "-V", "-o", as_light)
    assert "SSON, slot width (m) = 50.000000 (4)" in text
    assert all(each in text for each in ("Flexi (3)", "6.25GHz (5)", "Width (m): 50.00GHz"))
    assert f"Central Frequency: {2**16 - 8}" in text  # it prints n = -8 as unsigned


@needs.tshark
def test_tshark_reads_both_kinds_of_spectrum():
    """tshark 4.0 takes a label set's channel spacing from the wrong byte.

    It also takes a frequency bitmap to have one or two slot widths, so the first here has one.
    """
    flexi = Spectrum(5, -10, 22, (bits(range(-2, 8), -10),) + (0,) * 7)
    bodies = (TeLsa(links=(LinkTlv(link(each)),)).encode() for each in (fixed(AVAILABLE), flexi))
    packets = [datagram(LinkStateUpdate((Lsa.build(te_key(NEAR, 1), each),))) for each in bodies]
    negative = {n: str(2**16 + n) for n in (-11, -9)}
    expected = [
        {"switching_type": "150 151", "priority": "255", "action": "4", "num.labels": "40"}
        | {"grid": "1", "n": negative[-11], "bitmap": "0x84101800 0x82000000"},
        {"switching_type": "152", "priority": "128", "cs": "5", "starting": negative[-9]}
        | {"effective": "21", "bitmap": "0x00ff8000"},
    ]
    names = {f"ospf.mpls.{name}" for each in expected for name in each}
    for wanted, seen in zip(expected, tshark.fields(packets, *names), strict=True):
        assert {name: " ".join(seen[f"ospf.mpls.{name}"]) for name in wanted} == wanted
    assert tshark.complaints(packets) == []
