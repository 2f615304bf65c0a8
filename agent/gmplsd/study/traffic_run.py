"""One run of a traffic study: one load, one policy and one seed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

from gmplsd.simulation.agents import Agents
from gmplsd.simulation.direct import DirectNetwork
from gmplsd.simulation.signalled import Conditions, SignalledNetwork
from gmplsd.study import lightpaths
from gmplsd.study.engine import Decision, Engine
from gmplsd.study.labs import LabFile
from gmplsd.study.strategy import Strategy
from gmplsd.study.tally import Tally
from gmplsd.study.trace import Trace
from gmplsd.study.tunnels import TunnelEngine
from gmplsd.study.workload import Poisson

_SAMPLES = 200
_TICKS = 100


@dataclass(frozen=True)
class TrafficRun:
    lab: LabFile
    workload: Poisson | Trace
    load: float | None
    seed: int
    requests: int
    warmup: int
    strategy: Strategy
    conditions: Conditions | None  # None for the direct engine
    has_lab_tunnels: bool

    def __call__(self, advance: Callable[[float], None]) -> dict[str, Any]:
        """`advance` is told of each further share of the run that is done."""
        net, engine = self.start()
        rates = (each.leaves["bandwidth"] for each in net.lab.links)
        tally, total = Tally(self.requests, max(rates, default=0)), self.warmup + self.requests
        to_sample, to_tick = max(self.requests // _SAMPLES, 1), max(total // _TICKS, 1)
        arrivals = islice(self.workload.arrivals(self.load, self.seed), total)
        for number, arrival in enumerate(arrivals, -self.warmup):
            engine.advance(arrival.time)
            if number == 0:
                engine.messages.clear()
                engine.mishaps.clear()
            if number >= 0 and number % to_sample == 0:
                tally.sample(engine.snapshot())
            engine.offer(arrival, partial(tally.count, number, arrival) if number >= 0 else _ignore)
            if (number + self.warmup + 1) % to_tick == 0:
                advance(to_tick / total)
        engine.finish()
        core = min(net.lab.nodes.values(), key=lambda each: each.is_edge)  # it speaks for all
        settings = net.nodes[core.name].hub.settings
        case = {"load": self.load, **self.strategy.describe(settings.policy)}
        if self.conditions is None:
            return case | {"seed": self.seed} | tally.row(engine.mishaps)
        case |= {"flooding-delay": settings.ospf.min_ls_interval, "seed": self.seed}
        return case | tally.row(engine.mishaps) | tally.signalling(engine.messages)

    def start(self) -> tuple[Agents, Engine]:
        lab = self.lab.parse()
        lab = lab if self.has_lab_tunnels else replace(lab, tunnels=())
        net: Agents
        if self.conditions:
            net = SignalledNetwork(lab, self.seed, self.conditions)
        elif lightpaths.suits(net := DirectNetwork(lab, self.seed), self.workload.kinds):
            return net, lightpaths.LightpathEngine(net, self.strategy, self.seed)
        return net, TunnelEngine(net, self.strategy)


def _ignore(decision: Decision) -> None:
    """Of a request in the warm-up."""
