"""The loop-free routes of the empty network, the best first (Yen's algorithm)."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count

from gmplsd.model.request import Request
from gmplsd.model.telink import UNUSABLE_METRIC, LinkKind, RouterId
from gmplsd.te.constraints import Constraints
from gmplsd.te.graph import Edge, Topology
from gmplsd.te.policy import LinkCost, unloaded

_MAX_KEPT = 1 << 20  # links, in all that the rankings hold
_OVERHEAD = 256  # of one ranking, in the same unit
_ABOVE_METRIC = 1 << 64

Path = tuple[Edge, ...]


def routes(
    topology: Topology, source: RouterId, request: Request, cost: LinkCost | None
) -> Iterator[frozenset[Edge]]:
    """Each as its physical links, and the dynamic links that follow them."""
    # What crankback has found full is there in the empty network.
    exclusions = tuple([each for each in request.exclusions if not each.spares_adjacencies])
    destination = topology.node_of(request.destination)
    lasting = Request(
        destination,
        request.switching,
        protection=request.protection,
        affinities=request.affinities,
        exclusions=exclusions,
    )
    kept = topology.rankings
    ranking = kept.get((source, lasting, cost))
    if not isinstance(ranking, _Ranking):
        if sum(each.size for each in kept.values() if isinstance(each, _Ranking)) > _MAX_KEPT:
            kept.clear()
        ranking = kept[source, lasting, cost] = _Ranking(topology, source, lasting, cost)
    return iter(ranking)


class _Ranking:
    """It finds each route when that is first asked for."""

    def __init__(
        self, topology: Topology, source: RouterId, request: Request, cost: LinkCost | None
    ) -> None:
        self._topology, self._source, self._request, self._cost = topology, source, request, cost
        self._constraints = Constraints(topology, request)
        self._weights: dict[Edge, int | None] = {}
        self._found: list[frozenset[Edge]] = []
        self._paths = self._ranked()
        self.size = _OVERHEAD + len(request.exclusions)

    def __iter__(self) -> Iterator[frozenset[Edge]]:
        for index in count():
            if index == len(self._found):
                if (path := next(self._paths, None)) is None:
                    return
                self._found.append(frozenset((*path, *self._along(path))))
            yield self._found[index]

    def _ranked(self) -> Iterator[Path]:
        """Each entry is the best of the routes that share a root and then avoid some links."""
        heap: list[tuple[int, int, Path, int, frozenset[Edge]]] = []
        order = count()

        def branch(root: Path, banned: frozenset[Edge]) -> None:
            if path := self._shortest(root, banned):
                weight = sum(self._weight(each) or 0 for each in path)
                self.size += len(path)
                heappush(heap, (weight, next(order), path, len(root), banned))

        branch((), frozenset())
        while heap:
            _, _, path, fork, banned = heappop(heap)
            yield path
            for at in range(fork, len(path)):
                branch(path[:at], banned | {path[at]} if at == fork else frozenset(path[at:][:1]))

    def _shortest(self, root: Path, banned: frozenset[Edge]) -> Path | None:
        settled, order = {each.source for each in root}, count(1)
        heap = [(0, 0, root[-1].target if root else self._source, root)]
        while heap:
            total, _, node, path = heappop(heap)
            if node == self._request.destination:
                return path
            if node not in settled:
                settled.add(node)
                for edge in self._topology.out.get(node, ()):
                    weight = self._weight(edge)
                    if weight is not None and edge not in banned and edge.target not in settled:
                        heappush(heap, (total + weight, next(order), edge.target, (*path, edge)))
        return None

    def _weight(self, edge: Edge) -> int | None:
        """None for a link that can never carry the LSP."""
        if edge not in self._weights:
            layer, back = self._request.switching, edge.reverse
            is_low_enough = max(edge.lowest, back.lowest if back else 0) >= layer
            is_open = edge.link.kind is LinkKind.PHYSICAL and edge.metric != UNUSABLE_METRIC
            weight = None
            if is_low_enough and is_open and not self._constraints.judge(edge, (layer,)).objections:
                cost = round(self._cost(unloaded(edge)) * 2**24) if self._cost else 0
                weight = cost * _ABOVE_METRIC + edge.metric
            self._weights[edge] = weight
            self.size += 1
        return self._weights[edge]

    def _along(self, path: Path) -> Iterator[Edge]:
        nodes = [each.source for each in path] + [self._request.destination]
        for at, node in enumerate(nodes):
            for edge in self._topology.out.get(node, ()):
                if edge.link.kind is not LinkKind.PHYSICAL and edge.target in nodes[at:]:
                    below = self._topology.crossings((edge.far,), (), node)
                    if edge.link.kind is LinkKind.VIRTUAL or all(e.edge in path for e in below):
                        yield edge
