"""NETCONF over SSH (RFC 6242): the `netconf` subsystem and nothing else."""

import asyncio
import logging

import asyncssh

from gmplsd.netconf.server import Server
from gmplsd.netconf.session import Session
from gmplsd.store.directory import StateDirectory, StateError
from gmplsd.store.users import User, verify_password

log = logging.getLogger(__name__)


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
    acceptor = await asyncssh.listen(
        host,
        port,
        server_factory=lambda: _Connection(server, connections),
        server_host_keys=[key],
        server_version="gmplsd",
        config=None,
        encoding=None,
        line_editor=False,
        allow_pty=False,
        agent_forwarding=False,
        x11_forwarding=False,
        gss_host=None,
        reuse_address=True,
        # A peer that vanishes must not keep its locks.
        keepalive_interval=30,
        keepalive_count_max=4,
    )
    return Listener(acceptor, key, connections)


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

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._connection = conn
        self._connections.add(conn)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.discard(self._connection)

    def password_auth_supported(self) -> bool:
        return True

    def public_key_auth_supported(self) -> bool:
        return True

    async def validate_password(self, username: str, password: str) -> bool:
        accepted = await asyncio.to_thread(verify_password, self._user(username), password)
        if not accepted:
            peer = self._connection.get_extra_info("peername")
            log.warning("refused a password for %r from %s", username, peer)
        return accepted

    def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        user = self._user(username)
        return user is not None and any(
            asyncssh.import_public_key(line).public_data == key.public_data for line in user.keys
        )

    def session_requested(self) -> asyncssh.SSHServerSession[bytes]:
        return _Channel(self._server)

    def _user(self, name: str) -> User | None:
        try:
            return self._server.users.get(name)
        except StateError as error:
            log.error("no one can log in: %s", error)
            return None


class _Channel(asyncssh.SSHServerSession[bytes]):
    """Joins a channel to a session. The base class refuses a shell and a command."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._session: Session | None = None

    def connection_made(self, chan: asyncssh.SSHServerChannel[bytes]) -> None:
        self._channel = chan

    def subsystem_requested(self, subsystem: str) -> bool:
        return subsystem == "netconf"

    def session_started(self) -> None:
        self._session = self._server.connect(self._channel.get_extra_info("username"), self)

    def data_received(self, data: bytes, datatype: int | None) -> None:
        if self._session is not None:
            self._session.receive(data)

    def eof_received(self) -> bool:
        if self._session is not None:
            self._session.end_of_input()
        return True  # replies may still be due

    def pause_writing(self) -> None:
        if self._session is not None:
            self._session.pause()

    def resume_writing(self) -> None:
        # Not from inside asyncssh's flush, which a write would enter again.
        if self._session is not None:
            asyncio.get_running_loop().call_soon(self._session.resume)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._session is not None:
            self._session.close("the connection is gone")

    def write(self, data: bytes) -> None:
        if not self._channel.is_closing():
            self._channel.write(data)

    def close(self) -> None:
        if not self._channel.is_closing():
            self._channel.exit(0)
