"""What the sockets of both kinds of control channel have in common."""

import asyncio
import errno
import logging
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

log = logging.getLogger(__name__)

_MAX_DATAGRAM = 0xFFFF
# Datagrams per wake-up. Under load the socket has to run empty, or timers would go on
# retransmitting and timing out what has been answered. The bound keeps NETCONF alive in a flood.
_BATCH = 1024
_BUFFER = 4 << 20  # holds a flood, or the set-up of thousands of LSPs
_SO_RCVBUFFORCE = 33  # Linux; it passes net.core.rmem_max, and needs CAP_NET_ADMIN


def enlarge_buffers(sock: socket.socket) -> None:
    """As far as the system allows."""
    forced = [_SO_RCVBUFFORCE] if sys.platform == "linux" else []
    for option in (socket.SO_SNDBUF, socket.SO_RCVBUF, *forced):
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, option, _BUFFER)


class Receiver:
    """Hands each datagram of a socket, with its source, to `deliver`. It owns the socket."""

    def __init__(self, sock: socket.socket, deliver: Callable[[bytes, Any], None]) -> None:
        self._socket = sock
        self._deliver = deliver
        self._loop = asyncio.get_running_loop()
        sock.setblocking(False)
        self._loop.add_reader(sock.fileno(), self._drain)

    def close(self) -> None:
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close()

    def _drain(self) -> None:
        for _ in range(_BATCH):
            try:
                data, source = self._socket.recvfrom(_MAX_DATAGRAM)
            except OSError as error:  # it is empty, its interface went down, or it was closed
                if error.errno == errno.ENETDOWN:  # uvloop stops watching a socket with an error
                    self._loop.remove_reader(self._socket.fileno())
                    self._loop.call_soon(self._watch)
                return
            self._deliver(data, source)

    def _watch(self) -> None:
        if self._socket.fileno() >= 0:
            self._loop.add_reader(self._socket.fileno(), self._drain)


class SendErrors:
    """A datagram that cannot be sent is lost, and its protocol sends it again. Say so once."""

    def __init__(self) -> None:
        self._said: set[tuple[str, str]] = set()

    def report(self, destination: str, cause: str | None) -> None:
        if (destination, str(cause)) not in self._said:
            self._said.add((destination, str(cause)))
            log.warning("cannot send to %s: %s", destination, cause)
