"""The settings in which routers on one interface differ from us, for the operator to mend."""

import math
from typing import NamedTuple

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.ospf.api import Mismatch, Setting
from gmplsd.ospf.context import Context

_MOST = 32  # anyone on the wire can cause one


class Difference(NamedTuple):
    setting: Setting
    theirs: str
    ours: str


class MismatchError(DropError):
    def __init__(self, reason: str, *differences: Difference) -> None:
        super().__init__(reason, "; ".join(f"{e.theirs}, not {e.ours}" for e in differences))
        self.differences = differences


class Mismatches:
    """A router's Hellos make one finding, and its Database Descriptions another."""

    def __init__(self, context: Context, interface: str) -> None:
        self._context = context
        self._interface = interface
        self._found: dict[tuple[Address, bool], tuple[tuple[Mismatch, ...], float]] = {}
        self._told: tuple[Mismatch, ...] = ()
        self._alarm = Alarm(context.timers, self._update)

    @property
    def current(self) -> tuple[Mismatch, ...]:
        return self._told

    def in_hello(
        self, router: RouterId, source: Address, found: tuple[Difference, ...], lifetime: float
    ) -> None:
        """It stands until the router's next Hello, or for `lifetime` if there is none."""
        self._set((source, True), router, found, self._context.timers.now + lifetime)

    def in_exchange(self, router: RouterId, source: Address, *found: Difference) -> None:
        self._set((source, False), router, found, math.inf)

    def clear(self) -> None:
        self._found.clear()
        self._update()

    def stop(self) -> None:
        self._alarm.cancel()

    def _set(
        self, key: tuple[Address, bool], router: RouterId, found: tuple[Difference, ...], end: float
    ) -> None:
        if found and (key in self._found or len(self._found) < _MOST):
            self._found[key] = tuple(Mismatch(router, key[0], *each) for each in found), end
            self._update()
        elif self._found.pop(key, None):
            self._update()

    def _update(self) -> None:
        now = self._context.timers.now
        self._found = {key: each for key, each in sorted(self._found.items()) if each[1] > now}
        if (end := min((end for _, end in self._found.values()), default=math.inf)) < math.inf:
            self._alarm.restart(max(end - now, 0.001))
        current = tuple(each for found, _ in self._found.values() for each in found)
        if current != self._told:
            self._told = current
            self._context.host.mismatches_changed(self._interface, current)
