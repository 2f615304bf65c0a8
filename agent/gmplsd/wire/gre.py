"""The GRE header (RFC 2784, with the key of RFC 2890), as GRE-in-UDP uses it (RFC 8086)."""

from typing import NamedTuple

from gmplsd.model.drops import DropError
from gmplsd.wire.ip import checksum

PROTOCOL_GRE = 47
UDP_PORT = 4754
ETHERTYPE_IPV4 = 0x0800
ETHERTYPE_EXPERIMENT = 0x88B5  # IEEE 802 keeps it for local use; our emulated wires take it

_CHECKSUM, _KEY, _SEQUENCE = 0x8000, 0x2000, 0x1000
_MUST_BE_ZERO = 0x4C07


class Gre(NamedTuple):
    ethertype: int
    payload: bytes
    key: int | None = None

    def encode(self) -> bytes:
        if self.key is None:
            return self.ethertype.to_bytes(4) + self.payload
        return (_KEY << 16 | self.ethertype).to_bytes(4) + self.key.to_bytes(4) + self.payload

    @classmethod
    def decode(cls, data: bytes) -> "Gre":
        flags = int.from_bytes(data[:2])
        key_at = 8 if flags & _CHECKSUM else 4
        size = 4 + 4 * (flags & (_CHECKSUM | _KEY | _SEQUENCE)).bit_count()
        if len(data) < size:
            raise DropError("truncated", "GRE header")
        if flags & _MUST_BE_ZERO:
            raise DropError("bad-version", "GRE header")
        if flags & _CHECKSUM and checksum(data):
            raise DropError("bad-checksum", "GRE packet")
        key = int.from_bytes(data[key_at : key_at + 4]) if flags & _KEY else None
        return cls(int.from_bytes(data[2:4]), data[size:], key)
