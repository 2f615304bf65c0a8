"""Each RSVP object beside its bytes, worked out from the figure in its RFC."""

from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.model.telink import Iscd, Protection
from gmplsd.wire import rsvp as r

A, B, V6 = "192.0.2.1", "192.0.2.9", "2001:db8::1"
V6_HEX = "20010db8 00000000 00000000 00000001"
G = 10**9
TEN_G = "4e9502f9"  # 1.25e9 bytes a second, as RFC 3471 section 3.1.2 lists it for 10GigE
BUCKET = r.TokenBucket(1.25e9, 1024.0, 1.25e9, 20, 1500)
BUCKET_HEX = f"7f000005 {TEN_G} 44800000 {TEN_G} 00000014 000005dc"

VECTORS = {
    "session": (r.Session(B, 7, A, call_id=258), "00100107 c0000209 01020007 c0000201"),
    "ip-session": (r.IpSession(B, 17, 5004, 1), "000c0101 c0000209 1101138c"),
    "hop": (r.RsvpHop(A, 5), "000c0301 c0000201 00000005"),
    "hop-no-tlvs": (r.RsvpHop(A, 5, ()), "000c0303 c0000201 00000005"),
    "hop-index": (
        r.RsvpHop(A, 5, (r.InterfaceIndex(B, 3), r.InterfaceIndex(B, 4))),
        "00240303 c0000201 00000005 0003000c c0000209 00000003 0003000c c0000209 00000004",
    ),
    "hop-addresses": (
        r.RsvpHop(A, 0, (r.InterfaceAddress(B), r.InterfaceAddress(V6))),
        f"00280303 c0000201 00000000 00010008 c0000209 00020014 {V6_HEX}",
    ),
    "error": (
        r.ErrorSpec(A, r.Error.COMPONENT_MISSING, r.ErrorFlag.PATH_STATE_REMOVED),
        "000c0601 c0000201 04260010",
    ),
    "error-crankback": (
        r.ErrorSpec(
            A,
            r.Error.LINK_MAINTENANCE,
            tlvs=(r.InterfaceLabel((17,)), r.InterfaceLabel((18,), True), r.NodeId(B)),
        ),
        "00240603 c0000201 00190007 00060008 00000011 00070008 00000012 00080008 c0000209",
    ),
    "error-padded-tlv": (
        r.ErrorSpec(A, (24, 5), tlvs=(r.Tlv(999, b"abcde"), r.Tlv(21, b"\xc0\0\2\x09"))),
        "00200603 c0000201 00180005 03e70009 61626364 65000000 00150008 c0000209",
    ),
    "time": (r.TimeValues(30000), "00080501 00007530"),
    "style": (r.Style(r.Reservation.SHARED_EXPLICIT), "00080801 00000012"),
    "sender": (r.SenderTemplate(A, 513), "000c0b07 c0000201 00000201"),
    "filter": (r.FilterSpec(A, 513), "000c0a07 c0000201 00000201"),
    "ip-sender": (r.IpSenderTemplate(A, 9), "000c0b01 c0000201 00000009"),
    "ip-filter": (r.IpFilterSpec(A, 9), "000c0a01 c0000201 00000009"),
    "tspec": (r.SenderTspec(BUCKET), f"00240c02 00000007 01000006 {BUCKET_HEX}"),
    "flowspec": (r.Flowspec(BUCKET), f"00240902 00000007 05000006 {BUCKET_HEX}"),
    "guaranteed": (
        r.Flowspec(BUCKET, r.Rspec(1.25e9, 9)),
        f"00300902 0000000a 02000009 {BUCKET_HEX} 82000002 {TEN_G} 00000009",
    ),
    "null-service": (
        r.SenderTspec(r.NullService(1500)),
        "00140c02 00000003 06000002 80000001 000005dc",
    ),
    "sdh-tspec": (
        r.SenderTspec(r.SonetSdh(6, 1, 16, 0, 2)),
        "00140c04 06010010 00000002 00000000 00000000",
    ),
    "sdh-flowspec": (
        r.Flowspec(r.SonetSdh(10, nvc=7, transparency=2, profile=3)),
        "00140904 0a000000 00070001 00000002 00000003",
    ),
    "ethernet": (
        r.SenderTspec(r.Ethernet(2, 1500, (r.BandwidthProfile(1.25e9, 2048.0, 1.0, 2.0, 3, 4),))),
        f"00200c06 000205dc 00020018 03040000 {TEN_G} 45000000 3f800000 40000000",
    ),
    "adspec": (
        r.Adspec.of(1500, 10 * G),
        f"00300d02 0000000a 01000008 04000001 00000001 06000001 {TEN_G}"
        "08000001 00000000 0a000001 000005dc 05000000",
    ),
    "confirm": (r.ResvConfirm(B), "00080f01 c0000209"),
    "notify": (r.NotifyRequest(A), "0008c301 c0000201"),
    "mpls-request": (r.MplsLabelRequest(), "00081301 00000800"),
    "request": (
        r.LabelRequest(Encoding.LAMBDA, Switching.LSC, Payload.ETHERNET),
        "00081304 08960021",
    ),
    "mpls-label": (r.Label(1000, r.MPLS_LABEL), "00081001 000003e8"),
    "label-list": (r.Label(0x10000, more=(0x20000,)), "000c1002 00010000 00020000"),
    "upstream": (r.UpstreamLabel(0x24000005), "00082302 24000005"),
    "suggested": (r.SuggestedLabel(17), "00088102 00000011"),
    "recovery": (r.RecoveryLabel(18), "00082202 00000012"),
    "label-set": (
        r.LabelSet(r.SetAction.INCLUDE_RANGE, (16, 99)),
        "00102401 02000002 00000010 00000063",
    ),
    "acceptable": (
        r.AcceptableLabelSet(r.SetAction.EXCLUDE_LIST, (16,)),
        "000c8201 01000002 00000010",
    ),
    "ero": (
        r.ExplicitRoute(
            (
                r.Prefix(A),
                r.Unnumbered(B, 3),
                r.RouteLabel((17,), upstream=True),
                r.Prefix(V6, 64, loose=True),
                r.AutonomousSystem(64500, loose=True),
            )
        ),
        "00381401 0108c000 02012000 040c0000 c0000209 00000003 03088002 00000011"
        f"8214 {V6_HEX} 4000 a004fbf4",
    ),
    "ero-exrs": (
        r.ExplicitRoute(
            (
                r.Exrs((r.Prefix(A, attribute=r.Exclude.NODE), r.Srlg(9, loose=True))),
                r.UnknownSubobject(99, b"hi", loose=True),
            )
        ),
        "001c1401 21140000 0108c000 02012001 a2080000 00090000 e3046869",
    ),
    "rro": (
        r.RecordRoute(
            (
                r.Prefix(A, flags=r.RecordFlag.NODE_ID),
                r.RouteLabel((17,), flags=1, c_type=r.MPLS_LABEL),
                r.Unnumbered(B, 3, flags=r.RecordFlag.PROTECTION_IN_USE),
            )
        ),
        "00201501 0108c000 02012020 03080101 00000011 040c0200 c0000209 00000003",
    ),
    "rro-attributes": (
        r.RecordRoute(
            (r.RecordedAttributes.of(r.LspBit.STITCHING), r.UnknownSubobject(129, b"hi"))
        ),
        "00101501 05080000 04000000 81046869",
    ),
    "xro": (
        r.ExcludeRoute((r.Prefix(A, loose=True, attribute=r.Exclude.SRLGS), r.Srlg(0x01020304))),
        "0014e801 8108c000 02012002 22080102 03040000",
    ),
    "xro-rfc6001": (
        r.ExcludeRoute(
            (
                r.Unnumbered(B, 3, attribute=r.Exclude.NODE),
                r.SwitchingCapability(Switching.LSC),
                r.RouteLabel((0x24000005,), loose=True),
                r.SwitchingCapability(Switching.TDM, loose=True),
            )
        ),
        "0020e801 040c0001 c0000209 00000003 23040196 83080002 24000005 a3040164",
    ),
    "name": (r.SessionAttribute(3, 2, 6, b"hello"), "0010cf07 03020605 68656c6c 6f000000"),
    "name-not-utf8": (r.SessionAttribute(name=b"\xff\xc3\0a"), "000ccf07 07070004 ffc30061"),
    "affinities": (
        r.SessionAttribute(7, 0, 0, b"", r.Affinities(1, 2, 4)),
        "0014cf01 00000001 00000002 00000004 07000000",
    ),
    "protection": (r.ProtectionInfo(Protection.DEDICATED_1_PLUS_1, True), "00082501 80000010"),
    "admin-call": (r.AdminStatus(reflect=True, call=True, deleting=True), "0008c401 80000009"),
    "admin-down": (r.AdminStatus(down=True, other=0x20), "0008c401 00000022"),
    "admin-testing": (r.AdminStatus(testing=True), "0008c401 00000004"),
    "stitching": (r.LspAttributes.of(r.LspBit.STITCHING), "000cc501 00010008 04000000"),
    "second-word": (r.LspAttributes.of(1, 33), "0010c501 0001000c 40000000 40000000"),
    "pre-planned": (r.LspRequiredAttributes.of(r.LspBit.PRE_PLANNED), "000c4301 00010008 02000000"),
    "inheritance": (r.CallAttributes.of(r.CallBit.INHERITANCE), "000cca01 00010008 80000000"),
    "link-capability": (
        r.LinkCapability(
            (
                r.Prefix(A),
                r.MaxReservable(10 * G),
                r.Unnumbered(B, 3),
                r.Descriptor(Iscd(Switching.LSC, Encoding.LAMBDA, (10 * G,) * 8)),
            )
        ),
        f"00488501 0108c000 02012000 40080000 {TEN_G} 040c0000 c0000209 00000003"
        f"41280000 96080000 {TEN_G * 8}",
    ),
    "link-rfc3477": (r.TunnelInterfaceId(A, 9), "000cc101 c0000201 00000009"),
    "link-ipv4": (
        r.TunnelInterfaceId(A, None, r.Action.BUNDLE | r.Action.PRIVATE, (r.ComponentLink(B),)),
        "0014c102 c0000201 09000000 00030008 c0000209",
    ),
    "link-ipv6": (
        r.TunnelInterfaceId(V6, None, r.Action.BUNDLE | r.Action.STITCHING, (r.ComponentLink(V6),)),
        f"002cc103 {V6_HEX} 18000000 00040014 {V6_HEX}",
    ),
    "link-unnumbered": (
        r.TunnelInterfaceId(
            A,
            9,
            r.Action.NOT_TE_LINK | r.Action.ROUTING_ADJACENCY | r.Action.BUNDLE,
            (r.IgpInstance(2), r.ComponentLink(5)),
        ),
        "0020c104 c0000201 00000009 0e000000 00010008 00000002 00020008 00000005",
    ),
    "link-fa": (r.TunnelInterfaceId(A, 9, r.Action.NONE), "0010c104 c0000201 00000009 00000000"),
    "message-id": (r.MessageId(0xABCDEF, 77, r.ACK_DESIRED), "000c1701 01abcdef 0000004d"),
    "ack": (r.MessageIdAck(0xABCDEF, 78), "000c1801 00abcdef 0000004e"),
    "nack": (r.MessageIdNack(0xABCDEF, 79, r.RECOVERY_PATH), "000c1802 02abcdef 0000004f"),
    "id-list": (r.MessageIdList(0xABCDEF, (1, 2)), "00101901 00abcdef 00000001 00000002"),
    "hello": (r.Hello(1, 2), "000c1601 00000001 00000002"),
    "hello-ack": (r.Hello(1, 2, ack=True), "000c1602 00000001 00000002"),
    "restart": (r.RestartCap(5000, 60000), "000c8301 00001388 0000ea60"),
    "transmit": (r.Capability(transmit=True), "00088601 00000004"),
    "desired": (r.Capability(desired=True, srefresh=True), "00088601 00000003"),
    "integrity": (
        r.Integrity(0x010203040506, 9, b"\xaa" * 16, 0x80),
        f"00240401 80000102 03040506 00000000 00000009 {'aa' * 16}",
    ),
    "unknown-class": (r.UnknownClass(250, 9, b"data"), "0008fa09 64617461"),
    "unknown-c-type": (r.UnknownCType(19, 2, b"data"), "00081302 64617461"),
}

OBJECTS = {name: value for name, (value, _) in VECTORS.items()}


def path(*contents):
    """A Path without a checksum, around objects in hexadecimal."""
    body = bytes.fromhex("".join(contents))
    return bytes.fromhex(f"10010000 ff00{8 + len(body):04x}") + body
