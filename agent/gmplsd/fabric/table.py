"""A table of cross-connects, with the rules that hold in any fabric."""

from collections.abc import Iterator

from gmplsd.fabric.driver import CrossConnect, Endpoint, Port
from gmplsd.model.labels import MPLS_LABELS, describe_label
from gmplsd.model.multimap import Multimap
from gmplsd.model.settings import FabricSettings
from gmplsd.model.spectrum import FrequencySlot, is_flexi
from gmplsd.model.switching import Switching


class CrossConnectTable:
    def __init__(self) -> None:
        self._by_input: dict[Endpoint, CrossConnect] = {}
        # Only the LSPs of one trail may meet at an output: one is about to replace the other.
        self._by_output: Multimap[Endpoint, CrossConnect] = Multimap()
        # The entries on the flexible grid, by link and by whether that is their output.
        self._slots: Multimap[tuple[str, bool], tuple[FrequencySlot, CrossConnect]] = Multimap()

    def __iter__(self) -> Iterator[CrossConnect]:
        return iter(self._by_input.values())

    def __contains__(self, entry: CrossConnect) -> bool:
        return self._by_input.get(entry.input) == entry

    def lookup(self, source: Endpoint) -> CrossConnect | None:
        return self._by_input.get(source)

    def refusal(self, entry: CrossConnect, settings: FabricSettings) -> str | None:
        """Why `entry` must not be put in."""
        replaced = self._by_input.get(entry.input)
        if replaced is not None and replaced.trail != entry.trail:
            return f"{_name(entry.input)} is in use by {replaced.tunnel!r}"
        for other in self._by_output[entry.output]:
            if other.trail != entry.trail:
                return f"{_name(entry.output)} is in use by {other.tunnel!r}"
        for place, slot in _slots(entry):
            for taken, other in self._slots[place]:
                if other.trail != entry.trail and slot.overlaps(taken):
                    return f"{slot} on {place[0]} overlaps {taken} of {other.tunnel!r}"
        if not settings.converts and _changes_wavelength(entry):
            return "it cannot convert wavelengths"
        limit = settings.max_cross_connects
        if replaced is None and limit is not None and len(self._by_input) >= limit:
            return f"its table of {limit} cross-connects is full"
        return None

    def put(self, entry: CrossConnect) -> None:
        """In place of any entry with the same input."""
        if replaced := self._by_input.get(entry.input):
            self.remove(replaced)
        self._by_input[entry.input] = entry
        if not _is_reserved(entry.output):
            self._by_output.add(entry.output, entry)
        for place, slot in _slots(entry):
            self._slots.add(place, (slot, entry))

    def remove(self, entry: CrossConnect) -> None:
        del self._by_input[entry.input]
        self._by_output.remove(entry.output, entry)
        for place, slot in _slots(entry):
            self._slots.remove(place, (slot, entry))


def _slots(entry: CrossConnect) -> Iterator[tuple[tuple[str, bool], FrequencySlot]]:
    for end, is_output in ((entry.input, False), (entry.output, True)):
        if isinstance(end, Port) and end.switching is Switching.LSC and is_flexi(end.label or 0):
            if slot := FrequencySlot.of(end.label or 0):
                yield (end.link, is_output), slot


def _is_reserved(end: Endpoint) -> bool:
    """Any number of LSPs may leave with a null label."""
    if not isinstance(end, Port) or end.label is None:
        return False
    return end.label < MPLS_LABELS.start and end.switching.is_packet


def _changes_wavelength(entry: CrossConnect) -> bool:
    one, other = entry.input, entry.output
    if not (isinstance(one, Port) and one.switching is Switching.LSC and isinstance(other, Port)):
        return False
    return one.label != other.label and None not in (one.label, other.label)


def _name(end: Endpoint) -> str:
    if not isinstance(end, Port):
        return f"the end of {end.trail}"
    if end.label is None:
        return end.link
    return f"{describe_label(end.switching, end.label)} on {end.link}"
