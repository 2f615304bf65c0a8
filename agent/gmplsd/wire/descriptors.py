"""Bandwidths, ISCDs and IACDs, which OSPF and IS-IS encode alike (RFC 4203, 5307, 6001)."""

import struct

from gmplsd.model.bandwidth import PerPriority, from_wire, to_wire
from gmplsd.model.drops import DropError
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Iacd, Iscd

_BANDWIDTH = struct.Struct("!f")
_PER_PRIORITY = struct.Struct("!8f")
_PSC = struct.Struct("!fH")
_TDM = struct.Struct("!fB")
_FIXED_SIZE = 4 + _PER_PRIORITY.size
_PADDED_SIZE = 8  # of either kind of specific information


def encode_bandwidth(bandwidth: int) -> bytes:
    return _BANDWIDTH.pack(to_wire(bandwidth))


def decode_bandwidth(data: bytes) -> int:
    return from_wire(*_BANDWIDTH.unpack(data))


def encode_per_priority(bandwidths: PerPriority) -> bytes:
    return _PER_PRIORITY.pack(*map(to_wire, bandwidths))


def decode_per_priority(data: bytes) -> PerPriority:
    if len(data) != _PER_PRIORITY.size:
        raise DropError("bad-length", "bandwidth per priority")
    return tuple(map(from_wire, _PER_PRIORITY.unpack(data)))


def encode_iscd(iscd: Iscd, *, padded: bool = True) -> bytes:
    """OSPF pads the specific information (RFC 4203 section 1.4); IS-IS does not."""
    minimum = to_wire(iscd.min_lsp_bandwidth or 0)
    known = b""
    if iscd.mtu is not None:
        known = _PSC.pack(minimum, iscd.mtu)
    elif iscd.arbitrary is not None:
        known = _TDM.pack(minimum, iscd.arbitrary)
    if known and padded:
        known = known.ljust(_PADDED_SIZE, b"\0")
    head = bytes((iscd.switching, iscd.encoding, 0, 0))
    return head + encode_per_priority(iscd.max_lsp_bandwidth) + known + iscd.specific


def decode_iscd(data: bytes, *, padded: bool = True) -> Iscd:
    if len(data) < _FIXED_SIZE:
        raise DropError("bad-length", "ISCD")
    switching, encoding = Switching(data[0]), Encoding(data[1])
    maximum = decode_per_priority(data[4:_FIXED_SIZE])
    rest = data[_FIXED_SIZE:]
    layout = _PSC if switching.is_packet else _TDM if switching is Switching.TDM else None
    if layout is None or len(rest) < layout.size:
        return Iscd(switching, encoding, maximum, specific=rest)
    minimum, value = layout.unpack_from(rest)
    return Iscd(
        switching,
        encoding,
        maximum,
        from_wire(minimum),
        mtu=value if layout is _PSC else None,
        arbitrary=bool(value) if layout is _TDM else None,
        specific=rest[_PADDED_SIZE if padded else layout.size :],
    )


def encode_iacd(iacd: Iacd) -> bytes:
    head = bytes(
        (iacd.lower_switching, iacd.lower_encoding, iacd.upper_switching, iacd.upper_encoding)
    )
    return head + encode_per_priority(iacd.max_lsp_bandwidth) + iacd.specific


def decode_iacd(data: bytes) -> Iacd:
    if len(data) < _FIXED_SIZE:
        raise DropError("bad-length", "IACD")
    return Iacd(
        Switching(data[0]),
        Encoding(data[1]),
        Switching(data[2]),
        Encoding(data[3]),
        decode_per_priority(data[4:_FIXED_SIZE]),
        data[_FIXED_SIZE:],
    )
