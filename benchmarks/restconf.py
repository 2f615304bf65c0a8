"""What one tunnel among many costs over RESTCONF, beside NETCONF on the same agent.

    python -m benchmarks.restconf [--tunnels 10000] [--repeats 1000]

The protocols take turns, request by request, each on a connection that stays open. Every reply is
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
from typing import Self

import uvloop

from benchmarks import management
from benchmarks.management import edit, figure, get_config, has, keyed, table, tunnels, verdict
from benchmarks.servers import GmplsdWithRestconf
from benchmarks.thin import Thin

GOAL = 2  # times the cost over NETCONF
WORKS = ("edit one", "read one", "read one with its state")
_LENGTH = re.compile(rb"\r\nContent-Length: (\d+)")


class ThinHttps(asyncio.Protocol):
    """Like `Thin`, it parses nothing while the clock runs but the length of the reply."""

    @classmethod
    async def connect(cls, server: GmplsdWithRestconf) -> Self:
        context = ssl.create_default_context(cafile=server.authority)
        transport, client = await asyncio.get_running_loop().create_connection(
            cls, "127.0.0.1", server.restconf_port, ssl=context
        )
        login = base64.b64encode(f"web:{server.password}".encode()).decode()
        client.transport = transport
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


async def one_round(ssh: Thin, https: ThinHttps, n: int, text: str) -> list[tuple[float, float]]:
    """For each of WORKS, the time over NETCONF and the time over RESTCONF."""
    path = f"data/gmpls-tunnels:tunnels/tunnel=t{n}"
    by_ssh, by_https = f"ssh {text}", f"https {text}"
    change = edit(keyed(n, f"<description>{by_ssh}</description>"))
    patch = {"gmpls-tunnels:tunnel": [{"name": f"t{n}", "description": by_https}]}
    get = f"<get><filter>{tunnels(keyed(n))}</filter></get>"
    netconf_edit = await management.timed(ssh, change, has("<ok/>"))
    restconf_read = await https.timed("GET", f"{path}?content=config", f'"{by_ssh}"')
    restconf_edit = await https.timed("PATCH", path, "204", patch)
    netconf_read = await management.timed(ssh, get_config(keyed(n)), has(f">{by_https}<", 1))
    restconf_state = await https.timed("GET", path, '"status":"down"')
    netconf_state = await management.timed(ssh, get, has("<status>down<", 1))
    return [
        (netconf_edit, restconf_edit),
        (netconf_read, restconf_read),
        (netconf_state, restconf_state),
    ]


async def main(size: int, repeats: int) -> None:
    rng, samples = random.Random(size), defaultdict(list)
    async with GmplsdWithRestconf() as server, await Thin.connect(server) as ssh:
        load = edit("".join(map(management.tunnel, range(size))))
        await management.timed(ssh, load, has("<ok/>"))
        https = await ThinHttps.connect(server)
        for turn in range(repeats):
            pairs = await one_round(ssh, https, rng.randrange(size), str(turn))
            for work, pair in zip(WORKS, pairs, strict=True):
                samples[work].append(pair)
        https.transport.close()
    rows = []
    for work, pairs in samples.items():
        netconf, restconf = map(statistics.median, zip(*pairs, strict=True))
        outcome = verdict(restconf / netconf, most=GOAL)
        rows.append((work, figure(netconf), figure(restconf), *outcome))
    print(table((f"{size:,} tunnels", "NETCONF", "RESTCONF", "ratio", "goal", ""), rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("--tunnels", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=1000, help="samples of each row")
    given = parser.parse_args()
    uvloop.run(main(given.tunnels, given.repeats))
