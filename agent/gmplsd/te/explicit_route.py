"""Following an explicit route over the graph (RFC 3209 section 4.3.4).

A hop may name a node, or a link by either end, in any layer. Progress is the number of hops met.
"""

from gmplsd.model.request import Hop
from gmplsd.model.telink import LinkKind, RouterId
from gmplsd.te.graph import Edge, Topology

# The progress after a link, and the hop that has labels for it.
Crossed = tuple[int, Hop | None]


class Waypoints:
    def __init__(self, topology: Topology, hops: tuple[Hop, ...]) -> None:
        self._topology = topology
        self.hops = hops

    def reach(self, at: int, node: RouterId) -> int:
        """Pass the hops that name `node`."""
        hops = self.hops
        while at < len(hops) and not self.is_link(hops[at]) and self._names(hops[at], node):
            at += 1
        return at

    def is_link(self, hop: Hop) -> bool:
        address = hop.target.address
        numbered = address in self._topology.owners and address not in self._topology.out
        return hop.target.id is not None or (numbered and hop.prefix_length is None)

    def is_egress_control(self, at: int, destination: RouterId) -> bool:
        """Whether all that is left is a link on which to leave the destination (RFC 4003)."""
        if at != len(self.hops) - 1 or not self.is_link(self.hops[at]):
            return False
        return self._topology.node_of(self.hops[at].target.address) == destination

    def cross(self, at: int, edge: Edge) -> Crossed | None:
        """None if the link leaves the route."""
        direct = self._cross_link(at, edge)
        if len(edge.link.carriers) != 1 or edge.link.kind is LinkKind.VIRTUAL:
            return direct
        if direct and direct[1]:
            return direct
        # A forwarding adjacency also meets the hops that its own LSP does (RFC 4206 section 6.2).
        for crossing in self._topology.crossings((edge.far,), ()):
            below = self._cross_link(at, crossing.edge) if crossing.edge else None
            if below is None or below[1]:
                return direct
            at = below[0]
        return direct if direct and direct[0] >= at else (at, None)

    def _cross_link(self, at: int, edge: Edge) -> Crossed | None:
        hops, start, labelled = self.hops, at, None
        while at < len(hops) and self._is_met(hops[at], edge):
            labelled = hops[at] if hops[at].has_labels else labelled
            at += 1
        if at > start or at == len(hops) or hops[at].loose:
            return at, labelled
        hop = hops[at]
        owner = self._topology.node_of(hop.target.address)
        if self.is_link(hop) and owner == edge.target:
            # The far end of a parallel link asks for that link, and not for a way back on it.
            named = self._topology.leaving(edge.source, hop.target)
            return None if named and named.far == hop.target else (at, None)
        within = at > 0 and hops[at - 1].prefix_length is not None
        return (at, None) if within and hops[at - 1].covers(edge.target) else None

    def _is_met(self, hop: Hop, edge: Edge) -> bool:
        if self.is_link(hop):
            return hop.target in (edge.near, edge.far)
        return self._names(hop, edge.target) or hop.covers(edge.far.address)

    def _names(self, hop: Hop, node: RouterId) -> bool:
        return hop.covers(node) or hop.covers(self._topology.address_of(node))
