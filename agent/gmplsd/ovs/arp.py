"""ARP for IPv4 on Ethernet (RFC 826), and the kernel's own answer to it."""

import fcntl
import socket
import struct
from contextlib import suppress
from typing import NamedTuple

from gmplsd.model.telink import Address
from gmplsd.ovs.openflow import ETHERTYPE_ARP, ETHERTYPE_IPV4, ETHERTYPE_VLAN

REQUEST, REPLY = 1, 2

_HEAD = struct.pack("!HHHBB", ETHERTYPE_ARP, 1, ETHERTYPE_IPV4, 6, 4)
_BODY = struct.Struct("!H6s4s6s4s")  # the operation, the sender, and the target
_TAG = ETHERTYPE_VLAN.to_bytes(2)
_SHORTEST_FRAME = 60
_SIOCGIFADDR, _SIOCGIFHWADDR, _ARPHRD_ETHER = 0x8915, 0x8927, 1  # from the Linux headers


class Sender(NamedTuple):
    vlan: int | None
    address: Address
    mac: int


def request(source: int, sender: Sender, target: Address) -> bytes:
    tag = _TAG + sender.vlan.to_bytes(2) if sender.vlan else b""
    own = sender.mac.to_bytes(6), socket.inet_aton(sender.address)
    body = _BODY.pack(REQUEST, *own, bytes(6), socket.inet_aton(target))
    return (b"\xff" * 6 + source.to_bytes(6) + tag + _HEAD + body).ljust(_SHORTEST_FRAME, b"\0")


def read_sender(frame: bytes) -> Sender | None:
    """None for anything but ARP from a unicast address."""
    rest, vlan = frame[12:], None
    if rest.startswith(_TAG):
        rest, vlan = rest[4:], int.from_bytes(rest[2:4]) & 0xFFF or None
    if not rest.startswith(_HEAD) or len(rest) < len(_HEAD) + _BODY.size:
        return None
    _, mac, address, _, _ = _BODY.unpack_from(rest, len(_HEAD))
    if mac[0] & 1 or not any(mac):
        return None
    return Sender(vlan, socket.inet_ntoa(address), int.from_bytes(mac))


def kernel_macs() -> dict[Address, int]:
    """The MAC address of each Ethernet interface of this machine, by its IPv4 address."""
    macs = {}
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        for _, name in socket.if_nameindex():
            asked = struct.pack("16s24x", name.encode(errors="surrogateescape"))
            with suppress(OSError):  # it has no address, or has just gone
                address = socket.inet_ntoa(fcntl.ioctl(sock, _SIOCGIFADDR, asked)[20:24])
                kind, mac = struct.unpack_from("H6s", fcntl.ioctl(sock, _SIOCGIFHWADDR, asked), 16)
                if kind == _ARPHRD_ETHER:
                    macs[address] = int.from_bytes(mac)
    return macs
