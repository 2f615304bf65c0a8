"""Keeps the node's TE LSAs in step with its links."""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, repeat

from gmplsd.engine.routing import Routing
from gmplsd.model.timers import Alarm
from gmplsd.te.advert import discouraged
from gmplsd.te.datalink import LinkStatus
from gmplsd.te.link import LocalLink
from gmplsd.wire.ospf.lsa import MAX_OPAQUE_ID

_log = logging.getLogger(__name__)

_GATHER = 0.01  # bookings come in bursts; OSPF damps what is left
_OVERLOAD, _LONGEST_GATHER = 10, 10.0


class Advertiser:
    def __init__(self, routing: Routing, is_recovering: Callable[[], bool]) -> None:
        self._routing = routing
        self._links = routing.context.links
        self._is_recovering = is_recovering
        self._lsas: dict[LocalLink, tuple[int, int]] = {}  # the instance and the opaque ID
        self._opaque_ids = chain.from_iterable(repeat(range(1, MAX_OPAQUE_ID + 1)))
        self._changed: dict[LocalLink, None] = {}
        self._alarm = Alarm(routing.context.timers, self._update)

    def __len__(self) -> int:
        return len(self._lsas)

    def __contains__(self, link: LocalLink) -> bool:
        return link in self._lsas

    @property
    def is_idle(self) -> bool:
        return not self._changed

    def link_changed(self, link: LocalLink) -> None:
        self._changed[link] = None
        # Flooding costs every node, so an overloaded one floods less and signals on.
        lag = self._routing.context.timers.lag if self._lsas else 0
        self._alarm.within(min(_GATHER + _OVERLOAD * lag, _LONGEST_GATHER))

    def _update(self) -> None:
        changed, self._changed = self._changed, {}
        for link in changed:
            number = link.settings.instance
            is_wanted = link.is_advertised and self._routing.instance(number) is not None
            if link in self._lsas and not (is_wanted and self._lsas[link][0] == number):
                self._withdraw(link)
            if is_wanted:
                self._advertise(link, number)

    def _advertise(self, link: LocalLink, number: int) -> None:
        if link not in self._lsas:
            # An ID is not used again at once, so that a withdrawal is seen as a flush.
            taken = {opaque_id for _, opaque_id in self._lsas.values()}
            self._lsas[link] = number, next(n for n in self._opaque_ids if n not in taken)
        described = self._links.describe(link)
        if self._is_recovering() or link.status is LinkStatus.DRAINING:
            described = discouraged(described)
        ospf, (_, opaque_id) = self._routing.instances[number], self._lsas[link]
        try:
            ospf.advertise(opaque_id, described)
        except ValueError as error:
            _log.warning("link %r is advertised in part: %s", link.name, error)
            ospf.advertise(opaque_id, replace(described, carriers=(), srlgs=described.srlgs[:1000]))

    def _withdraw(self, link: LocalLink) -> None:
        number, opaque_id = self._lsas.pop(link)
        if ospf := self._routing.instance(number):
            ospf.withdraw(opaque_id)
