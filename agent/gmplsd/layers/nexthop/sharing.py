"""The route that an LSP has taken, and what an LSP that replaces it can share with it."""

from itertools import groupby

from gmplsd.model.request import Request
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Interface
from gmplsd.rsvp import routes
from gmplsd.rsvp.dialect import GMPLS
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.crankback import NO_ROOM
from gmplsd.te.credit import NO_CREDIT, Credit
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Graph, Topology
from gmplsd.wire.rsvp import Error

_OF_A_LINK = (*NO_ROOM, Error.NO_ROUTE, Error.BAD_STRICT_NODE, Error.LINK_MAINTENANCE)


def hops_of(lsp: Lsp, topology: Topology) -> tuple[Interface, ...]:
    """The far end of each link on the way to the egress; at the egress, to the ingress.

    The RRO is optional. Without it, the explicit route that this node sent stands in.
    """
    if recorded := routes.recorded(lsp.resv.record if lsp.resv else lsp.path.record):
        return recorded if lsp.dialect is GMPLS or not lsp.resv else _links(lsp, recorded, topology)
    side = lsp.sides[-1]
    ends = [side.member.link.settings.ends.far]
    for hop in routes.hops(side.onward):
        if hop.target == ends[-1]:  # a route that names far ends starts with this link
            continue
        edge = topology.leaving(topology.node_of(ends[-1].address), hop.target)
        if edge := edge or topology.by_near.get(hop.target):
            ends.append(edge.far)
    return tuple(ends)


def _links(lsp: Lsp, recorded: tuple[Interface, ...], topology: Topology) -> tuple[Interface, ...]:
    """A router may record its node ID, either of its interfaces, or several of these."""
    first = lsp.sides[-1].member.link.settings
    ends: list[Interface] = []
    node = topology.node_of(first.ends.near.address)
    for owner, group in groupby(recorded, lambda each: topology.node_of(each.address)):
        own = list(group)
        edges = [each for each in topology.out.get(node, ()) if each.target == owner]
        named = [
            each for each in own if each in topology.components or any(e.far == each for e in edges)
        ]
        guessed = [e.far for e in edges if ends or e.far == first.ends.far]
        ends += named or guessed[:1] or own[:1]
        node = owner
    return tuple(ends)


def locate(fault: Fault, lsp: Lsp, topology: Topology) -> Fault:
    """A plain ERROR_SPEC names no link. It must mean the one out of its node, or the last."""
    if fault.node is None or lsp.outgoing is None:
        return fault
    node = topology.node_of(fault.node)
    edges = [edge for _, edge, _ in topology.resolve(hops_of(lsp, topology)) if edge]
    places = [
        *(each.name for each in edges if each.source == node),
        *(each.far for each in edges if each.target == node),
    ]
    place = places[0] if places and fault.error in _OF_A_LINK else None
    return fault._replace(node=node, interface=place)


def credit(graph: Graph, request: Request, replaces: Lsp | None) -> Credit:
    """An LSP that the request could preempt gives none: it is advertised as free already."""
    if replaces is None or replaces.has_null_label or replaces.hold > request.setup_priority:
        return NO_CREDIT
    found, topology, demand = Credit(), graph.topology, replaces.demand
    ends = graph.router_id, topology.node_of(replaces.destination)
    layers = replaces.pool.settings.upper if replaces.pool else None, demand.switching
    found.add(topology, hops_of(replaces, topology), ends, layers, demand.bandwidth)
    if demand.switching is Switching.LSC and replaces.resv:
        found.labels = routes.recorded_labels(replaces.resv.record)
    return found
