"""What a tunnel does about refusals: it goes round them at once, and then it backs off."""

from collections.abc import Callable
from random import Random

from gmplsd.model.request import Exclusion, Scope
from gmplsd.model.telink import Address, Interface
from gmplsd.model.timers import Timer, Timers
from gmplsd.te.faults import Fault
from gmplsd.wire.rsvp import Error

REROUTE_REQUESTS = (Error.LINK_MAINTENANCE, Error.NODE_MAINTENANCE, Error.REROUTE_REQUEST)
LONGEST_PAUSE = 30.0

_FIRST_PAUSE = 1.0
_MAX_CRANKBACKS = 8


class Crankback:
    __slots__ = ("_timer", "avoid", "last", "pause")

    def __init__(self) -> None:
        self.avoid: tuple[Exclusion, ...] = ()  # in this round of attempts
        self.last: Fault | None = None
        self.pause = 0.0
        self._timer: Timer | None = None

    @property
    def is_pausing(self) -> bool:
        return self._timer is not None and self._timer.pending

    def clear(self) -> None:
        if self._timer:
            self._timer.cancel()
        self.avoid, self.pause = (), 0.0

    def go_round(self, fault: Fault, ends: tuple[Address, ...]) -> bool:
        """Returns whether the next attempt will differ (RFC 4920 section 6.3)."""
        place = _place(fault, ends)
        if place is None or place in self.avoid or len(self.avoid) >= _MAX_CRANKBACKS:
            return False
        self.avoid, self.last = (*self.avoid, place), fault
        return True

    def back_off(
        self, timers: Timers, rng: Random, resume: Callable[[], None], seconds: float | None
    ) -> None:
        """End the round. Unless `seconds` are given, each pause is twice the last."""
        pause = min(max(2 * self.pause, _FIRST_PAUSE), LONGEST_PAUSE)
        self.clear()
        self.pause = pause
        self._timer = timers.after(seconds or pause * rng.uniform(0.75, 1.0), resume)


def _place(fault: Fault, ends: tuple[Address, ...]) -> Exclusion | None:
    if fault.interface and fault.error != Error.NODE_MAINTENANCE:
        return Exclusion(Scope.INTERFACE, fault.interface)
    if fault.node is None or fault.node in ends or fault.error == Error.LINK_MAINTENANCE:
        return None
    return Exclusion(Scope.NODE, Interface(fault.node))
