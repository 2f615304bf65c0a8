"""One NETCONF session, over any transport: bytes in, bytes out."""

import asyncio
import logging
from collections.abc import Coroutine, Iterable, Mapping
from functools import partial
from typing import Any, Protocol

from gmplsd.netconf import messages
from gmplsd.netconf.framing import MAX_MESSAGE, Framer, FramingError, TooBigError
from gmplsd.netconf.library import BASE_1_0, BASE_1_1
from gmplsd.netconf.messages import MessageError
from gmplsd.store import xmltext
from gmplsd.store.api import DataError
from gmplsd.store.xmltext import BASE, Element

log = logging.getLogger(__name__)

# The content of an rpc-reply, at once or later.
Answer = str | Coroutine[Any, Any, str]


class Transport(Protocol):
    def write(self, data: bytes) -> None: ...

    def close(self) -> None:
        """Send what has been written, then hang up."""


class Service(Protocol):
    """What a session asks of its server."""

    @property
    def namespaces(self) -> Mapping[str, str]: ...

    def opened(self, session: "Session") -> None: ...

    def execute(self, session: "Session", operation: Element) -> Answer: ...

    def closed(self, session: "Session") -> None: ...


class Session:
    """Answers requests one at a time, in order (RFC 6241 section 4.5)."""

    def __init__(self, id_: int, username: str, transport: Transport, service: Service) -> None:
        self.id = id_
        self.username = username
        self.is_open = True
        self._transport = transport
        self._service = service
        self._framer = Framer()
        self._greeted = False
        self._task: asyncio.Task[str] | None = None
        self._serving = False
        self._paused = False
        self._input_ended = False
        self._last_request = False

    def start(self, capabilities: Iterable[str]) -> None:
        log.info("session %d opened for %r", self.id, self.username)
        self._service.opened(self)
        self.send(messages.hello(capabilities, self.id))

    def receive(self, data: bytes) -> None:
        if self.is_open:
            self._framer.feed(data)
            self._serve()
            if self._framer.backlog > 2 * MAX_MESSAGE:
                self.close("too many requests are waiting")

    def end_of_input(self) -> None:
        """The client will send no more. What it has sent is still answered."""
        self._input_ended = True
        self._serve()

    def pause(self) -> None:
        """The client is not reading, so start no further request."""
        self._paused = True

    def resume(self) -> None:
        self._paused = False
        self._serve()

    def send(self, message: str) -> None:
        if self.is_open:
            self._transport.write(self._framer.frame(message.encode()))

    def close_after_reply(self) -> None:
        self._last_request = True

    def close(self, reason: str) -> None:
        if self.is_open:
            self.is_open = False
            log.info("session %d closed: %s", self.id, reason)
            if self._task is not None:
                self._task.cancel()
            self._service.closed(self)
            self._transport.close()

    def _serve(self) -> None:
        if self._serving:
            return  # a transport in memory may call back from `write`
        self._serving = True
        try:
            while self.is_open and self._task is None and not self._paused:
                message = self._framer.next_message()
                if message is None:
                    if self._input_ended:
                        self.close("the client hung up")
                    break
                if self._greeted:
                    self._request(message)
                else:
                    self._hello(message)
        except FramingError as error:  # RFC 6242 section 4.2
            if self._greeted and isinstance(error, TooBigError):
                self._refuse(None, MessageError("too-big", str(error)))
            self._abort(str(error))
        finally:
            self._serving = False

    def _abort(self, reason: str) -> None:
        log.warning("session %d of %r: %s", self.id, self.username, reason)
        self.close("the client broke the protocol")

    def _hello(self, message: bytes) -> None:
        try:
            capabilities = messages.capabilities_of(xmltext.parse(message))
        except DataError as error:
            self._abort(error.message)
            return
        if not capabilities & {BASE_1_0, BASE_1_1}:
            self._abort("the hello offers neither base:1.0 nor base:1.1")
        self._greeted = True
        self._framer.chunked = BASE_1_1 in capabilities

    def _request(self, message: bytes) -> None:
        try:
            request = xmltext.parse(message)
        except DataError as error:
            # RFC 6241 appendix A: a base:1.0 client does not know malformed-message.
            tag = error.tag if self._framer.chunked else "operation-failed"
            self._refuse(None, MessageError(tag, error.message))
            return
        try:
            answer = self._service.execute(self, _operation(request))
        except Exception as error:
            self._refuse(request, error)
            return
        if isinstance(answer, str):
            self.send(messages.reply(request, answer))
            if self._last_request:
                self.close("the client asked")
        else:
            self._task = asyncio.get_running_loop().create_task(answer)
            self._task.add_done_callback(partial(self._finish, request))

    def _finish(self, request: Element, task: "asyncio.Task[str]") -> None:
        self._task = None
        if task.cancelled():
            self._refuse(request, DataError("operation-failed", "the operation was abandoned"))
        elif error := task.exception():
            self._refuse(request, error)
        else:
            self.send(messages.reply(request, task.result()))
        self._serve()

    def _refuse(self, request: Element | None, error: BaseException) -> None:
        if not isinstance(error, DataError):
            log.error("session %d: a request failed", self.id, exc_info=error)
            message = f"internal error ({type(error).__name__}); the agent's log has the details"
            error = DataError("operation-failed", message)
        self.send(messages.reply(request, messages.rpc_error(error, self._service.namespaces)))


def _operation(request: Element) -> Element:
    namespace, name = xmltext.split(request)
    if request.tag != f"{{{BASE}}}rpc":
        message = f'expected <rpc xmlns="{BASE}">, got <{name} xmlns="{namespace}">'
        raise messages.ProtocolError("unknown-element", message, info={"bad-element": name})
    if request.get("message-id") is None:
        info = {"bad-attribute": "message-id", "bad-element": "rpc"}
        raise MessageError("missing-attribute", "<rpc> needs a message-id", info=info)
    if len(request) == 0:
        raise MessageError("operation-failed", "<rpc> holds no operation")
    if len(request) > 1:
        extra = xmltext.split(request[1])[1]
        message = f"<rpc> holds one operation, so <{extra}> needs a request of its own"
        raise messages.ProtocolError("unknown-element", message, info={"bad-element": extra})
    return request[0]
