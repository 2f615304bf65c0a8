"""NETCONF over SSH (RFC 6242): the `netconf` subsystem and nothing else."""

import asyncio
import logging
import socket
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import asyncssh
from asyncssh.constants import MSG_IGNORE

from gmplsd.management.server import BusyError
from gmplsd.management.session import Peer
from gmplsd.netconf import key_exchange
from gmplsd.netconf.channel import Channel
from gmplsd.netconf.host_keys import HostKeys
from gmplsd.netconf.server import Server
from gmplsd.netconf.ssh_channel import SshChannel
from gmplsd.store.persistence.state_directory import StateError
from gmplsd.store.persistence.users import User, verify_password

log = logging.getLogger(__name__)

_TRANSPORT = "ietf-netconf-monitoring:netconf-ssh"
_MOST_PASSWORDS = 6  # on one connection


class Service:
    """What the listener and Call Home share. Raises StateError for a host key."""

    def __init__(
        self, server: Server, host_keys: Sequence[Path] = (), *, sha1: bool = False
    ) -> None:
        self.server = server
        self.sha1 = sha1
        self.keys = HostKeys(server.directory, host_keys, sha1=sha1)
        self.idle: dict[SshChannel, None] = {}


class Listener:
    """A listening socket and the connections that came through it."""

    def __init__(
        self, acceptor: asyncssh.SSHAcceptor, service: Service, connections: "_Connections"
    ) -> None:
        self.port: int = acceptor.sockets[0].getsockname()[1]
        self.service = service
        self.host_key = service.keys.main.export_public_key().decode().strip()  # "ssh-ed25519 A..."
        self._acceptor = acceptor
        self._connections = connections

    async def close(self) -> None:
        self._acceptor.close()
        connections = list(self._connections)
        for connection in connections:
            connection.close()
        await asyncio.gather(*(connection.wait_closed() for connection in connections))


async def listen(server: Server, host: str, port: int, service: Service | None = None) -> Listener:
    """Serve on `host`; port 0 takes a free one. Raises OSError if it cannot bind."""
    service = service or Service(server)
    connections: _Connections = {}
    options = _options(service, connections)
    acceptor = await asyncssh.listen(host, port, reuse_address=True, **options)
    return Listener(acceptor, service, connections)


def responder(server: Server, service: Service | None = None) -> Callable[[socket.socket], Any]:
    """For Call Home: a coroutine function that serves a connected socket until it closes."""
    options = _options(service or Service(server), {})

    async def serve(connected: socket.socket) -> None:
        try:
            async with await asyncssh.run_server(connected, **options) as connection:
                await connection.wait_closed()
        except asyncssh.Error as error:
            raise ConnectionError(error.reason) from error

    return serve


def drop_padding(connection: asyncssh.SSHServerConnection | asyncssh.SSHClientConnection) -> None:
    """asyncssh sends SSH_MSG_IGNORE before each packet, which doubles the writes and wake-ups.

    That defends CBC ciphers (RFC 4251 section 9.3.1), and none is offered.
    """
    send = connection.send_packet

    def send_packet(pkttype: int, *args: bytes, handler: Any = None) -> None:
        if pkttype != MSG_IGNORE:
            send(pkttype, *args, handler=handler)

    connection.send_packet = send_packet  # type: ignore[method-assign]


def _options(service: Service, connections: "_Connections") -> dict[str, Any]:
    return {
        **key_exchange.algorithms(sha1=service.sha1),
        "server_factory": lambda: _Connection(service, connections),
        "server_host_keys": [service.keys.main],
        "server_version": "gmplsd",
        "config": None,
        "encoding": None,
        "line_editor": False,
        "agent_forwarding": False,
        "x11_forwarding": False,
        "gss_host": None,
        "login_timeout": service.server.limits.hello_time,
        # A peer that vanishes must not keep its locks. RFC 8071 section 4.1, S7, asks the same.
        "keepalive_interval": 30,
        "keepalive_count_max": 4,
    }


class _Connection(asyncssh.SSHServer):
    """Authenticates. The base class refuses every kind of forwarding."""

    def __init__(self, service: Service, connections: "_Connections") -> None:
        self._service = service
        self._server = service.server
        self._connections = connections
        self._channels: set[SshChannel] = set()
        self._passwords = 0
        self._is_logged_in = False

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._connection = conn
        self._host: str = (conn.get_extra_info("peername") or ("",))[0]
        self._exchange = key_exchange.FirstExchange(conn, self._service.keys)
        if not self._make_room():
            log.warning("refused a connection from %s: too many are open", self._host)
            asyncio.get_running_loop().call_soon(conn.abort)
            return
        self._connections[conn] = self
        # asyncssh heeds only the client's window, which may be gigabytes, and not a full socket.
        conn.pause_writing = partial(self._tell_channels, Channel.stall)  # type: ignore[method-assign]
        conn.resume_writing = partial(self._tell_channels, Channel.unstall)  # type: ignore[method-assign]
        drop_padding(conn)

    def connection_lost(self, exc: Exception | None) -> None:
        self._exchange.cancel()
        if self._connections.pop(self._connection, None) is None or self._is_logged_in:
            return
        if exc and isinstance(exc.__cause__, StateError):
            log.error("%s", exc.__cause__)
        client = self._connection.get_extra_info("client_version")
        stage = "log-in" if self._connection.get_extra_info("recv_cipher") else "handshake"
        # One that says nothing at all is as a rule a check that the port is open.
        has_spoken = client or isinstance(exc, asyncssh.ProtocolNotSupported)
        level = logging.WARNING if has_spoken else logging.INFO
        who = f"{self._host} ({client!r})" if client else self._host
        log.log(level, "the SSH %s of %s failed: %s", stage, who, key_exchange.explain(exc))

    def auth_completed(self) -> None:
        self._is_logged_in = True

    def password_auth_supported(self) -> bool:
        return True

    def public_key_auth_supported(self) -> bool:
        return True

    async def validate_password(self, username: str, password: str) -> bool:
        def verify() -> bool:
            return verify_password(self._user(username), password)

        if await self._server.throttle.attempt(self._host, username, verify):
            return True
        # A name that is no user's may be a password typed at the wrong prompt.
        shown = repr(username) if self._user(username) else "an unknown user"
        log.warning("refused a password for %s from %s", shown, self._host)
        self._passwords += 1
        if self._passwords >= _MOST_PASSWORDS:
            raise asyncssh.PermissionDenied("too many wrong passwords")
        return False

    def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        if not self._service.sha1:
            key_exchange.refuse_sha1(key)
        user = self._user(username)
        known = map(asyncssh.import_public_key, user.keys if user else ())
        return any(each.public_data == key.public_data for each in known)

    def session_requested(self) -> asyncssh.SSHServerSession[bytes]:
        user = self._user(self._connection.get_extra_info("username"))
        try:
            self._server.make_room(user)
            self._server.check_room(len(self._channels))
        except BusyError as error:
            raise asyncssh.ChannelOpenError(asyncssh.OPEN_RESOURCE_SHORTAGE, str(error)) from None
        if user is None:
            reason = "the user has been deleted"
            raise asyncssh.ChannelOpenError(asyncssh.OPEN_ADMINISTRATIVELY_PROHIBITED, reason)
        peer = Peer(_TRANSPORT, self._host)
        return SshChannel(self._server, peer, self._channels, self._service.idle)

    def _make_room(self) -> bool:
        """Connections with no session must not keep an administrator out, so the oldest of the
        host that has most of them gives way."""
        if len(self._connections) < self._server.limits.connections:
            return True
        others = self._connections.values()
        idle = [each for each in others if not any(c.has_session for c in each._channels)]
        counts = Counter(each._host for each in idle)
        if victim := max(idle, key=lambda each: counts[each._host], default=None):
            log.warning("dropped an idle connection from %s: too many are open", victim._host)
            del self._connections[victim._connection]
            victim._connection.abort()
        return victim is not None

    def _tell_channels(self, method: Callable[[Channel, object], None]) -> None:
        for channel in list(self._channels):
            method(channel, self)

    def _user(self, name: str) -> User | None:
        try:
            return self._server.users.get(name)
        except StateError as error:
            log.error("no one can log in: %s", error)
            return None


_Connections = dict[asyncssh.SSHServerConnection, _Connection]  # the oldest first
