"""A point-to-point interface and its Hello protocol (RFC 2328 sections 9.5 and 10.5)."""

from collections.abc import Iterator
from ipaddress import IPv4Address, IPv4Network

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.ospf.api import InterfaceSettings, NeighborState
from gmplsd.ospf.context import Context
from gmplsd.ospf.neighbor import Neighbor, Observer
from gmplsd.ospf.port import Port
from gmplsd.ospf.states import Event
from gmplsd.wire.ip import Datagram
from gmplsd.wire.ospf.lsa import OPTION_EXTERNAL
from gmplsd.wire.ospf.packet import Body, Hello
from gmplsd.wire.ospf.topology import LinkType, RouterLink

_PRIORITY = 1  # no election is held on a point-to-point network


def _subnet(settings: InterfaceSettings) -> IPv4Network | None:
    if settings.prefix_length is None:
        return None
    return IPv4Network((settings.address, settings.prefix_length), strict=False)


class Interface:
    def __init__(self, context: Context, settings: InterfaceSettings, tell: Observer) -> None:
        self.port = Port(context, settings)
        self.neighbor: Neighbor | None = None
        self._subnet = _subnet(settings)
        self._context = context
        self._tell = tell
        self._hello_alarm = Alarm(context.timers, self._send_hello)
        self._hello_alarm.restart(0)

    def configure(self, settings: InterfaceSettings) -> None:
        """The neighbour stays. If it no longer agrees with us, its inactivity timer ends it."""
        old, subnet = self.port.settings, _subnet(settings)
        self.port.configure(settings)
        self._subnet = subnet
        self._hello_alarm.restart(0)
        if self.neighbor and settings.dead_interval != old.dead_interval:
            self.neighbor.restart_inactivity_timer()
        if self.neighbor and settings.mtu != old.mtu:
            self.neighbor.handle(Event.MTU_CHANGED)

    def router_links(self) -> Iterator[RouterLink]:
        """Section 12.4.1.1."""
        settings, subnet = self.port.settings, self._subnet
        if not settings.advertised:
            return
        if self.neighbor and self.neighbor.state is NeighborState.FULL:
            data = settings.address if subnet else str(IPv4Address(settings.index))
            yield RouterLink(LinkType.POINT_TO_POINT, self.neighbor.router_id, data, settings.cost)
        if subnet:
            network, mask = str(subnet.network_address), str(subnet.netmask)
            yield RouterLink(LinkType.STUB, network, mask, settings.cost)

    def receive(self, datagram: Datagram) -> tuple[Neighbor, Body]:
        """Check a packet and find its sender. A Hello needs no more handling after this."""
        packet, sequence = self.port.accept(datagram)
        neighbor = self.neighbor
        if neighbor and neighbor.router_id != packet.router_id:
            neighbor = None
        if neighbor and self.port.settings.key_chain is not None:
            if sequence < neighbor.cryptographic_sequence:  # section D.5.3
                raise DropError("replay", f"sequence number {sequence}")
            neighbor.cryptographic_sequence = sequence
        if isinstance(packet.body, Hello):
            self._check_hello(packet.body)
            if neighbor is None:
                neighbor = self._meet(packet.router_id, datagram.source)
                neighbor.cryptographic_sequence = sequence
            self._receive_hello(neighbor, packet.body, datagram.source)
        elif neighbor is None:
            raise DropError("unknown-neighbor", packet.router_id)
        return neighbor, packet.body

    def say_goodbye(self) -> None:
        """A Hello that lists no one ends the adjacency without a wait for the dead interval."""
        self.port.send(self._hello(()))

    def stop(self) -> None:
        self._hello_alarm.cancel()
        if self.neighbor:
            self.neighbor.stop()

    def _check_hello(self, hello: Hello) -> None:
        ours = self.port.settings
        if hello.hello_interval != ours.hello_interval:
            detail = f"{hello.hello_interval} s, not {ours.hello_interval} s"
            raise DropError("hello-interval-mismatch", detail)
        if hello.dead_interval != ours.dead_interval:
            detail = f"{hello.dead_interval} s, not {ours.dead_interval} s"
            raise DropError("dead-interval-mismatch", detail)
        if not hello.options & OPTION_EXTERNAL:
            raise DropError("options-mismatch", "the neighbour takes the area for a stub")

    def _meet(self, router_id: RouterId, address: Address) -> Neighbor:
        if self.neighbor:
            if self.neighbor.state > NeighborState.INIT:
                raise DropError("second-neighbor", f"{router_id} besides {self.neighbor.router_id}")
            self.neighbor.handle(Event.KILL_NBR)
        self.neighbor = Neighbor(self.port, router_id, address, self._neighbor_changed)
        return self.neighbor

    def _receive_hello(self, neighbor: Neighbor, hello: Hello, source: Address) -> None:
        new = neighbor.state is NeighborState.DOWN
        two_way = self._context.settings.router_id in hello.neighbors
        neighbor.move_to(source)
        neighbor.handle(Event.HELLO_RECEIVED)
        # The answer lists the neighbour, so answers cannot go back and forth. It must leave
        # before our first Database Description, which a stranger would drop.
        if new or not two_way:
            self._send_hello()
        neighbor.handle(Event.TWO_WAY_RECEIVED if two_way else Event.ONE_WAY_RECEIVED)

    def _neighbor_changed(self, neighbor: Neighbor, previous: NeighborState) -> None:
        if neighbor.state is NeighborState.DOWN:
            self.neighbor = None
        self._tell(neighbor, previous)

    def _send_hello(self) -> None:
        self._hello_alarm.restart(self._context.jittered(self.port.settings.hello_interval))
        self.port.send(self._hello((self.neighbor.router_id,) if self.neighbor else ()))

    def _hello(self, neighbors: tuple[RouterId, ...]) -> Hello:
        settings = self.port.settings
        return Hello(
            str(self._subnet.netmask) if self._subnet else "0.0.0.0",
            settings.hello_interval,
            OPTION_EXTERNAL,
            _PRIORITY,
            settings.dead_interval,
            neighbors=neighbors,
        )
