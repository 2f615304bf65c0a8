"""Wavelengths and frequency slots, and which of them a link has free (RFC 6205, RFC 7699).

Both grids are counted in units: a channel of the fixed grid, or 6.25 GHz of the flexible one. A set
of units is the bits of an integer, so continuity is `&`.

A flexi-grid label has 64 bits on the wire. Everywhere else it has 32, like any other label: its
width m takes the place of the Identifier, which means nothing beyond the node that sets it.
"""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

FLEXI = 5  # the C.S. field of the flexible grid
MAX_WIDTH = 511  # slices of 12.5 GHz in one slot
IDENTIFIER = 0x01FF0000

_DWDM, _FLEX = 1, 3  # the Grid field
_UNIT_MHZ = {1: 100_000, 2: 50_000, 3: 25_000, 4: 12_500, FLEXI: 6_250}
_ANCHOR_MHZ = 193_100_000


class FrequencySlot(NamedTuple):
    """What a label of the DWDM grid names."""

    spacing: int  # the C.S. field
    n: int
    width: int = 0  # m; 0 on the fixed grid

    @classmethod
    def of(cls, label: int) -> "FrequencySlot | None":
        n, spacing = (label & 0x7FFF) - (label & 0x8000), label >> 25 & 15
        if is_flexi(label):
            return cls(FLEXI, n, (label & IDENTIFIER) >> 16)
        return cls(spacing, n) if label >> 29 == _DWDM and 0 < spacing < FLEXI else None

    @property
    def label(self) -> int:
        grid = _FLEX if self.spacing == FLEXI else _DWDM
        return grid << 29 | self.spacing << 25 | self.width << 16 | self.n & 0xFFFF

    @property
    def units(self) -> range:
        return range(self.n - self.width, self.n + (self.width or 1))

    @property
    def terahertz(self) -> Decimal:
        """The nominal central frequency."""
        return terahertz(self.spacing, self.n)

    @property
    def gigahertz(self) -> Decimal:
        return gigahertz(self.spacing, len(self.units))

    def overlaps(self, other: "FrequencySlot") -> bool:
        ours, theirs = self.units, other.units
        return ours.start < theirs.stop and theirs.start < ours.stop

    def __str__(self) -> str:
        return f"{self.terahertz} THz" + (f" ({self.gigahertz} GHz)" if self.width else "")


class Spectrum(NamedTuple):
    """One direction of a link. Bit 0 of a set is the unit `first`."""

    spacing: int
    first: int
    size: int
    free: tuple[int, ...]  # by set-up priority: what no LSP holds, and what it may preempt

    @property
    def is_flexi(self) -> bool:
        return self.spacing == FLEXI

    @property
    def whole(self) -> int:
        return (1 << self.size) - 1

    def bits(self, slot: FrequencySlot | None) -> int:
        """0 unless all of the slot lies on this link."""
        if slot is None or slot.spacing != self.spacing:
            return 0
        start, count = slot.units.start - self.first, len(slot.units)
        return (1 << count) - 1 << start if 0 <= start <= self.size - count else 0


def terahertz(spacing: int, n: int) -> Decimal:
    return Decimal(_ANCHOR_MHZ + n * _UNIT_MHZ[spacing]) / 1_000_000


def gigahertz(spacing: int, units: int) -> Decimal:
    return Decimal(units * _UNIT_MHZ[spacing]) / 1000


def is_flexi(label: int) -> bool:
    return label >> 25 == _FLEX << 4 | FLEXI


def fitting(free: int, width: int) -> int:
    """The units at which a slot of `width` can start. On the fixed grid, that is any free one."""
    covered, needed = 1, 2 * width
    while covered < needed:
        step = min(covered, needed - covered)
        free &= free >> step
        covered += step
    return free


def runs(units: int) -> Iterator[range]:
    """The blocks of adjacent units, from the lowest."""
    while units:
        lowest = units & -units
        carried = units + lowest
        yield range(lowest.bit_length() - 1, (carried & -carried).bit_length() - 1)
        units &= carried


def to_words(labels: Iterable[int]) -> tuple[int, ...]:
    """As on the wire (RFC 7699 section 4.1)."""
    words: list[int] = []
    for label in labels:
        words += (label & ~IDENTIFIER, label & IDENTIFIER) if is_flexi(label) else (label,)
    return tuple(words)


def from_words(words: Sequence[int]) -> tuple[int, ...]:
    """A slot with no width, or too wide a one, gets the width 0, which no link has."""
    labels, rest = [], iter(words)
    for word in rest:
        if is_flexi(word):
            width = next(rest, 0) >> 16
            word = word & ~IDENTIFIER | (width << 16 if width <= MAX_WIDTH else 0)
        labels.append(word)
    return tuple(labels)
