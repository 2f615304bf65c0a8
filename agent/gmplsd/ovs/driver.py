"""One layer's cross-connects on an Open vSwitch bridge.

Requests only join a queue. One task owns the connection: it sends the queue in batches, follows the
ports and next hops, and compares the bridge's flows with what they should be, which also reads
their counters.
"""

import asyncio
import logging
import os
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from gmplsd.fabric.driver import Counters, CrossConnect, Done, Endpoint, Journal, Listener, NextHop
from gmplsd.model.settings import FabricSettings
from gmplsd.ovs import names, openflow
from gmplsd.ovs.connection import Connection
from gmplsd.ovs.flows import Compiler, UnfitError
from gmplsd.ovs.layout import Layout, Step
from gmplsd.ovs.openflow import Flow, Rule, SwitchPort
from gmplsd.ovs.pipeline import OWNER_MASK, owner
from gmplsd.ovs.router import Router
from gmplsd.ovs.stacks import stacks_of

log = logging.getLogger(__name__)

_BATCH = 100  # entries that are compiled without a pause
_RETRY = 0.2
_HOLD = 5.0  # for a switch to come back, before its links fail
_AUDIT_INTERVAL = 1.0
_AUDIT_RATE = 2000  # flows a second; a large table is read less often


class _Request(NamedTuple):
    entry: CrossConnect
    done: Done | None  # None for a removal


class OvsFabric:
    _listener: Listener

    def __init__(self, settings: FabricSettings, journal: Journal) -> None:
        self._settings = settings
        self._journal = journal
        directory = os.environ.get("OVS_RUNDIR", "/var/run/openvswitch")
        self._socket = Path(directory, f"{settings.device}.mgmt")
        self._loop = asyncio.get_running_loop()
        self._layout = Layout()
        for entry in journal.load():
            self._layout.put(entry, ())
        self._stacks = stacks_of(self._socket)
        self._requests: deque[_Request] = deque()
        self._ports: dict[str, SwitchPort] = {}
        self._compiler = Compiler(settings, self._ports)
        self._counted: dict[Rule, tuple[int, int]] = {}
        self._dark: set[str] = set()
        self._audit_at = 0.0
        self._lost_at: float | None = None
        self._is_stale = True  # the flows were compiled for other ports or settings
        self._is_closed = False
        self._has_work = asyncio.Event()
        self._router = Router(settings, self._has_work.set)

    @property
    def _name(self) -> str:
        return self._settings.name

    def start(self, listener: Listener) -> None:
        self._listener = listener
        self._stacks.layouts.append(self._layout)
        self._task = self._loop.create_task(self._run())

    def configure(self, settings: FabricSettings) -> None:
        if settings != self._settings:
            self._settings, self._is_stale = settings, True
            self._has_work.set()

    def connect(self, entry: CrossConnect, done: Done) -> None:
        self._requests.append(_Request(entry, done))
        self._has_work.set()

    def disconnect(self, entry: CrossConnect) -> None:
        self._requests.append(_Request(entry, None))
        self._has_work.set()

    def entries(self) -> Iterable[CrossConnect]:
        return list(self._layout.table)

    def lookup(self, source: Endpoint) -> CrossConnect | None:
        return self._layout.table.lookup(source)

    def counters(self, source: Endpoint) -> Counters | None:
        if not (flows := self._layout.at(source).flows):
            return None
        counts = [self._counted.get(flow.rule, (0, 0)) for flow in flows]
        return Counters(*map(sum, zip(*counts, strict=True)))

    def next_hops(self) -> Iterable[NextHop]:
        return self._router.next_hops()

    def close(self) -> None:
        self._requests = deque(each for each in self._requests if each.done is None)
        for entry, _ in self._requests:
            if entry in self._layout.table:
                self._journal.removed(entry)
        self._stacks.layouts.remove(self._layout)
        self._is_closed = True
        self._has_work.set()

    async def _run(self) -> None:
        while not self._is_closed:
            try:
                with closing(await Connection.open(self._socket, self._has_work.set)) as bridge:
                    await self._serve(bridge)
            except OSError as error:
                self._do_without(f"cannot reach {self._socket}: {error.strerror or error}")
                await asyncio.sleep(_RETRY)

    async def _serve(self, bridge: Connection) -> None:
        self._is_stale, self._audit_at = True, 0.0
        while not self._is_closed:
            self._has_work.clear()
            if bridge.has_news or self._is_stale:
                await self._follow_ports(bridge)
            elif self._loop.time() >= self._audit_at:
                await self._audit(bridge)
            elif self._loop.time() >= self._router.due_at:
                await self._router.serve(bridge)
            elif self._requests:
                await self._send_batch(bridge)
            else:
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(min(self._audit_at, self._router.due_at)):
                        await self._has_work.wait()
        while self._requests:
            await self._send_batch(bridge)
        await self._router.withdraw(bridge, self._settings)

    async def _follow_ports(self, bridge: Connection) -> None:
        before, self._ports = self._ports, await names.by_name(await bridge.ports(), self._socket)
        if self._lost_at is not None:
            log.info("fabric %s has reached its switch", self._name)
            self._lost_at = None
        self._report_carriers()
        if self._is_stale or _wiring(before) != _wiring(self._ports):
            self._is_stale, self._audit_at = False, 0.0
            self._compiler = Compiler(self._settings, self._ports)
            await self._router.configure(bridge, self._settings, self._ports)
            await self._recompile()
        self._router.ask_again()

    async def _recompile(self) -> None:
        """The next audit brings the bridge into line."""
        entries = list(self._layout.table)
        for entry in entries:  # first, since two tunnels may be exchanging their ports
            self._layout.put(entry, ())
        for count, entry in enumerate(entries, 1):
            try:
                self._layout.put(entry, self._compiler.flows(entry))
            except UnfitError as unfit:
                self._lose(entry, str(unfit))
            if not count % _BATCH:
                await asyncio.sleep(0)

    async def _audit(self, bridge: Connection) -> None:
        found = await bridge.flows(owner(self._settings.switching), OWNER_MASK)
        if self._is_closed:  # another driver may have the bridge by now
            return
        strays, lacking = set(found) - await self._router.audit(bridge, found), []
        before, self._counted = self._counted, {}
        for entry, flows in self._layout:
            for rule, _, cookie in flows:
                strays.discard(cookie)
                self._counted[rule] = found.get(cookie) or before.get(rule, (0, 0))
            if entry and any(flow.cookie not in found for flow in flows):
                lacking.append((entry, flows))
        if lacking or strays:
            counts = len(lacking), len(strays)
            log.info("fabric %s: %d entries to restore, %d stray flows", self._name, *counts)
        # A stray that is about to be replaced forwards until then, unless its room is needed.
        refused = await self._restore(bridge, lacking)
        if strays:
            await bridge.change([[openflow.delete_cookie(each)] for each in strays])
        for entry, _, refusal in await self._restore(bridge, [each[:2] for each in refused]):
            await bridge.change([self._lose(entry, refusal).messages()])
        self._audit_at = self._loop.time() + max(_AUDIT_INTERVAL, len(found) / _AUDIT_RATE)

    async def _restore(
        self, bridge: Connection, lacking: list[tuple[CrossConnect, tuple[Flow, ...]]]
    ) -> list[tuple[CrossConnect, tuple[Flow, ...], str]]:
        """Gives those that were refused, each with the reason."""
        refused = []
        for start in range(0, len(lacking), _BATCH):
            batch = lacking[start : start + _BATCH]
            answers = await bridge.change([[*map(openflow.add, flows)] for _, flows in batch])
            refused += [(*each, why) for each, why in zip(batch, answers, strict=True) if why]
        return refused

    async def _send_batch(self, bridge: Connection) -> None:
        """No input is in it twice, so each refusal can be undone alone."""
        batch: dict[Endpoint, tuple[_Request, Step]] = {}
        for _ in range(_BATCH):
            if not self._requests or self._requests[0].entry.input in batch:
                break
            request = self._requests.popleft()
            if step := self._plan(request):
                batch[step.source] = request, step
        try:
            answers = await bridge.change([step.messages() for _, step in batch.values()])
        except OSError:  # what the bridge has made of them shows at the next audit
            for request, step in reversed(batch.values()):
                if request.done:
                    self._layout.undo(step)
                    self._requests.appendleft(request)
            raise
        for ((entry, done), step), refusal in zip(batch.values(), answers, strict=True):
            if done and not self._is_closed:
                if refusal:
                    self._layout.undo(step)
                    self._refuse(entry, done, refusal)
                else:
                    self._journal.added(entry)
                    self._tell(done, None)

    def _plan(self, request: _Request) -> Step | None:
        entry, done = request
        if done is None:
            return self._remove(entry) if entry in self._layout.table else None
        try:
            if refusal := self._layout.table.refusal(entry, self._settings) or self._router.refusal:
                raise UnfitError(refusal)
            self._stacks.check(entry)
            return self._layout.put(entry, self._compiler.flows(entry))
        except UnfitError as unfit:
            self._refuse(entry, done, str(unfit))
            return None

    def _refuse(self, entry: CrossConnect, done: Done, reason: str) -> None:
        """RSVP carries only a code to the ingress, so the reason is logged here."""
        log.warning("fabric %s refuses %r: %s", self._name, entry.tunnel, reason)
        self._tell(done, reason)

    def _remove(self, entry: CrossConnect) -> Step:
        if not self._is_closed:
            self._journal.removed(entry)
        return self._layout.clear(entry.input)

    def _lose(self, entry: CrossConnect, reason: str) -> Step:
        step = self._remove(entry)
        log.warning("fabric %s has lost %r: %s", self._name, entry.tunnel, reason)
        self._tell(self._listener.lost, entry, reason)
        return step

    def _tell(self, callback: Callable[..., None], *arguments: object) -> None:
        try:
            if not self._is_closed:
                callback(*arguments)
        except Exception:  # the other LSPs still need this task
            log.exception("the news from fabric %s was not handled", self._name)

    def _do_without(self, reason: str) -> None:
        if self._lost_at is None:
            log.warning("fabric %s %s", self._name, reason)
            self._lost_at = self._loop.time()
        if self._loop.time() - self._lost_at < _HOLD:
            return
        self._ports = {}
        self._report_carriers()
        while self._requests and not self._is_closed:
            request = self._requests.popleft()
            if request.done:
                self._tell(request.done, f"it {reason}")
            else:
                self._plan(request)

    def _report_carriers(self) -> None:
        up = {name for name, port in self._ports.items() if port.is_up}
        dark = {link for link, port in self._settings.ports.items() if port not in up}
        before, self._dark = self._dark, dark
        for link in sorted(before ^ dark):
            if link in dark and self._ports:
                port = self._settings.ports[link]
                cause = "has no carrier" if port in self._ports else "is not on the bridge"
                log.warning("port %s of link %s %s", port, link, cause)
            self._tell(self._listener.carrier, link, link not in dark)


def _wiring(ports: dict[str, SwitchPort]) -> dict[str, tuple[int, int]]:
    return {name: (port.number, port.address) for name, port in ports.items()}
