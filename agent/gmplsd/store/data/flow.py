"""Long lists on their way to an encoder, which are never held whole."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from gmplsd.store.data.tree import Branch, Entries, Entry

SHORT = 256  # entries


class Flow:
    """In place of Entries. Each entry is made when it is asked for, and can be had only once."""

    def __init__(self, entries: Iterator[Entry]) -> None:
        self._entries = entries

    def items(self) -> Iterator[Entry]:
        return self._entries

    def values(self) -> Iterator[Branch]:
        return (entry for _, entry in self._entries)


def listed(entries: Iterable[Entry], *, may_flow: bool) -> Entries | Flow | None:
    """None if there is no entry. A short list never flows."""
    rest = iter(entries)
    first = list(islice(rest, SHORT + 1 if may_flow else None))
    if may_flow and len(first) > SHORT:
        return Flow(chain(first, rest))
    return Entries.listed(first) if first else None


def holds_flow(entry: Branch) -> bool:
    return Flow in map(type, entry.members.values())
