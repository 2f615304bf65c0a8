"""Where links and clients are plugged into the fabrics."""

from collections.abc import Iterable
from dataclasses import replace

from gmplsd.model.settings import ClientPort, FabricSettings, NodeSettings
from gmplsd.model.telink import RouterId
from gmplsd.store.api import Data, DataError, predicate


def attach(node: NodeSettings, configured: Iterable[Data]) -> NodeSettings:
    """`node`, with the ports of each fabric that is a device. Raises DataError."""
    fabrics = []
    for fabric, data in zip(node.fabrics, configured, strict=True):
        if fabric.driver != "software":
            fabric = replace(fabric, ports=_link_ports(node, fabric, data))
            fabric = replace(fabric, clients=_clients(node.router_id, fabric, data))
        fabrics.append(fabric)
    _check_apart(fabrics)
    return replace(node, fabrics=tuple(fabrics))


def _link_ports(node: NodeSettings, fabric: FabricSettings, data: Data) -> dict[str, str]:
    ports = {
        each.name: each.name
        for link in node.links
        for each in link.components
        if any(can.switching is fabric.switching for can in each.medium.capabilities)
    }
    for each in data.get("link-port", ()):
        if each["link"] not in ports:
            message = f"There is no link or component {each['link']!r} of {fabric.switching}."
            raise _refusal(fabric, message, f"/link-port{predicate('link', each['link'])}")
        ports[each["link"]] = each["port"]
    return ports


def _clients(
    node: RouterId, fabric: FabricSettings, data: Data
) -> dict[tuple[RouterId, str], ClientPort]:
    clients: dict[tuple[RouterId, str], ClientPort] = {}
    for each in data.get("client-port", ()):
        key = each.get("ingress", node), each["tunnel"]
        if key in clients:
            message = f"Tunnel {key[1]!r} of {key[0]} has a client port already."
            raise _refusal(fabric, message, f"/client-port{predicate('name', each['name'])}")
        clients[key] = ClientPort(each.get("port", each["name"]), each.get("vlan"))
    return clients


def _check_apart(fabrics: list[FabricSettings]) -> None:
    """A label means something on one link only, and a client must not be able to forge one."""
    links: dict[tuple[str, str, str], str] = {}
    for fabric in fabrics:
        for link, port in fabric.ports.items():
            if (other := links.setdefault((fabric.driver, fabric.device, port), link)) != link:
                raise _refusal(fabric, f"Links {other!r} and {link!r} are both on port {port!r}.")
    clients: dict[tuple[str, str, ClientPort], str] = {}
    for fabric in fabrics:
        for client in fabric.clients.values():
            if other := links.get((fabric.driver, fabric.device, client.port), ""):
                message = f"Port {client.port!r} has the link {other!r}, and a client."
                raise _refusal(fabric, message)
            other = clients.setdefault((fabric.driver, fabric.device, client), fabric.name)
            if other != fabric.name:
                raise _refusal(fabric, f"Fabric {other!r} has the same client on {client.port!r}.")


def _refusal(fabric: FabricSettings, message: str, below: str = "") -> DataError:
    path = f"/gmpls-node:node/fabrics/fabric{predicate('name', fabric.name)}{below}"
    return DataError("invalid-value", message, path)
