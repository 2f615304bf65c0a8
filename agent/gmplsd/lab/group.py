"""The nodes of a lab that run on one event loop. They share nothing but the loop."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from gmplsd.lab import ports
from gmplsd.lab.config import blame
from gmplsd.lab.directory import Access, LabDirectory, LabRecord
from gmplsd.lab.topology import Lab
from gmplsd.management.credentials import Credentials
from gmplsd.netconf.ssh import Listener
from gmplsd.runtime.capture import Capture
from gmplsd.runtime.element import Element
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.host import SocketHost
from gmplsd.runtime.journal import FabricTables
from gmplsd.runtime.udp import LOOPBACK
from gmplsd.store.api import Data, DataError
from gmplsd.store.persistence.users import User

USERNAME = "admin"

TunnelKey = tuple[str, str]  # the ingress and the name


@dataclass(frozen=True)
class Plan:
    """What is settled for the whole lab before any node starts."""

    lab: Lab
    directory: LabDirectory
    record: LabRecord
    configs: Mapping[str, Mapping[str, Data]]
    sockets: Mapping[str, socket.socket]
    capture: Capture | None
    https: Credentials | None = None  # if the nodes serve RESTCONF


class Flooding(NamedTuple):
    """How far OSPF has come at one node."""

    synchronized: bool
    advertised: int
    learnt: int


class Tunnels(NamedTuple):
    total: int
    waiting: dict[TunnelKey, Data]  # the last event of each that is not there

    @property
    def settled(self) -> int:
        return self.total - len(self.waiting)


class Group:
    """The steps are `prepare`, `listen`, `start` and `stop`. Until `listen`, nothing is stored.

    What its methods take and give can be pickled, so that a group can run in a worker.
    """

    def __init__(self, plan: Plan, names: Sequence[str]) -> None:
        self.names = names
        self._plan = plan
        self._elements: dict[str, Element] = {}
        self._listeners: dict[str, Listener] = {}
        self._tables = {name: FabricTables() for name in names}
        self._tunnels: dict[TunnelKey, Data] = {}

    async def prepare(self) -> None:
        for name in self.names:
            try:
                self._prepare(name, self._plan.configs[name])
            except DataError as error:
                raise blame(self._plan.lab, name, error) from None
            await asyncio.sleep(0)  # a signal may come

    async def listen(self, admin: User, moves: Mapping[int, int]) -> None:
        """`moves` has the successor of each UDP port that has been given up."""
        for name, element in self._elements.items():
            if moves:
                ports.follow_moves(element.server.store, moves)
            element.server.users.replace(admin)
            await self._listen(name)

    async def start(self) -> dict[str, Access]:
        """All start in one turn of the loop, or the first would route on a part of the network."""
        return {name: self._start(name) for name in self.names}

    async def stop(self) -> None:
        elements, self._elements = self._elements, {}
        await asyncio.gather(*(element.stop() for element in elements.values()))

    async def ospf_ports(self) -> dict[str, tuple[int, set[int]]]:
        return {n: ports.ospf_ports(e.server.store.running) for n, e in self._elements.items()}

    async def flooding(self) -> dict[str, Flooding]:
        agents = {name: element.agent for name, element in self._elements.items()}
        return {n: Flooding(a.synchronized, a.advertised, a.ted_size) for n, a in agents.items()}

    async def tunnels(self) -> Tunnels:
        waiting = {k: e for k, e in self._tunnels.items() if e["status"] in ("signaling", "failed")}
        return Tunnels(len(self._tunnels), waiting)

    def is_running(self, name: str) -> bool:
        return name in self._elements

    async def stop_node(self, name: str) -> None:
        """As if its agent were killed. Its fabrics keep their tables."""
        await self._elements.pop(name).stop()

    async def start_node(self, name: str) -> Access:
        with suppress(BlockingIOError):  # what came while it was down is lost
            while True:
                self._plan.sockets[name].recv(1, socket.MSG_DONTWAIT)
        self._prepare(name, None)
        await self._listen(name)
        return self._start(name)

    def _prepare(self, name: str, config: Mapping[str, Data] | None) -> None:
        plan = self._plan
        element = Element(plan.directory.node(plan.record.nodes[name]), config)
        self._elements[name] = element
        host = SocketHost(
            self._tables[name], plan.capture, loopback_only=True, reserved=plan.sockets[name]
        )
        element.prepare(host, partial(self._watch, name))

    async def _listen(self, name: str) -> None:
        element, port = self._elements[name], self._plan.record.nodes[name].netconf_port
        try:
            self._listeners[name] = await element.listen(LOOPBACK, port)
        except StartError:
            self._listeners[name] = await element.listen(LOOPBACK, 0)

    def _start(self, name: str) -> Access:
        element, listener = self._elements[name], self._listeners[name]
        element.start()
        return Access(
            host=LOOPBACK,
            port=listener.port,
            username=USERNAME,
            password=self._plan.record.password,
            router_id=element.agent.router_id or "",
            host_key=listener.host_key,
            restconf=self._serve_restconf(name),
        )

    def _serve_restconf(self, name: str) -> str | None:
        element, credentials = self._elements[name], self._plan.https
        if credentials is None:
            return None
        try:
            port = self._plan.record.nodes[name].restconf_port
            return element.serve_restconf(LOOPBACK, port, credentials).url
        except StartError:
            return element.serve_restconf(LOOPBACK, 0, credentials).url

    def _watch(self, node: str, event: str, data: Data) -> None:
        if event == "gmpls-tunnels:tunnel-state-change":
            if data["status"] == "down":
                self._tunnels.pop((node, data["name"]), None)
            else:
                self._tunnels[node, data["name"]] = data
