"""An interface, its neighbours and the Hello protocol (RFC 2328 sections 8.2 and 10.5).

No packet says which network type its sender has, so `auto` goes by how routers behave:

- It starts as point-to-point, which forms an adjacency at once.
- It is broadcast once a Hello names an elected router, or a second router speaks on the subnet.
- It is point-to-point again once its only neighbour shows that it holds no election.
"""

import math
from collections.abc import Callable

from gmplsd.model.drops import DropError
from gmplsd.model.settings import NetworkType
from gmplsd.model.telink import Address, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.ospf import hello as hellos
from gmplsd.ospf.api import InterfaceSettings, InterfaceStatus, NeighborState, Setting
from gmplsd.ospf.context import Context
from gmplsd.ospf.mismatches import Difference, MismatchError, Mismatches
from gmplsd.ospf.neighbor import Neighbor, Observer
from gmplsd.ospf.outbox import Outbox
from gmplsd.ospf.port import Port
from gmplsd.ospf.segment import Segment
from gmplsd.ospf.states import Event
from gmplsd.wire.ip import Datagram
from gmplsd.wire.ospf.packet import (
    ALL_SPF_ROUTERS,
    NO_ROUTER,
    Body,
    DatabaseDescription,
    Hello,
    Packet,
)

_MOST_NEIGHBORS = 255  # a Hello lists them all, within an Ethernet's MTU
_LONGEST_SILENCE = 0xFFFF
_NOT_BROADCAST = Difference(Setting.NETWORK_TYPE, "point-to-point", "broadcast")


class Interface:
    def __init__(
        self,
        context: Context,
        settings: InterfaceSettings,
        tell: Observer,
        changed: Callable[[], None],
    ) -> None:
        """`changed` is called when the network type, the state or an elected router has."""
        self.port = port = Port(context, settings)
        self.neighbors: list[Neighbor] = []
        self.multicast = Outbox(port, lambda: port.flooding_address)
        self.mismatches = Mismatches(context, settings.name)
        self._context = context
        self._tell = tell
        self._changed = changed
        self._segment = Segment(port, self.neighbors, self._segment_changed)
        self._broadcast_since = -math.inf
        self._hello_alarm = Alarm(context.timers, self._send_hello)
        self._hello_alarm.restart(0)
        if port.network_type is NetworkType.BROADCAST:
            self._segment.begin_broadcast(settings.dead_interval)

    @property
    def status(self) -> InterfaceStatus:
        port = self.port
        routers = {each.address: each.router_id for each in self.neighbors}
        routers[port.settings.address] = self._context.settings.router_id
        designated, backup = (
            (routers[each], each) if each in routers else None
            for each in (port.designated, port.backup)
        )
        neighbors = tuple(each.status for each in self.neighbors)
        mismatches = self.mismatches.current
        return InterfaceStatus(port.name, port.state, designated, backup, neighbors, mismatches)

    @property
    def synchronized(self) -> bool:
        states = {each.state for each in self.neighbors} - {NeighborState.TWO_WAY}
        outboxes = (self.multicast, *(each.outbox for each in self.neighbors))
        return states == {NeighborState.FULL} and all(each.idle for each in outboxes)

    def configure(self, settings: InterfaceSettings) -> None:
        """The neighbours stay. One that no longer agrees with us ends with its inactivity timer."""
        port, old = self.port, self.port.settings
        port.configure(settings)
        self._hello_alarm.restart(0)
        has_moved = (settings.address, settings.prefix_length) != (old.address, old.prefix_length)
        if port.is_broadcast and (has_moved or port.network_type is NetworkType.POINT_TO_POINT):
            self.drop_neighbors()
            self._segment.begin_point_to_point()
        if port.network_type is NetworkType.BROADCAST and not port.is_broadcast:
            self._begin_broadcast(settings.dead_interval)
        if settings.priority != old.priority:
            self._segment.neighbor_change()
        for neighbor in self.neighbors:
            if settings.dead_interval != old.dead_interval:
                neighbor.restart_inactivity_timer()
            if settings.mtu != old.mtu:
                neighbor.handle(Event.MTU_CHANGED)

    def receive(self, datagram: Datagram) -> tuple[Neighbor, Body]:
        """Check a packet and find its sender. A Hello needs no more handling after this."""
        packet = self.port.decode(datagram)
        if isinstance(packet.body, Hello):
            return self._receive_hello(packet, packet.body, datagram), packet.body
        neighbor, _ = self._authenticate(packet, datagram)
        if neighbor is None:
            raise DropError("unknown-neighbor", packet.router_id)
        if isinstance(packet.body, DatabaseDescription):
            self._check_mtu(neighbor, packet.body)
            if self.port.is_broadcast and datagram.destination == ALL_SPF_ROUTERS:
                self._note_point_to_point(neighbor)  # section 8.1
        return neighbor, packet.body

    def say_goodbye(self) -> None:
        """A Hello that lists no one ends the adjacencies without a wait for the dead interval."""
        self.port.send(hellos.compose(self.port, ()))

    def drop_neighbors(self) -> None:
        for neighbor in list(self.neighbors):
            neighbor.handle(Event.KILL_NBR)

    def stop(self) -> None:
        self._hello_alarm.cancel()
        self._segment.stop()
        self.multicast.clear()
        self.mismatches.stop()
        for neighbor in self.neighbors:
            neighbor.stop()

    def _find(self, router_id: RouterId, source: Address) -> Neighbor | None:
        for each in self.neighbors:
            if each.router_id == router_id and (
                each.address == source or not self.port.is_broadcast
            ):
                return each
        return None

    def _authenticate(self, packet: Packet, datagram: Datagram) -> tuple[Neighbor | None, int]:
        sequence = self.port.check(packet, datagram)
        neighbor = self._find(packet.router_id, datagram.source)
        if neighbor and self.port.settings.key_chain is not None:
            if sequence < neighbor.cryptographic_sequence:  # section D.5.3
                raise DropError("replay", f"sequence number {sequence}")
            neighbor.cryptographic_sequence = sequence
        return neighbor, sequence

    def _receive_hello(self, packet: Packet, hello: Hello, datagram: Datagram) -> Neighbor:
        port, router_id, source = self.port, packet.router_id, datagram.source
        lifetime = min(max(hello.dead_interval, port.settings.dead_interval), _LONGEST_SILENCE)
        try:
            neighbor, sequence = self._authenticate(packet, datagram)
            is_broadcast = port.is_broadcast or self._shows_broadcast(router_id, hello, source)
            hellos.check(port, hello, source, broadcast=is_broadcast)
        except MismatchError as error:
            if not self._is_changing_keys(router_id, source, error):
                self.mismatches.in_hello(router_id, source, error.differences, lifetime)
            raise
        if is_broadcast and not port.is_broadcast:
            self._begin_broadcast(self._wait_after(hello))
            neighbor = self._find(router_id, source)
        if neighbor is None:
            neighbor = self._meet(router_id, source)
            neighbor.cryptographic_sequence = sequence
        self._hear(neighbor, hello, source)
        found = (_NOT_BROADCAST,) if port.is_broadcast and neighbor.is_point_to_point else ()
        self.mismatches.in_hello(router_id, source, found, lifetime)
        return neighbor

    def _is_changing_keys(self, router_id: RouterId, source: Address, error: MismatchError) -> bool:
        """Some routers then send each Hello once with each key, and one that passes is enough."""
        neighbor = self._find(router_id, source)
        if neighbor is None or error.differences[0].setting is not Setting.KEY:
            return False
        return self._context.timers.now - neighbor.heard < 1.5 * self.port.settings.hello_interval

    def _shows_broadcast(self, router_id: RouterId, hello: Hello, source: Address) -> bool:
        if self.port.network_type is not NetworkType.AUTO:
            return False
        others = (e for e in self.neighbors if e.router_id != router_id and e.address != source)
        is_second = any(self.port.is_on_subnet(each.address) for each in others)
        return hello.names_routers or (is_second and self.port.is_on_subnet(source))

    def _wait_after(self, hello: Hello) -> float:
        """The wait is to hear of a designated router. Time with a neighbour and none counts."""
        now, wait = self._context.timers.now, self.port.settings.dead_interval
        if hello.names_routers:
            return wait
        return max(min(each.met for each in self.neighbors) + wait - now, 0)

    def _begin_broadcast(self, wait: float) -> None:
        self._broadcast_since = self._context.timers.now
        for neighbor in self.neighbors:
            neighbor.undecided_since, neighbor.is_point_to_point = math.inf, False
        self._segment.begin_broadcast(wait)
        self._changed()

    def _meet(self, router_id: RouterId, address: Address) -> Neighbor:
        is_broadcast = self.port.is_broadcast
        for other in [e for e in self.neighbors if e.address == address or not is_broadcast]:
            if other.state > NeighborState.INIT and not is_broadcast:
                raise DropError("second-neighbor", f"{router_id} besides {other.router_id}")
            other.handle(Event.KILL_NBR)
        if len(self.neighbors) >= _MOST_NEIGHBORS:
            raise DropError("too-many-neighbors", router_id)
        neighbor = Neighbor(self.port, self.multicast, router_id, address, self._neighbor_changed)
        self.neighbors.append(neighbor)
        return neighbor

    def _hear(self, neighbor: Neighbor, hello: Hello, source: Address) -> None:
        new = neighbor.state is NeighborState.DOWN
        two_way = self._context.settings.router_id in hello.neighbors
        # A point-to-point router may refuse a Hello that names an elected router, as we do.
        is_refusing = neighbor.state is NeighborState.INIT and not (two_way or hello.names_routers)
        if is_refusing and self._may_revert():
            self._segment.begin_point_to_point()
        if source != neighbor.address:
            self.mismatches.in_exchange(neighbor.router_id, neighbor.address)
            neighbor.move_to(source)
        if neighbor.note_hello(hello):
            self._segment.neighbor_change()
        neighbor.handle(Event.HELLO_RECEIVED)
        # The answer lists the neighbour, so answers cannot go back and forth. It must leave
        # before our first Database Description, which a stranger would drop.
        if new or not two_way:
            self._send_hello()
        if self.port.is_broadcast:
            self._judge_type(neighbor, is_undecided=two_way and not hello.names_routers)
        if two_way:
            neighbor.two_way_received()
        else:
            neighbor.handle(Event.ONE_WAY_RECEIVED)

    def _judge_type(self, neighbor: Neighbor, *, is_undecided: bool) -> None:
        """A broadcast router names someone when its wait is over, if anyone can be elected."""
        now, settings = self._context.timers.now, self.port.settings
        if not is_undecided:
            neighbor.undecided_since = math.inf
            if neighbor.is_point_to_point:
                neighbor.is_point_to_point = False
                self._segment.neighbor_change()
            return
        neighbor.undecided_since = min(neighbor.undecided_since, now)
        patience = settings.dead_interval + 2 * settings.hello_interval
        is_overdue = now - neighbor.undecided_since > patience and self.port.designated != NO_ROUTER
        if is_overdue or neighbor.is_point_to_point:
            self._note_point_to_point(neighbor)

    def _may_revert(self) -> bool:
        """Not at once: two agents that change type at the same moment would go on swapping."""
        port, held = self.port, self._context.timers.now - self._broadcast_since
        is_free = port.is_broadcast and port.network_type is NetworkType.AUTO
        return is_free and len(self.neighbors) == 1 and held > port.settings.hello_interval

    def _note_point_to_point(self, neighbor: Neighbor) -> None:
        if self._may_revert():
            self._segment.begin_point_to_point()
        elif self.port.designated != NO_ROUTER:
            neighbor.is_point_to_point = True  # until a Hello shows otherwise
            neighbor.review_adjacency()

    def _check_mtu(self, neighbor: Neighbor, packet: DatabaseDescription) -> None:
        """Section 10.6. With a smaller MTU it is the neighbour that refuses, and so starts over."""
        ours, who = self.port.mtu, (neighbor.router_id, neighbor.address)
        difference = Difference(Setting.MTU, str(packet.mtu), str(ours))
        if packet.mtu > ours:
            self.mismatches.in_exchange(*who, difference)
            raise MismatchError("mtu-mismatch", difference)
        is_suspect = packet.init and 0 < packet.mtu < ours
        found = (difference,) if is_suspect and neighbor.offered_smaller_mtu else ()
        neighbor.offered_smaller_mtu = is_suspect
        self.mismatches.in_exchange(*who, *found)

    def _neighbor_changed(self, neighbor: Neighbor, previous: NeighborState) -> None:
        if neighbor.state is NeighborState.DOWN and neighbor in self.neighbors:
            self.neighbors.remove(neighbor)
        if neighbor.state < NeighborState.EXSTART:
            self.mismatches.in_exchange(neighbor.router_id, neighbor.address)
        if (previous >= NeighborState.TWO_WAY) != (neighbor.state >= NeighborState.TWO_WAY):
            self._segment.neighbor_change()
        self._tell(neighbor, previous)

    def _segment_changed(self) -> None:
        """The others learn of it before any Database Description that follows from it."""
        self._send_hello()
        self._changed()

    def _send_hello(self) -> None:
        self._hello_alarm.restart(self._context.jittered(self.port.settings.hello_interval))
        self.port.send(hellos.compose(self.port, tuple(e.router_id for e in self.neighbors)))
