"""The TLVs of opaque LSAs (RFC 3630 section 2.3.2)."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from gmplsd.model.drops import DropError

_HEADER = struct.Struct("!HH")
_MAX_LENGTH = 0xFFFF


class Tlv(NamedTuple):
    type: int
    value: bytes


def encode_tlvs(tlvs: Iterable[Tlv]) -> bytes:
    """A length counts neither the header nor the padding."""
    parts: list[bytes] = []
    for kind, value in tlvs:
        if len(value) > _MAX_LENGTH:
            raise ValueError(f"{len(value)} bytes do not fit in TLV {kind}")
        parts += _HEADER.pack(kind, len(value)), value, bytes(-len(value) % 4)
    return b"".join(parts)


def decode_tlvs(data: bytes) -> tuple[Tlv, ...]:
    """The last TLV may lack its padding, which then belongs to the TLV around it."""
    tlvs = []
    offset = 0
    while offset < len(data):
        start = offset + _HEADER.size
        if start > len(data):
            raise DropError("truncated", "TLV header")
        kind, length = _HEADER.unpack_from(data, offset)
        if start + length > len(data):
            raise DropError("bad-length", f"TLV {kind}")
        tlvs.append(Tlv(kind, data[start : start + length]))
        offset = start + length + -length % 4
    return tuple(tlvs)
