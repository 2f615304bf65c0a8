"""NETCONF over TLS, with client certificates (RFC 7589)."""

import asyncio
import logging
import socket
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from gmplsd.management.acceptor import Acceptor, serve
from gmplsd.management.credentials import Credentials
from gmplsd.management.server import BusyError
from gmplsd.management.session import Peer
from gmplsd.netconf.channel import Channel
from gmplsd.netconf.server import Server
from gmplsd.store.persistence.state_directory import StateError

log = logging.getLogger(__name__)

_TRANSPORT = "ietf-netconf-monitoring:netconf-tls"
# Bytes. ncclient reads this many and then waits on the socket, so it never sees more of a record.
_RECORD = 4096


async def listen(server: Server, host: str, port: int, credentials: Credentials) -> Acceptor:
    """Serve on `host`; port 0 takes a free one. Raises OSError if it cannot bind."""
    factory = partial(_Connection, server, credentials)
    return Acceptor(host, port, credentials.context, server.limits, factory)


def responder(server: Server, credentials: Credentials) -> Callable[[socket.socket], Any]:
    """For Call Home: a coroutine function that serves a connected socket until it closes."""
    context, limits = credentials.context, server.limits
    return lambda connected: serve(connected, context, limits, _Connection(server, credentials))


class _Connection(Channel, asyncio.Protocol):
    def __init__(self, server: Server, credentials: Credentials) -> None:
        super().__init__(server)
        self.gone = asyncio.Event()
        self._credentials = credentials

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        host = transport.get_extra_info("peername")[0]
        try:
            username = self._credentials.username(transport.get_extra_info("ssl_object"))
            if username is None:
                raise ValueError("its certificate maps to no user name")
            self._open(username, Peer(_TRANSPORT, host))
        except (BusyError, StateError, ValueError) as error:
            log.warning("refused a TLS client at %s: %s", host, error)
            transport.close()

    def data_received(self, data: bytes) -> None:
        self._received(data)

    def pause_writing(self) -> None:
        self.stall(self)

    def resume_writing(self) -> None:
        self.unstall(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self.gone.set()
        self._lost()

    def abort(self) -> None:
        if not self.gone.is_set():
            self._transport.abort()

    def _transmit(self, data: bytes) -> None:
        if not self.gone.is_set() and not self._transport.is_closing():
            for start in range(0, len(data), _RECORD):
                self._transport.write(data[start : start + _RECORD])

    def _hang_up(self) -> None:
        if not self.gone.is_set():
            self._transport.close()
