"""The connected parts of a network."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def islands(nodes: Iterable[T], edges: Iterable[tuple[T, T]]) -> list[set[T]]:
    """The largest first."""
    island_of = {node: {node} for node in nodes}
    for one, other in edges:
        small, large = sorted((island_of[one], island_of[other]), key=len)
        if small is not large:
            large |= small
            island_of.update(dict.fromkeys(small, large))
    distinct = {id(island): island for island in island_of.values()}
    return sorted(distinct.values(), key=len, reverse=True)
