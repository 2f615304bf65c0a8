"""Whether a link and its adjustment pools can carry an LSP, going by their advertisements."""

from collections.abc import Iterable

from gmplsd.model.bandwidth import format_rate, least_advertised
from gmplsd.model.request import Demand, Request
from gmplsd.model.switching import Encoding, Payload, Switching, carries, passes
from gmplsd.model.telink import UNUSABLE_METRIC, Iacd, Iscd, LinkKind, RouterId
from gmplsd.te.credit import Credit
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Edge
from gmplsd.wire.rsvp import Error


class Capacity:
    def __init__(self, request: Request, credit: Credit) -> None:
        self._request = request
        self._priority = request.setup_priority
        self._credit = credit

    def link(self, edge: Edge, demand: Demand, *, top: bool) -> Fault | None:
        """`top` says that `demand` is the LSP asked for, not a new one below it."""
        back, local = edge.reverse, edge.local
        if edge.metric == UNUSABLE_METRIC or (back and back.metric == UNUSABLE_METRIC):
            return Fault(Error.NO_ROUTE, f"{edge} takes no new LSPs", edge.near)
        if local and not local.usable:
            return Fault(Error.NO_ROUTE, f"{edge} is not in service", edge.near)
        forms_link = self._request.forms_link or not top
        if forms_link and any(each.switching == demand.switching for each in edge.link.carriers):
            return Fault(Error.NO_ROUTE, f"{edge} is itself formed in this layer", edge.near)
        credit = self._credit.on_link(edge, demand.switching)
        if self._priority >= edge.link.open_priorities and not self._credit.has(edge):
            return Fault(Error.BANDWIDTH_UNAVAILABLE, f"{edge} carries an LSP already", edge.near)
        both_ways = self._request.bidirectional
        fault = self._end(edge, demand, credit)
        if fault is None and back:
            fault = self._end(back, demand, credit if both_ways else None)
        if fault is None and both_ways and local and not local.duplex:
            return self.one_way(edge)
        return fault

    def one_way(self, edge: Edge) -> Fault:
        return Fault(Error.NO_ROUTE, f"{edge} carries traffic one way only", edge.near)

    def is_duplex(self, edge: Edge, demand: Demand) -> bool:
        return edge.reverse is not None and self._end(edge.reverse, demand, 0) is None

    def pool(self, iacd: Iacd, demand: Demand, node: RouterId) -> Fault | None:
        """RFC 6001 section 3.1: a layer ends only where there is adjustment capacity."""
        left = iacd.max_lsp_bandwidth[self._priority] + self._credit.in_pool(node, iacd)
        encoded = passes(demand.switching, iacd.lower_encoding, demand.encoding)
        if encoded and left >= least_advertised(demand.bandwidth):
            return None
        layers = f"{iacd.lower_switching} to {iacd.upper_switching}"
        what = f"adjustment pool {iacd.pool} ({layers})" if iacd.pool else f"the {layers} pool"
        if not encoded:
            detail = f"{what} at {node} cannot end {demand.encoding}"
            return Fault(Error.UNSUPPORTED_ENCODING, detail)
        return Fault(Error.BANDWIDTH_UNAVAILABLE, f"{what} at {node} {self._lacks(left, demand)}")

    def pool_beside(self, iacd: Iacd, demand: Demand, node: RouterId, fa: Edge) -> Fault | None:
        """The route also rides `fa`, which ends at `node`, so it must not preempt that for room.

        An FA's priority is not advertised, but it is at least that of the LSPs in it.
        """
        link, free, priority = fa.link, iacd.max_lsp_bandwidth, self._priority
        if [each.switching for each in link.carriers] != [demand.switching] or not link.unreserved:
            return None
        rate = demand.bandwidth if demand.switching.is_channel else link.max_bandwidth or 0
        has_firm_user = link.unreserved[priority] < (link.max_reservable or 0)
        if has_firm_user or free[priority] - free[-1] < least_advertised(rate):
            return None
        left = free[priority] - rate + self._credit.in_pool(node, iacd)
        if left >= least_advertised(demand.bandwidth):
            return None
        detail = f"the {demand.switching} pool at {node} has no room beside {fa}"
        return Fault(Error.BANDWIDTH_UNAVAILABLE, detail)

    def termination(self, iacds: Iterable[Iacd], demand: Demand, node: RouterId) -> Fault | None:
        """At an end of the LSP asked for. With no pool for its layer, it goes to a client."""
        pools = [each for each in iacds if each.lower_switching == demand.switching]
        if not pools or self._request.stitching:
            return None
        payload = self._request.payload or Payload.UNKNOWN
        pools = [each for each in pools if not payload or carries(payload, each.upper_switching)]
        if not pools:
            return Fault(Error.UNSUPPORTED_L3PID, f"no pool at {node} takes the G-PID {payload}")
        faults = [self.pool(each, demand, node) for each in pools]
        return faults[0] if all(faults) else None

    def _end(self, edge: Edge, demand: Demand, credit: int | None) -> Fault | None:
        """With no `credit`, the LSP sends nothing from this end."""
        iscds = edge.iscds.get(demand.switching) or edge.iscds[edge.lowest]
        fault = None
        for iscd in iscds:
            fault = self._misfit(edge, iscd, demand, credit)
            if fault is None:
                break
        return fault

    def _misfit(self, edge: Edge, iscd: Iscd, demand: Demand, credit: int | None) -> Fault | None:
        layer, signal = demand.switching, demand.signal
        if iscd.switching == layer:
            encoded = passes(layer, iscd.encoding, demand.encoding)
        else:  # the interface ends the LSP itself, in its own framing
            encoded = iscd.encoding in (Encoding.PACKET, demand.encoding) or not layer.is_channel
        if not encoded:
            detail = f"{edge} does not carry the encoding {demand.encoding}"
            return Fault(Error.UNSUPPORTED_ENCODING, detail, edge.near)
        if signal and iscd.switching is Switching.TDM:
            small = signal.rate < least_advertised(iscd.min_lsp_bandwidth or 0)
            if small or not (signal.is_standard or iscd.arbitrary):
                return Fault(Error.SERVICE_UNSUPPORTED, f"{edge} cannot switch {signal}", edge.near)
        if iscd.mtu is not None and iscd.mtu < self._request.mtu and iscd.switching == layer:
            return Fault(Error.MTU_TOO_LARGE, f"{edge} has an MTU of {iscd.mtu}", edge.near)
        if credit is None or edge.is_flexi:  # a slot is a matter of continuity
            return None
        unreserved = edge.link.unreserved or iscd.max_lsp_bandwidth
        largest = iscd.max_lsp_bandwidth if iscd.switching == layer else unreserved
        left = min(largest[self._priority], unreserved[self._priority]) + credit
        if credit and layer.is_channel:
            left = max(left - credit, credit)
        elif credit and (layer is Switching.TDM or edge.link.kind is LinkKind.VIRTUAL):
            left = unreserved[self._priority] + credit  # what it gives up may join two pieces
        need = demand.bandwidth
        if need and iscd.min_lsp_bandwidth and layer.is_packet:
            need = max(need, iscd.min_lsp_bandwidth)
        if not any(largest) and unreserved[0] == edge.link.max_bandwidth and not is_dynamic(edge):
            if unreserved[0] and not credit:
                return Fault(Error.NO_ROUTE, f"{edge} takes no {layer} LSP", edge.near)
        closed = not largest[self._priority] and unreserved[self._priority]
        closed = closed and not self._credit.has(edge)
        if closed or left < least_advertised(need):
            is_piecemeal = left < unreserved[self._priority]
            detail = f"{edge} {self._lacks(left, demand, ' in one piece' * is_piecemeal)}"
            return Fault(Error.BANDWIDTH_UNAVAILABLE, detail, edge.near)
        return None

    def _lacks(self, left: int, demand: Demand, how: str = "") -> str:
        needed = f"{format_rate(demand.bandwidth)} of {demand.switching}"
        has = f"has {format_rate(left)} left{how} at priority {self._priority}"
        return f"{has}, and {needed} is needed"


def is_dynamic(edge: Edge) -> bool:
    return edge.link.kind is not LinkKind.PHYSICAL
