"""What the benchmarks ask of a node over NETCONF."""

import asyncio
import re
from collections.abc import Iterable

from lxml import etree

from benchmarks.control.report import expect
from benchmarks.management import edit
from benchmarks.servers import TUNNELS
from benchmarks.thin import Thin, unchunked

_PATIENCE = 120  # seconds with no notification
_CHANGE = re.compile(rb"<eventTime>([^<]*)<.*?<name>([^<]*)<.*?<status>([^<]*)<", re.DOTALL)


def names(numbers: Iterable[int]) -> set[str]:
    return {f"t{n}" for n in numbers}


def provision(numbers: Iterable[int], destination: str) -> str:
    leaves = f"<destination>{destination}</destination><bandwidth>1000000</bandwidth>"
    return edit("".join(f"<tunnel><name>t{n}</name>{leaves}</tunnel>" for n in numbers))


async def order(client: Thin, request: str) -> None:
    reply = await client.exchange(client.frame(request))
    if b"<ok/>" not in reply:
        raise SystemExit(f"wrong reply to {request[:200]}: {reply[:1000]!r}")


async def get(client: Thin, subtree: str) -> etree._Element:
    reply = await client.exchange(client.frame(f"<get><filter>{subtree}</filter></get>"))
    return etree.fromstring(unchunked(reply), etree.XMLParser(huge_tree=True))


async def expect_lsps(client: Thin, role: str, wanted: set[str]) -> None:
    """The node has these LSPs up, and no other."""
    found = await get(client, f'<lsps xmlns="{TUNNELS}"><lsp><name/><role/><status/></lsp></lsps>')
    lsps = [
        tuple(lsp.findtext(f"{{*}}{leaf}") for leaf in ("name", "role", "status"))
        for lsp in found.iter("{*}lsp")
    ]
    expect(f"LSPs at a {role} node", len(lsps), len(wanted))
    expect(f"LSPs at a {role} node", set(lsps), {(name, role, "up") for name in wanted})


class Subscriber(Thin):
    """Gets each tunnel-state-change. While the clock runs, it only counts one status."""

    def __init__(self) -> None:
        super().__init__()
        self.stream = bytearray()
        self._is_subscribed = False
        self._mark = b""
        self._tail = b""
        self._missing = 0
        self._arrived = asyncio.Event()

    async def subscribe(self) -> None:
        stream = "urn:ietf:params:xml:ns:netconf:notification:1.0"
        only = f'<filter><tunnel-state-change xmlns="{TUNNELS}"/></filter>'
        await order(self, f'<create-subscription xmlns="{stream}">{only}</create-subscription>')
        self._is_subscribed = True

    def await_status(self, status: str, count: int) -> "asyncio.Task[None]":
        """The task ends once `count` more notifications have had this status."""
        self._mark, self._tail, self._missing = f"<status>{status}<".encode(), b"", count
        self._arrived.clear()
        return asyncio.create_task(self._wait())

    def changes(self) -> list[tuple[str, str, str]]:
        """The time, name and status of each notification since the last call."""
        stream, self.stream = self.stream, bytearray()
        found = _CHANGE.findall(unchunked(stream))
        return [(at.decode(), name.decode(), status.decode()) for at, name, status in found]

    def keep(self, data: bytes) -> None:
        self.stream += data

    def data_received(self, data: bytes, datatype: int | None) -> None:
        if not self._is_subscribed:
            super().data_received(data, datatype)
            return
        self.keep(data)
        text = self._tail + data
        self._tail = text[1 - len(self._mark) :]
        self._missing -= text.count(self._mark)
        if self._missing <= 0:
            self._arrived.set()

    async def _wait(self) -> None:
        while not self._arrived.is_set():
            before = self._missing
            try:
                await asyncio.wait_for(self._arrived.wait(), _PATIENCE)
            except TimeoutError:
                if self._missing == before:
                    raise SystemExit(f"{before} notifications never came") from None


async def until_up(client: Thin, request: str, subscriber: Subscriber, count: int) -> None:
    await asyncio.gather(subscriber.await_status("up", count), order(client, request))


def expect_up(subscriber: Subscriber, wanted: set[str]) -> None:
    last = {name: status for _, name, status in subscriber.changes()}
    expect("the last status of each tunnel", last, dict.fromkeys(wanted, "up"))
