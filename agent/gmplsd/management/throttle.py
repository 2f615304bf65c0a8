"""Checks passwords, ever more slowly for a host that keeps getting them wrong."""

import asyncio
import time
from collections.abc import Callable

_FREE_FOR_USER = 3  # failures of one name from one host before the waiting begins
_FREE_FOR_HOST = 20  # of all names
_LONGEST_WAIT = 30.0  # seconds
_MEMORY = 600.0  # seconds without a failure, after which all are forgotten
_MOST_RECORDS = 10_000
_LONGEST_NAME = 255  # characters that a record keeps; no user has a longer name

_Who = tuple[str, str | None]  # a host, with one user name or with any


class Throttle:
    """An attempt is delayed, never refused, so a guesser cannot lock the rightful user out."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._failures: dict[_Who, tuple[int, float]] = {}  # how many, and when the last was
        # One at a time: attempts side by side gain nothing, and hashing takes one core at most.
        self._turn = asyncio.Lock()

    async def attempt(self, host: str, username: str, verify: Callable[[], bool]) -> bool:
        while True:
            # A client that hangs up cancels us. Its guess counts all the same.
            accepted = await asyncio.shield(self._check(host, username, verify))
            if accepted is not None:
                return accepted
            await asyncio.sleep(self.delay(host, username))

    async def _check(self, host: str, username: str, verify: Callable[[], bool]) -> bool | None:
        """None if it is too soon."""
        async with self._turn:
            if self.delay(host, username) > 0:
                return None
            accepted = await asyncio.to_thread(verify)
            self.record(host, username, accepted)
            return accepted

    def delay(self, host: str, username: str) -> float:
        """The seconds until the next attempt may be checked."""
        delay, username = 0.0, username[:_LONGEST_NAME]
        for who, free in (((host, username), _FREE_FOR_USER), ((host, None), _FREE_FOR_HOST)):
            count, last = self._failures.get(who, (0, 0.0))
            if count >= free:
                gap = min(2.0 ** min(count - free, 10), _LONGEST_WAIT)
                delay = max(delay, last + gap - self._now())
        return delay

    def record(self, host: str, username: str, accepted: bool) -> None:
        username = username[:_LONGEST_NAME]
        if accepted:
            self._failures.pop((host, username), None)
            return
        now = self._now()
        for who in ((host, username), (host, None)):
            count, last = self._failures.pop(who, (0, now))
            self._failures[who] = (count + 1 if now - last < _MEMORY else 1, now)
        while len(self._failures) > _MOST_RECORDS:
            del self._failures[next(iter(self._failures))]
