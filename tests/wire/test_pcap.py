import contextlib
import struct

import pytest

from gmplsd.model.drops import DropError
from gmplsd.wire import ip, pcap
from gmplsd.wire.linklayer import Network
from tests.support import needs, tshark
from tests.wire.frames import MACS, pcap_file

IP = ip.Datagram("192.0.2.1", "192.0.2.9", 253, b"test").encode()
OSI = bytes.fromhex("83110100 1b010000 00111920 00002001 00")  # an IS-IS PSNP
ETHERNET = MACS.hex()
COOKED = "0000 0001 0006 0200000000010000"
COOKED_2 = "0000 00000001 0001 00 06 0200000000010000"
LINKS = {
    "ethernet": (1, f"{ETHERNET} 0800", IP),
    "two-vlans": (1, f"{ETHERNET} 88a8 0001 8100 0002 0800", IP),
    "mpls": (1, f"{ETHERNET} 8847 000100ff 000111ff", IP),
    "snap": (1, f"{ETHERNET} 0020 aaaa03 000000 0800", IP),
    "llc": (1, f"{ETHERNET} 8100 0002 0014 fefe03", OSI),
    "raw": (101, "", IP),
    "ipv4": (228, "", IP),
    "null": (0, "02000000", IP),
    "loop": (108, "00000002", IP),
    "cooked": (113, f"{COOKED} 0800", IP),
    "cooked-llc": (113, f"{COOKED} 0004 fefe03", OSI),
    "cooked-2": (276, f"0800 {COOKED_2}", IP),
    "hdlc": (104, "0f00 0800", IP),
    "hdlc-osi": (104, "8f00 fefe 00", OSI),
    "ppp": (9, "ff03 0021", IP),
    "ppp-compressed": (9, "21", IP),
    "ppp-osi": (50, "ff03 0023", OSI),
}


def block(order, kind, body):
    body += bytes(-len(body) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def section(order, *interfaces):
    head = block(order, 0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    return head + b"".join(
        block(order, 1, struct.pack(order + "HHIHHB3xI", link_type, 0, 0, 9, 1, resolution, 0))
        for link_type, resolution in interfaces
    )


def enhanced(order, interface, ticks, frame):
    head = struct.pack(order + "5I", interface, *divmod(ticks, 2**32), len(frame), len(frame))
    return block(order, 6, head + frame)


PCAPNG = (
    section("<", (101, 9), (0, 0x82))
    + enhanced("<", 0, 1000_250_000_000, IP)
    + block("<", 0x1234, b"skip")
    + enhanced("<", 1, 4002, b"\2\0\0\0" + IP)
    + section(">", (101, 6))
    + enhanced(">", 0, 1001_000_000, IP)
    + block(">", 3, len(IP).to_bytes(4) + IP)
)


@pytest.mark.parametrize(("link_type", "header", "payload"), LINKS.values(), ids=LINKS)
def test_link_types(link_type, header, payload):
    frame = bytes.fromhex(header) + payload
    *_, packet = pcap.read(pcap_file(link_type, [frame[:size] for size in range(len(frame) + 1)]))
    assert packet.network is (Network.IPV4 if payload is IP else Network.OSI)
    assert packet.payload == payload


@needs.tshark
def test_tshark_finds_the_same_in_those_frames():
    capture = section("<", *((link_type, 6) for link_type, _, _ in LINKS.values()))
    for at, (_, header, payload) in enumerate(LINKS.values()):
        capture += enhanced("<", at, 0, bytes.fromhex(header) + payload)
    packets = tshark.fields(capture, "ip.proto", "isis.type")
    for (name, (_, _, payload)), packet in zip(LINKS.items(), packets, strict=True):
        assert packet["ip.proto"] + packet["isis.type"] == ["253" if payload is IP else "27"], name


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("magic", "fraction"), [(0xA1B2C3D4, 250_000), (0xA1B23C4D, 250_000_000)])
def test_byte_orders_and_resolutions(order, magic, fraction):
    (packet,) = pcap.read(pcap_file(101, [IP], order, magic, fraction))
    assert (packet.number, packet.time, packet.payload) == (1, 1000.25, IP)


def test_pcapng_sections_interfaces_and_resolutions():
    packets = [(packet.time, packet.payload) for packet in pcap.read(PCAPNG)]
    assert packets == [(1000.25, IP), (1000.5, IP), (1001, IP), (1001, IP)]


@needs.tshark
def test_tshark_opens_what_we_write():
    capture = pcap.file_header() + pcap.record(1.25, IP) + pcap.record(1.9999999, IP)
    packets = tshark.fields(capture, "frame.time_epoch", "ip.dst")
    assert [float(packet["frame.time_epoch"][0]) for packet in packets] == [1.25, 2]
    assert packets[0]["ip.dst"] == ["192.0.2.9"]


@pytest.mark.parametrize("data", [b"", b"hello, world", b"\n\r\r\n and some text"])
def test_no_capture(data):
    with pytest.raises(DropError, match="not-a-capture"):
        pcap.read(data)


@pytest.mark.parametrize("data", [pcap_file(101, [IP] * 4), PCAPNG], ids=["pcap", "pcapng"])
def test_damage_costs_only_what_follows_it(data):
    packets = pcap.read(data[:-1])
    assert [next(packets).payload for _ in range(3)] == [IP] * 3
    with pytest.raises(DropError, match="truncated"):
        next(packets)
    for at in range(len(data)):
        for damaged in (data[:at], *(data[:at] + b + data[at + 1 :] for b in (b"\0", b"\xff"))):
            with contextlib.suppress(DropError):
                assert len(list(pcap.read(damaged))) <= len(data) // 16
