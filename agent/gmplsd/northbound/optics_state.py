"""Spectrum, wavelengths and the optics of nodes, as data."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from gmplsd.engine.node import Node
from gmplsd.model.optics import LinkSet, Optics
from gmplsd.model.spectrum import FLEXI, FrequencySlot, Spectrum, gigahertz, runs, terahertz
from gmplsd.model.switching import Switching
from gmplsd.northbound.names import tunnel_name
from gmplsd.rsvp.lsp import Lsp
from gmplsd.store.api import Data
from gmplsd.te.datalink import DataLink

SPACINGS = {"100ghz": 1, "50ghz": 2, "25ghz": 3, "12.5ghz": 4, "flexi": FLEXI}  # the C.S. field
_KEYWORDS = {number: keyword for keyword, number in SPACINGS.items()}


def kilometres(metres: int) -> Decimal | None:
    return Decimal(metres) / 1000 if metres else None


def wavelength(label: int | None, upstream: int | None) -> Data | None:
    slot, back = (FrequencySlot.of(each or 0) for each in (label, upstream))
    if slot is None:
        return None
    return _slot(slot) | {
        "upstream-label": back and back.label,
        "upstream-frequency": back and back.terahertz,
    }


def advertised(spectrum: Spectrum | None) -> Data | None:
    if spectrum is None:
        return None
    lowest = {free: priority for priority, free in enumerate(spectrum.free)}
    return _band(spectrum) | {
        "available": [
            {"priority": priority, "range": [_range(spectrum, each) for each in runs(free)]}
            for free, priority in lowest.items()
        ]
    }


def occupancy(engine: Node, data: DataLink) -> Iterator[Data]:
    for outgoing, has_way in ((True, data.medium.sends), (False, data.medium.receives)):
        if has_way and (spectrum := data.spectrum(outgoing)):
            units, free = 2 if spectrum.is_flexi else 1, spectrum.free[-1]
            blocks = [len(each) for each in runs(free)]
            left, largest = sum(blocks), max(blocks, default=0)
            yield _band(spectrum) | {
                "direction": "out" if outgoing else "in",
                "size": spectrum.size // units,
                "free": left // units,
                "largest-free-block": largest // units,
                "fragmentation": round(Decimal(100 * (left - largest)) / (left or 1), 1),
                "slot": list(_slots(engine, data, outgoing)),
            }


def node(optics: Optics) -> dict[str, Any]:
    modes = (
        {
            "rate": each.rate or None,
            "slot-width": each.width or None,
            "rate-per-slice": each.slice_rate or None,
            "guard-band": each.guard_band,
            "reach": kilometres(each.reach),
        }
        for each in optics.modes
    )
    passages = (
        {"from": _links(each.inputs), "to": _links(each.outputs), "bidirectional": each[2]}
        for each in optics.connectivity
    )
    return {
        "wavelength-conversion": optics.converts,
        "regeneration": optics.regenerates,
        "mode": [{"index": n, **each} for n, each in enumerate(modes, 1)],
        "connectivity": [{"index": n, **each} for n, each in enumerate(passages, 1)],
    }


def _slots(engine: Node, data: DataLink, outgoing: bool) -> Iterator[Data]:
    """The LSPs of a tunnel that is moving may share one."""
    holders = data.space(outgoing, Switching.LSC).holders
    for slot in sorted(filter(None, map(FrequencySlot.of, holders))):
        if isinstance(lsp := holders[slot.label][0].user, Lsp):
            name = tunnel_name(engine, lsp.trail, lsp.path.name)
            yield _slot(slot) | {"tunnel": name, "source": lsp.source}


def _slot(slot: FrequencySlot) -> dict[str, Any]:
    return {"label": slot.label, "frequency": slot.terahertz, "slot-width": slot.width or None}


def _band(spectrum: Spectrum) -> dict[str, Any]:
    edges = _range(spectrum, range(spectrum.size))
    return {"spacing": _KEYWORDS[spectrum.spacing], **edges}


def _range(spectrum: Spectrum, units: range) -> dict[str, Any]:
    """A channel of the fixed grid reaches half the spacing to either side of its frequency."""
    spacing = spectrum.spacing
    half = 0 if spectrum.is_flexi else gigahertz(spacing, 1) / 2000
    lower, upper = (
        terahertz(spacing, spectrum.first + n) - half for n in (units.start, units.stop)
    )
    return {"lower-edge": lower, "upper-edge": upper}


def _links(links: LinkSet) -> list[str]:
    if isinstance(links, range):
        return [f"{links.start}..{links.stop - 1}"]
    return list(dict.fromkeys(map(str, links)))
