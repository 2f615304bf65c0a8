"""Immutable data trees. A new version shares with the old one all that did not change.

A tree holds only what was set: no defaults, and no empty list or non-presence container.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, count
from operator import itemgetter
from typing import Any, TypeAlias

from gmplsd.store.pacing import pace
from gmplsd.store.schema.nodes import Key

Slot: TypeAlias = tuple[int, "Branch"]  # an entry after its position in the list
Entry: TypeAlias = tuple[Key, "Branch"]
Change: TypeAlias = tuple[Key, Slot | None, Slot | None]
_Bucket: TypeAlias = dict[Key, int]

_SMALL = 64
_BUCKETS = 256
_PAGE = 256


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


class Page(dict[Key, Branch]):
    """A run of a list's entries, in order."""

    xml: bytes | None = None  # their elements, once a read has had them all


class Entries:
    """A list, in order and by key.

    Each entry has a position; they only grow, and may have gaps. Pages hold the entries in that
    order, and buckets the position of each key, so a change copies one page and at most one bucket.
    """

    __slots__ = ("_buckets", "_end", "_pages", "_parent", "_size", "_token", "_touched")

    def __init__(self, buckets: list[_Bucket], pages: dict[int, Page], end: int) -> None:
        self._buckets = buckets
        self._pages = pages  # by position // _PAGE, in that order
        self._size = sum(map(len, pages.values()))
        self._end = end
        # If it was made from another version by a small change: which, and at which keys.
        self._token = object()
        self._parent: object = None
        self._touched: Iterable[Key] = ()

    @classmethod
    def of(cls, slots: Iterable[tuple[Key, Slot]]) -> "Entries":
        """`slots` are in order of position."""
        bucket: _Bucket = {}
        pages: dict[int, Page] = defaultdict(Page)
        position = -1
        for key, (position, entry) in slots:
            bucket[key] = position
            pages[position // _PAGE][key] = entry
        return cls([bucket], dict(pages), position + 1)

    @classmethod
    def listed(cls, entries: list[Entry]) -> "Entries":
        starts = range(0, len(entries), _PAGE)
        pages = {start // _PAGE: Page(entries[start : start + _PAGE]) for start in starts}
        bucket = dict(zip(chain.from_iterable(pages.values()), count()))
        return cls([bucket], pages, len(entries))

    def __len__(self) -> int:
        return self._size

    def slot(self, key: Key) -> Slot | None:
        position = self._buckets[hash(key) % len(self._buckets)].get(key)
        return None if position is None else (position, self._pages[position // _PAGE][key])

    def get(self, key: Key) -> Branch | None:
        slot = self.slot(key)
        return None if slot is None else slot[1]

    def position(self, key: Key) -> int:
        return self._buckets[hash(key) % len(self._buckets)][key]

    def items(self) -> list[Entry]:
        return list(chain.from_iterable(map(dict.items, self._pages.values())))

    def values(self) -> Iterator[Branch]:
        return chain.from_iterable(map(dict.values, self._pages.values()))

    def pages(self) -> Iterable[Page]:
        return self._pages.values()

    def pick(self, keys: Iterable[Key]) -> list[Entry]:
        """Those of `keys` that it has, in its order."""
        rows = [(slot[0], key, slot[1]) for key in keys if (slot := self.slot(key))]
        rows.sort(key=itemgetter(0))
        return [(key, entry) for _, key, entry in rows]

    def follows(self, before: "Entries") -> bool:
        """Whether it was made from `before` by a small change."""
        return self._parent is before._token

    def changes(self, before: "Entries") -> Iterable[Change]:
        """The key, old slot and new slot of each entry that went, came, changed or moved.

        Those that went are first, and each kind is in its list's order.
        """
        if self.follows(before):
            found = [(key, before.slot(key), self.slot(key)) for key in self._touched]
            return sorted([change for change in found if change[1] != change[2]], key=_rank)
        return () if before is self else self._compared(before)

    def _compared(self, before: "Entries") -> Iterator[Change]:
        for page in before._unshared(self):
            yield from ((key, before.slot(key), None) for key in page if self.slot(key) is None)
            pace()
        for page in self._unshared(before):
            for key in page:
                if (was := before.slot(key)) != (now := self.slot(key)):
                    yield key, was, now
            pace()

    def _unshared(self, other: "Entries") -> list[Page]:
        return [page for at, page in self._pages.items() if other._pages.get(at) is not page]


class Draft:
    """The next version of a list, while it is being changed."""

    def __init__(self, base: Entries) -> None:
        self._base = base
        self._buckets = list(base._buckets)
        self._pages = dict(base._pages)
        self._end = base._end
        self._own: set[int] = set()  # the ids of the pages and buckets that are not the base's
        self._touched: list[Key] = []

    def get(self, key: Key) -> Branch | None:
        position = self._buckets[hash(key) % len(self._buckets)].get(key)
        return None if position is None else self._pages[position // _PAGE][key]

    def keys(self) -> list[Key]:
        """In order."""
        return list(chain.from_iterable(self._pages.values()))

    def add(self, key: Key, entry: Branch) -> bool:
        """Put a new entry last. False, and nothing happens, if the key is taken."""
        if key in self._buckets[hash(key) % len(self._buckets)]:
            return False
        self._bucket(key)[key] = self._end
        self._page(key, self._end)[key] = entry
        self._end += 1
        return True

    def put(self, key: Key, entry: Branch | None) -> None:
        """A new entry goes last, a known one keeps its place, and None removes."""
        if self.get(key) is entry or (entry is not None and self.add(key, entry)):
            return
        position = self._buckets[hash(key) % len(self._buckets)][key]
        if entry is None:
            del self._bucket(key)[key], self._page(key, position)[key]
        else:
            self._page(key, position)[key] = entry

    def freeze(self) -> Entries:
        if not self._touched:
            return self._base
        pages = self._pages
        if not all(pages.values()):
            pages = {at: page for at, page in pages.items() if page}
        entries = Entries(self._buckets, pages, self._end)
        if len(self._touched) <= _SMALL:
            entries._parent, entries._touched = self._base._token, dict.fromkeys(self._touched)
        return entries

    def _bucket(self, key: Key) -> _Bucket:
        """The one in which `key` is about to come or go."""
        if len(self._buckets) == 1 and len(self._buckets[0]) > _SMALL:
            (whole,), self._buckets = self._buckets, [{} for _ in range(_BUCKETS)]
            self._own.update(map(id, self._buckets))
            for each, position in whole.items():
                self._buckets[hash(each) % _BUCKETS][each] = position
        index = hash(key) % len(self._buckets)
        if id(self._buckets[index]) not in self._own:
            self._buckets[index] = dict(self._buckets[index])
            self._own.add(id(self._buckets[index]))
        return self._buckets[index]

    def _page(self, key: Key, position: int) -> Page:
        """The one in which `key` is about to change."""
        self._touched.append(key)
        page = self._pages.get(position // _PAGE)
        if page is None or id(page) not in self._own:
            page = self._pages[position // _PAGE] = Page(page or ())
            self._own.add(id(page))
        return page


def _rank(change: Change) -> tuple[bool, int]:
    _, was, now = change
    return now is not None, (now or was or (0,))[0]


EMPTY = Branch({})
NO_ENTRIES = Entries.of(())
