"""The cross-connects that a bridge should have, and the flows of each."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gmplsd.fabric.driver import CrossConnect, Endpoint, Port
from gmplsd.fabric.table import CrossConnectTable
from gmplsd.ovs import openflow
from gmplsd.ovs.flows import UnfitError
from gmplsd.ovs.openflow import Flow, Message, Rule


class Placed(NamedTuple):
    entry: CrossConnect | None = None
    flows: tuple[Flow, ...] = ()


class Step(NamedTuple):
    """A change of what one input leads to."""

    source: Endpoint
    before: Placed
    after: Placed

    def messages(self) -> list[Message]:
        return openflow.difference(self.before.flows, self.after.flows)


class Layout:
    def __init__(self) -> None:
        self.table = CrossConnectTable()
        self._flows: dict[Endpoint, tuple[Flow, ...]] = {}
        self._owners: dict[Rule, CrossConnect] = {}
        self._users: dict[str, set[CrossConnect]] = {}

    def __iter__(self) -> Iterator[Placed]:
        return (Placed(entry, self._flows[entry.input]) for entry in self.table)

    def at(self, source: Endpoint) -> Placed:
        return Placed(self.table.lookup(source), self._flows.get(source, ()))

    def users(self, trail: str) -> Iterable[CrossConnect]:
        """The entries that send into the link that `trail` forms."""
        return self._users.get(trail, ())

    def put(self, entry: CrossConnect, flows: tuple[Flow, ...]) -> Step:
        """Raises UnfitError, and changes nothing, if another entry takes the same traffic."""
        for flow in flows:
            other = self._owners.get(flow.rule)
            if other and other.input != entry.input:
                raise UnfitError(f"its port is in use by {other.tunnel!r}")
        return self._set(entry.input, Placed(entry, flows))

    def clear(self, source: Endpoint) -> Step:
        return self._set(source, Placed())

    def undo(self, step: Step) -> None:
        self._set(step.source, step.before)

    def _set(self, source: Endpoint, after: Placed) -> Step:
        before = self.at(source)
        if before.entry:
            self.table.remove(before.entry)
            for flow in self._flows.pop(source):
                self._owners.pop(flow.rule, None)
            if trail := _carrier(before.entry):
                self._users[trail].remove(before.entry)
                if not self._users[trail]:
                    del self._users[trail]
        if after.entry:
            self.table.put(after.entry)
            self._flows[source] = after.flows
            self._owners.update((flow.rule, after.entry) for flow in after.flows)
            if trail := _carrier(after.entry):
                self._users.setdefault(trail, set()).add(after.entry)
        return Step(source, before, after)


def _carrier(entry: CrossConnect) -> str | None:
    return entry.output.trail if isinstance(entry.output, Port) else None
