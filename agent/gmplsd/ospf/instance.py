"""One OSPF instance: one area, on point-to-point and broadcast interfaces."""

from collections.abc import Iterator
from functools import partial
from random import Random
from socket import inet_aton

from gmplsd.model.caches import recurring
from gmplsd.model.drops import DropError
from gmplsd.model.optics import TRANSPARENT, Optics
from gmplsd.model.telink import Address, RouterId, TeLink
from gmplsd.model.timers import Alarm, Timers
from gmplsd.ospf.api import (
    InstanceSettings,
    InterfaceSettings,
    InterfaceStatus,
    LsaStatus,
    NeighborState,
    NeighborStatus,
    OspfHost,
)
from gmplsd.ospf.context import Context
from gmplsd.ospf.database import Database, Entry
from gmplsd.ospf.flooding import Flooding
from gmplsd.ospf.interface import Interface
from gmplsd.ospf.links import network_lsa, router_links
from gmplsd.ospf.neighbor import Neighbor
from gmplsd.ospf.origination import Origination
from gmplsd.ospf.quota import Quota
from gmplsd.ospf.spf import Adjacent, Graph, Hop, Routes
from gmplsd.ospf.updates import Updates
from gmplsd.wire.ip import Datagram
from gmplsd.wire.ospf import optical_node
from gmplsd.wire.ospf.lsa import MAX_AGE, MAX_OPAQUE_ID, LsaKey, LsaType
from gmplsd.wire.ospf.packet import (
    NO_ROUTER,
    DatabaseDescription,
    Hello,
    LinkStateAck,
    LinkStateRequest,
    LinkStateUpdate,
)
from gmplsd.wire.ospf.te import NODE_LSA_IDS, LinkTlv, TeLsa, is_te, te_key
from gmplsd.wire.ospf.topology import LinkType, RouterLink, RouterLsa

_HOST_MASK = "255.255.255.255"
_ROUTER_ADDRESS_ID = 0
_MAX_BODY = 65_000  # with every header and a digest, an update still fits in an IP datagram


@recurring(maxsize=4096)
def _te_content(body: bytes, router: RouterId) -> tuple[Address | None, tuple[TeLink, ...], Optics]:
    lsa = TeLsa.decode(body, router)
    return lsa.router_address, tuple(tlv.link for tlv in lsa.links), lsa.optics


class OspfInstance:
    """The host may call `advertise`, `withdraw` and the queries from within its callbacks."""

    def __init__(
        self,
        settings: InstanceSettings,
        host: OspfHost,
        timers: Timers,
        rng: Random,
        quota: Quota | None = None,
    ) -> None:
        quota = quota or Quota(timers)
        self._context = context = Context(settings, host, timers, rng, quota, Database(quota))
        self._router_id = router_id = settings.router_id
        self._interfaces: dict[str, Interface] = {}
        self._flooding = Flooding(context, self._lsa_changed, self._lsa_removed)
        self._origination = Origination(context, self._flooding)
        self._updates = Updates(context, self._flooding, self._origination, self._is_ours)
        self._graph = Graph()
        self._routes: Routes | None = None
        self._routes_alarm = Alarm(timers, host.routes_changed)
        self._stopped = False
        self._networks: set[LsaKey] = set()  # the network LSAs that we originate
        self._describe_topology()
        address = TeLsa(router_address=router_id)
        self._origination.originate(te_key(router_id, _ROUTER_ADDRESS_ID), address.encode())

    def set_interface(self, settings: InterfaceSettings) -> None:
        """Raises ValueError, and changes nothing, for a key that OSPF cannot use."""
        interface = self._interfaces.get(settings.name)
        if self._stopped or (interface and interface.port.settings == settings):
            return
        if interface:
            interface.configure(settings)
        else:
            changed = partial(self._interface_changed, settings.name)
            interface = Interface(self._context, settings, self._neighbor_changed, changed)
            self._interfaces[settings.name] = interface
        self._describe_topology()
        self._forget_routes()

    def remove_interface(self, name: str) -> None:
        interface = self._interfaces.pop(name, None)
        if interface is None:
            return
        interface.drop_neighbors()
        interface.mismatches.clear()
        interface.stop()
        self._updates.forget_interface(name)
        self._context.database.remove_link_local(name)
        self._describe_topology()
        self._forget_routes()

    def receive(self, interface: str, datagram: Datagram) -> None:
        """Raises DropError when the whole packet is dropped."""
        if interface not in self._interfaces:
            raise DropError("unknown-interface", interface)
        if self._interfaces[interface].port.overhears(datagram):
            return
        for adjacency in self._context.quota.overgrown():
            self._context.host.dropped("lists-full")
            adjacency.start_over()
        neighbor, body = self._interfaces[interface].receive(datagram)
        match body:
            case Hello():
                return
            case DatabaseDescription():
                neighbor.exchange.receive(body)
            case _ if neighbor.state < NeighborState.EXCHANGE:
                raise DropError("no-adjacency", f"{neighbor.router_id} is in {neighbor.state.name}")
            case LinkStateUpdate():
                self._updates.receive(neighbor, body)
            case LinkStateAck():
                neighbor.outbox.receive_ack(body)
            case LinkStateRequest():
                neighbor.receive_request(body)
        self._flooding.review_flushed()

    def advertise(self, opaque_id: int, link: TeLink) -> None:
        """Flood `link`, now or when MinLSInterval has passed since its last instance."""
        key = self._link_key(opaque_id)
        body = TeLsa(links=(LinkTlv(link),)).encode()
        if len(body) > _MAX_BODY:
            raise ValueError(f"a TE link of {len(body)} bytes does not fit in an LSA")
        if not self._stopped:
            self._origination.originate(key, body)

    def advertise_optics(self, optics: Optics) -> None:
        """Each top-level TLV has an LSA of its own (RFC 3630 section 2.4)."""
        tlvs = {each.type: each for each in optical_node.encode(optics)}
        for kind, opaque_id in NODE_LSA_IDS.items():
            key = te_key(self._router_id, opaque_id)
            if kind not in tlvs:
                self._origination.withdraw(key)
            elif not self._stopped:
                self._origination.originate(key, TeLsa(unknown=(tlvs[kind],)).encode())

    def withdraw(self, opaque_id: int) -> None:
        self._origination.withdraw(self._link_key(opaque_id))

    def next_hop(self, address: Address) -> Hop | None:
        """The interface and the neighbour toward `address`. Our own addresses have none."""
        return self._current_routes().next_hop(address)

    def reachable(self, router: RouterId) -> bool:
        return router == self._router_id or self._current_routes().reaches(router)

    def neighbors(self) -> list[NeighborStatus]:
        return [neighbor.status for neighbor in self._neighbors()]

    def interfaces(self) -> list[InterfaceStatus]:
        return [interface.status for interface in self._interfaces.values()]

    def designated_router(self, near: Address, far: Address) -> Address | None:
        """Its address, if our address `near` is on a segment with `far`."""
        for port in (each.port for each in self._interfaces.values()):
            if port.designated != NO_ROUTER and port.settings.address == near:
                return port.designated if port.is_on_subnet(far) else None
        return None

    def database(self) -> list[LsaStatus]:
        def order(entry: Entry) -> tuple[int, bytes, bytes]:
            kind, link_state_id, router = entry.key
            return kind, inet_aton(router), inet_aton(link_state_id)

        now = self._context.timers.now
        headers = (entry.header(now) for entry in sorted(self._context.database, key=order))
        return [
            LsaStatus(int(kind), link_state_id, router, sequence, age, checksum)
            for age, _, (kind, link_state_id, router), sequence, checksum, _ in headers
        ]

    @property
    def synchronized(self) -> bool:
        """Every interface has a Full neighbour, and nothing is waiting to be sent or confirmed."""
        return (
            self._origination.idle
            and self._updates.idle
            and all(each.synchronized for each in self._interfaces.values())
        )

    def stop(self, flush: bool) -> None:
        """End for good. Apart from these last packets, the host hears nothing more."""
        if flush:
            self._send_farewell()
        self._stopped = True
        for interface in self._interfaces.values():
            interface.stop()
        self._interfaces.clear()
        self._updates.stop()
        self._origination.stop()
        self._flooding.stop()
        self._context.database.clear()
        self._routes_alarm.cancel()
        self._routes = None

    def _send_farewell(self) -> None:
        now = self._context.timers.now
        flushed = [
            Entry(entry.slot, entry.lsa.aged(MAX_AGE), now)
            for entry in self._context.database
            if entry.key.advertising_router == self._router_id
        ]
        for neighbor in self._neighbors():
            if neighbor.state >= NeighborState.EXCHANGE:
                for entry in filter(neighbor.takes, flushed):
                    neighbor.outbox.send(entry)
                neighbor.outbox.transmit()
        for interface in self._interfaces.values():
            interface.say_goodbye()

    def _link_key(self, opaque_id: int) -> LsaKey:
        if not _ROUTER_ADDRESS_ID < opaque_id <= MAX_OPAQUE_ID:
            raise ValueError(f"the opaque ID of a TE link is 1 to {MAX_OPAQUE_ID}, not {opaque_id}")
        return te_key(self._router_id, opaque_id)

    def _neighbors(self) -> Iterator[Neighbor]:
        return (neighbor for each in self._interfaces.values() for neighbor in each.neighbors)

    def _is_ours(self, key: LsaKey) -> bool:
        """RFC 2328 section 13.4."""
        if key.advertising_router == self._router_id:
            return True
        return key.type is LsaType.NETWORK and key.link_state_id in self._addresses()

    def _addresses(self) -> Iterator[Address]:
        return (each.port.settings.address for each in self._interfaces.values())

    def _describe_topology(self) -> None:
        """Our router LSA and our network LSAs."""
        router_id, interfaces = self._router_id, self._interfaces.values()
        links = [link for each in interfaces for link in router_links(each)]
        links.append(RouterLink(LinkType.STUB, router_id, _HOST_MASK, 0))
        key = LsaKey(LsaType.ROUTER, router_id, router_id)
        self._origination.originate(key, RouterLsa(tuple(links)).encode())
        before, self._networks = self._networks, set()
        for interface in interfaces:
            if network := network_lsa(interface):
                key = LsaKey(LsaType.NETWORK, interface.port.settings.address, router_id)
                self._networks.add(key)
                self._origination.originate(key, network.encode())
        for key in sorted(before - self._networks):
            self._origination.withdraw(key)

    def _interface_changed(self, name: str) -> None:
        self._describe_topology()
        self._forget_routes()
        self._context.host.interface_changed(name)

    def _neighbor_changed(self, neighbor: Neighbor, previous: NeighborState) -> None:
        self._flooding.neighbor_changed(neighbor)
        if NeighborState.FULL in (previous, neighbor.state):
            self._describe_topology()
        if max(previous, neighbor.state) > NeighborState.INIT:
            self._forget_routes()
        self._context.host.neighbor_changed(neighbor.status)

    def _lsa_changed(self, key: LsaKey, body: bytes | None) -> None:
        """A malformed body has been flooded like any other, but it describes nothing."""
        host = self._context.host
        if key.type is LsaType.ROUTER or key.type is LsaType.NETWORK:
            self._forget_routes()
            try:
                self._graph.update(key, body)
            except DropError:
                host.dropped("malformed-lsa")
        elif is_te(key):
            try:
                address, links, optics = _te_content(body or b"", key.advertising_router)
            except DropError:
                address, links, optics = None, (), TRANSPARENT
                host.dropped("malformed-te-lsa")
            host.router_address_changed(key.advertising_router, key.opaque_id, address)
            host.optics_changed(key.advertising_router, key.opaque_id, optics)
            host.te_links_changed(key.advertising_router, key.opaque_id, links)

    def _lsa_removed(self, key: LsaKey) -> None:
        self._origination.removed(key)

    def _forget_routes(self) -> None:
        self._routes = None
        self._routes_alarm.within(0)

    def _current_routes(self) -> Routes:
        if self._routes is None:
            interfaces = self._interfaces.values()
            adjacent = [neighbor for each in interfaces for neighbor in _adjacent(each)]
            subnets = [
                (port.settings.address, port.mask)
                for port in (each.port for each in interfaces)
                if port.subnet and port.settings.advertised
            ]
            subnets.append((self._router_id, _HOST_MASK))
            self._routes = Routes(self._graph, self._router_id, adjacent, subnets)
        return self._routes


def _adjacent(interface: Interface) -> Iterator[Adjacent]:
    port = interface.port
    is_full = any(each.state is NeighborState.FULL for each in interface.neighbors)
    for each in interface.neighbors:
        if each.state > NeighborState.INIT:
            hop = port.name, each.address
            yield Adjacent(each.router_id, port.settings.cost, hop, is_full, port.is_broadcast)
