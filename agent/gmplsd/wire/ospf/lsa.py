"""LSAs and their headers (RFC 2328 section A.4.1, RFC 5250 appendix A)."""

import struct
from functools import lru_cache
from socket import inet_aton, inet_ntoa
from typing import NamedTuple

from gmplsd.model.caches import expect, recurring
from gmplsd.model.codepoint import CodePoint
from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address, RouterId
from gmplsd.wire import fletcher

HEADER_SIZE = 20
MAX_AGE = 3600
DO_NOT_AGE = 0x8000  # a bit of the age (RFC 1793)
INITIAL_SEQUENCE = 0x80000001
MAX_SEQUENCE = 0x7FFFFFFF
MAX_OPAQUE_ID = 0xFFFFFF

OPTION_EXTERNAL = 0x02
OPTION_OPAQUE = 0x40

_HEADER = struct.Struct("!HB9sIHH")
_AGE_SIZE = 2  # the checksum leaves the age out
_CHECKSUM_OFFSET = 16
_LENGTH_OFFSET = 18

# A flood makes several of these for each LSA, and a NamedTuple's own constructor is slow.
_new = tuple.__new__


class LsaType(CodePoint):
    ROUTER = 1
    NETWORK = 2
    SUMMARY = 3
    ASBR_SUMMARY = 4
    AS_EXTERNAL = 5
    OPAQUE_LINK = 9
    OPAQUE_AREA = 10
    OPAQUE_AS = 11


OPAQUE_TYPES = frozenset((LsaType.OPAQUE_LINK, LsaType.OPAQUE_AREA, LsaType.OPAQUE_AS))


class LsaKey(NamedTuple):
    """What all the instances of one LSA have in common (RFC 2328 section 12.1)."""

    type: LsaType
    link_state_id: Address
    advertising_router: RouterId

    @classmethod
    def opaque(cls, scope: LsaType, opaque_type: int, opaque_id: int, router: RouterId) -> "LsaKey":
        if not 0 <= opaque_id <= MAX_OPAQUE_ID:
            raise ValueError(f"opaque ID {opaque_id} does not fit in 24 bits")
        return cls(scope, inet_ntoa(bytes((opaque_type,)) + opaque_id.to_bytes(3)), router)

    @property
    def opaque_type(self) -> int:
        return inet_aton(self.link_state_id)[0]

    @property
    def opaque_id(self) -> int:
        return int.from_bytes(inet_aton(self.link_state_id)[1:])


@lru_cache(maxsize=16384)
def _decode_key(data: bytes) -> LsaKey:
    return LsaKey(LsaType(data[0]), inet_ntoa(data[1:5]), inet_ntoa(data[5:]))


@lru_cache(maxsize=16384)
def _encode_key(key: LsaKey) -> bytes:
    return bytes((key.type,)) + inet_aton(key.link_state_id) + inet_aton(key.advertising_router)


class LsaHeader(NamedTuple):
    age: int
    options: int
    key: LsaKey
    sequence: int  # unsigned, as on the wire
    checksum: int
    length: int

    def aged(self, age: int) -> "LsaHeader":
        _, options, key, sequence, checksum, length = self
        return _new(LsaHeader, (age, options, key, sequence, checksum, length))

    def encode(self) -> bytes:
        age, options, key, sequence, checksum, length = self
        return _HEADER.pack(age, options, _encode_key(key), sequence, checksum, length)

    @classmethod
    def decode(cls, data: bytes, offset: int = 0) -> "LsaHeader":
        if len(data) - offset < HEADER_SIZE:
            raise DropError("truncated", "LSA header")
        age, options, key, sequence, checksum, length = _HEADER.unpack_from(data, offset)
        return _new(cls, (age, options, _decode_key(key), sequence, checksum, length))


_Ageless = tuple[int, LsaKey, int, int, int]  # the rest of a header


class Lsa(NamedTuple):
    """One instance of an LSA. The body stays in bytes, so it is flooded as it was received."""

    header: LsaHeader
    body: bytes

    @classmethod
    def build(
        cls,
        key: LsaKey,
        body: bytes,
        sequence: int = INITIAL_SEQUENCE,
        *,
        options: int = OPTION_EXTERNAL,
        age: int = 0,
    ) -> "Lsa":
        """A new instance, with its length and checksum filled in."""
        header = LsaHeader(age, options, key, sequence, 0, HEADER_SIZE + len(body))
        covered = header.encode()[_AGE_SIZE:] + body
        checksum = fletcher.checksum(covered, _CHECKSUM_OFFSET - _AGE_SIZE)
        return cls(header._replace(checksum=int.from_bytes(checksum)), body)

    @property
    def checksum_ok(self) -> bool:
        return _verify(self.header[1:], self.body)

    def aged(self, age: int) -> "Lsa":
        return _new(Lsa, (self.header.aged(age), self.body))

    def encode(self) -> bytes:
        (age, options, key, sequence, checksum, length), body = self
        return _HEADER.pack(age, options, _encode_key(key), sequence, checksum, length) + body

    @classmethod
    def decode(cls, data: bytes, offset: int = 0) -> "Lsa":
        """A wrong checksum is no error here: it costs one LSA, not the packet around it."""
        if len(data) - offset < HEADER_SIZE:
            raise DropError("truncated", "LSA header")
        length = data[offset + _LENGTH_OFFSET] << 8 | data[offset + _LENGTH_OFFSET + 1]
        if not HEADER_SIZE <= length <= len(data) - offset:
            raise DropError("bad-length", "LSA")
        header, body = _decode_ageless(data[offset + _AGE_SIZE : offset + length])
        return _new(cls, (_new(LsaHeader, (data[offset] << 8 | data[offset + 1], *header)), body))


# An instance arrives from each neighbour in turn, and only its age differs.


@recurring(maxsize=4096)
def _decode_ageless(data: bytes) -> tuple[_Ageless, bytes]:
    expect(len(data))
    whole = bytes(_AGE_SIZE) + data
    return LsaHeader.decode(whole)[1:], whole[HEADER_SIZE:]


@recurring(maxsize=4096)
def _verify(fields: _Ageless, body: bytes) -> bool:
    header = LsaHeader(0, *fields)
    return header.checksum != 0 and fletcher.verify(header.encode()[_AGE_SIZE:] + body)
