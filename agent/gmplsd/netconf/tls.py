"""NETCONF over TLS, with client certificates (RFC 7589)."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

from cryptography import x509

from gmplsd.netconf.certificates import CertToName, fingerprint, username_for
from gmplsd.netconf.channel import LINGER, Channel
from gmplsd.netconf.server import BusyError, Server
from gmplsd.netconf.session import Peer
from gmplsd.store.persistence.state_directory import StateError

log = logging.getLogger(__name__)

_TRANSPORT = "ietf-netconf-monitoring:netconf-tls"
# Bytes. ncclient reads this many and then waits on the socket, so it never sees more of a record.
_RECORD = 4096
# As for SSH, a peer that has vanished is dropped after 150 s.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 30, "TCP_KEEPCNT": 4}


class CredentialsError(Exception):
    """A certificate or key cannot be used. The message names the file."""


class Credentials:
    """PEM files: our certificate with its chain, its key, and the certificates that we trust.

    With no `names`, a client goes by its first subjectAltName, or else by its common name.
    """

    def __init__(
        self, certificate: Path, key: Path, trusted: Path, names: Sequence[CertToName] = ()
    ) -> None:
        self.context = context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.verify_mode = ssl.CERT_REQUIRED
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # section 5: a pinned client will do
        context.options |= ssl.OP_NO_TICKET  # a resumed session would show no chain
        context.num_tickets = 0
        try:
            context.load_cert_chain(certificate, key, password="")
        except OSError as error:
            message = f"cannot use {certificate} with the key {key}: {error}"
            raise CredentialsError(message) from None
        try:
            context.load_verify_locations(trusted)
            anchors = x509.load_pem_x509_certificates(trusted.read_bytes())
        except (OSError, ValueError) as error:
            raise CredentialsError(f"cannot read certificates from {trusted}: {error}") from None
        self._trusted = set(map(fingerprint, anchors))
        self._names = names or [
            CertToName(anchor, map_type)
            for map_type in ("san-any", "common-name")
            for anchor in self._trusted
        ]

    def username(self, connection: Any) -> str | None:
        # The chain has no public accessor before Python 3.13.
        verified = connection._sslobj.get_verified_chain() or ()
        chain = [x509.load_pem_x509_certificate(each.public_bytes().encode()) for each in verified]
        return username_for(chain, self._trusted, self._names) if chain else None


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
