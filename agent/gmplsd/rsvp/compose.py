"""The Path and the Resv that this node passes on."""

from gmplsd.model.caches import recurring
from gmplsd.model.spectrum import to_words
from gmplsd.model.telink import Interface, RouterId
from gmplsd.rsvp import interface_ids, overlay, traffic
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.rsvp.messages import END_TO_END, Path, Resv
from gmplsd.wire.rsvp import (
    AdminStatus,
    Adspec,
    Label,
    LspAttributes,
    LspBit,
    RecordedAttributes,
    RecordRoute,
    RecoveryLabel,
    Reservation,
    RouteLabel,
    SessionFlag,
    Style,
    Subobject,
    SuggestedLabel,
    UpstreamLabel,
)

_HEADERS = 24 + 8 + 12  # IP with Router Alert, RSVP, and a MESSAGE_ID
_EMPTY = RecordRoute(())
_LABEL_RECORDING = int(SessionFlag.LABEL_RECORDING)
_SHARED, _FIXED = Style(Reservation.SHARED_EXPLICIT), Style(Reservation.FIXED_FILTER)
# Tells the nodes upstream that a commit has yet to reach the egress.
_PRE_PLANNED = LspAttributes.of(LspBit.PRE_PLANNED)
_STITCHING_READY = RecordedAttributes.of(LspBit.STITCHING)  # RFC 5150 section 5.1.1


def path(context: Context, lsp: Lsp, side: Side) -> Path:
    node, dialect, member = context.router_id, lsp.dialect, side.member
    received, c_type = lsp.path, dialect.label_type
    record, adspec = received.record, received.adspec
    suggested, upstream = side.suggested, side.upstream_label
    recovery = side.label if side.is_stale else None
    of_the_link = (
        dialect.path_hop(node, member, context.links),
        side.onward,
        adspec and _lowered(adspec, side.data.medium.mtu),
        record and _extended(record, _interfaces(side)),
        None if suggested is None else SuggestedLabel.of(suggested, c_type),
        None if recovery is None else RecoveryLabel.of(recovery, c_type),
        None if upstream is None else UpstreamLabel.of(upstream, c_type),
        side.offer or (),
    )
    path = Path._make(received[:END_TO_END] + of_the_link)
    path = dialect.finish(path, member, is_transit=lsp.incoming is not None)
    return overlay.filter_path(node, lsp, path)


def resv(node: RouterId, lsp: Lsp, side: Side) -> Resv:
    path, heard, dialect = lsp.path, lsp.resv, lsp.dialect
    hop = dialect.reply_hop(node, side.member.link, path.hop)
    label = Label.of(side.label or 0, dialect.label_type)
    attributes = _PRE_PLANNED if lsp.is_pre_planned else None
    if heard:
        record = heard.record and _recorded(node, side, heard.record)
        attributes = heard.attributes or attributes
        flow = heard.style, heard.flowspec, heard.filter, label, record, attributes
        rest = heard.notify, heard.admin, heard.interfaces, heard.passed
        return Resv(path.session, hop, *flow, *rest)
    record = _EMPTY
    if lsp.outgoing:
        record = _extended(record, _interfaces(lsp.outgoing), _labels(lsp, lsp.outgoing))
    ready = (_STITCHING_READY,) if path.is_stitching else ()
    return Resv(
        path.session,
        hop,
        _FIXED if lsp.share is lsp.key else _SHARED,
        traffic.flowspec(path.tspec, path.adspec),
        path.sender.filter,
        label,
        _recorded(node, side, record, ready) if ready or dialect.starts_record(path) else None,
        attributes,
        admin=_reflected(path.admin, lsp.is_drained),
        interfaces=lsp.reply,
    )


def _reflected(admin: AdminStatus | None, is_drained: bool) -> AdminStatus | None:
    """RFC 3473 section 7.2."""
    if admin and admin.reflect:
        return AdminStatus(testing=admin.testing, down=admin.down, deleting=admin.deleting)
    return AdminStatus(down=True) if is_drained else None


def exceeds(message: Path | Resv, mtu: int) -> bool:
    return _HEADERS + sum(len(each.encode()) for each in message.objects(0)) > mtu


def _recorded(
    node: RouterId, side: Side, record: RecordRoute, more: tuple[Subobject, ...] = ()
) -> RecordRoute:
    lsp = side.lsp
    labels = _labels(lsp, side)
    record = _extended(record, _interfaces(side), labels + more)
    node_id = lsp.dialect.node_id(node, lsp.path)
    return _extended(record, (), node_id + labels) if node_id else record


def _interfaces(side: Side) -> tuple[Interface, ...]:
    """The TE link. Its component follows where that is an LSP with a route of its own."""
    link, near = side.member.link, side.member.ends.near
    own = link.settings.ends.near
    return (own, near) if near != own and link.is_dynamic else (own,)


# LSPs on one route have these in common, so they share one object and its bytes.


@recurring(maxsize=1024)
def _extended(
    record: RecordRoute, interfaces: tuple[Interface, ...], more: tuple[Subobject, ...] = ()
) -> RecordRoute:
    return RecordRoute((*map(interface_ids.subobject, interfaces), *more, *record.subobjects))


_lowered = recurring(maxsize=1024)(Adspec.lowered)


def _labels(lsp: Lsp, side: Side) -> tuple[Subobject, ...]:
    attribute = lsp.path.attribute
    if not attribute or not attribute.flags & _LABEL_RECORDING:
        return ()
    labels = (side.label, False), (side.upstream_label, True)
    c_type = lsp.dialect.label_type
    return tuple(RouteLabel(to_words((n,)), up, c_type=c_type) for n, up in labels if n is not None)
