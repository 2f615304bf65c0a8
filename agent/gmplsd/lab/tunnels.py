"""The `tunnels` key of a lab file: entries of gmpls-tunnels, with nodes by name."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from gmplsd.files.document import Value
from gmplsd.files.names import UnusedNames
from gmplsd.files.yangdata import read_members, schema
from gmplsd.lab.topology import Node, Tunnel, node_named

TUNNELS = "/gmpls-tunnels:tunnels/tunnel"


def read_tunnels(entries: Iterable[Value], nodes: Mapping[str, Node]) -> tuple[Tunnel, ...]:
    tunnels = [_tunnel(entry, nodes) for entry in entries]
    taken: dict[str, dict[str, int]] = {name: {} for name in nodes}
    for tunnel in filter(lambda each: each.name, tunnels):
        own = taken[tunnel.ingress]
        if tunnel.name in own:
            cause = f"{tunnel.ingress!r} has a tunnel {tunnel.name!r} on line {own[tunnel.name]}"
            raise tunnel.place.error(cause)
        own[tunnel.name] = tunnel.place.line
    unused = {name: UnusedNames(own) for name, own in taken.items()}
    for index, tunnel in enumerate(tunnels):
        if not tunnel.name:
            name = unused[tunnel.ingress].like(f"to-{tunnel.egress}")
            taken[tunnel.ingress][name] = tunnel.place.line
            tunnels[index] = replace(tunnel, name=name)
    return tuple(tunnels)


def _tunnel(entry: Value, nodes: Mapping[str, Node]) -> Tunnel:
    node = schema().node(TUNNELS)
    leaves = [name for name, child in node.children.items() if child.config]
    fields = entry.fields(("from", "to", *leaves), ("from", "to"))
    ingress, egress = (node_named(fields.pop(key), nodes) for key in ("from", "to"))
    if ingress is egress:
        raise entry.error(f"the tunnel leads from {ingress.name!r} to itself")
    data = {"destination": egress.router_id} | read_members(node, fields, entry.label, {}, "")
    return Tunnel(ingress.name, egress.name, data.pop("name", ""), data, entry)
