"""Bytes that all the sessions of an agent draw from one bound, and who gives way at that bound."""

from collections.abc import Callable
from typing import Protocol


class Holder(Protocol):
    is_administrator: bool


class Budget:
    """It admits more for as long as it is not full, so the last message may stand out above it."""

    def __init__(self, limit: int, patience: float, now: Callable[[], float]) -> None:
        self.limit = limit
        self.patience = patience
        self.now = now
        self.used = 0
        self.shares: dict[Share, None] = {}  # those that hold anything, the slowest first

    @property
    def is_full(self) -> bool:
        return self.used >= self.limit


class Share:
    """What one session holds of a budget.

    `shed` lets go of what the session can do without. `evict` lets go of all, and ends the session.
    """

    def __init__(
        self,
        budget: Budget,
        holder: Holder,
        evict: Callable[[], None],
        shed: Callable[[], None] = lambda: None,
    ) -> None:
        self.size = 0
        self._budget = budget
        self._holder = holder
        self._evict = evict
        self._shed = shed
        self._moved = 0.0

    def hold(self, size: int, *, has_moved: bool = False) -> None:
        """It `has_moved` if the client has read or sent something since the last call."""
        budget, is_new = self._budget, not self.size
        budget.used += size - self.size
        self.size = size
        if has_moved or not size:
            budget.shares.pop(self, None)
        if size and (has_moved or is_new):
            self._moved = budget.now()
            budget.shares[self] = None

    def make_room(self) -> bool:
        """Whether it may hold more, once those who must give way have done so."""
        budget = self._budget
        if not budget.is_full:
            return True
        for share in list(budget.shares):
            if budget.is_full:
                share._shed()
        for share in list(budget.shares):
            if budget.is_full and share is not self and share._gives_way_to(self):
                share._evict()
        return not budget.is_full

    def _gives_way_to(self, other: "Share") -> bool:
        is_outranked = other._holder.is_administrator and not self._holder.is_administrator
        return is_outranked or self._budget.now() - self._moved >= self._budget.patience
