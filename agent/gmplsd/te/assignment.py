"""The wavelengths or slots of a computed route (RFC 6163 section 4.1, RFC 7698 section 4.7)."""

from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import Any, NamedTuple

from gmplsd.model.bandwidth import PRIORITIES
from gmplsd.model.spectrum import FrequencySlot
from gmplsd.model.switching import Switching
from gmplsd.te.axis import ANY, Axis
from gmplsd.te.continuity import LAUNCHED, Continuity
from gmplsd.te.policy import Assign
from gmplsd.te.route import Route

_LOWEST = PRIORITIES - 1


class Choice(NamedTuple):
    label: int
    preempts: bool = False  # some LSP holds it, on some link


class Assigned(NamedTuple):
    """For links that one wavelength crosses unconverted. None where nothing is known or free."""

    forward: Choice | None
    reverse: Choice | None  # also for a one-way LSP, whose FA may still run both ways


def assign(route: Route, rng: Random) -> dict[int, Assigned]:
    """By the index of each step that a lightpath crosses."""
    found: dict[int, Assigned] = {}
    for segment in _segments(route):
        found |= dict.fromkeys(segment.indexes, segment.assign(rng))
    return found


def has_way_back(route: Route) -> bool:
    """Whether the lightpaths of a one-way route could run both ways."""
    return all(each.usable(reverse=True) for each in _segments(route))


def pick(
    axis: Axis, starts: int, width: int, method: Assign, taken: Callable[[], list[int]], rng: Random
) -> int:
    """The label of a slot at one of `starts`. `taken` gives the held units of each link."""
    slots = _Slots(axis, axis.aligned(starts) or starts if width else starts, width)
    held: list[int] = []

    def use(slot: FrequencySlot) -> int:
        units = axis.units_of(slot.label)
        held[:] = held or taken()
        return sum(1 for each in held if each & units)

    return method(slots, use, rng).label


class _Slots(Sequence[FrequencySlot]):
    """Most methods look at one of them, so each is made when it is asked for."""

    def __init__(self, axis: Axis, starts: int, width: int) -> None:
        self._axis, self._width = axis, width
        self._positions = [n for n in range(starts.bit_length()) if starts >> n & 1]

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, index: Any) -> Any:
        return self._axis.slot(self._positions[index], self._width)


def _segments(route: Route) -> list["_Segment"]:
    steps, continuity = route.steps, route.continuity
    segments: list[list[int]] = []
    for index, step in enumerate(steps):
        if step.light and any(each.switching is Switching.LSC for each in step.stack):
            is_same_fibre = index and step.light is steps[index - 1].light
            if not segments or (step.light.links == 1 and not is_same_fibre):
                segments.append([])
            segments[-1].append(index)
    return [_Segment(route, continuity, each) for each in segments] if continuity else []


class _Segment:
    """The steps from one place where the wavelength can change to the next."""

    def __init__(self, route: Route, continuity: Continuity, indexes: list[int]) -> None:
        steps = [route.steps[each] for each in indexes]
        self.indexes = indexes
        self._continuity, self._method = continuity, route.rules.assign
        self._axis, self._request = continuity.topology.axis, continuity.request
        self._light = steps[-1].light or LAUNCHED
        self._width = max(each.width for each in steps[0].stack)
        self._edges = [each.edge for each in steps if each.stack[-1].switching is Switching.LSC]

    def assign(self, rng: Random) -> Assigned:
        """The same in both directions, if one is as good as any in each."""
        (out, preempts), (back, preempts_back) = self._best(False), self._best(True)
        label = self._pick(out & back or out if self._request.bidirectional else out, rng)
        is_same = label is not None and back & self._axis.start_of(label, self._width)
        upstream = label if is_same else self._pick(back, rng)
        return Assigned(
            None if label is None else Choice(label, preempts),
            None if upstream is None else Choice(upstream, preempts_back),
        )

    def usable(self, *, reverse: bool) -> int:
        if reverse and not self._request.bidirectional:  # the search has not looked at it
            return self._free(self._request.setup_priority, reverse)
        return self._light.reverse if reverse else self._light.forward

    def _best(self, reverse: bool) -> tuple[int, bool]:
        """The starts that do the least harm, and whether they take a preemption."""
        usable = self.usable(reverse=reverse)
        unwanted = self._continuity.named(self._request.exclusions, self._width, upstream=reverse)
        for starts, preempts in self._tiers(reverse):
            if starts := starts & usable:
                return starts & ~unwanted or starts, preempts
        return usable, False

    def _tiers(self, reverse: bool) -> Iterator[tuple[int, bool]]:
        continuity, held = self._continuity, 0
        for edge in self._edges:
            held |= self._axis.start_of(continuity.held(edge, reverse=reverse) or 0, self._width)
        if held:
            yield held & self._free(_LOWEST, reverse), False
        yield self._free(_LOWEST, reverse, own=False), False
        for priority in range(_LOWEST, self._request.setup_priority - 1, -1):
            yield self._free(priority, reverse), priority < _LOWEST

    def _free(self, priority: int, reverse: bool, *, own: bool = True) -> int:
        starts = ANY
        for edge in self._edges:
            starts &= self._continuity.starts(edge, self._width, priority, reverse=reverse, own=own)
        return starts

    def _pick(self, starts: int, rng: Random) -> int | None:
        if starts <= 0:
            return None
        return pick(self._axis, starts, self._width, self._method, self._taken, rng)

    def _taken(self) -> list[int]:
        """The units that are held, on each link of the network."""
        edges = (each for own in self._continuity.topology.out.values() for each in own)
        spectra = ((each.link.spectrum, each.offset) for each in edges)
        return [(e.whole & ~e.free[_LOWEST]) << offset for e, offset in spectra if e]
