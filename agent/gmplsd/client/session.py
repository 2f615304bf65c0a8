"""One NETCONF session over SSH (RFC 6241, RFC 6242)."""

import asyncio
import os
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from itertools import count
from typing import Any

import asyncssh
from lxml import etree

from gmplsd.client import messages
from gmplsd.client.endpoint import Endpoint
from gmplsd.client.errors import ClientError, LoginError, RpcError, UnreachableError
from gmplsd.netconf.framing import Framer, FramingError
from gmplsd.store.api import DataError
from gmplsd.store.xmltext import BASE, Element, parse, split

_BASE_1_1 = "urn:ietf:params:netconf:base:1.1"
_LOGIN_TIME = 45.0  # above the longest wait that wrong passwords earn

# Sees each request before it is sent.
Trace = Callable[[bytes], None]


@asynccontextmanager
async def connect(endpoint: Endpoint, trace: Trace | None = None) -> AsyncIterator["Session"]:
    """The host key must be in the endpoint's known_hosts. Raises ClientError."""
    stranger = _Stranger()
    with _explained(endpoint, stranger):
        connection = await asyncssh.connect(
            endpoint.host, endpoint.port, client_factory=lambda: stranger, **_options(endpoint)
        )
    async with connection:
        with _explained(endpoint, stranger):
            async with asyncio.timeout(_LOGIN_TIME):
                writer, reader, _ = await connection.open_session(
                    subsystem="netconf", encoding=None
                )
                session = Session(endpoint.name, reader, writer, trace)
                await session.greet()
        yield session


class Session:
    """It takes one call at a time. Notifications that arrive during a request are kept."""

    def __init__(
        self,
        name: str,
        reader: asyncssh.SSHReader[bytes],
        writer: asyncssh.SSHWriter[bytes],
        trace: Trace | None,
    ) -> None:
        self.name = name
        self._reader = reader
        self._writer = writer
        self._trace = trace
        self._framer = Framer()
        self._ids = count(1)
        self._notifications: deque[Element] = deque()

    async def greet(self) -> None:
        own = messages.element(BASE, "hello", {"capabilities": {"capability": _BASE_1_1}})
        self._send(etree.tostring(own))
        hello = messages.plain(await self._receive())
        if _BASE_1_1 not in map(str.strip, messages.texts(hello, "capabilities/capability")):
            raise ClientError(f"{self.name} does not offer {_BASE_1_1}")
        self._framer.chunked = True

    async def request(self, operation: Element) -> Element:
        """Gives the `rpc-reply`. Raises RpcError."""
        # As text, since moving elements drops the prefixes that only their values use.
        head = f'<rpc xmlns="{BASE}" message-id="{next(self._ids)}">'.encode()
        rpc = head + etree.tostring(operation, encoding="utf-8") + b"</rpc>"
        if self._trace:
            self._trace(rpc)
        self._send(rpc)
        while split(reply := await self._receive())[1] == "notification":
            self._notifications.append(reply)
        if (error := reply.find(f"{{{BASE}}}rpc-error")) is not None:
            tag, message, path, app_tag = (
                messages.text(error, f"{{{BASE}}}error-{part}").strip()
                for part in ("tag", "message", "path", "app-tag")
            )
            raise RpcError(self.name, tag, message or tag, messages.short_path(path), app_tag)
        return reply

    async def data(self, operation: Element) -> Element:
        """Gives the `data` of the reply."""
        data = (await self.request(operation)).find("{*}data")
        if data is None:
            raise ClientError(f"{self.name} has answered with no data")
        return data

    async def get(self, *selections: Element, defaults: bool = False) -> Element:
        """Gives the `data`, without namespaces."""
        return messages.plain(await self.data(messages.get(*selections, defaults=defaults)))

    async def notification(self) -> Element:
        return self._notifications.popleft() if self._notifications else await self._receive()

    def _send(self, message: bytes) -> None:
        with self._lost():
            self._writer.write(self._framer.frame(message))

    async def _receive(self) -> Element:
        with self._lost():
            while (message := self._framer.next_message()) is None:
                if not (data := await self._reader.read(2**20)):
                    raise UnreachableError(f"{self.name} has ended the session")
                self._framer.feed(data)
            return parse(message)

    @contextmanager
    def _lost(self) -> Iterator[None]:
        try:
            yield
        except (OSError, asyncssh.Error):
            raise UnreachableError(f"{self.name} has ended the session") from None
        except (FramingError, DataError) as error:
            raise UnreachableError(f"cannot read what {self.name} has sent: {error}") from None


class _Stranger(asyncssh.SSHClient):
    """Notes a host key that known_hosts does not have, and refuses it."""

    key: asyncssh.SSHKey | None = None

    def validate_host_public_key(
        self, host: str, addr: str, port: int, key: asyncssh.SSHKey
    ) -> bool:
        self.key = key
        return False


def _options(endpoint: Endpoint) -> dict[str, Any]:
    options: dict[str, Any] = {
        "config": None,
        "username": endpoint.username,
        "password": endpoint.password,
        "known_hosts": _known_hosts(endpoint),
        "server_host_key_algs": "default",  # so that a key of another type is seen, and refused
        "gss_host": None,
        "x509_trusted_certs": None,
        "connect_timeout": _LOGIN_TIME,
        "keepalive_interval": 15,
    }
    if endpoint.key is not None:
        try:
            return options | {"client_keys": [asyncssh.read_private_key(endpoint.key)]}
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise ClientError(f"cannot use the key {endpoint.key}: {cause}") from None
    # With neither a key nor a password, the keys of ssh-agent and ~/.ssh are tried.
    return options if endpoint.password is None else options | {"client_keys": None}


def _known_hosts(endpoint: Endpoint) -> asyncssh.SSHKnownHosts:
    try:
        return asyncssh.import_known_hosts(endpoint.known_hosts.read_text("utf-8-sig"))
    except FileNotFoundError:
        return asyncssh.import_known_hosts("")
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise ClientError(f"cannot read {endpoint.known_hosts}: {cause}") from None


@contextmanager
def _explained(endpoint: Endpoint, stranger: _Stranger) -> Iterator[None]:
    name = endpoint.name
    try:
        yield
    except asyncssh.HostKeyNotVerifiable:
        raise ClientError(_untrusted(endpoint, stranger.key)) from None
    except asyncssh.PermissionDenied:
        what = "key" if endpoint.password is None else "password"
        raise LoginError(f"{name} refuses that {what} for {endpoint.username!r}") from None
    except asyncssh.Error as error:
        raise UnreachableError(f"cannot open a session with {name}: {error.reason}") from None
    except TimeoutError:
        raise UnreachableError(f"{name} has not answered in {_LOGIN_TIME:.0f} s") from None
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else getattr(error, "strerror", None) or error
        raise UnreachableError(f"cannot reach {name}: {cause}") from None


def _untrusted(endpoint: Endpoint, key: asyncssh.SSHKey | None) -> str:
    file = endpoint.known_hosts
    if key is None:
        return f"the host key of {endpoint.name} is revoked in {file}"
    if _known_hosts(endpoint).match(endpoint.host, endpoint.host, endpoint.port)[0]:
        return f"the host key of {endpoint.name} differs from that in {file}, so nothing was sent"
    return (
        f"the host key of {endpoint.name} is not in {file}. If it is the one that the agent "
        f"printed when it started, add this line:\n"
        f"[{endpoint.host}]:{endpoint.port} {key.export_public_key().decode().strip()}"
    )
