"""RSVP_HOP and ERROR_SPEC, plain and with the IF_ID TLVs (RFC 2205; RFC 3473 section 8)."""

import struct
from dataclasses import dataclass
from enum import IntFlag
from socket import inet_aton, inet_ntoa
from typing import Self

from gmplsd.model.codepoint import CodePoint
from gmplsd.model.telink import Address, RouterId
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.errors import ErrorPair, describe
from gmplsd.wire.rsvp.fields import (
    ADDRESS_AND_WORD,
    IPV4,
    IPV6,
    Tlv,
    Words,
    is_ipv6,
    pack_address,
    pack_tlvs,
    pack_words,
    split_tlvs,
    unpack_address,
    unpack_words,
)

_ERROR = struct.Struct("!4sBBH")
_PLAIN, _IF_ID = 1, 3
_BUNDLE_SCOPE = b"\xff" * 4  # not a component: says that the label holds on all of them


class IfIdType(CodePoint):
    """RFC 3471 section 9.1.1 and RFC 4920 section 6.2."""

    IPV4 = 1
    IPV6 = 2
    IF_INDEX = 3
    COMPONENT_IF_DOWNSTREAM = 4  # RFC 4201 deprecates this and the next
    COMPONENT_IF_UPSTREAM = 5
    DOWNSTREAM_LABEL = 6
    UPSTREAM_LABEL = 7
    NODE_ID = 8
    OSPF_AREA = 9
    ISIS_AREA = 10
    AUTONOMOUS_SYSTEM = 11
    ERO_CONTEXT = 12
    ERO_NEXT_CONTEXT = 13
    PREVIOUS_HOP_IPV4 = 14
    PREVIOUS_HOP_IPV6 = 15
    INCOMING_IPV4 = 16
    INCOMING_IPV6 = 17
    INCOMING_IF_INDEX = 18
    INCOMING_DOWN_LABEL = 19
    INCOMING_UP_LABEL = 20
    REPORTING_NODE_ID = 21
    REPORTING_OSPF_AREA = 22
    REPORTING_ISIS_AREA = 23
    REPORTING_AS = 24
    PROPOSED_ERO = 25
    NODE_EXCLUSIONS = 26
    LINK_EXCLUSIONS = 27


@dataclass(frozen=True, slots=True)
class InterfaceAddress:
    """A numbered interface or component link, IPv4 or IPv6."""

    address: Address

    @property
    def type(self) -> int:
        return IfIdType.IPV6 if is_ipv6(self.address) else IfIdType.IPV4

    @property
    def value(self) -> bytes:
        return pack_address(self.address)


@dataclass(frozen=True, slots=True)
class InterfaceIndex:
    """An unnumbered interface or component link."""

    router_id: RouterId
    interface_id: int

    @property
    def type(self) -> int:
        return IfIdType.IF_INDEX

    @property
    def value(self) -> bytes:
        return ADDRESS_AND_WORD.pack(inet_aton(self.router_id), self.interface_id)


@dataclass(frozen=True, slots=True)
class InterfaceLabel:
    """The label that an error is about."""

    words: Words
    upstream: bool = False

    @property
    def type(self) -> int:
        return IfIdType.UPSTREAM_LABEL if self.upstream else IfIdType.DOWNSTREAM_LABEL

    @property
    def value(self) -> bytes:
        return pack_words(self.words)


@dataclass(frozen=True, slots=True)
class NodeId:
    """The node that an error is about."""

    router_id: RouterId

    @property
    def type(self) -> int:
        return IfIdType.NODE_ID

    @property
    def value(self) -> bytes:
        return inet_aton(self.router_id)


Interface = InterfaceAddress | InterfaceIndex
IfIdTlv = Interface | InterfaceLabel | NodeId | Tlv


def _read_tlv(kind: int, value: bytes) -> IfIdTlv:
    match kind:
        case IfIdType.IF_INDEX:
            router_id, interface_id = ADDRESS_AND_WORD.unpack(value)
            return InterfaceIndex(inet_ntoa(router_id), interface_id)
        case IfIdType.IPV4:
            return InterfaceAddress(unpack_address(*IPV4.unpack(value)))
        case IfIdType.IPV6:
            return InterfaceAddress(unpack_address(*IPV6.unpack(value)))
        case IfIdType.DOWNSTREAM_LABEL | IfIdType.UPSTREAM_LABEL if len(value) % 4 == 0:
            return InterfaceLabel(unpack_words(value), kind == IfIdType.UPSTREAM_LABEL)
        case IfIdType.NODE_ID:
            return NodeId(inet_ntoa(*IPV4.unpack(value)))
    return Tlv(kind, value)


def _read_tlvs(c_type: int, data: bytes) -> tuple[IfIdTlv, ...] | None:
    if c_type == _IF_ID:
        return tuple([_read_tlv(kind, value) for kind, value in split_tlvs(data)])
    if data:
        raise ValueError("wrong length")
    return None


def _interfaces(tlvs: tuple[IfIdTlv, ...] | None) -> list[Interface]:
    return [tlv for tlv in tlvs or () if isinstance(tlv, Interface)]


@register(ClassNum.RSVP_HOP, _PLAIN, _IF_ID)
@dataclass(frozen=True, slots=True)
class RsvpHop(RsvpObject):
    address: Address
    handle: int = 0  # the logical interface handle
    tlvs: tuple[IfIdTlv, ...] | None = None  # None gives the plain C-Type

    @property
    def c_type(self) -> int:
        return _PLAIN if self.tlvs is None else _IF_ID

    @property
    def downstream(self) -> Interface | None:
        """The data interface, or the component of a bundle, that carries the LSP downstream."""
        return next(iter(_interfaces(self.tlvs)), None)

    @property
    def upstream(self) -> Interface | None:
        """The same as `downstream`, unless a second TLV names another (RFC 4201 section 2.3)."""
        match _interfaces(self.tlvs):
            case [_, second, *_] if not second.value.endswith(_BUNDLE_SCOPE):
                return second
        return self.downstream

    def pack(self) -> bytes:
        head = ADDRESS_AND_WORD.pack(inet_aton(self.address), self.handle)
        return head + pack_tlvs(self.tlvs) if self.tlvs else head

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        address, handle = ADDRESS_AND_WORD.unpack_from(body)
        return cls(inet_ntoa(address), handle, _read_tlvs(c_type, body[8:]))


class ErrorFlag(IntFlag):
    IN_PLACE = 0x01
    NOT_GUILTY = 0x02
    PATH_STATE_REMOVED = 0x04  # RFC 3473 section 4.4


@register(ClassNum.ERROR_SPEC, _PLAIN, _IF_ID)
@dataclass(frozen=True, slots=True)
class ErrorSpec(RsvpObject):
    node: Address
    error: ErrorPair  # compares equal to a member of `Error`
    flags: int = 0  # of ErrorFlag
    tlvs: tuple[IfIdTlv, ...] | None = None  # None gives the plain C-Type

    @property
    def c_type(self) -> int:
        return _PLAIN if self.tlvs is None else _IF_ID

    @property
    def code(self) -> int:
        return self.error[0]

    @property
    def value(self) -> int:
        return self.error[1]

    @property
    def text(self) -> str:
        return describe(*self.error)

    @property
    def interface(self) -> Interface | None:
        return next(iter(_interfaces(self.tlvs)), None)

    def pack(self) -> bytes:
        head = _ERROR.pack(inet_aton(self.node), self.flags, *self.error)
        return head + pack_tlvs(self.tlvs or ())

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        node, flags, code, value = _ERROR.unpack_from(body)
        return cls(inet_ntoa(node), (code, value), flags, _read_tlvs(c_type, body[8:]))
