"""The engine's events as YANG notifications."""

from gmplsd.engine.node import Node
from gmplsd.fabric.driver import CrossConnect
from gmplsd.fabric.switchboard import Fabric
from gmplsd.layers.calls.call import Call
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.northbound import calls, links, node_state, ospf_state, tunnels
from gmplsd.ospf.api import Mismatch, NeighborStatus
from gmplsd.rsvp.hello import Hellos
from gmplsd.store.api import Notify
from gmplsd.te.link import LocalLink, Pool


class Notifications:
    node: Node

    def __init__(self, notify: Notify) -> None:
        self._notify = notify

    def tunnel_changed(self, tunnel: Tunnel) -> None:
        change = tunnels.state_change(self.node.router_id, tunnel)
        self._notify("gmpls-tunnels:tunnel-state-change", change)

    def call_changed(self, call: Call) -> None:
        self._notify("gmpls-calls:call-state-change", calls.state_change(self.node.router_id, call))

    def link_changed(self, link: LocalLink) -> None:
        self._notify("gmpls-links:link-state-change", links.state_change(link))

    def pool_changed(self, pool: Pool) -> None:
        self._notify("gmpls-node:adjustment-change", node_state.adjustment_change(pool))

    def cross_connect_changed(self, fabric: Fabric, entry: CrossConnect, added: bool) -> None:
        change = node_state.cross_connect_change(self.node, fabric, entry, added)
        self._notify("gmpls-node:cross-connect-change", change)

    def ospf_neighbor_changed(self, instance: int, neighbor: NeighborStatus) -> None:
        change = ospf_state.neighbor(instance, neighbor) | {"protocol": "ospf"}
        self._notify("gmpls-node:neighbor-state-change", change)

    def ospf_mismatches_changed(
        self, instance: int, interface: str, mismatches: tuple[Mismatch, ...]
    ) -> None:
        change = ospf_state.mismatch_change(instance, interface, mismatches)
        self._notify("gmpls-node:ospf-mismatch-change", change)

    def rsvp_neighbor_changed(self, hello: Hellos) -> None:
        self._notify("gmpls-node:neighbor-state-change", node_state.rsvp_neighbor(hello))
