"""A lab behind blocking calls. Its nodes run on a thread of this process."""

import asyncio
import json
import os
import tempfile
import threading
from collections.abc import Coroutine, Mapping
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, Self, TypeVar

import uvloop
from ncclient import NCClientError, manager
from ncclient.operations import RPCError

from gmplsd.client.messages import add, edit, gmpls, mark
from gmplsd.files.text import FileError, read_file, suggestion
from gmplsd.lab.directory import Access, LabDirectory
from gmplsd.lab.file import parse_lab
from gmplsd.lab.running import RunningLab
from gmplsd.runtime.errors import StartError
from gmplsd.store.persistence.state_directory import StateError

T = TypeVar("T")
PathName = str | os.PathLike[str]


class LabError(Exception):
    """A lab does not start, or cannot do what is asked. The message names the cause."""


def start_lab(
    source: PathName | Mapping[str, Any],
    *,
    directory: PathName | None = None,
    pcap: PathName | None = None,
) -> "Lab":
    """Start the lab of a file, or of a mapping with the same content, and wait for OSPF.

    With no `directory` it takes a temporary one, which goes when the lab stops.
    """
    with ExitStack() as held:
        if directory is None:
            directory = held.enter_context(tempfile.TemporaryDirectory(prefix="gmplsd-"))
        try:
            claimed = held.enter_context(closing(LabDirectory(Path(directory))))
            running = _call(_start(source, claimed, None if pcap is None else Path(pcap)))
        except (FileError, StartError, StateError) as error:
            raise LabError(str(error)) from None
        held.callback(lambda: _call(running.__aexit__()))
        if late := _call(running.converge()):
            raise LabError(f"OSPF has not converged at {', '.join(late)}")
        claimed.publish(running.access)
        return Lab(running, claimed, held.pop_all())


class Lab:
    """What `start_lab` gives. As a context manager it stops the lab."""

    def __init__(self, running: RunningLab, directory: LabDirectory, held: ExitStack) -> None:
        self._running = running
        self._directory = directory
        self._held = held
        self._sessions: list[manager.Manager] = []
        self._own: dict[str, manager.Manager] = {}

    @property
    def nodes(self) -> Mapping[str, Access]:
        return MappingProxyType(self._running.access)

    @property
    def directory(self) -> Path:
        """It has inventory.json and known_hosts."""
        return self._directory.path

    def connect(self, node: str) -> manager.Manager:
        """A new ncclient session, with the host key checked. It ends with the lab."""
        access = self._access(node, running=True)
        session = manager.connect(
            host=access.host,
            port=access.port,
            username=access.username,
            password=access.password,
            hostkey_b64=access.host_key.split()[1],
            allow_agent=False,
            look_for_keys=False,
        )
        self._sessions.append(session)
        return session

    def fail_link(self, node: str, link: str) -> None:
        """Cut a data link. Both ends see it."""
        self._set_link_fault(node, link, failed=True)

    def restore_link(self, node: str, link: str) -> None:
        self._set_link_fault(node, link, failed=False)

    def fail_channel(self, node: str, channel: str) -> None:
        """Disable a control channel at `node`, in its running configuration."""
        self._enable_channel(node, channel, enabled=False)

    def restore_channel(self, node: str, channel: str) -> None:
        self._enable_channel(node, channel, enabled=True)

    def stop_node(self, node: str) -> None:
        """End an agent and its sessions with no word to its neighbours. Its fabrics stay set."""
        self._access(node, running=True)
        self._own.pop(node, None)
        _call(self._running.stop_node(node))

    def start_node(self, node: str) -> None:
        """Start a stopped agent. It returns once NETCONF is served."""
        self._access(node, running=False)
        _call(self._running.start_node(node))
        self._directory.publish(self._running.access)

    def stop(self) -> None:
        self._held.close()
        while self._sessions:
            with suppress(NCClientError, OSError, EOFError):
                self._sessions.pop()._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _access(self, node: str, *, running: bool) -> Access:
        if node not in self.nodes:
            raise LabError(f"there is no node {node!r}{suggestion(node, self.nodes)}")
        if self._running.is_running(node) != running:
            raise LabError(f"{node!r} is {'stopped' if running else 'running'}")
        return self.nodes[node]

    def _session(self, node: str) -> manager.Manager:
        if node not in self._own or not self._own[node].connected:
            self._own[node] = self.connect(node)
        return self._own[node]

    def _set_link_fault(self, node: str, link: str, *, failed: bool) -> None:
        request = gmpls("links", "set-link-fault", {"link": link, "failed": failed})
        try:
            self._session(node).dispatch(request)
        except RPCError as error:
            raise LabError(f"at {node!r}: {error.message}") from None

    def _enable_channel(self, node: str, channel: str, *, enabled: bool) -> None:
        change = gmpls("node", "node")
        entry = add(add(change, "control-channels"), "channel", {"name": channel})
        mark(add(entry, "enabled", enabled), "merge")
        try:
            # "none" refuses a channel that does not exist, where a merge would create it.
            self._session(node).dispatch(edit(change, default_operation="none"))
        except RPCError as error:
            cause = f"there is no channel {channel!r}" if error.tag == "data-missing" else None
            raise LabError(f"at {node!r}: {cause or error.message}") from None


async def _start(
    source: PathName | Mapping[str, Any], directory: LabDirectory, pcap: Path | None
) -> RunningLab:
    if isinstance(source, Mapping):
        lab = parse_lab(json.dumps(dict(source), indent=1), "lab")
    else:
        lab = parse_lab(read_file(Path(source)), os.fspath(source))
    return await RunningLab(lab, directory, pcap).__aenter__()


@cache
def _loop() -> asyncio.AbstractEventLoop:
    """One for all labs, since they share a libyang context."""
    loop = uvloop.new_event_loop()
    threading.Thread(target=loop.run_forever, name="gmplsd", daemon=True).start()
    return loop


def _call(work: Coroutine[Any, Any, T]) -> T:
    future = asyncio.run_coroutine_threadsafe(work, _loop())
    try:
        return future.result()
    except KeyboardInterrupt:
        future.cancel()
        raise
