"""Subscriptions to the event stream, with replay."""

import logging
from collections import deque
from typing import Any

from gmplsd.management.clock import stamp
from gmplsd.management.session import Ending
from gmplsd.management.stream import NAME, Delivery, Event
from gmplsd.management.subscriptions.base import SN, Subscription
from gmplsd.store.api import DataError
from gmplsd.store.pacing import pace

log = logging.getLogger(__name__)


class StreamSubscription(Subscription):
    """A dynamic one (RFC 8639)."""

    replay_from: float | None = None

    def start(self) -> None:
        stream = self._publisher.stream
        if self.replay_from is not None and self not in stream.receivers:
            self._replay(self.replay_from)
        if self.is_live:
            stream.receivers[self] = self._offer
            super().start()

    def report(self) -> dict[str, Any]:
        since = None if self.replay_from is None else stamp(self.replay_from)
        return super().report() | {"stream": NAME, "replay-start-time": since}

    def _replay(self, since: float) -> None:
        stream, schema = self._publisher.stream, self._publisher.store.schema
        newer: deque[Delivery] = deque()  # those that arise while the replay pauses
        stream.receivers[self] = newer.append
        past: list[Event] = list(stream.log)
        for event in past:
            if event.time >= since:
                self._offer(Delivery(schema, event))
                pace()
        if self.is_live:
            self._replayed()
        while newer:
            self._offer(newer.popleft())

    def _replayed(self) -> None:
        self._tell(f"{SN}:replay-completed", {"id": self.id})

    def _offer(self, delivery: Delivery) -> None:
        stop_time = self.terms.stop_time
        if not self.is_live or (stop_time is not None and delivery.event.time > stop_time):
            return
        access, message = self.session.access, None
        if delivery.is_denied(access):
            self._publisher.store.nacm.denied["notifications"] += 1
        else:
            try:
                message = delivery.message_for(access, self.terms.filter, self.encoding)
            except DataError as error:
                self.terminate(f"{SN}:filter-unavailable", error.message)
        if message is None:
            self._excluded += 1
        else:
            self._deliver(message)


class ClassicSubscription(StreamSubscription):
    """One made by create-subscription (RFC 5277), which knows no suspension."""

    def terminate(self, reason: str, why: str) -> None:
        """The session ends too, for a client that does not know the notification."""
        log.warning("the subscription of %s ends: %s", self.session, why)
        self.end()
        self._tell("gmplsd-netconf:subscription-aborted", {"reason": why})
        # Not at once: the engine may be halfway through a step, and a session's end can roll back.
        self._publisher.clock.after(0, lambda: self.session.close(why, Ending.OTHER))

    def _overflow(self) -> None:
        why = "the client has left more notifications unread than the agent can hold"
        self.terminate(f"{SN}:suspension-timeout", why)

    def _replayed(self) -> None:
        self._tell("gmplsd-event-streams:replayComplete", {})
        stop_time = self.terms.stop_time
        if stop_time is not None and stop_time <= self._publisher.clock.now():
            self._complete()

    def _complete(self) -> None:
        self.end()
        self._tell("gmplsd-event-streams:notificationComplete", {})
