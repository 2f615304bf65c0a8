"""The five OSPFv2 packets (RFC 2328 section A.3), with the instance ID of RFC 6549."""

import struct
from dataclasses import dataclass
from socket import inet_aton, inet_ntoa
from typing import ClassVar, Self

from gmplsd.model.codepoint import CodePoint
from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address, RouterId
from gmplsd.wire import ip
from gmplsd.wire.ospf import lsa
from gmplsd.wire.ospf.lsa import Lsa, LsaHeader, LsaKey, LsaType

ALL_SPF_ROUTERS = "224.0.0.5"
ALL_D_ROUTERS = "224.0.0.6"
NO_ROUTER = "0.0.0.0"  # as a designated router or its backup
VERSION = 2
HEADER_SIZE = 24

_HEADER = struct.Struct("!BBH4s4sHBB8s")
_CHECKSUM = slice(12, 14)
_INSTANCE_ID_OFFSET = 14
_AUTHENTICATION_OFFSET = 16


class AuthType(CodePoint):
    NULL = 0
    PASSWORD = 1
    CRYPTOGRAPHIC = 2


def _offsets(data: bytes, start: int, step: int, name: str) -> range:
    """Where the items of a list begin, after a fixed part of `start` bytes."""
    if len(data) < start or (len(data) - start) % step:
        raise DropError("bad-length", name)
    return range(start, len(data), step)


@dataclass(frozen=True, slots=True)
class Hello:
    TYPE: ClassVar = 1
    _FIXED: ClassVar = struct.Struct("!4sHBBI4s4s")

    network_mask: Address
    hello_interval: int
    options: int
    priority: int
    dead_interval: int
    designated_router: Address = NO_ROUTER
    backup_router: Address = NO_ROUTER
    neighbors: tuple[RouterId, ...] = ()

    @property
    def names_routers(self) -> bool:
        """Whether its sender has held an election."""
        return self.designated_router != NO_ROUTER or self.backup_router != NO_ROUTER

    def encode(self) -> bytes:
        fixed = self._FIXED.pack(
            inet_aton(self.network_mask),
            self.hello_interval,
            self.options,
            self.priority,
            self.dead_interval,
            inet_aton(self.designated_router),
            inet_aton(self.backup_router),
        )
        return fixed + b"".join(map(inet_aton, self.neighbors))

    @classmethod
    def decode(cls, data: bytes) -> Self:
        offsets = _offsets(data, cls._FIXED.size, 4, "Hello")
        mask, hello, options, priority, dead, designated, backup = cls._FIXED.unpack_from(data)
        return cls(
            inet_ntoa(mask),
            hello,
            options,
            priority,
            dead,
            inet_ntoa(designated),
            inet_ntoa(backup),
            tuple(inet_ntoa(data[at : at + 4]) for at in offsets),
        )


@dataclass(frozen=True, slots=True)
class DatabaseDescription:
    TYPE: ClassVar = 2
    FIXED_SIZE: ClassVar = 8
    INIT: ClassVar = 0x04
    MORE: ClassVar = 0x02
    MASTER: ClassVar = 0x01
    _FIXED: ClassVar = struct.Struct("!HBBI")

    mtu: int
    options: int
    flags: int
    sequence: int
    headers: tuple[LsaHeader, ...] = ()

    @property
    def init(self) -> bool:
        return bool(self.flags & self.INIT)

    @property
    def more(self) -> bool:
        return bool(self.flags & self.MORE)

    @property
    def master(self) -> bool:
        return bool(self.flags & self.MASTER)

    def encode(self) -> bytes:
        fixed = self._FIXED.pack(self.mtu, self.options, self.flags, self.sequence)
        return fixed + b"".join(map(LsaHeader.encode, self.headers))

    @classmethod
    def decode(cls, data: bytes) -> Self:
        offsets = _offsets(data, cls.FIXED_SIZE, lsa.HEADER_SIZE, "Database Description")
        mtu, options, flags, sequence = cls._FIXED.unpack_from(data)
        headers = tuple(LsaHeader.decode(data, at) for at in offsets)
        return cls(mtu, options, flags, sequence, headers)


@dataclass(frozen=True, slots=True)
class LinkStateRequest:
    TYPE: ClassVar = 3
    ITEM_SIZE: ClassVar = 12
    _ITEM: ClassVar = struct.Struct("!I4s4s")

    keys: tuple[LsaKey, ...]

    def encode(self) -> bytes:
        return b"".join(
            self._ITEM.pack(kind, inet_aton(link_state_id), inet_aton(router))
            for kind, link_state_id, router in self.keys
        )

    @classmethod
    def decode(cls, data: bytes) -> Self:
        offsets = _offsets(data, 0, cls.ITEM_SIZE, "Link State Request")
        items = (cls._ITEM.unpack_from(data, at) for at in offsets)
        return cls(
            tuple(
                LsaKey(LsaType(kind), inet_ntoa(link_state_id), inet_ntoa(router))
                for kind, link_state_id, router in items
            )
        )


@dataclass(frozen=True, slots=True)
class LinkStateUpdate:
    TYPE: ClassVar = 4
    FIXED_SIZE: ClassVar = 4

    lsas: tuple[Lsa, ...]

    def encode(self) -> bytes:
        return len(self.lsas).to_bytes(self.FIXED_SIZE) + b"".join(map(Lsa.encode, self.lsas))

    @classmethod
    def decode(cls, data: bytes) -> Self:
        lsas = []
        offset = cls.FIXED_SIZE
        while offset < len(data):
            lsas.append(item := Lsa.decode(data, offset))
            offset += item.header.length
        if offset != len(data) or len(lsas) != int.from_bytes(data[: cls.FIXED_SIZE]):
            raise DropError("bad-length", "Link State Update")
        return cls(tuple(lsas))


@dataclass(frozen=True, slots=True)
class LinkStateAck:
    TYPE: ClassVar = 5

    headers: tuple[LsaHeader, ...]

    def encode(self) -> bytes:
        return b"".join(map(LsaHeader.encode, self.headers))

    @classmethod
    def decode(cls, data: bytes) -> Self:
        offsets = _offsets(data, 0, lsa.HEADER_SIZE, "Link State Acknowledgment")
        return cls(tuple([LsaHeader.decode(data, at) for at in offsets]))


Body = Hello | DatabaseDescription | LinkStateRequest | LinkStateUpdate | LinkStateAck

_KINDS: tuple[type[Body], ...] = (
    Hello,
    DatabaseDescription,
    LinkStateRequest,
    LinkStateUpdate,
    LinkStateAck,
)
_BODIES = {kind.TYPE: kind for kind in _KINDS}


@dataclass(slots=True)  # a frozen one takes four times as long to make
class Packet:
    router_id: RouterId
    area: str
    body: Body
    instance_id: int = 0
    auth_type: AuthType = AuthType.NULL
    authentication: bytes = bytes(8)
    trailer: bytes = b""  # beyond the packet length: a digest, link-local signalling

    def encode(self) -> bytes:
        body = self.body.encode()
        data = bytearray(
            _HEADER.pack(
                VERSION,
                self.body.TYPE,
                HEADER_SIZE + len(body),
                inet_aton(self.router_id),
                inet_aton(self.area),
                0,
                self.instance_id,
                self.auth_type,
                self.authentication,
            )
        )
        if self.auth_type is not AuthType.CRYPTOGRAPHIC:  # section D.4.3
            data[_CHECKSUM] = ip.checksum(bytes(data[:_AUTHENTICATION_OFFSET]) + body).to_bytes(2)
        return b"".join((data, body, self.trailer))

    @classmethod
    def decode(cls, data: bytes, *, verify: bool = True) -> Self:
        """Read the payload of an IP datagram. `verify` checks the packet's own checksum."""
        _check_header(data)
        fields = _HEADER.unpack_from(data)
        _, kind, length, router, area, _, instance_id, auth_code, authentication = fields
        if not HEADER_SIZE <= length <= len(data):
            raise DropError("bad-length", "OSPF packet")
        body = data[HEADER_SIZE:length]
        auth_type = AuthType(auth_code)
        summed = verify and auth_type is not AuthType.CRYPTOGRAPHIC
        if summed and ip.checksum(data[:_AUTHENTICATION_OFFSET] + body):
            raise DropError("bad-checksum", "OSPF packet")
        if kind not in _BODIES:
            raise DropError("unknown-packet-type", f"OSPF packet type {kind}")
        return cls(
            inet_ntoa(router),
            inet_ntoa(area),
            _BODIES[kind].decode(body),
            instance_id,
            auth_type,
            authentication,
            data[length:],
        )


def instance_id_of(payload: bytes) -> int:
    """The instance that a packet is for (RFC 6549 section 3.1)."""
    _check_header(payload)
    return payload[_INSTANCE_ID_OFFSET]


def _check_header(data: bytes) -> None:
    if len(data) < HEADER_SIZE:
        raise DropError("truncated", "OSPF header")
    if data[0] != VERSION:
        raise DropError("bad-version", f"OSPF version {data[0]}")
