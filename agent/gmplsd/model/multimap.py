"""A mapping in which a key may have several values, and nearly always has one."""

from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Multimap(Generic[Key, Value]):
    """A lone value takes no container of its own, and each LSP is in half a dozen of these."""

    __slots__ = ("_first", "_later")

    def __init__(self) -> None:
        self._first: dict[Key, Value] = {}
        self._later: dict[Key, list[Value]] = {}

    def __len__(self) -> int:
        """The number of keys."""
        return len(self._first)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._first)

    def __getitem__(self, key: Key) -> tuple[Value, ...]:
        """Its values, the oldest first. There may be none."""
        first = self._first.get(key)
        if first is None:
            return ()
        return (first, *self._later.get(key, ())) if self._later else (first,)

    def items(self) -> Iterator[tuple[Key, Value]]:
        return ((key, value) for key in self._first for value in self[key])

    def values(self) -> Iterator[Value]:
        return (value for key in self._first for value in self[key])

    def add(self, key: Key, value: Value) -> None:
        if self._first.setdefault(key, value) is not value:
            self._later.setdefault(key, []).append(value)

    def remove(self, key: Key, value: Value) -> None:
        """If it is there."""
        later = self._later.get(key)
        if self._first.get(key) == value:
            if later:
                self._first[key] = later.pop(0)
            else:
                del self._first[key]
        elif later and value in later:
            later.remove(value)
        if later == []:
            del self._later[key]
