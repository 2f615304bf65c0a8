"""Capture files: pcap and pcapng in, raw-IP pcap out."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from typing import BinaryIO

from gmplsd.model.drops import DropError
from gmplsd.wire.linklayer import LinkType, Network, unwrap

_MICROSECONDS = 0xA1B2C3D4
_NANOSECONDS = 0xA1B23C4D
_SNAP_LENGTH = 0x40000
_START_SIZE = 12  # tells the format, and in pcapng is the least that a block has
_LARGEST = 16 * 2**20
_MOST_INTERFACES = 2**16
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


def read(source: bytes | BinaryIO) -> Iterator[Packet]:
    """The packets of a capture, one in memory at a time.

    Data that is no capture raises `not-a-capture` at once. A damaged capture gives the packets
    before the damage and then raises.
    """
    stream = BytesIO(source) if isinstance(source, bytes) else source
    start = stream.read(_START_SIZE)
    if start[:4] in _PCAP_MAGIC:
        frames = _pcap_frames(stream, start)
    elif start[:4] == _SECTION and start[8:] in _SECTION_ORDER:
        frames = _pcapng_frames(stream, start)
    else:
        raise DropError("not-a-capture", "neither pcap nor pcapng")
    return (
        Packet(number, time, link_type, *unwrap(link_type, frame))
        for number, (time, link_type, frame) in enumerate(frames, 1)
    )


def _take(stream: BinaryIO, size: int, what: str, begun: bytes = b"") -> bytes:
    """`size` bytes, of which `begun` have been read."""
    if size > _LARGEST:
        raise DropError("bad-length", f"the limit for a {what} is {_LARGEST >> 20} MiB")
    data = begun + stream.read(size - len(begun))
    if len(data) < size:
        raise DropError("truncated", what)
    return data


def _pcap_frames(stream: BinaryIO, start: bytes) -> Iterator[_Frame]:
    order, ticks = _PCAP_MAGIC[start[:4]]
    # The upper half of the link type tells of frame check sequences.
    link_type = struct.unpack(order + "20xI", _take(stream, 24, "file header", start))[0] & 0xFFFF
    header = struct.Struct(order + "IIII")
    while head := stream.read(header.size):
        seconds, fraction, size, _ = header.unpack(_take(stream, 16, "packet header", head))
        yield seconds + fraction / ticks, link_type, _take(stream, size, "packet")


def _blocks(stream: BinaryIO, head: bytes) -> Iterator[tuple[str, int, bytes]]:
    order = "<"
    while head:
        head = _take(stream, _START_SIZE, "block header", head)
        if head[:4] == _SECTION:
            order = _SECTION_ORDER.get(head[8:], order)
        kind, size = struct.unpack_from(order + "II", head)
        if size < 12 or size % 4:
            raise DropError("bad-length", "pcapng block")
        block = _take(stream, size, "block", head)
        if block[-4:] != head[4:8]:
            raise DropError("bad-length", "pcapng block")
        yield order, kind, block[8:-4]
        head = stream.read(_START_SIZE)


def _pcapng_frames(stream: BinaryIO, start: bytes) -> Iterator[_Frame]:
    interfaces: list[_Interface] = []
    time = 0.0
    for order, kind, body in _blocks(stream, start):
        try:
            if kind == int.from_bytes(_SECTION):
                interfaces = []
            elif kind == _INTERFACE:
                if len(interfaces) >= _MOST_INTERFACES:
                    raise DropError("too-many-interfaces", f"the limit is {_MOST_INTERFACES:,}")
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
