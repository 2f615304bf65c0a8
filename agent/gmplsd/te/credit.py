"""What an LSP that is to be replaced holds, and its successor shares (RFC 3209 section 4.6.4)."""

from gmplsd.model.switching import Switching
from gmplsd.model.telink import Iacd, Interface, LinkKind, RouterId
from gmplsd.te.graph import MAX_NESTING, Edge, Topology

_FLOAT_ERROR = 22  # advertised bandwidth is right to about this many bits


class Credit:
    """An FA that carries nothing else counts too, since it can be replaced along with its user."""

    __slots__ = ("_exclusive", "_links", "_pools", "channels", "labels", "most")

    def __init__(self) -> None:
        self._links: dict[tuple[Interface, Switching], int] = {}
        self._pools: dict[tuple[RouterId, Switching, Switching | None], int] = {}
        self._exclusive: set[Edge] = set()
        self.channels: dict[Switching, set[int]] = {}  # their rates, which a full link hides
        self.labels: dict[tuple[Interface, bool], int] = {}  # by far end, and whether upstream
        self.most = 0

    def on_link(self, edge: Edge, layer: Switching) -> int:
        return self._links.get((edge.far, layer), 0) if self.most else 0

    def has(self, edge: Edge) -> bool:
        """Whether the LSP is on the link, even with no bandwidth."""
        return any(far in (edge.far, edge.near) for far, _ in self._links)

    def would_free(self, edge: Edge) -> bool:
        """Whether it is an FA that carries nothing else."""
        return edge in self._exclusive

    def in_pool(self, node: RouterId, iacd: Iacd) -> int:
        if not self.most:
            return 0
        pool = node, iacd.lower_switching
        return self._pools.get((*pool, iacd.upper_switching)) or self._pools.get((*pool, None), 0)

    def add(
        self,
        topology: Topology,
        hops: tuple[Interface, ...],
        ends: tuple[RouterId, ...],
        layers: tuple[Switching | None, Switching],
        rate: int,
        depth: int = 0,
    ) -> None:
        """An LSP. `layers` are the one that its `ends` adjust it to, if known, and its own."""
        client, layer = layers
        self.most = max(self.most, rate, 1)
        self._pools |= {(node, layer, client): rate for node in ends}
        if layer.is_channel:
            self.channels.setdefault(layer, set()).add(rate)
        for far, edge, carrier in topology.resolve(hops):
            self._links[far, layer] = rate
            if edge and carrier and depth < MAX_NESTING and _holds_only(edge, rate):
                self._exclusive.add(edge)
                size, below = edge.link.max_bandwidth or 0, (layer, carrier.switching)
                self.add(topology, carrier.hops, (edge.source, edge.target), below, size, depth + 1)


NO_CREDIT = Credit()


def _holds_only(edge: Edge, rate: int) -> bool:
    link = edge.link
    if link.kind is LinkKind.VIRTUAL or len(link.carriers) != 1 or not link.unreserved:
        return False
    size = link.max_bandwidth or 0
    return size - link.unreserved[-1] <= rate + (size >> _FLOAT_ERROR)
