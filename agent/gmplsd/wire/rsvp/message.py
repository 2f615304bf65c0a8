"""RSVP messages (RFC 2205 section 3.1) and bundles of them (RFC 2961 section 3)."""

import builtins
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from gmplsd.model.caches import expect
from gmplsd.model.codepoint import CodePoint
from gmplsd.model.drops import DropError
from gmplsd.wire.ip import checksum
from gmplsd.wire.rsvp.base import MAX_LENGTH, ClassNum, RsvpObject, Unparsed
from gmplsd.wire.rsvp.errors import ErrorPair
from gmplsd.wire.rsvp.layout import read_objects

HEADER_SIZE = 8
REFRESH_REDUCTION = 0x01  # a flag of the common header

_VERSION = 1
_ZERO = 0xFFFF  # as a checksum: 0 would mean "none", and this adds up the same
_HEADER = struct.Struct("!BBHBxH")
_Object = TypeVar("_Object", bound=RsvpObject)

_UNPARSED = frozenset(Unparsed.__subclasses__())


class MessageType(CodePoint):
    PATH = 1
    RESV = 2
    PATH_ERR = 3
    RESV_ERR = 4
    PATH_TEAR = 5
    RESV_TEAR = 6
    RESV_CONF = 7
    BUNDLE = 12
    ACK = 13
    SREFRESH = 15
    HELLO = 20
    NOTIFY = 21
    RECOVERY_PATH = 30

    @property
    def rfc_name(self) -> str:
        """As the RFCs spell it, such as `PathErr`."""
        return self.name.title().replace("_", "") if self.known else f"type {self.name}"


_TYPES = tuple(map(MessageType, range(256)))


@dataclass(slots=True)
class Message:
    type: MessageType
    objects: tuple[RsvpObject, ...] = ()
    flags: int = 0
    send_ttl: int = 255
    messages: tuple["Message", ...] = ()  # of a Bundle
    size: int = field(default=0, compare=False, repr=False)  # in bytes, if it was decoded
    # The first object of each exact class.
    first: dict[builtins.type, Any] = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        backward = self.objects[::-1]
        self.first = dict(zip(map(type, backward), backward, strict=False))

    def get(self, cls: builtins.type[_Object]) -> _Object | None:
        """The first object of a class."""
        found: _Object | None = self.first.get(cls)
        if found is None and cls.__subclasses__():
            return next((each for each in self.objects if isinstance(each, cls)), None)
        return found

    def all(self, cls: builtins.type[_Object]) -> tuple[_Object, ...]:
        return tuple([each for each in self.objects if isinstance(each, cls)])

    def require(self, cls: builtins.type[_Object]) -> _Object:
        """The first object of a class without which the message is dropped."""
        found: _Object | None = self.first.get(cls) or self.get(cls)
        if found is None:
            raise DropError("missing-object", f"{self.type.rfc_name} without {cls.__name__}")
        return found

    @property
    def rejection(self) -> ErrorPair | None:
        """The error that the RFCs give for the first object that we cannot read, if any."""
        if _UNPARSED.isdisjoint(self.first):
            return None
        return next((each.error for each in self.all(Unparsed) if each.error), None)

    def encode(self) -> bytes:
        parts = [each.encode() for each in self.objects]
        parts += [each.encode() for each in self.messages]
        return frame(self.type, parts, self.flags, self.send_ttl)

    @classmethod
    def decode(cls, data: bytes, *, verify: bool = True) -> "Message":
        """Read one message, which must fill `data`."""
        kind, flags, send_ttl = read_header(data, verify=verify)
        expect(size := len(data))
        if kind is not MessageType.BUNDLE:
            return cls(kind, read_objects(data, HEADER_SIZE, size), flags, send_ttl, (), size)
        parts = unbundle(data)
        objects = read_objects(data, HEADER_SIZE, len(data) - sum(map(len, parts)))
        messages = tuple([cls.decode(part, verify=verify) for part in parts])
        return cls(kind, objects, flags, send_ttl, messages)


def frame(kind: MessageType, parts: Iterable[bytes], flags: int = 0, send_ttl: int = 255) -> bytes:
    """A message of objects that are already encoded, or a Bundle of such messages."""
    body = b"".join(parts)
    length = HEADER_SIZE + len(body)
    if length > MAX_LENGTH:
        raise DropError("too-large", f"{kind.rfc_name} of {length} bytes")
    first = _VERSION << 4 | flags
    check = checksum(_HEADER.pack(first, kind, 0, send_ttl, length) + body) or _ZERO
    return _HEADER.pack(first, kind, check, send_ttl, length) + body


def with_checksum(data: bytes) -> bytes:
    """Fill in a checksum field that is zero."""
    return data[:2] + (checksum(data) or _ZERO).to_bytes(2) + data[4:]


def read_header(data: bytes, *, verify: bool = True) -> tuple[MessageType, int, int]:
    """Check the common header, and give the type, the flags and the send TTL."""
    if len(data) < HEADER_SIZE:
        raise DropError("truncated", "RSVP header")
    first, kind, check, send_ttl, length = _HEADER.unpack_from(data)
    if first >> 4 != _VERSION:
        raise DropError("bad-version", f"RSVP version {first >> 4}")
    if length != len(data) or length % 4:
        reason = "truncated" if length > len(data) else "bad-length"
        raise DropError(reason, f"RSVP length {length} in {len(data)} bytes")
    if verify and check and checksum(data):
        raise DropError("bad-checksum", "RSVP message")
    return _TYPES[kind], first & 0x0F, send_ttl


def starts_with_integrity(data: bytes) -> bool:
    """Where an object has its class, a message in a Bundle has its checksum, which may be any.

    But an object's length cannot pass for a version.
    """
    start = data[HEADER_SIZE : HEADER_SIZE + 3]
    return len(start) == 3 and start[2] == ClassNum.INTEGRITY and start[0] >> 4 == 0


def unbundle(data: bytes) -> list[bytes]:
    """The bytes of each message in a Bundle whose header is good."""
    at = HEADER_SIZE
    if starts_with_integrity(data):
        at += int.from_bytes(data[at : at + 2])
    parts = []
    while at < len(data):
        length = int.from_bytes(data[at + 6 : at + 8])
        if length % 4 or not HEADER_SIZE <= length <= len(data) - at:
            raise DropError("bad-length", "message in a Bundle")
        if data[at + 1] == MessageType.BUNDLE:
            raise DropError("nested-bundle")
        parts.append(data[at : at + length])
        at += length
    if not parts:
        raise DropError("empty-bundle")
    return parts
