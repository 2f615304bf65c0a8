"""NETCONF over SSH (RFC 6242): the `netconf` subsystem and nothing else."""

import asyncio
import logging
import socket
from collections.abc import Callable
from functools import partial
from typing import Any

import asyncssh
from asyncssh.constants import MSG_IGNORE

from gmplsd.management.server import BusyError
from gmplsd.management.session import Peer
from gmplsd.netconf.channel import LINGER, Channel
from gmplsd.netconf.server import Server
from gmplsd.store.persistence.state_directory import StateDirectory, StateError
from gmplsd.store.persistence.users import User, verify_password

log = logging.getLogger(__name__)

_TRANSPORT = "ietf-netconf-monitoring:netconf-ssh"
_MOST_PASSWORDS = 6  # on one connection


class Listener:
    """A listening socket and the connections that came through it."""

    def __init__(
        self,
        acceptor: asyncssh.SSHAcceptor,
        key: asyncssh.SSHKey,
        connections: set[asyncssh.SSHServerConnection],
    ) -> None:
        self.port: int = acceptor.sockets[0].getsockname()[1]
        self.host_key = key.export_public_key().decode().strip()  # "ssh-ed25519 AAAA..."
        self._acceptor = acceptor
        self._connections = connections

    async def close(self) -> None:
        self._acceptor.close()
        connections = list(self._connections)
        for connection in connections:
            connection.close()
        await asyncio.gather(*(connection.wait_closed() for connection in connections))


async def listen(server: Server, host: str, port: int) -> Listener:
    """Serve on `host`; port 0 takes a free one. Raises OSError if it cannot bind."""
    key = _host_key(server.directory)
    connections: set[asyncssh.SSHServerConnection] = set()
    options = _options(server, key, connections)
    acceptor = await asyncssh.listen(host, port, reuse_address=True, **options)
    return Listener(acceptor, key, connections)


def responder(server: Server) -> Callable[[socket.socket], Any]:
    """For Call Home: a coroutine function that serves a connected socket until it closes."""
    options = _options(server, _host_key(server.directory), set())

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


def _options(
    server: Server, key: asyncssh.SSHKey, connections: set[asyncssh.SSHServerConnection]
) -> dict[str, Any]:
    return {
        "server_factory": lambda: _Connection(server, connections),
        "server_host_keys": [key],
        "server_version": "gmplsd",
        "config": None,
        "encoding": None,
        "line_editor": False,
        "allow_pty": False,
        "agent_forwarding": False,
        "x11_forwarding": False,
        "gss_host": None,
        "login_timeout": server.limits.hello_time,
        # A peer that vanishes must not keep its locks. RFC 8071 section 4.1, S7, asks the same.
        "keepalive_interval": 30,
        "keepalive_count_max": 4,
    }


def _host_key(directory: StateDirectory | None) -> asyncssh.SSHKey:
    if directory is None:
        return asyncssh.generate_private_key("ssh-ed25519")
    try:
        if not directory.host_key.exists():
            directory.write(directory.host_key, _host_key(None).export_private_key())
        return asyncssh.read_private_key(directory.host_key)
    except (OSError, ValueError) as error:
        raise StateError(f"cannot use the host key {directory.host_key}: {error}") from error


class _Connection(asyncssh.SSHServer):
    """Authenticates. The base class refuses every kind of forwarding."""

    def __init__(self, server: Server, connections: set[asyncssh.SSHServerConnection]) -> None:
        self._server = server
        self._connections = connections
        self._channels: set[_Channel] = set()
        self._passwords = 0

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._connection = conn
        self._host: str = (conn.get_extra_info("peername") or ("",))[0]
        if len(self._connections) >= self._server.limits.connections:
            log.warning("refused a connection from %s: too many are open", self._host)
            asyncio.get_running_loop().call_soon(conn.abort)
            return
        self._connections.add(conn)
        # asyncssh heeds only the client's window, which may be gigabytes, and not a full socket.
        conn.pause_writing = partial(self._tell_channels, Channel.stall)  # type: ignore[method-assign]
        conn.resume_writing = partial(self._tell_channels, Channel.unstall)  # type: ignore[method-assign]
        drop_padding(conn)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.discard(self._connection)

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
        user = self._user(username)
        known = map(asyncssh.import_public_key, user.keys if user else ())
        return any(each.public_data == key.public_data for each in known)

    def session_requested(self) -> asyncssh.SSHServerSession[bytes]:
        try:
            self._server.check_room(len(self._channels))
        except BusyError as error:
            raise asyncssh.ChannelOpenError(asyncssh.OPEN_RESOURCE_SHORTAGE, str(error)) from None
        if self._user(self._connection.get_extra_info("username")) is None:
            reason = "the user has been deleted"
            raise asyncssh.ChannelOpenError(asyncssh.OPEN_ADMINISTRATIVELY_PROHIBITED, reason)
        return _Channel(self._server, Peer(_TRANSPORT, self._host), self._channels)

    def _tell_channels(self, method: Callable[[Channel, object], None]) -> None:
        for channel in list(self._channels):
            method(channel, self)

    def _user(self, name: str) -> User | None:
        try:
            return self._server.users.get(name)
        except StateError as error:
            log.error("no one can log in: %s", error)
            return None


class _Channel(Channel, asyncssh.SSHServerSession[bytes]):
    """The base class refuses a shell and a command."""

    def __init__(self, server: Server, peer: Peer, siblings: set["_Channel"]) -> None:
        super().__init__(server)
        self._peer = peer
        self._siblings = siblings
        self._linger: asyncio.TimerHandle | None = None
        siblings.add(self)

    def connection_made(self, chan: asyncssh.SSHServerChannel[bytes]) -> None:
        self._channel = chan

    def subsystem_requested(self, subsystem: str) -> bool:
        return subsystem == "netconf"

    def session_started(self) -> None:
        try:
            self._open(self._channel.get_extra_info("username"), self._peer)
        except (BusyError, StateError) as error:
            self._channel.write_stderr(f"{error}\n".encode())
            self._channel.exit(1)

    def data_received(self, data: bytes, datatype: int | None) -> None:
        self._received(data)

    def eof_received(self) -> bool:
        if self._session is not None:
            self._session.end_of_input()
        return True  # replies may still be due

    def pause_writing(self) -> None:
        self.stall(self)

    def resume_writing(self) -> None:
        self.unstall(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._siblings.discard(self)
        self._lost()
        if self._linger is not None:
            self._linger.cancel()

    def abort(self) -> None:
        self._channel.abort()

    def _transmit(self, data: bytes) -> None:
        if not self._channel.is_closing():
            self._channel.write(data)

    def _hang_up(self) -> None:
        if not self._channel.is_closing():
            self._channel.exit(0)
            self._linger = self._loop.call_later(LINGER, self._channel.abort)
