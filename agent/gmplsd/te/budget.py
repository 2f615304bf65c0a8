"""Bandwidth, accounted by priority (RFC 3209 section 4.7.1)."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Protocol

from gmplsd.model.bandwidth import PRIORITIES, PerPriority
from gmplsd.model.multimap import Multimap
from gmplsd.model.request import Demand
from gmplsd.te.faults import Fault


class User(Protocol):
    """An LSP, as a holder of resources."""

    @property
    def share(self) -> Hashable:
        """Users with the same share hold one booking together (RFC 3209 section 2.5)."""

    @property
    def demand(self) -> Demand: ...

    @property
    def setup(self) -> int: ...

    @property
    def hold(self) -> int: ...

    def evict(self, fault: Fault) -> None:
        """Let go of everything, before returning."""


@dataclass(slots=True)
class _Claim:
    user: User
    amount: int
    hold: int


def _held(claims: tuple[_Claim, ...], priority: int) -> int:
    most = 0
    for claim in claims:
        if claim.hold <= priority and claim.amount > most:
            most = claim.amount
    return most


class Budget:
    __slots__ = ("_changed", "_claims", "_used", "_victims", "_weakest_since", "capacity")

    def __init__(self, capacity: int, changed: Callable[[], None]) -> None:
        self.capacity = capacity
        self._changed = changed
        self._used = [0] * PRIORITIES  # what an LSP of each set-up priority cannot take
        self._claims: Multimap[Hashable, _Claim] = Multimap()
        # The claims as last sorted for eviction, and the weakest hold priority to come since.
        self._victims: list[_Claim] = []
        self._weakest_since = 0

    @property
    def available(self) -> PerPriority:
        return tuple([max(self.capacity - used, 0) for used in self._used])

    def left(self, priority: int) -> int:
        return self.capacity - self._used[priority]

    def users(self) -> Iterator[User]:
        return (claim.user for claim in self._claims.values())

    def sharing(self, user: User) -> list[User]:
        """Those of its share that hold something here."""
        return [claim.user for claim in self._claims[user.share]]

    def room(self, user: User, priority: int) -> int:
        """What `user` can have at `priority`, counting what its share holds already."""
        own = self._claims[user.share]
        return self.capacity - self._used[priority] + (_held(own, priority) if own else 0)

    def claim(self, user: User, amount: int, preempted: Fault) -> None:
        """Set what `user` holds. The caller has checked `room`."""
        self._set(user, _Claim(user, amount, user.hold))
        if self._used[-1] > self.capacity:
            self.trim(preempted, spare=user.share)

    def release(self, user: User) -> None:
        self._set(user, None)

    def trim(self, fault: Fault, spare: Hashable = None) -> None:
        """Evict until all fits: the lowest hold priority first, and of those the newest."""
        self._evict(fault, spare)
        if self._used[-1] > self.capacity:
            claims = (each for each in self._claims.values() if each.amount)
            self._victims, self._weakest_since = sorted(claims, key=attrgetter("hold")), -1
            self._evict(fault, spare)

    def _evict(self, fault: Fault, spare: Hashable) -> None:
        """A burst of preemptions goes by one sorting, for as long as that holds."""
        victims = self._victims
        while victims and victims[-1].hold > self._weakest_since and self._used[-1] > self.capacity:
            user = (claim := victims.pop()).user
            if user.share != spare and claim in self._claims[user.share]:
                user.evict(fault)

    def _set(self, user: User, claim: _Claim | None) -> None:
        share, used, claims = user.share, self._used, self._claims
        before = claims[share]
        if claim in before or not (claim or before):
            return
        if claim:
            claims.add(share, claim)
            if claim.hold > self._weakest_since:
                self._weakest_since = claim.hold
        for each in before:
            if each.user is user:
                claims.remove(share, each)
        if before:
            after = claims[share]
            for priority in range(PRIORITIES):
                used[priority] += _held(after, priority) - _held(before, priority)
        elif claim:
            for priority in range(claim.hold, PRIORITIES):
                used[priority] += claim.amount
        if self._victims and not claims:
            self._victims = []
        self._changed()
