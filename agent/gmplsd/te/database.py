"""The TE database of each IGP instance, and the graph that paths are computed on."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import zip_longest
from operator import or_

from gmplsd.model.optics import TRANSPARENT, Optics
from gmplsd.model.telink import Address, Interface, RouterId, TeLink
from gmplsd.te.graph import Edge, Graph, Local, Topology
from gmplsd.te.link import LocalLink
from gmplsd.te.links import Links

_POSITION = 1 << 24  # above any opaque ID
_REFUSAL_TIME = 3600.0


class Ted:
    """It holds what LSAs say, and nothing else.

    In the graph, the node's own links take the place of its LSAs: those lag behind the bookings,
    and leave out private links.
    """

    def __init__(self, links: Links) -> None:
        self._links = links
        self._lsas: dict[tuple[int, RouterId, int], tuple[TeLink, ...]] = {}
        self._addressed: set[tuple[int, RouterId, int]] = set()  # LSAs with a Router Address TLV
        self._routers: Counter[tuple[int, RouterId]] = Counter()
        self._optics: dict[tuple[int, RouterId], dict[int, Optics]] = {}  # then by LSA
        self._own_optics = TRANSPARENT
        self._graphs: dict[int, Graph] = {}
        self._refusers: set[RouterId] = set()
        self._placed: dict[LocalLink, Graph] = {}
        self.reachable: Callable[[int, RouterId], bool] = lambda instance, node: True
        # Told of each link that changes, and whether it is in more than bandwidth.
        self.observers: list[Callable[[TeLink, bool], None]] = []

    def __len__(self) -> int:
        return sum(map(len, self._lsas.values()))

    def __iter__(self) -> Iterator[tuple[int, int, TeLink]]:
        """Each link with its instance and its ID."""
        for (instance, _, opaque_id), links in sorted(self._lsas.items()):
            for position, link in enumerate(links):
                yield instance, opaque_id + position * _POSITION, link

    def get(self, instance: int, router: RouterId, identifier: int) -> TeLink | None:
        position, opaque_id = divmod(identifier, _POSITION)
        links = self._lsas.get((instance, router, opaque_id), ())
        return links[position] if position < len(links) else None

    def update(
        self, instance: int, router: RouterId, opaque_id: int, links: tuple[TeLink, ...]
    ) -> None:
        key = instance, router, opaque_id
        before = self._lsas.pop(key, ())
        if links:
            self._lsas[key] = links
        self._routers[instance, router] += len(links) - len(before)
        if not self._routers[instance, router]:
            del self._routers[instance, router]
        if router == self._links.router_id or links == before:
            return
        graph = self._graph(instance)
        for position, (old, new) in enumerate(zip_longest(before, links)):
            is_reshaped = graph.set((key, position), new)
            for observe in self.observers:
                observe(new or old, is_reshaped)

    def set_address(
        self, instance: int, router: RouterId, opaque_id: int, address: Address | None
    ) -> None:
        """The Router Address TLV of an LSA."""
        key = instance, router, opaque_id
        (self._addressed.add if address else self._addressed.discard)(key)
        changed = self._links.addresses.update(key, address)
        if not changed:
            return
        self._links.readdress()
        for graph in self._graphs.values():
            graph.readdress()
        for link in [link for _, _, link in self if link.local_node in changed]:
            for observe in self.observers:
                observe(link, True)

    def set_optics(self, instance: int, router: RouterId, opaque_id: int, optics: Optics) -> None:
        """What an LSA says of its router."""
        parts = self._optics.get((instance, router), {})
        if parts.get(opaque_id, TRANSPARENT) == optics:
            return
        parts = {
            n: each for n, each in (parts | {opaque_id: optics}).items() if each != TRANSPARENT
        }
        self._optics[instance, router] = parts
        if not parts:
            del self._optics[instance, router]
        if router != self._links.router_id:
            self._graph(instance).set_optics(router, reduce(or_, parts.values(), TRANSPARENT))
            for link in [link for _, _, link in self if link.local_node == router]:
                for observe in self.observers:
                    observe(link, True)

    def set_own_optics(self, optics: Optics) -> None:
        self._own_optics = optics
        for graph in self._graphs.values():
            graph.set_optics(self._links.router_id, optics)

    def nodes(self) -> Iterator[tuple[int, RouterId, Optics]]:
        """Those that advertise something of themselves, each with its instance."""
        for (instance, router), parts in sorted(self._optics.items()):
            yield instance, router, reduce(or_, (parts[n] for n in sorted(parts)))

    def address_of(self, node: RouterId) -> Address:
        """The node's TE router address (RFC 3630 section 2.4.1), or else its router ID."""
        return self._links.addresses.address_of(node)

    def router_of(self, address: Address) -> RouterId:
        """The reverse of `address_of`. Any other address stands for itself."""
        return self._links.addresses.router_of(address)

    def note_refusal(self, edge_node: RouterId) -> None:
        """It would not terminate a lower layer. No LSA will say when that changes."""
        if edge_node not in self._refusers:
            self._refusers.add(edge_node)
            self._links.timers.after(_REFUSAL_TIME, partial(self._refusers.remove, edge_node))

    def clear(self, instance: int) -> None:
        for key in [key for key in self._lsas if key[0] == instance]:
            self.update(*key, ())
        for key in sorted(key for key in self._addressed if key[0] == instance):
            self.set_address(*key, None)
        for place in [each for each in self._optics if each[0] == instance]:
            for opaque_id in list(self._optics[place]):
                self.set_optics(*place, opaque_id, TRANSPARENT)

    def graph(self, instance: int) -> Graph:
        stale, self._links.stale = self._links.stale, {}
        self._links.is_reshaped = False
        for link in stale:
            self._place(link)
        return self._graph(instance)

    def outline(self, instance: int) -> Topology:
        """For questions of what is joined to what. The room on this node's links may be behind."""
        return (self.graph if self._links.is_reshaped else self._graph)(instance).topology

    def advertised(self, instance: int, near: Interface) -> Edge | None:
        """Another node's link. It is quicker to find than through `graph`."""
        return self._graph(instance).topology.by_near.get(near)

    def attachments(self, address: Address) -> list[RouterId]:
        """The nodes that have a link to `address`, if it is of a node that advertises none."""
        for instance in list(self._graphs) or [0]:
            topology = self.graph(instance).topology
            node = topology.node_of(address)
            if node in topology.into and node not in topology.out:
                return [source for source, _, _ in topology.into[node]]
        return []

    def ways_to(self, address: Address) -> list[RouterId]:
        """The routers through which to reach an address that OSPF has no route to."""
        owners = (self._graph(each).topology.owners.get(address) for each in list(self._graphs))
        return [*filter(None, owners), *self.attachments(address)]

    def _place(self, link: LocalLink) -> None:
        graph = self._graph(link.settings.instance)
        present = not link.removed and (link.members or link.potential) and link.sends
        before = self._placed.pop(link, None)
        if before and (before is not graph or not present or link.settings.vpn):
            before.set(link, None)
        if present and not link.settings.vpn:
            self._placed[link] = graph
            carrying = link.members[0].data.carrying if len(link.members) == 1 else None
            honours = carrying.honours if carrying else frozenset()
            local = Local(link.name, link.medium.receives, link.takes_lsps, honours)
            graph.set(link, self._links.describe(link), local)

    def _graph(self, instance: int) -> Graph:
        if instance not in self._graphs:
            graph = self._graphs[instance] = Graph(self._links.router_id, self._links.addresses)
            graph.has_refused = self._refusers.__contains__
            graph.set_optics(self._links.router_id, self._own_optics)
            graph.is_lost = lambda node: (
                self._routers[instance, node] > 0 and not self.reachable(instance, node)
            )
        return self._graphs[instance]
