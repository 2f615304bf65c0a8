"""What a request asks of a dynamic subscription: its filter, its stop-time and its trigger."""

from dataclasses import replace

from lxml import etree

from gmplsd.management.limits import Limits
from gmplsd.management.parameters import Parameters, bad_element, option_in
from gmplsd.management.replies import ProtocolError
from gmplsd.management.subscriptions.base import PUSH, SN, YP, Terms
from gmplsd.management.subscriptions.push import OnChange, Periodic, Push
from gmplsd.store.api import DataError
from gmplsd.store.read.subtree import EVERYTHING
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.instance_identifiers import with_module_names
from gmplsd.store.xmltext import Element

_OF_STREAM = ("stream-subtree-filter", "stream-xpath-filter")
_OF_DATASTORE = ("datastore-subtree-filter", "datastore-xpath-filter")
_TRIGGERS = ("periodic", "on-change")
_OF_PUSH = ("datastore", *_OF_DATASTORE, *_TRIGGERS)
_CHANGES = ("create", "delete", "insert", "move", "replace")

MODIFIABLE = (*_OF_STREAM, "stop-time", *(f"{{{PUSH}}}{name}" for name in _OF_PUSH))


def read_terms(schema: Schema, given: Parameters, old: Terms | None, *, to_data: bool) -> Terms:
    """What `given` leaves out stays as in `old`."""
    for name in _OF_STREAM if to_data else _OF_PUSH:
        if name in given:
            raise bad_element(name, f"is not for a {'datastore' if to_data else 'stream'}")
    terms = old or Terms(EVERYTHING, None)
    subtree, xpath = _OF_DATASTORE if to_data else _OF_STREAM
    if subtree in given or xpath in given:
        top = schema.root if to_data else schema.notifications
        try:
            filter_ = given.either_filter(schema, top, subtree, xpath)
        except DataError as error:
            raise refusal("invalid-value", SN, "filter-unsupported", error.message) from None
        if (element := given.get(xpath)) is not None:
            text = with_module_names(given.required_text(xpath), element.nsmap, schema.namespaces)
        else:
            text = "".join(etree.tostring(e, encoding="unicode") for e in given.require(subtree))
        member = (f"{YP}:" if to_data else "") + (xpath if xpath in given else subtree)
        shown = {member: text, "stop-time": terms.shown.get("stop-time")}
        terms = Terms(filter_, terms.stop_time, shown)
    if "stop-time" in given:
        shown = terms.shown | {"stop-time": given.text("stop-time")}
        terms = replace(terms, stop_time=given.time("stop-time"), shown=shown)
    return terms


def set_trigger(subscription: Push, given: Parameters, limits: Limits) -> None:
    given.at_most_one(*_TRIGGERS)
    if isinstance(subscription, Periodic) and "periodic" in given:
        _set_period(subscription, given.require("periodic"), limits.min_period)
    elif isinstance(subscription, OnChange) and "on-change" in given:
        _set_on_change(subscription, given.require("on-change"))
    elif any(name in given for name in _TRIGGERS):
        message = "a subscription cannot change between periodic and on-change"
        raise ProtocolError("invalid-value", message)


def refusal(tag: str, module: str, identity: str, message: str) -> DataError:
    """RFC 8640 section 7."""
    return DataError(tag, message, app_tag=f"{module}:{identity}")


def _set_period(subscription: Periodic, trigger: Element, least: int) -> None:
    given = Parameters(trigger, "period", "anchor-time")
    period = given.integer("period")
    if period < least:
        message = f"the shortest period is {least} centiseconds"
        raise refusal("invalid-value", YP, "period-unsupported", message)
    subscription.anchor, subscription.period = given.time("anchor-time"), period


def _set_on_change(subscription: OnChange, trigger: Element) -> None:
    if subscription.is_live:  # of its terms, only the dampening can be modified
        given = Parameters(trigger, "dampening-period")
    else:
        once = ("dampening-period", "sync-on-start")
        given = Parameters(trigger, *once, repeatable=("excluded-change",))
        subscription.sync_on_start = given.flag("sync-on-start") is not False
        excluded = {option_in(each, *_CHANGES) for each in given.all("excluded-change")}
        subscription.excluded = sorted(excluded)
    subscription.dampening = given.integer("dampening-period", 0)
