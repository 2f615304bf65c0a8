"""What a link inherits from the LSP that forms it (RFC 4206 section 3.1, RFC 4202 section 2.3)."""

from typing import NamedTuple

from gmplsd.model.labels import MAX_CHANNELS, Grid
from gmplsd.model.settings import Adjustment, Capability, Medium
from gmplsd.model.switching import Switching, carries, native_encoding
from gmplsd.model.telink import UNUSABLE_METRIC, Interface, Protection
from gmplsd.rsvp import traffic
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.faults import refusal
from gmplsd.te.graph import Topology
from gmplsd.wire.rsvp import Error


class Inherited(NamedTuple):
    metric: int
    srlgs: frozenset[int]
    protection: Protection | None


def inherited(
    topology: Topology, hops: tuple[Interface, ...], before: Inherited | None
) -> Inherited:
    """While a link of the route is not advertised as usable, what was known of it stands."""
    edges = [edge for _, edge, _ in topology.resolve(hops)]
    known = [edge for edge in edges if edge and edge.metric != UNUSABLE_METRIC]
    if before and len(known) < len(edges):
        return before
    metric = sum(edge.metric for edge in known) + len(edges) - len(known)
    protections = [edge.link.protection for edge in known if edge.link.protection]
    return Inherited(
        min(max(metric - 1, 1), UNUSABLE_METRIC - 1),
        frozenset(srlg for edge in known for srlg in edge.link.srlgs),
        min(protections, default=None) if len(protections) == len(edges) else None,
    )


def clients(context: Context, lsp: Lsp) -> list[Switching]:
    """The layers that this end hands the LSP's traffic to. Raises RefusedError if there is none."""
    layer, link = lsp.demand.switching, lsp.sides[0].member.link
    payload, own = lsp.path.request.payload, [each.switching for each in link.medium.capabilities]
    if lsp.path.is_stitching or lsp.client == layer:
        found = [layer]
    elif lsp.pool and lsp.incoming and lsp.pool.settings.upper.is_packet:
        # The G-PID does not say which packet level the ingress means.
        pools = (each.settings for each in context.links.pools_of(link))
        found = sorted({e.upper for e in pools if e.lower == layer and e.upper.is_packet})
    elif lsp.pool:
        found = [lsp.pool.settings.upper]
    elif layer not in own:
        found = [lsp.client or max(own)] if not payload or carries(payload, max(own)) else []
    else:
        found = [layer] if layer.is_packet else []
    if found := [each for each in found if each in context.switchboard.fabrics]:
        return found
    detail = f"no adjustment pool at {context.router_id} ends {layer} into a layer above it"
    raise refusal(Error.HIERARCHICAL_LSP_UNSUPPORTED, detail)


def medium(context: Context, lsp: Lsp, vpn: int) -> Medium:
    demand, below, path = lsp.demand, lsp.sides[0].data.medium, lsp.path
    layers, is_stitching = clients(context, lsp), path.is_stitching
    rate, channels = demand.bandwidth or path.planned_bandwidth, 1
    if layers == [Switching.LSC] and not is_stitching:
        each = lsp.pool.settings.channel_bandwidth if lsp.pool else below.bandwidth
        rate, channels = min(each, rate), min(max(rate // each, 1), MAX_CHANNELS)
    reserved = lsp.resv.flowspec if lsp.resv else traffic.flowspec(path.tspec, path.adspec)
    is_ingress = lsp.incoming is None
    return Medium(
        tuple(_capability(lsp, each, vpn) for each in layers),
        rate,
        channels,
        Grid() if below.grid.is_flexi else below.grid,
        min(below.mtu, traffic.path_mtu(reserved) or below.mtu),
        sends=is_ingress or lsp.is_bidirectional,
        receives=not is_ingress or lsp.is_bidirectional,
        stitching=is_stitching,
    )


def adjustments(context: Context, lsp: Lsp, client: Switching) -> tuple[Adjustment, ...]:
    """The pools that end the link's own layer, and those above them."""
    pools, below = context.links.pools, lsp.sides[0].member.link.settings.adjustments
    return tuple(e for e in below if e.pool in pools and pools[e.pool].settings.lower <= client)


def _capability(lsp: Lsp, layer: Switching, vpn: int) -> Capability:
    if lsp.path.is_stitching:
        # A circuit fits only a segment of its own size. A VPN's segment takes that of its user.
        least = lsp.demand.bandwidth if layer is Switching.TDM and not vpn else 0
        return Capability(layer, lsp.demand.encoding, None, least, arbitrary=layer is Switching.TDM)
    encoding = lsp.pool.settings.upper_encoding if lsp.pool else native_encoding(layer)
    below = lsp.sides[0].data.medium.capabilities
    same = next((each for each in below if each.switching == layer), Capability(layer, encoding))
    return Capability(layer, encoding, None, same.min_lsp_bandwidth, same.arbitrary)
