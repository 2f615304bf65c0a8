"""What a measurement gives, and how it reads."""

import statistics
from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    gmplsd: str
    baseline: str = ""
    ratio: str = ""
    goal: str = ""
    verdict: str = ""


HEADER = (*Row._fields[:-1], "")


class Cost(NamedTuple):
    """In seconds."""

    wall: float
    cpu: float

    def __str__(self) -> str:
        return f"{self.wall:.2f} s (CPU {self.cpu:.2f} s)"

    def rate(self, count: int) -> str:
        return f"{count / self.wall:,.0f}/s (CPU {1e6 * self.cpu / count:,.0f} µs each)"

    def times(self, other: "Cost") -> str:
        # The kernel counts CPU time in ticks, so a tiny run may have none.
        cpu = f"{self.cpu / other.cpu:.2f}x" if other.cpu else "unknown"
        return f"{self.wall / other.wall:.2f}x (CPU {cpu})"


def median(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def verdict(is_met: bool) -> str:
    return "met" if is_met else "missed"


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise SystemExit(f"wrong result: {what}: {found!r:.300}, not {wanted!r:.300}")
