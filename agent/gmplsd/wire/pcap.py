"""Capture files: pcap and pcapng in, raw-IP pcap out."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from gmplsd.model.drops import DropError
from gmplsd.wire.linklayer import LinkType, Network, unwrap

_MICROSECONDS = 0xA1B2C3D4
_NANOSECONDS = 0xA1B23C4D
_SNAP_LENGTH = 0x40000
_PCAP_MAGIC = {
    struct.pack(order + "I", magic): (order, ticks)
    for order in "<>"
    for magic, ticks in ((_MICROSECONDS, 10**6), (_NANOSECONDS, 10**9))
}

_SECTION = b"\n\r\r\n"
_SECTION_ORDER = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_OPTION_RESOLUTION, _OPTION_OFFSET = 9, 14


@dataclass(frozen=True, slots=True)
class Packet:
    number: int  # from 1, as Wireshark counts
    time: float  # seconds since 1970
    link_type: int
    network: Network
    payload: bytes  # from the IP or OSI header on, with any padding of the link


@dataclass(frozen=True, slots=True)
class _Interface:
    link_type: int
    ticks: int  # per second
    offset: int  # seconds


_Frame = tuple[float, int, bytes]


def file_header() -> bytes:
    """The start of a pcap file of plain IP packets."""
    return struct.pack("<IHHiIII", _MICROSECONDS, 2, 4, 0, 0, _SNAP_LENGTH, LinkType.RAW)


def record(time: float, datagram: bytes) -> bytes:
    """One packet of the file that `file_header` starts."""
    seconds, microseconds = divmod(round(time * 10**6), 10**6)
    return struct.pack("<IIII", seconds, microseconds, len(datagram), len(datagram)) + datagram


def read(data: bytes) -> Iterator[Packet]:
    """The packets of a capture.

    Data that is no capture raises `not-a-capture` at once. A damaged capture gives the packets
    before the damage and then raises.
    """
    if data[:4] in _PCAP_MAGIC:
        frames = _pcap_frames(data)
    elif data[:4] == _SECTION and data[8:12] in _SECTION_ORDER:
        frames = _pcapng_frames(data)
    else:
        raise DropError("not-a-capture", "neither pcap nor pcapng")
    return (
        Packet(number, time, link_type, *unwrap(link_type, frame))
        for number, (time, link_type, frame) in enumerate(frames, 1)
    )


def _take(data: bytes, start: int, size: int, what: str) -> bytes:
    if start + size > len(data):
        raise DropError("truncated", what)
    return data[start : start + size]


def _pcap_frames(data: bytes) -> Iterator[_Frame]:
    order, ticks = _PCAP_MAGIC[data[:4]]
    # The upper half of the link type tells of frame check sequences.
    link_type = struct.unpack(order + "I", _take(data, 20, 4, "file header"))[0] & 0xFFFF
    header = struct.Struct(order + "IIII")
    at = 24
    while at < len(data):
        seconds, fraction, size, _ = header.unpack(_take(data, at, header.size, "packet header"))
        at += header.size
        yield seconds + fraction / ticks, link_type, _take(data, at, size, "packet")
        at += size


def _blocks(data: bytes) -> Iterator[tuple[str, int, bytes]]:
    order, at = "<", 0
    while at < len(data):
        head = _take(data, at, 12, "block header")
        if head[:4] == _SECTION:
            order = _SECTION_ORDER.get(head[8:], order)
        kind, size = struct.unpack_from(order + "II", head)
        if size < 12 or size % 4:
            raise DropError("bad-length", "pcapng block")
        block = _take(data, at, size, "block")
        if block[-4:] != head[4:8]:
            raise DropError("bad-length", "pcapng block")
        yield order, kind, block[8:-4]
        at += size


def _pcapng_frames(data: bytes) -> Iterator[_Frame]:
    interfaces: list[_Interface] = []
    time = 0.0
    for order, kind, body in _blocks(data):
        try:
            if kind == int.from_bytes(_SECTION):
                interfaces = []
            elif kind == _INTERFACE:
                interfaces.append(_interface(order, body))
            elif kind in (_ENHANCED_PACKET, _OLD_PACKET):
                layout = "IIII" if kind == _ENHANCED_PACKET else "H2xIII"
                index, high, low, size = struct.unpack_from(order + layout, body)
                interface = interfaces[index]
                time = (high << 32 | low) / interface.ticks + interface.offset
                yield time, interface.link_type, body[20 : 20 + size]
            elif kind == _SIMPLE_PACKET:  # has no time of its own
                (size,) = struct.unpack_from(order + "I", body)
                yield time, interfaces[0].link_type, body[4 : 4 + size]
        except struct.error:
            raise DropError("bad-length", "pcapng block") from None
        except IndexError:
            raise DropError("unknown-interface", "pcapng packet") from None


def _interface(order: str, body: bytes) -> _Interface:
    (link_type,) = struct.unpack_from(order + "H", body)
    ticks, offset, at = 10**6, 0, 8
    while at < len(body):
        code, size = struct.unpack_from(order + "HH", body, at)
        if code == _OPTION_RESOLUTION:
            (exponent,) = struct.unpack_from("B", body, at + 4)
            ticks = (2 if exponent & 0x80 else 10) ** (exponent & 0x7F)
        elif code == _OPTION_OFFSET:
            (offset,) = struct.unpack_from(order + "q", body, at + 4)
        at += 4 + size + -size % 4
    return _Interface(link_type, ticks, offset)
