"""The shortest-path tree and the routes within the area (RFC 2328 section 16.1)."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from socket import inet_aton
from typing import NamedTuple

from gmplsd.model.caches import recurring
from gmplsd.model.telink import Address, RouterId
from gmplsd.wire.ospf.lsa import LsaKey, LsaType
from gmplsd.wire.ospf.topology import LinkType, NetworkLsa, RouterLsa

Hop = tuple[str, Address]  # an interface and the neighbour's address on it

# The kind of LSA and its Link State ID.
_VertexId = tuple[LsaType, Address]
_EDGES = {LinkType.POINT_TO_POINT: LsaType.ROUTER, LinkType.TRANSIT: LsaType.NETWORK}


class Adjacent(NamedTuple):
    """A neighbour that hears us."""

    router: RouterId
    cost: int
    hop: Hop
    full: bool  # on a segment, it is enough that we are with any router there
    on_segment: bool = False


@dataclass(frozen=True, slots=True)
class _Vertex:
    edges: dict[_VertexId, int]  # the least cost to each
    prefixes: tuple[tuple[int, int, int], ...]  # address, mask, cost
    transits: dict[Address, _VertexId]  # the network that each interface address is on


def _number(address: Address) -> int:
    return int.from_bytes(inet_aton(address))


@recurring(maxsize=4096)
def _vertex(key: LsaKey, body: bytes) -> _Vertex:
    if key.type is LsaType.NETWORK:
        network = NetworkLsa.decode(body)
        prefix = _number(key.link_state_id), _number(network.mask), 0
        return _Vertex({(LsaType.ROUTER, router): 0 for router in network.routers}, (prefix,), {})
    edges: dict[_VertexId, int] = {}
    prefixes = []
    transits: dict[Address, _VertexId] = {}
    for link in RouterLsa.decode(body).links:
        if link.type is LinkType.STUB:
            prefixes.append((_number(link.link_id), _number(link.link_data), link.metric))
        elif link.type in _EDGES:
            far = _EDGES[link.type], link.link_id
            edges[far] = min(link.metric, edges.get(far, link.metric))
            if link.type is LinkType.TRANSIT:
                transits[link.link_data] = far
    return _Vertex(edges, tuple(prefixes), transits)


class Graph:
    """The router and network LSAs in use."""

    def __init__(self) -> None:
        # A network has two LSAs for a while after its designated router takes a new router ID.
        self._vertices: dict[_VertexId, dict[RouterId, _Vertex]] = {}

    def update(self, key: LsaKey, body: bytes | None) -> None:
        """A malformed body raises DropError, and leaves the graph without that LSA."""
        kind, name, router = key
        if kind is LsaType.ROUTER and name != router:
            return
        claims = self._vertices.pop((kind, name), {})
        claims.pop(router, None)
        try:
            if body is not None:
                claims[router] = _vertex(key, body)
        finally:
            if claims:
                self._vertices[kind, name] = claims

    def network_at(self, router: RouterId, address: Address) -> _VertexId | None:
        """The transit network on which `router` says that it has `address`."""
        vertex = self._vertices.get((LsaType.ROUTER, router), {}).get(router)
        return vertex.transits.get(address) if vertex else None

    def linked(self, name: _VertexId, parent: _VertexId) -> _Vertex | None:
        """The vertex `name`, if it has a link back to `parent` (step 2b)."""
        claims = self._vertices.get(name)
        if claims is not None:
            for router in sorted(claims, reverse=True):
                if parent in claims[router].edges:
                    return claims[router]
        return None


class Routes:
    """One calculation, valid until the graph changes. Of several equal paths it keeps one.

    The root's links come from the neighbours' present states and not from our router LSA, which
    MinLSInterval may be holding back. So do the next hops on our own segments (section 16.1.1),
    which thereby last through a change of designated router.
    """

    def __init__(
        self,
        graph: Graph,
        root: RouterId,
        adjacent: list[Adjacent],
        subnets: Iterable[tuple[Address, Address]],
    ) -> None:
        """`subnets` are our own networks, as address and mask."""
        self._graph = graph
        self._root = root
        self._adjacent = adjacent
        self._subnets = [(_number(address), _number(mask)) for address, mask in subnets]
        self._addresses = {each.hop[1]: each.hop for each in sorted(adjacent, reverse=True)}
        # No path is shorter than our cheapest interface, so most RSVP Hellos need no tree.
        least = min((each.cost for each in adjacent), default=0)
        self._nearest = {
            each.router: each.hop
            for each in sorted(adjacent, reverse=True)
            if each.full and each.cost == least
        }

    def reaches(self, router: RouterId) -> bool:
        return router in self._nearest or router in self._routers

    def next_hop(self, address: Address) -> Hop | None:
        if address in self._nearest:
            return self._nearest[address]
        if address in self._routers:
            return self._routers[address][1]
        if address in self._addresses:
            return self._addresses[address]
        try:
            number = _number(address)
        except OSError:  # no IPv4 address
            return None
        for mask, networks in self._prefixes:
            if number & mask in networks:
                return networks[number & mask][1]
        return None

    @cached_property
    def _tree(self) -> dict[_VertexId, tuple[int, Hop, _Vertex]]:
        return _shortest_paths(self._graph, self._root, self._adjacent)

    @cached_property
    def _routers(self) -> dict[RouterId, tuple[int, Hop]]:
        routers = {
            name: (cost, hop)
            for (kind, name), (cost, hop, _) in self._tree.items()
            if kind is LsaType.ROUTER
        }
        for router, cost, hop, *_ in self._adjacent:
            if router not in routers or cost < routers[router][0]:
                routers[router] = cost, hop
        return routers

    @cached_property
    def _prefixes(self) -> list[tuple[int, dict[int, tuple[int, Hop | None]]]]:
        """The second stage, longest mask first. Most lookups are for routers and never need it."""
        by_mask: dict[int, dict[int, tuple[int, Hop | None]]] = {}
        for distance, hop, vertex in self._tree.values():
            for address, mask, cost in vertex.prefixes:
                networks = by_mask.setdefault(mask, {})
                known = networks.get(address & mask)
                if known is None or distance + cost < known[0]:
                    networks[address & mask] = distance + cost, hop
        for address, mask in self._subnets:
            by_mask.setdefault(mask, {})[address & mask] = 0, None
        return sorted(by_mask.items(), reverse=True)


def _shortest_paths(
    graph: Graph, root: RouterId, adjacent: list[Adjacent]
) -> dict[_VertexId, tuple[int, Hop, _Vertex]]:
    origin = LsaType.ROUTER, root
    candidates = [
        (each.cost, each.hop, (LsaType.ROUTER, each.router), parent)
        for each in adjacent
        if each.full
        if (parent := graph.network_at(each.router, each.hop[1]) if each.on_segment else origin)
    ]
    heapq.heapify(candidates)
    tree: dict[_VertexId, tuple[int, Hop, _Vertex]] = {}
    while candidates:
        distance, hop, name, parent = heapq.heappop(candidates)
        if name in tree or (vertex := graph.linked(name, parent)) is None:
            continue
        tree[name] = distance, hop, vertex
        for far, cost in vertex.edges.items():
            if far not in tree and far != origin:
                heapq.heappush(candidates, (distance + cost, hop, far, name))
    return tree
