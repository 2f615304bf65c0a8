"""Installing, flooding and ageing LSAs (RFC 2328 sections 13.2, 13.3 and 14)."""

from collections.abc import Callable

from gmplsd.model.timers import Alarm
from gmplsd.ospf.api import InterfaceState, NeighborState
from gmplsd.ospf.context import Context
from gmplsd.ospf.database import Entry
from gmplsd.ospf.neighbor import Neighbor
from gmplsd.wire.ospf.lsa import MAX_AGE, LsaKey

_STANDARD_MIN_LS_ARRIVAL = 1.0
_MARGIN = 0.1


class Flooding:
    def __init__(
        self,
        context: Context,
        changed: Callable[[LsaKey, bytes | None], None],
        removed: Callable[[LsaKey], None],
    ) -> None:
        """`changed` gets an LSA's new body, or None; `removed`, an LSA whose flush is complete."""
        self._context = context
        self._timers = context.timers
        self._database = context.database
        self._changed = changed
        self._removed = removed
        self._neighbors: dict[Neighbor, None] = {}  # in Exchange or beyond
        self._ageing_alarm = Alarm(context.timers, self._age)
        self._removal_alarm = Alarm(context.timers, self._remove_flushed)

    @property
    def exchanging(self) -> bool:
        return any(each.state < NeighborState.FULL for each in self._neighbors)

    def neighbor_changed(self, neighbor: Neighbor) -> None:
        if neighbor.state >= NeighborState.EXCHANGE:
            self._neighbors[neighbor] = self._context.quota.adjacencies[neighbor] = None
        else:
            self._neighbors.pop(neighbor, None)
            self._context.quota.adjacencies.pop(neighbor, None)
        self.review_flushed()

    def install(self, entry: Entry, source: Neighbor | None = None) -> bool:
        """Make `entry` the database copy, and send it to all who may lack it.

        Returns whether it goes back out of the interface of `source`, and so acknowledges itself.
        """
        is_echoed = False
        self._context.quota.additions += len(self._neighbors)
        old = self._database.put(entry)
        retry = None if old is None else self._early_retry(old)
        for neighbor in self._neighbors:
            if old is not None and old.in_scope(neighbor.port.name):
                neighbor.outbox.forget(entry.key)
            if neighbor.requests.wanted and not self._settle(neighbor, entry):
                continue
            if neighbor is source or not neighbor.takes(entry):
                continue
            if not neighbor.port.is_broadcast:
                neighbor.outbox.send_reliably(entry, retry)
                continue
            neighbor.outbox.expect(entry, retry)
            if source is None or source.port is not neighbor.port:
                neighbor.multicast.send(entry)
            elif not source.is_elected and source.port.state is not InterfaceState.BACKUP:
                neighbor.multicast.send(entry)  # steps 3 and 4 leave it to the designated router
                is_echoed = True
        if entry.flushed:
            self.review_flushed()
        else:
            self._ageing_alarm.within(MAX_AGE - entry.lsa.header.age)
        before = None if old is None or old.flushed else old.lsa.body
        after = None if entry.flushed else entry.lsa.body
        if after != before:
            self._changed(entry.key, after)
        return is_echoed

    def flush(self, entry: Entry) -> None:
        """Section 14.1."""
        if not entry.flushed:
            self.install(Entry(entry.slot, entry.lsa.aged(MAX_AGE), self._timers.now))

    def review_flushed(self) -> None:
        """Something that keeps MaxAge LSAs in the database may have ended."""
        if self._database.flushed:
            self._removal_alarm.within(0)

    def stop(self) -> None:
        while self._neighbors:
            del self._context.quota.adjacencies[self._neighbors.popitem()[0]]
        self._ageing_alarm.cancel()
        self._removal_alarm.cancel()

    @staticmethod
    def _settle(neighbor: Neighbor, entry: Entry) -> bool:
        return entry.in_scope(neighbor.port.name) and neighbor.requests.settle(entry.lsa.header)

    def _early_retry(self, old: Entry) -> float | None:
        """A neighbour that has only just got `old` discards its successor (section 13 step 5a).

        It is ready again after MinLSArrival, which is much sooner than RxmtInterval.
        """
        arrival = max(self._context.settings.min_ls_arrival, _STANDARD_MIN_LS_ARRIVAL) + _MARGIN
        return arrival if self._timers.now - max(old.installed, old.sent) < arrival else None

    def _age(self) -> None:
        """Runs when the oldest LSA is due. While all are refreshed, that is twice an hour."""
        now = self._timers.now
        for entry in [each for each in self._database if each.expires <= now]:
            self.flush(entry)
        expiries = [each.expires for each in self._database if not each.flushed]
        if expiries:
            self._ageing_alarm.restart(max(min(expiries) - now, 1))

    def _remove_flushed(self) -> None:
        if self.exchanging:
            return
        for entry in list(self._database.flushed.values()):
            if not any(each.outbox.awaits(entry) for each in self._neighbors):
                self._database.remove(entry)
                self._removed(entry.key)
