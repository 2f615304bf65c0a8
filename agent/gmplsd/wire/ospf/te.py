"""The body of a TE LSA (RFC 3630 section 2, RFC 4203 section 1, RFC 6001 section 3.2.1)."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from ipaddress import ip_address
from socket import inet_aton, inet_ntoa
from typing import Self, TypeVar

from gmplsd.model.codepoint import CodePoint
from gmplsd.model.drops import DropError
from gmplsd.model.optics import TRANSPARENT, Optics
from gmplsd.model.telink import Address, LinkKind, Protection, RouterId, TeLink
from gmplsd.wire.descriptors import (
    decode_bandwidth,
    decode_iacd,
    decode_iscd,
    decode_per_priority,
    encode_bandwidth,
    encode_iacd,
    encode_iscd,
    encode_per_priority,
)
from gmplsd.wire.ospf import limits, optical_link, optical_node, origin
from gmplsd.wire.ospf.lsa import MAX_OPAQUE_ID, LsaKey, LsaType
from gmplsd.wire.ospf.tlv import Tlv, decode_tlvs, encode_tlvs

OPAQUE_TYPE = 1
# The opaque ID of the LSA in which this node sends each TLV about itself.
NODE_LSA_IDS = {
    optical_node.NODE_ATTRIBUTE: MAX_OPAQUE_ID - 1,
    optical_node.OPTICAL_NODE_PROPERTY: MAX_OPAQUE_ID,
}

_ROUTER_ADDRESS_TLV = 1
_LINK_TLV = 2
_POINT_TO_POINT = b"\x01"
_MULTI_ACCESS = b"\x02"
_IDENTIFIERS = struct.Struct("!II")

T = TypeVar("T")


class SubTlv(CodePoint):
    LINK_TYPE = 1
    LINK_ID = 2
    LOCAL_ADDRESSES = 3
    REMOTE_ADDRESSES = 4
    METRIC = 5
    MAX_BANDWIDTH = 6
    MAX_RESERVABLE = 7
    UNRESERVED = 8
    ADMIN_GROUP = 9
    IDENTIFIERS = 11
    PROTECTION = 14
    ISCD = 15
    SRLGS = 16
    LOCAL_IPV6_ADDRESSES = 19  # RFC 5329, like the next
    REMOTE_IPV6_ADDRESSES = 20
    IACD = 25
    PORT_LABEL_RESTRICTIONS = 34  # RFC 7580
    ORIGIN = 32768  # ours, from the range for experiments, like the rest
    LIMITS = 32770
    OPTICAL = 32771


_KNOWN = frozenset(SubTlv)
_LOCAL = SubTlv.LOCAL_ADDRESSES, SubTlv.LOCAL_IPV6_ADDRESSES
_REMOTE = SubTlv.REMOTE_ADDRESSES, SubTlv.REMOTE_IPV6_ADDRESSES


def te_key(router: RouterId, opaque_id: int) -> LsaKey:
    return LsaKey.opaque(LsaType.OPAQUE_AREA, OPAQUE_TYPE, opaque_id, router)


def is_te(key: LsaKey) -> bool:
    return key.type is LsaType.OPAQUE_AREA and key.opaque_type == OPAQUE_TYPE


@dataclass(frozen=True, slots=True)
class LinkTlv:
    link: TeLink
    unknown: tuple[Tlv, ...] = ()

    def encode(self) -> bytes:
        return encode_tlvs((*_sub_tlvs(self.link), *self.unknown))

    @classmethod
    def decode(cls, value: bytes, router: RouterId) -> Self:
        tlvs = decode_tlvs(value)
        unknown = tuple(tlv for tlv in tlvs if tlv.type not in _KNOWN)
        return cls(_link(_Fields(tlvs), router), unknown)


@dataclass(frozen=True, slots=True)
class TeLsa:
    """RFC 3630 allows one top-level TLV in an LSA. Real routers send several."""

    router_address: Address | None = None
    links: tuple[LinkTlv, ...] = ()
    unknown: tuple[Tlv, ...] = ()  # the TLVs about the node keep their bytes here too

    @property
    def optics(self) -> Optics:
        return optical_node.decode(self.unknown) if self.unknown else TRANSPARENT

    def encode(self) -> bytes:
        tlvs = [Tlv(_LINK_TLV, link.encode()) for link in self.links]
        if self.router_address is not None:
            tlvs.insert(0, Tlv(_ROUTER_ADDRESS_TLV, inet_aton(self.router_address)))
        return encode_tlvs((*tlvs, *self.unknown))

    @classmethod
    def decode(cls, body: bytes, router: RouterId) -> Self:
        """`router` is the advertising router: the near end of each link."""
        address = None
        links = []
        unknown = []
        for tlv in decode_tlvs(body):
            if tlv.type == _LINK_TLV:
                links.append(LinkTlv.decode(tlv.value, router))
            elif tlv.type == _ROUTER_ADDRESS_TLV and address is None:
                if len(tlv.value) != 4:
                    raise DropError("bad-length", "Router Address TLV")
                address = inet_ntoa(tlv.value)
            else:
                unknown.append(tlv)
        return cls(address, tuple(links), tuple(unknown))


def _sub_tlvs(link: TeLink) -> Iterator[Tlv]:
    yield Tlv(SubTlv.LINK_TYPE, _MULTI_ACCESS if link.multi_access else _POINT_TO_POINT)
    yield Tlv(SubTlv.LINK_ID, inet_aton(link.remote_node))
    yield from _addresses(link.local_addresses, *_LOCAL)
    yield from _addresses(link.remote_addresses, *_REMOTE)
    if link.metric is not None:
        yield Tlv(SubTlv.METRIC, link.metric.to_bytes(4))
    if link.max_bandwidth is not None:
        yield Tlv(SubTlv.MAX_BANDWIDTH, encode_bandwidth(link.max_bandwidth))
    if link.max_reservable is not None:
        yield Tlv(SubTlv.MAX_RESERVABLE, encode_bandwidth(link.max_reservable))
    if link.unreserved is not None:
        yield Tlv(SubTlv.UNRESERVED, encode_per_priority(link.unreserved))
    if link.admin_group is not None:
        yield Tlv(SubTlv.ADMIN_GROUP, link.admin_group.to_bytes(4))
    if link.local_id or link.remote_id:
        yield Tlv(SubTlv.IDENTIFIERS, _IDENTIFIERS.pack(link.local_id or 0, link.remote_id or 0))
    if link.protection is not None:
        yield Tlv(SubTlv.PROTECTION, bytes((link.protection, 0, 0, 0)))
    iscds, iacds = optical_link.descriptors(link)
    for iscd in iscds:
        yield Tlv(SubTlv.ISCD, encode_iscd(iscd))
    if link.srlgs:
        yield Tlv(SubTlv.SRLGS, b"".join(srlg.to_bytes(4) for srlg in link.srlgs))
    for iacd in iacds:
        yield Tlv(SubTlv.IACD, encode_iacd(iacd))
    if restriction := optical_link.restriction(link):
        yield Tlv(SubTlv.PORT_LABEL_RESTRICTIONS, restriction)
    if link.kind is not LinkKind.PHYSICAL:
        yield Tlv(SubTlv.ORIGIN, origin.encode(link.kind, link.carriers))
    if (link.open_priorities, link.channel_rate) != limits.NONE:
        yield Tlv(SubTlv.LIMITS, limits.encode(link.open_priorities, link.channel_rate))
    if optical := optical_link.encode(link):
        yield Tlv(SubTlv.OPTICAL, optical)


def _addresses(addresses: tuple[Address, ...], ipv4: SubTlv, ipv6: SubTlv) -> Iterator[Tlv]:
    packed = [ip_address(address).packed for address in addresses]
    for kind, size in ((ipv4, 4), (ipv6, 16)):
        if value := b"".join(each for each in packed if len(each) == size):
            yield Tlv(kind, value)


class _Fields:
    """The sub-TLVs of one Link TLV, which come in any order."""

    def __init__(self, tlvs: tuple[Tlv, ...]) -> None:
        self._values: dict[int, list[bytes]] = {}
        for kind, value in tlvs:
            self._values.setdefault(kind, []).append(value)

    def each(self, kind: SubTlv, read: Callable[[bytes], T]) -> tuple[T, ...]:
        return tuple(map(read, self._values.get(kind, ())))

    def optional(self, kind: SubTlv, size: int, read: Callable[[bytes], T]) -> T | None:
        value = self._only(kind)
        if value is None:
            return None
        if len(value) != size:
            raise DropError("bad-length", f"{kind} sub-TLV")
        return read(value)

    def required(self, kind: SubTlv, size: int, read: Callable[[bytes], T]) -> T:
        value = self.optional(kind, size, read)
        if value is None:
            raise DropError("missing-tlv", f"{kind} sub-TLV")
        return value

    def words(self, kind: SubTlv, read: Callable[[bytes], T], size: int = 4) -> tuple[T, ...]:
        value = self._only(kind) or b""
        if len(value) % size:
            raise DropError("bad-length", f"{kind} sub-TLV")
        return tuple(read(value[at : at + size]) for at in range(0, len(value), size))

    def addresses(self, ipv4: SubTlv, ipv6: SubTlv) -> tuple[Address, ...]:
        return self.words(ipv4, inet_ntoa) + self.words(ipv6, lambda v: str(ip_address(v)), 16)

    def _only(self, kind: SubTlv) -> bytes | None:
        values = self._values.get(kind, ())
        if len(values) > 1:
            raise DropError("repeated-tlv", f"{kind} sub-TLV")
        return values[0] if values else None


def _link(fields: _Fields, router: RouterId) -> TeLink:
    link_type = fields.required(SubTlv.LINK_TYPE, 1, bytes)
    if link_type not in (_POINT_TO_POINT, _MULTI_ACCESS):
        raise DropError("unknown-link-type", f"TE link type {link_type[0]}")
    local_id, remote_id = fields.optional(SubTlv.IDENTIFIERS, 8, _IDENTIFIERS.unpack) or (0, 0)
    kind, carriers = next(iter(fields.each(SubTlv.ORIGIN, origin.decode)), origin.PHYSICAL)
    priorities, rate = next(iter(fields.each(SubTlv.LIMITS, limits.decode)), limits.NONE)
    link = TeLink(
        local_node=router,
        remote_node=fields.required(SubTlv.LINK_ID, 4, inet_ntoa),
        multi_access=link_type == _MULTI_ACCESS,
        local_id=local_id or None,
        remote_id=remote_id or None,  # 0 is "unknown" (RFC 4203 section 1.1)
        local_addresses=fields.addresses(*_LOCAL),
        remote_addresses=fields.addresses(*_REMOTE),
        metric=fields.optional(SubTlv.METRIC, 4, int.from_bytes),
        max_bandwidth=fields.optional(SubTlv.MAX_BANDWIDTH, 4, decode_bandwidth),
        max_reservable=fields.optional(SubTlv.MAX_RESERVABLE, 4, decode_bandwidth),
        unreserved=fields.optional(SubTlv.UNRESERVED, 32, decode_per_priority),
        admin_group=fields.optional(SubTlv.ADMIN_GROUP, 4, int.from_bytes),
        protection=fields.optional(SubTlv.PROTECTION, 4, lambda value: Protection(value[0])),
        srlgs=fields.words(SubTlv.SRLGS, int.from_bytes),
        iscds=fields.each(SubTlv.ISCD, decode_iscd),
        iacds=fields.each(SubTlv.IACD, decode_iacd),
        kind=kind,
        carriers=carriers,
        channel_rate=rate,
        open_priorities=priorities,
    )
    restrictions = fields.each(SubTlv.PORT_LABEL_RESTRICTIONS, bytes)
    return optical_link.decode(link, restrictions, fields.each(SubTlv.OPTICAL, bytes))
