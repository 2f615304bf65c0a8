"""How many lightpaths each policy refuses under dynamic load, by path computation alone.

    python -m benchmarks.control.blocking nsfnet.json [--requests 10000] [--seeds 3]

The network is node-link JSON with a `distance` in km on each link. The cases are those of Doherty
and Beghelli, Journal of Optical Communications and Networking 17(9), D1, 2025.
"""

import argparse
import heapq
import json
import statistics
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.control.fibres import Booking, Fibres, router_id
from gmplsd.model.optics import Optics, TransceiverMode
from gmplsd.model.policy import Assignment, Objective, Policy
from gmplsd.model.request import Request
from gmplsd.model.switching import Switching
from gmplsd.te.paths import find
from gmplsd.te.search import Query

G = 10**9
_WARM_UP = 3000
_MODES = tuple(
    TransceiverMode(slice_rate=int(gigabits * G), guard_band=1, reach=1000 * km)
    for gigabits, km in ((50, 625), (37.5, 1250), (25, 2500), (12.5, 0))
)


class Case(NamedTuple):
    flexi: bool
    erlang: int
    policy: Policy


SHORTEST_FIVE, LEAST_LOADED = Policy(candidates=5), Policy(Objective.LEAST_LOADED)
CASES = {
    "fixed grid, 240 Erlang, 5 shortest": Case(False, 240, SHORTEST_FIVE),
    "fixed grid, 240 Erlang, default": Case(False, 240, Policy()),
    "fixed grid, 240 Erlang, least-loaded": Case(False, 240, LEAST_LOADED),
    "fixed grid, 240 Erlang, least-loaded and most-used": Case(
        False, 240, LEAST_LOADED._replace(assignment=Assignment.MOST_USED)
    ),
    "flexible grid, 250 Erlang, 5 shortest": Case(True, 250, SHORTEST_FIVE),
}


def blocked(file: Path, case: Case, requests: int, seed: int) -> float:
    """In percent. The fixed grid has 40 wavelengths, and each request takes one both ways."""
    links = json.loads(file.read_text())["links"]
    ends = [(each["source"], each["target"], round(each["distance"])) for each in links]
    fibres = Fibres(ends, 100 if case.flexi else 40, flexi=case.flexi)
    nodes = sorted({router_id(node) for each in ends for node in each[:2]})
    for node in nodes if case.flexi else ():
        fibres.graph.set_optics(node, Optics(modes=_MODES))
    rng, now, refused = Random(seed), 0.0, 0
    departures: list[tuple[float, Booking]] = []
    for number in range(-_WARM_UP, requests):
        now += rng.expovariate(case.erlang)
        while departures and departures[0][0] <= now:
            fibres.release(heapq.heappop(departures)[1])
        source, destination = rng.sample(nodes, 2)
        rate, holding = rng.randint(25, 100) * G * case.flexi, rng.expovariate(1)
        while case.flexi and holding > 2:  # as the paper does
            holding = rng.expovariate(1)
        both_ways = not case.flexi
        asked = Request(
            destination, Switching.LSC, rate, bidirectional=both_ways, policy=case.policy
        )
        if route := find(fibres.graph, Query(asked, source=source)):
            heapq.heappush(
                departures, (now + holding, fibres.book(route, rng, both_ways=both_ways))
            )
        else:
            refused += number >= 0
    return 100 * refused / requests


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("network", type=Path)
    parser.add_argument("--requests", type=int, default=10_000, help="in each run")
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    for name, case in CASES.items():
        runs = [blocked(given.network, case, given.requests, n) for n in range(given.seeds)]
        spread = f" ± {statistics.stdev(runs):.2f}" if len(runs) > 1 else ""
        print(f"| {name} | {statistics.mean(runs):.2f}{spread} |", flush=True)


if __name__ == "__main__":
    main()
