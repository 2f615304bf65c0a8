"""Notifications as server-sent events (RFC 8040 section 6, RFC 8650)."""

import secrets

from gmplsd.management.encodings import NOTIFICATION, Encoding
from gmplsd.management.replies import Body
from gmplsd.management.server import ManagementServer
from gmplsd.management.session import Ending
from gmplsd.management.stream import NAME
from gmplsd.restconf.errors import HttpError, invalid, not_found
from gmplsd.restconf.messages import ROOT, Reply, Request
from gmplsd.restconf.query import Query
from gmplsd.restconf.session import RestconfSession
from gmplsd.store import xmltext
from gmplsd.store.api import DataError
from gmplsd.store.xmltext import Element, escape, quote

EVENTS = "text/event-stream"
LOCATIONS = {f"{ROOT}/streams/{NAME}/{each.value}": each for each in Encoding}

_TIMES = {"startTime": "start-time", "stopTime": "stop-time"}


class Streams:
    def __init__(self, server: ManagementServer) -> None:
        self._server = server
        self._receivers: dict[str, RestconfSession] = {}  # by the last segment of their URIs

    def get_stream(self, session: RestconfSession, request: Request) -> Reply:
        """It is RFC 5277's subscription, so the same access rules apply."""
        if request.path not in LOCATIONS:
            raise not_found(f"the event streams are {' and '.join(LOCATIONS)}")
        query = Query(request, "filter", *_TIMES.values())
        request.require_acceptance(EVENTS)
        session.prefer(LOCATIONS[request.path])
        inside = "".join(
            f"<{name}>{escape(time)}</{name}>"
            for name, parameter in _TIMES.items()
            if (time := query.get(parameter)) is not None
        )
        if (xpath := query.get("filter")) is not None:
            inside += f'<filter type="xpath" select={quote(xpath)}/>'
        operation = f'<create-subscription xmlns="{NOTIFICATION}">{inside}</create-subscription>'
        try:
            self._server.operations.execute(session, xmltext.parse(operation.encode()))
        except DataError as error:
            if error.info.get("bad-element") not in _TIMES:
                raise
            raise _in_restconf_terms(error) from None
        return self._events(session, request)

    def establish(self, session: RestconfSession, request: Request, operation: Element) -> Body:
        """The session lives on, as the subscription's receiver."""
        token = secrets.token_urlsafe(16)  # RFC 8650 section 9: it must be hard to guess
        session.uri = f"{request.origin}{ROOT}/subscriptions/{token}"
        output = self._server.operations.execute(session, operation)
        session.outlives_request = True
        self._receivers[token] = session

        def expire() -> None:
            if not session.is_listening:
                session.close("no one came for its notifications", Ending.TIMEOUT)

        timer = self._server.resources.clock.after(self._server.limits.hello_time, expire)
        session.on_close = lambda: (timer.cancel(), self._receivers.pop(token))
        return output

    def get_subscription(self, session: RestconfSession, request: Request, token: str) -> Reply:
        Query(request)
        receiver = self._receivers.get(token)
        if receiver is None or not session.speaks_for(receiver):
            raise not_found("you have no subscription with this URI")
        request.require_acceptance(EVENTS)
        if receiver.is_listening:  # RFC 8650 section 3.4
            raise HttpError(409, "in-use", "another request is receiving this subscription")
        return self._events(receiver, request)

    def _events(self, receiver: RestconfSession, request: Request) -> Reply:
        if request.method == "HEAD":
            return Reply(200, {"Content-Type": EVENTS})
        receiver.listen(lambda: self._server.operations.subscriptions.start_all(receiver))
        return Reply(200, {"Content-Type": EVENTS}, events=receiver)


def _in_restconf_terms(error: DataError) -> DataError:
    message = error.message.replace("<create-subscription>", "stop-time")
    for name, parameter in _TIMES.items():
        message = message.replace(f"<{name}>", parameter).replace(name, parameter)
    return invalid(message)
