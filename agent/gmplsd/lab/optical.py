"""The keys of a lab file that are about light, and those of path computation."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from gmplsd.files.document import Value
from gmplsd.files.yangdata import read_members, schema
from gmplsd.lab.topology import Link, Node, node_named
from gmplsd.model.labels import MAX_CHANNELS
from gmplsd.model.switching import Switching
from gmplsd.store.api import Data

Fields = Mapping[str, Value]

SHARED_KEYS = ("modes", "path-computation")  # for all nodes, or for one
LINK_KEYS = ("grid", "spectrum", "first-channel", "length")

_NODE = "/gmpls-node:node"
_GRIDS = ("100ghz", "50ghz", "25ghz", "12.5ghz", "flexi")
_SPECTRUM = re.compile(r"(\d{1,6}(?:\.\d{1,6})?)\s?([gt])hz")
_SLICE_GHZ = Decimal("12.5")
_LONGEST = 100_000  # km


def link_leaves(fields: Fields) -> dict[str, Any]:
    grid: dict[str, Any] = {}
    if "grid" in fields:
        grid["spacing"] = fields["grid"].keyword(_GRIDS)
    if "first-channel" in fields:
        grid["first-channel"] = fields["first-channel"].integer(range(-30_000, 30_001))
    if grid.get("spacing") == "flexi":
        for key in (each for each in ("channels", "bandwidth") if each in fields):
            cause = "its size is its 'spectrum', and the transceiver modes give the rates"
            raise fields[key].error(f"a link with 'grid: flexi' has no {key!r}: {cause}")
        if "spectrum" in fields:
            grid["slices"] = _slices(fields["spectrum"])
    elif "spectrum" in fields:
        raise fields["spectrum"].error(
            "'spectrum' needs 'grid: flexi'; a fixed grid has 'channels'"
        )
    leaves: dict[str, Any] = {"grid": grid} if grid else {}
    return leaves | ({"length": _length(fields["length"])} if "length" in fields else {})


def node_leaves(fields: Fields, inherited: Data) -> dict[str, Any]:
    """Children of /node. A node's own modes replace the lab's, and its policy is laid over it."""
    leaves = dict(inherited)
    if modes := fields.get("modes"):
        container = schema().node(f"{_NODE}/transceiver-modes")
        leaves["transceiver-modes"] = read_members(container, {"mode": modes}, modes.label, {}, "")
    if policy := fields.get("path-computation"):
        container = schema().node(f"{_NODE}/path-computation")
        own = read_members(container, policy.mapping(), policy.label, {}, "")
        leaves["path-computation"] = {**inherited.get("path-computation", {}), **own}
    return leaves


def connectivity(
    value: Value, name: str, nodes: Mapping[str, Node], links: Iterable[Link]
) -> tuple[frozenset[str], ...]:
    """Groups of the neighbours between which the node `name` can switch wavelengths."""
    neighbors = {
        far.node
        for link in links
        for near, far in (link.ends, link.ends[::-1])
        if near.node == name and Switching.LSC in near.switching
    }
    groups = []
    for group in value.items("a group of neighbours"):
        if len(group.items()) < 2:
            raise group.error(f"{value.label} lists groups of neighbours, like [[a, b], [b, c]]")
        for each in group.items():
            if node_named(each, nodes).name not in neighbors:
                raise each.error(f"{name!r} has no lsc link to {each.text()!r}")
        groups.append(frozenset(node_named(each, nodes).name for each in group.items()))
    return tuple(groups)


def _slices(value: Value) -> int:
    given = _SPECTRUM.fullmatch(value.text().strip().lower())
    if not given:
        raise value.error(f"{value.text()!r} is no spectrum; write it like 4.8 THz or 125 GHz")
    slices = Decimal(given[1]) * (1000 if given[2] == "t" else 1) / _SLICE_GHZ
    if slices != int(slices):
        raise value.error(f"{value.text()!r} is not a whole number of slices of 12.5 GHz")
    if not 0 < slices <= MAX_CHANNELS:
        raise value.error(f"a link has 12.5 GHz to 12.5 THz of spectrum, not {value.text()!r}")
    return int(slices)


def _length(value: Value) -> Decimal:
    if not 0 <= value.number() <= _LONGEST:
        raise value.error(f"{value.label} is 0 to {_LONGEST} km, not {value.text()!r}")
    return round(Decimal(str(value.number())), 3)
