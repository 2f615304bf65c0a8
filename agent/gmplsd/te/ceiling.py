"""The largest LSP that a virtual link could be made real for (RFC 6001 section 5.1)."""

from bisect import bisect_left

from gmplsd.model.bandwidth import PRIORITIES, PerPriority
from gmplsd.model.request import Request
from gmplsd.model.sdh import STANDARD_SIGNALS
from gmplsd.model.settings import Medium
from gmplsd.model.switching import Switching
from gmplsd.model.telink import RouterId
from gmplsd.te import paths
from gmplsd.te.demands import candidates
from gmplsd.te.graph import Graph, Topology
from gmplsd.te.search import Query


def ceiling(graph: Graph, far: RouterId, medium: Medium) -> PerPriority:
    """A stronger priority never gets less, so equal results spare the searches between them."""
    found = {priority: _largest(graph, far, medium, priority) for priority in (0, PRIORITIES - 1)}

    def fill(strong: int, weak: int) -> None:
        if weak - strong > 1:
            middle, is_level = (strong + weak) // 2, found[strong] == found[weak]
            found[middle] = found[weak] if is_level else _largest(graph, far, medium, middle)
            fill(strong, middle)
            fill(middle, weak)

    fill(0, PRIORITIES - 1)
    return tuple(found[priority] for priority in range(PRIORITIES))


def _largest(graph: Graph, far: RouterId, medium: Medium, priority: int) -> int:
    layer = medium.capabilities[0].switching

    def is_too_large(size: int) -> bool:
        demand = candidates(graph.topology, layer, size, held=(size,))[0]
        request = Request(far, layer, size, setup_priority=priority)
        query = Query(request, transit=demand._replace(bandwidth=size), beneath=True)
        return paths.find(graph, query) is None

    sizes = sorted(_sizes(graph.topology, medium, priority))
    fitting = bisect_left(sizes, True, key=is_too_large)
    return sizes[fitting - 1] if fitting else 0


def _sizes(topology: Topology, medium: Medium, priority: int) -> set[int]:
    """Whatever limits the LSP is a signal, or is advertised for some link or pool."""
    layer, limit = medium.capabilities[0].switching, max(medium.bandwidth, 1)
    sizes = {each.rate for each in STANDARD_SIGNALS}
    if layer.is_channel:
        sizes = {limit, *topology.rates.get(layer, ())}
    elif layer is not Switching.TDM:
        sizes |= {limit, *topology.rates.get(Switching.LSC, ())}
        for link in (edge.link for edges in topology.out.values() for edge in edges):
            lower = [each.max_lsp_bandwidth for each in link.iscds if each.switching > layer]
            pools = [each.max_lsp_bandwidth for each in link.iacds]
            sizes.update(each[priority] for each in (*lower, *pools))
    return {size for size in sizes if 0 < size <= limit}
