"""Assembles tunnels, adjacencies, Calls and next-hop routing, and joins them to RSVP.

No part knows of the hub. Each names what it needs in a Protocol, which another part or the hub
provides.
"""

from typing import Protocol

from gmplsd.layers.adjacencies.adjacency import Adjacency
from gmplsd.layers.adjacencies.automatic import Automatic
from gmplsd.layers.adjacencies.manager import Adjacencies
from gmplsd.layers.calls.call import Call
from gmplsd.layers.calls.manager import Calls
from gmplsd.layers.graceful_shutdown import Drains
from gmplsd.layers.nexthop import uni
from gmplsd.layers.nexthop.router import Router
from gmplsd.layers.tunnels.manager import Tunnels
from gmplsd.layers.tunnels.planning import Planner
from gmplsd.layers.tunnels.queue import LspIds, TunnelIds, WorkQueue
from gmplsd.layers.tunnels.tunnel import Services, Tunnel
from gmplsd.model.settings import NO_VPN, NodeSettings
from gmplsd.model.telink import Address, RouterId, TeLink
from gmplsd.rsvp import admission, speaker
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.lsp import Lsp, NextHop
from gmplsd.rsvp.messages import Path
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.signalling import Chooser
from gmplsd.te.database import Ted
from gmplsd.te.faults import Fault, RefusedError
from gmplsd.te.link import LocalLink, Member
from gmplsd.te.route import Route
from gmplsd.wire.rsvp import ErrorSpec, Message


class LayerEvents(Protocol):
    def tunnel_changed(self, tunnel: Tunnel) -> None: ...

    def call_changed(self, call: Call) -> None: ...


class Surroundings(speaker.Surroundings, Protocol):
    def has_interface(self, address: Address) -> bool:
        """Whether it is the address of one of the node's control channels."""


class Hub:
    def __init__(
        self, context: Context, ted: Ted, events: LayerEvents, around: Surroundings
    ) -> None:
        self._context, self._events, self._around = context, events, around
        self.router_id, self.links, self.ted = context.router_id, context.links, ted
        self.is_starting = False  # the TE database is still filling
        self.speaker = speaker.Speaker(context, self, around)
        self.signalling = signalling = self.speaker.signalling
        self.transport = self.speaker.transport
        self.calls = Calls(signalling, ted, self)
        self.adjacencies = Adjacencies(signalling, ted, self.calls, self._shrink)
        self.router = Router(signalling, ted, self)
        self.planner = planner = Planner(context, ted, self.router)
        self.queue = WorkQueue(context.timers, self._is_holding, planner.forget)
        self.tunnel_ids = ids = TunnelIds()
        services = Services(
            signalling,
            planner,
            self.queue,
            ids,
            LspIds(context.rng, signalling.lsps),
            self.adjacencies,
            self.calls,
            events.tunnel_changed,
        )
        self.tunnels = Tunnels(services)
        self._automatic = Automatic(services, ted, self.adjacencies, self.calls)
        self._drains = Drains(signalling)
        self.links.link_observers.append(self._link_changed)
        ted.observers.append(self._ted_changed)

    @property
    def settings(self) -> NodeSettings:
        return self._context.settings

    @property
    def is_recovering(self) -> bool:
        return self.speaker.recovery.is_active

    def configured(self) -> None:
        self.planner.is_edge_node = uni.is_edge_node(self.links)
        for lsp in list(self.signalling.lsps.values()) if self.settings.optics.connectivity else ():
            if fault := admission.passage_fault(self._context, lsp):
                lsp.evict(fault)
        self.speaker.watch_links()
        self.adjacencies.topology_changed(None)
        self._network_changed()

    def started(self) -> None:
        self.is_starting = False
        self.speaker.recovery.retry()
        self.queue.proceed()

    def routes_changed(self) -> None:
        self._network_changed()
        self.calls.routes_changed()
        self.speaker.watch_links()
        for hello in self.transport.hellos.values():
            hello.hasten()

    # What RSVP asks.

    def route(self, lsp: Lsp) -> NextHop | None:
        return self.router.route(lsp)

    def rejoin(self, lsp: Lsp, member: Member) -> NextHop:
        return self.router.rejoin(lsp, member)

    def may_take(self, path: Path, member: Member) -> bool:
        return self.router.may_take(path, member)

    def make_room(self, lsp: Lsp) -> None:
        self._automatic.make_room(lsp)

    def terminate(self, lsp: Lsp) -> None:
        self.adjacencies.terminate(lsp)

    def egress_changed(self, lsp: Lsp) -> None:
        self.adjacencies.egress_changed(lsp)

    def is_edge(self, address: Address) -> bool:
        return bool(self.ted.attachments(address)) and not self.router.is_core(address)

    def knows(self, path: Path) -> bool:
        if self.is_starting and self.tunnels.named_by(path) and not self.tunnels.owner_of(path):
            return False  # it may end at a TE address that OSPF has yet to bring
        return not path.session.call_id or self.calls.name_of(path) is not None

    def adopt(self, path: Path, choose: Chooser) -> Lsp | None:
        try:
            configured, automatic = self.tunnels.owner_of(path), self._automatic.revive(path)
            # A configured tunnel may have any name, also one like those of automatic FAs.
            if automatic and (automatic.mode.vpn or not (configured and configured.forms_link)):
                return automatic.adopt(path, choose)
            return configured.adopt(path, choose) if configured else None
        except RefusedError:
            return None

    def recovered(self) -> None:
        self.queue.proceed()
        for link in self.links:
            self.links.touch(link)

    def receive_call(self, peer: Peer, error: ErrorSpec, session: Message) -> None:
        self.calls.receive(peer, error, session)

    def has_call_with(self, peer: Peer) -> bool:
        return not peer.vpn and bool(self.calls.with_peer(peer.address))

    def peer_restarted(self, peer: Peer) -> None:
        if not peer.vpn:
            self.calls.peer_restarted(peer.address)

    # What the router asks.

    def carry(self, user: Lsp, route: Route) -> Member:
        return self._automatic.carry(user, route)

    def realize(self, user: Lsp, link: LocalLink) -> Member:
        return self._automatic.realize(user, link)

    def across_core(self, user: Lsp, core: RouterId) -> Member:
        return self._automatic.across_core(user, core)

    # What Calls ask.

    def owns(self, address: Address) -> bool:
        return self.links.is_ours(address, NO_VPN) or self._around.has_interface(address)

    def call_changed(self, call: Call) -> None:
        self._events.call_changed(call)
        self.queue.network_changed()
        self.speaker.recovery.retry()

    def empty_link(self, link: LocalLink, fault: Fault) -> None:
        self.adjacencies.empty(link, fault)

    def _shrink(self, adjacency: Adjacency) -> None:
        self._automatic.shrink(adjacency)

    def _is_holding(self) -> bool:
        return self.is_starting or self.is_recovering

    def _link_changed(self, link: LocalLink) -> None:
        if not self.is_recovering:  # until then, a link's users are not all back
            self.adjacencies.link_changed(link)
        self._drains.link_changed(link)
        self._network_changed()

    def _ted_changed(self, link: TeLink, reshaped: bool) -> None:
        self._network_changed()
        if reshaped:
            self.adjacencies.topology_changed(link.far)

    def _network_changed(self) -> None:
        self.queue.network_changed()
        self.adjacencies.bandwidth_changed()
        self.calls.network_changed()
