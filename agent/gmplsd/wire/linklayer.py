"""Finds the network-layer packet in a captured frame."""

from collections.abc import Callable
from enum import Enum, IntEnum


class Network(Enum):
    IPV4 = "IPv4"
    IPV6 = "IPv6"
    OSI = "OSI"
    OTHER = "other"


class LinkType(IntEnum):
    NULL = 0
    ETHERNET = 1
    PPP = 9
    RAW_OLD = 12
    RAW_OPENBSD = 14
    PPP_HDLC = 50
    RAW = 101
    CISCO_HDLC = 104
    LOOP = 108
    LINUX_COOKED = 113
    IPV4 = 228
    IPV6 = 229
    LINUX_COOKED_2 = 276


Unwrapped = tuple[Network, bytes]

_NOTHING: Unwrapped = (Network.OTHER, b"")
_IPV4, _IPV6, _MPLS, _MPLS_MULTICAST, _OSI = 0x0800, 0x86DD, 0x8847, 0x8848, 0x00FE
_VLAN_TAGS = (0x8100, 0x88A8, 0x9100)
_MAX_802_3_LENGTH = 1500
_JUMBO_LLC = 0x8870
_COOKED_LLC = 4
_CISCO_OSI = 0xFEFE
_OSI_PROTOCOLS = (b"\x81", b"\x82", b"\x83")  # CLNP, ES-IS, IS-IS
_PPP_PROTOCOLS = {0x21: _IPV4, 0x57: _IPV6, 0x23: _OSI, 0x281: _MPLS, 0x283: _MPLS_MULTICAST}


def unwrap(link_type: int, frame: bytes) -> Unwrapped:
    """What `frame` carries. A frame that is too short, or of an unknown kind, carries OTHER."""
    return _LINKS[link_type](frame) if link_type in _LINKS else _NOTHING


def by_ethertype(ethertype: int, data: bytes) -> Unwrapped:
    if ethertype == _IPV4:
        return Network.IPV4, data
    if ethertype == _IPV6:
        return Network.IPV6, data
    if ethertype == _OSI:
        return Network.OSI, data
    if ethertype in (_MPLS, _MPLS_MULTICAST):
        bottom = next((at for at in range(2, len(data), 4) if data[at] & 1), len(data))
        return _raw(data[bottom + 2 :])
    return _NOTHING


def _raw(data: bytes) -> Unwrapped:
    network = {4: Network.IPV4, 6: Network.IPV6}.get(int.from_bytes(data[:1]) >> 4)
    return (network, data) if network else _NOTHING


def _loopback(frame: bytes) -> Unwrapped:
    # The address family is in the byte order of the machine that captured; 6 and 7 are OSI.
    family = min(int.from_bytes(frame[:4], "big"), int.from_bytes(frame[:4], "little"))
    return (Network.OSI, frame[4:]) if family in (6, 7) else _raw(frame[4:])


def _llc(data: bytes) -> Unwrapped:
    if data[:3] == b"\xfe\xfe\x03":
        return Network.OSI, data[3:]
    if data[:6] == b"\xaa\xaa\x03\0\0\0":  # SNAP
        return by_ethertype(int.from_bytes(data[6:8]), data[8:])
    return _NOTHING


def _tagged(data: bytes) -> Unwrapped:
    """`data` starts at an Ethernet type or length field."""
    at = 0
    while (kind := int.from_bytes(data[at : at + 2])) in _VLAN_TAGS:
        at += 4
    rest = data[at + 2 :]
    if kind <= _MAX_802_3_LENGTH or kind == _JUMBO_LLC:
        return _llc(rest[:kind])
    return by_ethertype(kind, rest)


def _cooked(protocol: bytes, data: bytes) -> Unwrapped:
    kind = int.from_bytes(protocol)
    if kind == _COOKED_LLC:
        return _llc(data)
    return (Network.OSI, data) if kind == _OSI and _is_osi(data) else _tagged(protocol + data)


def _is_osi(data: bytes) -> bool:
    return data[:1] in _OSI_PROTOCOLS


def _cisco_hdlc(frame: bytes) -> Unwrapped:
    protocol = int.from_bytes(frame[2:4])
    if protocol == _CISCO_OSI:  # most routers put a byte of padding first
        return Network.OSI, frame[5:] if _is_osi(frame[5:6]) else frame[4:]
    return by_ethertype(protocol, frame[4:])


def _ppp(frame: bytes) -> Unwrapped:
    if frame[:1] in (b"\x0f", b"\x8f"):
        return _cisco_hdlc(frame)
    frame = frame.removeprefix(b"\xff\x03")
    size = 1 if frame and frame[0] & 1 else 2  # RFC 1661 section 6.5
    return by_ethertype(_PPP_PROTOCOLS.get(int.from_bytes(frame[:size]), 0), frame[size:])


_LINKS: dict[int, Callable[[bytes], Unwrapped]] = {
    LinkType.NULL: _loopback,
    LinkType.LOOP: _loopback,
    LinkType.ETHERNET: lambda frame: _tagged(frame[12:]),
    LinkType.PPP: _ppp,
    LinkType.PPP_HDLC: _ppp,
    LinkType.CISCO_HDLC: _cisco_hdlc,
    LinkType.RAW: _raw,
    LinkType.RAW_OLD: _raw,
    LinkType.RAW_OPENBSD: _raw,
    LinkType.IPV4: _raw,
    LinkType.IPV6: _raw,
    LinkType.LINUX_COOKED: lambda frame: _cooked(frame[14:16], frame[16:]),
    LinkType.LINUX_COOKED_2: lambda frame: _cooked(frame[:2], frame[20:]),
}
READABLE = frozenset(_LINKS)
