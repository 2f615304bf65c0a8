"""What one run of a traffic study counts. Its memory does not grow with the requests."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from gmplsd.study.engine import Decision
from gmplsd.study.statistics import Histogram, half_width, mean, rounded
from gmplsd.study.survey import CAUSES, Place, Snapshot, fragmentation_of, use_of
from gmplsd.study.workload import Arrival, Kind

_BATCHES = 20  # of consecutive requests, whose means are nearly independent


class _Blocking:
    """By requests, or by their bandwidth."""

    def __init__(self) -> None:
        self.offered, self.blocked = [0] * _BATCHES, [0] * _BATCHES

    def row(self, name: str) -> dict[str, Any]:
        ratios = [
            lost / all_ for lost, all_ in zip(self.blocked, self.offered, strict=True) if all_
        ]
        ratio = sum(self.blocked) / (sum(self.offered) or 1)
        return {name: rounded(ratio), f"{name}-margin": rounded(half_width(ratios))}


class Tally:
    """`channel` is the rate at which a request for a whole wavelength or fibre counts."""

    def __init__(self, requests: int, channel: int) -> None:
        self._requests, self._channel = requests, channel
        self._by_request, self._by_bandwidth = _Blocking(), _Blocking()
        self._causes: Counter[str] = Counter()
        self._offered: Counter[Kind] = Counter()
        self._blocked: Counter[Kind] = Counter()
        self._hops = self._crankbacks = 0
        self._delays = Histogram()
        self._samples = self._adjacencies = 0
        self._links: defaultdict[Place, float] = defaultdict(float)
        self._pools: defaultdict[Place, float] = defaultdict(float)
        self._fragmentation: defaultdict[Place, float] = defaultdict(float)

    def count(self, number: int, arrival: Arrival, decision: Decision) -> None:
        batch, kind = number * _BATCHES // self._requests, arrival.kind
        rate = arrival.bandwidth or self._channel * kind.switching.is_channel
        self._by_request.offered[batch] += 1
        self._by_bandwidth.offered[batch] += rate
        self._offered[kind] += 1
        self._crankbacks += decision.crankbacks
        if decision.cause:
            self._by_request.blocked[batch] += 1
            self._by_bandwidth.blocked[batch] += rate
            self._blocked[kind] += 1
            self._causes[decision.cause] += 1
        else:
            self._hops += len(decision.route)
            self._delays.add(decision.delay)

    def sample(self, snapshot: Snapshot) -> None:
        """Poisson arrivals see time averages."""
        self._samples += 1
        self._adjacencies += snapshot.adjacencies
        for place, link in snapshot.links.items():
            self._links[place] += use_of(link)
            if (share := fragmentation_of(link)) is not None:
                self._fragmentation[place] += share
        for place, share in snapshot.pools.items():
            self._pools[place] += share

    def row(self, mishaps: Mapping[str, int]) -> dict[str, Any]:
        blocked = self._blocked.total()
        carried = self._requests - blocked
        return {
            "requests": self._requests,
            "blocked": blocked,
            **self._by_request.row("blocking"),
            **self._by_bandwidth.row("bandwidth-blocking"),
            "causes": {each: self._causes[each] for each in CAUSES},
            "preempted": mishaps.get("preempted", 0),
            "lost": mishaps.get("lost", 0),
            "hops": rounded(self._hops / carried if carried else None),
            "link-use": self._mean(self._links),
            "pool-use": self._mean(self._pools),
            "fragmentation": self._mean(self._fragmentation),
            "fas": rounded(self._adjacencies / self._samples),
            "classes": [
                {"class": str(kind), "requests": count, "blocked": self._blocked[kind]}
                for kind, count in sorted(self._offered.items())
            ],
            "links": self._each("link", self._links),
            "pools": self._each("pool", self._pools),
        }

    def signalling(self, messages: Mapping[str, int]) -> dict[str, Any]:
        """The statistics of RFC 5814 section 14. Its failure ratio is the blocking."""
        percents = {"min": 0, "median": 50, "p95": 95, "max": 100}
        return {
            "setup-delay": {name: self._delays.percentile(n) for name, n in percents.items()},
            "crankbacks": self._crankbacks,
            "messages": dict(sorted(messages.items())),
        }

    def _mean(self, sums: Mapping[Place, float]) -> float | None:
        return rounded(mean([each / self._samples for each in sums.values()]))

    def _each(self, what: str, sums: Mapping[Place, float]) -> list[dict[str, Any]]:
        return [
            {"node": node, what: name, "use": rounded(total / self._samples)}
            for (node, name), total in sums.items()
        ]
