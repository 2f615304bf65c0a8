"""A user's session, whatever its protocol: who it is, and what waits to be sent to it."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from gmplsd.management.budget import Budget, Share
from gmplsd.management.clock import Clock
from gmplsd.management.encodings import Encoding
from gmplsd.management.intake import READER_WEIGHT, Intake, check_reader
from gmplsd.management.limits import LINGER, PORTION, Limits
from gmplsd.management.outbox import Outbox, Source
from gmplsd.management.pieces import Piece
from gmplsd.management.replies import Body
from gmplsd.store.api import Data, DataError
from gmplsd.store.nacm.access import Access
from gmplsd.store.pacing import Job
from gmplsd.store.xmltext import Element

log = logging.getLogger(__name__)


class Transport(Protocol):
    def write(self, data: bytes) -> None: ...

    def close(self) -> None:
        """Send what has been written, then hang up."""

    def abort(self) -> None:
        """Hang up now, and let go of what has not been sent."""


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


class Resources:
    """What the sessions of one agent draw on together."""

    def __init__(self, limits: Limits, clock: Clock) -> None:
        self.clock = clock
        self.output = Budget(limits.output, limits.patience, clock.now)
        self.input = Budget(limits.input, limits.patience, clock.now)
        self.intake = Intake()


class Session:
    """Locks, confirmed commits and subscriptions belong to one."""

    encodings: tuple[Encoding, ...] = (Encoding.XML,)  # of notifications; the first is the default
    uri: str | None = None  # where its notifications are fetched (RFC 8650)
    is_listening = True  # its subscriptions may begin to send

    def __init__(
        self,
        id_: int,
        username: str,
        peer: Peer,
        transport: Transport,
        service: Service,
        resources: Resources,
    ) -> None:
        self.id = id_
        self.username = username
        self.peer = peer
        self.is_administrator = False  # NACM's recovery session
        self.is_open = True
        self.killed_by: int | None = None
        self.counters: Counter[str] = Counter()  # by their names in RFC 6022
        self._transport = transport
        self._service = service
        self._resources = resources
        self._job: Job | None = None
        self._outbox = Outbox(
            lambda data: transport.write(data), resources.output, self, self._evict
        )
        self._input = Share(resources.input, self, self._refuse_input)
        self._is_evicted = False
        self._after_reply: list[Callable[[], None]] = []
        self._when_drained: dict[Callable[[], object], None] = {}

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

    @property
    def backlog(self) -> int:
        """The bytes of notifications that wait for the client to read."""
        return self._outbox.backlog

    @property
    def is_stalled(self) -> bool:
        return self._outbox.is_stalled

    def speaks_for(self, other: "Session") -> bool:
        """Whether it may modify and delete the subscriptions of `other`."""
        return other is self

    def unsubscribed(self) -> None:
        """One of its subscriptions has ended."""

    def pause(self) -> None:
        """The client is not reading, so start no further request."""
        self._outbox.is_paused = True

    def resume(self) -> None:
        self._outbox.is_paused = False
        self._outbox.drain()
        if not self.is_stalled:
            callbacks, self._when_drained = self._when_drained, {}
            for callback in callbacks:
                callback()

    def has_room(self, size: int) -> bool:
        """Whether the agent can hold a notification for it. Slower sessions may lose theirs."""
        return self._outbox.has_room(size)

    def notify(self, notification: bytes, source: Source | None = None) -> None:
        """One with a `source` may be dropped while it waits."""
        self.counters["out-notifications"] += 1
        self._send(self._frame(notification), True, source)

    def after_reply(self, callback: Callable[[], None]) -> None:
        """Call back as soon as the current request has its positive reply."""
        self._after_reply.append(callback)

    def when_drained(self, callback: Callable[[], object]) -> None:
        """Call back when a client that is not reading has caught up."""
        self._when_drained[callback] = None

    def close(self, reason: str, ending: Ending = Ending.DROPPED) -> None:
        if self.is_open:
            self.is_open = False
            self._log_end(reason)
            if self._job is not None:
                self._job.cancel()
            self._service.closed(self, ending)
            self._input.hold(0)
            if self._outbox.share.size:
                self.when_drained(self._resources.clock.after(LINGER, self._evict).cancel)
                self.when_drained(self._transport.close)
            else:
                self._transport.close()

    def lost(self) -> None:
        """The connection is gone, and with it all that was waiting to be sent."""
        self._outbox.clear()
        self.close("the connection is gone")

    def _log_end(self, reason: str) -> None:
        log.info("%s closed: %s", self, reason)

    def _frame(self, notification: bytes) -> bytes:
        raise NotImplementedError

    def _refuse_input(self) -> None:
        """Let go of all that has been received, and end."""
        raise NotImplementedError

    def _send(
        self, data: Piece, is_notification: bool = False, source: Source | None = None
    ) -> None:
        if self.is_open and not self._is_evicted:
            self._outbox.put(data, is_notification, source)

    def _check_request(self, size: int, nodes: int) -> None:
        check_reader(size, nodes, lambda: self.access.may_write)

    def _check_reply(self, size: int) -> None:
        """A short reply is always sent, so that a full agent can still be managed."""
        if size > PORTION and not self._outbox.has_room(size):
            raise _no_room(self._resources.output, "replies that other clients are reading")

    def _hold_input(self, size: int) -> bool:
        """Whether the agent can hold this much of its requests."""
        is_reader = size > PORTION and not self.access.may_write
        self._input.hold(size * READER_WEIGHT if is_reader else size, has_moved=True)
        return size <= PORTION or self._input.make_room()

    def _input_refusal(self) -> DataError:
        return _no_room(self._resources.input, "requests that are incomplete or waiting")

    def _evict(self) -> None:
        if not self._outbox.share.size:
            return
        reason = "it does not read what waits for it"
        log.warning("%s is dropped: %s", self, reason)
        self._is_evicted = True
        self._outbox.clear()

        def end() -> None:
            self.close(reason)
            self._transport.abort()

        # Not at once: the engine may be halfway through a step, and a session's end can roll back.
        self._resources.clock.after(0, end)


def _no_room(budget: Budget, what: str) -> DataError:
    message = f"the agent holds its limit of {budget.limit} bytes of {what}; try again later"
    return DataError("resource-denied", message)
