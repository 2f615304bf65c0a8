"""Where links and clients are plugged into the fabrics, and the next hops on those ports."""

from collections.abc import Iterable
from dataclasses import replace
from ipaddress import IPv4Network

from gmplsd.engine.node import Node
from gmplsd.fabric.driver import NextHop, ResolvesNextHops
from gmplsd.model.settings import Addresses, ClientPort, FabricSettings, IpClient, NodeSettings
from gmplsd.model.telink import RouterId
from gmplsd.store.api import Data, DataError, predicate
from gmplsd.wire.rsvp.fields import is_ipv6

NEXT_HOPS = "/gmpls-node:node/fabrics/fabric/gmpls-ip:next-hop"

_HOST_PORT, _IP = "gmpls-ip:host-port", "gmpls-ip:ip"


def attach(node: NodeSettings, configured: Iterable[Data]) -> NodeSettings:
    """`node`, with the ports of each fabric that is a device. Raises DataError."""
    fabrics = []
    for fabric, data in zip(node.fabrics, configured, strict=True):
        if fabric.driver != "software":
            fabric = _with_clients(node.router_id, _with_links(node, fabric, data), data)
            _check_prefixes(fabric)
        fabrics.append(fabric)
    _check_apart(fabrics)
    return replace(node, fabrics=tuple(fabrics))


def next_hops(node: Node, name: str) -> list[Data] | None:
    for fabric in node.switchboard.fabrics.values():
        if fabric.settings.name == name and isinstance(fabric.driver, ResolvesNextHops):
            return list(map(_next_hop, fabric.driver.next_hops()))
    return None


def _next_hop(hop: NextHop) -> Data:
    data = {"port": hop.port, "vlan": hop.vlan or 0, "address": hop.address}
    if hop.mac is None:
        return data | {"status": "unresolved"}
    status = "reachable" if hop.is_answering else "stale"
    return data | {"mac-address": hop.mac.hex(":"), "status": status}


def _with_links(node: NodeSettings, fabric: FabricSettings, data: Data) -> FabricSettings:
    ends = {
        each.name: each.ends
        for link in node.links
        for each in link.components
        if any(can.switching is fabric.switching for can in each.medium.capabilities)
    }
    ports, hosts = {name: name for name in ends}, {}
    for each in data.get("link-port", ()):
        if each["link"] not in ports:
            message = f"There is no link or component {each['link']!r} of {fabric.switching}."
            raise _refusal(fabric, message, f"/link-port{predicate('link', each['link'])}")
        ports[each["link"]] = each["port"]
        if _HOST_PORT in each:
            hosts[each["link"]] = each[_HOST_PORT]
    addresses = {
        name: Addresses(near.address, far.address)
        for name, (near, far) in ends.items()
        if far.id is None and not is_ipv6(far.address)
    }
    return replace(fabric, ports=ports, host_ports=hosts, addresses=addresses)


def _with_clients(node: RouterId, fabric: FabricSettings, data: Data) -> FabricSettings:
    clients: dict[tuple[RouterId, str], ClientPort] = {}
    ip_clients: dict[tuple[RouterId, str], IpClient] = {}
    for each in data.get("client-port", ()):
        key = each.get("ingress", node), each["tunnel"]
        if key in clients or key in ip_clients:
            message = f"Tunnel {key[1]!r} of {key[0]} has a client port already."
            raise _refusal(fabric, message, f"/client-port{predicate('name', each['name'])}")
        port = ClientPort(each.get("port", each["name"]), each.get("vlan"))
        if _IP in each:
            ip_clients[key] = _ip_client(port, each[_IP])
        else:
            clients[key] = port
    return replace(fabric, clients=clients, ip_clients=ip_clients)


def _ip_client(port: ClientPort, data: Data) -> IpClient:
    networks = sorted({IPv4Network(each, strict=False) for each in data.get("prefix", ())})
    prefixes = tuple((str(each.network_address), each.prefixlen) for each in networks)
    addresses = Addresses(data["local-address"], data["next-hop"]) if "next-hop" in data else None
    return IpClient(port, prefixes, addresses)


def _check_prefixes(fabric: FabricSettings) -> None:
    taken: dict[tuple[ClientPort, str, int], tuple[RouterId, str]] = {}
    for key, client in fabric.ip_clients.items():
        for address, length in client.prefixes:
            if (other := taken.setdefault((client.port, address, length), key)) != key:
                both = f"Tunnels {other[1]!r} and {key[1]!r} both"
                message = f"{both} take {address}/{length} from port {client.port.port!r}."
                raise _refusal(fabric, message)


def _check_apart(fabrics: list[FabricSettings]) -> None:
    """A label means something on one link only, and a client must not be able to forge one."""
    links: dict[tuple[str, str, str], str] = {}
    for fabric in fabrics:
        for link, port in fabric.ports.items():
            if (other := links.setdefault((fabric.driver, fabric.device, port), link)) != link:
                raise _refusal(fabric, f"Links {other!r} and {link!r} are both on port {port!r}.")
    links |= _host_ports(fabrics, links)
    clients: dict[tuple[str, str, ClientPort], str] = {}
    for fabric in fabrics:
        for client in (*fabric.clients.values(), *(e.port for e in fabric.ip_clients.values())):
            if other := links.get((fabric.driver, fabric.device, client.port), ""):
                message = f"Port {client.port!r} has the link {other!r}, and a client."
                raise _refusal(fabric, message)
            other = clients.setdefault((fabric.driver, fabric.device, client), fabric.name)
            if other != fabric.name:
                raise _refusal(fabric, f"Fabric {other!r} has the same client on {client.port!r}.")


def _host_ports(
    fabrics: list[FabricSettings], wires: dict[tuple[str, str, str], str]
) -> dict[tuple[str, str, str], str]:
    """The link of each. A wire and a host port are joined to nothing but each other."""
    links: dict[tuple[str, str, str], str] = {}
    hosts: dict[tuple[str, str], str] = {}
    for fabric in fabrics:
        for link, port in fabric.host_ports.items():
            key, path = (fabric.driver, fabric.device, port), f"/link-port{predicate('link', link)}"
            if key in wires:
                message = f"Port {port!r} has the link {wires[key]!r}, so it is no host port."
                raise _refusal(fabric, message, path)
            if (other := links.setdefault(key, link)) != link:
                message = f"Links {other!r} and {link!r} both have the host port {port!r}."
                raise _refusal(fabric, message, path)
            if (other := hosts.setdefault((fabric.device, link), port)) != port:
                raise _refusal(fabric, f"Link {link!r} has the host port {other!r} already.", path)
    return links


def _refusal(fabric: FabricSettings, message: str, below: str = "") -> DataError:
    path = f"/gmpls-node:node/fabrics/fabric{predicate('name', fabric.name)}{below}"
    return DataError("invalid-value", message, path)
