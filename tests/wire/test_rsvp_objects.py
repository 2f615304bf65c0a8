import math

import pytest

from gmplsd.model.drops import DropError
from gmplsd.wire import rsvp as r
from tests.wire.rsvp_vectors import OBJECTS, VECTORS, A, B, G, path


@pytest.mark.parametrize(("value", "expected"), VECTORS.values(), ids=VECTORS)
def test_object_has_the_bytes_of_its_figure(value, expected):
    assert value.encode().hex() == bytes.fromhex(expected).hex()
    (decoded,) = r.Message.decode(path(expected)).objects
    assert {value: "found"}[decoded] == "found"


def test_objects_of_one_layout_stay_apart():
    message = r.Message(r.MessageType.PATH, (r.UpstreamLabel(1), r.FilterSpec(A, 1)))
    assert message.get(r.Label) is None
    assert message.get(r.SenderTemplate) is None
    assert r.Label(1) != r.UpstreamLabel(1)
    assert message.require(r.FilterSpec).template == r.SenderTemplate(A, 1)


@pytest.mark.parametrize(
    ("contents", "kind", "error", "forward"),
    [
        ("0008 6401 00000000", r.UnknownClass, (13, 0x6401), False),
        ("0008 9601 00000000", r.UnknownClass, None, False),
        ("0008 fa01 00000000", r.UnknownClass, None, True),
        ("0008 0007 00000000", r.UnknownClass, None, False),  # NULL
        ("0008 1302 00000000", r.UnknownCType, (14, 0x1302), False),
        ("0008 8109 00000000", r.UnknownCType, None, False),  # a suggested label is only a hint
        ("0008 1401 01000000", r.Malformed, (24, 1), False),  # a subobject of length 0
        ("0008 1401 0108c000", r.Malformed, (24, 1), False),  # longer than the object
        ("0008 1401 01040000", r.Malformed, (24, 1), False),  # too short for an address
        ("000c 1401 0108c000 02012100", r.Malformed, (24, 1), False),  # a /33
        ("000c 1401 21080000 22080000", r.Malformed, (24, 1), False),  # inside an EXRS
        ("0008 1501 03040001", r.Malformed, None, False),
        ("000c e801 23080196 00000000", r.Malformed, (24, 65), False),
        ("000c 2401 02000002 00000010", r.Malformed, (24, 11), False),  # half a range
        ("0008 0c04 06000000", r.Malformed, (21, 4), False),
        ("0024 0902 00000007 05000006 7f000005" + "7fc00000" * 5, r.Malformed, (21, 3), False),
    ],
)
def test_unreadable_object_keeps_its_bytes_and_tells_the_answer(contents, kind, error, forward):
    message = r.Message.decode(path(VECTORS["session"][1], contents))
    session, unparsed = message.objects
    assert session == OBJECTS["session"]
    assert (type(unparsed), message.rejection, unparsed.forward) == (kind, error, forward)
    assert unparsed.encode() == bytes.fromhex(contents)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("0008 0107 c0000209", "SESSION: wrong length"),
        ("0010 0303 c0000201 00000000 00030000", "RSVP_HOP: TLV 3 has length 0"),
        ("0008 cf07 07070009", "SESSION_ATTRIBUTE: the name is longer"),
        ("0008 cf07 08070000", "SESSION_ATTRIBUTE: a priority is above 7"),
        ("0004 1002", "LABEL: wrong length"),
        ("000c c104 c0000201 00000009", "LSP_TUNNEL_INTERFACE_ID: wrong length"),
    ],
)
def test_other_bad_objects_drop_the_message(contents, cause):
    with pytest.raises(DropError, match=f"bad-object: {cause}"):
        r.Message.decode(path(contents))


@pytest.mark.parametrize(
    ("traffic", "bandwidth"),
    [
        (r.TokenBucket.of(9_953_280_000), 9_953_280_000),
        (r.TokenBucket(0.0, 0.0, 1.25e9), 10 * G),
        (r.TokenBucket(1.25e8, 0.0, math.inf), G),
        (r.Ethernet.of(G), G),
        (r.SonetSdh(6, rcc=1, ncc=16), 2_488_320_000),
        (r.SonetSdh(5, nvc=7, multiplier=2), 14 * 51_840_000),
        (r.SonetSdh(11, transparency=1), 9_953_280_000),
    ],
)
def test_bandwidth_after_the_wire(traffic, bandwidth):
    message = r.Message.decode(path(r.SenderTspec(traffic).encode().hex()))
    assert message.require(r.SenderTspec).traffic.bandwidth == bandwidth


def test_adspec_lowers_the_mtu_of_every_service_and_nothing_else():
    layout = "00000008 01000004 04000001 00000003 0a000001 {:08x} 05000002 0a000001 {:08x}"
    adspec = r.Adspec(bytes.fromhex(layout.format(9000, 4000)))
    assert (adspec.mtu, adspec.hop_count) == (4000, 3)
    assert adspec.lowered(4470).body == bytes.fromhex(layout.format(4470, 4000))
    assert adspec.lowered(1500).body == bytes.fromhex(layout.format(1500, 1500))
    assert r.Adspec(bytes.fromhex("00000009 01000008 0a000001")).mtu is None


def test_hop_names_the_component_for_each_direction():
    first, second = r.InterfaceIndex(A, 1), r.InterfaceAddress(B)
    scope = r.InterfaceIndex(A, 0xFFFFFFFF)
    for tlvs, expected in [
        (None, (None, None)),
        ((first,), (first, first)),
        ((first, second), (first, second)),
        ((first, scope), (first, first)),
    ]:
        hop = r.RsvpHop(A, 0, tlvs)
        assert (hop.downstream, hop.upstream) == expected


def test_attributes_give_their_flags_and_their_other_tlvs():
    attributes = r.Message.decode(path("0014 4301 00010008 06000000 00090005 61000000")).objects[0]
    assert attributes.bits == {r.LspBit.STITCHING, r.LspBit.PRE_PLANNED}
    assert attributes.other_tlvs == (r.Tlv(9, b"a"),)
    assert r.CallAttributes().bits == frozenset()


def test_tunnel_interface_gives_its_instance_and_components():
    link = OBJECTS["link-unnumbered"]
    assert (link.igp_instance, link.components) == (2, (5,))
    assert OBJECTS["link-fa"].igp_instance == 0xFFFFFFFF


def test_session_names():
    assert r.session_name("é" * 200) == "é".encode() * 127
    assert r.SessionAttribute(name="Zürich\x1b".encode() + b"\xff\0").text == r"Zürich\x1b\xff"


@pytest.mark.parametrize(
    ("code", "value", "text"),
    [
        (24, 5, "Routing problem: no route available toward destination"),
        (38, 12, "LSP hierarchy issue: IGP instance unknown"),
        (3, 0, "No path information for this Resv"),
        (14, 0xC104, "Unknown object C-Type: class 193, C-Type 4"),
        (30, 6, "Unknown attributes bit: bit 6"),
        (24, 999, "Routing problem: value 999"),
        (200, 1, "Error code 200: value 1"),
    ],
)
def test_any_error_has_text(code, value, text):
    assert r.describe(code, value) == text


def test_errors_are_distinct_pairs():
    assert len({error.text for error in r.Error}) == len(r.Error.__members__)
    assert [value for code, value in r.Error if code == 38] == list(range(1, 17))
    assert r.Error((32, 4)) is r.Error.DUPLICATE_CALL
