"""What LSPs cost a transit node once they are up. Each node is a `gmplsd run`."""

import asyncio
import json
import socket
from contextlib import AsyncExitStack, ExitStack

from benchmarks.control import nms
from benchmarks.control.labs import chain, lab_file
from benchmarks.control.report import Row, expect, verdict
from benchmarks.servers import Gmplsd
from benchmarks.thin import Thin
from gmplsd.lab.config import node_configs
from gmplsd.lab.file import parse_lab

_BATCH = 10_000  # tunnels in an edit


async def hold(count: int, rest: float) -> list[Row]:
    lab = parse_lab(lab_file(chain("a", "transit", "z")), "bench")
    configs = node_configs(lab, dict(zip(lab.nodes, _free_ports(3), strict=True)))
    ingress, transit, egress = (Gmplsd(json.dumps(each)) for each in configs.values())
    async with AsyncExitStack() as held:
        for agent in (egress, transit, ingress):
            await held.enter_async_context(agent)
        client = await held.enter_async_context(await Thin.connect(ingress))
        ears = await held.enter_async_context(await nms.Subscriber.connect(ingress))
        await ears.subscribe()

        async def signal(numbers: range) -> None:
            request = nms.provision(numbers, lab.nodes["z"].router_id)
            await nms.until_up(client, request, ears, len(numbers))
            nms.expect_up(ears, nms.names(numbers))

        await signal(range(1))  # it waits for OSPF, and is not counted
        empty = transit.memory()
        for first in range(1, count + 1, _BATCH):
            await signal(range(first, min(first + _BATCH, count + 1)))
        await asyncio.sleep(rest / 12)  # for the last acknowledgements
        cpu = transit.cpu()
        await asyncio.sleep(rest)
        load, each = (transit.cpu() - cpu) / rest, (transit.memory() - empty) / count
        expect("changes at rest", ears.changes(), [])
        async with await Thin.connect(transit) as reader:
            await nms.expect_lsps(reader, "transit", nms.names(range(count + 1)))
    work = f"hold {count:,} LSPs at a transit node"
    memory, busy = f"{each:,.0f} bytes each", f"{load:.1%} of a core over {rest:g} s"
    return [
        Row(f"{work}: memory", memory, goal="under 4 KB", verdict=verdict(each < 4000)),
        Row(f"{work}: at rest", busy, goal="under 5%", verdict=verdict(load < 0.05)),
    ]


def _free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        probes = [held.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [probe.getsockname()[1] for probe in probes]
