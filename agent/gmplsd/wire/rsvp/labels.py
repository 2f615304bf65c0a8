"""Label requests, labels and label sets (RFC 3209 section 4; RFC 3471 and 3473)."""

import struct
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

from gmplsd.model.spectrum import from_words, is_flexi, to_words
from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.fields import WORD, Words, pack_words, unpack_words

# The C-Types of a label.
MPLS_LABEL = 1
GENERALIZED_LABEL = 2

_MPLS_REQUEST = struct.Struct("!2xH")
_REQUEST = struct.Struct("!BBH")
_SET = struct.Struct("!BxH")
_LABEL_TYPE_MASK = 0x3FFF


@register(ClassNum.LABEL_REQUEST, 1)
@dataclass(frozen=True, slots=True)
class MplsLabelRequest(RsvpObject):
    """The request without a label range (RFC 3209 section 4.2.1)."""

    payload: Payload = Payload.IPV4  # the L3PID

    def pack(self) -> bytes:
        return _MPLS_REQUEST.pack(self.payload)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(Payload(*_MPLS_REQUEST.unpack(body)))


@register(ClassNum.LABEL_REQUEST, 4)
@dataclass(frozen=True, slots=True)
class LabelRequest(RsvpObject):
    """The generalized request (RFC 3473 section 2.1)."""

    encoding: Encoding
    switching: Switching
    payload: Payload

    def pack(self) -> bytes:
        return _REQUEST.pack(self.encoding, self.switching, self.payload)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        encoding, switching, payload = _REQUEST.unpack(body)
        return cls(Encoding(encoding), Switching(switching), Payload(payload))


@dataclass(frozen=True, slots=True)
class AnyLabel(RsvpObject):
    value: int
    c_type: int = field(default=GENERALIZED_LABEL)
    more: Words = ()  # one for each further signal of a concatenation (RFC 4606 section 3)

    @classmethod
    def of(cls, label: int, c_type: int = GENERALIZED_LABEL) -> Self:
        if not is_flexi(label):
            return cls(label, c_type)
        value, width = to_words((label,))
        return cls(value, c_type, (width,))

    @property
    def label(self) -> int:
        """The first one, in 32 bits."""
        return from_words(self.words)[0] if is_flexi(self.value) else self.value

    @property
    def words(self) -> Words:
        return self.value, *self.more

    def pack(self) -> bytes:
        return pack_words(self.words) if self.more else WORD.pack(self.value)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        if len(body) == WORD.size:
            return cls(int.from_bytes(body), c_type)
        if not body or c_type == MPLS_LABEL:
            raise ValueError("wrong length")
        words = unpack_words(body)
        return cls(words[0], c_type, words[1:])

    encode = RsvpObject.encode_anew


@register(ClassNum.LABEL, GENERALIZED_LABEL, MPLS_LABEL)
class Label(AnyLabel):
    __slots__ = ()


@register(ClassNum.UPSTREAM_LABEL, GENERALIZED_LABEL, MPLS_LABEL)
class UpstreamLabel(AnyLabel):
    __slots__ = ()


@register(ClassNum.SUGGESTED_LABEL, GENERALIZED_LABEL, MPLS_LABEL)
class SuggestedLabel(AnyLabel):
    __slots__ = ()


@register(ClassNum.RECOVERY_LABEL, GENERALIZED_LABEL, MPLS_LABEL)
class RecoveryLabel(AnyLabel):
    __slots__ = ()


class SetAction(IntEnum):
    INCLUDE_LIST = 0
    EXCLUDE_LIST = 1
    INCLUDE_RANGE = 2
    EXCLUDE_RANGE = 3

    @property
    def excludes(self) -> bool:
        return bool(self & 1)

    @property
    def is_range(self) -> bool:
        return bool(self & 2)


@dataclass(frozen=True, slots=True)
class AnyLabelSet(RsvpObject):
    """RFC 3473 section 2.6. A range has two labels, its first and its last."""

    action: SetAction
    labels: Words  # two words for each on the flexible grid
    label_type: int = GENERALIZED_LABEL

    def pack(self) -> bytes:
        return _SET.pack(self.action, self.label_type) + pack_words(self.labels)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        action, label_type = _SET.unpack_from(body)
        labels = unpack_words(body[4:])
        if action > SetAction.EXCLUDE_RANGE:
            raise ValueError(f"unknown action {action}")
        if SetAction(action).is_range and len(from_words(labels)) != 2:
            raise ValueError("a range needs two labels")
        return cls(SetAction(action), labels, label_type & _LABEL_TYPE_MASK)


@register(ClassNum.LABEL_SET, 1)
class LabelSet(AnyLabelSet):
    __slots__ = ()


@register(ClassNum.ACCEPTABLE_LABEL_SET, 1)
class AcceptableLabelSet(AnyLabelSet):
    __slots__ = ()
