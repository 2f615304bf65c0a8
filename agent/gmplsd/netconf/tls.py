"""NETCONF over TLS, with client certificates (RFC 7589)."""

import asyncio
import logging
import socket
from collections.abc import Callable
from typing import Any, cast

from gmplsd.management.credentials import Credentials
from gmplsd.management.server import BusyError
from gmplsd.management.session import Peer
from gmplsd.netconf.channel import LINGER, Channel
from gmplsd.netconf.server import Server
from gmplsd.store.persistence.state_directory import StateError

log = logging.getLogger(__name__)

_TRANSPORT = "ietf-netconf-monitoring:netconf-tls"
# Bytes. ncclient reads this many and then waits on the socket, so it never sees more of a record.
_RECORD = 4096
# As for SSH, a peer that has vanished is dropped after 150 s.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 30, "TCP_KEEPCNT": 4}


class Listener:
    def __init__(self, acceptor: asyncio.Server, connections: set["_Connection"]) -> None:
        self.port: int = acceptor.sockets[0].getsockname()[1]
        self._acceptor = acceptor
        self._connections = connections

    async def close(self) -> None:
        self._acceptor.close()
        connections = list(self._connections)
        for connection in connections:
            connection.abort()
        await asyncio.gather(*(connection.gone.wait() for connection in connections))


async def listen(server: Server, host: str, port: int, credentials: Credentials) -> Listener:
    """Serve on `host`; port 0 takes a free one. Raises OSError if it cannot bind."""
    connections: set[_Connection] = set()
    acceptor = await asyncio.get_running_loop().create_server(
        lambda: _Connection(server, credentials, connections),
        host,
        port,
        reuse_address=True,
        ssl=credentials.context,
        ssl_handshake_timeout=server.limits.hello_time,
        ssl_shutdown_timeout=LINGER,
    )
    return Listener(acceptor, connections)


def responder(server: Server, credentials: Credentials) -> Callable[[socket.socket], Any]:
    """For Call Home: a coroutine function that serves a connected socket until it closes."""

    async def serve(connected: socket.socket) -> None:
        _, connection = await asyncio.get_running_loop().connect_accepted_socket(
            lambda: _Connection(server, credentials, set()),
            connected,
            ssl=credentials.context,
            ssl_handshake_timeout=server.limits.hello_time,
            ssl_shutdown_timeout=LINGER,
        )
        try:
            await connection.gone.wait()
        finally:
            connection.abort()

    return serve


class _Connection(Channel, asyncio.Protocol):
    def __init__(self, server: Server, credentials: Credentials, all_: set["_Connection"]) -> None:
        super().__init__(server)
        self.gone = asyncio.Event()
        self._credentials = credentials
        self._all = all_

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._all.add(self)
        host = transport.get_extra_info("peername")[0]
        _keep_alive(transport.get_extra_info("socket"))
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
        self._all.discard(self)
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


def _keep_alive(connected: socket.socket) -> None:
    connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            connected.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
