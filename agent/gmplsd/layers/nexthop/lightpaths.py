"""What a node knows of a lightpath that it routes, for path computation and for a bundle."""

from gmplsd.model.switching import Switching
from gmplsd.rsvp import labelsets, overlay
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.assignment import Assigned
from gmplsd.te.continuity import Arrival
from gmplsd.te.datalink import DataLink


def arrival(lsp: Lsp) -> Arrival | None:
    """None for any LSP but a lightpath that has come over a fibre."""
    side = lsp.incoming
    if side is None or lsp.demand.switching is not Switching.LSC or lsp.has_null_label:
        return None
    inward, outward = (side.data.spectrum(outgoing, lsp.share) for outgoing in (False, True))
    if inward is None or outward is None:
        return None
    # An edge node's label set may be what the core told it to offer for another route.
    is_binding = bool(lsp.path.label_sets) and overlay.policy(side) is None
    offered = labelsets.read(lsp.path.label_sets, Switching.LSC) if is_binding else None
    link = side.member.link
    port = None if link.is_dynamic else link.settings.ends.near.port
    return Arrival(inward, outward, offered, link.settings.length, port)


def lacks_wavelength(lsp: Lsp, data: DataLink, assigned: Assigned | None) -> bool:
    """Whether another LSP has, on this component, a wavelength that the LSP is meant to take."""
    if lsp.demand.switching is not Switching.LSC:
        return False
    given = lsp.path.suggested, lsp.path.upstream
    labels = [each.label if each else 0 for each in assigned or given][: 1 + lsp.is_bidirectional]
    return any(
        holder.user.share != lsp.share
        for outgoing, label in zip((True, False), labels, strict=False)
        for holder in data.space(outgoing, Switching.LSC).in_the_way(label, lsp.demand)
    )
