"""From `gmplsd lab up` to its inventory, which appears once OSPF has converged."""

import compileall
import random
import time

import networkx

import gmplsd
from benchmarks.control import nms
from benchmarks.control.gabriel import gabriel
from benchmarks.control.labs import Lab, chain
from benchmarks.control.report import Cost, Row, expect, median, verdict

_SAMPLE = 5  # nodes whose TE databases are read
_TED = '<ted xmlns="urn:gmplsd:yang:gmpls-ted"/>'


async def start(sizes: list[int], runs: int) -> list[Row]:
    compileall.compile_dir(gmplsd.__path__[0], quiet=2)  # as pip does when it installs
    return [await _row(nodes, runs) for nodes in sizes]


async def _row(nodes: int, runs: int) -> Row:
    network = gabriel(nodes)
    costs, sizes = zip(*[await _start(network) for _ in range(runs)], strict=True)
    cost, memory, seconds = median(costs), max(sizes), 5 if nodes <= 50 else 60
    return Row(
        f"start a lab of {nodes} nodes and {len(network.edges)} links",
        f"{cost}, {memory / 1e6:,.0f} MB",
        goal=f"{seconds} s, under 1 GB",
        verdict=verdict(cost.wall <= seconds and memory < 1e9),
    )


async def _start(network: networkx.Graph) -> tuple[Cost, int]:
    """With the resident bytes."""
    links = [chain(f"n{a}", f"n{b}", metric=km)[0] for a, b, km in network.edges(data="weight")]
    began = time.perf_counter()
    async with Lab(links) as lab:
        cost, memory = Cost(time.perf_counter() - began, lab.cpu()), lab.memory()
        wanted = {
            (lab.router_id(f"n{a}"), lab.router_id(f"n{b}"), str(km))
            for a, b, km in network.to_directed().edges(data="weight")
        }
        for node in random.sample(sorted(network), min(_SAMPLE, len(network))):
            async with await lab.connect(f"n{node}") as client:
                ted = await nms.get(client, _TED)
            found = {
                tuple(
                    e.findtext(f"{{*}}{leaf}") for leaf in ("local-node", "remote-node", "metric")
                )
                for e in ted.iterfind(".//{*}ted/{*}link")
            }
            expect(f"the TE links that n{node} has wrong", found ^ wanted, set())
    return cost, memory
