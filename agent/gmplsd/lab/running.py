"""A lab whose nodes run, all on this event loop. They share nothing but the loop."""

import asyncio
import hashlib
import logging
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from gmplsd.lab import ports
from gmplsd.lab.config import blame, node_configs
from gmplsd.lab.directory import Access, LabDirectory, LabRecord
from gmplsd.lab.islands import islands
from gmplsd.lab.topology import Lab
from gmplsd.netconf.ssh import Listener
from gmplsd.runtime.capture import Capture
from gmplsd.runtime.clock import now
from gmplsd.runtime.element import Element
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.host import SocketHost
from gmplsd.runtime.journal import FabricTables
from gmplsd.runtime.process import allow_many_files
from gmplsd.runtime.udp import LOOPBACK
from gmplsd.store.api import Data, DataError
from gmplsd.store.users import User

log = logging.getLogger(__name__)

USERNAME = "admin"
_POLL = 0.05
_PATIENCE = 25.0  # with no progress; two Hello intervals and a retransmission

# How many are done, and of how many.
Progress = Callable[[int, int], None]


class RunningLab:
    """An asynchronous context manager. Entering it raises FileError, StateError or StartError."""

    def __init__(self, lab: Lab, directory: LabDirectory, pcap: Path | None = None) -> None:
        self.lab = lab
        self.access: dict[str, Access] = {}
        self.tunnels: dict[tuple[str, str], Data] = {}  # the last event, by ingress and name
        self._directory = directory
        self._pcap = pcap
        self._capture: Capture | None = None
        self._elements: dict[str, Element] = {}
        self._tables = {name: FabricTables() for name in lab.nodes}
        self._sockets: dict[str, socket.socket] = {}
        self._held = ExitStack()

    async def __aenter__(self) -> "RunningLab":
        try:
            await self._start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        elements, self._elements = self._elements, {}
        with self._held:
            await asyncio.gather(*(element.stop() for element in elements.values()))

    async def converge(self, progress: Progress = lambda done, total: None) -> list[str]:
        """Wait for OSPF. Gives the nodes that are behind, if they have stopped catching up."""
        groups = self._ospf_islands()

        def behind() -> list[str]:
            late = []
            for group in groups:
                agents = {name: self._elements[name].agent for name in group}
                flooded = sum(agent.advertised for agent in agents.values())
                late += [
                    name
                    for name, agent in agents.items()
                    if not agent.synchronized or agent.ted_size < flooded
                ]
            return sorted(late)

        def learnt() -> int:
            return sum(element.agent.ted_size for element in self._elements.values())

        await _until(lambda: len(behind()), len(self._elements), learnt, progress)
        return behind()

    async def settle(self, progress: Progress) -> dict[tuple[str, str], Data]:
        """Wait for the tunnels. Gives those that are not there, if no more are coming up."""

        def waiting() -> dict[tuple[str, str], Data]:
            return {
                key: event
                for key, event in self.tunnels.items()
                if event["status"] in ("signaling", "failed")
            }

        def settled() -> int:
            return len(self.tunnels) - len(waiting())

        await _until(lambda: len(waiting()), len(self.tunnels), settled, progress)
        return waiting()

    def is_running(self, name: str) -> bool:
        return name in self._elements

    async def stop_node(self, name: str) -> None:
        """As if its agent were killed. Its fabrics keep their tables."""
        await self._elements.pop(name).stop()

    async def start_node(self, name: str) -> None:
        sock = self._sockets[name]
        with suppress(BlockingIOError):  # what came while it was down is lost
            while True:
                sock.recv(1, socket.MSG_DONTWAIT)
        self._prepare(name, None)
        await self._launch(name)

    async def _start(self) -> None:
        allow_many_files()
        self._record = record = self._resumed()
        try:
            self._sockets = ports.reserve(record.nodes, self._held)
        except OSError as error:
            raise StartError(f"cannot bind a UDP port for each node: {error.strerror}") from None
        if self._pcap is not None:
            self._capture = Capture(self._pcap, sent_only=True)
            self._held.callback(self._capture.close)

        # No node stores its configuration before all have accepted theirs.
        udp_ports = {name: node.udp_port for name, node in record.nodes.items()}
        for name, config in node_configs(self.lab, udp_ports).items():
            with self._blaming(name):
                self._prepare(name, config)
            await asyncio.sleep(0)  # a signal may come
        self._directory.save(record)
        self._follow_moves()

        admin = User.create(USERNAME, record.password)
        for element in self._elements.values():
            element.server.users.replace(admin)
        await self._launch(*self._elements)
        self._directory.save(record)

    def _resumed(self) -> LabRecord:
        configs = node_configs(self.lab, dict.fromkeys(self.lab.nodes, 0))
        digest = hashlib.sha256(repr(configs).encode()).hexdigest()
        record = self._directory.load(self.lab.nodes) or LabRecord.new(digest, self.lab.nodes)
        if record.digest != digest:
            log.warning(
                "%s has changed, but the nodes in %s keep their configurations; "
                "use a new directory to start from the file",
                self.lab.filename,
                self._directory.path,
            )
        return record

    def _prepare(self, name: str, config: dict[str, Data] | None) -> None:
        element = Element(self._directory.node(self._record.nodes[name]), config)
        self._elements[name] = element
        host = SocketHost(
            self._tables[name], self._capture, loopback_only=True, reserved=self._sockets[name]
        )
        element.prepare(host, partial(self._watch, name))

    def _follow_moves(self) -> None:
        nodes = self._record.nodes.values()
        if moves := {port: node.udp_port for node in nodes for port in node.former_udp_ports}:
            for element in self._elements.values():
                ports.follow_moves(element.server.store, moves)
        for node in nodes:
            node.former_udp_ports = []

    async def _launch(self, *names: str) -> None:
        """All start in one turn of the loop, or the first would route on a part of the network."""
        listeners = await asyncio.gather(*map(self._listen, names), return_exceptions=True)
        for name, listener in zip(names, listeners, strict=True):
            if isinstance(listener, BaseException):
                raise listener
            element = self._elements[name]
            element.start()
            self._record.nodes[name].netconf_port = listener.port
            self.access[name] = Access(
                host=LOOPBACK,
                port=listener.port,
                username=USERNAME,
                password=self._record.password,
                router_id=element.agent.router_id or "",
                host_key=listener.host_key,
            )

    async def _listen(self, name: str) -> Listener:
        element = self._elements[name]
        try:
            return await element.listen(LOOPBACK, self._record.nodes[name].netconf_port)
        except StartError:
            return await element.listen(LOOPBACK, 0)

    def _watch(self, node: str, event: str, data: Data) -> None:
        if event == "gmpls-tunnels:tunnel-state-change":
            if data["status"] == "down":
                self.tunnels.pop((node, data["name"]), None)
            else:
                self.tunnels[node, data["name"]] = data

    def _ospf_islands(self) -> list[set[str]]:
        """By the running configurations, which may have left the lab file behind."""
        seen = {
            name: ports.ospf_ports(element.server.store.running)
            for name, element in self._elements.items()
        }
        owners = {port: name for name, (port, _) in seen.items()}
        edges = (
            (name, owners[far])
            for name, (port, remote) in seen.items()
            for far in remote
            if far in owners and port in seen[owners[far]][1]
        )
        return islands(seen, edges)

    @contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            raise blame(self.lab, name, error) from None


async def _until(
    missing: Callable[[], int], total: int, measure: Callable[[], int], progress: Progress
) -> None:
    """Wait until nothing is missing, or `measure` has stopped rising."""
    best, deadline = measure(), now() + _PATIENCE
    while True:
        await asyncio.sleep(_POLL)
        left = missing()
        progress(max(total - left, 0), total)
        if (reached := measure()) > best:
            best, deadline = reached, now() + _PATIENCE
        if not left or now() > deadline:
            return
