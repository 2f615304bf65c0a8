"""The Path and the Resv that this node passes on."""

from functools import lru_cache

from gmplsd.model.telink import Interface, RouterId
from gmplsd.rsvp import interface_ids, traffic
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.rsvp.messages import END_TO_END, Path, Resv
from gmplsd.wire.rsvp import (
    AdminStatus,
    Adspec,
    Label,
    LspAttributes,
    LspBit,
    MplsLabelRequest,
    RecordedAttributes,
    RecordRoute,
    RecoveryLabel,
    Reservation,
    RouteLabel,
    RsvpHop,
    SessionFlag,
    Style,
    Subobject,
    SuggestedLabel,
    UpstreamLabel,
)
from gmplsd.wire.rsvp.labels import GENERALIZED_LABEL, MPLS_LABEL

_EMPTY = RecordRoute(())
_LABEL_RECORDING = int(SessionFlag.LABEL_RECORDING)
_SHARED, _FIXED = Style(Reservation.SHARED_EXPLICIT), Style(Reservation.FIXED_FILTER)
# Tells the nodes upstream that a commit has yet to reach the egress.
_PRE_PLANNED = LspAttributes.of(LspBit.PRE_PLANNED)
_STITCHING_READY = RecordedAttributes.of(LspBit.STITCHING)  # RFC 5150 section 5.1.1


def path(node: RouterId, lsp: Lsp, side: Side) -> Path:
    received, c_type = lsp.path, _label_type(lsp)
    is_classic = c_type == MPLS_LABEL and not side.member.link.is_dynamic
    record, adspec = received.record, received.adspec
    suggested, upstream = side.suggested, side.upstream_label
    recovery = side.label if side.is_stale else None
    of_the_link = (
        _hop(node, None if is_classic else side.member.ends.near),
        side.onward,
        adspec and _lowered(adspec, side.data.medium.mtu),
        record and _extended(record, _interfaces(side)),
        None if suggested is None else SuggestedLabel(suggested, c_type),
        None if recovery is None else RecoveryLabel(recovery, c_type),
        None if upstream is None else UpstreamLabel(upstream, c_type),
        side.offer or (),
    )
    return Path._make(received[:END_TO_END] + of_the_link)


def resv(node: RouterId, lsp: Lsp, side: Side) -> Resv:
    path, heard = lsp.path, lsp.resv
    # The handle and the interface TLVs go back as they came (RFC 3473 section 8.1.2).
    hop = _echoed(node, path.hop)
    label = Label(side.label or 0, _label_type(lsp))
    attributes = _PRE_PLANNED if lsp.is_pre_planned else None
    if heard:
        record = heard.record and _extended(heard.record, _interfaces(side), _labels(lsp, side))
        attributes = heard.attributes or attributes
        flow = heard.style, heard.flowspec, heard.filter, label, record, attributes
        rest = heard.notify, heard.admin, heard.interfaces, heard.passed
        return Resv(path.session, hop, *flow, *rest)
    record = _EMPTY
    if lsp.outgoing:
        record = _extended(record, _interfaces(lsp.outgoing), _labels(lsp, lsp.outgoing))
    ready = (_STITCHING_READY,) if path.is_stitching else ()
    record = _extended(record, _interfaces(side), _labels(lsp, side) + ready)
    return Resv(
        path.session,
        hop,
        _FIXED if lsp.share is lsp.key else _SHARED,
        traffic.flowspec(path.tspec, path.adspec),
        path.sender.filter,
        label,
        record if path.record or ready else None,
        attributes,
        admin=_reflected(path.admin, lsp.is_drained),
        interfaces=lsp.reply,
    )


def _reflected(admin: AdminStatus | None, is_drained: bool) -> AdminStatus | None:
    """RFC 3473 section 7.2."""
    if admin and admin.reflect:
        return AdminStatus(testing=admin.testing, down=admin.down, deleting=admin.deleting)
    return AdminStatus(down=True) if is_drained else None


def _label_type(lsp: Lsp) -> int:
    return MPLS_LABEL if isinstance(lsp.path.request, MplsLabelRequest) else GENERALIZED_LABEL


def _interfaces(side: Side) -> tuple[Interface, ...]:
    """The TE link. Its component follows where that is an LSP with a route of its own."""
    link, near = side.member.link, side.member.ends.near
    own = link.settings.ends.near
    return (own, near) if near != own and link.is_dynamic else (own,)


# LSPs on one route have these in common, so they share one object and its bytes.


@lru_cache(maxsize=1024)
def _hop(node: RouterId, interface: Interface | None) -> RsvpHop:
    return RsvpHop(node, 0, (interface_ids.interface_tlv(interface),) if interface else None)


@lru_cache(maxsize=1024)
def _echoed(node: RouterId, theirs: RsvpHop | None) -> RsvpHop:
    return RsvpHop(node, theirs.handle, theirs.tlvs) if theirs else RsvpHop(node)


@lru_cache(maxsize=1024)
def _extended(
    record: RecordRoute, interfaces: tuple[Interface, ...], more: tuple[Subobject, ...] = ()
) -> RecordRoute:
    return RecordRoute((*map(interface_ids.subobject, interfaces), *more, *record.subobjects))


_lowered = lru_cache(maxsize=1024)(Adspec.lowered)


def _labels(lsp: Lsp, side: Side) -> tuple[Subobject, ...]:
    attribute = lsp.path.attribute
    if not attribute or not attribute.flags & _LABEL_RECORDING:
        return ()
    labels = (side.label, False), (side.upstream_label, True)
    c_type = _label_type(lsp)
    return tuple(RouteLabel((n,), up, c_type=c_type) for n, up in labels if n is not None)
