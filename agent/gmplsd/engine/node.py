"""One node. It takes settings, packets and the time, and gives packets and events."""

from collections import Counter
from functools import partial
from random import Random

from gmplsd.engine.advertiser import Advertiser
from gmplsd.engine.channels import Channels
from gmplsd.engine.clock import Clock
from gmplsd.engine.dataplane import DataPlane
from gmplsd.engine.events import Events
from gmplsd.engine.forwarding import Forwarding
from gmplsd.engine.host import Host
from gmplsd.engine.routing import Hooks, Routing
from gmplsd.fabric.switchboard import Switchboard
from gmplsd.layers.hub import Hub
from gmplsd.model.drops import DropError
from gmplsd.model.keys import KeyChain
from gmplsd.model.settings import NodeSettings, UdpEndpoint
from gmplsd.model.telink import Address, LinkKind, TeLink
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import quota
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.hello import Hellos
from gmplsd.te.database import Ted
from gmplsd.te.datalink import LinkStatus
from gmplsd.te.link import LocalLink, Member
from gmplsd.te.links import Links
from gmplsd.wire.gre import ETHERTYPE_EXPERIMENT, ETHERTYPE_IPV4, Gre
from gmplsd.wire.ip import Datagram

# Tunnels that are there at start wait until the TE database has been quiet, or this long at most.
_QUIET, _LONGEST_START = 0.3, 10.0


class Node:
    def __init__(
        self,
        settings: NodeSettings,
        host: Host,
        channels: Channels,
        events: Events,
        clock: Clock,
        rng: Random,
    ) -> None:
        self.router_id = settings.router_id
        self.timers = timers = clock.timers
        self.channels = channels
        self.drops: Counter[tuple[str, str]] = Counter()
        self._host = host
        self._events = events
        self.links = Links(self.router_id, timers, rng)
        self.ted = Ted(self.links)
        self.switchboard = Switchboard(host.fabric, events.cross_connect_changed, clock)
        self._context = context = Context(
            self.router_id,
            settings,
            timers,
            rng,
            self.links,
            self.switchboard,
            self,
            partial(self._dropped, "rsvp"),
            quota.Quota(timers),
        )
        self.hub = Hub(context, self.ted, events, self)
        context.quota.count = self._rsvp_state
        hooks = Hooks(self._send_on, self.hub.routes_changed, partial(self._dropped, "ospf"))
        self.routing = Routing(context, channels, self.ted, events, hooks)
        self.advertiser = Advertiser(self.routing, lambda: self.hub.is_recovering)
        self.data_plane = DataPlane(context, host, self._receive_through_lsp)
        self._forwarding = Forwarding(
            self.hub, channels, self.routing, self.data_plane.send_datagram, self._dropped
        )
        self._reported: dict[LocalLink, tuple[LinkStatus, LinkKind]] = {}
        self._started = self._ted_changed = timers.now
        self._start_alarm = Alarm(timers, self._check_start)
        self.links.link_observers.append(self._link_changed)
        self.links.pool_observers.append(events.pool_changed)
        self.ted.observers.append(self._note_change)
        self.switchboard.carrier_observers.append(self._follow_carriers)

    def start(self) -> None:
        self.switchboard.configure(self._context.settings.fabrics)
        self.hub.speaker.recovery.begin()
        self.hub.is_starting = True
        self._start_alarm.restart(0)

    @property
    def is_synchronized(self) -> bool:
        instances = self.routing.instances.values()
        return self.advertiser.is_idle and all(each.synchronized for each in instances)

    def configure(self, settings: NodeSettings) -> None:
        before, self._context.settings = self._context.settings, settings
        self._context.quota.limit = settings.rsvp_memory * 1024
        self.routing.quota.limit = settings.ospf_memory * 1024
        self.switchboard.configure(settings.fabrics)
        if not self.hub.is_recovering:
            self.switchboard.remove_orphans()
        self.links.configure(settings.links, settings.pools)
        self.ted.set_own_optics(settings.optics)
        self._follow_carriers()
        self.data_plane.wires.forget_removed()
        has_wires = any(link.wire for link in settings.links)
        self.channels.configure(settings.udp, settings.channels, has_wires)
        self.channels.configure_ipsec(settings.ipsec_interface)
        self.routing.configure(settings.ospf)
        for link in self.links:
            self.links.touch(link)
        if before.rsvp != settings.rsvp:
            for hello in self.hub.transport.hellos.values():
                hello.peer.resend_all()
        self.hub.configured()

    def sockets_changed(self) -> None:
        self.routing.update_interfaces()
        self.hub.routes_changed()

    def receive_udp(self, source: UdpEndpoint, payload: bytes) -> None:
        protocol = "ip"
        try:
            gre = Gre.decode(payload)
            if gre.ethertype == ETHERTYPE_EXPERIMENT:
                protocol = "wire"
                self.data_plane.wires.receive(source, gre.payload)
            elif gre.ethertype == ETHERTYPE_IPV4:
                self.receive_ip(source, gre.payload)
            else:
                raise DropError("unknown-protocol")
        except DropError as error:
            self._dropped(protocol, error.reason)

    def receive_ip(self, transport: UdpEndpoint | str, datagram: bytes) -> None:
        channel = self.channels.over(transport)
        if channel is None:
            self._dropped("ip", "unknown-channel")
            return
        self._host.capture(datagram, sent=False)
        self._forwarding.receive([channel.name], channel, datagram)

    def receive_ipsec(self, datagram: bytes) -> None:
        self._host.capture(datagram, sent=False)
        self._forwarding.receive_ipsec(datagram)

    def retire(self) -> None:
        """Leave the network for good, unlike an agent that merely stops."""
        self.links.configure((), ())
        self.switchboard.configure(())
        self.timers.advance(self.timers.now)
        self.routing.stop(flush=True)

    def send_rsvp(self, vpn: int, node: Address, address: Address, message: bytes) -> None:
        self._forwarding.send_rsvp(vpn, node, address, message)

    def key_chain(self, vpn: int, node: Address) -> KeyChain | None:
        return self._forwarding.key_chain(vpn, node)

    def node_at(self, vpn: int, address: Address) -> Address:
        node = self.links.neighbor(address, vpn)
        if node != address or not (channel := self.channels.on_subnet(address)):
            return node
        router = channel.remote_node or self.routing.router_at(channel.name, address)
        return self.links.neighbor(router, vpn) if router and channel.vpn == vpn else address

    def mtu_to(self, address: Address) -> int | None:
        channel = self.channels.on_subnet(address)
        info = channel and self.channels.info(channel)
        return info.mtu if info else None

    def rsvp_neighbor_changed(self, hello: Hellos) -> None:
        self._events.rsvp_neighbor_changed(hello)

    def has_interface(self, address: Address) -> bool:
        return self.channels.owns(address)

    def far_end_answers(self, member: Member) -> bool:
        """A real switch that has carrier is still switching, whatever its agent does."""
        name, fabrics = member.data.name, self.switchboard.fabrics.values()
        has_carrier = not member.data.dark and any(name in e.settings.ports for e in fabrics)
        return self.data_plane.wires.far_end_answers(member) or has_carrier

    def _rsvp_state(self) -> int:
        lsps, calls, links = self.hub.signalling.lsps, self.hub.calls.by_key, self.links.by_name
        return quota.LSP * len(lsps) + quota.CALL * len(calls) + quota.LINK * len(links)

    def _link_changed(self, link: LocalLink) -> None:
        self.advertiser.link_changed(link)
        self.routing.link_changed(link)
        self.data_plane.wires.link_changed(link)
        before, now = self._reported.pop(link, None), (link.status, link.kind)
        if not link.removed:
            self._reported[link] = now
        if before != now and (before or not link.removed):
            self._events.link_changed(link)

    def _follow_carriers(self) -> None:
        for data in list(self.links.data.values()):
            if data.dark != self.switchboard.is_dark(data.name):
                data.dark = not data.dark
                self.links.review(data)

    def _note_change(self, link: TeLink, reshaped: bool) -> None:
        if reshaped:
            self._ted_changed = self.timers.now

    def _check_start(self) -> None:
        now = self.timers.now
        is_settled = self.is_synchronized and now - self._ted_changed >= _QUIET
        if is_settled or not self.hub.tunnels.by_name or now - self._started >= _LONGEST_START:
            self.hub.started()
        else:
            self._start_alarm.restart(_QUIET / 3)

    def _send_on(self, interface: str, next_hop: Address | None, datagram: Datagram) -> None:
        self._forwarding.send_on(interface, next_hop, datagram)

    def _receive_through_lsp(self, interfaces: list[str], datagram: bytes) -> None:
        self._forwarding.receive(interfaces, None, datagram)

    def _dropped(self, protocol: str, reason: str) -> None:
        self.drops[protocol, reason] += 1
