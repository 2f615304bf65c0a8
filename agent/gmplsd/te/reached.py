"""A place that the search has reached, and the way that led there."""

from collections.abc import Iterator
from typing import NamedTuple

from gmplsd.model.telink import RouterId
from gmplsd.te.continuity import Light
from gmplsd.te.layering import Slow, Stack
from gmplsd.te.route import Step


class Reached(NamedTuple):
    cost: int
    node: RouterId | None  # None once the route is complete
    stack: Stack
    slow: Slow
    at: int
    passed: frozenset[RouterId]  # of the nodes that are watched for loops
    previous: "Reached | None"
    step: Step | None
    light: Light | None  # while the stack has a wavelength


def steps_to(reached: Reached) -> tuple[Step, ...]:
    return tuple(reversed([each.step for each in _trail(reached) if each.step]))


def _trail(reached: Reached | None) -> Iterator[Reached]:
    while reached:
        yield reached
        reached = reached.previous


def loops(end: Reached) -> set[RouterId]:
    steps = [(each.previous, each.step) for each in _trail(end) if each.previous and each.step]
    if len({steps[-1][1].edge.source, *(step.edge.target for _, step in steps)}) > len(steps):
        return set()
    return {step.edge.target for before, step in steps if makes_loop(before, step)}


def makes_loop(reached: Reached, step: Step) -> bool:
    """Whether an LSP comes back to a node that has started or switched it."""
    for level in range(step.kept - 1, len(step.stack)):
        for each in _trail(reached):
            if each.node == step.edge.target and len(each.stack) <= level + 1:
                return True
            if len(each.stack) <= level:
                break
    return False
