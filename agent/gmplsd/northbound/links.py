"""The state, the RPCs and the notification of gmpls-links."""

from typing import Any

from gmplsd.engine.node import Node
from gmplsd.model import trails
from gmplsd.northbound import optics_state, values
from gmplsd.northbound.names import tunnel_name
from gmplsd.northbound.values import keyword
from gmplsd.store.api import Data, DataError, Keys, Table
from gmplsd.te.datalink import DataLink
from gmplsd.te.link import LocalLink
from gmplsd.wire.rsvp import Action


def state(node: Node, name: str) -> Data | None:
    link = node.links.by_name.get(name)
    return _status(node, link) if link else None


def dynamic_links(node: Node) -> Table:
    def entry(keys: Keys) -> Data | None:
        link = node.links.by_name.get(keys[0])
        if link is None or not link.is_dynamic:
            return None
        return _status(node, link) | {
            "name": link.name,
            "remote-node": link.settings.remote_node,
            "igp-instance": link.settings.instance,
            "tunnel": link.tunnel and tunnel_name(node, trails.forming(link.name), link.tunnel),
            "private": Action.PRIVATE in link.actions,
            "te-link": Action.NOT_TE_LINK not in link.actions,
            "routing-adjacency": Action.ROUTING_ADJACENCY in link.actions,
            "bundle": Action.BUNDLE in link.actions,
            "stitching": Action.STITCHING in link.actions,
        }

    return Table(lambda: [(link.name,) for link in node.links if link.is_dynamic], entry)


def state_change(link: LocalLink) -> Data:
    return {
        "name": link.name,
        "kind": link.kind.keyword,
        "remote-node": link.settings.remote_node,
        "status": keyword(link.status),
    }


def set_link_fault(node: Node, given: Data) -> None:
    links, name = node.links, given["link"]
    link, data = links.by_name.get(name), links.data.get(name)
    if link is None and data is None:
        message = f"There is no link {name!r}."
        raise DataError("invalid-value", message, "/gmpls-links:set-link-fault/link")
    for member in link.members if link else links.memberships(links.data[name]):
        node.data_plane.wires.set_fault(member, given["failed"])


def drain_dynamic_link(node: Node, given: Data) -> None:
    links, name = node.links, given["link"]
    link, data = links.by_name.get(name), links.data.get(name)
    if link and link.potential:
        link.potential.drain = given["drain"]
        links.touch(link)
        return
    parts = [each.data for each in link.members] if link else [data] if data else []
    if not parts or not parts[0].carrying:
        message = f"There is no dynamic link {name!r}. A configured link has the leaf drain."
        raise DataError("invalid-value", message, "/gmpls-links:drain-dynamic-link/link")
    for part in parts:
        part.drain = given["drain"]
        links.review(part)


def _status(node: Node, link: LocalLink) -> dict[str, Any]:
    topology = node.ted.graph(link.settings.instance).topology
    return values.te_link(node.links.describe(link), topology) | {
        "status": keyword(link.status),
        "advertised": link in node.advertiser,
        "lsp-count": link.lsp_count,
        "component": [_component(node, each.data) for each in link.members],
    }


def _component(node: Node, data: DataLink) -> Data:
    labels = [
        {"direction": "out" if outgoing else "in", "switching": layer.keyword, "value": label}
        for (outgoing, layer), space in sorted(data.spaces.items())
        for label in ([] if data.medium.stitching else sorted(space.holders))
    ]
    return {
        "name": data.name,
        "status": keyword(data.status),
        "unreserved-bandwidth": data.budget.available[-1],
        "label": labels,
        "spectrum": list(optics_state.occupancy(node, data)),
    }
