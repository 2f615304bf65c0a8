"""What changed between two trees, in the terms of YANG Patch (RFC 8641 section 3.5.2)."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gmplsd.store.data.tree import EMPTY, NO_ENTRIES, Branch, Entries
from gmplsd.store.data.xml_encoding import render
from gmplsd.store.schema.nodes import Key, Kind, Node, Path


class Difference(NamedTuple):
    operation: str  # create, delete, replace, or in a user-ordered list insert or move
    path: Path
    value: Any  # what is there now, or what was deleted


def differences(node: Node, old: Branch, new: Branch, at: Path = ()) -> Iterator[Difference]:
    """The cost follows the change where the trees share their parts.

    A non-presence container has no being of its own, so only what is in it comes and goes.
    """
    if old is new:
        return
    for name in old.members | new.members:
        was, now = old.members.get(name), new.members.get(name)
        if was == now:
            continue
        child = node.children[name]
        here = (*at, (child, None))
        if child.kind is Kind.LIST:
            was, now = was or NO_ENTRIES, now or NO_ENTRIES
            if child.keys:
                yield from _entries(child, was, now, at)
            elif render(child, was) != render(child, now):  # no path can name such an entry
                yield Difference("replace", at, new)
        elif child.kind is Kind.LEAF_LIST:
            yield from _values(child, was or (), now or (), at)
        elif child.is_implicit or (child.is_inner and was and now):
            yield from differences(child, was or EMPTY, now or EMPTY, here)
        elif now is None:
            yield Difference("delete", here, was)
        else:
            yield Difference("create" if was is None else "replace", here, now)


def _entries(node: Node, old: Entries, new: Entries, at: Path) -> Iterator[Difference]:
    for key, was, now in new.changes(old):
        here = (*at, (node, key))
        if was and now:
            yield from differences(node, was[1], now[1], here)
        elif now:
            yield Difference("insert" if node.user_ordered else "create", here, now[1])
        elif was:
            yield Difference("delete", here, was[1])
    if node.user_ordered:
        for key in _moved([key for key, _ in old.items()], [key for key, _ in new.items()]):
            yield Difference("move", (*at, (node, key)), new.get(key))


def _values(node: Node, old: Sequence[str], new: Sequence[str], at: Path) -> Iterator[Difference]:
    had, has = dict.fromkeys(old), dict.fromkeys(new)
    arrival = "insert" if node.user_ordered else "create"
    for operation, texts, others in (("delete", had, has), (arrival, has, had)):
        for text in texts:
            if text not in others:
                yield Difference(operation, (*at, (node, (text,))), text)
    if node.user_ordered:
        for key in _moved([(text,) for text in had], [(text,) for text in has]):
            yield Difference("move", (*at, (node, key)), key[0])


def _moved(old: list[Key], new: list[Key]) -> list[Key]:
    """The fewest keys whose moving gives the new order: those outside a longest rising run."""
    was_at = {key: place for place, key in enumerate(old)}
    places = [was_at[key] for key in new if key in was_at]
    ends: list[int] = []  # the lowest place in which a run of each length can end
    before: dict[int, int | None] = {}
    for place in places:
        length = bisect_left(ends, place)
        before[place] = ends[length - 1] if length else None
        ends[length : length + 1] = [place]
    moved, kept = set(places), ends[-1] if ends else None
    while kept is not None:
        moved.remove(kept)
        kept = before[kept]
    return [old[place] for place in places if place in moved]
