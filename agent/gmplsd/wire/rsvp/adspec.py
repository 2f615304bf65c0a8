"""ADSPEC, of which an LSP needs only the path MTU and bandwidth (RFC 2210 section 3.3)."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from gmplsd.model.bandwidth import from_wire, to_wire
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.fields import WORD

_HEADER = struct.Struct("!BxH")  # of the message, a service or a parameter; the length is in words
_FLOAT = struct.Struct("!f")
_GENERAL, _CONTROLLED_LOAD = 1, 5
_HOP_COUNT, _BANDWIDTH, _LATENCY, _MTU = 4, 6, 8, 10


def _block(number: int, contents: bytes = b"") -> bytes:
    return _HEADER.pack(number, len(contents) // 4) + contents


def _blocks(data: bytes, at: int, end: int) -> Iterator[tuple[int, int, int]]:
    """The number of each block that fits, and where its contents start and end."""
    while at + _HEADER.size <= end:
        number, words = _HEADER.unpack_from(data, at)
        start = at + _HEADER.size
        at = start + 4 * words
        if at <= end:
            yield number, start, at


@register(ClassNum.ADSPEC, 2)
@dataclass(frozen=True, slots=True)
class Adspec(RsvpObject):
    body: bytes

    @classmethod
    def of(cls, mtu: int, bandwidth: int | None = None) -> Self:
        """What an ingress sends: the general parameters, and an offer of Controlled-Load."""
        general = (
            _block(_HOP_COUNT, WORD.pack(1))
            + _block(_BANDWIDTH, _FLOAT.pack(math.inf if bandwidth is None else to_wire(bandwidth)))
            + _block(_LATENCY, WORD.pack(0))
            + _block(_MTU, WORD.pack(mtu))
        )
        return cls(_block(0, _block(_GENERAL, general) + _block(_CONTROLLED_LOAD)))

    @property
    def mtu(self) -> int | None:
        """The least MTU that any service gives."""
        return min((self._word(at) for at in self._places(_MTU)), default=None)

    @property
    def bandwidth(self) -> int | None:
        """The path bandwidth estimate, unless it is left open."""
        rates = (_FLOAT.unpack_from(self.body, at)[0] for at in self._places(_BANDWIDTH))
        return next((from_wire(rate) for rate in rates if rate < math.inf), None)

    @property
    def hop_count(self) -> int | None:
        return next((self._word(at) for at in self._places(_HOP_COUNT)), None)

    def lowered(self, mtu: int) -> Self:
        """This ADSPEC after a link with `mtu`. Nothing else in it changes."""
        body = bytearray(self.body)
        for at in self._places(_MTU):
            WORD.pack_into(body, at, min(mtu, self._word(at)))
        return self if body == self.body else type(self)(bytes(body))

    def one_hop_on(self) -> Self:
        """This ADSPEC with one more hop counted (RFC 2215 section 3.2)."""
        body = bytearray(self.body)
        for at in self._places(_HOP_COUNT):
            WORD.pack_into(body, at, min(self._word(at) + 1, 0xFFFFFFFF))
        return type(self)(bytes(body))

    def _word(self, at: int) -> int:
        return int.from_bytes(self.body[at : at + 4])

    def _places(self, parameter: int) -> Iterator[int]:
        for _, first, last in _blocks(self.body, _HEADER.size, len(self.body)):
            for number, start, end in _blocks(self.body, first, last):
                if number == parameter and end - start == 4:
                    yield start

    def pack(self) -> bytes:
        return self.body

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(body)
