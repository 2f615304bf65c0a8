"""The route that an LSP has taken, and what an LSP that replaces it can share with it."""

from gmplsd.model.request import Request
from gmplsd.model.telink import Interface
from gmplsd.rsvp import routes
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.credit import NO_CREDIT, Credit
from gmplsd.te.graph import Graph, Topology


def hops_of(lsp: Lsp, topology: Topology) -> tuple[Interface, ...]:
    """The far end of each link on the way to the egress; at the egress, to the ingress.

    The RRO is optional. Without it, the explicit route that this node sent stands in.
    """
    if recorded := routes.recorded(lsp.resv.record if lsp.resv else lsp.path.record):
        return recorded
    side = lsp.sides[-1]
    ends = [side.member.link.settings.ends.far]
    for hop in routes.hops(side.onward):
        edge = topology.leaving(topology.node_of(ends[-1].address), hop.target)
        if edge := edge or topology.by_near.get(hop.target):
            ends.append(edge.far)
    return tuple(ends)


def credit(graph: Graph, request: Request, replaces: Lsp | None) -> Credit:
    """An LSP that the request could preempt gives none: it is advertised as free already."""
    if replaces is None or replaces.has_null_label or replaces.hold > request.setup_priority:
        return NO_CREDIT
    found, topology, demand = Credit(), graph.topology, replaces.demand
    ends = graph.router_id, topology.node_of(replaces.destination)
    layers = replaces.pool.settings.upper if replaces.pool else None, demand.switching
    found.add(topology, hops_of(replaces, topology), ends, layers, demand.bandwidth)
    return found
