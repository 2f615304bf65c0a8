"""Many sessions that subscribe to one node, while its tunnels come up."""

import asyncio
import zlib
from collections import defaultdict
from contextlib import AsyncExitStack

from benchmarks.control import nms
from benchmarks.control.labs import Lab, chain
from benchmarks.control.report import Cost, Row, expect, verdict

_LIFE = ["signaling", "up"]


class _Summing(nms.Subscriber):
    """Keeps a checksum in place of what it gets."""

    checksum = 0

    def keep(self, data: bytes) -> None:
        self.checksum = zlib.crc32(data, self.checksum)


async def fan_out(sessions: int, changes: int) -> list[Row]:
    tunnels = changes // len(_LIFE)
    alone, together = await _watch(1, tunnels), await _watch(sessions, tunnels)
    return [
        Row(
            f"{sessions} subscribers, {tunnels * len(_LIFE):,} state changes",
            str(together),
            f"one subscriber: {alone}",
            together.times(alone),
            "each gets every event, in order",
            verdict(True),  # or `_watch` has ended the run
        )
    ]


async def _watch(sessions: int, tunnels: int) -> Cost:
    async with Lab(chain("a", "z")) as lab, AsyncExitStack() as held:
        client = await held.enter_async_context(await lab.connect("a"))
        first = await held.enter_async_context(await lab.connect("a", nms.Subscriber))
        others = await asyncio.gather(*(lab.connect("a", _Summing) for _ in range(sessions - 1)))
        for each in others:
            await held.enter_async_context(each)
        for each in (first, *others):
            await each.subscribe()
        request = nms.provision(range(tunnels), lab.router_id("z"))
        waits = [each.await_status("up", tunnels) for each in (first, *others)]
        cost = await lab.timed(asyncio.gather(nms.order(client, request), *waits))
        await asyncio.sleep(0.2)  # for the end of the last message, and for any too many

    checksum = zlib.crc32(first.stream)
    expect("subscribers that got other bytes", sum(e.checksum != checksum for e in others), 0)
    changes, lives = first.changes(), defaultdict(list)
    for _, name, status in changes:
        lives[name].append(status)
    expect("each tunnel's changes", dict(lives), dict.fromkeys(nms.names(range(tunnels)), _LIFE))
    times = [at for at, _, _ in changes]
    expect("the order of the events", times, sorted(times))
    return cost
