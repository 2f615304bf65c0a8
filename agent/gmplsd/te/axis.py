"""One numbering for the spectrum of all links, so that their sets of units can be intersected."""

from collections.abc import Iterable

from gmplsd.model.spectrum import FLEXI, FrequencySlot

ANY = -1  # the set of every unit


class Axis:
    """Each channel spacing has a stretch of its own: no wavelength passes from one to another."""

    def __init__(self, bands: Iterable[tuple[int, int, int]]) -> None:
        """Each band is a spacing, its first unit and its size."""
        extents: dict[int, range] = {}
        for spacing, first, size in bands:
            known = extents.get(spacing, range(first, first + size))
            extents[spacing] = range(min(known.start, first), max(known.stop, first + size))
        self._stretches: dict[int, tuple[int, range]] = {}  # the first bit, and the units
        start = 0
        for spacing, extent in sorted(extents.items()):
            self._stretches[spacing] = start, extent
            start += len(extent)

    def position(self, spacing: int, unit: int) -> int | None:
        """None if no link has that unit."""
        start, extent = self._stretches.get(spacing, (0, range(0)))
        return start + unit - extent.start if unit in extent else None

    def start_of(self, label: int, width: int) -> int:
        """The set of the one unit at which a slot starts. Empty if it has another width."""
        slot = FrequencySlot.of(label)
        if slot is None or slot.width != width:
            return 0
        position = self.position(slot.spacing, slot.units.start)
        return 0 if position is None else 1 << position

    def units_of(self, label: int) -> int:
        slot = FrequencySlot.of(label)
        return self.start_of(label, slot.width) * ((1 << len(slot.units)) - 1) if slot else 0

    def aligned(self, starts: int) -> int:
        """Those at the edge of a slice. A slot at any other would strand half a slice."""
        start, extent = self._stretches.get(FLEXI, (0, range(0)))
        every_other = (1 << len(extent) + len(extent) % 2) // 3
        return starts & every_other << start + extent.start % 2

    def slot(self, position: int, width: int) -> FrequencySlot:
        """The one that starts at `position`."""
        for spacing, (start, extent) in self._stretches.items():
            if position < start + len(extent):
                return FrequencySlot(spacing, extent[position - start] + width, width)
        raise IndexError(position)
