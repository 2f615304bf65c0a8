"""How a route and its wavelength are chosen from among those that would do."""

from enum import IntEnum
from typing import NamedTuple

MAX_CANDIDATES = 64
ANY_ROUTE = 255  # as the number of candidates


class Objective(IntEnum):
    METRIC = 1
    HOPS = 2
    LEAST_LOADED = 3


class Assignment(IntEnum):
    FIRST_FIT = 1
    LAST_FIT = 2
    MOST_USED = 3
    RANDOM = 4


class Grooming(IntEnum):
    METRIC = 1
    FEWEST_NEW_LSPS = 2
    FEWEST_UPPER_HOPS = 3


class Policy(NamedTuple):
    """What is None is left to the node that computes, and then to `DEFAULT_POLICY`."""

    objective: Objective | None = None
    candidates: int | None = None
    assignment: Assignment | None = None
    grooming: Grooming | None = None

    def over(self, base: "Policy") -> "Policy":
        return Policy._make(ours or theirs for ours, theirs in zip(self, base, strict=True))


NO_POLICY = Policy()
DEFAULT_POLICY = Policy(Objective.METRIC, ANY_ROUTE, Assignment.FIRST_FIT, Grooming.METRIC)
