"""The requests of a run: Poisson arrivals from a mix of classes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from random import Random
from typing import NamedTuple

from gmplsd.lab.topology import Lab
from gmplsd.model.bandwidth import PRIORITIES, parse_rate
from gmplsd.model.switching import Switching
from gmplsd.study.errors import StudyError, one_of, within

_LAYERS = {each.keyword: each for each in Switching}
_MAX_RATES = 10_000


@dataclass(frozen=True)
class RequestClass:
    """One part of the traffic. docs/studies.md describes each field."""

    switching: str | None = None
    bandwidth: str | int | None = None
    priority: int = 7
    bidirectional: bool = False
    weight: float = 1


class Kind(NamedTuple):
    """What a request asks for, besides its ends and its rate."""

    switching: Switching
    priority: int
    bidirectional: bool

    def __str__(self) -> str:
        ways = "bidirectional" if self.bidirectional else "one-way"
        return f"{self.switching.keyword}, {ways}, priority {self.priority}"


class Arrival(NamedTuple):
    time: float
    holding_time: float
    source: str
    destination: str
    bandwidth: int
    kind: Kind


class _Stream(NamedTuple):
    kind: Kind
    rates: Sequence[int]
    nodes: tuple[str, ...]
    demands: tuple[tuple[str, str], ...]  # with none, any two of the nodes
    sums: tuple[int, ...]  # of the demands' weights


@dataclass(frozen=True)
class Poisson:
    streams: tuple[_Stream, ...]
    weights: tuple[float, ...]
    holding_time: float
    max_holding_time: float

    @property
    def kinds(self) -> set[Kind]:
        return {each.kind for each in self.streams}

    def arrivals(self, load: float | None, seed: int) -> Iterator[Arrival]:
        """They do not depend on the policy or the engine, so that those meet the same requests."""
        assert load
        rng, now = Random(f"traffic {seed}"), 0.0
        sums, mean = list(accumulate(self.weights)), self.holding_time
        while True:
            now += rng.expovariate(load / mean)
            while (holding := rng.expovariate(1 / mean)) > self.max_holding_time:
                pass
            stream = rng.choices(self.streams, cum_weights=sums)[0]
            if stream.demands:
                source, destination = rng.choices(stream.demands, cum_weights=stream.sums)[0]
            else:
                source, destination = rng.sample(stream.nodes, 2)
            yield Arrival(now, holding, source, destination, rng.choice(stream.rates), stream.kind)


def poisson(
    lab: Lab,
    mix: Sequence[RequestClass],
    nodes: Sequence[str],
    holding_time: float,
    max_holding_time: float | None,
    *,
    by_demands: bool,
) -> Poisson:
    within("the holding time", holding_time, 0.001, 10**9)
    if max_holding_time is not None:
        within("the longest holding time", max_holding_time, holding_time / 100, 10**12)
    for each in mix:
        within("a class's weight", each.weight, 1e-9, 10**9)
    for name in nodes:
        one_of("node", name, lab.nodes)
    streams = tuple(_stream(lab, each, nodes, by_demands) for each in mix)
    weights = tuple(float(each.weight) for each in mix)
    return Poisson(streams, weights, float(holding_time), max_holding_time or float("inf"))


def layers_by_node(lab: Lab) -> dict[str, set[Switching]]:
    layers = {
        name: {*node.fabrics, *(e for pool in node.pools for e in (pool.upper, pool.lower))}
        for name, node in lab.nodes.items()
    }
    for end in (each for link in lab.links for each in link.ends):
        layers[end.node].update(end.switching)
    return layers


def kind_of(lab: Lab, given: RequestClass) -> Kind:
    within("a priority", given.priority, 0, PRIORITIES - 1)
    if given.switching is None:
        present = (each for own in layers_by_node(lab).values() for each in own)
        layer = min(present, default=Switching.PSC_1)
    else:
        layer = _LAYERS[one_of("switching type", given.switching, _LAYERS)]
    return Kind(layer, given.priority, given.bidirectional)


def rates_of(given: str | int | None, layer: Switching) -> Sequence[int]:
    """`10G`, a list such as `1G,10G`, or a range with its step such as `25G..100G/1G`."""
    if given is None:
        return (0 if layer.is_channel else 10**9,)
    span, _, step = str(given).partition("/")
    try:
        if ".." not in span:
            return tuple(map(parse_rate, str(given).split(",")))
        first, last = map(parse_rate, span.split("..", 1))
        stride = parse_rate(step) if step else 0
    except ValueError as error:
        raise StudyError(str(error)) from None
    if not stride or not 0 <= (last - first) // stride < _MAX_RATES:
        hint = f"write it like 25G..100G/1G, with a step that gives 1 to {_MAX_RATES:,} rates"
        raise StudyError(f"{given!r} is no range of rates; {hint}")
    return range(first, last + 1, stride)


def _stream(lab: Lab, given: RequestClass, chosen: Sequence[str], by_demands: bool) -> _Stream:
    kind, layers = kind_of(lab, given), layers_by_node(lab)
    names = dict.fromkeys(chosen) or [name for name, node in lab.nodes.items() if not node.vpn]
    nodes = tuple(each for each in names if kind.switching in layers[each])
    if len(nodes) < 2:
        raise StudyError(f"fewer than two of the nodes switch {kind.switching.keyword}")
    matrix: dict[tuple[str, str], int] = {}
    for tunnel in lab.tunnels if by_demands else ():
        if tunnel.ingress in nodes and tunnel.egress in nodes:
            pair = tunnel.ingress, tunnel.egress
            matrix[pair] = matrix.get(pair, 0) + (int(tunnel.leaves.get("bandwidth", 0)) or 1)
    if by_demands and not matrix:
        cause = f"the lab has no tunnels between nodes that switch {kind.switching.keyword}"
        raise StudyError(f"there is no demand matrix: {cause}")
    rates = rates_of(given.bandwidth, kind.switching)
    return _Stream(kind, rates, nodes, tuple(matrix), tuple(accumulate(matrix.values())))
