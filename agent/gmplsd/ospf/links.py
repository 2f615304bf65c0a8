"""How an interface appears in our LSAs (RFC 2328 sections 12.4.1 and 12.4.2, RFC 6987)."""

from collections.abc import Iterator
from ipaddress import IPv4Address

from gmplsd.ospf.api import InterfaceState, NeighborState
from gmplsd.ospf.interface import Interface
from gmplsd.wire.ospf.topology import LinkType, NetworkLsa, RouterLink

# One below MaxLinkMetric, which some routers take for no link at all (RFC 6987 section 4).
# They would then have no route for the Path of an LSP through this node.
_STUB_COST = 0xFFFE


def router_links(interface: Interface) -> Iterator[RouterLink]:
    """Unlike RFC 6987, a stub router raises the cost of its subnets too.

    Other routers have addresses in them, and traffic for those would be lost here as well.
    """
    port, settings = interface.port, interface.port.settings
    if not settings.advertised:
        return
    cost = _STUB_COST if settings.stub_router else settings.cost
    full = [each for each in interface.neighbors if each.state is NeighborState.FULL]
    if not port.is_broadcast:
        data = settings.address if port.subnet else str(IPv4Address(settings.index))
        for neighbor in full:
            yield RouterLink(LinkType.POINT_TO_POINT, neighbor.router_id, data, cost)
    elif any(port.designated in (settings.address, each.address) for each in full):
        yield RouterLink(LinkType.TRANSIT, port.designated, settings.address, cost)
        return
    if port.subnet:
        yield RouterLink(LinkType.STUB, str(port.subnet.network_address), port.mask, cost)


def network_lsa(interface: Interface) -> NetworkLsa | None:
    port = interface.port
    if port.state is not InterfaceState.DR:
        return None
    full = sorted(e.router_id for e in interface.neighbors if e.state is NeighborState.FULL)
    return NetworkLsa(port.mask, (port.context.settings.router_id, *full)) if full else None
