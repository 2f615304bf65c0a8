"""Immutable data trees. A new version shares with the old one all that did not change.

A tree holds only what was set: no defaults, and no empty list or non-presence container.
"""

from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any, TypeAlias

Key: TypeAlias = tuple[str, ...]
Slot: TypeAlias = tuple[int, "Branch"]  # an entry after its position in the list
Entry: TypeAlias = tuple[Key, "Branch"]
_Bucket: TypeAlias = dict[Key, Slot]

_SMALL = 64
_BUCKETS = 256


class Default(str):
    """A value that was not set, in a tree whose defaults have been filled in for a reader."""

    __slots__ = ()


class Branch:
    """A container or a list entry.

    `members` holds, by member name: a str for a leaf, a tuple of str for a leaf-list, a Branch
    for a container and Entries for a list. The schema says which.
    """

    __slots__ = ("members", "xml")

    def __init__(self, members: dict[str, Any]) -> None:
        self.members = members
        self.xml: str | None = None  # its content, once rendered


class Entries:
    """A list, in order and by key.

    A long one is spread over buckets, so that a change copies one bucket and a comparison skips
    the rest. The order is in the positions, which only grow and may have gaps.
    """

    __slots__ = ("_buckets", "_end", "_ordered", "_parent", "_size", "_token", "_touched")

    def __init__(self, buckets: list[_Bucket], size: int, end: int) -> None:
        if len(buckets) == 1 and size > _SMALL:
            slots, buckets = buckets[0], [{} for _ in range(_BUCKETS)]
            for key, slot in slots.items():
                buckets[hash(key) % _BUCKETS][key] = slot
        self._buckets = buckets
        self._size = size
        self._end = end
        self._ordered: list[Entry] | None = None
        # If it was made from another version by a small change: which, and at which keys.
        self._token = object()
        self._parent: object = None
        self._touched: Iterable[Key] = ()

    @classmethod
    def of(cls, slots: Iterable[tuple[Key, Slot]]) -> "Entries":
        bucket = dict(slots)
        return cls([bucket], len(bucket), 1 + max((s[0] for s in bucket.values()), default=-1))

    @classmethod
    def listed(cls, entries: list[Entry]) -> "Entries":
        bucket = {key: (at, entry) for at, (key, entry) in enumerate(entries)}
        result = cls([bucket], len(bucket), len(bucket))
        result._ordered = entries
        return result

    def __len__(self) -> int:
        return self._size

    def slot(self, key: Key) -> Slot | None:
        return self._buckets[hash(key) % len(self._buckets)].get(key)

    def get(self, key: Key) -> Branch | None:
        slot = self.slot(key)
        return None if slot is None else slot[1]

    def position(self, key: Key) -> int:
        return self._buckets[hash(key) % len(self._buckets)][key][0]

    def items(self) -> list[Entry]:
        if self._ordered is None:
            rows = [(at, key, entry) for key, (at, entry) in self.slots()]
            rows.sort(key=itemgetter(0))
            self._ordered = [(key, entry) for _, key, entry in rows]
        return self._ordered

    def slots(self) -> Iterator[tuple[Key, Slot]]:
        """In no order."""
        for bucket in self._buckets:
            yield from bucket.items()

    def pick(self, keys: Iterable[Key]) -> list[Entry]:
        """Those of `keys` that it has, in its order."""
        rows = [(slot[0], key, slot[1]) for key in keys if (slot := self.slot(key))]
        rows.sort(key=itemgetter(0))
        return [(key, entry) for _, key, entry in rows]

    def changes(self, before: "Entries") -> Iterator[tuple[Key, Slot | None, Slot | None]]:
        """The key, old slot and new slot of each entry that came, went, changed or moved."""
        if before is self:
            return
        if self._parent is before._token:
            slots = ((key, before.slot(key), self.slot(key)) for key in self._touched)
            yield from (change for change in slots if change[1] != change[2])
            return
        pairs: Iterable[tuple[_Bucket, _Bucket]]
        if len(before._buckets) == len(self._buckets):
            pairs = zip(before._buckets, self._buckets, strict=True)
        else:
            pairs = [(dict(before.slots()), dict(self.slots()))]
        for old, new in pairs:
            if old is not new:
                for key, slot in new.items():
                    if (was := old.get(key)) is not slot and was != slot:
                        yield key, was, slot
                for key in old.keys() - new.keys():
                    yield key, old[key], None


class Draft:
    """The next version of a list, while it is being changed."""

    def __init__(self, base: Entries) -> None:
        self._base = base
        self._buckets = list(base._buckets)
        self._size = base._size
        self._end = base._end
        self._touched: list[Key] = []

    def get(self, key: Key) -> Branch | None:
        slot = self._buckets[hash(key) % len(self._buckets)].get(key)
        return None if slot is None else slot[1]

    def keys(self) -> list[Key]:
        """In order."""
        slots = [(at, key) for bucket in self._buckets for key, (at, _) in bucket.items()]
        return [key for _, key in sorted(slots)]

    def add(self, key: Key, entry: Branch) -> bool:
        """Put a new entry last. False, and nothing happens, if the key is taken."""
        index = hash(key) % len(self._buckets)
        if key in self._buckets[index]:
            return False
        self._own(index, key)[key] = (self._end, entry)
        self._end += 1
        self._size += 1
        return True

    def put(self, key: Key, entry: Branch | None) -> None:
        """A new entry goes last, a known one keeps its place, and None removes."""
        if self.get(key) is entry or (entry is not None and self.add(key, entry)):
            return
        bucket = self._own(hash(key) % len(self._buckets), key)
        if entry is None:
            del bucket[key]
            self._size -= 1
        else:
            bucket[key] = (bucket[key][0], entry)

    def freeze(self) -> Entries:
        if not self._touched:
            return self._base
        entries = Entries(self._buckets, self._size, self._end)
        if len(self._touched) <= _SMALL:
            entries._parent, entries._touched = self._base._token, dict.fromkeys(self._touched)
        return entries

    def _own(self, index: int, key: Key) -> _Bucket:
        """The bucket in which `key` is about to change, copied if it is still the base's."""
        self._touched.append(key)
        if self._buckets[index] is self._base._buckets[index]:
            self._buckets[index] = dict(self._buckets[index])
        return self._buckets[index]


EMPTY = Branch({})
NO_ENTRIES = Entries.of(())
