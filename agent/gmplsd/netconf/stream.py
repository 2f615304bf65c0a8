"""The NETCONF event stream and its subscribers (RFC 5277)."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime

from gmplsd.netconf.messages import OK, ProtocolError
from gmplsd.netconf.parameters import Parameters
from gmplsd.netconf.session import Session
from gmplsd.store.api import Data, StateProvider
from gmplsd.store.convert import branch_from
from gmplsd.store.read import read
from gmplsd.store.schema import Schema
from gmplsd.store.subtree import EVERYTHING, Selection, compile_filter
from gmplsd.store.xmltext import Element

log = logging.getLogger(__name__)

NOTIFICATION = "urn:ietf:params:xml:ns:netconf:notification:1.0"
_NAME = "NETCONF"


class Stream:
    def __init__(self, schema: Schema, clock: Callable[[], float]) -> None:
        self._schema = schema
        self._clock = clock
        self._subscribers: dict[Session, Selection] = {}

    @property
    def state(self) -> dict[str, StateProvider]:
        stream = {"name": _NAME, "description": "Every notification", "replaySupport": False}
        return {"/gmplsd-event-streams:netconf": lambda: {"streams": {"stream": [stream]}}}

    def create_subscription(self, session: Session, operation: Element) -> str:
        """Sections 2.1.1 and 6.5. It does not wait, so no event can overtake the reply."""
        given = Parameters(operation, "stream", "filter", "startTime", "stopTime")
        if session in self._subscribers:
            raise ProtocolError("operation-failed", "this session has a subscription already")
        given.option("stream", _NAME)
        if given.get("stopTime") is not None:
            given.require("startTime")
        if given.get("startTime") is not None:
            raise ProtocolError("operation-failed", f"the {_NAME} stream has no replay")
        selection = EVERYTHING
        if (subtree := given.filter()) is not None:
            selection = compile_filter(self._schema.checker, self._schema.notifications, subtree)
        self._subscribers[session] = selection
        return OK

    def unsubscribe(self, session: Session) -> None:
        self._subscribers.pop(session, None)

    def notify(self, name: str, data: Data) -> None:
        """A filter decides whether an event is sent; what is sent is the whole event."""
        if not self._subscribers:
            return
        top = self._schema.notifications
        try:
            event = branch_from(top, {name: data})
        except (ValueError, TypeError) as error:
            # The caller is a protocol engine, which must not fail for the sake of a report.
            log.error("the notification %s does not fit its module: %s", name, error)
            return
        time = datetime.fromtimestamp(self._clock(), UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        message = (
            f'<notification xmlns="{NOTIFICATION}"><eventTime>{time}</eventTime>'
            f"{read(top, event)}</notification>"
        )
        for session, selection in list(self._subscribers.items()):
            if selection is EVERYTHING or read(top, event, selection):
                session.send(message)
