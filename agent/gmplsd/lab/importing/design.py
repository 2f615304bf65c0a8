"""Equips a tidy network: the files tell where nodes and links are, and seldom what they carry."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gmplsd.lab.importing.network import Demand, Network
from gmplsd.model.bandwidth import format_rate

_G = 10**9
_LINE_RATES = (10 * _G, 100 * _G, 400 * _G)
_HEADROOM = 1.5  # over the load on shortest routes; wavelength continuity wastes some
_MIN_CHANNELS, _MAX_CHANNELS = 40, 1000
_GRIDS = {48: "100ghz", 96: "50ghz", 192: "25ghz"}  # how many fit the C band
_MAX_METRIC = 2**24  # sums of metrics have to fit 32 bits
_MOST_PIECES = 100_000
_MOST_ROUTING = 5_000_000  # sources of demands, times links


@dataclass(frozen=True)
class Wishes:
    packet: bool = True
    optical: bool = True
    demands: bool = False
    demand_unit: int | None = None
    bandwidth: int | None = None
    channels: int | None = None


def design(network: Network, wishes: Wishes) -> dict[str, Any]:
    """The content of the lab file."""
    unit = wishes.demand_unit or network.unit or 10**6
    if network.demands and not (wishes.demand_unit or network.unit):
        network.notes.append("The file has no unit, so a demand of 1 is 1M (--demand-unit).")
    rates = [(demand, max(round(demand.value * unit), 1)) for demand in network.demands]
    nodes: dict[str, dict[str, Any]] = {
        key: {"position": list(site.position)} if site.position else {}
        for key, site in network.sites.items()
    }
    if wishes.optical:
        media, rates = _optical(network, wishes, rates, nodes)
    else:
        media = _packet(network, wishes, rates)

    names = {key: site.name for key, site in network.sites.items()}
    layer = {} if wishes.packet else {"switching": "lsc"}
    return {
        "name": network.name,
        "nodes": {names[key]: node for key, node in nodes.items()},
        "links": [
            {"ends": [names[end] for end in span.ends], **medium, "metric": _metric(span.length)}
            | ({"length": round(span.length or 0, 1)} if span.is_in_km else {})
            for span, medium in zip(network.spans, media, strict=True)
        ],
        "tunnels": [
            {
                "from": names[each.source],
                "to": names[each.target],
                **layer,
                "bandwidth": _rate(rate),
            }
            for each, rate in rates
        ],
    }


_Rates = list[tuple[Demand, int]]


def _optical(
    network: Network, wishes: Wishes, rates: _Rates, nodes: dict[str, dict[str, Any]]
) -> tuple[list[dict[str, Any]], _Rates]:
    largest = max((rate for _, rate in rates), default=0)
    line_rate = wishes.bandwidth or next((r for r in _LINE_RATES if r >= largest), _LINE_RATES[-1])
    if sum(rate / line_rate for _, rate in rates) > _MAX_CHANNELS * len(network.spans):
        cause = "the demands need more wavelengths than links can have; see --demand-unit"
        raise network.error(None, cause)
    if sum(rate // line_rate for _, rate in rates) > _MOST_PIECES:
        limit = f"the limit is {_MOST_PIECES:,} whole wavelengths"
        raise network.error(None, f"the demands are too large: {limit}; see --demand-unit")
    pieces = [(demand, piece) for demand, rate in rates for piece in _pieces(rate, line_rate)]
    if len(pieces) > len(rates):
        network.notes.append("A demand that is larger than a wavelength is several tunnels.")

    # At worst each tunnel has a wavelength to itself, which is taken in both directions.
    busiest = max(_load(network, [(demand, 1) for demand, _ in pieces]).values(), default=0)
    needed = max(math.ceil(busiest * _HEADROOM / 8) * 8, _MIN_CHANNELS)
    channels = wishes.channels or min(needed, _MAX_CHANNELS)
    reason = f"; on shortest routes the busiest carries {busiest} tunnels" if pieces else ""
    network.notes.append(
        f"Each link has {channels} wavelengths of {format_rate(line_rate)}{reason} "
        "(--channels, --bandwidth)."
    )
    medium = {"switching": "lsc", "bandwidth": _rate(line_rate), "channels": channels}
    grid = next((name for room, name in _GRIDS.items() if channels <= room), "12.5ghz")
    if grid != "100ghz":
        medium["grid"] = grid

    degrees = Counter(end for span in network.spans for end in span.ends)
    if wishes.packet:
        network.notes.append(
            "Each node switches packets and wavelengths, and can terminate all of its wavelengths."
        )
        for key, degree in degrees.items():
            capacity = _rate(degree * channels * line_rate)
            nodes[key]["adjust"] = [{"upper": "psc-1", "lower": "lsc", "capacity": capacity}]
    return [medium] * len(network.spans), pieces


def _packet(network: Network, wishes: Wishes, rates: _Rates) -> list[dict[str, Any]]:
    needed = max(_load(network, rates).values(), default=0) * _HEADROOM
    fitting = next((r for r in _LINE_RATES if r >= needed), math.ceil(needed / _G) * _G)
    own = [None if wishes.bandwidth else span.rate for span in network.spans]
    if not all(own):
        subject = "A link with no LinkSpeedRaw" if any(own) else "Each link"
        rate = format_rate(wishes.bandwidth or fitting)
        network.notes.append(f"{subject} carries {rate} (--bandwidth).")
    return [
        {"switching": "psc-1", "bandwidth": _rate(each or wishes.bandwidth or fitting)}
        for each in own
    ]


def _pieces(rate: int, most: int) -> Iterator[int]:
    for start in range(0, rate, most):
        yield min(rate - start, most)


def _load(network: Network, amounts: _Rates) -> Counter[int]:
    """By span, the sum of the amounts on their shortest routes, both directions together."""
    neighbours: dict[str, list[tuple[str, int]]] = {key: [] for key in network.sites}
    for index, span in enumerate(network.spans):
        near, far = span.ends
        neighbours[near].append((far, index))
        neighbours[far].append((near, index))

    def tree(source: str) -> dict[str, tuple[str, int]]:
        before: dict[str, tuple[str, int]] = {}
        queue = [(0, source, source, -1)]
        while queue:
            distance, site, previous, via = heapq.heappop(queue)
            if site not in before:
                before[site] = previous, via
                for far, index in neighbours[site]:
                    length = _metric(network.spans[index].length)
                    heapq.heappush(queue, (distance + length, far, site, index))
        return before

    by_source: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for demand, amount in amounts:
        by_source[demand.source][demand.target] += amount
    if len(by_source) * len(network.spans) > _MOST_ROUTING:
        limit = f"the limit for their sources times the links is {_MOST_ROUTING:,}"
        raise network.error(None, f"the demands are too many to route: {limit}")
    load: Counter[int] = Counter()
    for source, beyond in by_source.items():
        for site, (previous, via) in reversed(tree(source).items()):  # the farthest first
            if site != source and beyond[site]:
                load[via] += beyond[site]
                beyond[previous] += beyond.pop(site)
    return load


def _metric(length: float | None) -> int:
    return min(max(round(length or 0), 1), _MAX_METRIC)


def _rate(rate: int) -> str | int:
    return format_rate(rate) if rate >= 1000 else rate
