"""Labels, and sets of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gmplsd.model.sdh import Slot
from gmplsd.model.spectrum import FLEXI, IDENTIFIER, FrequencySlot, is_flexi
from gmplsd.model.switching import Switching

# Takes no time slot, wavelength or port (RFC 6001 section 5.2.2).
NULL_LABEL = 0

MPLS_LABELS = range(16, 1 << 20)  # the lower ones are reserved (RFC 3032 section 2.1)
VLANS = range(1, 4095)
MAX_CHANNELS = 1000  # on one link


class Grid(NamedTuple):
    """The wavelengths of a link, on the DWDM grid (RFC 6205 section 3.2)."""

    spacing: int = 1  # the C.S. field
    first: int = 0  # on the flexible grid, the lower edge in slices of 12.5 GHz

    @property
    def is_flexi(self) -> bool:
        return self.spacing == FLEXI

    def label(self, channel: int) -> int:
        """On the fixed grid."""
        return FrequencySlot(self.spacing, self.first + channel).label


def canonical(switching: Switching, label: int) -> int:
    """A wavelength's Identifier names a laser, and means nothing beyond the node that set it."""
    return label & ~IDENTIFIER if switching is Switching.LSC and not is_flexi(label) else label


def describe_label(switching: Switching, label: int) -> str:
    """A label as people of its layer would say it."""
    if switching.is_circuit and label == NULL_LABEL:
        return "NULL"
    if switching is Switching.LSC and (slot := FrequencySlot.of(label)):
        return str(slot)
    if switching is Switching.TDM:
        return "slot " + ".".join(map(str, Slot.of(label)))
    noun = {Switching.L2SC: "VLAN", Switching.FSC: "port"}.get(switching, "label")
    return f"{noun} {label}"


@dataclass(frozen=True, slots=True)
class LabelChoice:
    """The labels that will do (RFC 3471 section 3.5)."""

    listed: tuple[int, ...] | None = None  # the best first; None if there is no list
    ranges: tuple[range, ...] = ()  # besides those listed
    excluded: tuple[range, ...] = ()
    avoided: frozenset[int] = frozenset()  # allowed, as a last resort

    @classmethod
    def only(cls, label: int) -> "LabelChoice":
        return cls((label,))

    @property
    def is_bounded(self) -> bool:
        return self.listed is not None or bool(self.ranges)

    def __contains__(self, label: int) -> bool:
        if any(label in each for each in self.excluded):
            return False
        if not self.is_bounded or label in (self.listed or ()):
            return True
        return any(label in each for each in self.ranges)

    def without(self, labels: Iterable[int], avoided: Iterable[int] = ()) -> "LabelChoice":
        excluded = (*self.excluded, *(range(label, label + 1) for label in sorted(labels)))
        return LabelChoice(self.listed, self.ranges, excluded, self.avoided.union(avoided))


ANY_LABEL = LabelChoice()
