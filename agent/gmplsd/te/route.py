"""A computed route through all layers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from gmplsd.model.policy import NO_POLICY
from gmplsd.model.request import Demand, Hop
from gmplsd.model.sdh import smallest_signal
from gmplsd.model.switching import Payload, Switching
from gmplsd.model.telink import Interface, LinkKind, RouterId
from gmplsd.te.continuity import Continuity, Light
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Crossing, Edge, Topology
from gmplsd.te.policy import Rules, rules_of


class Step(NamedTuple):
    edge: Edge
    stack: tuple[Demand, ...]  # the LSP asked for, then each new one that carries it on this link
    kept: int  # how many of them go on past the far node
    hop: Hop | None = None  # the explicit hop whose labels or exclusions hold here
    objections: tuple[Fault, ...] = ()
    light: Light | None = None  # at the far end, if the stack has a wavelength

    def crossings(self, topology: Topology) -> Iterator[Crossing]:
        layers = tuple(each.switching for each in self.stack)
        return topology.crossings((self.edge.far,), layers, self.edge.source)


@dataclass(frozen=True)
class Route:
    steps: tuple[Step, ...]
    avoided: int = 0  # how often it uses what it should avoid
    egress_control: tuple[Hop, ...] = ()
    payload: Payload = Payload.UNKNOWN
    is_guess: bool = False  # it counts on an edge node to terminate a lower layer
    has_routers: bool = False  # a node on it is taken for a plain MPLS router
    cost: int = 0  # by the policy, to compare it with another for the same request
    rules: Rules = rules_of(NO_POLICY)
    continuity: Continuity | None = None  # if it has a lightpath

    @property
    def demand(self) -> Demand:
        return self.steps[0].stack[0]

    @cached_property
    def metric(self) -> int:
        return sum(step.edge.metric for step in self.steps)

    @property
    def destination(self) -> RouterId:
        return self.steps[-1].edge.target

    @property
    def objections(self) -> list[Fault]:
        return list(dict.fromkeys(each for step in self.steps for each in step.objections))

    @property
    def span(self) -> int:
        """How many steps make up the first hop of the LSP asked for."""
        return next(n for n, step in enumerate(self.steps, 1) if step.kept == 1)

    @property
    def needs_links(self) -> bool:
        """Whether new LSPs may be set up to carry it."""
        return any(len(e.stack) > 1 or e.edge.link.kind is LinkKind.VIRTUAL for e in self.steps)

    def lower(self) -> "Route | None":
        """The route of the new LSP that carries the first hop, if it needs one."""
        if len(self.steps[0].stack) == 1:
            return None
        own = self.steps[: self.span]
        steps = tuple(s._replace(stack=s.stack[1:], kept=max(s.kept - 1, 1)) for s in own)
        return Route(steps, rules=self.rules, continuity=self.continuity)

    def sized_for(self, bandwidth: int) -> "Route":
        """The same route for the smallest LSP that carries `bandwidth`. A channel stays whole."""
        demand = self.demand
        if demand.switching is Switching.TDM:
            iscds = (e for step in self.steps for e in step.edge.iscds.get(Switching.TDM, ()))
            signal = smallest_signal(max([bandwidth, *(e.min_lsp_bandwidth or 0 for e in iscds)]))
            demand = demand._replace(bandwidth=signal.rate, signal=signal) if signal else demand
        elif not demand.switching.is_circuit:
            demand = demand._replace(bandwidth=bandwidth)
        steps = (step._replace(stack=(demand, *step.stack[1:])) for step in self.steps)
        return replace(self, steps=tuple(steps))

    @cached_property
    def onward(self) -> tuple[Hop, ...]:
        """The explicit route after the first hop: each link by its outgoing interface.

        On a segment that would not say where to, so there it is the node and then the far end.
        """
        hops = []
        for step in self.steps[self.span :]:
            edge = step.edge
            if edge.is_shared:
                hops.append(Hop(Interface(edge.source)))
            hops.append(
                replace(step.hop, target=edge.name, loose=False, prefix_length=None)
                if step.hop
                else Hop(edge.name)
            )
        return (*hops, Hop(Interface(self.destination)), *self.egress_control)

    @cached_property
    def far_ends(self) -> tuple[Hop, ...]:
        """The explicit route as routers write it: from the first hop on, each by its far end.

        A router may not know unnumbered links, so where there is one those go by their node.
        """

        def hop(step: Step) -> Hop:
            edge = step.edge
            is_by_node = self.has_routers and edge.far.id is not None
            target = Interface(edge.target) if is_by_node else edge.far
            return replace(step.hop or Hop(target), target=target, loose=False, prefix_length=None)

        first = self.steps[self.span - 1]
        next_node = hop(first).target if len(first.stack) == 1 else Interface(first.edge.target)
        return Hop(next_node), *map(hop, self.steps[self.span :])

    def crossings(self, topology: Topology) -> Iterator[Crossing]:
        return (each for step in self.steps for each in step.crossings(topology))
