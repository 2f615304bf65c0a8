"""Between labels and the LABEL_SET objects that list them (RFC 3473 section 2.6)."""

from collections.abc import Iterable
from itertools import groupby

from gmplsd.model.labels import LabelChoice, canonical
from gmplsd.model.spectrum import from_words, is_flexi, to_words
from gmplsd.model.switching import Switching
from gmplsd.wire.rsvp import LabelSet, SetAction
from gmplsd.wire.rsvp.labels import AnyLabelSet

_N = 0xFFFF
_MAX_LABEL = 0xFFFFFFFF


def read(sets: Iterable[AnyLabelSet], layer: Switching) -> LabelChoice:
    listed: list[int] = []
    ranges: list[range] = []
    excluded: list[range] = []
    is_bounded = False
    for each in sets:
        labels = [canonical(layer, label) for label in from_words(each.labels)]
        is_bounded |= not each.action.excludes
        if each.action.is_range:
            (excluded if each.action.excludes else ranges).extend(_ranges(layer, *labels[:2]))
        elif each.action.excludes:
            excluded += (range(label, label + 1) for label in labels)
        else:
            listed += labels
    return LabelChoice(tuple(listed) if is_bounded else None, tuple(ranges), tuple(excluded))


def _ranges(layer: Switching, first: int, last: int) -> list[range]:
    """Zero is no bound (RFC 3471 section 3.5.1). A wavelength's n is signed (RFC 6205)."""
    grids = {label & ~_N for label in (first, last) if label}
    if layer is not Switching.LSC or len(grids) != 1 or grids == {0}:
        return [range(first, (last or _MAX_LABEL) + 1)]
    low, high = _n(first) if first else -0x8000, _n(last) if last else 0x7FFF
    zero = grids.pop()
    # Both run away from 193.1 THz, so that the labels that exist come first.
    above = range(zero + max(low, 0), zero + high + 1)
    below = range(zero + _N + min(high + 1, 0), zero + _N + low, -1)
    return [each for each in (above, below) if each]


def _n(label: int) -> int:
    return int.from_bytes((label & _N).to_bytes(2), signed=True)


def write(labels: list[int]) -> tuple[LabelSet, ...]:
    """If two slots a slice apart are free, so is the one between them."""
    sets, singles, step = [], [], 2 if labels and is_flexi(labels[0]) else 1
    for _, group in groupby(enumerate(sorted(labels)), key=lambda pair: pair[1] - step * pair[0]):
        run = [label for _, label in group]
        if len(run) > 4:
            sets.append(LabelSet(SetAction.INCLUDE_RANGE, to_words((run[0], run[-1]))))
        else:
            singles += run
    return (LabelSet(SetAction.INCLUDE_LIST, to_words(singles)), *sets) if singles else tuple(sets)
