"""A lab whose nodes run: on this event loop, or spread over worker processes."""

import asyncio
import gc
import hashlib
import logging
import os
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from gmplsd.lab import ports
from gmplsd.lab.config import node_configs
from gmplsd.lab.directory import Access, LabDirectory, LabRecord
from gmplsd.lab.group import USERNAME, Group, Plan, TunnelKey, Tunnels
from gmplsd.lab.islands import islands
from gmplsd.lab.topology import Lab
from gmplsd.lab.worker import Lifeline, Worker
from gmplsd.management.library import library_for
from gmplsd.northbound.agent import MODULES
from gmplsd.runtime.capture import Capture
from gmplsd.runtime.clock import now
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.https import Https
from gmplsd.runtime.process import allow_many_files
from gmplsd.runtime.udp import LOOPBACK
from gmplsd.store.api import Data
from gmplsd.store.persistence.users import User
from gmplsd.wire.rsvp import Error

log = logging.getLogger(__name__)

T = TypeVar("T")

_POLL, _POLL_PER_NODE = 0.05, 0.002  # seconds between two looks at the nodes
_PATIENCE = 25.0  # with no progress; two Hello intervals and a retransmission
_GRACE = 2.0  # for tunnels with no route, since a new link may be on its way
_NODES_PER_WORKER = 20  # fewer start within a second or so, and are not worth a process

# How many are done, and of how many.
Progress = Callable[[int, int], None]


def default_workers(lab: Lab) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, len(lab.nodes) // _NODES_PER_WORKER))


class RunningLab:
    """An asynchronous context manager. Entering it raises FileError, StateError or StartError.

    More than one worker means a fork, so the process must have no other thread. Once a worker
    has gone, each method raises StartError.
    """

    def __init__(
        self,
        lab: Lab,
        directory: LabDirectory,
        pcap: Path | None = None,
        workers: int = 1,
        restconf: bool = False,
    ) -> None:
        self.lab = lab
        self.access: dict[str, Access] = {}
        self._directory = directory
        self._pcap = pcap
        self._restconf = restconf
        self._processes = min(workers, len(lab.nodes))
        self._poll = max(_POLL, len(lab.nodes) * _POLL_PER_NODE)
        self._own: Group | None = None
        self._workers: list[Worker] = []
        self._held = ExitStack()
        self._is_converged = False

    async def __aenter__(self) -> "RunningLab":
        try:
            await self._start()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        with self._held:
            await asyncio.gather(*(e.stop() for e in (self._own, *self._workers) if e is not None))

    async def converge(self, progress: Progress = lambda done, total: None) -> list[str]:
        """Wait for OSPF. Gives the nodes that are behind, if they have stopped catching up."""
        groups, unanswered = await self._ospf_islands()
        watch = _Watch()
        while True:
            await asyncio.sleep(self._poll)
            nodes = _merged(await self._each(Group.flooding))
            late = []
            for group in groups:
                flooded = sum(nodes[name].advertised for name in group)
                for name in group:
                    is_quiet = nodes[name].synchronized or name in unanswered
                    if nodes[name].learnt < flooded or not is_quiet:
                        late.append(name)
            progress(len(nodes) - len(late), len(nodes))
            # Each set-up floods LSAs anew, so a tunnel that comes up is progress too.
            tunnels, learnt = await self._tunnels(), sum(node.learnt for node in nodes.values())
            if not late or watch.has_stalled(learnt + tunnels.settled):
                self._is_converged = True
                return sorted(late)

    async def settle(self, progress: Progress) -> Tunnels:
        """Wait until all tunnels are there, or no more are coming up. Run it beside `converge`."""
        watch, hoped = _Watch(), now()
        while True:
            await asyncio.sleep(self._poll)
            tunnels = await self._tunnels()
            progress(tunnels.settled, tunnels.total)
            if not self._is_converged or not all(map(self._has_no_route, tunnels.waiting.items())):
                hoped = now()
            if not tunnels.waiting or watch.has_stalled(tunnels.settled) or now() > hoped + _GRACE:
                return tunnels

    async def during(self, work: Coroutine[Any, Any, None]) -> None:
        """Do `work` while the lab is whole."""
        task = asyncio.ensure_future(work)
        ends: list[asyncio.Future[Any]] = [task, *(worker.ended for worker in self._workers)]
        try:
            done, _ = await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
        finally:
            task.cancel()
            await asyncio.wait([task])
        if reason := done.pop().result():
            raise StartError(reason)

    # For a lab with no workers.

    def is_running(self, name: str) -> bool:
        return self._own is not None and self._own.is_running(name)

    async def stop_node(self, name: str) -> None:
        assert self._own is not None
        await self._own.stop_node(name)

    async def start_node(self, name: str) -> None:
        assert self._own is not None
        self._note(name, await self._own.start_node(name))

    async def _start(self) -> None:
        allow_many_files()
        self._record = record = self._resumed()
        if self._processes > 1:
            self._fork(self._plan())
        else:
            self._own = Group(self._plan(), list(self.lab.nodes))

        # No node stores its configuration before all have accepted theirs.
        await self._each(Group.prepare)
        self._directory.save(record)
        nodes = record.nodes.values()
        moves = {port: node.udp_port for node in nodes for port in node.former_udp_ports}
        await self._each(Group.listen, User.create(USERNAME, record.password), moves)
        for node in nodes:
            node.former_udp_ports = []
        access = _merged(await self._each(Group.start))
        for worker in self._workers:
            worker.release()
        for name in self.lab.nodes:
            self._note(name, access[name])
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

    def _plan(self) -> Plan:
        record, capture = self._record, None
        try:
            sockets = ports.reserve(record.nodes, self._held)
        except OSError as error:
            raise StartError(f"cannot bind a UDP port for each node: {error.strerror}") from None
        if self._pcap is not None:
            capture = Capture(self._pcap, sent_only=True, shared=self._processes > 1)
            self._held.callback(capture.close)
        configs = node_configs(self.lab, {name: n.udp_port for name, n in record.nodes.items()})
        https = None
        if self._restconf:
            https = Https(LOOPBACK, 0).credentials(self._directory.path, log.info)
            import_module("gmplsd.restconf.server")  # before the workers are forked
        return Plan(self.lab, self._directory, record, configs, sockets, capture, https)

    def _fork(self, plan: Plan) -> None:
        library_for(MODULES)  # compiled once, for all
        gc.freeze()  # or each worker's collector would write to every shared page
        lifeline = Lifeline()
        self._held.callback(lifeline.close)
        # A node's work goes with its links, so each worker gets its part of the busy nodes.
        links = Counter(end.node for link in self.lab.links for end in link.ends)
        names = sorted(self.lab.nodes, key=lambda name: -links[name])
        for first in range(self._processes):
            self._workers.append(Worker(Group(plan, names[first :: self._processes]), lifeline))

    async def _each(self, method: Callable[..., Awaitable[T]], *arguments: object) -> list[T]:
        """Call a method of every group."""
        if self._own is not None:
            return [await method(self._own, *arguments)]
        return await asyncio.gather(*(each.call(method, *arguments) for each in self._workers))

    def _note(self, name: str, access: Access) -> None:
        self.access[name] = access
        self._record.nodes[name].netconf_port = access.port
        if access.restconf is not None:
            self._record.nodes[name].restconf_port = urlsplit(access.restconf).port or 0

    def _has_no_route(self, waiting: tuple[TunnelKey, Data]) -> bool:
        """Its ingress does not try again until the network changes."""
        (ingress, _), event = waiting
        error = event.get("error") or {}
        if event["status"] != "failed" or error.get("node") != self.access[ingress].router_id:
            return False
        return (error["code"], error["value"]) == Error.NO_ROUTE

    async def _tunnels(self) -> Tunnels:
        parts = await self._each(Group.tunnels)
        return Tunnels(sum(e.total for e in parts), _merged([e.waiting for e in parts]))

    async def _ospf_islands(self) -> tuple[list[set[str]], set[str]]:
        """By the running configurations, which may have left the lab file behind.

        Also the nodes with a channel that no node of the lab answers: they never synchronize.
        """
        seen = _merged(await self._each(Group.ospf_ports))
        owners = {port: name for name, (port, _) in seen.items()}
        edges = [
            (name, owners[far])
            for name, (port, remote) in seen.items()
            for far in remote
            if far in owners and port in seen[owners[far]][1]
        ]
        answered = Counter(name for name, _ in edges)
        unanswered = {name for name, (_, remote) in seen.items() if answered[name] < len(remote)}
        return islands(seen, edges), unanswered


class _Watch:
    """Tells when a count has stopped rising."""

    def __init__(self) -> None:
        self._best = -1
        self._deadline = 0.0

    def has_stalled(self, count: int) -> bool:
        if count > self._best:
            self._best, self._deadline = count, now() + _PATIENCE
        return now() > self._deadline


def _merged(parts: list[dict[Any, T]]) -> dict[Any, T]:
    return {key: value for part in parts for key, value in part.items()}
