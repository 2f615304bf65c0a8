"""The bodies of router LSAs and network LSAs (RFC 2328 sections A.4.2 and A.4.3)."""

import struct
from dataclasses import dataclass
from socket import inet_aton, inet_ntoa
from typing import Self

from gmplsd.model.codepoint import CodePoint
from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address, RouterId

_ROUTER = struct.Struct("!BxH")
_LINK = struct.Struct("!4s4sBBH")
_TOS_SIZE = 4


class LinkType(CodePoint):
    POINT_TO_POINT = 1
    TRANSIT = 2
    STUB = 3
    VIRTUAL = 4


@dataclass(frozen=True, slots=True)
class RouterLink:
    type: LinkType
    link_id: Address  # the neighbour, the designated router's address or the stub network
    link_data: Address  # the interface's address or index, or the stub network's mask
    metric: int
    tos_metrics: bytes = b""  # obsolete, four bytes each

    def encode(self) -> bytes:
        link_id, link_data = inet_aton(self.link_id), inet_aton(self.link_data)
        count = len(self.tos_metrics) // _TOS_SIZE
        return _LINK.pack(link_id, link_data, self.type, count, self.metric) + self.tos_metrics


@dataclass(frozen=True, slots=True)
class RouterLsa:
    links: tuple[RouterLink, ...]
    flags: int = 0

    def encode(self) -> bytes:
        links = b"".join(link.encode() for link in self.links)
        return _ROUTER.pack(self.flags, len(self.links)) + links

    @classmethod
    def decode(cls, body: bytes) -> Self:
        if len(body) < _ROUTER.size:
            raise DropError("truncated", "router LSA")
        flags, count = _ROUTER.unpack_from(body)
        links = []
        offset = _ROUTER.size
        while offset + _LINK.size <= len(body):
            link_id, link_data, kind, tos_count, metric = _LINK.unpack_from(body, offset)
            start = offset + _LINK.size
            offset = start + tos_count * _TOS_SIZE
            tos = body[start:offset]
            links.append(
                RouterLink(LinkType(kind), inet_ntoa(link_id), inet_ntoa(link_data), metric, tos)
            )
        if offset != len(body) or len(links) != count:
            raise DropError("bad-length", "router LSA")
        return cls(tuple(links), flags)


@dataclass(frozen=True, slots=True)
class NetworkLsa:
    mask: Address
    routers: tuple[RouterId, ...]

    def encode(self) -> bytes:
        return b"".join(map(inet_aton, (self.mask, *self.routers)))

    @classmethod
    def decode(cls, body: bytes) -> Self:
        if not body or len(body) % 4:
            raise DropError("bad-length", "network LSA")
        mask, *routers = (inet_ntoa(body[at : at + 4]) for at in range(0, len(body), 4))
        return cls(mask, tuple(routers))
