"""One neighbour in the Extended IS Reachability TLV, and its sub-TLVs (RFC 5305 section 3)."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from socket import inet_aton, inet_ntoa
from typing import Self

from gmplsd.model.codepoint import CodePoint
from gmplsd.model.drops import DropError
from gmplsd.model.telink import Protection, TeLink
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
from gmplsd.wire.isis.tlv import (
    MAX_VALUE_SIZE,
    NODE_ID_SIZE,
    NodeId,
    Tlv,
    pack_node,
    split_tlvs,
    unpack_node,
)

FIXED_SIZE = 11

_IDENTIFIERS = struct.Struct("!II")


class SubTlv(CodePoint):
    ADMIN_GROUP = 3
    IDENTIFIERS = 4
    INTERFACE_ADDRESS = 6
    NEIGHBOR_ADDRESS = 8
    MAX_BANDWIDTH = 9
    MAX_RESERVABLE = 10
    UNRESERVED = 11
    TE_METRIC = 18
    PROTECTION = 20
    ISCD = 21
    IACD = 27


_SIZES: dict[int, int] = {
    SubTlv.ADMIN_GROUP: 4,
    SubTlv.IDENTIFIERS: 8,
    SubTlv.INTERFACE_ADDRESS: 4,
    SubTlv.NEIGHBOR_ADDRESS: 4,
    SubTlv.MAX_BANDWIDTH: 4,
    SubTlv.MAX_RESERVABLE: 4,
    SubTlv.UNRESERVED: 32,
    SubTlv.TE_METRIC: 3,
    SubTlv.PROTECTION: 2,
}
_REPEATABLE = (SubTlv.INTERFACE_ADDRESS, SubTlv.NEIGHBOR_ADDRESS, SubTlv.ISCD, SubTlv.IACD)
_VOID_IF_REPEATED = (SubTlv.IDENTIFIERS, SubTlv.PROTECTION)  # RFC 5307 sections 1.1 and 1.2


@dataclass(frozen=True, slots=True)
class Neighbor:
    """The nodes of `link` are IS-IS node IDs. Its SRLGs travel apart, in an `SrlgTlv`."""

    link: TeLink
    default_metric: int = 10
    unread: tuple[Tlv, ...] = ()  # sub-TLVs that are unknown, or repeated when they may not be
    order: tuple[int, ...] = field(default=(), compare=False)  # the types, as they were received

    def encode(self) -> bytes:
        waiting: dict[int, list[Tlv]] = defaultdict(list)
        for tlv in (*_sub_tlvs(self.link), *self.unread):
            waiting[tlv.type].append(tlv)
        tlvs = [waiting[kind].pop(0) for kind in self.order if waiting.get(kind)]
        tlvs += [tlv for rest in waiting.values() for tlv in rest]
        body = b"".join(tlv.encode() for tlv in tlvs)
        if len(body) > MAX_VALUE_SIZE - FIXED_SIZE:
            raise ValueError(
                f"the link to {self.link.remote_node} needs {len(body)} bytes of sub-TLVs, "
                f"and IS-IS has room for {MAX_VALUE_SIZE - FIXED_SIZE}"
            )
        head = pack_node(self.link.remote_node) + self.default_metric.to_bytes(3)
        return head + bytes((len(body),)) + body

    @classmethod
    def decode(cls, data: bytes, local_node: NodeId) -> Self:
        tlvs = list(split_tlvs(data[FIXED_SIZE:]))
        order = tuple(tlv.type for tlv in tlvs)
        values: dict[int, list[bytes]] = defaultdict(list)
        unread = []
        for tlv in tlvs:
            kind = SubTlv(tlv.type)
            if len(tlv.value) != _SIZES.get(kind, len(tlv.value)):
                raise DropError("bad-length", f"{kind} sub-TLV")
            void = kind in _VOID_IF_REPEATED and order.count(kind) > 1
            if not kind.known or void or (values[kind] and kind not in _REPEATABLE):
                unread.append(tlv)
            else:
                values[kind].append(tlv.value)
        link = _link(local_node, unpack_node(data[:NODE_ID_SIZE]), values)
        return cls(link, int.from_bytes(data[NODE_ID_SIZE : FIXED_SIZE - 1]), tuple(unread), order)


def _sub_tlvs(link: TeLink) -> Iterator[Tlv]:
    if link.admin_group is not None:
        yield Tlv(SubTlv.ADMIN_GROUP, link.admin_group.to_bytes(4))
    if link.local_id is not None:
        yield Tlv(SubTlv.IDENTIFIERS, _IDENTIFIERS.pack(link.local_id, link.remote_id or 0))
    for address in link.local_addresses:
        yield Tlv(SubTlv.INTERFACE_ADDRESS, inet_aton(address))
    for address in link.remote_addresses:
        yield Tlv(SubTlv.NEIGHBOR_ADDRESS, inet_aton(address))
    if link.max_bandwidth is not None:
        yield Tlv(SubTlv.MAX_BANDWIDTH, encode_bandwidth(link.max_bandwidth))
    if link.max_reservable is not None:
        yield Tlv(SubTlv.MAX_RESERVABLE, encode_bandwidth(link.max_reservable))
    if link.unreserved is not None:
        yield Tlv(SubTlv.UNRESERVED, encode_per_priority(link.unreserved))
    if link.metric is not None:
        if link.metric >> 24:
            raise ValueError(f"TE metric {link.metric} does not fit in the 24 bits of IS-IS")
        yield Tlv(SubTlv.TE_METRIC, link.metric.to_bytes(3))
    if link.protection is not None:
        yield Tlv(SubTlv.PROTECTION, bytes((link.protection, 0)))
    for iscd in link.iscds:
        yield Tlv(SubTlv.ISCD, encode_iscd(iscd, padded=False))
    for iacd in link.iacds:
        yield Tlv(SubTlv.IACD, encode_iacd(iacd))


def _link(local: NodeId, remote: NodeId, values: dict[int, list[bytes]]) -> TeLink:
    local_id, remote_id = next(map(_IDENTIFIERS.unpack, values[SubTlv.IDENTIFIERS]), (None, 0))
    return TeLink(
        local_node=local,
        remote_node=remote,
        multi_access=not remote.endswith(".00"),
        local_id=local_id,
        remote_id=remote_id or None,  # 0 is "unknown" (RFC 5307 section 1.1)
        local_addresses=tuple(map(inet_ntoa, values[SubTlv.INTERFACE_ADDRESS])),
        remote_addresses=tuple(map(inet_ntoa, values[SubTlv.NEIGHBOR_ADDRESS])),
        metric=next(map(int.from_bytes, values[SubTlv.TE_METRIC]), None),
        max_bandwidth=next(map(decode_bandwidth, values[SubTlv.MAX_BANDWIDTH]), None),
        max_reservable=next(map(decode_bandwidth, values[SubTlv.MAX_RESERVABLE]), None),
        unreserved=next(map(decode_per_priority, values[SubTlv.UNRESERVED]), None),
        admin_group=next(map(int.from_bytes, values[SubTlv.ADMIN_GROUP]), None),
        protection=next((Protection(value[0]) for value in values[SubTlv.PROTECTION]), None),
        iscds=tuple(decode_iscd(each, padded=False) for each in values[SubTlv.ISCD]),
        iacds=tuple(map(decode_iacd, values[SubTlv.IACD])),
    )
