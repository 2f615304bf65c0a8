"""LSP_TUNNEL_INTERFACE_ID: the link that an LSP is to form (RFC 3477, RFC 6107 section 3)."""

import struct
from dataclasses import dataclass
from enum import IntFlag
from typing import Self

from gmplsd.model.settings import SAME_INSTANCE
from gmplsd.model.telink import Address
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.fields import (
    ADDRESS_AND_WORD,
    IPV4,
    IPV6,
    WORD,
    Tlv,
    is_ipv6,
    pack_address,
    pack_tlvs,
    split_tlvs,
    unpack_address,
)

_RFC_3477, _IPV4, _IPV6, _UNNUMBERED = 1, 2, 3, 4
_IDENTIFIER = {_RFC_3477: ADDRESS_AND_WORD, _IPV4: IPV4, _IPV6: IPV6, _UNNUMBERED: ADDRESS_AND_WORD}
_ACTIONS = struct.Struct("!B3x")


class Action(IntFlag):
    """With no flag set, the LSP is a forwarding adjacency."""

    NONE = 0
    PRIVATE = 0x01
    NOT_TE_LINK = 0x02
    ROUTING_ADJACENCY = 0x04
    BUNDLE = 0x08
    STITCHING = 0x10


@dataclass(frozen=True, slots=True)
class IgpInstance:
    id: int

    @property
    def type(self) -> int:
        return 1

    @property
    def value(self) -> bytes:
        return WORD.pack(self.id)


@dataclass(frozen=True, slots=True)
class ComponentLink:
    """A component of a bundle: by its number, or by its IPv4 or IPv6 address."""

    id: int | Address

    @property
    def type(self) -> int:
        return 2 if isinstance(self.id, int) else 4 if is_ipv6(self.id) else 3

    @property
    def value(self) -> bytes:
        return WORD.pack(self.id) if isinstance(self.id, int) else pack_address(self.id)


LinkTlv = IgpInstance | ComponentLink | Tlv


def _read_tlv(kind: int, value: bytes) -> LinkTlv:
    match kind:
        case 1:
            return IgpInstance(*WORD.unpack(value))
        case 2:
            return ComponentLink(*WORD.unpack(value))
        case 3 | 4:
            return ComponentLink(unpack_address(*(IPV4 if kind == 3 else IPV6).unpack(value)))
    return Tlv(kind, value)


@register(ClassNum.LSP_TUNNEL_INTERFACE_ID, _RFC_3477, _IPV4, _IPV6, _UNNUMBERED)
@dataclass(frozen=True, slots=True)
class TunnelInterfaceId(RsvpObject):
    address: Address  # the router ID if the link is unnumbered
    interface_id: int | None = None  # None if the link is numbered
    actions: Action | None = None  # None gives C-Type 1, if the link is unnumbered and has no TLVs
    tlvs: tuple[LinkTlv, ...] = ()

    @property
    def c_type(self) -> int:
        if self.interface_id is None:
            return _IPV6 if is_ipv6(self.address) else _IPV4
        return _RFC_3477 if self.actions is None and not self.tlvs else _UNNUMBERED

    @property
    def igp_instance(self) -> int:
        instances = (tlv.id for tlv in self.tlvs if isinstance(tlv, IgpInstance))
        return next(instances, SAME_INSTANCE)

    @property
    def components(self) -> tuple[int | Address, ...]:
        """A member of a bundle must have exactly one (RFC 6107 section 3.3)."""
        return tuple(tlv.id for tlv in self.tlvs if isinstance(tlv, ComponentLink))

    def pack(self) -> bytes:
        identifier = pack_address(self.address)
        if self.interface_id is not None:
            identifier += WORD.pack(self.interface_id)
        if self.c_type == _RFC_3477:
            return identifier
        return identifier + _ACTIONS.pack(self.actions or 0) + pack_tlvs(self.tlvs)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        layout = _IDENTIFIER[c_type]
        if c_type == _RFC_3477:
            address, interface_id = layout.unpack(body)
            return cls(unpack_address(address), interface_id)
        address, *number = layout.unpack_from(body)
        actions = Action(*_ACTIONS.unpack_from(body, layout.size))
        tlvs = tuple(_read_tlv(*tlv) for tlv in split_tlvs(body[layout.size + _ACTIONS.size :]))
        return cls(unpack_address(address), number[0] if number else None, actions, tlvs)
