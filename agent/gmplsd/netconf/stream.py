"""The NETCONF event stream, with its log for replay (RFC 5277 section 3)."""

import logging
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from gmplsd.netconf.clock import Clock, stamp
from gmplsd.store.access import Access
from gmplsd.store.api import Data, StateProvider
from gmplsd.store.convert import branch_from
from gmplsd.store.cursor import Cursor, View
from gmplsd.store.filters import Filter
from gmplsd.store.nodes import Node
from gmplsd.store.pacing import pausing
from gmplsd.store.render import content
from gmplsd.store.schema import Schema
from gmplsd.store.tree import EMPTY, Branch

log = logging.getLogger(__name__)

NOTIFICATION = "urn:ietf:params:xml:ns:netconf:notification:1.0"
NAME = "NETCONF"


class Event(NamedTuple):
    time: float
    node: Node
    body: Branch | Callable[[Access], Data | None]  # the same for all, or made for each reader


class Delivery:
    """An event on its way to any number of subscribers, who share the work on it."""

    def __init__(self, schema: Schema, event: Event) -> None:
        self.event = event
        self._schema = schema
        self._messages: dict[Access | None, bytes] = {}
        self._answers: dict[tuple[Access | None, str], bytes | None] = {}

    def message_for(self, access: Access, filter_: Filter) -> bytes | None:
        """None if the filter refuses the event, or the reader may see none of it."""
        time, node, body = self.event
        reader = None if isinstance(body, Branch) else access
        question = (reader, filter_.signature)
        if question not in self._answers:
            top = self._schema.notifications
            if not isinstance(body, Branch):
                body = _converted(top, node.member, body(access)) or EMPTY
            passes = body.members and filter_.admits(Cursor(View(self._schema, body), top, body))
            if passes and reader not in self._messages:
                self._messages[reader] = _message(top, body, time)
            self._answers[question] = self._messages[reader] if passes else None
        return self._answers[question]


class Stream:
    def __init__(self, schema: Schema, clock: Clock, capacity: int) -> None:
        self.log: deque[Event] = deque(maxlen=capacity)
        self.receivers: dict[object, Callable[[Delivery], None]] = {}
        self.watchers: dict[object, Callable[[], None]] = {}  # told when data may have changed
        self._schema = schema
        self._clock = clock
        self._created = clock.now()
        self._aged: float | None = None  # the time of the last event to leave the log

    @property
    def complete_since(self) -> float:
        return self._created if self._aged is None else self._aged

    @property
    def state(self) -> dict[str, StateProvider]:
        return {
            "/gmplsd-event-streams:netconf": lambda: {
                "streams": self._report(
                    "replaySupport", "replayLogCreationTime", "replayLogAgedTime"
                )
            },
            "/ietf-subscribed-notifications:streams": lambda: self._report(
                "replay-support", "replay-log-creation-time", "replay-log-aged-time"
            ),
        }

    def notify(self, name: str, data: Data) -> None:
        top = self._schema.notifications
        if not self.receivers and name in top.children:  # it is converted if it is ever replayed
            self._publish(Event(self._clock.now(), top.children[name], lambda access: data))
            return
        with pausing(False):
            if body := _converted(top, name, data):
                self._publish(Event(self._clock.now(), top.children[name], body))

    def notify_each(self, name: str, body: Callable[[Access], Data | None]) -> None:
        """An event that names data which not every subscriber may read."""
        with pausing(False):
            self._publish(Event(self._clock.now(), self._schema.notifications.children[name], body))

    def changed(self) -> None:
        for watcher in list(self.watchers.values()):
            watcher()

    def message(self, name: str, data: Data) -> bytes:
        """A notification for one subscriber, which is no part of the stream."""
        top = self._schema.notifications
        return _message(top, branch_from(top, {name: data}), self._clock.now())

    def _publish(self, event: Event) -> None:
        if len(self.log) == self.log.maxlen:
            self._aged = self.log[0].time
        self.log.append(event)
        if self.receivers:
            delivery = Delivery(self._schema, event)
            for receiver in list(self.receivers.values()):
                receiver(delivery)
        self.changed()

    def _report(self, support: str, created: str, aged: str) -> Data:
        """RFC 5277 and RFC 8639 list the same facts under different names."""
        stream = {"name": NAME, "description": "Every notification", support: True}
        times = {created: self._created, aged: self._aged}
        return {"stream": [stream | {n: stamp(t) for n, t in times.items() if t is not None}]}


def _converted(top: Node, name: str, data: Data | None) -> Branch | None:
    try:
        return branch_from(top, {name: data})
    except (ValueError, TypeError) as error:
        # The source is a protocol engine, which must not fail for the sake of a report.
        log.error("the notification %s does not fit its module: %s", name, error)
        return None


def _message(top: Node, body: Branch, time: float) -> bytes:
    start = f'<notification xmlns="{NOTIFICATION}"><eventTime>{stamp(time)}</eventTime>'
    return f"{start}{content(top, body)}</notification>".encode()
