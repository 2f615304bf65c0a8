"""The INTEGRITY object, and signing and verifying messages with it (RFC 2747)."""

import hashlib
import hmac
import struct
from dataclasses import dataclass
from typing import Self

from gmplsd.model.drops import DropError
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.message import (
    HEADER_SIZE,
    frame,
    read_header,
    starts_with_integrity,
    with_checksum,
)

MAX_KEY_ID = 2**48 - 1
HANDSHAKE = 0x80  # the sender answers an Integrity Challenge

_FIXED = struct.Struct("!Bx6sQ")
_DIGEST_OFFSET = 4 + _FIXED.size


@register(ClassNum.INTEGRITY, 1)
@dataclass(frozen=True, slots=True)
class Integrity(RsvpObject):
    key_id: int
    sequence: int
    digest: bytes
    flags: int = 0

    def pack(self) -> bytes:
        return _FIXED.pack(self.flags, self.key_id.to_bytes(6), self.sequence) + self.digest

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        flags, key_id, sequence = _FIXED.unpack_from(body)
        return cls(int.from_bytes(key_id), sequence, body[_FIXED.size :], flags)


def sign(data: bytes, key_id: int, sequence: int, algorithm: str, secret: bytes) -> bytes:
    """The encoded message `data`, with an INTEGRITY object after its header (section 4.1)."""
    kind, flags, send_ttl = read_header(data, verify=False)
    blank = Integrity(key_id, sequence, bytes(hashlib.new(algorithm).digest_size)).encode()
    data = frame(kind, (blank, data[HEADER_SIZE:]), flags, send_ttl)
    start, end = HEADER_SIZE + _DIGEST_OFFSET, HEADER_SIZE + len(blank)
    digest = _digest(data, start, end, algorithm, secret)
    return with_checksum(data[:2] + bytes(2) + data[4:start] + digest + data[end:])


def read_integrity(data: bytes) -> Integrity | None:
    """The INTEGRITY object of a message, to choose a key by before anything else is read."""
    read_header(data, verify=False)
    # It must come straight after the header (RFC 2205 section 3.1.3).
    if not starts_with_integrity(data) or data[HEADER_SIZE + 3] != Integrity.C_TYPE:
        return None
    length = int.from_bytes(data[HEADER_SIZE : HEADER_SIZE + 2])
    if not _DIGEST_OFFSET <= length <= len(data) - HEADER_SIZE:
        raise DropError("bad-length", "INTEGRITY")
    return Integrity.unpack(Integrity.C_TYPE, data[HEADER_SIZE + 4 : HEADER_SIZE + length])


def verify(data: bytes, algorithm: str, secret: bytes) -> Integrity:
    """Check a message's digest (section 4.2). The caller checks the sequence number."""
    integrity = read_integrity(data)
    if integrity is None:
        raise DropError("unauthenticated", "no INTEGRITY object")
    start = HEADER_SIZE + _DIGEST_OFFSET
    expected = _digest(data, start, start + len(integrity.digest), algorithm, secret)
    if not hmac.compare_digest(expected, integrity.digest):
        raise DropError("bad-digest", f"key {integrity.key_id}")
    return integrity


def _digest(data: bytes, start: int, end: int, algorithm: str, secret: bytes) -> bytes:
    """The HMAC of a message, taken with its checksum and its digest as zero."""
    blanked = data[:2] + bytes(2) + data[4:start] + bytes(end - start) + data[end:]
    return hmac.digest(secret, blanked, algorithm)
