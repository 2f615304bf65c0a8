"""The largest LSP that a virtual link could be made real for (RFC 6001 section 5.1)."""

from bisect import bisect_left
from collections.abc import Hashable, Iterator

from gmplsd.model.bandwidth import MAX_BANDWIDTH, PRIORITIES, PerPriority
from gmplsd.model.optics import DEFAULT_MODES
from gmplsd.model.request import Request
from gmplsd.model.sdh import STANDARD_SIGNALS
from gmplsd.model.spectrum import MAX_WIDTH
from gmplsd.model.switching import Switching
from gmplsd.model.telink import RouterId
from gmplsd.te import paths
from gmplsd.te.demands import candidates
from gmplsd.te.graph import Edge, Graph
from gmplsd.te.search import Query

_SIGNALS = frozenset(each.rate for each in STANDARD_SIGNALS)


class Ceiling:
    """Most bookings change nothing that it depends on, so it keeps its last results."""

    def __init__(self, far: RouterId, layer: Switching) -> None:
        self._far = far
        self._layer = layer
        self._known: dict[Hashable, int] = {}

    def compute(self, graph: Graph, limit: int) -> PerPriority:
        edges = [e for own in graph.topology.out.values() for e in own if self._is_below(e)]
        shape = limit, tuple(_shape(graph, each) for each in edges), tuple(graph.optics.items())
        spectra = [each.link.spectrum for each in edges if each.link.spectrum]
        # No LSP is larger than a link takes, so more room than that in a pool makes no difference.
        most = max((max(each.max_lsp_bandwidth) for e in edges for each in e.link.iscds), default=0)
        most = MAX_BANDWIDTH if graph.topology.has_flexi else most
        rooms = [each.max_lsp_bandwidth for edge in edges for each in edge.link.iscds]
        rooms += [each.max_lsp_bandwidth for edge in edges for each in edge.link.iacds]
        known, self._known, found = self._known, {}, []
        for priority in range(PRIORITIES):
            room = tuple([min(each[priority], most) for each in rooms])
            key = shape, room, tuple([each.free[priority] for each in spectra])
            largest = self._known.get(key, known.get(key))
            if largest is None:
                largest = self._largest(graph, self._sizes(graph, room, limit), priority)
            self._known[key] = largest
            found.append(largest)
        return tuple(found)

    def _is_below(self, edge: Edge) -> bool:
        return max(edge.lowest, edge.reverse.lowest if edge.reverse else 0) > self._layer

    def _sizes(self, graph: Graph, room: tuple[int, ...], limit: int) -> list[int]:
        """Whatever limits the LSP is a signal, a channel, or the room on some link or in a pool."""
        channels = graph.topology.rates.get(Switching.LSC, set())
        sizes = {Switching.TDM: _SIGNALS, Switching.LSC: channels or {limit}}.get(self._layer)
        limit = max(limit, 1)
        sizes = sizes or {limit, *_SIGNALS, *channels, *room, *_transceiver_rates(graph)}
        return sorted(n for n in sizes if 0 < n <= limit)

    def _largest(self, graph: Graph, sizes: list[int], priority: int) -> int:
        def is_too_large(size: int) -> bool:
            demand = candidates(graph.topology, self._layer, size)[0]._replace(bandwidth=size)
            request = Request(self._far, self._layer, size, setup_priority=priority)
            return paths.find(graph, Query(request, transit=demand, beneath=True)) is None

        if sizes and not is_too_large(sizes[-1]):  # the common case, in one search
            return sizes[-1]
        fitting = bisect_left(sizes, True, hi=max(len(sizes) - 1, 0), key=is_too_large)
        return sizes[fitting - 1] if fitting else 0


def _transceiver_rates(graph: Graph) -> Iterator[int]:
    if graph.topology.has_flexi:
        for mode in {*DEFAULT_MODES, *(e for each in graph.optics.values() for e in each.modes)}:
            yield mode.rate
            if mode.slice_rate:
                yield from range(0, MAX_WIDTH * mode.slice_rate + 1, mode.slice_rate)


def _shape(graph: Graph, edge: Edge) -> Hashable:
    """An Edge is replaced when more than its bandwidth changes."""
    is_usable = edge.local is None or edge.local.usable
    return edge, is_usable and not graph.is_lost(edge.target), edge.link.open_priorities
