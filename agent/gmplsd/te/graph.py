"""TE links joined into a graph: each with its reverse, and with what it is made of."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from copy import copy
from heapq import heappop, heappush
from typing import NamedTuple

from gmplsd.model.bandwidth import MAX_BANDWIDTH, PRIORITIES
from gmplsd.model.labels import MAX_CHANNELS
from gmplsd.model.optics import TRANSPARENT, Optics, TransceiverMode
from gmplsd.model.request import Exclusion
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Address, Carrier, Iacd, Interface, Iscd, RouterId, TeLink
from gmplsd.te.addresses import RouterAddresses
from gmplsd.te.axis import Axis
from gmplsd.te.segments import MOST_FANNED, Segments

MAX_NESTING = 8  # stale or false advertisements can describe a link inside itself
_MOST_DISTANCES = 300_000  # they would grow with the square of what neighbours flood


class Local(NamedTuple):
    """What only a link's own node knows of it."""

    name: str
    duplex: bool
    usable: bool
    honours: frozenset[Exclusion] = frozenset()


class Edge:
    """One direction of a TE link. A multi-access link has one to each other node on its segment."""

    __slots__ = (
        "far",
        "is_flexi",
        "is_segment",
        "is_shared",
        "iscds",
        "length",
        "link",
        "local",
        "lowest",
        "metric",
        "near",
        "offset",
        "reverse",
        "room",
        "target",
    )

    def __init__(self, link: TeLink, local: Local | None) -> None:
        self.near, self.far, self.target = link.near, link.far, link.remote_node
        self.metric = 1 if link.metric is None else link.metric
        self.reverse: Edge | None = None
        self.is_shared = link.multi_access  # whether its near end leads to other nodes too
        self.is_flexi = link.spectrum is not None and link.spectrum.is_flexi
        # A wavelength that is stitched to it ends at one side and starts anew at the other.
        self.is_segment = any(each.switching is Switching.LSC for each in link.carriers)
        self.length = link.length  # the longer of what its two ends say
        self.offset = 0  # of its spectrum on the axis
        self.refresh(link, local)
        self.lowest = max(self.iscds)

    def refresh(self, link: TeLink, local: Local | None) -> None:
        self.link = link
        self.local = local
        self.iscds: dict[Switching, list[Iscd]] = {}
        for iscd in link.iscds or (_implied_iscd(link),):
            self.iscds.setdefault(iscd.switching, []).append(iscd)
        # No LSP of any layer can have more.
        largest = (each.max_lsp_bandwidth for all_ in self.iscds.values() for each in all_)
        self.room = link.unreserved or tuple(map(max, zip(*largest, strict=True)))
        if self.is_flexi:
            self.room = (MAX_BANDWIDTH,) * PRIORITIES

    @property
    def source(self) -> RouterId:
        return self.link.local_node

    @property
    def name(self) -> Interface:
        """What tells it from the other links of its source, as in an explicit route."""
        return self.far if self.is_shared else self.near

    def toward(self, target: RouterId, far: Interface) -> "Edge":
        edge = copy(self)
        edge.target, edge.far = target, far
        return edge

    def slowest_channel(self, layer: Switching) -> int | None:
        """None if neither end has one left to advertise."""
        ends = filter(None, (self, self.reverse))
        iscds = (each for end in ends for each in end.iscds.get(layer, ()))
        return min((rate for each in iscds for rate in _rates(each)), default=None)

    def __str__(self) -> str:
        return f"link {self.local.name}" if self.local else f"link {self.near} to {self.target}"


class Crossing(NamedTuple):
    """A link of a route, with the layers on it from the top down."""

    far: Interface
    edge: Edge | None  # None if it is not in the database
    layers: tuple[Switching, ...]
    wavelength: tuple[int | None, int | None] = None, None  # its label and its upstream label


def _implied_iscd(link: TeLink) -> Iscd:
    """A link with no descriptor is PSC-1 (RFC 4202 section 2.4)."""
    rates = link.unreserved or (link.max_reservable or link.max_bandwidth or 0,) * PRIORITIES
    return Iscd(Switching.PSC_1, Encoding.PACKET, rates)


def _rates(iscd: Iscd) -> set[int]:
    """The rates of the channels that are left, or that of the smallest LSP."""
    rates = iscd.max_lsp_bandwidth if iscd.switching.is_channel else (iscd.min_lsp_bandwidth,)
    return {rate for rate in rates if rate}


def _shape(link: TeLink) -> object:
    """All but what changes with each booking."""
    return (
        (link.remote_node, link.near, link.far, link.local_addresses, link.remote_addresses),
        (link.metric, link.srlgs, link.protection, link.admin_group, link.kind, link.carriers),
        [(each.switching, each.encoding, _rates(each)) for each in link.iscds],
        (link.channel_rate, link.multi_access, link.length, link.fibre_grid),
        link.spectrum and link.spectrum[:3],
        [(each.lower_switching, each.lower_encoding) for each in link.iacds],
    )


def _bands(link: TeLink) -> Iterator[tuple[int, int, int]]:
    if link.spectrum:
        yield link.spectrum[:3]
    if link.fibre_grid:
        yield *link.fibre_grid, MAX_CHANNELS


def _order(edge: Edge) -> tuple[RouterId, RouterId, Address, int, Address]:
    return edge.source, edge.target, edge.near.address, edge.near.id or 0, edge.far.address


class Graph:
    def __init__(self, router_id: RouterId, addresses: RouterAddresses | None = None) -> None:
        self.router_id = router_id
        self._addresses = addresses or RouterAddresses(router_id)
        # Whether OSPF knows a node as a router, and has lost the way to it.
        self.is_lost: Callable[[RouterId], bool] = lambda node: False
        # Whether an edge node has lately refused to terminate a lower layer.
        self.has_refused: Callable[[RouterId], bool] = lambda node: False
        self.optics: dict[RouterId, Optics] = {}  # of the nodes that are not plainly transparent
        self._edges: dict[Hashable, Edge] = {}
        self._topology: Topology | None = None

    def set(self, key: Hashable, link: TeLink | None, local: Local | None = None) -> bool:
        """Returns whether more than bandwidth changed."""
        edge = self._edges.get(key)
        if link is None:
            if self._edges.pop(key, None) is None:
                return False
        elif edge and _shape(edge.link) == _shape(link):
            edge.refresh(link, local)
            if link.multi_access and self._topology:
                for each in self._topology.fans[edge]:
                    each.refresh(link, local)
            return False
        else:
            self._edges[key] = Edge(link, local)
        self._topology = None
        return True

    def set_optics(self, node: RouterId, optics: Optics) -> None:
        self.optics.pop(node, None)
        if optics != TRANSPARENT:
            self.optics[node] = optics

    def modes(self, node: RouterId) -> tuple[TransceiverMode, ...]:
        return self.optics.get(node, TRANSPARENT).modes

    def readdress(self) -> None:
        """A router's TE address has changed."""
        self._topology = None

    @property
    def topology(self) -> "Topology":
        if self._topology is None:
            self._topology = Topology(self._edges.values(), self._addresses)
        return self._topology


class Topology:
    """The indexes. They do not depend on the order in which the links came.

    On a segment several edges have the same near end, and several the same far end. `by_near` and
    `by_far` then hold one of them, our own if there is one, and `between` holds each.
    """

    def __init__(self, edges: Iterable[Edge], addresses: RouterAddresses) -> None:
        self._routers, self._addresses = addresses.by_address, addresses.by_router
        self.between: dict[tuple[Interface, Interface], Edge] = {}  # by near end and far end
        self.fans: dict[Edge, list[Edge]] = {}  # the edges of each multi-access link
        self.out: dict[RouterId, list[Edge]] = {}
        self.by_near: dict[Interface, Edge] = {}
        self.by_far: dict[Interface, Edge] = {}
        self.components: dict[Interface, tuple[Edge, Carrier]] = {}
        self.owners: dict[Address, RouterId] = {}
        self.into: dict[RouterId, list[tuple[RouterId, int, Edge]]] = {}  # with source and metric
        self.encodings: dict[Switching, set[Encoding]] = {}
        self.rates: dict[Switching, set[int]] = {}  # of channels, and the least of time slots
        self._distances: dict[RouterId, dict[RouterId, int]] = {}
        self.rankings: dict[Hashable, object] = {}  # what te/candidates.py has worked out
        ordered = sorted(self._joined(list(edges)), key=_order)
        lit = [each for each in ordered if each.link.spectrum or each.link.fibre_grid]
        self.axis = Axis(band for edge in lit for band in _bands(edge.link))
        # The nodes that flood their wavelengths, and so would say if they could convert them.
        self.optical = {each.source for each in lit}
        self.has_flexi = any(each.is_flexi for each in lit)
        for edge in ordered:
            self._add(edge)
        for edge in ordered:
            edge.reverse = self._reverse(edge)
            edge.length = max(edge.link.length, edge.reverse.link.length if edge.reverse else 0)
            if edge.reverse and edge.reverse.lowest > edge.lowest:
                framings = {each.encoding for each in edge.iscds[edge.lowest]} - {Encoding.PACKET}
                self.encodings.setdefault(edge.reverse.lowest, set()).update(framings)

    def node_of(self, address: Address) -> RouterId:
        """The router ID of the node that has this interface address or TE address."""
        return self._routers.get(address) or self.owners.get(address, address)

    def address_of(self, node: RouterId) -> Address:
        return self._addresses.get(node, node)

    def is_mpls_router(self, node: RouterId) -> bool:
        """Whether it advertises TE links, and none of them with an ISCD."""
        return node in self.out and not any(each.link.iscds for each in self.out[node])

    def leaving(self, source: RouterId, end: Interface) -> Edge | None:
        """The edge from `source` that has `end`, as its far end or else as its near end."""
        edges = self.out.get(source, ())
        found = next((each for each in edges if each.far == end), None)
        return found or next((each for each in edges if each.near == end), None)

    def distances(self, source: RouterId) -> dict[RouterId, int]:
        """The metric to each node, with no regard for layers or bandwidth."""
        if source not in self._distances:
            if len(self._distances) * len(self.out) > _MOST_DISTANCES:
                self._distances.clear()
            settled = self._distances[source] = {}
            heap = [(0, source)]
            while heap:
                metric, node = heappop(heap)
                if node not in settled:
                    settled[node] = metric
                    for edge in self.out.get(node, ()):
                        if edge.target not in settled:
                            heappush(heap, (metric + edge.metric, edge.target))
        return self._distances[source]

    def edges_at(self, end: Interface) -> list[Edge]:
        return [edge for edge in (self.by_near.get(end), self.by_far.get(end)) if edge]

    def far_iacds(self, edge: Edge) -> tuple[Iacd, ...] | None:
        """RFC 6001 section 3.2. Of a one-way link, those that its far node shows on any link.

        None if that node advertises nothing, as an edge node does.
        """
        if edge.reverse:
            return edge.reverse.link.iacds
        if edge.target not in self.out:
            return None
        return tuple({each: None for out in self.out[edge.target] for each in out.link.iacds})

    def crossings(
        self,
        hops: Iterable[Interface],
        layers: tuple[Switching, ...],
        source: RouterId | None = None,
    ) -> Iterator[Crossing]:
        """The links that `hops` name by their far ends, a dynamic one by what it is made of."""
        for far, edge, carrier in self.resolve(hops, source):
            if edge and carrier and len(layers) < MAX_NESTING:
                yield from self.crossings(carrier.hops, (*layers, carrier.switching), edge.source)
            else:
                yield Crossing(far, edge, layers)

    def resolve(
        self, hops: Iterable[Interface], source: RouterId | None = None
    ) -> list[tuple[Interface, Edge | None, Carrier | None]]:
        """A component's identifier may follow that of its bundle, and then says which one it is.

        `source` is where the hops start, if not at this node. Only a segment leaves that in doubt.
        """
        found: list[tuple[Interface, Edge | None, Carrier | None]] = []
        for far in hops:
            edge = self.by_far.get(far)
            last = found[-1][1] if found else None
            if last and last.target == self.node_of(far.address) and far not in self.components:
                continue  # the link on which the LSP leaves its egress (RFC 4003)
            start = self.node_of(found[-1][0].address) if found else source
            if edge and start and edge.source != start:
                edge = next((e for e in self.out.get(start, ()) if e.far == far), edge)
            if edge is None and far in self.components:
                edge, carrier = self.components[far]
                if found and found[-1][1] is edge:
                    found.pop()
                found.append((edge.far, edge, carrier))
            else:
                carriers = edge.link.carriers if edge else ()
                found.append((far, edge, carriers[0] if carriers else None))
        return found

    def _joined(self, edges: list[Edge]) -> Iterator[Edge]:
        """Each edge with the router ID of its target, and a multi-access one for each target."""
        has_segments = any(each.link.multi_access for each in edges)
        segments = Segments(each.link for each in edges if has_segments)
        room = MOST_FANNED
        for edge in edges:
            link = edge.link
            if link.multi_access:
                ends = segments.far_ends(link) if room > 0 else []
                self.fans[edge] = [edge.toward(*end) for end in ends]
                room -= len(ends)
                yield from self.fans[edge]
            else:
                edge.target = self._routers.get(link.remote_node, link.remote_node)
                edge.is_shared = False
                yield edge

    def _add(self, edge: Edge) -> None:
        link = edge.link
        self.out.setdefault(edge.source, []).append(edge)
        self.into.setdefault(edge.target, []).append((link.local_node, edge.metric, edge))
        near, far = edge.near, edge.far
        other = self.by_near.get(near)
        if other and near.id is None and link.local_addresses and other.far != far:
            other.is_shared = edge.is_shared = True
        self.between[near, far] = self.by_near[near] = edge
        if not (far in self.by_far and self.by_far[far].local):
            self.by_far[far] = edge
        if self._addresses:  # an unnumbered end may go by the TE address (RFC 3477 section 4)
            for index, (node, number) in ((self.by_near, near), (self.by_far, far)):
                if number is not None and node in self._addresses:
                    index.setdefault(Interface(self._addresses[node], number), edge)
        if link.spectrum:
            edge.offset = self.axis.position(*link.spectrum[:2]) or 0
        for carrier in link.carriers:
            self.components[carrier.far] = edge, carrier
        for address in link.local_addresses:
            self.owners[address] = link.local_node
        for address in () if link.multi_access else link.remote_addresses:
            self.owners[address] = edge.target
        for iscd in link.iscds:
            layer = iscd.switching
            self.encodings.setdefault(layer, set()).add(iscd.encoding)
            self.rates.setdefault(layer, set()).update(_rates(iscd))
        if link.channel_rate:
            fibres = (rate for each in edge.iscds.get(Switching.FSC, ()) for rate in _rates(each))
            rates = self.rates.setdefault(Switching.LSC, set())
            rates.update(min(link.channel_rate, each) for each in (link.channel_rate, *fibres))
        for iacd in link.iacds:
            self.encodings.setdefault(iacd.lower_switching, set()).add(iacd.lower_encoding)

    def _reverse(self, edge: Edge) -> Edge | None:
        back = self.between.get((edge.far, edge.near)) or self.by_near.get(edge.far)
        if back and back.target == edge.source:
            return back
        if edge.far != Interface(edge.target):
            return None
        # The advertisement does not say which interface it reaches.
        return next((e for e in self.out.get(edge.target, ()) if e.target == edge.source), None)
