"""A read's answer is made before it is sent, so only a few long ones may run side by side."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Generic, TypeVar

from gmplsd.management.memory import Memory
from gmplsd.store.pacing import Job, overtime, wait

T = TypeVar("T")

MOST_AT_ONCE = 3
VERY_LONG = 0.25  # seconds of work, after which only one read goes on


class LongReads:
    """A read that ends within one slice never waits for the long ones."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._long, self._very_long = _Turns(MOST_AT_ONCE), _Turns(1)

    def run(self, read: Callable[[], T], *, is_urgent: bool = False) -> T:
        """`read` must change nothing: if it proves long and has to wait, it begins again.

        One that `is_urgent`, as an administrator's is, passes the others that wait.
        """

        def work() -> T:
            with ExitStack() as held, self._memory.watch():
                turn = self._very_long.turn
                with overtime(VERY_LONG, lambda: held.enter_context(turn(is_urgent))):
                    return read()

        attempt = _Attempt(work)
        if attempt.is_over:
            return attempt.result()
        if must_wait := self._long.is_full:
            attempt.job.cancel()
        try:
            with self._long.turn(is_urgent):
                return work() if must_wait else attempt.result()
        finally:
            attempt.job.cancel()


class _Turns:
    """A semaphore for jobs. One that is cancelled leaves the queue at once."""

    def __init__(self, most: int) -> None:
        self._free = most
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._others: deque[asyncio.Future[None]] = deque()

    @property
    def is_full(self) -> bool:
        return not self._free

    @contextmanager
    def turn(self, is_urgent: bool) -> Iterator[None]:
        queue = self._urgent if is_urgent else self._others
        granted: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        queue.append(granted)
        self._grant()
        try:
            if not granted.done():
                wait(granted)
            yield
        finally:
            if granted in queue:
                queue.remove(granted)
            elif not granted.cancelled():
                self._free += 1
                self._grant()

    def _grant(self) -> None:
        while self._free and (queue := self._urgent or self._others):
            if not (first := queue.popleft()).cancelled():
                self._free -= 1
                first.set_result(None)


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
