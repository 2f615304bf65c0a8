"""Keeps the node's TE LSAs in step with its links."""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, repeat

from gmplsd.engine.routing import Routing
from gmplsd.model.settings import NO_VPN
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address, TeLink
from gmplsd.model.timers import Alarm
from gmplsd.te.advert import discouraged
from gmplsd.te.datalink import LinkStatus
from gmplsd.te.link import LocalLink
from gmplsd.te.segments import onto_segment
from gmplsd.wire.ospf.te import NODE_LSA_IDS

_log = logging.getLogger(__name__)

_GATHER = 0.01  # bookings come in bursts; OSPF damps what is left
_OVERLOAD, _LONGEST_GATHER = 10, 10.0

# What an LSA describes: an instance, and in it a link or our address on a broadcast segment.
_Subject = tuple[int, LocalLink | Address]


class Advertiser:
    """The links to the neighbours on one segment are one multi-access link (RFC 3630)."""

    def __init__(self, routing: Routing, is_recovering: Callable[[], bool]) -> None:
        self._routing = routing
        self._links = routing.context.links
        self._is_recovering = is_recovering
        self._subjects: dict[LocalLink, _Subject] = {}
        self._parts: dict[_Subject, dict[LocalLink, None]] = {}
        self._lsas: dict[_Subject, int] = {}  # the opaque IDs
        self._opaque_ids = chain.from_iterable(repeat(range(1, min(NODE_LSA_IDS.values()))))
        self._changed: dict[LocalLink, None] = {}
        self._alarm = Alarm(routing.context.timers, self._update)
        routing.segment_observers.append(self._segments_changed)
        routing.ted.observers.append(self._far_end_changed)

    def __len__(self) -> int:
        return len(self._lsas)

    def __contains__(self, link: LocalLink) -> bool:
        return link in self._subjects

    @property
    def is_idle(self) -> bool:
        return not self._changed

    def link_changed(self, link: LocalLink) -> None:
        self._changed[link] = None
        # Flooding costs every node, so an overloaded one floods less and signals on.
        lag = self._routing.context.timers.lag if self._lsas else 0
        self._alarm.within(min(_GATHER + _OVERLOAD * lag, _LONGEST_GATHER))

    def _segments_changed(self) -> None:
        for link in self._subjects:
            if link.settings.ends.near.id is None:
                self.link_changed(link)

    def _far_end_changed(self, far: TeLink, reshaped: bool) -> None:
        if reshaped and far.remote_node == self._links.router_id and _is_above_lsc(far):
            link = self._links.named(far.near, NO_VPN)
            if link and any(each.data.spectrum(True) for each in link.members):
                self.link_changed(link)

    def _update(self) -> None:
        changed, self._changed = self._changed, {}
        stale: dict[_Subject, None] = {}
        for link in changed:
            if before := self._subjects.pop(link, None):
                del self._parts[before][link]
                stale[before] = None
            if subject := self._subject(link):
                self._subjects[link] = subject
                self._parts.setdefault(subject, {})[link] = stale[subject] = None
        for subject in stale:
            if self._parts[subject]:
                self._advertise(subject)
            else:
                self._withdraw(subject)

    def _subject(self, link: LocalLink) -> _Subject | None:
        number = link.settings.instance
        if not link.is_advertised or self._routing.instance(number) is None:
            return None
        is_on_segment = self._routing.designated_router(link) is not None
        return number, link.settings.ends.near.address if is_on_segment else link

    def _describe(self, subject: _Subject) -> TeLink:
        """Links that share an address agree in all but their far ends, so the best speaks."""
        link = min(self._parts[subject], key=lambda each: (each.status.value, each.name))
        described = self._links.describe(link)
        if designated := self._routing.designated_router(link):
            described = onto_segment(described, designated)
        if described.spectrum and not described.spectrum.is_flexi:
            # To a node that does not know it, WSON-LSC would be the layer that the far end ends.
            far = self._routing.ted.advertised(subject[0], described.far)
            if far and _is_above_lsc(far.link):
                described = replace(described, is_terminated=True)
        if self._is_recovering() or link.status is LinkStatus.DRAINING:
            described = discouraged(described)
        return described

    def _advertise(self, subject: _Subject) -> None:
        if subject not in self._lsas:
            # An ID is not used again at once, so that a withdrawal is seen as a flush.
            taken = set(self._lsas.values())
            self._lsas[subject] = next(n for n in self._opaque_ids if n not in taken)
        ospf, opaque_id = self._routing.instances[subject[0]], self._lsas[subject]
        described = self._describe(subject)
        try:
            ospf.advertise(opaque_id, described)
        except ValueError as error:
            name = next(iter(self._parts[subject])).name
            _log.warning("link %r is advertised in part: %s", name, error)
            ospf.advertise(opaque_id, replace(described, carriers=(), srlgs=described.srlgs[:1000]))

    def _withdraw(self, subject: _Subject) -> None:
        del self._parts[subject]
        opaque_id = self._lsas.pop(subject)
        if ospf := self._routing.instance(subject[0]):
            ospf.withdraw(opaque_id)


def _is_above_lsc(link: TeLink) -> bool:
    return all(each.switching < Switching.LSC for each in link.iscds)
