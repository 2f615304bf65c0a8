"""The way into the engine for every input."""

from collections.abc import Callable

from gmplsd.engine.host import Host
from gmplsd.model.timers import Timers

_HALF_LIFE = 5.0  # of the memory of a late wake-up


class Clock:
    """`with clock:` tells the timers the time, and afterwards asks the host for the next wake-up.

    Timers run only in `wake`. So a burst of packets is handled before any of the answers is sent,
    and those share bundles.
    """

    def __init__(self, host: Host, now: Callable[[], float]) -> None:
        self._host = host
        self._now = now
        self._depth = 0
        self.timers = Timers(now())
        self._woken = self.timers.now

    def __enter__(self) -> None:
        if not self._depth:
            self.timers.now = max(self.timers.now, self._now())
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._host.wake_at(self.timers.next_deadline())

    def wake(self) -> None:
        with self:
            timers, due = self.timers, self.timers.next_deadline()
            fading = 0.5 ** ((timers.now - self._woken) / _HALF_LIFE)
            timers.lag = max(timers.now - (due or timers.now), timers.lag * fading)
            self._woken = timers.now
            timers.advance(timers.now)

    def reset(self) -> None:
        """Forget every timer."""
        self.timers = Timers(self.timers.now)
