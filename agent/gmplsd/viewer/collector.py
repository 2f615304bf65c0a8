"""Keeps a NETCONF session with each node, and reads a node again when it has sent an event."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime

from gmplsd.client import phrases
from gmplsd.client.endpoint import Endpoint
from gmplsd.client.errors import ClientError
from gmplsd.client.messages import plain, subscribe, text
from gmplsd.client.names import Names
from gmplsd.client.session import Session, connect
from gmplsd.store.xmltext import Element
from gmplsd.viewer.feed import Feed
from gmplsd.viewer.picture import Position, compose
from gmplsd.viewer.reading import Reading, read, selections

log = logging.getLogger(__name__)

_SETTLE = 0.1  # events come in bursts
_IDLE = 0.25  # between looks for an open page
_RECONNECT = 2.0
# Not every change has an event, so all nodes are read now and then, in a tenth of the time at most.
_SWEEP, _SWEEP_SHARE = 2.0, 0.1
_NO_CHANGE = ("netconf-session-start", "netconf-session-end", "replayComplete")
_NOT_LISTED = ("cross-connect-change", "alarm-notification", "netconf-config-change")


class Collector:
    def __init__(
        self,
        title: str,
        nodes: Mapping[str, Endpoint],
        positions: Mapping[str, Position],
        feed: Feed,
        since: datetime,
    ) -> None:
        self._title = title
        self._nodes = nodes
        self._positions = positions
        self._feed = feed
        self._names = Names(nodes)
        self._since: dict[str, str | None] = dict.fromkeys(nodes, since.isoformat())
        self._readings: dict[str, Reading] = {}
        self._silent: set[str] = set()
        self._lost: set[tuple[str, str, str]] = set()
        self._costs: dict[str, float] = {}
        self._turn = asyncio.Lock()  # the nodes may share a core, and have better things to do
        self._changed = asyncio.Event()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for endpoint in self._nodes.values():
                tasks.create_task(self._attend(endpoint))
            await self._publish()

    async def _publish(self) -> None:
        clock = asyncio.get_running_loop().time
        while True:
            await self._changed.wait()
            self._changed.clear()
            began = clock()
            # The layout is made once, so the first picture waits for every node.
            if len(self._readings) == len(self._nodes):
                readings = {name: self._readings[name] for name in self._nodes}
                picture = compose(readings, self._positions, self._silent)
                self._feed.show({"title": self._title, **picture})
            await asyncio.sleep(max(_SETTLE, 10 * (clock() - began)))

    async def _attend(self, endpoint: Endpoint) -> None:
        name = endpoint.name
        while True:
            try:
                async with connect(endpoint) as session:
                    await session.request(subscribe(self._since[name]))
                    self._since[name] = None
                    await self._follow(session)
            except ClientError as error:
                if name not in self._silent:
                    log.info("viewer: %s", error)
                    self._silent.add(name)
                    self._readings.setdefault(name, Reading())
                    self._changed.set()
            await asyncio.sleep(_RECONNECT)

    async def _follow(self, session: Session) -> None:
        clock = asyncio.get_running_loop().time
        while True:
            pause = _IDLE
            if self._feed.watchers:
                await self._read(session)
                pause = max(_SWEEP, sum(self._costs.values()) / _SWEEP_SHARE)
            due = clock() + pause
            with suppress(TimeoutError):
                async with asyncio.timeout_at(due) as timeout:
                    while True:
                        if self._heard(session.name, await session.notification()):
                            if (sooner := clock() + _SETTLE) < due and not timeout.expired():
                                timeout.reschedule(due := sooner)

    async def _read(self, session: Session) -> None:
        clock, name = asyncio.get_running_loop().time, session.name
        async with self._turn:
            began = clock()
            reading = read(await session.get(*selections(), defaults=True), self._names)
            self._costs[name] = clock() - began
        if reading != self._readings.get(name) or name in self._silent:
            self._readings[name] = reading
            self._silent.discard(name)
            self._changed.set()

    def _heard(self, node: str, notification: Element) -> bool:
        """Whether the picture may have changed."""
        stamp, body, *_ = plain(notification)
        if self._is_news(node, body):
            self._feed.tell(
                {
                    "time": datetime.fromisoformat(stamp.text or "").timestamp() * 1000,
                    "node": node,
                    "status": text(body, "status") or text(body, "state"),
                    "text": phrases.event(body, self._names),
                }
            )
        return body.tag not in _NO_CHANGE

    def _is_news(self, node: str, event: Element) -> bool:
        """A neighbour is news when it is lost, and when it is back."""
        if event.tag != "neighbor-state-change":
            return event.tag not in (*_NO_CHANGE, *_NOT_LISTED)
        neighbor = node, text(event, "protocol"), text(event, "router-id")
        state = text(event, "state")
        if state in ("down", "waiting"):
            self._lost.add(neighbor)
            return True
        if state in ("full", "up") and neighbor in self._lost:
            self._lost.remove(neighbor)
            return True
        return False
