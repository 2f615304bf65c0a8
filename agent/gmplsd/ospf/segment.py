"""The interface state machine (RFC 2328 section 9.3). An interface that is down does not exist."""

from collections.abc import Callable

from gmplsd.model.timers import Alarm
from gmplsd.ospf.api import InterfaceState, NeighborState
from gmplsd.ospf.election import Candidate, elect
from gmplsd.ospf.neighbor import Neighbor
from gmplsd.ospf.port import Port
from gmplsd.wire.ospf.packet import NO_ROUTER


class Segment:
    """It sets the port's state and its elected routers, and then calls `changed`."""

    def __init__(self, port: Port, neighbors: list[Neighbor], changed: Callable[[], None]) -> None:
        self._port = port
        self._neighbors = neighbors
        self._changed = changed
        self._wait_timer = Alarm(port.context.timers, self._elect)
        self._review_alarm = Alarm(port.context.timers, self._review)

    def begin_broadcast(self, wait: float) -> None:
        """InterfaceUp. Adjacencies last until the review, which may find them still wanted."""
        port = self._port
        port.state = InterfaceState.WAITING if port.settings.priority else InterfaceState.DR_OTHER
        port.designated = port.backup = NO_ROUTER
        self._wait_timer.restart(wait)
        self.neighbor_change()

    def begin_point_to_point(self) -> None:
        self.stop()
        self._settle(InterfaceState.POINT_TO_POINT, NO_ROUTER, NO_ROUTER)

    def neighbor_change(self) -> None:
        """NeighborChange, and the look for BackupSeen. Both are scheduled (section 4.4)."""
        if self._port.is_broadcast:
            self._review_alarm.within(0)

    def stop(self) -> None:
        self._wait_timer.cancel()
        self._review_alarm.cancel()

    def _review(self) -> None:
        is_waiting = self._port.state is InterfaceState.WAITING and self._port.settings.priority
        if is_waiting and not any(map(self._ends_wait, self._heard())):
            self._review_adjacencies()
        else:
            self._elect()

    def _ends_wait(self, other: Candidate) -> bool:
        """BackupSeen (section 10.5), or an election that has given us a role already.

        That is the rule where we have only now learnt that the network is broadcast.
        """
        own = self._port.settings.address
        if other.designated == other.address:
            return other.backup in (NO_ROUTER, other.address, own)
        return other.backup == other.address or other.designated == own

    def _heard(self) -> list[Candidate]:
        return [each.candidate for each in self._neighbors if each.state >= NeighborState.TWO_WAY]

    def _elect(self) -> None:
        self._wait_timer.cancel()
        port, address = self._port, self._port.settings.address
        router_id, priority = port.context.settings.router_id, port.settings.priority
        own = Candidate(router_id, address, priority, port.designated, port.backup)
        designated, backup = elect(own, self._heard())
        roles = {backup: InterfaceState.BACKUP, designated: InterfaceState.DR}
        self._settle(roles.get(address, InterfaceState.DR_OTHER), designated, backup)

    def _settle(self, state: InterfaceState, designated: str, backup: str) -> None:
        port = self._port
        if (state, designated, backup) != (port.state, port.designated, port.backup):
            port.state, port.designated, port.backup = state, designated, backup
            self._changed()
        self._review_adjacencies()

    def _review_adjacencies(self) -> None:
        for neighbor in self._neighbors:
            neighbor.review_adjacency()
