"""The characters that a string may have (RFC 7950 section 9.4)."""

from collections.abc import Iterator
from functools import cached_property

from gmplsd.store.data.tree import Branch, Entries
from gmplsd.store.pacing import pace
from gmplsd.store.xmltext import illegal_character


class Characters:
    """Release 0.1.0 stored noncharacters. A value that one of `held` has stays usable, or its
    entry could be neither changed nor deleted."""

    def __init__(self, *held: Branch) -> None:
        self._held = held

    def objection(self, text: str) -> str | None:
        illegal = illegal_character(text)
        if illegal is None or text in self._tolerated:
            return None
        return f"it has {illegal}, which YANG does not allow in a string"

    @cached_property
    def _tolerated(self) -> set[str]:
        return {text for root in {*self._held} for text in _texts(root) if illegal_character(text)}


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, tuple):
        yield from value
    elif isinstance(value, Branch | Entries):
        pace()
        for each in value.members.values() if isinstance(value, Branch) else value.values():
            yield from _texts(each)
