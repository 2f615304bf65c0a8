"""Caches of what neighbours send. Bounded only by their entries, they could hold gigabytes."""

from collections.abc import Callable
from functools import _lru_cache_wrapper, lru_cache
from typing import Any, TypeVar

T = TypeVar("T")

_USUAL_SIZE = 400  # bytes of a message or an LSA
_MOST_UNUSUAL = 2**18  # bytes of longer ones, after which every cache starts again

_caches: list["_lru_cache_wrapper[Any]"] = []
_unusual = 0


def recurring(maxsize: int) -> Callable[[Callable[..., T]], "_lru_cache_wrapper[T]"]:
    """`lru_cache`, for arguments whose size a neighbour decides."""

    def decorate(function: Callable[..., T]) -> "_lru_cache_wrapper[T]":
        cached = lru_cache(maxsize)(function)
        _caches.append(cached)
        return cached

    return decorate


def expect(size: int) -> None:
    """A message or an LSA of that many bytes is about to pass through the caches."""
    global _unusual
    if size > _USUAL_SIZE:
        _unusual += size
        if _unusual > _MOST_UNUSUAL:
            _unusual = size
            for each in _caches:
                each.cache_clear()
