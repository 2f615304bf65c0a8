"""The engine's time, and its one timer."""

import asyncio
import time
from collections.abc import Callable

_EPOCH = time.time() - time.monotonic()
_RESOLUTION = 0.001  # of the event loop's timers


def now() -> float:
    """Seconds since 1970. It does not follow a step of the system's clock, so no timer jumps."""
    return _EPOCH + time.monotonic()


class Alarm:
    """A deadline that moves after every input. Moving it later leaves the loop's timer alone."""

    def __init__(self, ring: Callable[[], None]) -> None:
        self._ring = ring
        self._loop = asyncio.get_running_loop()
        self._deadline: float | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = 0.0

    def set(self, deadline: float | None) -> None:
        self._deadline = deadline
        if deadline is not None and (self._timer is None or deadline < self._timer_at):
            self._arm(deadline)

    def cancel(self) -> None:
        self._deadline = None
        self._disarm()

    def _arm(self, deadline: float) -> None:
        self._disarm()
        delay = deadline - now()
        self._timer_at = deadline
        self._timer = self._loop.call_later(max(delay, _RESOLUTION) if delay > 0 else 0, self._fire)

    def _disarm(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _fire(self) -> None:
        self._timer = None
        if self._deadline is None:
            return
        if now() < self._deadline:
            self._arm(self._deadline)
        else:
            self._deadline = None
            self._ring()
