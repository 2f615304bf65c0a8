"""Objects that go no further than the neighbour: message IDs (RFC 2961) and Hello."""

import struct
from dataclasses import dataclass
from typing import Self

from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.fields import TWO_WORDS, WORD, Words, pack_words, unpack_words

MAX_EPOCH = 0xFFFFFF

_WHOLE = struct.Struct("!HBBII")

# Flags of the objects of RFC 2961.
ACK_DESIRED = 0x01  # in MESSAGE_ID
RECOVERY_PATH = 0x02  # in MESSAGE_ID_LIST and MESSAGE_ID_NACK (RFC 5063 section 5.1)


@dataclass(slots=True)
class AnyMessageId(RsvpObject):
    """Not frozen, which would double the time that it takes to read one."""

    epoch: int
    id: int
    flags: int = 0

    def pack(self) -> bytes:
        return TWO_WORDS.pack(self.flags << 24 | self.epoch, self.id)

    @classmethod
    def encoded(cls, epoch: int, identifier: int, flags: int = 0) -> bytes:
        """The bytes alone: there is one of these for each message, and each is used once."""
        return _WHOLE.pack(_WHOLE.size, cls.CLASS_NUM, cls.C_TYPE, flags << 24 | epoch, identifier)

    @classmethod
    def decoded(cls, data: bytes) -> Self:
        """The inverse of `encoded`, for bytes whose header is known to be right."""
        _, _, _, first, identifier = _WHOLE.unpack(data)
        return cls(first & MAX_EPOCH, identifier, first >> 24)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        first, identifier = TWO_WORDS.unpack(body)
        return cls(first & MAX_EPOCH, identifier, first >> 24)


@register(ClassNum.MESSAGE_ID, 1)
class MessageId(AnyMessageId):
    __slots__ = ()

    @property
    def ack_desired(self) -> bool:
        return bool(self.flags & ACK_DESIRED)


@register(ClassNum.MESSAGE_ID_ACK, 1)
class MessageIdAck(AnyMessageId):
    __slots__ = ()


@register(ClassNum.MESSAGE_ID_ACK, 2)
class MessageIdNack(AnyMessageId):
    __slots__ = ()


@register(ClassNum.MESSAGE_ID_LIST, 1)
@dataclass(frozen=True, slots=True)
class MessageIdList(RsvpObject):
    epoch: int
    ids: Words
    flags: int = 0

    def pack(self) -> bytes:
        return WORD.pack(self.flags << 24 | self.epoch) + pack_words(self.ids)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        (first,) = WORD.unpack_from(body)
        return cls(first & MAX_EPOCH, unpack_words(body[4:]), first >> 24)


@register(ClassNum.HELLO, 1, 2)
@dataclass(frozen=True, slots=True)
class Hello(RsvpObject):
    """HELLO REQUEST or HELLO ACK (RFC 3209 section 5.2)."""

    source_instance: int
    destination_instance: int
    ack: bool = False

    @property
    def c_type(self) -> int:
        return 2 if self.ack else 1

    def pack(self) -> bytes:
        return TWO_WORDS.pack(self.source_instance, self.destination_instance)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        source, destination = TWO_WORDS.unpack(body)
        return cls(source, destination, c_type == 2)


@register(ClassNum.RESTART_CAP, 1)
@dataclass(frozen=True, slots=True)
class RestartCap(RsvpObject):
    """RFC 3473 section 9.1."""

    restart_ms: int
    recovery_ms: int

    def pack(self) -> bytes:
        return TWO_WORDS.pack(self.restart_ms, self.recovery_ms)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(*TWO_WORDS.unpack(body))


@register(ClassNum.CAPABILITY, 1)
@dataclass(frozen=True, slots=True, kw_only=True)
class Capability(RsvpObject):
    """What a node does with RecoveryPath messages (RFC 5063 section 4.2)."""

    transmit: bool = False
    desired: bool = False
    srefresh: bool = False

    def pack(self) -> bytes:
        return WORD.pack(self.transmit << 2 | self.desired << 1 | self.srefresh)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        (word,) = WORD.unpack(body)
        return cls(transmit=bool(word & 4), desired=bool(word & 2), srefresh=bool(word & 1))
