"""A user's session, whatever its protocol: who it is, and what waits to be sent to it."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from gmplsd.management.replies import Body
from gmplsd.store.api import Data
from gmplsd.store.nacm.access import Access
from gmplsd.store.pacing import Job
from gmplsd.store.xmltext import Element

log = logging.getLogger(__name__)


class Transport(Protocol):
    def write(self, data: bytes) -> None: ...

    def close(self) -> None:
        """Send what has been written, then hang up."""


@dataclass(frozen=True)
class Peer:
    """Where a session comes from."""

    transport: str  # an identity derived from ietf-netconf-monitoring:transport
    host: str | None = None


IN_PROCESS = Peer("gmplsd-netconf:in-process")


class Ending(Enum):
    """RFC 6470's termination-reason."""

    CLOSED = "closed"
    KILLED = "killed"
    DROPPED = "dropped"
    TIMEOUT = "timeout"
    BAD_HELLO = "bad-hello"
    OTHER = "other"


class Service(Protocol):
    """What a session asks of its server."""

    @property
    def namespaces(self) -> Mapping[str, str]: ...

    def access(self, session: "Session") -> Access: ...

    def greeted(self, session: "Session") -> None: ...

    def execute(self, session: "Session", operation: Element) -> Body:
        """The content of the rpc-reply. It runs in a job, so it may pause and wait."""

    def closed(self, session: "Session", ending: Ending) -> None: ...


class Session:
    """Locks, confirmed commits and subscriptions belong to one."""

    def __init__(
        self, id_: int, username: str, peer: Peer, transport: Transport, service: Service
    ) -> None:
        self.id = id_
        self.username = username
        self.peer = peer
        self.is_administrator = False  # NACM's recovery session
        self.is_open = True
        self.killed_by: int | None = None
        self.counters: Counter[str] = Counter()  # by their names in RFC 6022
        self.backlog = 0  # bytes of notifications that wait for the client to read
        self._transport = transport
        self._service = service
        self._job: Job | None = None
        self._outbox: deque[tuple[bytes, bool]] = deque()  # framed; whether in the backlog
        self._paused = False
        self._after_reply: list[Callable[[], None]] = []
        self._when_drained: list[Callable[[], None]] = []

    def __str__(self) -> str:
        return f"session {self.id} of {self.username!r}"

    @property
    def access(self) -> Access:
        """What the user may do at this moment."""
        return self._service.access(self)

    @property
    def identity(self) -> Data:
        """As RFC 6022 and RFC 6470 name a session."""
        return {"username": self.username, "session-id": self.id, "source-host": self.peer.host}

    def pause(self) -> None:
        """The client is not reading, so start no further request."""
        self._paused = True

    def resume(self) -> None:
        self._paused = False
        while self._outbox and not self._paused:
            data, is_notification = self._outbox.popleft()
            self.backlog -= len(data) if is_notification else 0
            self._transport.write(data)
        if not self._paused:
            callbacks, self._when_drained = self._when_drained, []
            for callback in callbacks:
                callback()

    def notify(self, notification: bytes) -> None:
        self.counters["out-notifications"] += 1
        self._send(self._frame(notification), is_notification=True)

    def after_reply(self, callback: Callable[[], None]) -> None:
        """Call back as soon as the current request has its positive reply."""
        self._after_reply.append(callback)

    def when_drained(self, callback: Callable[[], None]) -> None:
        """Call back when a client that is not reading has caught up."""
        self._when_drained.append(callback)

    def close(self, reason: str, ending: Ending = Ending.DROPPED) -> None:
        if self.is_open:
            self.is_open = False
            log.info("%s closed: %s", self, reason)
            if self._job is not None:
                self._job.cancel()
            self._service.closed(self, ending)
            while self._outbox:
                self._transport.write(self._outbox.popleft()[0])
            self._transport.close()

    def _frame(self, notification: bytes) -> bytes:
        raise NotImplementedError

    def _send(self, data: bytes, *, is_notification: bool = False) -> None:
        if self.is_open and (self._paused or self._outbox):
            self._outbox.append((data, is_notification))
            self.backlog += len(data) if is_notification else 0
        elif self.is_open:
            self._transport.write(data)
