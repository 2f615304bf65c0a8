"""The operations that make, change and end subscriptions (RFC 5277, 8639, 8640 and 8641)."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from lxml import etree

from gmplsd.management.clock import stamp
from gmplsd.management.encodings import Encoding
from gmplsd.management.parameters import ALL_DATASTORES, Parameters, bad_element, identity_in
from gmplsd.management.replies import OK, ProtocolError
from gmplsd.management.session import Session
from gmplsd.management.stream import NAME
from gmplsd.management.subscriptions.base import (
    RSN,
    SN,
    SUBSCRIBED,
    YP,
    Publisher,
    Subscription,
    Terms,
)
from gmplsd.management.subscriptions.events import ClassicSubscription, StreamSubscription
from gmplsd.management.subscriptions.push import OnChange, Periodic, Push
from gmplsd.management.subscriptions.terms import MODIFIABLE, read_terms, refusal, set_trigger
from gmplsd.store.api import DataError, StateProvider
from gmplsd.store.read.subtree import EVERYTHING
from gmplsd.store.xmltext import Element, escape

_FIRST_ID = 2**31  # RFC 8639 section 6 leaves the lower half to configured subscriptions


class Subscriptions:
    """A subscription starts after the reply, so that no notification can overtake it."""

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self._all = publisher.subscriptions
        self._schema = publisher.store.schema
        self._ids = itertools.count(_FIRST_ID)

    @property
    def state(self) -> dict[str, StateProvider]:
        return {
            f"/{SN}:subscriptions": lambda: {"subscription": [s.report() for s in self._dynamic()]}
        }

    def create(self, session: Session, operation: Element) -> str:
        """RFC 5277 section 2.1.1."""
        given = Parameters(operation, "stream", "filter", "startTime", "stopTime")
        given.option("stream", NAME)
        start, stop = given.time("startTime"), given.time("stopTime")
        if stop is not None:
            given.require("startTime")
        self._check_times(start, stop, "startTime", "stopTime")
        terms = Terms(given.filter(self._schema, self._schema.notifications), stop)
        terms = self._sized(terms, operation, None)
        subscription = ClassicSubscription(self._publisher, next(self._ids), session, terms)
        subscription.replay_from = start
        self._admit(subscription)
        return OK

    def establish(self, session: Session, operation: Element) -> str:
        given = Parameters(operation, "stream", "replay-start-time", "encoding", *MODIFIABLE)
        encoding = _encoding(session, given)
        start = given.time("replay-start-time")
        self._check_times(start, given.time("stop-time"), "replay-start-time", "stop-time")
        make = self._to_data if "datastore" in given else self._to_stream
        subscription = make(session, given)
        subscription.terms = self._sized(subscription.terms, operation, None)
        subscription.encoding = encoding
        self._admit(subscription)
        output = f'<id xmlns="{SUBSCRIBED}">{subscription.id}</id>'
        if start is not None and start < (earliest := self._publisher.stream.complete_since):
            name = "replay-start-time-revision"
            output += f'<{name} xmlns="{SUBSCRIBED}">{stamp(earliest)}</{name}>'
        if session.uri is not None:
            output += f'<uri xmlns="{self._schema.namespaces[RSN]}">{escape(session.uri)}</uri>'
        return output

    def modify(self, session: Session, operation: Element) -> str:
        """What the request leaves out stays as it is (RFC 8641 section 4.4.2)."""
        given = Parameters(operation, "id", *MODIFIABLE)
        subscription = self._find(given, session)
        self._check_times(None, given.time("stop-time"), "", "stop-time")
        to_data = isinstance(subscription, Push)
        terms = read_terms(self._schema, given, subscription.terms, to_data=to_data)
        if terms.filter is not subscription.terms.filter:
            terms = self._sized(terms, operation, subscription)
        if isinstance(subscription, Push):
            if "datastore" in given:
                given.datastore_identity(subscription.datastore)
            set_trigger(subscription, given, self._publisher.limits)
        subscription.terms = terms
        subscription.announce_terms()
        session.after_reply(subscription.activate)
        return OK

    def delete(self, session: Session, operation: Element) -> str:
        self._find(Parameters(operation, "id"), session).end()
        return OK

    def kill(self, session: Session, operation: Element) -> str:
        subscription = self._find(Parameters(operation, "id"), None)
        subscription.terminate(f"{SN}:no-such-subscription", f"killed by {session}")
        return OK

    def resync(self, session: Session, operation: Element) -> str:
        subscription = self._all.get(Parameters(operation, "id").integer("id"))
        if subscription is None or not session.speaks_for(subscription.session):
            message = "this session has no subscription with that id"
            raise refusal("invalid-value", YP, "no-such-subscription-resync", message)
        if not isinstance(subscription, OnChange):
            message = "only an on-change subscription can be resynchronised"
            raise refusal("operation-not-supported", YP, "on-change-sync-unsupported", message)
        session.after_reply(subscription.resync)
        return OK

    def start_all(self, session: Session) -> None:
        """`session` has begun to listen."""
        for subscription in self._of(session):
            subscription.activate()

    def session_closed(self, session: Session) -> None:
        for subscription in self._of(session):
            subscription.end()

    def _to_stream(self, session: Session, given: Parameters) -> Subscription:
        given.require("stream")
        given.option("stream", NAME)
        terms = read_terms(self._schema, given, None, to_data=False)
        subscription = StreamSubscription(self._publisher, next(self._ids), session, terms)
        subscription.replay_from = given.time("replay-start-time")
        return subscription

    def _to_data(self, session: Session, given: Parameters) -> Subscription:
        given.at_most_one("datastore", "stream", "replay-start-time")
        try:
            datastore = given.datastore_identity(*ALL_DATASTORES)
        except DataError as error:
            reason = "datastore-not-subscribable"
            raise refusal("invalid-value", YP, reason, error.message) from None
        if "on-change" not in given:
            given.require("periodic")
        terms = read_terms(self._schema, given, None, to_data=True)
        kind = OnChange if "on-change" in given else Periodic
        subscription = kind(self._publisher, next(self._ids), session, terms)
        subscription.datastore = datastore
        set_trigger(subscription, given, self._publisher.limits)
        if isinstance(subscription, OnChange):
            subscription.prepare()
        return subscription

    def _check_times(self, start: float | None, stop: float | None, *names: str) -> None:
        now = self._publisher.clock.now()
        if start is not None and start > now:
            raise bad_element(names[0], f"lies in the future: it is {stamp(now)} here")
        if stop is not None and stop < (now if start is None else start):
            raise bad_element(names[1], f"lies before {'now' if start is None else names[0]}")

    def _sized(self, terms: Terms, request: Element, old: Subscription | None) -> Terms:
        """`terms`, if the agent has room to keep their filter in place of that of `old`."""
        size = 0 if terms.filter is EVERYTHING else len(etree.tostring(request))
        most = self._publisher.limits.filters
        if size + sum(each.terms.size for each in self._all.values() if each is not old) > most:
            message = f"the filters of this agent's subscriptions may have {most} bytes in all"
            raise refusal("resource-denied", SN, "insufficient-resources", message)
        return replace(terms, size=size)

    def _admit(self, new: Subscription) -> None:
        own, limits = self._of(new.session), self._publisher.limits
        classic = [isinstance(each, ClassicSubscription) for each in (new, *own)]
        if own and all(classic):
            raise ProtocolError("operation-failed", "this session has a subscription already")
        if own and any(classic):  # RFC 8640 section 3
            message = "create-subscription and establish-subscription cannot share a session"
            raise DataError("operation-not-supported", message)
        for count, most, holder in (
            (len(own), limits.subscriptions_per_session, "a session"),
            (len(self._all), limits.subscriptions, "this agent"),
        ):
            if count >= most:
                message = f"{holder} may have at most {most} subscriptions"
                raise refusal("resource-denied", SN, "insufficient-resources", message)
        self._all[new.id] = new
        new.session.after_reply(new.activate)

    def _find(self, given: Parameters, owner: Session | None) -> Subscription:
        wanted = given.integer("id")
        for subscription in self._dynamic():
            if subscription.id == wanted and (not owner or owner.speaks_for(subscription.session)):
                return subscription
        message = f"{'this session has' if owner else 'there is'} no subscription {wanted}"
        raise refusal("invalid-value", SN, "no-such-subscription", message)

    def _of(self, session: Session) -> list[Subscription]:
        return [each for each in self._all.values() if each.session is session]

    def _dynamic(self) -> Iterator[Subscription]:
        return (each for each in self._all.values() if not isinstance(each, ClassicSubscription))


def _encoding(session: Session, given: Parameters) -> Encoding:
    if (element := given.get("encoding")) is None:
        return session.encodings[0]
    offered = {each.identity: each for each in session.encodings}
    try:
        return offered[identity_in(element, SUBSCRIBED, *offered)]
    except DataError as error:
        raise refusal("invalid-value", SN, "encoding-unsupported", error.message) from None
