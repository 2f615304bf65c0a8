"""One NETCONF session, over any transport: bytes in, bytes out."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from gmplsd.netconf import messages
from gmplsd.netconf.framing import MAX_MESSAGE, Framer, FramingError, TooBigError
from gmplsd.netconf.library import BASE_1_0, BASE_1_1
from gmplsd.netconf.messages import Body, MessageError
from gmplsd.store import xmltext
from gmplsd.store.api import Data, DataError
from gmplsd.store.nacm.access import Access
from gmplsd.store.pacing import Job, pace
from gmplsd.store.xmltext import BASE, Element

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
    """Answers requests one at a time, in order (RFC 6241 section 4.5)."""

    def __init__(
        self, id_: int, username: str, peer: Peer, transport: Transport, service: Service
    ) -> None:
        self.id = id_
        self.username = username
        self.peer = peer
        self.is_administrator = False  # NACM's recovery session
        self.is_open = True
        self.is_greeted = False
        self.killed_by: int | None = None
        self.counters: Counter[str] = Counter()  # by their names in RFC 6022
        self.backlog = 0  # bytes of notifications that wait for the client to read
        self._transport = transport
        self._service = service
        self._framer = Framer()
        self._job: Job | None = None
        self._outbox: deque[tuple[bytes, bool]] = deque()  # framed; whether in the backlog
        self._paused = False
        self._input_ended = False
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

    def start(self, capabilities: Iterable[str]) -> None:
        log.info("%s opened from %s", self, self.peer.host or "this process")
        self._send(self._framer.frame(messages.hello(capabilities, self.id).encode()))

    def receive(self, data: bytes) -> None:
        if self.is_open:
            self._framer.feed(data)
            self._serve()
            if self._framer.backlog > 2 * MAX_MESSAGE:
                self.close("too many requests are waiting", Ending.OTHER)

    def end_of_input(self) -> None:
        """The client will send no more. What it has sent is still answered."""
        self._input_ended = True
        self._serve()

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
            self._serve()

    def notify(self, notification: bytes) -> None:
        self.counters["out-notifications"] += 1
        self._send(self._framer.frame(notification), is_notification=True)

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

    def _send(self, data: bytes, *, is_notification: bool = False) -> None:
        if self.is_open and (self._paused or self._outbox):
            self._outbox.append((data, is_notification))
            self.backlog += len(data) if is_notification else 0
        elif self.is_open:
            self._transport.write(data)

    def _reply(self, request: Element | None, body: Body) -> None:
        """With no pause, so that no notification can land between its pieces."""
        for piece in self._framer.frame_pieces(messages.reply(request, body)):
            self._send(piece)

    def _serve(self) -> None:
        if self._job is None and self.is_open:
            self._job = Job(self._work)
            self._job.start()

    def _work(self) -> None:
        try:
            while self.is_open and not self._paused:
                message = self._framer.next_message()
                if message is None:
                    if self._input_ended:
                        self.close("the client hung up")
                    break
                if self.is_greeted:
                    self._request(message)
                else:
                    self._hello(message)
                if self._framer.backlog:
                    pace()
        except FramingError as error:  # RFC 6242 section 4.2
            if self.is_greeted and isinstance(error, TooBigError):
                self._refuse(None, MessageError("too-big", str(error)))
            self._abort(str(error))
        finally:
            self._job = None

    def _abort(self, reason: str) -> None:
        log.warning("%s: %s", self, reason)
        ending = Ending.OTHER if self.is_greeted else Ending.BAD_HELLO
        self.close("the client broke the protocol", ending)

    def _hello(self, message: bytes) -> None:
        try:
            capabilities = messages.capabilities_of(messages.parse(message))
        except DataError as error:
            self._abort(error.message)
            return
        if not capabilities & {BASE_1_0, BASE_1_1}:
            self._abort("the hello offers neither base:1.0 nor base:1.1")
            return
        self.is_greeted = True
        self._framer.chunked = BASE_1_1 in capabilities
        self._service.greeted(self)

    def _request(self, message: bytes) -> None:
        request = None
        try:
            request = messages.parse(message)
            operation = _operation(request)
        except DataError as error:
            self.counters["in-bad-rpcs"] += 1
            if error.tag == "malformed-message" and not self._framer.chunked:
                error.tag = "operation-failed"  # RFC 6241 appendix A: base:1.0 has no such tag
            self._refuse(request, error)
            return
        self.counters["in-rpcs"] += 1
        self._after_reply = []
        try:
            answer = self._service.execute(self, operation)
        except Exception as error:
            self._refuse(request, error)
            return
        self._reply(request, answer)
        for callback in self._after_reply:
            callback()

    def _refuse(self, request: Element | None, error: Exception) -> None:
        if not isinstance(error, DataError):
            log.error("%s: a request failed", self, exc_info=error)
            message = f"internal error ({type(error).__name__}); the agent's log has the details"
            error = DataError("operation-failed", message)
        self.counters["out-rpc-errors"] += 1
        self._reply(request, messages.rpc_error(error, self._service.namespaces))


def _operation(request: Element) -> Element:
    if request.tag != f"{{{BASE}}}rpc":
        namespace, name = xmltext.split(request)
        message = f'expected <rpc xmlns="{BASE}">, got <{name} xmlns="{namespace}">'
        raise messages.ProtocolError("unknown-element", message, info={"bad-element": name})
    # The client of the `netconf` package puts the attribute in the base namespace.
    if request.get("message-id") is None and request.get(f"{{{BASE}}}message-id") is None:
        info = {"bad-attribute": "message-id", "bad-element": "rpc"}
        raise MessageError("missing-attribute", "<rpc> needs a message-id", info=info)
    if len(request) == 0:
        raise MessageError("operation-failed", "<rpc> holds no operation")
    if len(request) > 1:
        extra = xmltext.split(request[1])[1]
        message = f"<rpc> holds one operation, so <{extra}> needs a request of its own"
        raise messages.ProtocolError("unknown-element", message, info={"bad-element": extra})
    return request[0]
