"""The NETCONF event stream, with its log for replay (RFC 5277 section 3)."""

import logging
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from gmplsd.management.clock import Clock, stamp
from gmplsd.management.encodings import Encoding
from gmplsd.management.limits import Limits
from gmplsd.store.api import Data, StateProvider
from gmplsd.store.data.python_encoding import branch_from
from gmplsd.store.data.tree import EMPTY, Branch
from gmplsd.store.nacm.access import UNRESTRICTED, Access
from gmplsd.store.pacing import pausing
from gmplsd.store.read.cursor import Cursor, View
from gmplsd.store.read.filters import Filter
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Node

log = logging.getLogger(__name__)

NAME = "NETCONF"

# The two RFCs list the same facts under different names.
_IN_RFC_5277 = ("replaySupport", "replayLogCreationTime", "replayLogAgedTime")
_IN_RFC_8639 = ("replay-support", "replay-log-creation-time", "replay-log-aged-time")


class Event(NamedTuple):
    time: float
    node: Node
    data: Data | Callable[[Access], Data | None]  # the same for all, or made for each reader
    size: int  # in characters


class Delivery:
    """An event on its way to any number of subscribers, who share the work on it.

    That work waits until one of them needs it: most events of a busy node interest no one.
    """

    __slots__ = ("_answers", "_bodies", "_messages", "_schema", "event")

    def __init__(self, schema: Schema, event: Event) -> None:
        self.event = event
        self._schema = schema
        # By reader, or by None if the event is the same for all.
        self._bodies: dict[Access | None, Branch] = {}
        self._messages: dict[tuple[Access | None, Encoding], bytes] = {}
        self._answers: dict[tuple[Access | None, str], bool] = {}

    def is_denied(self, access: Access) -> bool:
        node = self.event.node
        if not access.may_receive(node):
            return True
        if not (access.may_conceal and node.subjects):
            return False
        inside = self._body(access).members.get(node.member)
        try:
            return inside is None or access.conceals(node, inside.members)
        except KeyError as error:
            _log_misfit(node.member, f"its subject needs the leaf {error}")
            return True

    def message_for(self, access: Access, filter_: Filter, encoding: Encoding) -> bytes | None:
        """None if the filter refuses the event, or the reader may see none of it."""
        time, node, data, _ = self.event
        passes = filter_.admits_by_name(node)
        if passes is False:
            return None
        top, body = self._schema.notifications, self._body(access)
        reader = access if callable(data) else None
        if passes is None:
            question = reader, filter_.signature
            if question not in self._answers:
                event = Cursor(View(self._schema, body), top, body)
                self._answers[question] = bool(body.members) and filter_.admits(event)
            passes = self._answers[question]
        if not passes or not body.members:
            return None
        if (reader, encoding) not in self._messages:
            self._messages[reader, encoding] = encoding.notification(top, body, time)
        return self._messages[reader, encoding]

    def _body(self, access: Access) -> Branch:
        _, node, data, _ = self.event
        reader = access if callable(data) else None
        if reader not in self._bodies:
            given = data(access) if callable(data) else data
            try:
                body = branch_from(self._schema.notifications, {node.member: given})
            except (ValueError, TypeError) as error:
                _log_misfit(node.member, error)
                body = EMPTY
            self._bodies[reader] = body
        return self._bodies[reader]


class Stream:
    def __init__(self, schema: Schema, clock: Clock, limits: Limits) -> None:
        self.log: deque[Event] = deque()
        self.receivers: dict[object, Callable[[Delivery], None]] = {}
        self.watchers: dict[object, Callable[[], None]] = {}  # told when data may have changed
        self._schema = schema
        self._clock = clock
        self._limits = limits
        self._size = 0  # of the events in the log
        self._created = clock.now()
        self._aged: float | None = None  # the time of the last event to leave the log

    @property
    def complete_since(self) -> float:
        return self._created if self._aged is None else self._aged

    @property
    def state(self) -> dict[str, StateProvider]:
        return {
            "/gmplsd-event-streams:netconf": lambda: {"streams": self.report(*_IN_RFC_5277)},
            "/ietf-subscribed-notifications:streams": lambda: self.report(*_IN_RFC_8639),
        }

    def notify(self, name: str, data: Data | Callable[[Access], Data | None]) -> None:
        """A function in place of `data` makes the event for each reader, or None for nothing."""
        node = self._schema.notifications.children.get(name)
        if node is None:
            _log_misfit(name, "there is no such notification")
            return
        size = len(repr(data(UNRESTRICTED) if callable(data) else data))
        self._keep(event := Event(self._clock.now(), node, data, size))
        if self.receivers:
            delivery = Delivery(self._schema, event)
            with pausing(False):
                for receiver in list(self.receivers.values()):
                    receiver(delivery)
        if self.watchers:
            self.changed()

    def changed(self) -> None:
        for watcher in list(self.watchers.values()):
            watcher()

    def message(self, name: str, data: Data, encoding: Encoding) -> bytes:
        """A notification for one subscriber, which is no part of the stream."""
        top = self._schema.notifications
        return encoding.notification(top, branch_from(top, {name: data}), self._clock.now())

    def _keep(self, event: Event) -> None:
        self.log.append(event)
        self._size += event.size
        while len(self.log) > self._limits.replay_log or self._size > self._limits.replay_size:
            oldest = self.log.popleft()
            self._size -= oldest.size
            self._aged = oldest.time

    def report(self, support: str, created: str, aged: str = "") -> Data:
        stream = {"name": NAME, "description": "Every notification", support: True}
        times = {created: self._created, aged: self._aged}
        return {"stream": [stream | {n: stamp(t) for n, t in times.items() if n and t is not None}]}


def _log_misfit(name: str, cause: object) -> None:
    """The source is a protocol engine, which must not fail for the sake of a report."""
    log.error("the notification %s does not fit its module: %s", name, cause)
