"""Call messages through the interface of a route-based IPsec, such as strongSwan's.

Such an interface encrypts all that it is given, drops what no security association covers, and
delivers only what one has authenticated. A socket that is bound to it cannot send or receive in
clear, whatever becomes of the routes or of the IKE daemon. So the agent need not ask about either.
"""

import fcntl
import logging
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

from gmplsd.runtime.clock import Alarm, now
from gmplsd.runtime.sockets import Receiver, SendErrors
from gmplsd.wire.ip import PROTOCOL_RSVP

log = logging.getLogger(__name__)

_REVIEW_INTERVAL = 1.0
_SIOCGIFHWADDR = 0x8927
_ARPHRD_NONE = 0xFFFE  # the link type of TUN and XFRM interfaces


class IpsecPort:
    """The interface may come and go with the IKE daemon."""

    def __init__(self, name: str, deliver: Callable[[bytes], None]) -> None:
        self._name = name
        self._deliver = deliver
        self._socket: socket.socket | None = None
        self._held = ExitStack()
        self._index = 0
        self._error = ""
        self._errors = SendErrors()
        self._alarm = Alarm(self._review)
        self._review()

    def send(self, datagram: bytes) -> None:
        destination = socket.inet_ntoa(datagram[16:20])
        try:
            if self._socket is not None:
                self._socket.sendto(datagram, (destination, 0))
        except OSError as error:
            self._errors.report(f"{destination} on {self._name}", error.strerror)

    def close(self) -> None:
        self._alarm.cancel()
        self._shut()

    def _review(self) -> None:
        self._alarm.set(now() + _REVIEW_INTERVAL)
        try:
            index = self._find()
            if index != self._index:
                self._shut()
                self._open()
                self._index, self._error = index, ""
        except OSError as error:
            self._shut()
            is_denied = isinstance(error, PermissionError)
            cause = "it needs CAP_NET_RAW" if is_denied else error.strerror or str(error)
            if cause != self._error:
                self._error = cause
                log.warning("no Call message can pass through %s: %s", self._name, cause)

    def _find(self) -> int:
        if sys.platform != "linux":
            raise OSError("it needs Linux")
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            reply = fcntl.ioctl(sock, _SIOCGIFHWADDR, struct.pack("16s24x", self._name.encode()))
        if struct.unpack_from("H", reply, 16) != (_ARPHRD_NONE,):
            raise OSError("it is neither a TUN nor an XFRM interface, so it would send in clear")
        return socket.if_nametoindex(self._name)

    def _open(self) -> None:
        sock = socket.socket(socket.AF_INET, socket.SOCK_RAW, PROTOCOL_RSVP)
        self._held.enter_context(sock)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, self._name.encode())
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_HDRINCL, 1)
        sock.setblocking(False)
        with suppress(BlockingIOError):  # until it was bound, it heard every interface
            while True:
                sock.recv(1)
        self._held.callback(Receiver(sock, lambda data, _: self._deliver(data)).close)
        self._socket = sock

    def _shut(self) -> None:
        self._held.close()
        self._socket, self._index = None, 0
