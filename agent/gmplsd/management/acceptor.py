"""A listening socket for TLS. A connection counts from its first byte, not from its handshake."""

import asyncio
import logging
import socket
import ssl
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol, cast

from gmplsd.management.limits import LINGER, PORTION, Limits

log = logging.getLogger(__name__)

# As for SSH, a peer that has vanished is dropped after 150 s.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 30, "TCP_KEEPCNT": 4}


class Connection(Protocol):
    """An `asyncio.Protocol` too."""

    gone: asyncio.Event

    @property
    def has_session(self) -> bool: ...

    def abort(self) -> None: ...


class Acceptor:
    """Serves on `host`; port 0 takes a free one. Raises OSError if it cannot bind."""

    def __init__(
        self,
        host: str,
        port: int,
        context: ssl.SSLContext,
        limits: Limits,
        factory: Callable[[], Connection],
    ) -> None:
        self._context = context
        self._limits = limits
        self._factory = factory
        self._sockets = _bind(host, port)
        self.port: int = self._sockets[0].getsockname()[1]
        self._accepting = [asyncio.create_task(self._accept(each)) for each in self._sockets]
        self._serving: dict[asyncio.Task[None], tuple[str, Connection]] = {}  # the oldest first

    async def close(self) -> None:
        tasks = [*self._accepting, *self._serving]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        for each in self._sockets:
            each.close()

    async def _accept(self, listening: socket.socket) -> None:
        while True:
            try:
                connected, (host, *_) = await asyncio.get_running_loop().sock_accept(listening)
            except OSError as error:
                log.warning("cannot accept a connection: %s", error)
                await asyncio.sleep(1)
                continue
            if self._make_room():
                connection = self._factory()
                task = asyncio.create_task(self._serve(connected, host, connection))
                self._serving[task] = host, connection
                task.add_done_callback(lambda done: self._serving.pop(done, None))
            else:
                log.warning("refused a connection from %s: too many are open", host)
                connected.close()
            await asyncio.sleep(0)

    def _make_room(self) -> bool:
        """As for SSH, the oldest idle connection of the host that has most of them gives way."""
        if len(self._serving) < self._limits.connections:
            return True
        idle = {task: host for task, (host, each) in self._serving.items() if not each.has_session}
        counts = Counter(idle.values())
        if victim := max(idle, key=lambda task: counts[idle[task]], default=None):
            log.warning("dropped an idle connection from %s: too many are open", idle[victim])
            del self._serving[victim]
            victim.cancel()
        return victim is not None

    async def _serve(self, connected: socket.socket, host: str, connection: Connection) -> None:
        try:
            await serve(connected, self._context, self._limits, connection)
        except OSError as error:
            cause = getattr(error, "reason", None) or str(error) or "the client hung up"
            log.warning("the TLS handshake with %s failed: %s", host, cause)


async def serve(
    connected: socket.socket,
    context: ssl.SSLContext,
    limits: Limits,
    connection: Connection,
) -> None:
    """Until the connection closes. Raises OSError if the handshake fails."""
    _tune(connected)
    transport, _ = await asyncio.get_running_loop().connect_accepted_socket(
        lambda: cast(asyncio.Protocol, connection),
        connected,
        ssl=context,
        ssl_handshake_timeout=limits.hello_time,
        ssl_shutdown_timeout=LINGER,
    )
    try:
        if not transport.is_closing():
            transport.set_write_buffer_limits(PORTION)
        await connection.gone.wait()
    finally:
        connection.abort()


def _bind(host: str, port: int) -> list[socket.socket]:
    found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    sockets: list[socket.socket] = []
    with ExitStack() as undo:
        for family, address in dict.fromkeys((each[0], each[4]) for each in found):
            where = (address[0], port, *address[2:])
            sockets.append(undo.enter_context(socket.create_server(where, family=family)))
            sockets[-1].setblocking(False)
            port = sockets[-1].getsockname()[1]
        undo.pop_all()
    return sockets


def _tune(connected: socket.socket) -> None:
    connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            connected.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
