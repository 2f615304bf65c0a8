"""The ways to reach an agent besides its SSH port: TLS, RESTCONF and Call Home."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path

from gmplsd.management.certificates import CertToName
from gmplsd.management.credentials import Credentials, CredentialsError
from gmplsd.netconf import ssh, tls
from gmplsd.netconf.callhome import CallHome
from gmplsd.netconf.server import Server
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.https import Https, listen


@dataclass(frozen=True)
class TlsFiles:
    certificate: Path
    key: Path
    trusted: Path
    cert_to_name: tuple[str, ...] = ()

    def load(self) -> Credentials:
        try:
            names = [CertToName.parse(text) for text in self.cert_to_name]
            return Credentials(self.certificate, self.key, self.trusted, names)
        except (CredentialsError, ValueError) as error:
            raise StartError(str(error)) from None


@dataclass(frozen=True)
class Transports:
    credentials: Credentials | None = None  # needed if anything below is TLS
    tls_listen: tuple[str, int] | None = None
    call_home: tuple[tuple[str, str, int], ...] = ()  # "ssh" or "tls", a host and a port
    host_keys: tuple[Path, ...] = ()
    ssh_sha1: bool = False
    https: Https | None = None

    def ssh_service(self, server: Server) -> ssh.Service:
        return ssh.Service(server, self.host_keys, sha1=self.ssh_sha1)

    async def open(
        self, service: ssh.Service, held: AsyncExitStack, say: Callable[[str], None]
    ) -> None:
        server = service.server
        if self.credentials is not None and self.tls_listen is not None:
            address, port = self.tls_listen
            try:
                listener = await tls.listen(server, address, port, self.credentials)
            except OSError as error:
                raise StartError(f"cannot listen on {address} port {port}: {error}") from None
            held.push_async_callback(listener.close)
            say(f"Serving TLS on {address} port {listener.port}")
        if self.https is not None and server.directory is not None:
            credentials = self.https.credentials(server.directory.path, say)
            restconf = listen(server, self.https.host, self.https.port, credentials)
            held.push_async_callback(restconf.close)
            say(f"Serving RESTCONF at {restconf.url}")
        for transport, host, port in self.call_home:
            if transport == "ssh":
                serve = ssh.responder(server, service)
            else:
                assert self.credentials is not None
                serve = tls.responder(server, self.credentials)
            held.push_async_callback(CallHome(host, port, serve).close)
            say(f"Calling home over {transport.upper()} to {host} port {port}")
