"""What one tunnel among many costs over RESTCONF, beside NETCONF on the same agent.

    python -m benchmarks.restconf [--tunnels 10000] [--repeats 1000]

The protocols take turns, batch by batch, each on a connection that stays open. Every reply is
checked, and each edit is read back over the other protocol.
"""

import argparse
import asyncio
import base64
import json
import random
import re
import ssl
import statistics
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Self

import uvloop

from benchmarks import management
from benchmarks.management import edit, figure, get_config, has, keyed, table, tunnels, verdict
from benchmarks.servers import GmplsdWithRestconf
from benchmarks.thin import Thin

GOAL = 2  # times the cost over NETCONF
BATCH = 100
EDIT, READ, STATE = "edit one", "read one", "read state"
_LENGTH = re.compile(rb"\r\nContent-Length: (\d+)")

Request = Callable[[int], Awaitable[float]]  # from a tunnel's number to milliseconds


class ThinHttps(asyncio.Protocol):
    """Like `Thin`, it parses nothing while the clock runs but the length of the reply."""

    @classmethod
    async def connect(cls, server: GmplsdWithRestconf) -> Self:
        context = ssl.create_default_context(cafile=server.authority)
        transport, client = await asyncio.get_running_loop().create_connection(
            cls, "127.0.0.1", server.restconf_port, ssl=context
        )
        login = base64.b64encode(f"web:{server.password}".encode()).decode()
        client.transport, client._done = transport, asyncio.Future()
        client._head = f"Host: 127.0.0.1:{server.restconf_port}\r\nAuthorization: Basic {login}\r\n"
        return client

    async def timed(self, method: str, path: str, expected: str, body: object = None) -> float:
        """Milliseconds from the first byte sent to the last received."""
        head, content = self._head, ""
        if body is not None:
            content = json.dumps(body)
            head += "Content-Type: application/yang-data+json\r\n"
            head += f"Content-Length: {len(content)}\r\n"
        request = f"{method} /restconf/{path} HTTP/1.1\r\n{head}\r\n{content}".encode()
        self._reply = b""
        self._done = asyncio.get_running_loop().create_future()
        began = time.perf_counter()
        self.transport.write(request)
        await self._done
        elapsed = time.perf_counter() - began
        if not (self._reply.startswith(b"HTTP/1.1 20") and expected.encode() in self._reply):
            raise SystemExit(f"wrong reply to {method} {path}: {self._reply[:1000]!r}")
        return 1000 * elapsed

    def data_received(self, data: bytes) -> None:
        self._reply += data
        head, ended, body = self._reply.partition(b"\r\n\r\n")
        length = _LENGTH.search(head)
        if ended and len(body) >= (int(length[1]) if length else 0):
            self._done.set_result(None)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._done.done():
            self._done.set_exception(ConnectionError("the server hung up"))


def requests(ssh: Thin, https: ThinHttps, text: str) -> dict[tuple[str, str], Request]:
    """For each work and protocol, in an order in which one reads what the other has written."""
    path, by_ssh, by_https = "data/gmpls-tunnels:tunnels/tunnel=t", f"ssh {text}", f"https {text}"
    patch = {"gmpls-tunnels:tunnel": [{"description": by_https}]}
    netconf, restconf = partial(management.timed, ssh), https.timed
    return {
        (EDIT, "NETCONF"): lambda n: netconf(
            edit(keyed(n, f"<description>{by_ssh}</description>")), has("<ok/>")
        ),
        (READ, "RESTCONF"): lambda n: restconf("GET", f"{path}{n}?content=config", f'"{by_ssh}"'),
        (EDIT, "RESTCONF"): lambda n: restconf("PATCH", f"{path}{n}", "204", patch),
        (READ, "NETCONF"): lambda n: netconf(get_config(keyed(n)), has(f">{by_https}<", 1)),
        (STATE, "RESTCONF"): lambda n: restconf("GET", f"{path}{n}", '"status":"down"'),
        (STATE, "NETCONF"): lambda n: netconf(
            f"<get><filter>{tunnels(keyed(n))}</filter></get>", has("<status>down<", 1)
        ),
    }


async def main(size: int, repeats: int) -> None:
    rng, times, cpu = random.Random(size), defaultdict(list), defaultdict(float)
    async with GmplsdWithRestconf() as server, await Thin.connect(server) as ssh:
        load = edit("".join(map(management.tunnel, range(size))))
        await management.timed(ssh, load, has("<ok/>"))
        https = await ThinHttps.connect(server)
        batch = min(BATCH, size - 1, repeats)
        for turn in range(repeats // batch):
            first, *chosen = rng.sample(range(size), batch + 1)
            for row, request in requests(ssh, https, str(turn)).items():
                # Not timed: RESTCONF's first edit also saves NETCONF's earlier ones to startup.
                await request(first)
                before = server.cpu()
                times[row] += [await request(n) for n in chosen]
                cpu[row] += server.cpu() - before
        https.transport.close()

    def cost(*row: str) -> tuple[float, float]:
        """The median time and the agent's mean CPU time, which is counted in ticks of 10 ms."""
        return statistics.median(times[row]), 1000 * max(cpu[row], 0.01) / len(times[row])

    rows = []
    for work in (EDIT, READ, STATE):
        pairs = zip(cost(work, "NETCONF"), cost(work, "RESTCONF"), strict=True)
        for name, (netconf, restconf) in zip((work, f"{work}: CPU"), pairs, strict=True):
            outcome = verdict(restconf / netconf, most=GOAL)
            rows.append((name, figure(netconf), figure(restconf), *outcome))
    print(table((f"{size:,} tunnels", "NETCONF", "RESTCONF", "ratio", "goal", ""), rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("--tunnels", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=1000, help="samples of each row")
    given = parser.parse_args()
    uvloop.run(main(given.tunnels, given.repeats))
