import random
import re
import select
import struct
import subprocess
import sys
from dataclasses import replace

import pytest
import typer
from typer.testing import CliRunner

from gmplsd.cli.decode import decode
from gmplsd.model.optics import Optics, TransceiverMode
from gmplsd.model.spectrum import Spectrum
from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.model.telink import Iacd, Iscd, Protection, TeLink
from gmplsd.wire import ip, isis
from gmplsd.wire import rsvp as r
from gmplsd.wire.ospf import optical_node
from gmplsd.wire.ospf.lsa import Lsa, LsaKey, LsaType
from gmplsd.wire.ospf.packet import LinkStateUpdate, Packet
from gmplsd.wire.ospf.te import LinkTlv, TeLsa, te_key
from tests.support import needs
from tests.support.tshark import capture
from tests.wire.frames import MACS, osi_frame, pcap_file
from tests.wire.rsvp_vectors import OBJECTS, VECTORS, A, B, G, path

app = typer.Typer()
app.command()(decode)

SESSION = OBJECTS["session"]
LINK = TeLink(
    A,
    B,
    local_id=3,
    remote_id=4,
    protection=Protection.SHARED,
    iscds=(Iscd(Switching.LSC, Encoding.LAMBDA, (10 * G,) * 8),),
    iacds=(
        Iacd(
            Switching.LSC,
            Encoding.LAMBDA,
            Switching.PSC_1,
            Encoding.NO_WIRE_ACCESS,
            (20 * G,) * 7 + (2_500_000_000,),
        ),
    ),
)
IACD_ROW = "IACD psc-1/no-wire-access over lsc/lambda, max LSP 20G at 0-6, 2.5G at 7"


def rsvp(*objects, kind=r.MessageType.PATH):
    return ip.Datagram(A, B, ip.PROTOCOL_RSVP, r.Message(kind, objects).encode())


def ospf(*lsas):
    payload = Packet(A, "0.0.0.0", LinkStateUpdate(lsas)).encode()
    return ip.Datagram(A, "224.0.0.5", ip.PROTOCOL_OSPF, payload)


def te_lsa(**keywords):
    return Lsa.build(te_key(A, 3), TeLsa(links=(LinkTlv(LINK),)).encode(), **keywords)


def isis_frame(name=b"p1"):
    here, there = "1920.0000.2001.00", "1920.0000.2009.00"
    neighbor = isis.Neighbor(replace(LINK, local_node=here, remote_node=there))
    tlvs = isis.ExtendedReachability((neighbor,)), isis.SrlgTlv(there, (3, 4), (7, 8))
    return osi_frame(isis.LinkStatePdu(here, 1, (isis.Hostname(name), *tlvs)).encode())


def gre_in_udp(inner, port, gre="00000800"):
    body = bytes.fromhex(gre) + inner.encode()
    header = struct.pack("!HHHH", 50000, port, 8 + len(body), 0)
    return ip.Datagram("127.0.0.1", "127.0.0.1", 17, header + body)


def fragments(datagram, size):
    starts = range(0, len(datagram.payload), size)
    return [
        replace(
            datagram,
            payload=datagram.payload[at : at + size],
            fragment=at // 8 | (0 if at == starts[-1] else 0x2000),
        )
        for at in starts
    ]


@pytest.fixture
def show(tmp_path):
    def run(source, charset="utf-8"):
        file = tmp_path / "capture"
        file.write_bytes(source if isinstance(source, bytes) else capture(source))
        result = CliRunner(charset).invoke(app, [str(file)], catch_exceptions=False)
        assert result.exit_code == 0
        return result.output

    return run


def rows(output):
    """The lines, unwrapped and without their alignment."""
    return [" ".join(line.split()) for line in re.sub(r"\n {21}", " ", output).splitlines()]


def test_layout(show):
    assert show([rsvp(SESSION, OBJECTS["request"], OBJECTS["upstream"])]) == (
        "#1  0.000000  192.0.2.1 > 192.0.2.9  RSVP Path\n"
        "    session          to 192.0.2.9, tunnel 7, extended ID 192.0.2.1, call 258\n"
        "    label request    lsc/lambda, payload ethernet\n"
        "    upstream label   193.35 THz\n"
        "\n"
        "1 packet: 1 RSVP\n"
    )


@pytest.mark.parametrize(
    ("name", "row"),
    {
        "link-unnumbered": "tunnel interface 192.0.2.1 if 9, not-te-link, routing-adjacency, "
        "bundle, IGP instance 2, component 5",
        "link-ipv6": "tunnel interface 2001:db8::1, bundle, stitching, component 2001:db8::1",
        "inheritance": "call attributes inheritance",
        "pre-planned": "LSP requires pre-planned",
        "xro-rfc6001": "exclude route node 192.0.2.9 if 3, switching lsc, "
        "label 193.35 THz (if possible), switching tdm (if possible)",
        "ero": "explicit route 192.0.2.1 > 192.0.2.9 if 3 [upstream label 17] "
        "> loose 2001:db8::1/64 > loose AS 64500",
        "error": "error LSP hierarchy issue: component link identifier missing (38/16), "
        "at 192.0.2.1, path-state-removed",
        "tspec": "tspec 10G, burst 1024 bytes, min policed unit 20, max packet 1500",
        "sdh-tspec": "tspec 2 x VC-4-16c, 4.97664G",
        "label-set": "label set 16 to 99",
        "admin-call": "admin status reflect, call, deleting",
        "link-capability": "link capability 192.0.2.1, reservable 10G, 192.0.2.9 if 3, "
        "ISCD (lsc/lambda, max LSP 10G)",
        "unknown-class": "class 250 C-Type 9, 64617461",
    }.items(),
)
def test_objects(show, name, row):
    assert row in rows(show([ip.Datagram(A, B, ip.PROTOCOL_RSVP, path(VECTORS[name][1]))]))


def test_every_known_object_is_put_in_words(show):
    known = [each for each in OBJECTS.values() if not isinstance(each, r.Unparsed)]
    output = show([rsvp(*known)])
    assert len(rows(output)) == len(known) + 3
    assert "C-Type" not in output
    assert max(map(len, output.splitlines())) <= 100


@pytest.mark.parametrize(
    ("switching", "encoding", "word", "text"),
    [
        (Switching.LSC, Encoding.LAMBDA, 0x24000005, "193.35 THz"),  # RFC 6205 appendix A
        (Switching.LSC, Encoding.LAMBDA, 0x4200FFF9, "1331 nm"),  # and appendix B
        (Switching.TDM, Encoding.SDH, 0x00090173, "S9 U0 K1 L7 M3"),
        (Switching.L2SC, Encoding.ETHERNET, 100, "VLAN 100"),
        (Switching.FSC, Encoding.FIBER, 2, "port 2"),
        (Switching.PSC_1, Encoding.PACKET, 3, "3 (implicit null)"),
    ],
)
def test_label_is_read_by_the_request_of_its_session(show, switching, encoding, word, text):
    request = rsvp(SESSION, r.LabelRequest(encoding, switching, Payload.MPLS))
    answers = [
        rsvp(session, r.Label(word), kind=r.MessageType.RESV)
        for session in (SESSION, replace(SESSION, tunnel_id=8))
    ]
    own, other = (row for row in rows(show([request, *answers])) if re.match(r"label [^r]", row))
    assert own == f"label {text}"
    assert int(other.split()[1], 0) == word


def test_ospf_te(show):
    broken = Lsa.build(te_key(A, 4), b"\0\2\0\x40")
    output = rows(show([ospf(broken, te_lsa(age=3600))]))
    assert output[0].endswith("OSPF-TE LSA 4 of 192.0.2.1 malformed (bad-length: TLV 2)")
    assert output[3:8] == [
        "version sequence 0x80000001, flushed, area 0.0.0.0",
        "link to 192.0.2.9, interface 3 > 4",
        "protection shared",
        "ISCD lsc/lambda, max LSP 10G",
        IACD_ROW,
    ]


def test_light(show):
    flexi = replace(LINK, spectrum=Spectrum(5, 0, 16, (0xFFFF,) * 7 + (0xFF00,)), length=80_500)
    fixed = replace(LINK, spectrum=Spectrum(2, -1, 4, (0b1101,) * 8))
    node = optical_node.encode(Optics(True, True, (TransceiverMode(100 * G, 3, reach=600_000),)))
    bodies = [*(TeLsa(links=(LinkTlv(each),)) for each in (flexi, fixed)), TeLsa(unknown=(*node,))]
    lsas = (Lsa.build(te_key(A, n), each.encode()) for n, each in enumerate(bodies))
    request = r.LabelRequest(Encoding.LAMBDA, Switching(152), Payload.UNKNOWN)
    slot = r.SenderTspec(r.Sson(4)), r.UpstreamLabel(0x6A00FFF8, more=(4 << 16,))
    found = rows(show([ospf(*lsas), rsvp(SESSION, request, *slot)]))
    assert set(found) >= {
        "spectrum flexi-grid-lsc, 193.1 to 193.2 THz",
        "available to priority 7, 193.15 to 193.2 THz",
        "length 80.5 km",
        "spectrum wson-lsc, 193.05 to 193.2 THz",
        "available to priority 7, 193.05 THz, 193.15 to 193.2 THz",
        "resources regenerator",
        "mode 100G, 3 slices, reach 600 km",
        "label request flexi-grid-lsc/lambda, payload unknown",
        "tspec slot of 50 GHz",
        "upstream label 193.05 THz (50 GHz)",
    }


def test_a_network_lsa_lists_the_routers_of_its_segment(show):
    key, body = LsaKey(LsaType.NETWORK, "10.0.0.1", A), bytes.fromhex("ffffff00 c0000201 c0000207")
    output = rows(show([ospf(Lsa.build(key, body), Lsa.build(key, body[:5]))]))
    assert output[0].endswith("OSPF network LSA of 192.0.2.1")
    assert output[2:4] == [
        "segment designated router 10.0.0.1, mask 255.255.255.0",
        "routers 192.0.2.1, 192.0.2.7",
    ]
    assert any(row.endswith("malformed (bad-length: network LSA)") for row in output)


def test_isis_te(show):
    output = rows(show(pcap_file(1, [isis_frame()])))
    assert output[0].endswith("IS-IS level 2 LSP 1920.0000.2001.00-00")
    assert {IACD_ROW, "SRLGs 7, 8", "1 packet: 1 IS-IS TE"} <= set(output)


@needs.captures
@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("frr-8.4-ospf-te.pcap", "44 packets: 2 OSPF-TE, 42 other"),
        ("networklabs_traffic_P3-P7.pcap", "475 packets: 16 RSVP, 4 IS-IS TE, 455 other"),
        ("peafowl_rsvp.pcap", "3 packets: 3 RSVP"),
        ("tcpdump_isis_cap_tlv.pcap", "1 packet: 1 IS-IS TE"),
        ("tcpdump_ospf-gmpls.pcap", "3 packets: 3 OSPF-TE"),
        ("tcpdump_rsvp_session.pcap", "10 packets: 10 RSVP"),
        ("wireshark_mpls-basic.cap", "58 packets: 1 RSVP, 57 other"),
    ],
)
def test_real_captures(show, name, summary):
    assert rows(show((needs.CAPTURES / name).read_bytes()))[-1] == summary


def test_bundle(show):
    inner = r.Message(r.MessageType.ACK, (OBJECTS["ack"],)).encode()
    payload = r.frame(r.MessageType.BUNDLE, [inner, inner])
    assert show([ip.Datagram(A, B, ip.PROTOCOL_RSVP, payload)]).count("Ack in a Bundle") == 2


@pytest.mark.parametrize(("port", "gre"), [(4754, "00000800"), (40001, "20000800 00000009")])
def test_gre_in_udp(show, port, gre):
    assert show([gre_in_udp(rsvp(SESSION), port, gre)]) == show([rsvp(SESSION)])


def test_udp_that_only_starts_like_gre(show):
    data = bytearray(gre_in_udp(rsvp(SESSION), 53).encode())
    data[42] ^= 1  # the checksum of the inner header
    assert show([bytes(data)]) == "1 packet: 1 other\n"


def test_fragments_in_any_order_inside_and_outside_a_tunnel(show):
    tunnelled = [gre_in_udp(each, 4754) for each in fragments(ospf(te_lsa()), 96)]
    parts = [part for each in tunnelled for part in reversed(fragments(each, 48))]
    assert IACD_ROW in rows(show([parts[0], *parts]))


def test_missing_fragment_is_reported(show):
    first, _, *rest = fragments(ospf(te_lsa()), 48)
    assert rows(show([first, *rest]))[-1] == "Fragments are missing from 1 datagram."


def test_bad_packets_take_a_line_and_the_rest_follow(show):
    good = rsvp(SESSION)
    cut = replace(good, payload=good.payload[:12])
    altered = replace(good, payload=good.payload[:-1] + b"\2")
    output = rows(show([cut, good.encode()[:30], altered, ip.Datagram(A, B, 6, bytes(20)), good]))
    assert output[0].endswith("RSVP malformed (truncated: RSVP length 24 in 12 bytes)")
    assert output[2].endswith("RSVP not captured whole")
    assert output[4].endswith("RSVP Path bad checksum")
    assert output[-1] == "5 packets: 2 RSVP, 2 malformed, 1 other"


def test_capture_cut_short(show):
    output = rows(show(capture([rsvp(SESSION)] * 2)[:-5]))
    assert output[0].endswith("RSVP Path")
    assert output[-1] == "The capture is cut short after 1 packet."


def test_unknown_link_type(show):
    assert "link type 147 cannot be read" in show(pcap_file(147, [b"frame"]))


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent", "No such file"), (".", "Is a directory"), ("text", "is not a pcap or pcapng")],
)
def test_file_that_is_no_capture(tmp_path, name, message):
    (tmp_path / "text").write_text("hello")
    result = CliRunner().invoke(app, [str(tmp_path / name)], catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


def test_names_stay_text(show):
    name = '\x1b[2J\x9b\r\n\u202e"[red]é'.encode() + b"\xff"
    frames = [MACS + b"\x08\0" + rsvp(r.SessionAttribute(name=name)).encode(), isis_frame(name)]
    expected = r'"\x1b[2J\x9b\r\n\u202e\"[red]é\xff"'
    assert show(pcap_file(1, frames)).count(expected) == 2
    assert show(pcap_file(1, frames), "latin-1").count(expected) == 2
    assert r"\u6771" in show([rsvp(r.SessionAttribute(name="東".encode()))], "latin-1")


def test_altered_packets_never_stop_it(show):
    datagrams = [rsvp(SESSION, OBJECTS["request"], each) for each in OBJECTS.values()]
    frames = [MACS + b"\x08\0" + each.encode() for each in datagrams]
    frames += [MACS + b"\x08\0" + gre_in_udp(ospf(te_lsa()), 4754).encode(), isis_frame()] * 15
    rng = random.Random(1)
    altered = [bytearray(frame) for frame in frames * 30]
    for frame in altered:
        for _ in range(rng.randint(1, 3)):
            frame[rng.randrange(12, len(frame))] = rng.choice([0, 0x7F, 0xFF, rng.randrange(256)])
    output = show(pcap_file(1, altered))
    assert f"\n{len(altered)} packets: " in output
    assert output.replace("\n", "").isprintable()


def test_a_capture_is_printed_while_it_is_still_being_written():
    """So it cannot have been read whole, which is what would make memory follow its size."""
    command = [sys.executable, "-m", "gmplsd", "decode", "/dev/stdin"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(capture([rsvp(SESSION)]))
        process.stdin.flush()
        is_printed = bool(select.select([process.stdout], [], [], 30)[0])
        process.stdin.close()
        assert (is_printed, process.stdout.readlines()[-1]) == (True, b"1 packet: 1 RSVP\n")


def test_a_record_that_claims_gigabytes_is_damage(show):
    record = struct.pack("<IIII", 0, 0, 2**32 - 1, 2**32 - 1)
    assert "the limit for a packet is 16 MiB" in rows(show(capture([rsvp(SESSION)]) + record))[-1]


def test_the_oldest_fragments_are_given_up_for_newer_ones(show):
    first, *rest = fragments(ospf(te_lsa()), 48)
    other = ip.Datagram(A, B, 17, bytes(60_000), fragment=0x2000)
    others = [replace(other, identification=n) for n in range(300)]
    frames = [each.encode() for each in (first, *others, *rest, *others[:200], first)]
    records = b"".join(struct.pack("<IIII", 0, 0, len(e), len(e)) + e for e in frames)
    assert rows(show(pcap_file(101, []) + records))[-1] == "Fragments are missing from 1 datagram."
