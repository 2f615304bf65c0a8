"""A policy as the functions that path computation calls. Any others of the same shape will do."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from random import Random
from typing import NamedTuple

from gmplsd.model.policy import (
    ANY_ROUTE,
    DEFAULT_POLICY,
    Assignment,
    Grooming,
    Objective,
    Policy,
)
from gmplsd.model.spectrum import FrequencySlot
from gmplsd.model.switching import Switching
from gmplsd.model.telink import TeLink
from gmplsd.te.graph import Edge

_GIGABIT = 10**9
# A link that an LSP already forms takes nothing new from the layer below.
_FORMED = 0.01
# Of least-loaded. From 0.5 to 1 it refuses about as few; a steeper one takes too many detours.
_STEEPNESS = 0.75


class Load(NamedTuple):
    """A link, as an LSP that is about to cross it finds it."""

    link: TeLink
    free: float  # in wavelengths, in slices of 12.5 GHz, or else in Gbit/s
    width: int  # the slices that the LSP takes; 1 off the flexible grid


# What a link costs, 0 or more. The TE metric breaks ties between routes.
LinkCost = Callable[[Load], float]
# Picks one of the slots, which come by rising frequency. The second argument says on how many
# links of the network a slot is in use.
Assign = Callable[[Sequence[FrequencySlot], Callable[[FrequencySlot], int], Random], FrequencySlot]


class Rules(NamedTuple):
    link_cost: LinkCost | None  # None is the TE metric
    candidates: int | None  # None is any route
    assign: Assign
    grooming: Grooming

    @property
    def follows_load(self) -> bool:
        """Whether what a link costs may depend on the LSPs that it has."""
        return self.link_cost not in (None, hops)


def hops(load: Load) -> float:
    """A link that an LSP forms counts as the links that the LSP crosses."""
    return min((len(each.hops) for each in load.link.carriers), default=1)


def least_loaded(load: Load) -> float:
    """Spectrum is the dearer the less of it is left."""
    cost = load.width / max(load.free, 0.5) ** _STEEPNESS
    return float(cost * _FORMED if load.link.carriers else cost)


_COSTS: dict[Objective | None, LinkCost] = {
    Objective.HOPS: hops,
    Objective.LEAST_LOADED: least_loaded,
}
_ASSIGNMENTS: dict[Assignment | None, Assign] = {
    Assignment.FIRST_FIT: lambda slots, use, rng: slots[0],
    Assignment.LAST_FIT: lambda slots, use, rng: slots[-1],
    Assignment.MOST_USED: lambda slots, use, rng: max(slots, key=use),
    Assignment.RANDOM: lambda slots, use, rng: rng.choice(slots),
}


@lru_cache(maxsize=256)
def rules_of(policy: Policy) -> Rules:
    objective, candidates, assignment, grooming = policy.over(DEFAULT_POLICY)
    limit = None if candidates == ANY_ROUTE else candidates
    return Rules(
        _COSTS.get(objective), limit, _ASSIGNMENTS[assignment], grooming or Grooming.METRIC
    )


def load_on(edge: Edge, layer: Switching, width: int, own: int = 0) -> Load:
    """`own` is the rate of the LSP that is being replaced, if it is on the link."""
    link = edge.link
    if link.spectrum and layer is Switching.LSC:
        free = link.spectrum.free[-1].bit_count() / (2 if width else 1)
        return Load(link, free + bool(own) * (width or 1), width or 1)
    return Load(link, (edge.room[-1] + own) / _GIGABIT, 1)


def unloaded(edge: Edge) -> Load:
    link = edge.link
    if spectrum := link.spectrum:
        return Load(link, spectrum.size / (2 if spectrum.is_flexi else 1), 1)
    return Load(link, (link.max_reservable or link.max_bandwidth or 0) / _GIGABIT, 1)
