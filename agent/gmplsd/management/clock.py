"""The time of day and timers: the event loop's, or a simulation's."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Protocol

_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)")


class Timer(Protocol):
    def cancel(self) -> object: ...


CallLater = Callable[[float, Callable[[], None]], Timer]


class _Never:
    def cancel(self) -> None:
        pass


NEVER: Timer = _Never()


class Clock:
    def __init__(self, now: Callable[[], float], call_later: CallLater | None) -> None:
        self.now = now  # seconds since the epoch
        self._call_later = call_later
        self._loop: asyncio.AbstractEventLoop | None = None

    def after(self, delay: float, callback: Callable[[], None]) -> Timer:
        if self._call_later is not None:
            return self._call_later(max(delay, 0), callback)
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()
        if self._loop is None or self._loop.is_closed():
            return NEVER  # a server in memory that is fed by hand has no time that passes
        return self._loop.call_later(max(delay, 0), callback)


def stamp(seconds: float) -> str:
    """As a yang:date-and-time."""
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="microseconds")[:-6] + "Z"


def read_stamp(text: str) -> float:
    """Raises ValueError for what is no yang:date-and-time."""
    if not _DATE_AND_TIME.fullmatch(text):
        raise ValueError(text)
    seconds = datetime.fromisoformat(text).timestamp()
    stamp(seconds)  # in UTC it may lie outside the years 1 to 9999, and could never be reported
    return seconds
