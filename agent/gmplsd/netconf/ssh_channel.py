"""An SSH channel that carries one NETCONF session (RFC 6242 section 3)."""

import asyncio

import asyncssh

from gmplsd.management.limits import LINGER
from gmplsd.management.server import BusyError
from gmplsd.management.session import Peer
from gmplsd.netconf.channel import Channel
from gmplsd.netconf.server import Server
from gmplsd.store.persistence.state_directory import StateError


class SshChannel(Channel, asyncssh.SSHServerSession[bytes]):
    """The base class refuses a shell and a command. A terminal is granted, and changes no byte.

    `idle` holds those of all connections whose session has not begun or is over, oldest first.
    """

    def __init__(
        self,
        server: Server,
        peer: Peer,
        siblings: set["SshChannel"],
        idle: dict["SshChannel", None],
    ) -> None:
        super().__init__(server)
        self._peer = peer
        self._siblings = siblings
        self._idle = idle
        self._linger: asyncio.TimerHandle | None = None
        siblings.add(self)

    def connection_made(self, chan: asyncssh.SSHServerChannel[bytes]) -> None:
        self._channel = chan
        chan.resume_reading()  # or asyncssh would keep a window of data until the session starts
        self._become_idle()

    def subsystem_requested(self, subsystem: str) -> bool:
        return subsystem == "netconf" and self._session is None

    def session_started(self) -> None:
        try:
            self._open(self._channel.get_extra_info("username"), self._peer)
        except (BusyError, StateError) as error:
            self._channel.write_stderr(f"{error}\n".encode())
            self._channel.exit(1)
        else:
            self._idle.pop(self, None)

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
        self._idle.pop(self, None)
        if self._linger is not None:
            self._linger.cancel()

    def abort(self) -> None:
        self._channel.abort()
        if self in self._siblings:
            self._become_idle()

    def _transmit(self, data: bytes) -> None:
        if not self._channel.is_closing():
            self._channel.write(data)

    def _hang_up(self) -> None:
        if not self._channel.is_closing():
            self._channel.exit(0)
            self._linger = self._loop.call_later(LINGER, self._channel.abort)
            self._become_idle()

    def _become_idle(self) -> None:
        """A channel lasts until its client closes it, so only its connection's end frees it."""
        self._idle[self] = None
        if len(self._idle) > 2 * self._server.limits.sessions:
            oldest = next(iter(self._idle))
            del self._idle[oldest]
            oldest._channel.get_connection().abort()
