"""The OSPF instances: their interfaces, and what they feed into the TE database."""

from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import NamedTuple

from gmplsd.engine.channels import Channels
from gmplsd.engine.events import Events
from gmplsd.model.drops import DropError
from gmplsd.model.optics import Optics
from gmplsd.model.settings import ChannelSettings, OspfSettings
from gmplsd.model.telink import Address, RouterId, TeLink
from gmplsd.ospf.api import (
    InstanceSettings,
    InterfaceSettings,
    Mismatch,
    NeighborState,
    NeighborStatus,
)
from gmplsd.ospf.instance import OspfInstance
from gmplsd.ospf.quota import Quota
from gmplsd.rsvp.context import Context
from gmplsd.te.database import Ted
from gmplsd.te.datalink import LinkStatus
from gmplsd.te.link import LocalLink
from gmplsd.wire.ip import Datagram
from gmplsd.wire.ospf.packet import instance_id_of
from gmplsd.wire.rsvp import Action
from gmplsd.wire.rsvp.fields import is_ipv6

_UDP_MTU = 1468  # what is left of 1500 bytes after IP, UDP and GRE
# Control messages cross an LSP only where no control channel leads.
_ADJACENCY_COST = 0xFFFF
_MOST_REMEMBERED = 1024  # routers on one interface


class Hooks(NamedTuple):
    send: Callable[[str, Address | None, Datagram], None]
    routes_changed: Callable[[], None]
    dropped: Callable[[str], None]


class _Instance:
    """An instance, and the node as it sees it."""

    def __init__(self, routing: "Routing", number: int, settings: InstanceSettings) -> None:
        self._routing = routing
        self._number = number
        self.settings = settings
        self.interfaces: set[str] = set()
        self._mismatched: set[str] = set()
        self.dropped = routing.hooks.dropped
        self.routes_changed = routing.hooks.routes_changed
        context = routing.context
        self.ospf = OspfInstance(settings, self, context.timers, context.rng, routing.quota)

    def send(self, interface: str, datagram: Datagram) -> None:
        self._routing.hooks.send(interface, datagram.destination, datagram)

    def te_links_changed(self, router: RouterId, opaque_id: int, links: tuple[TeLink, ...]) -> None:
        self._routing.ted.update(self._number, router, opaque_id, links)

    def router_address_changed(
        self, router: RouterId, opaque_id: int, address: Address | None
    ) -> None:
        self._routing.ted.set_address(self._number, router, opaque_id, address)

    def optics_changed(self, router: RouterId, opaque_id: int, optics: Optics) -> None:
        self._routing.ted.set_optics(self._number, router, opaque_id, optics)

    def interface_changed(self, interface: str) -> None:
        self._routing.segments_changed()

    def mismatches_changed(self, interface: str, mismatches: tuple[Mismatch, ...]) -> None:
        (self._mismatched.add if mismatches else self._mismatched.discard)(interface)
        self._routing.events.ospf_mismatches_changed(self._number, interface, mismatches)

    def neighbor_changed(self, neighbor: NeighborStatus) -> None:
        if neighbor.state is not NeighborState.DOWN:
            self._routing.heard(neighbor)
        self._routing.events.ospf_neighbor_changed(self._number, neighbor)

    def stop(self, *, flush: bool) -> None:
        self.ospf.stop(flush)
        for interface in sorted(self._mismatched):
            self.mismatches_changed(interface, ())


class Routing:
    def __init__(
        self, context: Context, channels: Channels, ted: Ted, events: Events, hooks: Hooks
    ) -> None:
        self.context = context
        self.ted = ted
        self.events = events
        self.hooks = hooks
        self.quota = Quota(context.timers)
        self.neighbors: dict[str, RouterId] = {}  # the last that was heard on each interface
        # Told when the designated router of a segment may have changed.
        self.segment_observers: list[Callable[[], None]] = []
        self._routers: dict[str, dict[Address, RouterId]] = {}  # by interface
        self._channels = channels
        self._instances: dict[int, _Instance] = {}
        self._adjacencies: dict[str, LocalLink] = {}
        self._indexes: dict[str, int] = {}
        self._next_index = count(1)
        ted.reachable = self.reaches

    @property
    def instances(self) -> Mapping[int, OspfInstance]:
        return {number: each.ospf for number, each in self._instances.items()}

    def instance(self, number: int) -> OspfInstance | None:
        instance = self._instances.get(number)
        return instance.ospf if instance else None

    def configure(self, settings: OspfSettings) -> None:
        """An instance whose settings have changed starts again."""
        pace = settings.min_ls_interval, settings.min_ls_arrival
        wanted = {
            number: InstanceSettings(self.context.router_id, *each, *pace)
            for number, each in sorted(settings.instances.items())
        }
        for number, instance in list(self._instances.items()):
            if wanted.get(number) != instance.settings:
                instance.stop(flush=True)
                del self._instances[number]
                self.ted.clear(number)
        self._instances = {
            n: self._instances.get(n) or _Instance(self, n, e) for n, e in wanted.items()
        }
        for instance in self._instances.values():
            instance.ospf.advertise_optics(self.context.settings.optics)
        self.update_interfaces()

    def update_interfaces(self) -> None:
        for number, instance in self._instances.items():
            wanted = {each.name: each for each in self._interfaces(number)}
            for name in instance.interfaces - wanted.keys():
                instance.ospf.remove_interface(name)
                self.segments_changed()
            for each in wanted.values():
                instance.ospf.set_interface(each)
            instance.interfaces = set(wanted)

    def link_changed(self, link: LocalLink) -> None:
        """A routing adjacency runs while its LSP carries traffic (RFC 6107 section 3.1.2)."""
        if (
            Action.ROUTING_ADJACENCY in link.actions
            and link.status in (LinkStatus.UP, LinkStatus.DRAINING)
            and any(each.data.carrying and each.data.carrying.committed for each in link.members)
        ):
            self._adjacencies[link.name] = link
        elif self._adjacencies.get(link.name) is link:
            del self._adjacencies[link.name]
            for table in (self._indexes, self.neighbors, self._routers):
                table.pop(link.name, None)
        else:
            return
        self.update_interfaces()

    def receive(self, interfaces: list[str], datagram: Datagram) -> None:
        """One LSP may be an interface of several instances, under a name for each."""
        header_id = instance_id_of(datagram.payload)
        for instance in self._instances.values():
            for name in instance.interfaces.intersection(interfaces):
                if instance.settings.instance_id == header_id:
                    instance.ospf.receive(name, datagram)
                    return
        raise DropError("wrong-instance", f"instance {header_id}")

    def next_hop(self, address: Address) -> tuple[str, Address] | None:
        router = self.ted.router_of(address)  # a TE address need not be in any route
        hops = (each.ospf.next_hop(router) for each in self._instances.values())
        return next(filter(None, hops), None)

    def reaches(self, number: int, node: RouterId) -> bool:
        ospf = self.instance(number)
        return ospf is not None and ospf.reachable(self.ted.router_of(node))

    def router_at(self, channel: str, address: Address) -> RouterId | None:
        """The router last heard with this interface address. RSVP outlives an adjacency."""
        return self._routers.get(channel, {}).get(address)

    def routers_on(self, channel: str) -> set[RouterId]:
        """All that `router_at` knows on the channel."""
        return set(self._routers.get(channel, {}).values())

    def designated_router(self, link: LocalLink) -> Address | None:
        """Its address, if the link is on a broadcast segment that has elected one."""
        near, far = link.settings.ends
        if near.id is not None or link.is_dynamic or is_ipv6(far.address):
            return None
        ospf = self.instance(link.settings.instance)
        return ospf.designated_router(near.address, far.address) if ospf else None

    def heard(self, neighbor: NeighborStatus) -> None:
        self.neighbors[neighbor.interface] = neighbor.router_id
        routers = self._routers.setdefault(neighbor.interface, {})
        if neighbor.priority is None:  # point-to-point, so it takes the place of the last
            routers.clear()
        routers.pop(neighbor.address, None)
        routers[neighbor.address] = neighbor.router_id
        if len(routers) > _MOST_REMEMBERED:
            del routers[next(iter(routers))]

    def segments_changed(self) -> None:
        for observe in self.segment_observers:
            observe()

    def stop(self, *, flush: bool) -> None:
        for instance in self._instances.values():
            instance.stop(flush=flush)

    def _interfaces(self, number: int) -> Iterator[InterfaceSettings]:
        for channel in self._channels:
            if channel.ospf and number in channel.ospf.instances:
                yield from self._of_channel(channel)
        for name, link in self._adjacencies.items():
            if link.settings.instance == number:
                is_public = Action.PRIVATE not in link.actions
                node = self.context.router_id
                yield InterfaceSettings(
                    name,
                    self._index(name),
                    node,
                    cost=_ADJACENCY_COST,
                    mtu=_UDP_MTU,
                    advertised=is_public,
                )

    def _of_channel(self, channel: ChannelSettings) -> Iterator[InterfaceSettings]:
        if ospf := channel.ospf:
            info = self._channels.info(channel)
            yield InterfaceSettings(
                channel.name,
                self._index(channel.name),
                info.address if info else self.context.router_id,
                info.prefix_length if info and info.prefix_length < 32 else None,
                ospf.cost,
                ospf.hello_interval,
                ospf.dead_interval,
                ospf.retransmit_interval,
                info.mtu if info else _UDP_MTU,
                ospf.key_chain,
                network_type=ospf.network_type,
                priority=ospf.priority,
                stub_router=ospf.stub_router,
            )

    def _index(self, name: str) -> int:
        if name not in self._indexes:
            self._indexes[name] = next(self._next_index)
        return self._indexes[name]
