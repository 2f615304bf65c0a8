"""A read builds its whole answer in memory, so only a few long ones may run side by side."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from gmplsd.store.pacing import Job, wait

T = TypeVar("T")

MOST_AT_ONCE = 3


class LongReads:
    """A read that ends within one slice never waits for the long ones."""

    def __init__(self) -> None:
        self._turns: deque[asyncio.Future[None]] = deque()  # the first few are running

    def run(self, read: Callable[[], T]) -> T:
        """`read` must change nothing: if it proves long and has to wait, it begins again."""
        attempt = _Attempt(read)
        if attempt.is_over:
            return attempt.result()
        turn: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._turns.append(turn)
        try:
            if len(self._turns) <= MOST_AT_ONCE:
                return attempt.result()
            attempt.job.cancel()
            wait(turn)
            return read()
        finally:
            attempt.job.cancel()
            self._turns.remove(turn)
            if len(self._turns) >= MOST_AT_ONCE and not self._turns[MOST_AT_ONCE - 1].done():
                self._turns[MOST_AT_ONCE - 1].set_result(None)


class _Attempt(Generic[T]):
    def __init__(self, read: Callable[[], T]) -> None:
        self.is_over = False
        self._value: list[T] = []
        self._error: Exception | None = None
        self._end: asyncio.Future[None] | None = None
        self.job = Job(lambda: self._work(read))
        self.job.start()

    def result(self) -> T:
        if not self.is_over:
            self._end = asyncio.get_running_loop().create_future()
            wait(self._end)
        if self._error is not None:
            raise self._error
        return self._value.pop()

    def _work(self, read: Callable[[], T]) -> None:
        try:
            self._value.append(read())
        except Exception as error:
            self._error = error
        self.is_over = True
        if self._end is not None and not self._end.done():
            self._end.set_result(None)
