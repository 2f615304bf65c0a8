"""A session of RESTCONF: one request, or the receiver of one subscription.

To the rest of the agent it is a session with the ID 0 (RFC 6470 section 2.1).
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from typing import TypeVar

from gmplsd.management.encodings import Encoding
from gmplsd.management.intake import MAX_MESSAGE
from gmplsd.management.limits import PORTION
from gmplsd.management.pieces import Piece
from gmplsd.management.replies import MessageError
from gmplsd.management.server import ManagementServer
from gmplsd.management.session import Ending, Peer, Session
from gmplsd.restconf.errors import HttpError
from gmplsd.store.api import DataError
from gmplsd.store.pacing import Job
from gmplsd.store.persistence.users import User

log = logging.getLogger(__name__)

T = TypeVar("T")


class Pipe:
    """The `session.Transport` of a response body."""

    def __init__(self, when_full: Callable[[], None]) -> None:
        self.hang_up: Callable[[], None] = lambda: None  # drops the connection that it is on
        self._when_full = when_full
        self._unsent: list[bytes] = []
        self._size = 0
        self._is_closed = False
        self._news = asyncio.Event()

    def write(self, data: bytes) -> None:
        self._unsent.append(data)
        self._size += len(data)
        self._news.set()
        if self._size >= PORTION:
            self._when_full()

    def close(self) -> None:
        self._is_closed = True
        self._news.set()

    def abort(self) -> None:
        self.close()
        self.hang_up()

    async def read(self) -> bytes:
        """Empty at the end."""
        while not self._unsent and not self._is_closed:
            self._news.clear()
            await self._news.wait()
        data, self._unsent, self._size = b"".join(self._unsent), [], 0
        return data


class RestconfSession(Session):
    """Raises BusyError if the agent has no room for it."""

    def __init__(self, server: ManagementServer, user: User, host: str) -> None:
        server.make_room(user)
        server.check_room()
        self.pipe = Pipe(self.pause)
        super().__init__(
            0, user.name, Peer("", host), self.pipe, server.operations, server.resources
        )
        self.is_administrator = user.administrator
        self.is_listening = False
        self.outlives_request = False
        self.on_close: Callable[[], object] = lambda: None
        self._body = bytearray()
        self._answer: asyncio.Future[None] | None = None
        server.operations.sessions.joined(self)

    def __str__(self) -> str:
        return f"a RESTCONF request of {self.username!r}"

    def speaks_for(self, other: Session) -> bool:
        """RFC 8650 section 3.4."""
        return isinstance(other, RestconfSession) and other.username == self.username

    def unsubscribed(self) -> None:
        # Not at once, because a last notification may follow.
        asyncio.get_running_loop().call_soon(self.close, "its subscription is over", Ending.CLOSED)

    def prefer(self, encoding: Encoding) -> None:
        self.encodings = tuple(sorted(Encoding, key=lambda each: each is not encoding))

    def receive(self, data: bytes) -> None:
        """A part of the request's body."""
        check_size(len(self._body) + len(data))
        self._body += data
        if not self._hold_input(len(self._body)):
            raise self._input_refusal()

    def take_body(self) -> bytes:
        body, self._body = bytes(self._body), bytearray()
        return body

    async def serve(self, work: Callable[[], T], size: int, nodes: int) -> T:
        """Do `work` as a job, in the turn of a request of that size."""
        results: list[T] = []
        answer = self._answer = asyncio.get_running_loop().create_future()

        def run() -> None:
            try:
                with self._resources.intake.turn(size, nodes):
                    self._input.hold(0)
                    self._check_request(size, nodes)
                    results.append(work())
            except Exception as error:
                if not answer.done():
                    answer.set_exception(error)
            if not answer.done():
                answer.set_result(None)

        self._start(run)
        await answer
        return results[0]

    def follow_up(self) -> None:
        """Do what had to wait for the reply."""
        callbacks, self._after_reply = self._after_reply, []
        for callback in callbacks:
            Job(callback).start()

    def listen(self, start: Callable[[], None]) -> None:
        """The client is there to take the notifications that `start` sets going."""
        self.is_listening = True
        self._after_reply = []
        self._start(start)

    def send(self, pieces: list[Piece]) -> None:
        """A long reply, for `portions` to give. Raises DataError if there is no room for it."""
        self._check_reply(sum(map(len, pieces)))
        for piece in filter(None, pieces):
            self._send(piece)
        if self.is_stalled:
            self.when_drained(self.pipe.close)
        else:
            self.pipe.close()

    async def portions(self) -> AsyncIterator[bytes]:
        while data := await self.pipe.read():
            yield data
            self.resume()

    def close(self, reason: str, ending: Ending = Ending.DROPPED) -> None:
        if self.is_open:
            self._body = bytearray()
            super().close(reason, ending)
            self.on_close()
            if self._answer is not None and not self._answer.done():
                self._answer.set_exception(HttpError(409, "resource-denied", reason))

    def _log_end(self, reason: str) -> None:
        log.log(logging.INFO if self.is_listening else logging.DEBUG, "%s ended: %s", self, reason)

    def _start(self, work: Callable[[], None]) -> None:
        if not self.is_open:
            raise DataError("operation-failed", "the agent has ended this request")
        self._job = Job(work)
        self._job.start()

    def _frame(self, notification: bytes) -> bytes:
        """One server-sent event. Neither encoding writes a carriage return."""
        return b"data: %b\n\n" % notification.replace(b"\n", b"\ndata: ")

    def _refuse_input(self) -> None:
        refusal = self._input_refusal()
        log.warning("%s: %s", self, refusal.message)
        self.close(refusal.message)
        self.pipe.abort()


def check_size(size: int) -> None:
    if size > MAX_MESSAGE:
        raise MessageError("too-big", f"a message may have at most {MAX_MESSAGE} bytes")
