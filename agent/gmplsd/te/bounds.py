"""A lower bound on the way from each node to a destination, which steers the search."""

from heapq import heappop, heappush

from gmplsd.model.telink import RouterId
from gmplsd.te.graph import Joined


def remaining(
    joined: Joined, source: RouterId, destination: RouterId, bandwidth: int, priority: int
) -> tuple[dict[RouterId, int], int] | None:
    """The metric from each node over links with `bandwidth` free, whatever their layers.

    The search stops at `source`, and no node that is left out is nearer than the second value.
    None if not even `source` gets there.
    """
    into, settled = joined.into, {}
    seen = {destination: 0}
    heap = [(0, destination)]
    while heap:
        metric, node = heappop(heap)
        if node in settled:
            continue
        settled[node] = metric
        if node == source:
            return settled, metric
        for before, cost, edge in into.get(node, ()):
            cost += metric
            if (before not in seen or cost < seen[before]) and edge.room[priority] >= bandwidth:
                seen[before] = cost
                heappush(heap, (cost, before))
    return None
