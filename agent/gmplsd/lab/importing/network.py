"""A network as a file gave it, whatever the format."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from gmplsd.files.text import FileError

Position = tuple[float, float]  # east, then north
Attributes = Mapping[str, Any]
Drawn = tuple[Any, Any]  # x and y on a screen, where y runs south


@dataclass
class Site:
    name: str
    position: Position | None
    in_degrees: bool | None = None  # None if the file does not say


@dataclass
class Span:
    ends: tuple[str, str]
    length: float | None = None
    rate: int | None = None  # bits per second
    line: int | None = None
    is_in_km: bool = False


@dataclass
class Demand:
    source: str
    target: str
    value: float
    line: int | None = None


@dataclass
class Network:
    filename: str
    name: str = ""
    sites: dict[str, Site] = field(default_factory=dict)  # by the file's identifier
    spans: list[Span] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    directed: bool = False
    unit: int | None = None  # of demands, in bits per second
    notes: list[str] = field(default_factory=list)

    def error(self, line: int | None, cause: str) -> FileError:
        return FileError(self.filename, line, cause)

    def number(self, value: object, what: str, line: int | None) -> float:
        try:
            if math.isfinite(number := float(str(value))):
                return number
        except ValueError:
            pass
        raise self.error(line, f"{what} is {value!r}, which is no number")

    def add_site(self, key: str, site: Site, line: int | None) -> None:
        if key in self.sites:
            raise self.error(line, f"two nodes have the identifier {key!r}")
        self.sites[key] = site

    def add_node(
        self, key: object, attributes: Attributes, line: int | None, drawn: Drawn = (None, None)
    ) -> None:
        """Graph formats fix no attribute names. These are Topology Zoo's and networkx's."""
        if key is None:
            raise self.error(line, "a node has no id")
        given = _folded(attributes)
        name = given.get("label", given.get("name", "" if str(key).isdigit() else key))
        site = Site(str(name), None)
        for x, y, in_degrees in (*_coordinates(given), (*drawn, False)):
            if x is not None and y is not None:
                east, north = (self.number(e, f"a coordinate of {key!r}", line) for e in (x, y))
                site.position = east, 0 - north if in_degrees is False else north
                site.in_degrees = in_degrees
                break
        self.add_site(str(key), site, line)

    def add_edge(self, ends: tuple[Any, Any], attributes: Attributes, line: int | None) -> None:
        if None in ends:
            raise self.error(line, "an edge needs a source and a target")
        given = _folded(attributes)
        span = Span((str(ends[0]), str(ends[1])), line=line)
        if key := next((key for key in ("dist", "distance", "length") if key in given), None):
            span.length = self.number(given[key], f"the {key} of an edge", line)
        if "linkspeedraw" in given:
            rate = round(self.number(given["linkspeedraw"], "LinkSpeedRaw", line))
            span.rate = rate if rate > 0 else None
        self.spans.append(span)


def _coordinates(given: Attributes) -> Iterator[tuple[Any, Any, bool | None]]:
    """The best first, each with whether it is in degrees."""
    for east, north in (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat")):
        yield given.get(east), given.get(north), True
    yield given.get("x"), given.get("y"), None
    if isinstance(pos := given.get("pos"), list) and len(pos) >= 2:
        yield pos[0], pos[1], None


def _folded(attributes: Attributes) -> dict[str, Any]:
    """Without the values that stand for nothing."""
    return {
        key.lower(): value
        for key, value in attributes.items()
        if str(value).strip().lower() not in ("", "none", "nan", "?")
    }
