"""Objects of flags: protection, administrative status, and LSP and Call attributes."""

from dataclasses import dataclass
from typing import Self

from gmplsd.model.codepoint import CodePoint
from gmplsd.model.telink import Protection
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.fields import (
    WORD,
    Tlv,
    flag_bits,
    flag_words,
    pack_tlvs,
    pack_words,
    split_tlvs,
)

FLAGS_TLV = 1

_TOP_BIT = 0x80000000
_LINK_FLAGS = 0x3F
_CALL, _TESTING, _DOWN, _DELETING = 8, 4, 2, 1


@register(ClassNum.PROTECTION, 1)
@dataclass(frozen=True, slots=True)
class ProtectionInfo(RsvpObject):
    """The link protection types that will do; none means any (RFC 3471 section 7.1)."""

    link_flags: Protection
    secondary: bool = False

    def pack(self) -> bytes:
        return WORD.pack(self.secondary * _TOP_BIT | int(self.link_flags))

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        (word,) = WORD.unpack(body)
        return cls(Protection(word & _LINK_FLAGS), word >= _TOP_BIT)


@register(ClassNum.ADMIN_STATUS, 1)
@dataclass(frozen=True, slots=True, kw_only=True)
class AdminStatus(RsvpObject):
    """RFC 3471 section 8.1, with the C bit of RFC 4974 section 5.5."""

    reflect: bool = False
    call: bool = False
    testing: bool = False
    down: bool = False
    deleting: bool = False
    other: int = 0  # the remaining bits, which a transit node passes on

    def pack(self) -> bytes:
        low = self.call * _CALL | self.testing * _TESTING | self.down * _DOWN | self.deleting
        return WORD.pack(self.reflect * _TOP_BIT | self.other | low)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        (word,) = WORD.unpack(body)
        return cls(
            reflect=bool(word & _TOP_BIT),
            call=bool(word & _CALL),
            testing=bool(word & _TESTING),
            down=bool(word & _DOWN),
            deleting=bool(word & _DELETING),
            other=word & ~(_TOP_BIT | _CALL | _TESTING | _DOWN | _DELETING),
        )


class LspBit(CodePoint):
    """Bit numbers of the Attribute Flags TLV. Bit 0 is the most significant."""

    END_TO_END_REROUTING = 0  # RFC 4920 section 5.4 counts these three from 1
    BOUNDARY_REROUTING = 1
    SEGMENT_REROUTING = 2
    STITCHING = 5  # RFC 5150
    PRE_PLANNED = 6  # RFC 6001


class CallBit(CodePoint):
    """Bit numbers of the Call Attributes Flags TLV."""

    INHERITANCE = 0


@dataclass(frozen=True, slots=True)
class Attributes(RsvpObject):
    """TLVs, of which the first of type 1 holds the flags (RFC 5420 section 3)."""

    tlvs: tuple[Tlv, ...] = ()

    @classmethod
    def of(cls, *bits: int) -> Self:
        return cls((Tlv(FLAGS_TLV, pack_words(flag_words(bits))),))

    @property
    def bits(self) -> frozenset[int]:
        """The numbers of the flags that are set. An absent flag is clear."""
        return flag_bits(next((tlv.value for tlv in self.tlvs if tlv.type == FLAGS_TLV), b""))

    @property
    def other_tlvs(self) -> tuple[Tlv, ...]:
        return tuple(tlv for tlv in self.tlvs if tlv.type != FLAGS_TLV)

    def pack(self) -> bytes:
        return pack_tlvs(self.tlvs)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(tuple([Tlv(kind, value) for kind, value in split_tlvs(body)]))


@register(ClassNum.LSP_ATTRIBUTES, 1)
class LspAttributes(Attributes):
    __slots__ = ()


@register(ClassNum.LSP_REQUIRED_ATTRIBUTES, 1)
class LspRequiredAttributes(Attributes):
    __slots__ = ()


@register(ClassNum.CALL_ATTRIBUTES, 1)
class CallAttributes(Attributes):
    """RFC 6001 section 5.1.1."""

    __slots__ = ()
