"""Joins tunnels, adjacencies and Calls to one another and to RSVP."""

from typing import Protocol

from gmplsd.layers.adjacencies.automatic import Automatic
from gmplsd.layers.adjacencies.manager import Adjacencies
from gmplsd.layers.calls.call import Call
from gmplsd.layers.calls.manager import Calls
from gmplsd.layers.graceful_shutdown import Drains
from gmplsd.layers.nexthop import uni
from gmplsd.layers.nexthop.router import Router
from gmplsd.layers.tunnels.manager import Tunnels
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.model.settings import NodeSettings
from gmplsd.model.telink import Address, TeLink
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.lsp import Lsp, NextHop
from gmplsd.rsvp.messages import Path
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.signalling import Chooser
from gmplsd.rsvp.speaker import Speaker, Surroundings
from gmplsd.te.database import Ted
from gmplsd.te.faults import RefusedError
from gmplsd.te.link import LocalLink, Member
from gmplsd.wire.rsvp import ErrorSpec, Message


class LayerEvents(Protocol):
    def tunnel_changed(self, tunnel: Tunnel) -> None: ...

    def call_changed(self, call: Call) -> None: ...


class Hub:
    def __init__(
        self, context: Context, ted: Ted, events: LayerEvents, around: Surroundings
    ) -> None:
        self.context = context
        self.router_id, self.timers, self.rng = context.router_id, context.timers, context.rng
        self.links, self.ted, self.events = context.links, ted, events
        self.speaker = Speaker(context, self, around)
        self.signalling, self.transport = self.speaker.signalling, self.speaker.transport
        self.router = Router(self)
        self.tunnels = Tunnels(self)
        self.adjacencies = Adjacencies(self)
        self.automatic = Automatic(self)
        self.calls = Calls(self)
        self.is_starting = False  # the TE database is still filling
        self.is_edge_node = False
        self._drains = Drains(self.signalling)
        self.links.link_observers.append(self._link_changed)
        ted.observers.append(self._ted_changed)

    @property
    def settings(self) -> NodeSettings:
        return self.context.settings

    @property
    def is_recovering(self) -> bool:
        return self.speaker.recovery.is_active

    @property
    def is_holding(self) -> bool:
        return self.is_starting or self.is_recovering

    def configured(self) -> None:
        self.is_edge_node = uni.is_edge_node(self.links)
        self.tunnels.network_changed()
        self.adjacencies.topology_changed(None)
        self.calls.topology_changed()

    def routes_changed(self) -> None:
        self.tunnels.network_changed()
        self.calls.routes_changed()
        for hello in self.transport.hellos.values():
            hello.hasten()

    def call_established(self) -> None:
        self.speaker.recovery.retry()

    def is_core(self, address: Address) -> bool:
        return any(self.ted.reachable(each, address) for each in self.settings.ospf.instances)

    # What RSVP asks of the layers above it.

    def route(self, lsp: Lsp) -> NextHop | None:
        return self.router.route(lsp)

    def rejoin(self, lsp: Lsp, member: Member) -> NextHop:
        return self.router.rejoin(lsp, member)

    def terminate(self, lsp: Lsp) -> None:
        self.adjacencies.terminate(lsp)

    def egress_changed(self, lsp: Lsp) -> None:
        self.adjacencies.egress_changed(lsp)

    def is_edge(self, address: Address) -> bool:
        return bool(self.ted.attachments(address)) and not self.is_core(address)

    def knows(self, path: Path) -> bool:
        ends, call_id = (path.sender.address, path.session.endpoint), path.session.call_id
        return not call_id or any(self.calls.name_of(end, call_id) is not None for end in ends)

    def adopt(self, path: Path, choose: Chooser) -> Lsp | None:
        tunnel = None
        try:
            tunnel = self.tunnels.owner_of(path) or self.automatic.revive(path)
            return tunnel.adopt(path, choose) if tunnel else None
        except RefusedError:
            if tunnel:
                tunnel.stop()
                if tunnel.purpose is None:
                    tunnel.wake()
            return None

    def recovered(self) -> None:
        self.tunnels.proceed()
        for link in self.links:
            self.links.touch(link)

    def receive_call(self, peer: Peer, error: ErrorSpec, session: Message) -> None:
        self.calls.receive(peer, error, session)

    def has_call_with(self, peer: Peer) -> bool:
        return not peer.vpn and bool(self.calls.with_peer(peer.address))

    def peer_restarted(self, peer: Peer) -> None:
        if not peer.vpn:
            self.calls.peer_restarted(peer.address)

    def _link_changed(self, link: LocalLink) -> None:
        self.adjacencies.link_changed(link)
        self._drains.link_changed(link)
        self.tunnels.network_changed()

    def _ted_changed(self, link: TeLink, reshaped: bool) -> None:
        self.tunnels.network_changed()
        if reshaped:
            self.adjacencies.topology_changed(link.far)
            self.calls.topology_changed()
