"""GraphML, as Topology Zoo, yEd and networkx write it."""

from collections.abc import Iterable

from gmplsd.files.text import line_of
from gmplsd.lab.importing.network import Attributes, Network
from gmplsd.store.xmltext import Element

_MOST_DEFAULT_TEXT = 10_000  # characters; every node or edge gets a copy


def read(root: Element, network: Network) -> None:
    keys = {key.get("id"): key for key in root.iterfind("{*}key")}
    defaults = {each: _defaults(keys.values(), each, network) for each in ("graph", "node", "edge")}

    def attributes(element: Element, domain: str) -> Attributes:
        found = dict(defaults[domain])
        for data in element.iterfind("{*}data"):
            key = keys.get(data.get("key"))
            found[data.get("key", "") if key is None else key.get("attr.name", "")] = data.text
        return found

    graph = root.find("{*}graph")
    if graph is None:
        return
    about = attributes(graph, "graph")
    network.name = (about.get("Network") or about.get("name") or "").strip()
    network.directed = graph.get("edgedefault") == "directed"
    for node in graph.iter("{*}node"):
        given = {"label": node.findtext("{*}data//{*}NodeLabel"), **attributes(node, "node")}
        box = node.find("{*}data//{*}Geometry")
        drawn = (None, None) if box is None else (box.get("x"), box.get("y"))
        network.add_node(node.get("id"), given, line_of(node), drawn)
    for edge in graph.iter("{*}edge"):
        ends = edge.get("source"), edge.get("target")
        network.add_edge(ends, attributes(edge, "edge"), line_of(edge))


def _defaults(keys: Iterable[Element], domain: str, network: Network) -> Attributes:
    found, size = {}, 0
    for key in keys:
        text, name = key.findtext("{*}default"), key.get("attr.name", "")
        if text is not None and key.get("for", "all") in (domain, "all"):
            found[name] = text
            size += len(name) + len(text)
            if size > _MOST_DEFAULT_TEXT:
                limit = f"the limit is {_MOST_DEFAULT_TEXT:,} characters"
                raise network.error(line_of(key), f"the defaults of keys are too long: {limit}")
    return found
