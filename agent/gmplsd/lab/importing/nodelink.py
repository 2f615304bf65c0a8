"""Node-link JSON, as networkx, d3 and TopoHub write it."""

import json
from typing import Any

from gmplsd.lab.importing.network import Demand, Network


def read(text: str, network: Network) -> None:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise network.error(error.lineno, f"not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise network.error(None, "it is nested too deeply, or has too long a number") from None
    about = _object(document.get("graph") or {}, '"graph"', network)
    network.name = str(about.get("name") or "")
    network.directed = document.get("directed") is True
    # With no identifiers, an edge names nodes by their place in the list.
    for index, node in enumerate(_objects(document, "nodes", network)):
        network.add_node(node.get("id", index), node, None)
    for edge in _objects(document, "edges" if "edges" in document else "links", network):
        network.add_edge((edge.get("source"), edge.get("target")), edge, None)
    for source, targets in _object(about.get("demands") or {}, '"demands"', network).items():
        for target, value in _object(targets, f"the demands of {source!r}", network).items():
            network.demands.append(Demand(source, target, network.number(value, "a demand", None)))


def _objects(document: dict[str, Any], key: str, network: Network) -> list[dict[str, Any]]:
    items = document.get(key)
    if not isinstance(items, list):
        raise network.error(None, f'node-link JSON needs a list "{key}"')
    return [_object(item, f'an item of "{key}"', network) for item in items]


def _object(value: Any, what: str, network: Network) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise network.error(None, f"{what} must be an object")
    return value
