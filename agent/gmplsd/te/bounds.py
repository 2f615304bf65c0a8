"""A lower bound on the way from each node to a destination, which steers the search."""

from heapq import heappop, heappush

from gmplsd.model.telink import RouterId
from gmplsd.te.graph import Topology


class Remaining:
    """The metric over links with `bandwidth` free, whatever their layers.

    A search from the destination toward `source` finds it, and goes on only as far as it is asked.
    """

    def __init__(
        self,
        topology: Topology,
        source: RouterId,
        destination: RouterId,
        bandwidth: int,
        priority: int,
    ) -> None:
        self._into = topology.into
        self._from_source = topology.distances(source)
        self._bandwidth, self._priority = bandwidth, priority
        self._settled: dict[RouterId, int] = {}
        self._heap = [(0, 0, destination)]

    def at(self, node: RouterId) -> int | None:
        """None if there is no way."""
        if node in self._settled:
            return self._settled[node]
        settled, heap, from_source = self._settled, self._heap, self._from_source
        into, bandwidth, priority = self._into, self._bandwidth, self._priority
        while node not in settled and heap:
            _, metric, nearest = heappop(heap)
            if nearest in settled:
                continue
            settled[nearest] = metric
            for before, cost, edge in into.get(nearest, ()):
                if before not in settled and before in from_source:
                    if edge.room[priority] >= bandwidth:
                        cost += metric
                        heappush(heap, (cost + from_source[before], cost, before))
        return settled.get(node)

    def at_least(self, node: RouterId) -> int:
        """What is known without searching further."""
        known = self._settled.get(node)
        if known is not None or not self._heap:
            return known or 0
        return max(self._heap[0][0] - self._from_source.get(node, 0), 0)
