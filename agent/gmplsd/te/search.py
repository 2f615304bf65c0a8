"""An A* search over (node, stack of layers, progress along the explicit route).

A place is reached once, by its cheapest way. A lightpath may reach it again by a dearer one, if
that has a wavelength or some reach that no cheaper one has.
"""

import heapq
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise

from gmplsd.model.bandwidth import least_advertised
from gmplsd.model.policy import Grooming
from gmplsd.model.request import Demand, Hop, Request
from gmplsd.model.switching import Payload, Switching
from gmplsd.model.telink import LinkKind, RouterId
from gmplsd.te import costs
from gmplsd.te.bounds import Remaining
from gmplsd.te.capacity import Capacity, is_dynamic
from gmplsd.te.constraints import CLEAR, Constraints
from gmplsd.te.continuity import LAUNCHED, Arrival, Continuity, Light
from gmplsd.te.costs import AVOIDED, GUESS, HOP, METRIC, NEW_LSP, OBJECTION
from gmplsd.te.credit import NO_CREDIT, Credit
from gmplsd.te.demands import default_payload
from gmplsd.te.explicit_route import Waypoints
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Edge, Graph
from gmplsd.te.layering import Layering, Stack, Way, has_layer, is_lit, serves, slower
from gmplsd.te.policy import Rules, rules_of
from gmplsd.te.reached import Reached, loops, makes_loop, steps_to
from gmplsd.te.route import Route, Step
from gmplsd.wire.rsvp import Error

# A full forwarding adjacency explains less than whatever keeps another from being set up.
_DYNAMIC_WEIGHT = 16
# Light that is out of reach explains less than a full link, and least so in a mode of short reach.
_LASTING_WEIGHT = 1 << 33
_MAX_EXHAUSTIVE = 5000  # ways
_MAX_WATCHED = 8  # nodes
_NOWHERE: frozenset[RouterId] = frozenset()


@dataclass(frozen=True, slots=True)
class Query:
    request: Request
    credit: Credit = NO_CREDIT
    transit: Demand | None = None  # set at a node that the LSP has reached already
    behind: frozenset[RouterId] = frozenset()  # the nodes that it has passed
    beneath: bool = False  # one new lower-layer LSP is to carry it from end to end
    source: RouterId | None = None  # None is this node
    arrival: Arrival | None = None  # of a lightpath in transit
    rules: Rules | None = None  # in place of the request's policy
    only: frozenset[Edge] | None = None  # the links that it may use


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
        self._layering = Layering(graph, self._capacity, query.credit, self._destination, lenient)
        self._waypoints = Waypoints(topology, request.route)
        plain = Constraints(topology, request)
        self._policy = policy = query.rules or rules_of(request.policy)
        self._has_policy = bool(policy.link_cost) or policy.grooming is not Grooming.METRIC
        self._continuity = Continuity(graph, request, query.credit)
        self._rules = [
            Constraints(topology, request, hop.exclusions) if hop.exclusions else plain
            for hop in request.route
        ] + [plain]
        self._heap: list[tuple[int, int, Reached, Edge | None]] = []
        self._rest = 0  # the least that is left after the link being crossed
        self._best: dict[Hashable, int] = {}
        self._lights: dict[Hashable, list[Light]] = {}  # that have gone on from each place
        self._watched: set[RouterId] = set()
        self._order = count()
        self._realizable: dict[tuple[Edge, Demand], Fault | None] = {}
        self._may_have_missed = self._is_exhaustive = False
        self.progress = 0  # the most explicit hops that any route has met

    def run(self) -> Route | None:
        """The best way to a node may leave no way on, as for a loop. Then all ways are tried."""
        end = self._run()
        # A lightpath may have turned back at a converter. Watch where, and look again.
        while end and self._lights and (looped := loops(end) - self._watched):
            self._watched |= looped
            end = self._run()
        if end is None and self._may_have_missed:
            self._is_exhaustive = True
            end = self._run()
        return end and self._route(end)

    def _run(self) -> Reached | None:
        self._heap, self._best, self._lights, self._rest = [], {}, {}, 0
        request, source = self._request, self._query.source or self._graph.router_id
        if source == self._destination:
            return None
        self.progress = at = self._waypoints.reach(0, source)
        credit, transit, arrival = self._query.credit, self._query.transit, self._query.arrival
        tops = [transit] if transit else self._layering.demands(source, request)
        if not tops:
            return None
        least = 0 if self._lenient else min(least_advertised(each.bandwidth) for each in tops)
        need, priority = least - credit.most, request.setup_priority
        remaining = Remaining(self._topology, source, self._destination, need, priority)
        heap, order = self._heap, self._order
        for rank, demand in enumerate(tops):
            light = LAUNCHED if demand.switching is Switching.LSC else None
            if light and arrival:
                light = self._continuity.arrived(source, arrival, demand.width)
            slow = slower(frozenset(), demand, tops)
            self._push(Reached(rank, source, (demand,), slow, at, _NOWHERE, None, None, light))
        best, lights = self._best, self._lights
        while heap and not (self._is_exhaustive and len(best) + len(lights) > _MAX_EXHAUSTIVE):
            promised, _, reached, edge = heapq.heappop(heap)
            if edge is None:
                if reached.node is None:
                    return reached
                if light := reached.light:
                    cheaper = lights.setdefault((reached[1:6], light.port), [])
                    if not (cheaper and light.adds_nothing_to(cheaper)):
                        cheaper.append(light)
                        self._expand(reached, remaining)
                elif reached.cost == best[reached[1:6]]:
                    self._expand(reached, remaining)
            elif (rest := remaining.at(edge.target)) is not None:
                least = reached.cost + (edge.metric + rest) * METRIC
                if least > promised:
                    heapq.heappush(heap, (least, next(order), reached, edge))
                else:
                    self._rest = rest * METRIC
                    self._cross(reached, edge)
        return None

    def _expand(self, reached: Reached, remaining: Remaining) -> None:
        """Judging a link is dear, so each waits until it could be on the best route."""
        self.progress = max(self.progress, reached.at)
        edges, only = self._topology.out.get(reached.node or "", ()), self._query.only
        for edge in edges if only is None else [each for each in edges if each in only]:
            least = reached.cost + (edge.metric + remaining.at_least(edge.target)) * METRIC
            heapq.heappush(self._heap, (least, next(self._order), reached, edge))

    def _push(self, reached: Reached) -> None:
        if reached.light is None:
            place, cost = reached[1:6], reached.cost
            if cost >= self._best.get(place, cost + 1):
                return
            self._best[place] = cost
        heapq.heappush(self._heap, (reached.cost + self._rest, next(self._order), reached, None))

    def _cross(self, reached: Reached, edge: Edge) -> None:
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
        for way in self._layering.descents(edge, Way(reached.stack, reached.slow)):
            layer = way.stack[-1].switching
            is_new = len(way.stack) > len(reached.stack) or starts
            if not has_layer(edge, edge.reverse, layer, is_new):
                continue
            if self._query.beneath and len(way.stack) == 1:
                continue
            if edge.is_flexi != bool(way.stack[-1].width) and not edge.is_segment:
                continue
            light, fault = reached.light, None
            if layer is Switching.LSC or (len(way.stack) > len(reached.stack) and is_lit(way)):
                if layer is Switching.FSC and way.stack[-2].width:
                    continue
                light, fault = self._continuity.cross(light or LAUNCHED, edge, way.stack, hop)
                if fault and not self._lenient:
                    continue
            objections, avoided = self._judge(reached, edge, way, starts)
            is_lasting = fault is not None and fault.error != Error.LABEL_SET
            if fault and (is_lasting or all(each.interface != edge.near for each in objections)):
                objections += (fault,)
            if objections and not self._lenient:
                continue
            cost = reached.cost + edge.metric * METRIC + avoided * AVOIDED + way.penalty + HOP
            if is_lasting:
                cost += (_LASTING_WEIGHT - way.stack[-1].reach) * OBJECTION
            if self._query.credit.would_free(edge):  # as if it had to be set up, or nearly
                cost += NEW_LSP
            slow = way.slow
            if layer in slow and way.stack[-1].bandwidth >= (edge.slowest_channel(layer) or 0):
                slow -= {layer}
            for end in self._layering.ascents(edge, Way(way.stack, slow, 0, objections)):
                self._arrive(
                    reached, Step(edge, way.stack, len(end.stack), hop, (), light), end, cost, at
                )

    def _judge(
        self, reached: Reached, edge: Edge, way: Way, starts: bool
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
        if reached.step and edge.link.shares_pools:
            found += self._judge_relay(reached.step, edge, stack)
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

    def _judge_junction(self, last: Step, edge: Edge, stack: Stack) -> Iterator[Fault]:
        """Where an FA and a new LSP meet, both draw on the node's pool."""
        level = last.kept
        if len(stack) > level == len(last.stack):
            fa, new, iacds = last.edge, stack[level], edge.link.iacds
        elif len(last.stack) > level == len(stack):
            fa, new, iacds = edge, last.stack[level], self._topology.far_iacds(last.edge) or ()
        else:
            return
        pools = [e for e in iacds if e.lower_switching == new.switching]
        pools = [e for e in pools if serves(e, stack[level - 1])]
        faults = [self._capacity.pool_beside(each, new, edge.source, fa) for each in pools]
        if faults and all(faults):
            self._may_have_missed = True  # another way to this node may leave a way on
            yield from filter(None, faults[:1])

    def _judge_relay(self, last: Step, edge: Edge, stack: Stack) -> Iterator[Fault]:
        """Where one new lightpath ends and the next starts, the node's pool must hold both."""
        ended, started = (_lightpath(each, last.kept) for each in (last.stack, stack))
        if ended and started and ended[0].switching is started[0].switching:
            client, both = started[0], started[1].bandwidth + ended[1].bandwidth
            for iacd in edge.link.iacds:
                if iacd.lower_switching is Switching.LSC and serves(iacd, client):
                    demand = started[1]._replace(bandwidth=both)
                    if fault := self._capacity.pool(iacd, demand, edge.source):
                        self._may_have_missed = True
                        yield fault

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

    def _arrive(self, reached: Reached, step: Step, end: Way, cost: int, at: int) -> None:
        edge, stack, objections = step.edge, end.stack, end.objections
        node: RouterId | None = edge.target
        is_done = len(stack) == 1 and node == self._destination
        is_ended = is_done or len(stack) < len(step.stack)
        if not has_layer(edge.reverse or edge, edge, step.stack[-1].switching, is_ended):
            return
        may_loop = bool(self._waypoints.hops or len(step.stack) > 1 or reached.slow)
        if step.light and not self._waypoints.hops:
            is_careful = self._is_exhaustive or len(self._watched) > _MAX_WATCHED
            may_loop = is_careful or edge.target in self._watched
        if may_loop and makes_loop(reached, step):
            self._may_have_missed |= bool(self._waypoints.hops) or len(self._watched) > _MAX_WATCHED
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
                    _, fault = self._payload((*steps_to(reached), step))
                objections += (fault,) if fault else ()
        elif self._is_dead_end(edge.target, stack):
            return
        if objections:
            if not self._lenient:
                return
            cost += len(objections) * (_DYNAMIC_WEIGHT if is_dynamic(edge) else 1) * OBJECTION
            step = step._replace(objections=objections)
        if self._has_policy:
            cost += costs.of_policy(self._policy, self._query.credit, step, len(reached.stack))
        light, passed = step.light, reached.passed
        if light and stack[-1].switching is Switching.LSC:
            light = self._continuity.switch(light, edge, in_fibre=len(stack) < len(step.stack))
        elif light and len(stack) < len(step.stack):
            light = None
        if self._is_exhaustive or (self._watched and self._is_watched(edge.source)):
            passed |= {edge.source}
        cost += end.penalty
        self._push(Reached(cost, node, stack, end.slow, at, passed, reached, step, light))

    def _is_watched(self, node: RouterId) -> bool:
        return node in self._watched and len(self._watched) <= _MAX_WATCHED

    def _is_dead_end(self, node: RouterId, stack: Stack) -> bool:
        return len(stack) == 1 and (self._query.beneath or node in self._query.behind)

    def _may_end(self, edge: Edge) -> bool:
        """The address of an edge node's link pins that link (RFC 4208 section 2)."""
        address = self._request.destination
        names = edge.target, self._topology.address_of(edge.target), edge.far.address
        return address in names or edge.target in self._topology.out

    def _route(self, end: Reached) -> Route:
        steps, avoided = steps_to(end), end.cost % OBJECTION // AVOIDED
        leaving, is_guess = self._waypoints.hops[end.at :], end.cost % AVOIDED >= GUESS
        has_routers = any(self._topology.is_mpls_router(each.edge.target) for each in steps)
        known = steps, avoided, leaving, self._payload(steps)[0], is_guess, has_routers
        continuity = self._continuity if self._lights else None
        return Route(*known, end.cost // METRIC, self._policy, continuity)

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


def _lightpath(stack: Stack, kept: int) -> tuple[Demand, Demand] | None:
    """The client and the lightpath that carries it, if that lies below the first `kept` LSPs."""
    if len(stack) <= kept:
        return None
    return next((e for e in pairwise(stack[kept - 1 :]) if e[1].switching is Switching.LSC), None)
