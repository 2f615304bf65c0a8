"""A node's optics and its policy as settings, with the rules that YANG cannot state."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import combinations_with_replacement

from gmplsd.model.bandwidth import format_rate
from gmplsd.model.optics import Optics, Passage, TransceiverMode
from gmplsd.model.policy import (
    ANY_ROUTE,
    DEFAULT_POLICY,
    NO_POLICY,
    Assignment,
    Grooming,
    Objective,
    Policy,
)
from gmplsd.model.settings import LinkSettings
from gmplsd.model.spectrum import MAX_WIDTH
from gmplsd.model.switching import Switching
from gmplsd.northbound.values import member_name
from gmplsd.store.api import Data, DataError, predicate

_NODE = "/gmpls-node:node"


def metres(kilometres: Decimal | int) -> int:
    return int(kilometres * 1000)


def policy(data: Data | None) -> Policy:
    """Of a tunnel or of compute-path."""
    if not data:
        return NO_POLICY
    objective, candidates = data.get("objective"), data.get("candidates")
    assignment, grooming = data.get("assignment"), data.get("grooming")
    return Policy(
        objective and Objective[member_name(objective)],
        ANY_ROUTE if candidates == "any" else candidates,
        assignment and Assignment[member_name(assignment)],
        grooming and Grooming[member_name(grooming)],
    )


def node_policy(node: Data) -> Policy:
    """A default is left open, so that it is not signalled."""
    both = zip(policy(node["path-computation"]), DEFAULT_POLICY, strict=True)
    return Policy._make(None if given == default else given for given, default in both)


def optics(node: Data, links: tuple[LinkSettings, ...]) -> Optics:
    """Raises DataError."""
    modes = tuple(map(_mode, node.get("transceiver-modes", {}).get("mode", ())))
    fabrics = node.get("fabrics", {}).get("fabric", ())
    fabric: Data = next((each for each in fabrics if each["switching"] == "lsc"), {})
    regenerates = fabric.get("regeneration", False)
    converts = regenerates or fabric.get("wavelength-conversion", False)
    return Optics(converts, regenerates, modes, tuple(_passages(fabric, links)))


def _mode(data: Data) -> TransceiverMode:
    mode = TransceiverMode(
        data.get("rate", 0),
        data.get("slot-width", 0),
        data.get("rate-per-slice", 0),
        data["guard-band"],
        metres(data.get("reach", 0)),
    )
    problem = ""
    if not (mode.width or mode.slice_rate):
        problem = "needs a slot-width or a rate-per-slice"
    elif mode.width and mode.slice_rate:
        problem = "has both a slot-width and a rate-per-slice, and can go by only one"
    elif mode.width and not mode.rate:
        problem = "has a slot-width, and needs the rate that it carries"
    elif mode.width + mode.guard_band > MAX_WIDTH:
        problem = f"is wider, with its guard band, than the {MAX_WIDTH} slices of the widest slot"
    elif 0 < mode.rate < mode.slice_rate:
        problem = f"carries at most {format_rate(mode.rate)}, which is less than its rate-per-slice"
    if problem:
        path = f"{_NODE}/transceiver-modes/mode{predicate('name', data['name'])}"
        raise DataError("invalid-value", f"Mode {data['name']!r} {problem}.", path)
    return mode


def _passages(fabric: Data, links: tuple[LinkSettings, ...]) -> Iterator[Passage]:
    """A link set names all its links in one way (RFC 7579 section 2.3)."""
    ports = {each.name: each.ends.near.port for each in links if _has_wavelengths(each)}
    for group in fabric.get("connectivity", ()):
        for name in (each for each in group["link"] if each not in ports):
            path = f"{_NODE}/fabrics/fabric{predicate('name', fabric['name'])}"
            path += f"/connectivity{predicate('name', group['name'])}"
            raise DataError("invalid-value", f"There is no link {name!r} that switches lsc.", path)
        own = [ports[each] for each in sorted(group["link"])]
        sets = (tuple(each for each in own if isinstance(each, kind)) for kind in (int, str))
        for one, other in combinations_with_replacement(filter(None, sets), 2):
            yield Passage(one, other)


def _has_wavelengths(link: LinkSettings) -> bool:
    return any(each.switching is Switching.LSC for each in link.components[0].medium.capabilities)
