"""Where a route can change its layer, and which new LSPs that takes.

It enters a lower layer as it leaves a node and returns as it reaches one, where an IACD or the
interface itself allows it (RFC 6001 section 3.1, RFC 4206 section 5.1).
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from gmplsd.model.bandwidth import format_rate
from gmplsd.model.request import Demand, Request
from gmplsd.model.switching import Encoding, Switching, passes
from gmplsd.model.telink import Iacd, RouterId
from gmplsd.te.capacity import Capacity
from gmplsd.te.costs import GUESS, NEW_LSP
from gmplsd.te.credit import Credit
from gmplsd.te.demands import candidates, slots
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Edge, Graph
from gmplsd.wire.rsvp import Error

Stack = tuple[Demand, ...]
# A wavelength or a fibre has the rate of the slowest channel on its route. These are the layers in
# which the LSP is slower than every channel so far, and so may not end yet.
Slow = frozenset[Switching]


class Way(NamedTuple):
    """A stack that a link can be entered or left with."""

    stack: Stack
    slow: Slow
    penalty: int = 0
    objections: tuple[Fault, ...] = ()


class Layering:
    """For one search. If that is `lenient`, a pool with no room is an objection and not a bar."""

    def __init__(
        self, graph: Graph, capacity: Capacity, credit: Credit, destination: RouterId, lenient: bool
    ) -> None:
        self._graph, self._topology = graph, graph.topology
        self._capacity, self._credit = capacity, credit
        self._destination = destination
        self._lenient = lenient
        self._lower: dict[Hashable, list[Demand]] = {}

    def descents(self, edge: Edge, way: Way) -> Iterator[Way]:
        yield way
        client, back = way.stack[-1], edge.reverse
        if not edge.link.iacds and (back is None or back.lowest <= edge.lowest):
            return
        options: list[tuple[Switching, Iacd | None]] = [
            (iacd.lower_switching, iacd) for iacd in edge.link.iacds if serves(iacd, client)
        ]
        if back and client.switching in edge.iscds:
            options += [(layer, None) for layer in back.iscds if layer > edge.lowest]
        for layer, iacd in options:
            carriers = self._carriers(edge.source, layer, client.bandwidth)
            for rank, demand in enumerate(carriers):
                stack, slow = (*way.stack, demand), slower(way.slow, demand, carriers)
                deeper = Way(stack, slow, way.penalty + NEW_LSP + rank, way.objections)
                if adjusted := self._adjusted(deeper, iacd, edge):
                    yield from self.descents(edge, adjusted)

    def _adjusted(self, way: Way, iacd: Iacd | None, end: Edge | RouterId) -> Way | None:
        """After the pool at a link's `end` has joined the two lowest layers. None if it cannot."""
        client, carrier = way.stack[-2:]
        node, channel = (end, 0) if isinstance(end, str) else (end.source, end.link.channel_rate)
        fault = iacd and self._capacity.pool(iacd, carrier, node)
        if client.switching is Switching.LSC:
            if channel and client.bandwidth > channel:
                detail = f"the wavelengths in a fibre at {node} have {format_rate(channel)}"
                fault = fault or Fault(Error.NO_ROUTE, detail)
            if client.bandwidth >= min(channel, carrier.bandwidth):
                way = way._replace(slow=way.slow - {Switching.LSC})
        if not fault:
            return way
        return way._replace(objections=(*way.objections, fault)) if self._lenient else None

    def ascents(self, edge: Edge, way: Way) -> Iterator[Way]:
        yield way
        if len(way.stack) == 1 or way.stack[-1].switching in way.slow:
            return
        client, carrier = way.stack[-2:]
        above = way._replace(stack=way.stack[:-1])
        back, iacds = edge.reverse, self._topology.far_iacds(edge)
        if back and carrier.switching > back.lowest and client.switching in back.iscds:
            yield from self.ascents(edge, above)
        elif iacds is None and edge.target == self._destination:
            yield from self.ascents(edge, above._replace(penalty=way.penalty + GUESS))
        for iacd in iacds or ():
            if iacd.lower_switching == carrier.switching and serves(iacd, client):
                if adjusted := self._adjusted(way, iacd, back or edge.target):
                    yield from self.ascents(edge, adjusted._replace(stack=above.stack))

    def _carriers(self, node: RouterId, layer: Switching, bandwidth: int) -> list[Demand]:
        key = layer, bandwidth, self._topology.has_flexi and self._graph.modes(node)
        if key not in self._lower:
            self._lower[key] = self.demands(node, Request(node, layer, bandwidth))
        return self._lower[key]

    def demands(self, node: RouterId, asked: Request) -> list[Demand]:
        """The LSPs that `node` could start: on the fixed grid first, then on the flexible one."""
        layer, held = asked.switching, self._credit.channels.get(asked.switching, ())
        found = candidates(
            self._topology, layer, asked.bandwidth, asked.encoding, asked.signal, held
        )
        if layer is not Switching.LSC or not (self._topology.has_flexi or asked.slot_width):
            return found
        encoding = asked.encoding or Encoding.LAMBDA
        flexi = slots(self._graph.modes(node), asked.bandwidth, encoding, asked.slot_width)
        return flexi if asked.slot_width else found + flexi


def slower(slow: Slow, demand: Demand, choices: list[Demand]) -> Slow:
    """The fastest of the `choices` either has the rate of a channel or does not fit it."""
    is_slow = demand.switching.is_channel and demand.bandwidth < choices[0].bandwidth
    return slow | {demand.switching} if is_slow and not demand.width else slow


def is_lit(way: Way) -> bool:
    """Whether its lowest LSP is a fibre with a wavelength in it."""
    return way.stack[-2].switching is Switching.LSC


def has_layer(end: Edge, other: Edge | None, layer: Switching, is_lsp_end: bool) -> bool:
    """An interface ends a lower layer that only the other end switches (RFC 4202 section 2.4.7)."""
    if layer in end.iscds:
        return True
    return is_lsp_end and layer > end.lowest and other is not None and layer in other.iscds


def serves(iacd: Iacd, client: Demand) -> bool:
    layer, encoding = iacd.upper_switching, iacd.upper_encoding
    if layer != client.switching or iacd.lower_switching <= layer:
        return False
    return encoding == Encoding.NO_WIRE_ACCESS or passes(layer, encoding, client.encoding)
