"""The direct engine of `gmplsd study traffic` beside flexnetsim, on one core.

    python -m benchmarks.study [--network nsfnet.json] [--requests 100000]

Both route one-way lightpaths over the 5 shortest routes by km, first fit, with 40 wavelengths in
each direction. Each is timed from its files to its result, in a process of its own.
"""

import argparse
import contextlib
import io
import itertools
import json
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.control.report import HEADER, Row, expect, verdict
from benchmarks.management import table

_NSFNET = Path(__file__).parents[2] / "shared" / "published" / "nsfnet.json"
_WAVELENGTHS, _ROUTES, _ERLANG = 40, 5, 480


class Outcome(NamedTuple):
    blocking: float
    seconds: float  # of CPU
    megabytes: float


def ours(network: Path, folder: Path, requests: int) -> float:
    from examples.study.published import write_lab
    from gmplsd.study import traffic

    lab = write_lab(network, folder / "lab.yaml", {"channels": _WAVELENGTHS})
    result = traffic(lab, load=_ERLANG, candidates=_ROUTES, requests=requests, warmup=0, workers=1)
    return float(result["summary"][0]["blocking"])


def theirs(network: Path, folder: Path, requests: int) -> float:
    import flexnetsim

    outcomes = flexnetsim.Controller.status
    blocked = offered = 0

    def first_fit(source: int, target: int, _: Any, connection: Any, net: Any, routes: Any) -> Any:
        nonlocal blocked, offered
        offered += 1
        for route in routes[source][target]:
            taken = net.links[route[0]].slots.copy()
            for link in route[1:]:
                taken |= net.links[link].slots
            if not taken[slot := int(taken.argmin())]:
                for link in route:
                    connection.add_link(link, slots=[slot])
                return outcomes.ALLOCATED, connection
        blocked += 1
        return outcomes.NOT_ALLOCATED, connection

    simulator = flexnetsim.Simulator(str(folder / "network.json"), str(folder / "routes.json"))
    simulator.set_allocation_algorithm(first_fit)
    simulator.lambdaS, simulator.mu, simulator.goalConnections = _ERLANG, 1, requests
    # By default all its generators have one seed, and so draw alike.
    for seed, name in enumerate(("Arrive", "Departure", "Src", "Dst", "BitRate"), 1):
        setattr(simulator, f"seed{name}", seed)
    with contextlib.redirect_stdout(io.StringIO()):
        simulator.init()
        simulator.run()
    return blocked / offered


def write_their_files(network: Path, folder: Path) -> None:
    """flexnetsim is given its routes, and is not timed for them."""
    import networkx

    graph, given = networkx.DiGraph(), json.loads(network.read_text())
    numbers = {each["id"]: n for n, each in enumerate(given["nodes"])}
    for each in given["links"]:
        ends = numbers[each["source"]], numbers[each["target"]]
        graph.add_edges_from((ends, ends[::-1]), km=each["distance"])
    links = [
        {"id": n, "src": source, "dst": target, "length": km, "slots": _WAVELENGTHS}
        for n, (source, target, km) in enumerate(sorted(graph.edges(data="km")))
    ]
    routes = []
    for source, target in itertools.permutations(sorted(graph), 2):
        shortest = networkx.shortest_simple_paths(graph, source, target, "km")
        paths = list(itertools.islice(shortest, _ROUTES))
        routes.append({"src": source, "dst": target, "paths": paths})
    nodes = [{"id": each} for each in sorted(graph)]
    (folder / "network.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    (folder / "routes.json").write_text(json.dumps({"routes": routes}))


def _timed(simulate: Callable[..., float], *arguments: Any) -> Outcome:
    began = time.process_time()
    blocking = simulate(*arguments)
    # getrusage would give the peak of the parent, if that is higher.
    peak = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return Outcome(blocking, time.process_time() - began, peak)


def measure(simulate: Callable[..., float], *arguments: Any) -> Outcome:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_timed, simulate, *arguments).result()


def compare(network: Path, requests: int) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        write_their_files(network, folder := Path(name))
        own, other = (measure(each, network, folder, requests) for each in (ours, theirs))
        longer = measure(ours, network, folder, 10 * requests)
    expect("the same blocking within a fifth", abs(own.blocking / other.blocking - 1) < 0.2, True)
    speeds = [f"{requests / e.seconds:,.0f}/s, {e.blocking:.2%} blocked" for e in (own, other)]
    ratio, growth = other.seconds / own.seconds, longer.megabytes / own.megabytes
    sizes = f"{longer.megabytes:.0f} MiB", f"{own.megabytes:.0f} MiB for {requests:,}"
    return [
        Row(
            f"{requests:,} requests",
            *speeds,
            f"{ratio:.2f}x",
            "at least 0.2x",
            verdict(ratio >= 0.2),
        ),
        Row(
            f"{10 * requests:,} requests",
            *sizes,
            f"{growth:.2f}x",
            "the same",
            verdict(growth < 1.02),
        ),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("--network", type=Path, default=_NSFNET, help="node-link JSON, in km")
    parser.add_argument("--requests", type=int, default=100_000)
    given = parser.parse_args()
    if not given.network.is_file():
        parser.error(f"there is no {given.network}; give NSFNET's file with --network")
    print(table(HEADER, compare(given.network, given.requests)))
