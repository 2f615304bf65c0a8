"""What the SSH and TLS transports share: a session joined to a stream of bytes."""

import asyncio

from gmplsd.management.limits import LINGER, PORTION
from gmplsd.management.session import Peer
from gmplsd.netconf.server import Server
from gmplsd.netconf.session import NetconfSession

__all__ = ["LINGER", "Channel"]


class Channel:
    """A `session.Transport`. Writes of one turn of the loop leave together, in few packets."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._session: NetconfSession | None = None
        self._loop = asyncio.get_running_loop()
        self._unsent: list[bytes] = []
        self._size = 0
        self._is_reading = False
        self._stalls: set[object] = set()  # the buffers below that are full

    @property
    def has_session(self) -> bool:
        return self._session is not None and self._session.is_open

    def write(self, data: bytes) -> None:
        if not self._unsent and not self._is_reading:
            self._loop.call_soon(self._flush)
        self._unsent.append(data)
        self._size += len(data)
        if self._size >= PORTION:
            self._flush()

    def close(self) -> None:
        self._flush()
        self._hang_up()

    def abort(self) -> None:
        raise NotImplementedError

    def stall(self, cause: object) -> None:
        self._stalls.add(cause)
        if self._session is not None:
            self._session.pause()

    def unstall(self, cause: object) -> None:
        self._stalls.discard(cause)
        self._loop.call_soon(self._resume)  # not inside the flush that calls us, which may not nest

    def _transmit(self, data: bytes) -> None:
        raise NotImplementedError

    def _hang_up(self) -> None:
        raise NotImplementedError

    def _open(self, username: str, peer: Peer) -> None:
        """Raises what `Server.connect` raises."""
        self._session = self._server.connect(username, self, peer)

    def _received(self, data: bytes) -> None:
        if self._session is not None:
            self._is_reading = True
            try:
                self._session.receive(data)
            finally:
                self._is_reading = False
            self._flush()

    def _lost(self) -> None:
        if self._session is not None:
            self._session.lost()

    def _resume(self) -> None:
        if self._session is not None and not self._stalls:
            self._session.resume()

    def _flush(self) -> None:
        if self._unsent:
            data, self._unsent, self._size = b"".join(self._unsent), [], 0
            self._transmit(data)
