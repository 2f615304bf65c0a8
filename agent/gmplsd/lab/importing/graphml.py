"""GraphML, as Topology Zoo, yEd and networkx write it."""

from gmplsd.files.text import line_of
from gmplsd.lab.importing.network import Attributes, Network
from gmplsd.store.xmltext import Element


def read(root: Element, network: Network) -> None:
    keys = {key.get("id"): key for key in root.iterfind("{*}key")}

    def attributes(element: Element, domain: str) -> Attributes:
        found = {
            key.get("attr.name", ""): key.findtext("{*}default")
            for key in keys.values()
            if key.get("for", "all") in (domain, "all") and key.find("{*}default") is not None
        }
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
