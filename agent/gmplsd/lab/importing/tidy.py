"""Real files have gaps and oddities. Each one that is mended here leaves a note."""

import math
import statistics
import unicodedata
from collections import Counter
from collections.abc import Sequence

from gmplsd.files.names import UnusedNames
from gmplsd.lab.importing.network import Network, Position, Span
from gmplsd.lab.islands import islands

_EARTH_RADIUS, _EQUATOR = 6371.0, 40_075  # km
_MAX_NAME = 60
_LONGEST_READ = 1000  # of a name: to normalize a run of accents takes quadratic time
_DEFAULT_LENGTH = 10


def tidy(network: Network, *, keep_demands: bool) -> None:
    """Afterwards each site has a name of its own, each span a length, and each demand a route."""
    if network.demands and not keep_demands:
        count = len(network.demands)
        network.notes.append(f"Demands left out, as --demands is not given: {count}.")
        network.demands = []
    _check_ends(network)
    _name_sites(network)
    _tidy_spans(network)
    _measure(network, geographic=_place(network))
    _part(network)


def _check_ends(network: Network) -> None:
    named = [
        *(("a link", span.ends, span.line) for span in network.spans),
        *(("a demand", (each.source, each.target), each.line) for each in network.demands),
    ]
    for what, ends, line in named:
        for end in ends:
            if end not in network.sites:
                raise network.error(line, f"{what} names the node {end!r}, which is not listed")


def _name_sites(network: Network) -> None:
    for site in network.sites.values():
        site.name = site.name.strip()[:_LONGEST_READ]
    cleaned = {key: _clean(site.name) for key, site in network.sites.items()}
    taken = set(cleaned.values())
    unused, seen = UnusedNames(taken), set()
    missing, repeated, altered = [], [], []
    for key, site in network.sites.items():
        name = cleaned[key]
        if not name:
            name = unused.like(_clean(f"n{key[:_LONGEST_READ]}"))
            missing.append(name)
        elif name in seen:
            name = unused.like(name)
            repeated.append(name)
        elif name != unicodedata.normalize("NFC", site.name).strip():
            altered.append(name)
        seen.add(name)
        taken.add(name)
        site.name = name
    _note(network, "Nodes with no name, now called by their identifier", missing)
    _note(network, "Nodes with the name of another, now numbered", repeated)
    _note(network, "Names that were shortened, or lost a colon or white space", altered)


def _clean(name: str) -> str:
    letters = (each if each.isprintable() and each != ":" else " " for each in name)
    words = unicodedata.normalize("NFC", "".join(letters)).split()
    return " ".join(words)[:_MAX_NAME].strip()


def _tidy_spans(network: Network) -> None:
    loops = [span for span in network.spans if span.ends[0] == span.ends[1]]
    _note(network, "Links from a node to itself, left out", _spans(network, loops))
    kept = []
    unpaired: Counter[tuple[str, str]] = Counter()
    for span in network.spans:
        near, far = span.ends
        if network.directed and unpaired[far, near]:
            unpaired[far, near] -= 1
        elif near != far:
            unpaired[near, far] += 1
            kept.append(span)
    network.spans = kept
    if network.directed:
        network.notes.append("Each link works both ways, and two opposite edges are one link.")
    counts = Counter(frozenset(span.ends) for span in kept)
    parallel = {frozenset(span.ends): span for span in kept if counts[frozenset(span.ends)] > 1}
    _note(network, "Parallel links, all kept", _spans(network, list(parallel.values())))


def _place(network: Network) -> bool:
    """Gives whether the positions are longitude and latitude."""
    placed = [site for site in network.sites.values() if site.position]
    is_said = any(site.in_degrees for site in placed)
    for site in placed:
        if is_said and not site.in_degrees:  # its place in a drawing says nothing on the globe
            site.position = None
    positions = [site.position for site in placed if site.position]
    in_range = all(abs(east) <= 180 and abs(north) <= 90 for east, north in positions)
    is_guessed = bool(placed) and in_range and all(site.in_degrees is None for site in placed)
    if is_guessed and any(span.length is None for span in network.spans):
        network.notes.append("Coordinates are taken for longitude and latitude.")
    unplaced = [site.name for site in network.sites.values() if site.position is None]
    _note(network, "Nodes with no coordinates", unplaced)
    return is_guessed or (is_said and in_range)


def _measure(network: Network, *, geographic: bool) -> None:
    given = any(span.length is not None for span in network.spans)
    computed = False
    for span in network.spans:
        near, far = (network.sites[end].position for end in span.ends)
        if span.length is None and near and far:
            span.length = _great_circle(near, far) if geographic else math.dist(near, far)
            computed = True
    way = "the great-circle distance in km" if geographic else "the distance on the plane"
    sources = ["the length that the file gives"] * given + [way] * computed
    if sources:
        network.notes.append(f"A link's metric is {', or else '.join(sources)}.")

    if geographic and _is_in_km(network):
        for span in network.spans:
            span.is_in_km = span.length is not None and 0 <= span.length <= _EQUATOR
    known = [span.length for span in network.spans if span.length is not None]
    typical = max(round(statistics.median(known)), 1) if known else _DEFAULT_LENGTH
    unmeasured = [span for span in network.spans if span.length is None]
    for span in unmeasured:
        span.length = typical
    title = f"Links of unknown length, given {'the median' if known else 'the'} metric {typical}"
    _note(network, title, _spans(network, unmeasured))


def _is_in_km(network: Network) -> bool:
    """No format names the unit, so the lengths are held against the great circles."""
    ratios = []
    for span in network.spans:
        near, far = (network.sites[end].position for end in span.ends)
        if near and far and span.length and (direct := _great_circle(near, far)):
            ratios.append(span.length / direct)
    return bool(ratios) and 0.7 <= statistics.median(ratios) <= 3


def _great_circle(near: Position, far: Position) -> float:
    (east, north), (far_east, far_north) = (map(math.radians, each) for each in (near, far))
    haversine = (
        math.sin((far_north - north) / 2) ** 2
        + math.cos(north) * math.cos(far_north) * math.sin((far_east - east) / 2) ** 2
    )
    return 2 * _EARTH_RADIUS * math.asin(min(math.sqrt(haversine), 1))


def _part(network: Network) -> None:
    parts = islands(network.sites, (span.ends for span in network.spans))
    cut_off = [site.name for key, site in network.sites.items() if key not in parts[0]]
    title = f"The network is in {len(parts)} islands, all kept. Nodes outside the largest"
    _note(network, title, cut_off)
    part_of = {key: part for part in parts for key in part}
    kept, empty, stranded = [], [], []
    for demand in network.demands:
        name = _pair(network, demand.source, demand.target)
        if demand.value <= 0 or demand.source == demand.target:
            empty.append(name)
        elif demand.target not in part_of[demand.source]:
            stranded.append(name)
        else:
            kept.append(demand)
    network.demands = kept
    _note(network, "Demands for nothing, or from a node to itself, left out", empty)
    _note(network, "Demands between islands, left out", stranded)


def _spans(network: Network, spans: Sequence[Span]) -> list[str]:
    return [_pair(network, *span.ends) for span in spans]


def _pair(network: Network, near: str, far: str) -> str:
    return f"{network.sites[near].name} to {network.sites[far].name}"


def _note(network: Network, title: str, names: Sequence[str]) -> None:
    if names:
        more = f" and {len(names) - 5} more" if len(names) > 5 else ""
        network.notes.append(f"{title}: {', '.join(names[:5])}{more}.")
