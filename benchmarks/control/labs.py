"""A lab in a process of its own, as `gmplsd lab up` runs it."""

import asyncio
import json
import os
import signal
import sys
import time
from collections.abc import Awaitable
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.control.report import Cost
from benchmarks.servers import Server
from benchmarks.thin import Thin

Client = TypeVar("Client", bound=Thin)


def chain(*names: str, metric: int = 10) -> list[dict[str, Any]]:
    """Packet links from each node to the next."""
    return [
        {"ends": ends, "switching": "psc-1", "bandwidth": "100G", "metric": metric}
        for ends in pairwise(names)
    ]


def lab_file(links: list[dict[str, Any]]) -> str:
    nodes = {name: {} for link in links for name in link["ends"]}
    return json.dumps({"name": "bench", "nodes": nodes, "links": links})


class Lab(Server):
    """Entering it waits until OSPF has converged."""

    def __init__(
        self, links: list[dict[str, Any]], *options: str, profile: Path | None = None
    ) -> None:
        self._links = links
        self._options = options
        self._profile = profile and profile.resolve()

    def router_id(self, name: str) -> str:
        return str(self._nodes[name]["router-id"])

    async def connect(self, name: str, client: type[Client] = Thin) -> Client:
        node = self._nodes[name]
        login = {"username": node["username"], "password": node["password"], "client_keys": None}
        return await client.log_in(node["port"], **login)

    async def timed(self, work: Awaitable[object], *, profile: bool = False) -> Cost:
        file = self._profile if profile else None
        if file:
            file.unlink(missing_ok=True)
            os.kill(self.pid, signal.SIGUSR1)
        cpu, wall = self.cpu(), time.perf_counter()
        await work
        cost = Cost(time.perf_counter() - wall, self.cpu() - cpu)
        if file:
            os.kill(self.pid, signal.SIGUSR2)
            async with asyncio.timeout(30):
                while not file.exists():
                    await asyncio.sleep(0.05)
        return cost

    def _start(self) -> None:
        (self.directory / "lab.json").write_text(lab_file(self._links))
        profiled = (Path(__file__).with_name("profiled.py"), self._profile)
        program = profiled if self._profile else ("-m", "gmplsd")
        self._spawn(sys.executable, *program, "lab", "up", "lab.json", "--dir=lab", *self._options)

    def _is_ready(self) -> bool:
        inventory = self.directory / "lab/inventory.json"
        self._nodes = json.loads(inventory.read_text())["nodes"] if inventory.exists() else {}
        return bool(self._nodes)
