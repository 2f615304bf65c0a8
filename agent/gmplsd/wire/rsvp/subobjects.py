"""The subobjects of routes and of LINK_CAPABILITY (RFC 3209, 3473, 3477, 4874, 4974, 6001).

One class serves every object that has the subobject. `loose` is the L bit: a loose hop in an
explicit route, and "should avoid" rather than "must exclude" among exclusions.
"""

import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntFlag
from socket import inet_aton, inet_ntoa
from typing import Self

from gmplsd.model.bandwidth import from_wire, to_wire
from gmplsd.model.codepoint import CodePoint
from gmplsd.model.drops import DropError
from gmplsd.model.spectrum import from_words
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address, Iscd, RouterId
from gmplsd.wire.descriptors import decode_iscd, encode_iscd
from gmplsd.wire.rsvp.fields import (
    Words,
    flag_bits,
    flag_words,
    is_ipv6,
    pack_address,
    pack_words,
    padded,
    unpack_address,
    unpack_words,
)
from gmplsd.wire.rsvp.labels import GENERALIZED_LABEL

MAX_SUBOBJECT_SIZE = 252

_L_BIT = _U_BIT = 0x80
_IPV4 = struct.Struct("!4sBB")
_IPV6 = struct.Struct("!16sBB")
_UNNUMBERED = struct.Struct("!BB4sI")
_TWO_BYTES = struct.Struct("!BB")
_AS = struct.Struct("!H")
_SRLG = struct.Struct("!I2x")
_BANDWIDTH = struct.Struct("!2xf")


class RecordFlag(IntFlag):
    """Of an address or an unnumbered interface in a recorded route."""

    PROTECTION_AVAILABLE = 0x01
    PROTECTION_IN_USE = 0x02
    BANDWIDTH_PROTECTION = 0x04  # RFC 4090, like the next
    NODE_PROTECTION = 0x08
    NODE_ID = 0x20  # RFC 4561


class Exclude(CodePoint):
    """What an address stands for among exclusions (RFC 4874 section 3.1.1)."""

    INTERFACE = 0
    NODE = 1
    SRLGS = 2


class Subobject:
    __slots__ = ()

    def encode(self) -> bytes:
        raise NotImplementedError


def _frame(kind: int, loose: bool, contents: bytes) -> bytes:
    if len(contents) + 2 > MAX_SUBOBJECT_SIZE:
        raise DropError("too-large", f"subobject {kind}")
    return bytes((kind | _L_BIT if loose else kind, len(contents) + 2)) + contents


@dataclass(frozen=True, slots=True)
class Prefix(Subobject):
    """Types 1 and 2: IPv4 and IPv6."""

    address: Address
    length: int = 32
    loose: bool = False
    flags: int = 0  # of RecordFlag, in a recorded route
    attribute: Exclude = Exclude.INTERFACE  # among exclusions

    def encode(self) -> bytes:
        tail = bytes((self.length, self.flags or self.attribute))
        kind = 2 if is_ipv6(self.address) else 1
        return _frame(kind, self.loose, pack_address(self.address) + tail)


@dataclass(frozen=True, slots=True)
class RouteLabel(Subobject):
    """Type 3: a label on the link of the subobject before it."""

    words: Words
    upstream: bool = False
    loose: bool = False
    flags: int = 0  # in a recorded route, 1 is a global label
    c_type: int = GENERALIZED_LABEL

    @property
    def label(self) -> int:
        """The first one, in 32 bits."""
        return from_words(self.words)[0]

    def encode(self) -> bytes:
        head = bytes((self.flags | _U_BIT if self.upstream else self.flags, self.c_type))
        return _frame(3, self.loose, head + pack_words(self.words))

    @classmethod
    def read(cls, loose: bool, data: bytes) -> Self:
        if len(data) < 6:
            raise ValueError("a label subobject has no label")
        return cls(unpack_words(data[2:]), data[0] >= _U_BIT, loose, data[0] & ~_U_BIT, data[1])


@dataclass(frozen=True, slots=True)
class Unnumbered(Subobject):
    """Type 4."""

    router_id: RouterId
    interface_id: int
    loose: bool = False
    flags: int = 0  # of RecordFlag, in a recorded route
    attribute: Exclude = Exclude.INTERFACE  # among exclusions

    def encode(self) -> bytes:
        fields = (self.flags, self.attribute, inet_aton(self.router_id), self.interface_id)
        return _frame(4, self.loose, _UNNUMBERED.pack(*fields))

    @classmethod
    def read(cls, loose: bool, data: bytes) -> Self:
        flags, attribute, router_id, interface_id = _UNNUMBERED.unpack(data)
        return cls(inet_ntoa(router_id), interface_id, loose, flags, Exclude(attribute))


@dataclass(frozen=True, slots=True)
class RecordedAttributes(Subobject):
    """Type 5, in a recorded route: the attribute flags of one hop (RFC 5420 section 7.2)."""

    words: Words

    @classmethod
    def of(cls, *bits: int) -> Self:
        return cls(flag_words(bits))

    @property
    def bits(self) -> frozenset[int]:
        return flag_bits(pack_words(self.words))

    def encode(self) -> bytes:
        return _frame(5, False, bytes(2) + pack_words(self.words))


@dataclass(frozen=True, slots=True)
class AutonomousSystem(Subobject):
    """Type 32."""

    number: int
    loose: bool = False

    def encode(self) -> bytes:
        return _frame(32, self.loose, _AS.pack(self.number))


@dataclass(frozen=True, slots=True)
class Exrs(Subobject):
    """Type 33: exclusions between two hops of an explicit route (RFC 4874 section 4.1)."""

    subobjects: tuple[Subobject, ...]

    def encode(self) -> bytes:
        return _frame(33, False, bytes(2) + pack_subobjects(self.subobjects))


@dataclass(frozen=True, slots=True)
class Srlg(Subobject):
    """Type 34."""

    id: int
    loose: bool = False

    def encode(self) -> bytes:
        return _frame(34, self.loose, _SRLG.pack(self.id))


@dataclass(frozen=True, slots=True)
class SwitchingCapability(Subobject):
    """Type 35: excluded on the interfaces before it (RFC 6001 section 4.1.1)."""

    switching: Switching
    loose: bool = False
    attribute: int = 1  # the only one defined

    def encode(self) -> bytes:
        return _frame(35, self.loose, bytes((self.attribute, self.switching)))


# RFC 4974 section 5.3 numbers the next two and draws neither. Here each holds two reserved bytes
# and then the value of the OSPF-TE sub-TLV of the same name.


@dataclass(frozen=True, slots=True)
class MaxReservable(Subobject):
    """Type 64, in LINK_CAPABILITY."""

    bandwidth: int

    def encode(self) -> bytes:
        return _frame(64, False, _BANDWIDTH.pack(to_wire(self.bandwidth)))


@dataclass(frozen=True, slots=True)
class Descriptor(Subobject):
    """Type 65, in LINK_CAPABILITY."""

    iscd: Iscd

    def encode(self) -> bytes:
        return _frame(65, False, bytes(2) + padded(encode_iscd(self.iscd)))


@dataclass(frozen=True, slots=True)
class UnknownSubobject(Subobject):
    type: int
    contents: bytes
    loose: bool = False

    def encode(self) -> bytes:
        return _frame(self.type, self.loose, self.contents)


Reader = Callable[[bool, bytes], Subobject]


def pack_subobjects(subobjects: tuple[Subobject, ...]) -> bytes:
    return b"".join([subobject.encode() for subobject in subobjects])


def unpack_subobjects(
    data: bytes, readers: Mapping[int, Reader], *, l_bit: bool = True
) -> tuple[Subobject, ...]:
    found = []
    at = 0
    while at < len(data):
        kind, length = _TWO_BYTES.unpack_from(data, at)
        loose = l_bit and kind >= _L_BIT
        if loose:
            kind -= _L_BIT
        if length % 4 or not 4 <= length <= len(data) - at:
            raise ValueError(f"subobject {kind} has length {length}")
        contents = data[at + 2 : at + length]
        reader = readers.get(kind)
        found.append(reader(loose, contents) if reader else UnknownSubobject(kind, contents, loose))
        at += length
    return tuple(found)


def _prefixes(make: Callable[[Address, int, bool, int], Prefix]) -> dict[int, Reader]:
    """Readers for both families. `make` gives the last byte the meaning it has in its object."""

    def reader(layout: struct.Struct) -> Reader:
        def read(loose: bool, data: bytes) -> Prefix:
            address, length, last = layout.unpack(data)
            if length > 8 * len(address):
                raise ValueError(f"prefix length {length}")
            return make(unpack_address(address), length, loose, last)

        return read

    return {1: reader(_IPV4), 2: reader(_IPV6)}


def _descriptor(loose: bool, data: bytes) -> Descriptor:
    try:
        return Descriptor(decode_iscd(data[2:]))
    except DropError:
        raise ValueError("the ISCD is too short") from None


_HOPS: dict[int, Reader] = {3: RouteLabel.read, 4: Unnumbered.read}
_ABSTRACT_HOPS: dict[int, Reader] = {
    **_HOPS,
    32: lambda loose, data: AutonomousSystem(_AS.unpack(data)[0], loose),
}
EXCLUDED: Mapping[int, Reader] = {
    **_prefixes(lambda address, size, loose, last: Prefix(address, size, loose, 0, Exclude(last))),
    **_ABSTRACT_HOPS,
    34: lambda loose, data: Srlg(_SRLG.unpack(data)[0], loose),
    35: lambda loose, data: SwitchingCapability(
        Switching(_TWO_BYTES.unpack(data)[1]), loose, data[0]
    ),
}
EXPLICIT: Mapping[int, Reader] = {
    **_prefixes(lambda address, length, loose, _: Prefix(address, length, loose)),
    **_ABSTRACT_HOPS,
    33: lambda _, data: Exrs(unpack_subobjects(data[2:], EXCLUDED)),
}
RECORDED: Mapping[int, Reader] = {
    **_prefixes(Prefix),
    **_HOPS,
    5: lambda _, data: RecordedAttributes(unpack_words(data[2:])),
}
CAPABILITIES: Mapping[int, Reader] = {
    **_prefixes(Prefix),
    4: Unnumbered.read,
    64: lambda _, data: MaxReservable(from_wire(*_BANDWIDTH.unpack(data))),
    65: _descriptor,
}
