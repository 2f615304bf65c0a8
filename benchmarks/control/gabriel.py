"""The Gabriel graphs of topohub, which resemble long-haul fibre networks."""

import networkx
import topohub


def gabriel(nodes: int) -> networkx.Graph:
    """Its nodes are numbers, and each edge's `weight` is its length in whole kilometres."""
    try:
        graph = networkx.node_link_graph(topohub.get(f"gabriel/{nodes}/0"), edges="edges")
    except KeyError:
        raise SystemExit(f"topohub has no Gabriel graph of {nodes} nodes") from None
    for _, _, edge in graph.edges(data=True):
        edge["weight"] = max(round(edge["dist"]), 1)
    return networkx.relabel_nodes(graph, int)
