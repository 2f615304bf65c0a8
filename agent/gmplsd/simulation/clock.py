"""Virtual time."""

import heapq
import itertools
from collections.abc import Callable

START = 1_800_000_000.0


class Event:
    __slots__ = ("action",)

    def __init__(self, action: Callable[[], object] | None) -> None:
        self.action = action

    def cancel(self) -> None:
        self.action = None


class VirtualClock:
    """Events run in the order of their times, and of their creation within one time."""

    def __init__(self) -> None:
        self.now = START
        self._events: list[tuple[float, int, Event]] = []
        self._order = itertools.count()

    def at(self, time: float, action: Callable[[], object]) -> Event:
        event = Event(action)
        heapq.heappush(self._events, (time, next(self._order), event))
        return event

    def later(self, delay: float, action: Callable[[], object]) -> Event:
        return self.at(self.now + delay, action)

    def step(self) -> None:
        time, _, event = heapq.heappop(self._events)
        if event.action:
            self.now = max(self.now, time)
            event.action()

    def run(self, seconds: float) -> None:
        end = self.now + seconds
        while self._events and self._events[0][0] <= end:
            self.step()
        self.now = end
