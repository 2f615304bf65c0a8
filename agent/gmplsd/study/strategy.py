"""A policy under study: the product's own choices, or a user's functions."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from random import Random
from typing import Any, NamedTuple

from gmplsd.model.policy import (
    ANY_ROUTE,
    DEFAULT_POLICY,
    MAX_CANDIDATES,
    Assignment,
    Grooming,
    Objective,
    Policy,
)
from gmplsd.model.spectrum import FrequencySlot
from gmplsd.model.telink import RouterId
from gmplsd.study.errors import StudyError, one_of, within
from gmplsd.te.policy import Load, Rules, rules_of


class Link(NamedTuple):
    """One direction of a link, as a request that could cross it finds it."""

    source: str
    target: str
    metric: int
    length: float  # in km
    free: float  # in wavelengths, in slices of 12.5 GHz, or else in Gbit/s
    width: int  # the slices that the request would take; 1 off the flexible grid


class Slot:
    """A wavelength or a frequency slot that is free along a whole route."""

    __slots__ = ("_slot", "_use")

    def __init__(self, slot: FrequencySlot, use: Callable[[FrequencySlot], int]) -> None:
        self._slot, self._use = slot, use

    @property
    def frequency(self) -> float:
        """Its centre, in THz."""
        return float(self._slot.terahertz)

    @property
    def width(self) -> float:
        """In GHz."""
        return float(self._slot.gigahertz)

    @property
    def use(self) -> int:
        """On how many links of the network, each way counted, some of it is taken."""
        return self._use(self._slot)


LinkCost = Callable[[Link], float]
Assign = Callable[[Sequence[Slot], Random], Slot]

_OBJECTIVES, _ASSIGNMENTS, _GROOMINGS = (
    {each.name.lower().replace("_", "-"): each for each in kind}
    for kind in (Objective, Assignment, Grooming)
)


class Strategy(NamedTuple):
    """What is None is left to the lab."""

    objective: str | LinkCost | None = None
    candidates: int | str | None = None
    assignment: str | Assign | None = None
    grooming: str | None = None

    @property
    def policy(self) -> Policy:
        """Raises StudyError."""
        candidates = ANY_ROUTE if self.candidates == "any" else self.candidates
        if isinstance(candidates, str):
            raise StudyError(f"the candidates are a number or 'any', not {candidates!r}")
        if self.candidates != "any" and candidates is not None:
            within("the number of candidates", candidates, 1, MAX_CANDIDATES)
        return Policy(
            _named("objective", self.objective, _OBJECTIVES),
            candidates,
            _named("assignment", self.assignment, _ASSIGNMENTS),
            _named("grooming", self.grooming, _GROOMINGS),
        )

    def describe(self, of_lab: Policy) -> dict[str, Any]:
        policy = self.policy.over(of_lab).over(DEFAULT_POLICY)
        return {
            "objective": _name(self.objective, policy.objective),
            "candidates": "any" if policy.candidates == ANY_ROUTE else policy.candidates,
            "assignment": _name(self.assignment, policy.assignment),
            "grooming": _name(self.grooming, policy.grooming),
        }

    def rules(self, names: Mapping[RouterId, str]) -> Callable[[Policy], Rules]:
        """What takes the place of the product's `rules_of`."""
        own: dict[str, Any] = {}
        if callable(self.objective):
            own["link_cost"] = partial(_cost, self.objective, names)
        if callable(self.assignment):
            own["assign"] = partial(_assign, self.assignment)
        return cache(lambda policy: rules_of(policy)._replace(**own))


def _named(what: str, given: object, known: Mapping[str, Any]) -> Any:
    return None if given is None or callable(given) else known[one_of(what, str(given), known)]


def _name(given: object, chosen: Objective | Assignment | Grooming | None) -> str:
    if callable(given):
        return str(getattr(given, "__name__", type(given).__name__))
    return chosen.name.lower().replace("_", "-") if chosen else ""


def _cost(function: LinkCost, names: Mapping[RouterId, str], load: Load) -> float:
    link = load.link
    source, target = (names.get(each, each) for each in (link.local_node, link.remote_node))
    cost = function(Link(source, target, link.metric or 0, link.length / 1000, *load[1:]))
    if not (isinstance(cost, int | float) and 0 <= cost <= math.inf):
        cause = f"gave {cost!r} for the link from {source} to {target}"
        raise StudyError(f"the objective {_name(function, None)} {cause}; a cost is 0 or more")
    return cost


def _assign(
    function: Assign,
    free: Sequence[FrequencySlot],
    use: Callable[[FrequencySlot], int],
    rng: Random,
) -> FrequencySlot:
    slots = {Slot(each, use): each for each in free}
    chosen = function(list(slots), rng)
    if not isinstance(chosen, Slot) or chosen not in slots:
        cause = f"gave {chosen!r}, which is not one of the slots that it was offered"
        raise StudyError(f"the assignment {_name(function, None)} {cause}")
    return slots[chosen]
