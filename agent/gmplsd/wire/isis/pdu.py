"""Link-state PDUs (ISO 10589), and those of their TLVs that traffic engineering uses."""

import struct
from dataclasses import dataclass
from socket import inet_aton, inet_ntoa
from typing import Self

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address, RouterId
from gmplsd.wire import fletcher
from gmplsd.wire.isis.neighbor import FIXED_SIZE, Neighbor
from gmplsd.wire.isis.tlv import NodeId, Tlv, pack_node, split_tlvs, unpack_node

_DISCRIMINATOR = 0x83
_VERSION = 1
_PDU_TYPE = {1: 18, 2: 20}  # by level
_PDU_TYPE_MASK = 0x1F
_HEADER = struct.Struct("!BBBBBBxBHH7sBIHB")
_SUMMED_FROM = 12  # the checksum starts at the LSP ID, after the lifetime
_CHECKSUM_AT = 24

_EXTENDED_REACHABILITY, _TE_ROUTER_ID, _HOSTNAME, _SRLG = 22, 134, 137, 138
_SRLG_HEAD = struct.Struct("!7sB4s4s")
_NUMBERED = 0x01


@dataclass(frozen=True, slots=True)
class ExtendedReachability:
    """TLV 22 (RFC 5305 section 3)."""

    neighbors: tuple[Neighbor, ...]

    def encode(self) -> bytes:
        value = b"".join(neighbor.encode() for neighbor in self.neighbors)
        return Tlv(_EXTENDED_REACHABILITY, value).encode()

    @classmethod
    def decode(cls, value: bytes, local_node: NodeId) -> Self:
        neighbors = []
        while value:
            size = FIXED_SIZE + int.from_bytes(value[FIXED_SIZE - 1 : FIXED_SIZE])
            if size > len(value):
                raise DropError("bad-length", "Extended IS Reachability TLV")
            neighbors.append(Neighbor.decode(value[:size], local_node))
            value = value[size:]
        return cls(tuple(neighbors))


@dataclass(frozen=True, slots=True)
class SrlgTlv:
    """TLV 138 (RFC 5307 section 1.4). The ends of the link are addresses or identifiers."""

    neighbor: NodeId
    ends: tuple[Address, Address] | tuple[int, int]
    srlgs: tuple[int, ...]

    def encode(self) -> bytes:
        ends = (inet_aton(end) if isinstance(end, str) else end.to_bytes(4) for end in self.ends)
        head = _SRLG_HEAD.pack(pack_node(self.neighbor), isinstance(self.ends[0], str), *ends)
        return Tlv(_SRLG, head + b"".join(srlg.to_bytes(4) for srlg in self.srlgs)).encode()

    @classmethod
    def decode(cls, value: bytes) -> Self:
        if len(value) < _SRLG_HEAD.size or len(value) % 4:
            raise DropError("bad-length", "SRLG TLV")
        node, flags, local, remote = _SRLG_HEAD.unpack_from(value)
        srlgs = tuple(srlg for (srlg,) in struct.iter_unpack("!I", value[_SRLG_HEAD.size :]))
        if flags & _NUMBERED:
            return cls(unpack_node(node), (inet_ntoa(local), inet_ntoa(remote)), srlgs)
        return cls(unpack_node(node), (int.from_bytes(local), int.from_bytes(remote)), srlgs)


@dataclass(frozen=True, slots=True)
class TeRouterId:
    """TLV 134 (RFC 5305 section 4.3)."""

    router_id: RouterId

    def encode(self) -> bytes:
        return Tlv(_TE_ROUTER_ID, inet_aton(self.router_id)).encode()


@dataclass(frozen=True, slots=True)
class Hostname:
    """TLV 137."""

    name: bytes

    def encode(self) -> bytes:
        return Tlv(_HOSTNAME, self.name).encode()


PduTlv = ExtendedReachability | SrlgTlv | TeRouterId | Hostname | Tlv


def _read_tlv(tlv: Tlv, node: NodeId) -> PduTlv:
    if tlv.type == _EXTENDED_REACHABILITY:
        return ExtendedReachability.decode(tlv.value, node)
    if tlv.type == _SRLG:
        return SrlgTlv.decode(tlv.value)
    if tlv.type == _TE_ROUTER_ID:
        if len(tlv.value) != 4:
            raise DropError("bad-length", "TE Router ID TLV")
        return TeRouterId(inet_ntoa(tlv.value))
    return Hostname(tlv.value) if tlv.type == _HOSTNAME else tlv


def is_link_state(data: bytes) -> bool:
    """Whether an OSI packet claims to be an IS-IS link-state PDU."""
    if len(data) <= 4 or data[0] != _DISCRIMINATOR:
        return False
    return data[4] & _PDU_TYPE_MASK in _PDU_TYPE.values()


@dataclass(frozen=True, slots=True)
class LinkStatePdu:
    node: NodeId
    sequence: int
    tlvs: tuple[PduTlv, ...]
    level: int = 2
    fragment: int = 0
    lifetime: int = 1200
    flags: int = 3  # partition repair, attached, overload and the IS type
    id_length: int = 0  # 0 and 6 both mean six bytes
    max_areas: int = 0  # 0 means three

    def encode(self) -> bytes:
        body = b"".join(tlv.encode() for tlv in self.tlvs)
        common = (_DISCRIMINATOR, _HEADER.size, _VERSION, self.id_length, _PDU_TYPE[self.level])
        header = _HEADER.pack(
            *common,
            _VERSION,
            self.max_areas,
            _HEADER.size + len(body),
            self.lifetime,
            pack_node(self.node),
            self.fragment,
            self.sequence,
            0,
            self.flags,
        )
        check = fletcher.checksum(header[_SUMMED_FROM:] + body, _CHECKSUM_AT - _SUMMED_FROM)
        return header[:_CHECKSUM_AT] + check + header[_CHECKSUM_AT + 2 :] + body

    @classmethod
    def decode(cls, data: bytes, *, verify: bool = True) -> Self:
        """Read a PDU, which the padding of its frame may follow."""
        if len(data) < _HEADER.size:
            raise DropError("truncated", "IS-IS header")
        if not is_link_state(data):
            raise DropError("unknown-packet-type", "not an IS-IS link-state PDU")
        fields = _HEADER.unpack_from(data)
        _, header_size, extension, id_length, kind, version, max_areas = fields[:7]
        length, lifetime, node_id, fragment, sequence, check, flags = fields[7:]
        if (extension, version) != (_VERSION, _VERSION):
            raise DropError("bad-version", "IS-IS header")
        if header_size != _HEADER.size or id_length not in (0, 6) or length < header_size:
            raise DropError("bad-length", "IS-IS header")
        if length > len(data):
            raise DropError("truncated", "IS-IS PDU")
        # A purge drops the body, and may leave any checksum behind.
        if verify and lifetime and not (check and fletcher.verify(data[_SUMMED_FROM:length])):
            raise DropError("bad-checksum", "IS-IS PDU")
        node = unpack_node(node_id)
        tlvs = tuple(_read_tlv(tlv, node) for tlv in split_tlvs(data[header_size:length]))
        level = 1 if kind & _PDU_TYPE_MASK == _PDU_TYPE[1] else 2
        return cls(node, sequence, tlvs, level, fragment, lifetime, flags, id_length, max_areas)
