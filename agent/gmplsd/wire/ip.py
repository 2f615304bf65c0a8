"""IPv4 datagrams (RFC 791) and the Internet checksum (RFC 1071)."""

import struct
from dataclasses import dataclass
from socket import inet_aton, inet_ntoa

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address

PROTOCOL_RSVP = 46
PROTOCOL_OSPF = 89
HEADER_SIZE = 20
MAX_SIZE = 0xFFFF
INTERNETWORK_CONTROL = 0xC0
MORE_FRAGMENTS, FRAGMENT_OFFSET = 0x2000, 0x1FFF

_HEADER = struct.Struct("!BBHHHBBH4s4s")


def checksum(data: bytes) -> int:
    """The checksum to store in `data`, or 0 if `data` already holds the right one."""
    # 2**16 is 1 modulo 0xFFFF, so one division adds up all the words.
    total = int.from_bytes(data + b"\0" if len(data) & 1 else data)
    return 0xFFFF - (total % 0xFFFF or (0xFFFF if total else 0))


@dataclass(frozen=True, slots=True)
class Datagram:
    source: Address
    destination: Address
    protocol: int
    payload: bytes
    ttl: int = 64
    tos: int = INTERNETWORK_CONTROL
    identification: int = 0
    fragment: int = 0  # the flags and the offset
    options: bytes = b""

    @property
    def is_fragment(self) -> bool:
        return bool(self.fragment & (MORE_FRAGMENTS | FRAGMENT_OFFSET))

    def encode(self) -> bytes:
        size = HEADER_SIZE + len(self.options)
        header = _HEADER.pack(
            0x40 | size // 4,
            self.tos,
            size + len(self.payload),
            self.identification,
            self.fragment,
            self.ttl,
            self.protocol,
            0,
            inet_aton(self.source),
            inet_aton(self.destination),
        )
        check = checksum(header + self.options).to_bytes(2)
        return b"".join((header[:10], check, header[12:], self.options, self.payload))

    @classmethod
    def decode(cls, data: bytes, *, verify: bool = True) -> "Datagram":
        if len(data) < HEADER_SIZE:
            raise DropError("truncated", "IP header")
        fields = _HEADER.unpack_from(data)
        first, tos, length, identification, fragment, ttl, protocol, _, source, destination = fields
        size = (first & 0x0F) * 4
        if first >> 4 != 4:
            raise DropError("bad-version", f"IP version {first >> 4}")
        if not HEADER_SIZE <= size <= length <= len(data):
            raise DropError("bad-length", "IP header")
        if verify and checksum(data[:size]):
            raise DropError("bad-checksum", "IP header")
        return cls(
            inet_ntoa(source),
            inet_ntoa(destination),
            protocol,
            data[size:length],
            ttl,
            tos,
            identification,
            fragment,
            data[HEADER_SIZE:size],
        )
