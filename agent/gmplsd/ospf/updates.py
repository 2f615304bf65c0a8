"""Receiving Link State Updates (RFC 2328 section 13)."""

from collections import OrderedDict
from collections.abc import Callable
from typing import NamedTuple

from gmplsd.model.drops import DropError
from gmplsd.model.timers import Alarm
from gmplsd.ospf.api import NeighborState
from gmplsd.ospf.context import Context
from gmplsd.ospf.database import KNOWN_TYPES, Entry, Slot, age_of, compare, slot_of
from gmplsd.ospf.flooding import Flooding
from gmplsd.ospf.neighbor import Neighbor
from gmplsd.ospf.origination import Origination
from gmplsd.ospf.quota import cost
from gmplsd.ospf.states import Event
from gmplsd.wire.ospf.lsa import MAX_AGE, MAX_SEQUENCE, Lsa, LsaKey
from gmplsd.wire.ospf.packet import LinkStateUpdate

_REORDERING = 10.0  # seconds by which one packet may overtake another
_MOST_FLUSHES = 2**14
_LONGEST_HELD = 1500  # bytes; a longer instance is left to its sender to retransmit


class _Early(NamedTuple):
    lsa: Lsa
    source: Neighbor
    due: float
    also_from: list[Neighbor]


class Updates:
    """An instance that comes within MinLSArrival of the last is not lost but held until then.

    To the sender this is the same as step 5a and a retransmission that is perfectly timed.
    """

    def __init__(
        self,
        context: Context,
        flooding: Flooding,
        origination: Origination,
        is_ours: Callable[[LsaKey], bool],
    ) -> None:
        self._context = context
        self._timers = context.timers
        self._database = context.database
        self._flooding = flooding
        self._origination = origination
        self._is_ours = is_ours
        self._early: dict[Slot, _Early] = {}
        self._flushed: OrderedDict[Slot, float] = OrderedDict()  # until when each is remembered
        self._alarm = Alarm(context.timers, self._release)

    @property
    def idle(self) -> bool:
        return not self._early

    def receive(self, neighbor: Neighbor, update: LinkStateUpdate) -> None:
        for lsa in update.lsas:
            if not lsa.checksum_ok:  # step 1
                self._context.host.dropped("bad-lsa-checksum")
            elif lsa.header.key.type not in KNOWN_TYPES:  # step 2
                self._context.host.dropped("unknown-lsa-type")
            else:
                self._receive_lsa(neighbor, lsa)

    def forget_interface(self, name: str) -> None:
        self._early = {
            slot: early for slot, early in self._early.items() if early.source.port.name != name
        }

    def stop(self) -> None:
        self._early.clear()
        self._alarm.cancel()

    def _receive_lsa(self, neighbor: Neighbor, lsa: Lsa) -> None:
        header, now = lsa.header, self._timers.now
        slot = slot_of(header.key, neighbor.port.name)
        ours = self._database.get(slot)
        if header.age >= MAX_AGE:
            self._note_flush(slot)
        if ours is None:
            if age_of(header) == MAX_AGE and not self._flooding.exchanging:  # step 4
                self._early.pop(slot, None)
                neighbor.outbox.acknowledge(header)
            else:
                self._accept(neighbor, slot, lsa)
        elif (order := ours.compare(header, now)) > 0:  # step 5
            due = ours.installed + self._context.settings.min_ls_arrival
            if not ours.flooded or now >= due:
                self._accept(neighbor, slot, lsa)
            elif header.length <= _LONGEST_HELD:
                self._hold(slot, _Early(lsa, neighbor, due, []))
        elif header.key in neighbor.requests.wanted:  # step 6
            neighbor.handle(Event.BAD_LS_REQ)
            raise DropError("bad-request", "the LSA is older than the one described")
        elif order == 0:  # step 7
            neighbor.receive_duplicate(header)
        else:
            self._correct(neighbor, ours)

    def _note_flush(self, slot: Slot) -> None:
        now = self._timers.now
        self._flushed[slot] = now + _REORDERING
        self._flushed.move_to_end(slot)
        while next(iter(self._flushed.values())) < now or len(self._flushed) > _MOST_FLUSHES:
            self._flushed.popitem(last=False)

    def _accept(self, neighbor: Neighbor, slot: Slot, lsa: Lsa) -> None:
        """Steps 5b to 5f."""
        header, key = lsa.header, lsa.header.key
        sender = source = neighbor if neighbor.state >= NeighborState.EXCHANGE else None
        if not self._has_room(slot, lsa):
            # Unacknowledged, it comes again. But an adjacency must not stay in Loading for it.
            neighbor.requests.settle(header)
            return
        if self._is_ours(key):  # section 13.4
            wanted = self._origination.handed_back(lsa.header)
            if not wanted and age_of(lsa.header) != MAX_AGE:
                lsa, source = lsa.aged(MAX_AGE), None
        if self._flushed.get(slot, 0) > self._timers.now and age_of(lsa.header) != MAX_AGE:
            # Its own flush may have overtaken it. Sent back, it reaches its originator, who knows.
            source = None
        flooded = key not in neighbor.requests.wanted
        entry = Entry(slot, lsa, self._timers.now, flooded=flooded)
        if not self._flooding.install(entry, source) and sender:
            sender.acknowledge(header)
        early = self._early.get(slot)
        if early and compare(early.lsa.header, lsa.header) <= 0:
            self._answer(self._early.pop(slot), lsa, neighbor)

    def _has_room(self, slot: Slot, lsa: Lsa) -> bool:
        old = self._database.get(slot)
        if old and self._origination.originates(old.key):
            return True  # we supersede it at once
        return self._context.quota.admits(cost(lsa) - (old.cost if old else 0))

    @staticmethod
    def _answer(early: _Early, installed: Lsa, answered: Neighbor) -> None:
        """Whoever sent what is now installed must not get it back.

        It would take that for our acknowledgment and send none, and we would wait to retransmit.
        """
        header = early.lsa.header
        for sender in (early.source, *early.also_from):
            if sender is answered or sender.state < NeighborState.EXCHANGE:
                continue
            if compare(header, installed.header) == 0:
                sender.receive_duplicate(header)
            else:
                sender.outbox.acknowledge(header)

    def _correct(self, neighbor: Neighbor, ours: Entry) -> None:
        """Step 8: the neighbour is behind."""
        wrapping = ours.flushed and ours.lsa.header.sequence == MAX_SEQUENCE
        just_sent = self._timers.now - ours.sent < self._context.settings.min_ls_arrival
        if not (wrapping or just_sent) and neighbor.takes(ours):
            neighbor.outbox.send(ours)

    def _hold(self, slot: Slot, early: _Early) -> None:
        held = self._early.get(slot)
        if held is None or compare(early.lsa.header, held.lsa.header) > 0:
            self._early[slot] = early
            self._alarm.within(early.due - self._timers.now)
        elif compare(early.lsa.header, held.lsa.header) == 0:
            if early.source not in (held.source, *held.also_from):
                held.also_from.append(early.source)

    def _release(self) -> None:
        now = self._timers.now
        for slot in [slot for slot, early in self._early.items() if early.due <= now]:
            lsa, source, _, _ = self._early[slot]
            ours = self._database.get(slot)
            if ours is None or ours.compare(lsa.header, now) > 0:
                self._accept(source, slot, lsa)
            self._early.pop(slot, None)
        if self._early:
            earliest = min(early.due for early in self._early.values())
            # The floor bounds how often the held instances are looked through.
            self._alarm.restart(max(earliest - now, self._context.settings.min_ls_arrival / 20))
