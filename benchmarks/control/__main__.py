"""The control plane of gmplsd beside its baselines, on loopback. It needs Linux.

    python -m benchmarks.control [--only ROW ...] [--lsps 10000] [--profile FILE]

The agents are started as users start them, and driven over NETCONF. Every result is checked. On a
busy machine the CPU times say more than the wall times.
"""

import argparse
from collections.abc import Awaitable, Callable
from pathlib import Path

import uvloop

from benchmarks.control import convergence, holding, paths, signalling, subscribers
from benchmarks.control.report import HEADER, Row
from benchmarks.management import table

ROWS: dict[str, Callable[[argparse.Namespace], Awaitable[list[Row]]]] = {
    "setup": lambda given: signalling.set_up(given.lsps, given.round_trips, given.profile),
    "hold": lambda given: holding.hold(given.held, given.rest),
    "cut": lambda given: signalling.cut(given.cut, given.runs, given.profile),
    "path": lambda given: paths.compare(given.graph, given.pairs),
    "lab": lambda given: convergence.start(given.nodes, given.runs),
    "subscribers": lambda given: subscribers.fan_out(given.subscribers, given.changes),
}


async def main(given: argparse.Namespace) -> None:
    print(table(HEADER, []), flush=True)
    for name in given.only:
        for row in await ROWS[name](given):
            print(f"| {' | '.join(row)} |", flush=True)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.control", description=(__doc__ or "").partition("\n")[0]
    )
    add = parser.add_argument
    add("--only", nargs="+", choices=ROWS, default=list(ROWS))
    add("--lsps", type=int, default=10_000, help="setup: how many")
    add("--round-trips", type=int, default=40_000, help="setup: through the bare relay")
    add("--held", type=int, default=50_000, help="hold: LSPs at the transit node")
    add("--rest", type=float, default=60, help="hold: seconds at rest; a refresh takes 30")
    add("--cut", type=int, default=1_000, help="cut: LSPs on the fibre")
    add("--graph", type=int, default=500, help="path: nodes of topohub's Gabriel graph")
    add("--pairs", type=int, default=300, help="path: how many to compute")
    add("--nodes", type=int, nargs="+", default=[50, 200], help="lab: sizes of Gabriel graphs")
    add("--runs", type=int, default=5, help="cut and lab: new labs to take the median of")
    add("--subscribers", type=int, default=100)
    add("--changes", type=int, default=10_000, help="subscribers: events that each must get")
    add("--profile", type=Path, metavar="FILE", help="setup or cut: cProfile of the timed part")
    given = parser.parse_args()
    if given.profile and given.only not in (["setup"], ["cut"]):
        parser.error("--profile needs --only setup or --only cut")
    return given


if __name__ == "__main__":
    uvloop.run(main(arguments()))
