"""The wavelengths or the frequency slots in one direction of a data link."""

from collections.abc import Hashable, Iterable

from gmplsd.model.bandwidth import PRIORITIES
from gmplsd.model.labels import Grid
from gmplsd.model.request import Demand
from gmplsd.model.spectrum import FLEXI, FrequencySlot, Spectrum
from gmplsd.te.labelspace import Holder, LabelSpace


class Wavelengths(LabelSpace):
    """The fixed grid."""

    __slots__ = ("_band", "_units")

    def __init__(self, grid: Grid, channels: int) -> None:
        super().__init__([grid.label(channel) for channel in range(channels)])
        self._band = Spectrum(grid.spacing, grid.first, channels, ())
        self._units: dict[int, int] = {}  # of each label that is held

    def take(self, label: int, holder: Holder) -> None:
        super().take(label, holder)
        self._units[label] = self._band.bits(FrequencySlot.of(label))

    def release(self, label: int, holder: Holder) -> None:
        super().release(label, holder)
        if not self.holders[label]:
            self._units.pop(label, None)

    def spectrum(self, spare: Hashable = None) -> Spectrum:
        """What the share `spare` holds counts as free."""
        held = [0] * PRIORITIES
        for label, holder in self.holders.items():
            if holder.user.share != spare:
                held[holder.user.hold] |= self._units[label]
        free, left = [], self._band.whole
        for units in held:
            left &= ~units
            free.append(left)
        return self._band._replace(free=tuple(free))


class FrequencySlots(Wavelengths):
    """The flexible grid: slots of any width, which must not overlap (RFC 7698 section 3.2.1)."""

    __slots__ = ()

    def __init__(self, grid: Grid, slices: int) -> None:
        super().__init__(grid, 0)
        self._band = Spectrum(FLEXI, 2 * grid.first, 2 * slices, ())

    def labels(self, demand: Demand) -> Iterable[int]:
        """Those that start where a slice does. Any other would strand half a slice."""
        band, width = self._band, demand.width
        centres = range(band.first + width, band.first + band.size - width + 1, 2)
        return (FrequencySlot(FLEXI, n, width).label for n in centres)

    def has(self, label: int, demand: Demand) -> bool:
        slot = FrequencySlot.of(label)
        return slot is not None and slot.width == demand.width > 0 and self._band.bits(slot) != 0

    def in_the_way(self, label: int, demand: Demand) -> Iterable[Holder]:
        wanted = self._band.bits(FrequencySlot.of(label))
        return [e for n, units in self._units.items() if units & wanted for e in self.holders[n]]

    def is_wasteful(self, label: int) -> bool:
        slot = FrequencySlot.of(label)
        return slot is not None and slot.units.start % 2 == 1
