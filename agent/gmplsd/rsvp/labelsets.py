"""Between labels and the LABEL_SET objects that list them (RFC 3473 section 2.6)."""

from collections.abc import Iterable
from itertools import groupby

from gmplsd.model.labels import LabelChoice, canonical
from gmplsd.model.switching import Switching
from gmplsd.wire.rsvp import LabelSet, SetAction
from gmplsd.wire.rsvp.labels import AnyLabelSet


def read(sets: Iterable[AnyLabelSet], layer: Switching) -> LabelChoice:
    listed: list[int] = []
    ranges: list[range] = []
    excluded: list[range] = []
    is_bounded = False
    for each in sets:
        labels = [canonical(layer, label) for label in each.labels]
        is_bounded |= not each.action.excludes
        if each.action.is_range:
            (excluded if each.action.excludes else ranges).append(range(labels[0], labels[1] + 1))
        elif each.action.excludes:
            excluded += (range(label, label + 1) for label in labels)
        else:
            listed += labels
    return LabelChoice(tuple(listed) if is_bounded else None, tuple(ranges), tuple(excluded))


def write(labels: list[int]) -> tuple[LabelSet, ...]:
    sets, singles = [], []
    for _, group in groupby(enumerate(sorted(labels)), key=lambda pair: pair[1] - pair[0]):
        run = [label for _, label in group]
        if len(run) > 4:
            sets.append(LabelSet(SetAction.INCLUDE_RANGE, (run[0], run[-1])))
        else:
            singles += run
    return (LabelSet(SetAction.INCLUDE_LIST, tuple(singles)), *sets) if singles else tuple(sets)
