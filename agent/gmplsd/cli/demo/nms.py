"""The demo's NMS: plain ncclient sessions to each node of a lab."""

import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

from gmplsd.client.messages import edit, gmpls, plain
from gmplsd.store.xmltext import Element, parse
from gmplsd.testing import Lab

T = TypeVar("T")

_PATIENCE = 20.0
_QUIET = 0.25  # ncclient hands over what has arrived every 0.1 s


class DemoError(Exception):
    """The network did not do what the demo is about to say."""


class Event(NamedTuple):
    time: float
    node: str
    body: Element


class Nms:
    """What it returns has no namespaces, so that paths into it are short."""

    def __init__(self, lab: Lab) -> None:
        self.ids = {name: access.router_id for name, access in lab.nodes.items()}
        self.names = {router_id: name for name, router_id in self.ids.items()}
        self._sessions = self._everywhere(lab.connect)
        self._everywhere(lambda node: self._sessions[node].create_subscription())

    def edit(self, node: str, module: str, data: Mapping[str, Any]) -> None:
        self._sessions[node].dispatch(edit(gmpls(module, module, data)))

    def get(self, node: str, module: str, selection: Mapping[str, Any] | None = None) -> Element:
        subtree = ("subtree", gmpls(module, module, selection))
        return plain(self._sessions[node].get(subtree).data_ele)

    def get_everywhere(self, module: str, selection: Mapping[str, Any]) -> dict[str, Element]:
        return self._everywhere(lambda node: self.get(node, module, selection))

    def rpc(self, node: str, module: str, name: str, data: Mapping[str, Any]) -> Element:
        reply = self._sessions[node].dispatch(gmpls(module, name, data))
        return plain(parse(reply.xml.encode()))

    def events_until(self, node: str, name: str, status: str) -> list[Event]:
        """The events of all nodes, until just after `node` has reported `status` for `name`."""
        events: list[Event] = []
        deadline = time.monotonic() + _PATIENCE
        last = None
        while time.monotonic() < deadline:
            for event in self._arrived():
                events.append(event)
                if event.node == node and event.body.findtext("name") == name:
                    last = event.body
                    if last.findtext("status") == status:
                        time.sleep(_QUIET)
                        return sorted([*events, *self._arrived()], key=lambda each: each.time)
            time.sleep(0.02)
        why = None if last is None else last.findtext("error/text")
        raise DemoError(f"{name} is not {status} at {node}: {why or 'no reason was given'}")

    def _arrived(self) -> Iterable[Event]:
        for node, session in self._sessions.items():
            while (message := session.take_notification(block=False)) is not None:
                stamp, body = plain(message.notification_ele)
                if not body.tag.startswith("netconf-"):  # sessions and edits (RFC 6470)
                    yield Event(datetime.fromisoformat(stamp.text or "").timestamp(), node, body)

    def _everywhere(self, ask: Callable[[str], T]) -> dict[str, T]:
        with ThreadPoolExecutor(len(self.ids)) as pool:
            return dict(zip(self.ids, pool.map(ask, self.ids), strict=True))
