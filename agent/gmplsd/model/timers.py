"""A node's timers. The caller says what time it is; nothing here reads a clock."""

import heapq
from collections.abc import Callable
from itertools import count


class Timer:
    __slots__ = ("action", "deadline")

    def __init__(self, deadline: float, action: Callable[[], None]) -> None:
        self.deadline = deadline
        self.action: Callable[[], None] | None = action

    @property
    def pending(self) -> bool:
        return self.action is not None

    def cancel(self) -> None:
        self.action = None

    def fire(self) -> None:
        action, self.action = self.action, None
        if action is not None:
            action()


class Timers:
    """Runs actions in the order of their deadlines, and of their creation within one deadline."""

    def __init__(self, now: float = 0.0) -> None:
        self.now = now
        self.lag = 0.0  # how late timers have been running: a measure of overload
        self._heap: list[tuple[float, int, Timer]] = []
        self._order = count()
        self._sweep_at = 1024

    def after(self, delay: float, action: Callable[[], None]) -> Timer:
        """With no delay, the action runs once the current input has been handled."""
        if len(self._heap) >= self._sweep_at:
            self._heap[:] = [entry for entry in self._heap if entry[2].pending]
            heapq.heapify(self._heap)
            self._sweep_at = max(1024, 2 * len(self._heap))
        timer = Timer(self.now + delay, action)
        heapq.heappush(self._heap, (timer.deadline, next(self._order), timer))
        return timer

    def next_deadline(self) -> float | None:
        while self._heap and not self._heap[0][2].pending:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else None

    def advance(self, now: float) -> None:
        """Move the clock to `now` and run all that is due."""
        self.now = max(self.now, now)
        while self._heap and self._heap[0][0] <= self.now:
            heapq.heappop(self._heap)[2].fire()


class Alarm:
    """One action that is scheduled at most once at a time."""

    __slots__ = ("_action", "_timer", "_timers")

    def __init__(self, timers: Timers, action: Callable[[], None]) -> None:
        self._timers = timers
        self._action = action
        self._timer: Timer | None = None

    @property
    def pending(self) -> bool:
        return self._timer is not None and self._timer.action is not None

    def restart(self, delay: float) -> None:
        self.cancel()
        self._timer = self._timers.after(delay, self._action)

    def within(self, delay: float) -> None:
        """Ring after `delay` at the latest."""
        timer = self._timer
        if timer is None or timer.action is None or timer.deadline > self._timers.now + delay:
            self.restart(delay)

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
