"""An A* search over (node, stack of layers, progress along the explicit route).

A route enters a lower layer as it leaves a node and returns as it reaches one, where an IACD or
the interface itself allows it (RFC 6001 section 3.1, RFC 4206 section 5.1).
"""

import heapq
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from gmplsd.model.bandwidth import format_rate, least_advertised
from gmplsd.model.request import Demand, Hop, Request
from gmplsd.model.switching import Encoding, Payload, Switching, passes
from gmplsd.model.telink import Iacd, LinkKind, RouterId
from gmplsd.te.bounds import Remaining
from gmplsd.te.capacity import Capacity, is_dynamic
from gmplsd.te.constraints import CLEAR, Constraints
from gmplsd.te.credit import NO_CREDIT, Credit
from gmplsd.te.demands import candidates, default_payload
from gmplsd.te.explicit_route import Waypoints
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Edge, Graph
from gmplsd.te.route import Route, Step
from gmplsd.wire.rsvp import Error

# A cost is one integer. From the most significant part: objections, avoided resources, guesses at
# what an edge node can terminate, the metric, and small penalties that break ties.
_METRIC, _GUESS, _AVOIDED, _OBJECTION = 1 << 24, 1 << 68, 1 << 72, 1 << 96
_HOP, _NEW_LSP = 1, 1 << 8
# A full forwarding adjacency explains less than whatever keeps another from being set up.
_DYNAMIC_WEIGHT = 16
_MAX_EXHAUSTIVE = 5000  # ways
_NOWHERE: frozenset[RouterId] = frozenset()

_Stack = tuple[Demand, ...]
# A wavelength or a fibre has the rate of the slowest channel on its route. These are the layers in
# which the LSP is slower than every channel so far, and so may not end yet.
_Slow = frozenset[Switching]


@dataclass(frozen=True, slots=True)
class Query:
    request: Request
    credit: Credit = NO_CREDIT
    transit: Demand | None = None  # set at a node that the LSP has reached already
    behind: frozenset[RouterId] = frozenset()  # the nodes that it has passed
    beneath: bool = False  # one new lower-layer LSP is to carry it from end to end
    source: RouterId | None = None  # None is this node


class _Way(NamedTuple):
    """A stack that a link can be entered or left with."""

    stack: _Stack
    slow: _Slow
    penalty: int = 0
    objections: tuple[Fault, ...] = ()


class _Reached(NamedTuple):
    cost: int
    node: RouterId | None  # None once the route is complete
    stack: _Stack
    slow: _Slow
    at: int
    passed: frozenset[RouterId]  # only in an exhaustive search
    previous: "_Reached | None"
    step: Step | None


class Search:
    """A lenient search counts objections instead of obeying them, to find what is in the way."""

    def __init__(self, graph: Graph, query: Query, *, lenient: bool = False) -> None:
        self._graph = graph
        self._topology = topology = graph.topology
        self._query = query
        self._request = request = query.request
        self._lenient = lenient
        self._destination = topology.node_of(request.destination)
        self._capacity = Capacity(request, query.credit)
        self._waypoints = Waypoints(topology, request.route)
        plain = Constraints(topology, request)
        self._rules = [
            Constraints(topology, request, hop.exclusions) if hop.exclusions else plain
            for hop in request.route
        ] + [plain]
        self._heap: list[tuple[int, int, _Reached, Edge | None]] = []
        self._rest = 0  # the least that is left after the link being crossed
        self._best: dict[Hashable, int] = {}
        self._order = count()
        self._lower: dict[tuple[Switching, int], list[Demand]] = {}
        self._realizable: dict[tuple[Edge, Demand], Fault | None] = {}
        self._may_have_missed = self._is_exhaustive = False
        self.progress = 0  # the most explicit hops that any route has met

    def run(self) -> Route | None:
        """The best way to a node may leave no way on, as for a loop. Then all ways are tried."""
        route = self._run()
        if route is None and self._may_have_missed:
            self._is_exhaustive, self._best, self._rest = True, {}, 0
            return self._run()
        return route

    def _run(self) -> Route | None:
        request, source = self._request, self._query.source or self._graph.router_id
        if source == self._destination:
            return None
        self.progress = at = self._waypoints.reach(0, source)
        asked = request.switching, request.bandwidth, request.encoding, request.signal
        credit, transit = self._query.credit, self._query.transit
        held = credit.channels.get(request.switching, ())
        tops = [transit] if transit else candidates(self._topology, *asked, held)
        if not tops:
            return None
        least = 0 if self._lenient else min(least_advertised(each.bandwidth) for each in tops)
        need, priority = least - credit.most, request.setup_priority
        remaining = Remaining(self._topology, source, self._destination, need, priority)
        heap, order = self._heap, self._order
        for rank, demand in enumerate(tops):
            self._push(rank, source, (demand,), _slower(frozenset(), demand, tops), at, None, None)
        while heap and not (self._is_exhaustive and len(self._best) > _MAX_EXHAUSTIVE):
            promised, _, reached, edge = heapq.heappop(heap)
            if edge is None:
                if reached.node is None:
                    return self._route(reached)
                if reached.cost == self._best[reached[1:6]]:
                    self._expand(reached, remaining)
            elif (rest := remaining.at(edge.target)) is not None:
                least = reached.cost + (edge.metric + rest) * _METRIC
                if least > promised:
                    heapq.heappush(heap, (least, next(order), reached, edge))
                else:
                    self._rest = rest * _METRIC
                    self._cross(reached, edge)
        return None

    def _expand(self, reached: _Reached, remaining: Remaining) -> None:
        """Judging a link is dear, so each waits until it could be on the best route."""
        self.progress = max(self.progress, reached.at)
        for edge in self._topology.out.get(reached.node or "", ()):
            least = reached.cost + (edge.metric + remaining.at_least(edge.target)) * _METRIC
            heapq.heappush(self._heap, (least, next(self._order), reached, edge))

    def _push(
        self,
        cost: int,
        node: RouterId | None,
        stack: _Stack,
        slow: _Slow,
        at: int,
        previous: _Reached | None,
        step: Step | None,
    ) -> None:
        passed = _NOWHERE
        if self._is_exhaustive and previous and previous.node:
            passed = previous.passed | {previous.node}
        key = node, stack, slow, at, passed
        if cost < self._best.get(key, cost + 1):
            self._best[key] = cost
            reached = _Reached(cost, *key, previous, step)
            heapq.heappush(self._heap, (cost + self._rest, next(self._order), reached, None))

    def _cross(self, reached: _Reached, edge: Edge) -> None:
        at, hop = reached.at, None
        if at < len(self._waypoints.hops):
            crossed = self._waypoints.cross(at, edge)
            if crossed is None:
                return
            at, hop = crossed
            if exclusions := self._waypoints.hops[reached.at].exclusions:
                hop = replace(hop or Hop(edge.near), exclusions=exclusions)
        starts = reached.previous is None and self._query.transit is None
        if starts and self._request.source not in (None, edge.near.address):
            return
        for way in self._descents(edge, _Way(reached.stack, reached.slow)):
            layer = way.stack[-1].switching
            is_new = len(way.stack) > len(reached.stack) or starts
            if not _has_layer(edge, edge.reverse, layer, is_new):
                continue
            if self._query.beneath and len(way.stack) == 1:
                continue
            objections, avoided = self._judge(reached, edge, way, starts)
            if objections and not self._lenient:
                continue
            cost = reached.cost + edge.metric * _METRIC + avoided * _AVOIDED + way.penalty + _HOP
            if self._query.credit.would_free(edge):  # as if it had to be set up, or nearly
                cost += _NEW_LSP
            slow = way.slow
            if layer in slow and way.stack[-1].bandwidth >= (edge.slowest_channel(layer) or 0):
                slow -= {layer}
            for end in self._ascents(edge, _Way(way.stack, slow, 0, objections)):
                self._arrive(reached, Step(edge, way.stack, len(end.stack), hop), end, cost, at)

    def _judge(
        self, reached: _Reached, edge: Edge, way: _Way, starts: bool
    ) -> tuple[tuple[Fault, ...], int]:
        stack, capacity = way.stack, self._capacity
        rules, verdict = self._rules[reached.at], CLEAR
        if not rules.are_empty:
            verdict = rules.judge(edge, tuple([each.switching for each in stack]))
        found = [capacity.link(edge, stack[-1], top=len(stack) == 1)]
        if not rules.are_empty and edge.link.kind is LinkKind.VIRTUAL:
            found.append(self._judge_virtual(edge, stack[-1], rules))
        if reached.step and self._request.setup_priority < 7:
            found += self._judge_junction(reached.step, edge, stack)
        if starts and not self._query.beneath:
            found.append(capacity.termination(edge.link.iacds, stack[0], edge.source))
        if self._request.bidirectional and self._is_one_way(edge):
            found.append(capacity.one_way(edge))
        if (feature := self._request.needs_gmpls) and self._topology.is_mpls_router(edge.target):
            detail = f"{feature} needs GMPLS, and {edge.target} is an MPLS router"
            found.append(Fault(Error.NO_ROUTE, f"{detail}: it advertises no ISCD"))
        if self._graph.is_lost(edge.target):
            found.append(Fault(Error.NO_ROUTE, f"OSPF has no route to {edge.target}"))
        return (*way.objections, *verdict.objections, *filter(None, found)), verdict.avoided

    def _judge_junction(self, last: Step, edge: Edge, stack: _Stack) -> Iterator[Fault]:
        """Where an FA and a new LSP meet, both draw on the node's pool."""
        level = last.kept
        if len(stack) > level == len(last.stack):
            fa, new, iacds = last.edge, stack[level], edge.link.iacds
        elif len(last.stack) > level == len(stack):
            fa, new, iacds = edge, last.stack[level], self._topology.far_iacds(last.edge) or ()
        else:
            return
        pools = [e for e in iacds if e.lower_switching == new.switching]
        pools = [e for e in pools if _serves(e, stack[level - 1])]
        faults = [self._capacity.pool_beside(each, new, edge.source, fa) for each in pools]
        if faults and all(faults):
            self._may_have_missed = True  # another way to this node may leave a way on
            yield from filter(None, faults[:1])

    def _judge_virtual(self, edge: Edge, demand: Demand, rules: Constraints) -> Fault | None:
        """The constraints hold for the LSP that would make a virtual link real."""
        layers = (demand.switching,)
        verdicts = (rules.judge_carrier(each, layers, frozenset()) for each in edge.link.carriers)
        if any(not each.objections for each in verdicts):
            return None
        if (edge, demand) not in self._realizable:
            request = replace(self._request, destination=edge.target, route=(), source=None)
            query = Query(request, transit=demand, beneath=True, source=edge.source)
            below = Search(self._graph, query, lenient=True).run()
            self._realizable[edge, demand] = next(iter(below.objections if below else ()), None)
        return self._realizable[edge, demand]

    def _is_one_way(self, edge: Edge) -> bool:
        """An edge node advertises nothing, so the link to it is taken to run both ways."""
        return not edge.reverse and not edge.local and edge.target in self._topology.out

    def _arrive(self, reached: _Reached, step: Step, end: _Way, cost: int, at: int) -> None:
        edge, stack, objections = step.edge, end.stack, end.objections
        node: RouterId | None = edge.target
        is_done = len(stack) == 1 and node == self._destination
        is_ended = is_done or len(stack) < len(step.stack)
        if not _has_layer(edge.reverse or edge, edge, step.stack[-1].switching, is_ended):
            return
        may_loop = self._waypoints.hops or len(step.stack) > 1 or reached.slow
        if may_loop and _makes_loop(reached, step):
            self._may_have_missed |= bool(self._waypoints.hops)
            return
        if is_done:
            leaves = self._waypoints.is_egress_control(at, edge.target)
            if end.slow:
                return
            if not self._may_end(edge) or (at < len(self._waypoints.hops) and not leaves):
                self.progress = max(self.progress, at)
                return
            node = None
            if not leaves and not self._query.beneath:
                iacds = self._topology.far_iacds(edge) or ()
                fault = self._capacity.termination(iacds, stack[0], edge.target)
                if fault is None and self._request.forms_link:
                    _, fault = self._payload((*_steps(reached), step))
                objections += (fault,) if fault else ()
        elif self._is_dead_end(edge.target, stack):
            return
        if objections:
            if not self._lenient:
                return
            cost += len(objections) * (_DYNAMIC_WEIGHT if is_dynamic(edge) else 1) * _OBJECTION
            step = step._replace(objections=objections)
        self._push(cost + end.penalty, node, stack, end.slow, at, reached, step)

    def _is_dead_end(self, node: RouterId, stack: _Stack) -> bool:
        return len(stack) == 1 and (self._query.beneath or node in self._query.behind)

    def _may_end(self, edge: Edge) -> bool:
        """The address of an edge node's link pins that link (RFC 4208 section 2)."""
        address = self._request.destination
        names = edge.target, self._topology.address_of(edge.target), edge.far.address
        return address in names or edge.target in self._topology.out

    def _descents(self, edge: Edge, way: _Way) -> Iterator[_Way]:
        yield way
        client, back = way.stack[-1], edge.reverse
        if not edge.link.iacds and (back is None or back.lowest <= edge.lowest):
            return
        options: list[tuple[Switching, Iacd | None]] = [
            (iacd.lower_switching, iacd) for iacd in edge.link.iacds if _serves(iacd, client)
        ]
        if back and client.switching in edge.iscds:
            options += [(layer, None) for layer in back.iscds if layer > edge.lowest]
        for layer, iacd in options:
            carriers = self._carriers(layer, client.bandwidth)
            for rank, demand in enumerate(carriers):
                stack, slow = (*way.stack, demand), _slower(way.slow, demand, carriers)
                deeper = _Way(stack, slow, way.penalty + _NEW_LSP + rank, way.objections)
                if adjusted := self._adjusted(deeper, iacd, edge):
                    yield from self._descents(edge, adjusted)

    def _adjusted(self, way: _Way, iacd: Iacd | None, end: Edge | RouterId) -> _Way | None:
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

    def _ascents(self, edge: Edge, way: _Way) -> Iterator[_Way]:
        yield way
        if len(way.stack) == 1 or way.stack[-1].switching in way.slow:
            return
        client, carrier = way.stack[-2:]
        above = way._replace(stack=way.stack[:-1])
        back, iacds = edge.reverse, self._topology.far_iacds(edge)
        if back and carrier.switching > back.lowest and client.switching in back.iscds:
            yield from self._ascents(edge, above)
        elif iacds is None and edge.target == self._destination:
            yield from self._ascents(edge, above._replace(penalty=way.penalty + _GUESS))
        for iacd in iacds or ():
            if iacd.lower_switching == carrier.switching and _serves(iacd, client):
                if adjusted := self._adjusted(way, iacd, back or edge.target):
                    yield from self._ascents(edge, adjusted._replace(stack=above.stack))

    def _carriers(self, layer: Switching, bandwidth: int) -> list[Demand]:
        if (layer, bandwidth) not in self._lower:
            held = self._query.credit.channels.get(layer, ())
            self._lower[layer, bandwidth] = candidates(self._topology, layer, bandwidth, held=held)
        return self._lower[layer, bandwidth]

    def _route(self, end: _Reached) -> Route:
        steps, avoided = _steps(end), end.cost % _OBJECTION // _AVOIDED
        leaving, is_guess = self._waypoints.hops[end.at :], end.cost % _AVOIDED >= _GUESS
        has_routers = any(self._topology.is_mpls_router(each.edge.target) for each in steps)
        return Route(steps, avoided, leaving, self._payload(steps)[0], is_guess, has_routers)

    def _payload(self, steps: tuple[Step, ...]) -> tuple[Payload, Fault | None]:
        """The highest layer that both ends have room to adjust the LSP to.

        A link is always of the highest that both have, since its layer must not depend on load.
        """
        request, demand = self._request, steps[0].stack[0]
        if request.payload is not None or request.switching.is_packet:
            return default_payload(request, ()), None
        first, last = steps[0].edge, steps[-1].edge
        ends = {first.source: first.link.iacds, last.target: self._topology.far_iacds(last) or ()}
        near, far = (
            {
                each.upper_switching: self._capacity.pool(each, demand, node)
                for each in sorted(iacds, key=lambda each: each.max_lsp_bandwidth)
                if each.lower_switching == demand.switching
            }
            for node, iacds in ends.items()
        )
        common = {client: near[client] or far[client] for client in near.keys() & far.keys()}
        if not request.forms_link or request.stitching:
            return default_payload(request, (e for e, fault in common.items() if not fault)), None
        if near and far and not common:
            detail = f"the two ends adjust {demand.switching} to no layer in common"
            return Payload.UNKNOWN, Fault(Error.UNSUPPORTED_L3PID, detail)
        return default_payload(request, common), common[min(common)] if common else None


def _slower(slow: _Slow, demand: Demand, choices: list[Demand]) -> _Slow:
    """The fastest of the `choices` either has the rate of a channel or does not fit it."""
    is_slow = demand.switching.is_channel and demand.bandwidth < choices[0].bandwidth
    return slow | {demand.switching} if is_slow else slow


def _has_layer(end: Edge, other: Edge | None, layer: Switching, is_lsp_end: bool) -> bool:
    """An interface ends a lower layer that only the other end switches (RFC 4202 section 2.4.7)."""
    if layer in end.iscds:
        return True
    return is_lsp_end and layer > end.lowest and other is not None and layer in other.iscds


def _serves(iacd: Iacd, client: Demand) -> bool:
    layer, encoding = iacd.upper_switching, iacd.upper_encoding
    if layer != client.switching or iacd.lower_switching <= layer:
        return False
    return encoding == Encoding.NO_WIRE_ACCESS or passes(layer, encoding, client.encoding)


def _steps(reached: _Reached) -> tuple[Step, ...]:
    return tuple(reversed([each.step for each in _trail(reached) if each.step]))


def _trail(reached: _Reached | None) -> Iterator[_Reached]:
    while reached:
        yield reached
        reached = reached.previous


def _makes_loop(reached: _Reached, step: Step) -> bool:
    """Whether an LSP comes back to a node that has started or switched it."""
    for level in range(step.kept - 1, len(step.stack)):
        for each in _trail(reached):
            if each.node == step.edge.target and len(each.stack) <= level + 1:
                return True
            if len(each.stack) <= level:
                break
    return False
