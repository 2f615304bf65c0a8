"""NETCONF Call Home (RFC 8071 section 4): we open the connection, then act as its server."""

import asyncio
import logging
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress

log = logging.getLogger(__name__)

_CONNECT_TIME = 10  # seconds
_SHORTEST_WAIT, _LONGEST_WAIT = 1.0, 60.0


class CallHome:
    """Keeps one connection to a manager. `serve` is the `responder` of `ssh` or of `tls`."""

    def __init__(
        self, host: str, port: int, serve: Callable[[socket.socket], Awaitable[None]]
    ) -> None:
        self._host = host
        self._port = port
        self._serve = serve
        self._task = asyncio.get_running_loop().create_task(self._keep_calling())

    async def close(self) -> None:
        self._task.cancel()
        with suppress(asyncio.CancelledError):
            await self._task

    async def _keep_calling(self) -> None:
        loop, wait = asyncio.get_running_loop(), _SHORTEST_WAIT
        while True:
            try:
                async with asyncio.timeout(_CONNECT_TIME):
                    connected = await self._connect()
                began = loop.time()
                await self._serve(connected)
                if loop.time() - began > wait:
                    wait = _SHORTEST_WAIT
                log.info("the call home to %s port %d has ended", self._host, self._port)
            except (OSError, UnicodeError) as error:
                reason = str(error) or type(error).__name__
                log.warning("cannot call home to %s port %d: %s", self._host, self._port, reason)
            await asyncio.sleep(wait)
            wait = min(2 * wait, _LONGEST_WAIT)

    async def _connect(self) -> socket.socket:
        loop, failure = asyncio.get_running_loop(), OSError("the name has no address")
        found = await loop.getaddrinfo(self._host, self._port, type=socket.SOCK_STREAM)
        for family, kind, protocol, _, address in found:
            attempt = socket.socket(family, kind, protocol)
            try:
                attempt.setblocking(False)
                await loop.sock_connect(attempt, address)
            except BaseException as error:
                attempt.close()
                if not isinstance(error, OSError):
                    raise
                failure = error
            else:
                return attempt
        raise failure
