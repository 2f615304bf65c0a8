"""RESTCONF for one agent: where it listens, and under which certificate."""

import os
import socket
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gmplsd.management.certificates import CertToName
from gmplsd.management.credentials import Credentials, CredentialsError
from gmplsd.management.self_signed import self_signed
from gmplsd.management.server import ManagementServer
from gmplsd.runtime import interface
from gmplsd.runtime.errors import StartError

if TYPE_CHECKING:
    from gmplsd.restconf.server import Listener

_EVERY_ADDRESS = ("0.0.0.0", "::")
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Https:
    host: str
    port: int
    own: tuple[Path, Path] | None = None  # a certificate and its key
    trusted: Path | None = None
    cert_to_name: tuple[str, ...] = ()

    def credentials(self, directory: Path, say: Callable[[str], None]) -> Credentials:
        """With no certificate of its `own`, it keeps one in `directory`. Raises StartError."""
        try:
            names = [CertToName.parse(text) for text in self.cert_to_name]
            certificate, key = self.own or (self._make(directory, say),) * 2
            return Credentials(certificate, key, self.trusted, names, is_optional=True)
        except (CredentialsError, ValueError) as error:
            raise StartError(str(error)) from None

    def _make(self, directory: Path, say: Callable[[str], None]) -> Path:
        if self.host in _EVERY_ADDRESS:
            made = self_signed(directory, socket.gethostname(), (*_LOOPBACK, *_addresses()))
        else:
            made = self_signed(directory, self.host, _LOOPBACK)
        news = (
            "Made a certificate for RESTCONF. To trust it" if made.is_new else "To trust RESTCONF"
        )
        say(f"{news}, give clients {made.authority}, as with curl --cacert.")
        return made.own


def listen(server: ManagementServer, host: str, port: int, credentials: Credentials) -> "Listener":
    """Raises StartError."""
    from gmplsd.restconf.server import Listener  # aiohttp is slow to import

    try:
        return Listener(server, host, port, credentials)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise StartError(f"cannot listen on {host} port {port}: {cause}") from None


def _addresses() -> list[str]:
    found = (interface.inspect(name) for _, name in socket.if_nameindex())
    return [each.address for each in found if not isinstance(each, str)]
