"""Control packets on a Linux interface.

They are received below IP, since the kernel knows neither the router ID nor the OSPF routes and
would drop what is addressed to this node or through it. They are sent through IP, which has ARP.
"""

import ctypes
import errno
import fcntl
import random
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from gmplsd.engine.host import InterfaceInfo
from gmplsd.model.telink import Address
from gmplsd.runtime.sockets import Receiver, SendErrors, enlarge_buffers
from gmplsd.wire import ip
from gmplsd.wire.fragments import fragments
from gmplsd.wire.gre import ETHERTYPE_IPV4, PROTOCOL_GRE
from gmplsd.wire.ospf.packet import ALL_D_ROUTERS, ALL_SPF_ROUTERS

_PROTOCOLS = (ip.PROTOCOL_OSPF, ip.PROTOCOL_RSVP, PROTOCOL_GRE)  # GRE carries a VPN's RSVP

# From the Linux headers.
_SIOCGIFFLAGS, _SIOCGIFADDR, _SIOCGIFNETMASK, _SIOCGIFMTU = 0x8913, 0x8915, 0x891B, 0x8921
_IFF_UP, _IFF_RUNNING = 0x01, 0x40
_SO_ATTACH_FILTER, _IP_ROUTER_ALERT = 26, 5
_SOL_PACKET, _PACKET_FANOUT, _FANOUT_DEFRAG, _FANOUT_UNIQUE_ID = 263, 18, 0x8000, 0x2000
_LOAD_BYTE, _JUMP_IF_EQUAL, _RETURN = 0x30, 0x15, 0x06

_Instruction = tuple[int, int, int, int]  # of classic BPF: code, jump if true, if false, constant
_NOTHING: list[_Instruction] = [(_RETURN, 0, 0, 0)]
_CONTROL: list[_Instruction] = [
    (_LOAD_BYTE, 0, 0, 9),
    *((_JUMP_IF_EQUAL, len(_PROTOCOLS) - n, 0, each) for n, each in enumerate(_PROTOCOLS)),
    (_RETURN, 0, 0, 0),
    (_RETURN, 0, 0, ip.MAX_SIZE),
]


def inspect(name: str) -> InterfaceInfo | str:
    """The interface now, or why it cannot be used."""
    if sys.platform != "linux":
        return "a channel on an interface needs Linux"
    try:
        index = socket.if_nametoindex(name)
    except OSError:
        return f"there is no interface {name!r}"

    def ask(request: int) -> bytes:
        return fcntl.ioctl(sock, request, struct.pack("16s24x", name.encode()))[16:]

    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            (flags,) = struct.unpack_from("H", ask(_SIOCGIFFLAGS))
            if not flags & _IFF_UP:
                return f"{name} is down"
            if not flags & _IFF_RUNNING:
                return f"{name} has no carrier"
            address = socket.inet_ntoa(ask(_SIOCGIFADDR)[4:8])
            prefix_length = int.from_bytes(ask(_SIOCGIFNETMASK)[4:8]).bit_count()
            (mtu,) = struct.unpack_from("i", ask(_SIOCGIFMTU))
    except OSError as error:
        unnumbered = error.errno == errno.EADDRNOTAVAIL
        return f"{name} has no IPv4 address" if unnumbered else f"{name}: {error.strerror}"
    return InterfaceInfo(index, address, prefix_length, min(mtu, ip.MAX_SIZE))


class InterfacePort:
    """Raises OSError; PermissionError without CAP_NET_RAW."""

    def __init__(
        self, name: str, info: InterfaceInfo, deliver: Callable[[str, bytes], None]
    ) -> None:
        self._name = name
        self._info = info
        self._deliver = deliver
        self._errors = SendErrors()
        self._identification = random.randrange(0xFFFF)
        with ExitStack() as undo:
            # While a protocol has a socket, the kernel does not answer it with an ICMP error.
            raw = {each: self._raw_socket(each, undo) for each in _PROTOCOLS}
            # Else a kernel that forwards would pass on a Path that is for this hop (RFC 2113).
            raw[ip.PROTOCOL_RSVP].setsockopt(socket.IPPROTO_IP, _IP_ROUTER_ALERT, 1)
            self._sender = raw[ip.PROTOCOL_OSPF]
            for address in (ALL_SPF_ROUTERS, ALL_D_ROUTERS):
                group = struct.pack("4s4xi", socket.inet_aton(address), info.index)
                self._sender.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
            self._sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
            self._sender.setsockopt(socket.IPPROTO_IP, socket.IP_HDRINCL, 1)
            undo.callback(Receiver(self._packet_socket(undo), self._received).close)
            self._sockets = undo.pop_all()

    def send(self, next_hop: Address, datagram: bytes) -> None:
        pieces = [datagram]
        if len(datagram) > self._info.mtu:
            # Never 0, which the kernel would replace with another number in each fragment.
            self._identification = self._identification % 0xFFFF + 1
            pieces = list(fragments(datagram, self._info.mtu, self._identification))
        try:
            for piece in pieces:
                # The kernel resolves this address, whatever destination the header has.
                self._sender.sendto(piece, socket.MSG_DONTROUTE, (next_hop, 0))
        except OSError as error:
            self._errors.report(f"{next_hop} on {self._name}", error.strerror)

    def close(self) -> None:
        self._sockets.close()

    def _raw_socket(self, protocol: int, undo: ExitStack) -> socket.socket:
        sock = undo.enter_context(socket.socket(socket.AF_INET, socket.SOCK_RAW, protocol))
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, self._name.encode())
        _attach_filter(sock, _NOTHING)
        enlarge_buffers(sock)
        return sock

    def _packet_socket(self, undo: ExitStack) -> socket.socket:
        sock = undo.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0))
        _attach_filter(sock, _CONTROL)
        enlarge_buffers(sock)
        sock.bind((self._name, ETHERTYPE_IPV4))
        # A fanout group of one, only so that the kernel reassembles fragments.
        fanout = struct.pack("I", (_FANOUT_DEFRAG | _FANOUT_UNIQUE_ID) << 16)
        sock.setsockopt(_SOL_PACKET, _PACKET_FANOUT, fanout)
        return sock

    def _received(self, frame: bytes, source: Any) -> None:
        if source[2] not in (socket.PACKET_OTHERHOST, socket.PACKET_OUTGOING):
            length = max(int.from_bytes(frame[2:4]), ip.HEADER_SIZE)  # less the link's padding
            self._deliver(self._name, frame[:length])


def _attach_filter(sock: socket.socket, program: list[_Instruction]) -> None:
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *each) for each in program))
    reference = struct.pack("HP", len(program), ctypes.addressof(code))
    sock.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, reference)
