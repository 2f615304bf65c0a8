"""The life of a subscription (RFC 8639 section 2.4.1), whatever it delivers."""

import logging
from dataclasses import dataclass, field
from typing import Any

from gmplsd.management.clock import NEVER, Clock, Timer
from gmplsd.management.encodings import Encoding
from gmplsd.management.limits import Limits
from gmplsd.management.retrieval import Retrieval
from gmplsd.management.session import Session
from gmplsd.management.stream import Stream
from gmplsd.store.api import Data
from gmplsd.store.read.filters import Filter
from gmplsd.store.store import Store

log = logging.getLogger(__name__)

SN = "ietf-subscribed-notifications"
YP = "ietf-yang-push"
RSN = "ietf-restconf-subscribed-notifications"
SUBSCRIBED = f"urn:ietf:params:xml:ns:yang:{SN}"
PUSH = f"urn:ietf:params:xml:ns:yang:{YP}"

_RETRY = 1.0  # seconds, until a subscriber that was reading is tried again


@dataclass(frozen=True)
class Publisher:
    """What the subscriptions of one server share."""

    store: Store
    stream: Stream
    retrieval: Retrieval
    clock: Clock
    limits: Limits
    subscriptions: dict[int, "Subscription"] = field(default_factory=dict)


@dataclass(frozen=True)
class Terms:
    filter: Filter
    stop_time: float | None
    shown: dict[str, Any] = field(default_factory=dict)  # the filter, as `subscriptions` lists it
    size: int = 0  # the bytes of the request that gave the filter


class Subscription:
    watched = 0  # the data nodes of which it keeps a copy

    def __init__(self, publisher: Publisher, id_: int, session: Session, terms: Terms) -> None:
        self.id = id_
        self.session = session
        self.terms = terms
        self.encoding: Encoding = session.encodings[0]
        self.is_suspended = not session.is_listening
        self._publisher = publisher
        self._stop_timer: Timer = NEVER
        self._sent = self._excluded = 0

    @property
    def is_live(self) -> bool:
        return self.id in self._publisher.subscriptions

    def activate(self) -> None:
        """The request that made or modified it has had its reply."""
        if self.session.is_listening and self.is_live:
            self.is_suspended = False  # section 2.4.3
            self.start()

    def start(self) -> None:
        self._stop_timer.cancel()
        if self.terms.stop_time is not None:
            clock = self._publisher.clock
            self._stop_timer = clock.after(self.terms.stop_time - clock.now(), self._complete)

    def end(self) -> None:
        self._stop_timer.cancel()
        self._publisher.subscriptions.pop(self.id, None)
        self._publisher.stream.receivers.pop(self, None)
        self._publisher.stream.watchers.pop(self, None)
        self.session.unsubscribed()

    def terminate(self, reason: str, why: str) -> None:
        """End it against the subscriber's will. `reason` is an identity, `why` is for the log."""
        log.warning("subscription %d of %s ends: %s", self.id, self.session, why)
        self.end()
        self._tell(f"{SN}:subscription-terminated", {"id": self.id, "reason": reason})

    def announce_terms(self) -> None:
        """RFC 8650 section 3.4: the reply to a modification is on another connection."""
        if self.session.uri is not None and self.session.is_listening:
            terms = {name: value for name, value in self.report().items() if name != "receivers"}
            self._tell(f"{SN}:subscription-modified", terms)

    def report(self) -> dict[str, Any]:
        """Its entry in `subscriptions` (section 2.8)."""
        receiver = {
            "name": f"session-{self.session.id}" if self.session.id else self.session.username,
            "sent-event-records": self._sent,
            "excluded-event-records": self._excluded,
            "state": "suspended" if self.is_suspended else "active",
        }
        shown = {"id": self.id, "encoding": f"{SN}:{self.encoding.identity}", **self.terms.shown}
        return shown | {f"{RSN}:uri": self.session.uri, "receivers": {"receiver": [receiver]}}

    def dropped(self) -> None:
        """A notification has been taken from the session's queue, to make room for others."""
        self._sent -= 1
        self.session.counters["out-notifications"] -= 1
        if self.is_live and not self.is_suspended:
            self._overflow()

    def _deliver(self, message: bytes) -> bool:
        """False if the subscriber is too far behind, in which case it has been told."""
        if not self.is_suspended:
            backlog = self.session.backlog
            is_too_much = backlog and backlog + len(message) > self._publisher.limits.backlog
            has_room = not is_too_much and self.session.has_room(len(message))
            if not has_room and self.is_live and not self.is_suspended:
                self._overflow()
        if self.is_suspended or not self.is_live:
            return False
        self._sent += 1
        self.session.notify(message, self)
        return True

    def _overflow(self) -> None:
        log.warning("subscription %d is suspended: too much waits for %s", self.id, self.session)
        self._suspend(f"{SN}:unsupportable-volume")
        if self.session.is_stalled:
            self.session.when_drained(self._resume)
        else:
            self._publisher.clock.after(_RETRY, self._resume)

    def _suspend(self, reason: str) -> None:
        self.is_suspended = True
        self._tell(f"{SN}:subscription-suspended", {"id": self.id, "reason": reason})

    def _resume(self) -> None:
        if self.is_live and self.is_suspended:
            self.is_suspended = False
            self._tell(f"{SN}:subscription-resumed", {"id": self.id})

    def _complete(self) -> None:
        """Section 2.7.3: a dynamic subscription that reaches its stop-time ends with no word."""
        self.end()

    def _tell(self, name: str, data: Data) -> None:
        """Section 2.7: no filter, access rule or limit holds these back."""
        self.session.notify(self._message(name, data))

    def _message(self, name: str, data: Data) -> bytes:
        return self._publisher.stream.message(name, data, self.encoding)
