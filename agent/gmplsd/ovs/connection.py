"""An OpenFlow connection to the management socket of a bridge."""

import asyncio
import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from gmplsd.ovs import openflow
from gmplsd.ovs.openflow import HEADER, Message, Rule, SwitchPort, Type

T = TypeVar("T")

_PATIENCE = 10.0  # for the next message, while an answer is due
_OPEN_BUNDLES = 100  # the switch drops one that waits 10 s for its commit


class Connection:
    """One request at a time. Once it is broken, each raises OSError."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, wake: Callable[[], None]
    ) -> None:
        self._writer = writer
        self._wake = wake
        self._xid = 0
        self._replies: asyncio.Queue[tuple[int, int, bytes] | OSError] = asyncio.Queue()
        self.has_news = True  # the ports may have changed, or the connection has broken
        self.on_frame: Callable[[int | None, bytes], None] = lambda port, frame: None
        self._reading = asyncio.create_task(self._read(reader))
        self._send(openflow.HELLO)
        self._send(openflow.SUBSCRIBE)

    @classmethod
    async def open(cls, socket: Path, wake: Callable[[], None]) -> "Connection":
        """`wake` is called when it `has_news`."""
        return cls(*await asyncio.open_unix_connection(str(socket)), wake)

    def close(self) -> None:
        self._reading.cancel()
        self._writer.close()

    async def ports(self) -> list[tuple[bytes, SwitchPort]]:
        """Each with as much of its name as OpenFlow gives."""
        self.has_news = False
        return await self._list(openflow.LIST_PORTS, openflow.read_ports)

    async def flows(self, cookie: int, mask: int) -> dict[int, tuple[int, int]]:
        """The packets and bytes of each flow, by its cookie."""
        listed = await self._list(openflow.list_flows(cookie, mask), openflow.read_flows)
        return {cookie: (packets, octets) for cookie, packets, octets in listed}

    async def destination(self, rule: Rule) -> int | None:
        """The MAC address that the flow with this rule sends to."""
        found = await self._list(openflow.find_flows(rule), openflow.read_destinations)
        return found[0] if found else None

    def send_frame(self, port: int, frame: bytes) -> None:
        self._send(openflow.packet_out(port, frame))

    async def change(self, changes: list[list[Message]]) -> list[str | None]:
        """Each is made whole or not at all; gives the reason for each refusal."""
        answers: list[str | None] = []
        for start in range(0, len(changes), _OPEN_BUNDLES):
            answers += await self._commit(changes[start : start + _OPEN_BUNDLES])
        return answers

    async def _commit(self, changes: list[list[Message]]) -> list[str | None]:
        xids = [self._next_xid() for _ in changes]
        bundles = {xid: each for xid, each in zip(xids, changes, strict=True) if each}
        # A bundle stays open without a message that it refuses, so the commit has to wait.
        early = await self._refusals(openflow.bundle(each, xid) for xid, each in bundles.items())
        late = await self._refusals(openflow.end_bundle(x, commit=x not in early) for x in bundles)
        return [early.get(each) or late.get(each) for each in xids]

    async def _refusals(self, requests: Iterable[bytes]) -> dict[int, str]:
        """Sends them in one write. Gives the first error of each transaction."""
        self._write(b"".join(requests))
        barrier = self._send(openflow.BARRIER)
        refusals: dict[int, str] = {}
        while True:
            kind, xid, body = await self._reply()
            if xid == barrier:
                return refusals
            if kind == Type.ERROR:
                refusals.setdefault(xid, openflow.read_error(body))

    async def _list(self, request: Message, read: Callable[[bytes], Iterator[T]]) -> list[T]:
        asked, more = self._send(request), True
        found: list[T] = []
        while more:
            kind, xid, body = await self._reply()
            try:
                if kind == Type.ERROR and xid == asked:
                    raise ConnectionError(openflow.read_error(body))
                if xid == asked:
                    records, more = openflow.read_multipart(body)
                    found += read(records)
            except (struct.error, IndexError):
                raise ConnectionError("its answer is malformed") from None
            await asyncio.sleep(0)  # a long list must not hold up the agent
        return found

    async def _reply(self) -> tuple[int, int, bytes]:
        try:
            async with asyncio.timeout(_PATIENCE):
                reply = await self._replies.get()
        except TimeoutError:
            raise ConnectionError(f"it has been silent for {_PATIENCE:.0f} s") from None
        if isinstance(reply, OSError):
            raise reply
        return reply

    async def _read(self, reader: asyncio.StreamReader) -> None:
        try:
            while True:
                version, kind, length, xid = HEADER.unpack(await reader.readexactly(HEADER.size))
                if version < openflow.VERSION or length < HEADER.size:
                    raise ConnectionError("it does not speak OpenFlow 1.4")
                self._receive(kind, xid, await reader.readexactly(length - HEADER.size))
        except asyncio.IncompleteReadError:
            self._replies.put_nowait(ConnectionError("it has closed the connection"))
        except OSError as error:
            self._replies.put_nowait(error)
        self._announce()

    def _receive(self, kind: int, xid: int, body: bytes) -> None:
        if kind == Type.ECHO_REQUEST:
            self._write(Message(Type.ECHO_REPLY, body).encode(xid))
        elif kind == Type.PACKET_IN:
            self.on_frame(*openflow.read_packet_in(body))
        elif kind == Type.PORT_STATUS:
            self._announce()
        elif kind in (Type.ERROR, Type.MULTIPART_REPLY, Type.BARRIER_REPLY):
            self._replies.put_nowait((kind, xid, body))

    def _announce(self) -> None:
        self.has_news = True
        self._wake()

    def _send(self, message: Message) -> int:
        self._write(message.encode(xid := self._next_xid()))
        return xid

    def _write(self, data: bytes) -> None:
        if not self._writer.is_closing():  # if it is, the reader reports why
            self._writer.write(data)

    def _next_xid(self) -> int:
        self._xid = self._xid % 0xFFFFFFFF + 1
        return self._xid
