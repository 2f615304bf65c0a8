"""Messages that travel toward the ingress: Resv, ResvTear, PathErr and Notify."""

from collections.abc import Iterable, Iterator

from gmplsd.rsvp import labels, overlay, quota
from gmplsd.rsvp.error_messages import read_fault
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.rsvp.messages import Path, Resv, lsp_key, read_resv
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.signalling import Signalling
from gmplsd.te.faults import Fault, RefusedError
from gmplsd.wire.rsvp import (
    AdminStatus,
    Error,
    ErrorCode,
    ErrorFlag,
    ErrorSpec,
    FilterSpec,
    Message,
    MessageType,
    Reservation,
    RsvpObject,
    SenderTemplate,
    Session,
    TimeValues,
)
from gmplsd.wire.rsvp.session import Sender

_STYLES = (Reservation.SHARED_EXPLICIT, Reservation.FIXED_FILTER)
_ADVICE = (ErrorCode.NOTIFY, ErrorCode.REROUTE)
_RRO_DROPPED = (Error.RRO_TOO_LARGE, Error.RRO_NOTIFICATION)
_DELETED_DOWNSTREAM = Fault(Error.LSP_FAILURE, "a node downstream asked for its deletion")


def receive_resv(
    signalling: Signalling, peer: Peer, message: Message, message_id: int | None, *, quiet: bool
) -> None:
    """While `quiet`, a Resv with no Path is not answered (RFC 3473 section 9.5.2)."""
    if error := message.rejection:
        signalling.reports.resv_error(peer, message.objects, Fault(error))
        return
    refresh_ms = message.require(TimeValues).refresh_ms
    excess = quota.excess(message.size)
    for resv in read_resv(message):
        side = _outgoing(signalling, peer, resv.session, resv.filter)
        if side is None or side.sent is None:
            if not quiet:
                _refuse(signalling, peer, resv, Fault(Error.NO_PATH_INFORMATION))
        elif resv.style.reservation not in _STYLES:
            _refuse(signalling, peer, resv, Fault(Error.UNKNOWN_STYLE))
        elif excess > side.lsp.resv_excess and not _grow(signalling, side.lsp, excess):
            _refuse(signalling, peer, resv, Fault(Error.RSVP_SYSTEM_ERROR))
        else:
            peer.hear(side, message_id, refresh_ms)
            _reserve(signalling, peer, side, resv)


def _grow(signalling: Signalling, lsp: Lsp, excess: int) -> bool:
    """Returns whether there is room for more from downstream: a Resv, or acceptable labels."""
    if has_room := signalling.context.quota.admits(more := excess - lsp.resv_excess):
        signalling.context.quota.excess += more
        lsp.resv_excess = excess
    return has_room


def _refuse(signalling: Signalling, peer: Peer, resv: Resv, fault: Fault) -> None:
    signalling.reports.resv_error(peer, resv.objects(0), fault)


def _reserve(signalling: Signalling, peer: Peer, side: Side, resv: Resv) -> None:
    lsp = side.lsp
    if side.is_stale and isinstance(side.sent, Path):
        side.is_stale, side.sent = False, side.sent._replace(recovery=None)
    if resv.is_deleting and lsp.leaving:
        signalling.remove(lsp)
        return
    if resv.is_deleting and lsp.incoming is None:  # RFC 3473 section 7.2.1, from the egress
        signalling.fail(lsp, _DELETED_DOWNSTREAM)
        return
    try:
        labels.accept(lsp, side, resv.label.label)
    except RefusedError as refused:
        fault = refused.fault
        _refuse(signalling, peer, resv, fault._replace(error=Error.UNACCEPTABLE_LABEL))
        is_ours_to_choose = not labels.is_tied(lsp)
        signalling.refuse(lsp, fault._replace(acceptable=()) if is_ours_to_choose else fault)
        return
    lsp.resv, lsp.is_adopted = resv, False
    signalling.advance(lsp, upstream_only=lsp.previous is None)


def receive_resv_tear(signalling: Signalling, peer: Peer, message: Message) -> None:
    session = message.require(Session)
    for sender in message.all(FilterSpec):
        side = _outgoing(signalling, peer, session, sender)
        if side and side.lsp.resv:
            signalling.lose_reservation(side.lsp, "the reservation was torn down")


def receive_path_error(signalling: Signalling, peer: Peer, message: Message) -> None:
    error = message.require(ErrorSpec)
    side = _outgoing(signalling, peer, message.require(Session), message.require(SenderTemplate))
    if side is None:
        return
    lsp, is_removed = side.lsp, bool(error.flags & ErrorFlag.PATH_STATE_REMOVED)
    fault = read_fault(message, lsp.demand.switching)
    if is_removed:
        peer.detach(side)
    kept = quota.excess(4 * len(fault.acceptable) * (len(side.narrowed) + 1))
    if kept > lsp.resv_excess and not _grow(signalling, lsp, kept):
        fault = fault._replace(acceptable=())
    is_in_progress = lsp.resv is None or (lsp.previous is not None and not is_removed)
    if is_in_progress and labels.narrow(lsp, side, fault):
        _choose_again(signalling, lsp, side, fault)
    elif is_removed or (fault.error[0] not in _ADVICE and _gives_up(lsp)):
        signalling.crank_back(lsp, fault)
    elif lsp.head and fault.error in _RRO_DROPPED and lsp.dialect.fits_mtu:
        signalling.rebook(lsp, lsp.path._replace(record=None))  # RFC 3209 section 4.4.3
    else:
        signalling.warn(lsp, fault)


def _gives_up(lsp: Lsp) -> bool:
    """Whether this node ends the LSP for an error that has left its state in place."""
    return lsp.crankback is not None or (lsp.head is not None and not lsp.dialect.removes_state)


def _choose_again(signalling: Signalling, lsp: Lsp, side: Side, fault: Fault) -> None:
    try:
        labels.assign(signalling.context, lsp)
    except RefusedError:
        # The link to go round is the one where the labels ran out, not ours.
        signalling.refuse(lsp, fault._replace(acceptable=()))
        return
    if side.peer:
        side.peer.stop_sending(side)
    signalling.advance(lsp)


def receive_notify(signalling: Signalling, peer: Peer, message: Message, about: Message) -> None:
    """For one of its sessions (RFC 3473 sections 4.3 and 7.3, RFC 4208 section 5)."""
    lsp = signalling.lsps.get(lsp_key(about.require(Session), about.require(Sender), peer.vpn))
    links = signalling.context.links.to(peer.address, peer.vpn)
    is_from_edge = any(link.settings.to_edge for link in links)
    if lsp is None or (is_from_edge and all(side.peer is not peer for side in lsp.sides)):
        return
    fault, admin, head = read_fault(message, lsp.demand.switching), about.get(AdminStatus), lsp.head
    if head is None and not overlay.stands_in(lsp):
        return
    if head and admin and admin.deleting:
        signalling.delete(lsp, announce=True)
        head.lsp_failed(lsp, _DELETED_DOWNSTREAM)
    elif fault.error in (Error.LSP_LOCALLY_FAILED, Error.LSP_FAILURE):
        signalling.fail(lsp, fault)
    elif head:
        head.lsp_warned(lsp, fault)
    else:
        signalling.reports.notify(lsp, fault)


def sessions(objects: Iterable[RsvpObject]) -> Iterator[Message]:
    """The session list of a Notify, each as a message. What comes before the first is its own."""
    group: list[RsvpObject] = []
    for each in objects:
        if isinstance(each, Session) and any(isinstance(other, Session) for other in group):
            yield Message(MessageType.NOTIFY, tuple(group))
            group = []
        group.append(each)
    yield Message(MessageType.NOTIFY, tuple(group))


def _outgoing(signalling: Signalling, peer: Peer, session: Session, sender: Sender) -> Side | None:
    lsp = signalling.lsps.get(lsp_key(session, sender, peer.vpn))
    side = lsp.outgoing if lsp else None
    return side if side and side.peer is peer else None
