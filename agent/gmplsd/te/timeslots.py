"""The time slots of an STM-N (RFC 4606 section 3).

Each AUG-1 is a mask of bits, laid out so that two signals share a bit exactly when the multiplex
cannot hold both. Where a group can be divided in two ways, one way takes the rows of a grid and
the other its columns.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product

from gmplsd.model.request import Demand
from gmplsd.model.sdh import STM_LEVELS, Container, Signal, Slot
from gmplsd.te.labelspace import Holder, LabelSpace

_VC_4 = Signal(Container.VC_4)
_THIRDS = range(1, 4)
_TUG_2S = range(1, 8)
_LOW_ORDER = {Container.VC_12: range(3, 6), Container.VC_11: range(6, 10)}  # values of M
_TUG_2_BITS = 12  # three VC-12 by four VC-11
_THIRD_BITS = _TUG_2_BITS * len(_TUG_2S)
_WHOLE = (1 << 9 * _THIRD_BITS) - 1  # three TUG-3 by three AU-3


@cache
def _mask(container: Container, position: int) -> int:
    """The bits of the signal at UKLM `position`; none if it cannot stand there."""
    _, u, k, tug_2, m = Slot.of(position)
    if container is Container.VC_4:
        return 0 if position else _WHOLE
    if (u and k) or u + k not in _THIRDS:
        return 0
    if container is Container.VC_3:
        inside = 0 if tug_2 or m else (1 << _THIRD_BITS) - 1
    elif tug_2 in _TUG_2S and m in _LOW_ORDER[container]:
        bits = 0xF << 4 * (m - 3) if container is Container.VC_12 else 0x111 << m - 6
        inside = bits << _TUG_2_BITS * (tug_2 - 1)
    else:
        return 0
    cells = [3 * (k - 1) + n if k else 3 * n + u - 1 for n in range(3)]
    return sum(inside << _THIRD_BITS * cell for cell in cells)


@cache
def _positions(container: Container) -> tuple[int, ...]:
    """We allocate through TUG-3, and accept AU-3 too."""
    if container is Container.VC_4:
        return (0,)
    if container is Container.VC_3:
        return tuple(Slot(0, 0, k).label for k in _THIRDS)
    places = product(_THIRDS, _TUG_2S, _LOW_ORDER[container])
    return tuple(Slot(0, 0, *place).label for place in places)


def _span(label: int, signal: Signal) -> range:
    return range(label >> 16, (label >> 16) + signal.components)


class TimeSlots(LabelSpace):
    __slots__ = ("_arbitrary", "_groups", "_level")

    def __init__(self, level: int, arbitrary: bool) -> None:
        super().__init__(())
        self._level = level
        self._arbitrary = arbitrary
        self._groups: dict[int, list[tuple[int, int, Holder]]] = {}  # by S: mask, label, holder

    def labels(self, demand: Demand) -> Iterator[int]:
        container, size = demand.signal or _VC_4
        for s in range(1, self._level - size + 2, 1 if self._arbitrary else size):
            for position in _positions(container):
                yield s << 16 | position

    def has(self, label: int, demand: Demand) -> bool:
        container, size = demand.signal or _VC_4
        s = label >> 16
        aligned = self._arbitrary or (s - 1) % size == 0
        is_inside = 1 <= s <= self._level - size + 1
        return aligned and is_inside and bool(_mask(container, label & 0xFFFF))

    def in_the_way(self, label: int, demand: Demand) -> Iterator[Holder]:
        signal = demand.signal or _VC_4
        wanted = _mask(signal.container, label & 0xFFFF)
        for s in _span(label, signal):
            yield from (holder for mask, _, holder in self._groups.get(s, ()) if mask & wanted)

    def take(self, label: int, holder: Holder) -> None:
        super().take(label, holder)
        signal = holder.user.demand.signal or _VC_4
        entry = _mask(signal.container, label & 0xFFFF), label, holder
        for s in _span(label, signal):
            self._groups.setdefault(s, []).append(entry)

    def release(self, label: int, holder: Holder) -> None:
        if holder in self.holders[label]:
            for s in _span(label, holder.user.demand.signal or _VC_4):
                self._groups[s] = [each for each in self._groups[s] if each[2] is not holder]
        super().release(label, holder)

    def largest(self, priority: int, limit: int) -> int:
        """The rate of the largest signal within `limit` that an LSP of `priority` can have."""
        taken = [0] * self._level
        for s, entries in self._groups.items():
            for mask, _, holder in entries:
                if holder.user.hold <= priority:
                    taken[s - 1] |= mask
        sizes = range(1, self._level + 1) if self._arbitrary else STM_LEVELS
        for size in reversed(sizes):
            starts = range(0, self._level - size + 1, 1 if self._arbitrary else size)
            rate = Signal(Container.VC_4, size).rate
            if rate <= limit and any(not any(taken[at : at + size]) for at in starts):
                return rate
        for container in (Container.VC_3, Container.VC_12, Container.VC_11):
            masks = [_mask(container, position) for position in _positions(container)]
            rate = Signal(container).rate
            if rate <= limit and any(not used & mask for used in set(taken) for mask in masks):
                return rate
        return 0
