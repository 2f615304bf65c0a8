"""SENDER_TSPEC and FLOWSPEC, and the traffic parameters that they share."""

import math
import struct
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

from gmplsd.model.bandwidth import from_wire, to_wire
from gmplsd.wire.rsvp.base import ClassNum, RsvpObject, register
from gmplsd.wire.rsvp.fields import Tlv, pack_tlvs, split_tlvs

_INTSERV, _SONET_SDH, _ETHERNET, _SSON = 2, 4, 6, 8

# The headers of the message, the service and the first parameter (RFC 2210 appendix 1).
_INTSERV_HEAD = struct.Struct("!BxHBxHBxH")
_GENERAL, _GUARANTEED, _CONTROLLED_LOAD, _NULL_SERVICE = 1, 2, 5, 6
_TOKEN_BUCKET, _NULL_TSPEC, _RSPEC = 127, 128, 130
_BUCKET = struct.Struct("!fffII")
_PACKET_SIZE = struct.Struct("!I")
_RSPEC_LAYOUT = struct.Struct("!BxHfI")

_SDH = struct.Struct("!BBHHHII")
_ETHERNET_HEAD = struct.Struct("!HH")
_PROFILE = struct.Struct("!BB2xffff")
_PROFILE_TLV = 2
_SLOT_WIDTH = struct.Struct("!H2x")

# By signal type: its share of the line, overhead included, so that 64 VC-4 fill an STM-64.
_STS_1 = 51_840_000
_SIGNAL_RATE = {1: 1_728_000, 2: 2_304_000, 3: 3_456_000, 4: 6_912_000, 20: _STS_1} | {
    signal: level * _STS_1 for signal, level in enumerate((1, 3, 1, 3, 12, 48, 192, 768), 5)
}


def _check_amounts(*amounts: float) -> None:
    if not all(amount >= 0 for amount in amounts):
        raise ValueError("a rate or a size is negative or not a number")


@dataclass(frozen=True, slots=True)
class TokenBucket:
    """RFC 2210 section 3.1. The floats are those of the wire: bytes, and bytes per second."""

    C_TYPE: ClassVar[int] = _INTSERV

    rate: float
    size: float
    peak: float
    min_policed_unit: int = 0
    max_packet_size: int = 1500

    @classmethod
    def of(cls, bandwidth: int, max_packet_size: int = 1500) -> Self:
        rate = to_wire(bandwidth)
        return cls(rate, float(max_packet_size), rate, 0, max_packet_size)

    @property
    def bandwidth(self) -> int:
        """In bit/s: the peak rate (RFC 3473 section 2.2), which MPLS routers may leave open."""
        return from_wire(self.peak if 0 < self.peak < math.inf else self.rate)


@dataclass(frozen=True, slots=True)
class NullService:
    """A request for no resources (RFC 2997)."""

    C_TYPE: ClassVar[int] = _INTSERV

    max_packet_size: int = 1500

    @property
    def bandwidth(self) -> int:
        return 0


@dataclass(frozen=True, slots=True)
class SonetSdh:
    """RFC 4606 section 2.1."""

    C_TYPE: ClassVar[int] = _SONET_SDH

    signal_type: int
    rcc: int = 0  # requested contiguous concatenation
    ncc: int = 0  # number of contiguous components
    nvc: int = 0  # number of virtual components
    multiplier: int = 1
    transparency: int = 0
    profile: int = 0

    @property
    def bandwidth(self) -> int:
        """In bit/s of the line, or 0 for an unknown signal type."""
        contiguous = (self.rcc and self.ncc) or 1
        signals = contiguous * (self.nvc or 1) * self.multiplier
        return _SIGNAL_RATE.get(self.signal_type, 0) * signals


@dataclass(frozen=True, slots=True)
class BandwidthProfile:
    """RFC 6003 section 4.1. The floats are those of the wire: bytes, and bytes per second."""

    cir: float
    cbs: float
    eir: float = 0.0
    ebs: float = 0.0
    flags: int = 0  # 1 is coupling, 2 is colour-aware
    index: int = 0

    @property
    def type(self) -> int:
        return _PROFILE_TLV

    @property
    def value(self) -> bytes:
        return _PROFILE.pack(self.flags, self.index, self.cir, self.cbs, self.eir, self.ebs)


@dataclass(frozen=True, slots=True)
class Ethernet:
    """RFC 6003 section 4."""

    C_TYPE: ClassVar[int] = _ETHERNET

    granularity: int  # 0 is as signalled, 1 is a port, 2 is a frame
    mtu: int
    tlvs: tuple[BandwidthProfile | Tlv, ...]

    @classmethod
    def of(cls, bandwidth: int, mtu: int = 1500, granularity: int = 2) -> Self:
        # A committed burst must hold the largest frame: the MTU, the header, a tag and the FCS.
        burst = float(mtu + 22) if bandwidth else 0.0
        return cls(granularity, mtu, (BandwidthProfile(to_wire(bandwidth), burst),))

    @property
    def bandwidth(self) -> int:
        """In bit/s: the committed rates together."""
        return sum(from_wire(tlv.cir) for tlv in self.tlvs if isinstance(tlv, BandwidthProfile))


@dataclass(frozen=True, slots=True)
class Sson:
    """RFC 7792 section 4.1."""

    C_TYPE: ClassVar[int] = _SSON

    width: int  # m, in slices of 12.5 GHz

    @property
    def bandwidth(self) -> int:
        """A slot says nothing of the signal in it."""
        return 0


Traffic = TokenBucket | NullService | SonetSdh | Ethernet | Sson


class Rspec(NamedTuple):
    """What Guaranteed service adds to a token bucket (RFC 2210 section 3.2.2)."""

    rate: float
    slack: int


def _intserv(service: int, parameter: int, value: bytes, more: bytes = b"") -> bytes:
    words, total = len(value) // 4, (len(value) + len(more)) // 4
    return _INTSERV_HEAD.pack(0, total + 2, service, total + 1, parameter, words) + value + more


def _pack(traffic: Traffic, service: int, more: bytes = b"") -> bytes:
    match traffic:
        case TokenBucket(rate, size, peak, smallest, largest):
            bucket = _BUCKET.pack(rate, size, peak, smallest, largest)
            return _intserv(service, _TOKEN_BUCKET, bucket, more)
        case NullService(largest):
            return _intserv(_NULL_SERVICE, _NULL_TSPEC, _PACKET_SIZE.pack(largest))
        case SonetSdh(signal_type, rcc, ncc, nvc, multiplier, transparency, profile):
            return _SDH.pack(signal_type, rcc, ncc, nvc, multiplier, transparency, profile)
        case Ethernet(granularity, mtu, tlvs):
            return _ETHERNET_HEAD.pack(granularity, mtu) + pack_tlvs(tlvs)
        case Sson(width):
            return _SLOT_WIDTH.pack(width)


def _ethernet_tlv(kind: int, value: bytes) -> BandwidthProfile | Tlv:
    if kind != _PROFILE_TLV:
        return Tlv(kind, value)
    flags, index, cir, cbs, eir, ebs = _PROFILE.unpack(value)
    _check_amounts(cir, cbs, eir, ebs)
    return BandwidthProfile(cir, cbs, eir, ebs, flags, index)


def _unpack(c_type: int, body: bytes) -> tuple[Traffic, Rspec | None]:
    if c_type == _SONET_SDH:
        return SonetSdh(*_SDH.unpack(body)), None
    if c_type == _SSON:
        return Sson(*_SLOT_WIDTH.unpack(body)), None
    if c_type == _ETHERNET:
        granularity, mtu = _ETHERNET_HEAD.unpack_from(body)
        tlvs = tuple(_ethernet_tlv(*tlv) for tlv in split_tlvs(body[_ETHERNET_HEAD.size :]))
        return Ethernet(granularity, mtu, tlvs), None
    version, total, service, _, parameter, words = _INTSERV_HEAD.unpack_from(body)
    if version >> 4 or 4 * total + 4 != len(body):
        raise ValueError("bad IntServ header")
    end = _INTSERV_HEAD.size + 4 * words
    value = body[_INTSERV_HEAD.size : end]
    if parameter == _NULL_TSPEC:
        return NullService(*_PACKET_SIZE.unpack(value)), None
    if parameter != _TOKEN_BUCKET:
        raise ValueError(f"unknown IntServ parameter {parameter}")
    bucket = TokenBucket(*_BUCKET.unpack(value))
    _check_amounts(bucket.rate, bucket.size, bucket.peak)
    if service != _GUARANTEED or end == len(body):
        return bucket, None
    parameter, _, rate, slack = _RSPEC_LAYOUT.unpack_from(body, end)
    if parameter != _RSPEC:
        raise ValueError(f"unknown IntServ parameter {parameter}")
    _check_amounts(rate)
    return bucket, Rspec(rate, slack)


@register(ClassNum.SENDER_TSPEC, _INTSERV, _SONET_SDH, _ETHERNET, _SSON)
@dataclass(frozen=True, slots=True)
class SenderTspec(RsvpObject):
    traffic: Traffic

    @property
    def c_type(self) -> int:
        return self.traffic.C_TYPE

    def pack(self) -> bytes:
        return _pack(self.traffic, _GENERAL)

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(_unpack(c_type, body)[0])


@register(ClassNum.FLOWSPEC, _INTSERV, _SONET_SDH, _ETHERNET, _SSON)
@dataclass(frozen=True, slots=True)
class Flowspec(RsvpObject):
    """A token bucket asks for Controlled-Load service, or with an `rspec` for Guaranteed."""

    traffic: Traffic
    rspec: Rspec | None = None

    @property
    def c_type(self) -> int:
        return self.traffic.C_TYPE

    def pack(self) -> bytes:
        if self.rspec is None:
            return _pack(self.traffic, _CONTROLLED_LOAD)
        return _pack(self.traffic, _GUARANTEED, _RSPEC_LAYOUT.pack(_RSPEC, 2, *self.rspec))

    @classmethod
    def unpack(cls, c_type: int, body: bytes) -> Self:
        return cls(*_unpack(c_type, body))
