"""Messages on their way to one neighbour: bundled, paced and retransmitted (RFC 2961)."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from gmplsd.model.drops import DropError
from gmplsd.model.groups import in_groups
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.ipsec import needs_ipsec
from gmplsd.rsvp.quota import MOST_QUEUED, QUEUED_SHARE
from gmplsd.wire.rsvp import MessageId, MessageType, RsvpObject, frame
from gmplsd.wire.rsvp.message import REFRESH_REDUCTION
from gmplsd.wire.rsvp.neighbor import ACK_DESIRED

_FIRST_WAIT = 0.5  # Rf; it doubles with each try (section 6.2)
_TRIES = 6
_OVERLOAD = 8
_WINDOW = 256  # unacknowledged messages
_BURST, _PAUSE = 256, 0.01
_BUNDLE_SIZE = 1300  # with INTEGRITY and the encapsulations, within an Ethernet MTU
_ACKS_PER_MESSAGE = 100
_OVERHEAD = 256  # bytes that a waiting message takes besides its own


class Content(Protocol):
    @property
    def type(self) -> MessageType: ...

    def objects(self, refresh_ms: int) -> Iterable[RsvpObject]: ...


@dataclass(frozen=True, slots=True)
class OneShot:
    """A message that is not refreshed. It waits as bytes, which keep no other object alive."""

    type: MessageType
    body: bytes


@dataclass(slots=True)
class _InFlight:
    content: Content | OneShot
    deadline: float
    tries: int = 1


class Outbox:
    def __init__(self, context: Context, epoch: int, transmit: Callable[[bytes], None]) -> None:
        self._context = context
        self.epoch = epoch
        self._transmit = transmit
        self.capable: bool | None = None  # of refresh reduction; unknown until it has spoken
        self.persists = False  # never give a message up
        self._queue: OrderedDict[int, Content | OneShot] = OrderedDict()
        self._flight: dict[int, _InFlight] = {}
        self._acks: list[bytes] = []
        self._held = 0  # bytes of its OneShots
        self._flush_alarm = Alarm(context.timers, self._flush)
        self._retry_alarm = Alarm(context.timers, self._retry)

    @property
    def reduces(self) -> bool:
        return bool(self.capable) and self._context.settings.rsvp.refresh_reduction

    @property
    def is_idle(self) -> bool:
        return not self._queue and not self._flight

    def __contains__(self, message_id: int) -> bool:
        return message_id in self._queue or message_id in self._flight

    def check_room(self) -> None:
        """For a OneShot. A neighbour that acknowledges nothing could have them pile up."""
        if self._context.quota.queued >= MOST_QUEUED and self._held >= QUEUED_SHARE:
            raise DropError("queue-full")

    def add(self, message_id: int, content: Content | OneShot) -> None:
        self._count(content, 1)
        self._queue[message_id] = content
        if not self._flush_alarm.pending:
            self._flush_alarm.restart(0)

    def cancel(self, message_id: int) -> None:
        """It has been acknowledged or superseded."""
        if entry := self._flight.pop(message_id, None):
            self._count(entry.content, -1)
            if self._queue and not self._flush_alarm.pending:
                self._flush_alarm.restart(0)
        elif content := self._queue.pop(message_id, None):
            self._count(content, -1)

    def acknowledge(self, ack: bytes) -> None:
        if not self._acks:
            self._flush_alarm.within(0)
        self._acks.append(ack)

    def send_now(self, kind: MessageType, objects: Iterable[RsvpObject], ttl: int) -> None:
        self._transmit(self._frame(kind, [each.encode() for each in objects], ttl))

    def repeat(self) -> None:
        """Send what is unacknowledged again now, in the form that the neighbour takes now."""
        flight, self._flight = self._flight, {}
        for message_id, entry in reversed(flight.items()):
            self._queue[message_id] = entry.content
            self._queue.move_to_end(message_id, last=False)
        self._flush_alarm.within(0)

    def _count(self, content: Content | OneShot, sign: int) -> None:
        if type(content) is OneShot:
            size = sign * (len(content.body) + _OVERHEAD)
            self._held += size
            self._context.quota.queued += size

    def _flush(self) -> None:
        self._send(self._due())
        if self._queue and len(self._flight) < _WINDOW:
            self._flush_alarm.restart(_PAUSE)

    def _due(self) -> Iterator[bytes]:
        acks, self._acks = self._acks, []
        for group in in_groups(acks, _ACKS_PER_MESSAGE):
            yield self._frame(MessageType.ACK, group)
        deadline = self._context.timers.now + _FIRST_WAIT
        for _ in range(min(len(self._queue), _BURST, _WINDOW - len(self._flight))):
            message_id, content = self._queue.popitem(last=False)
            has_id = self._has_id(content)
            data = self._encode(message_id if has_id else None, content)
            if data and has_id:
                self._flight[message_id] = _InFlight(content, deadline)
            else:
                self._count(content, -1)
            yield data
        if self._flight:
            self._retry_alarm.within(_FIRST_WAIT)

    def _retry(self) -> None:
        # When this node runs late, the acknowledgements are likely waiting to be read.
        now, again = self._context.timers.now, []
        due = now + _PAUSE - _OVERLOAD * self._context.timers.lag
        for message_id, entry in list(self._flight.items()):
            if entry.deadline > due:
                continue
            if entry.tries >= _TRIES and not self.persists:
                self.cancel(message_id)
                continue
            entry.deadline = now + _FIRST_WAIT * 2**entry.tries
            entry.tries = min(entry.tries + 1, _TRIES)
            has_id = self._has_id(entry.content)
            again.append(self._encode(message_id if has_id else None, entry.content))
        self._send(again)
        if self._flight:
            soonest = min(each.deadline for each in self._flight.values())
            self._retry_alarm.restart(soonest + _PAUSE - due)

    def _has_id(self, content: Content | OneShot) -> bool:
        """A Notify always has one (RFC 3473 section 4.3, RFC 4974 section 6.2)."""
        has_ids = self.capable is not False and self._context.settings.rsvp.refresh_reduction
        return has_ids or content.type is MessageType.NOTIFY

    def _encode(self, message_id: int | None, content: Content | OneShot) -> bytes:
        try:
            if isinstance(content, OneShot):
                parts = [content.body]
            else:
                objects = content.objects(self._context.settings.rsvp.refresh_interval * 1000)
                parts = [each.encode() for each in objects]
            if message_id is not None:
                parts.insert(0, MessageId.encoded(self.epoch, message_id, ACK_DESIRED))
            return self._frame(content.type, parts)
        except DropError as error:
            self._context.dropped(error.reason)
            return b""

    def _frame(self, kind: MessageType, parts: Iterable[bytes], ttl: int = 255) -> bytes:
        flags = REFRESH_REDUCTION if self._context.settings.rsvp.refresh_reduction else 0
        return frame(kind, parts, flags, ttl)

    def _send(self, messages: Iterable[bytes]) -> None:
        limit = _BUNDLE_SIZE if self.reduces else 0
        batch: list[bytes] = []
        size = 0
        for data in filter(None, messages):
            if needs_ipsec(self._context.settings, data):  # nothing else is to share its fate
                self._transmit(data)
                continue
            if batch and size + len(data) > limit:
                self._send_batch(batch)
                batch, size = [], 0
            batch.append(data)
            size += len(data)
        if batch:
            self._send_batch(batch)

    def _send_batch(self, batch: list[bytes]) -> None:
        bundled = len(batch) > 1
        self._transmit(frame(MessageType.BUNDLE, batch, REFRESH_REDUCTION) if bundled else batch[0])
