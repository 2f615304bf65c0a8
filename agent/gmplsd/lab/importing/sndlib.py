"""SNDlib networks, in its native text and in its XML."""

import re
from collections.abc import Iterator

from gmplsd.files.text import line_of
from gmplsd.lab.importing.network import Demand, Network, Site, Span
from gmplsd.store.xmltext import Element

_UNITS = {"BITPERSEC": 1, "KBITPERSEC": 10**3, "MBITPERSEC": 10**6, "GBITPERSEC": 10**9}
_DEMAND = ("source", "target", "demandValue")
_SECTION = re.compile(r"([A-Z_]+)\s*\((\s*\))?")
_WORD = r"([^\s()]+)"
_ENDS = rf"[^\s()]+\s*\(\s*{_WORD}\s+{_WORD}\s*\)"
_RECORDS = {
    "NODES": (re.compile(rf"{_WORD}(?:\s*\(\s*{_WORD}\s+{_WORD}\s*\))?"), "ID ( X Y )"),
    "LINKS": (re.compile(rf"{_ENDS}.*"), "ID ( SOURCE TARGET ) ..."),
    "DEMANDS": (re.compile(rf"{_ENDS}\s*\S+\s+(\S+).*"), "ID ( SOURCE TARGET ) UNIT VALUE ..."),
}


def read_native(text: str, network: Network) -> None:
    for section, record, line in _records(text, network):
        if section == "META":
            key, _, value = record.partition("=")
            if key.strip() == "unit":
                network.unit = _UNITS.get(value.strip().upper())
        elif section in _RECORDS:
            pattern, form = _RECORDS[section]
            found = pattern.fullmatch(record)
            if found is None:
                raise network.error(line, f"a line of {section} reads {form}")
            if section == "NODES":
                _add_node(network, found[1], found[2], found[3], line)
            elif section == "LINKS":
                network.spans.append(Span((found[1], found[2]), line=line))
            else:
                _add_demand(network, found[1], found[2], found[3], line)


def read_xml(root: Element, network: Network) -> None:
    network.unit = _UNITS.get((_text(root, "meta/{*}unit") or "").upper())
    for nodes in root.iterfind("{*}networkStructure/{*}nodes"):
        in_degrees = {"geographical": True, "pixel": False}.get(nodes.get("coordinatesType", ""))
        for node in nodes.iterfind("{*}node"):
            east, north = (_text(node, f"coordinates/{{*}}{axis}") for axis in "xy")
            site = _add_node(network, node.get("id", "").strip(), east, north, line_of(node))
            site.in_degrees = in_degrees
    for link in root.iterfind("{*}networkStructure/{*}links/{*}link"):
        network.add_edge((_text(link, "source"), _text(link, "target")), {}, line_of(link))
    for demand in root.iterfind("{*}demands/{*}demand"):
        source, target, value = (_text(demand, each) or "" for each in _DEMAND)
        _add_demand(network, source, target, value, line_of(demand))


def _records(text: str, network: Network) -> Iterator[tuple[str, str, int]]:
    section, depth = "", 0
    for line, raw in enumerate(text.split("\n"), 1):
        record = raw.partition("#")[0].strip()
        if not record or record.startswith("?"):
            continue
        if not depth:
            if not (opening := _SECTION.fullmatch(record)):
                raise network.error(line, "expected a section, such as NODES (")
            section = opening[1]
        elif record != ")":
            yield section, record, line
        depth += record.count("(") - record.count(")")
    if depth:
        raise network.error(None, f"the file ends inside {section}")


def _add_node(network: Network, key: str, x: str | None, y: str | None, line: int | None) -> Site:
    what = f"a coordinate of {key!r}"
    position = (network.number(x, what, line), network.number(y, what, line)) if x and y else None
    network.add_site(key, site := Site(key, position), line)
    return site


def _add_demand(network: Network, source: str, target: str, value: str, line: int | None) -> None:
    network.demands.append(Demand(source, target, network.number(value, "a demand", line), line))


def _text(parent: Element, path: str) -> str | None:
    return (parent.findtext("{*}" + path) or "").strip() or None
