"""The baseline for signalling: a datagram out and one back, with no protocol at all."""

import asyncio
import time
from itertools import pairwise

from benchmarks.control.report import Cost, expect

_SIZE = 200  # bytes, about those of a Path message
_WINDOW = 64  # round trips under way, so that no node waits for the others


class _Node(asyncio.DatagramProtocol):
    """What comes from one side leaves on the other. The last node has only one side."""

    transport: asyncio.DatagramTransport
    upstream: tuple[str, int]
    downstream: tuple[str, int] | None = None

    def datagram_received(self, data: bytes, source: tuple[str, int]) -> None:
        onward = self.downstream if source == self.upstream else None
        self.transport.sendto(data, onward or self.upstream)


class _Ingress(_Node):
    def __init__(self, count: int) -> None:
        self.returned: list[bytes] = []
        self.done = asyncio.Event()
        self._count = count
        self._sent = 0

    def send(self) -> None:
        if self._sent < self._count:
            self.transport.sendto(self._sent.to_bytes(_SIZE), self.downstream)
            self._sent += 1

    def datagram_received(self, data: bytes, source: tuple[str, int]) -> None:
        self.returned.append(data)
        self.send()
        if len(self.returned) == self._count:
            self.done.set()


async def round_trips(count: int, hops: int) -> Cost:
    loop, ingress = asyncio.get_running_loop(), _Ingress(count)
    nodes = [ingress, *(_Node() for _ in range(hops))]
    for node in nodes:
        node.transport, _ = await loop.create_datagram_endpoint(lambda n=node: n, ("127.0.0.1", 0))
    for near, far in pairwise(nodes):
        near.downstream = far.transport.get_extra_info("sockname")
        far.upstream = near.transport.get_extra_info("sockname")
    wall, cpu = time.perf_counter(), time.process_time()
    for _ in range(_WINDOW):
        ingress.send()
    await asyncio.wait_for(ingress.done.wait(), 120)
    cost = Cost(time.perf_counter() - wall, time.process_time() - cpu)
    for node in nodes:
        node.transport.close()
    expect("the relay's datagrams", [*map(int.from_bytes, ingress.returned)], [*range(count)])
    return cost
