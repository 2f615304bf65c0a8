"""One NETCONF session, over any transport: bytes in, bytes out."""

import logging
from collections.abc import Iterable

from gmplsd.management.intake import xml_nodes
from gmplsd.management.library import BASE_1_0, BASE_1_1
from gmplsd.management.replies import Body, MessageError, ProtocolError
from gmplsd.management.session import Ending, Peer, Resources, Service, Session, Transport
from gmplsd.netconf import messages
from gmplsd.netconf.framing import Framer, FramingError, TooBigError
from gmplsd.store import xmltext
from gmplsd.store.api import DataError
from gmplsd.store.pacing import Job, pace
from gmplsd.store.xmltext import BASE, Element

log = logging.getLogger(__name__)


class NetconfSession(Session):
    """Answers requests one at a time, in order (RFC 6241 section 4.5)."""

    def __init__(
        self,
        id_: int,
        username: str,
        peer: Peer,
        transport: Transport,
        service: Service,
        resources: Resources,
    ) -> None:
        super().__init__(id_, username, peer, transport, service, resources)
        self.is_greeted = False
        self._framer = Framer()
        self._input_ended = False
        self._waiting = 0  # the bytes of a request that waits for its turn

    def start(self, capabilities: Iterable[str]) -> None:
        log.info("%s opened from %s", self, self.peer.host or "this process")
        self._send(self._framer.frame(messages.hello(capabilities, self.id).encode()))

    def receive(self, data: bytes) -> None:
        if self.is_open:
            self._framer.feed(data)
            self._serve()
            if self.is_open and not self._hold_input(self._framer.held + self._waiting):
                self._refuse_input()

    def end_of_input(self) -> None:
        """The client will send no more. What it has sent is still answered."""
        self._input_ended = True
        self._serve()

    def resume(self) -> None:
        super().resume()
        if not self.is_stalled:
            self._serve()

    def close(self, reason: str, ending: Ending = Ending.DROPPED) -> None:
        self._framer.clear()
        super().close(reason, ending)

    def _refuse_input(self) -> None:
        refusal = self._input_refusal()
        log.warning("%s: %s", self, refusal.message)
        if self.is_greeted:
            self._refuse(None, refusal)
        self.close("the agent has no room for its requests", Ending.OTHER)

    def _frame(self, notification: bytes) -> bytes:
        return self._framer.frame(notification)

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
            while self.is_open and not self.is_stalled and not self._is_evicted:
                message = self._framer.next_message()
                if message is None:
                    if self._input_ended:
                        self.close("the client hung up")
                    break
                self._take(message)
                del message
                if self._framer.backlog:
                    pace()
        except FramingError as error:  # RFC 6242 section 4.2
            if self.is_greeted and isinstance(error, TooBigError):
                self._refuse(None, MessageError("too-big", str(error)))
            self._abort(str(error))
        finally:
            self._job = None

    def _take(self, message: bytes) -> None:
        nodes, self._waiting = xml_nodes(message), len(message)
        with self._resources.intake.turn(len(message), nodes):
            self._waiting = 0
            self._input.hold(self._framer.held, has_moved=True)
            if self.is_greeted:
                self._request(message, nodes)
            else:
                self._hello(message, nodes)

    def _abort(self, reason: str) -> None:
        log.warning("%s: %s", self, reason)
        ending = Ending.OTHER if self.is_greeted else Ending.BAD_HELLO
        self.close("the client broke the protocol", ending)

    def _hello(self, message: bytes, nodes: int) -> None:
        try:
            self._check_request(len(message), nodes)
            capabilities = messages.capabilities_of(messages.parse(message, nodes))
        except DataError as error:
            self._abort(error.message)
            return
        if not capabilities & {BASE_1_0, BASE_1_1}:
            self._abort("the hello offers neither base:1.0 nor base:1.1")
            return
        self.is_greeted = True
        self._framer.chunked = BASE_1_1 in capabilities
        self._service.greeted(self)

    def _request(self, message: bytes, nodes: int) -> None:
        request = None
        try:
            self._check_request(len(message), nodes)
            request = messages.parse(message, nodes)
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
            self._check_reply(len(answer) if isinstance(answer, str) else sum(map(len, answer)))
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
        raise ProtocolError("unknown-element", message, info={"bad-element": name})
    # The client of the `netconf` package puts the attribute in the base namespace.
    if request.get("message-id") is None and request.get(f"{{{BASE}}}message-id") is None:
        info = {"bad-attribute": "message-id", "bad-element": "rpc"}
        raise MessageError("missing-attribute", "<rpc> needs a message-id", info=info)
    if len(request) == 0:
        raise MessageError("operation-failed", "<rpc> holds no operation")
    if len(request) > 1:
        extra = xmltext.split(request[1])[1]
        message = f"<rpc> holds one operation, so <{extra}> needs a request of its own"
        raise ProtocolError("unknown-element", message, info={"bad-element": extra})
    return request[0]
