"""Errors as messages: PathErr, ResvErr and Notify (RFC 2205 section 3.1; RFC 3473 section 4)."""

from collections.abc import Iterable
from itertools import chain, islice

from gmplsd.model.groups import in_groups
from gmplsd.model.settings import NotifyPolicy
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import interface_ids, labelsets, overlay
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.transport import Transport
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink
from gmplsd.wire.rsvp import (
    AcceptableLabelSet,
    ClassNum,
    ErrorFlag,
    ErrorSpec,
    Message,
    MessageType,
    RsvpHop,
    RsvpObject,
    SetAction,
)

_SENDER = (ClassNum.SENDER_TEMPLATE, ClassNum.SENDER_TSPEC)
_FLOW = (ClassNum.STYLE, ClassNum.FLOWSPEC, ClassNum.FILTER_SPEC)
_SESSIONS_PER_NOTIFY = 16
_MAX_ACCEPTABLE = 1000


def read_fault(message: Message, layer: Switching) -> Fault:
    error = message.require(ErrorSpec)
    choice = labelsets.read(message.all(AcceptableLabelSet), layer)
    offered = islice(chain(choice.listed or (), *choice.ranges), _MAX_ACCEPTABLE)
    acceptable = tuple(label for label in offered if label in choice)
    return Fault(
        error.error, "", interface_ids.interface_of(error.interface), error.node, acceptable
    )


class Reports:
    def __init__(self, context: Context, transport: Transport) -> None:
        self._context = context
        self._transport = transport
        self._notices: dict[tuple[int, Address, ErrorSpec], list[tuple[RsvpObject, ...]]] = {}
        self._alarm = Alarm(context.timers, self._send_notices)

    def path_error(self, lsp: Lsp, fault: Fault, *, removed: bool) -> None:
        side, path = lsp.incoming, lsp.path
        if side and side.peer and lsp.leaving is None:
            error = self._error(fault, side.member.link, removed)
            side.peer.send(MessageType.PATH_ERR, (path.session, *error, path.sender, path.tspec))

    def refuse_path(self, peer: Peer, message: Message, fault: Fault, *, removed: bool) -> None:
        """For a Path that left no state, so its objects may be ones that we cannot read."""
        session, sender = _objects(message, (ClassNum.SESSION,)), _objects(message, _SENDER)
        if session:
            error = self._error(fault, self._link_to(peer), removed)
            peer.send(MessageType.PATH_ERR, (*session, *error, *sender))

    def resv_error(self, peer: Peer, objects: Iterable[RsvpObject], fault: Fault) -> None:
        """`objects` are those of the Resv, or of the ResvErr that is passed on."""
        message = Message(MessageType.RESV, tuple(objects))
        if session := _objects(message, (ClassNum.SESSION,)):
            error = self._error(fault, self._link_to(peer), False)
            hop = RsvpHop(self._context.router_id)
            peer.send(MessageType.RESV_ERR, (*session, hop, *error, *_objects(message, _FLOW)))

    def notify(self, lsp: Lsp, fault: Fault) -> None:
        """Tell the node that asked, ahead of the PathErr. One Notify serves many LSPs."""
        side, path = lsp.incoming, lsp.path
        uni = overlay.policy(side)
        if not side or not path.notify or (uni and uni.notify_request is NotifyPolicy.STRIP):
            return
        error = self._spec(overlay.hide(fault, side.member.link), 0)
        sessions = self._notices.setdefault((lsp.vpn, path.notify.address, error), [])
        sessions.append((path.session, path.sender, path.tspec))
        self._alarm.within(0)

    def _send_notices(self) -> None:
        notices, self._notices = self._notices, {}
        for (vpn, address, error), sessions in notices.items():
            peer = self._transport.peer(vpn, self._context.links.neighbor(address, vpn))
            for group in in_groups(sessions, _SESSIONS_PER_NOTIFY):
                peer.send(MessageType.NOTIFY, (error, *chain(*group)))

    def _link_to(self, peer: Peer) -> LocalLink | None:
        return next(iter(self._context.links.to(peer.address, peer.vpn)), None)

    def _error(self, fault: Fault, link: LocalLink | None, removed: bool) -> list[RsvpObject]:
        flags = ErrorFlag.PATH_STATE_REMOVED if removed else 0
        objects: list[RsvpObject] = [self._spec(overlay.hide(fault, link), flags)]
        if fault.acceptable:
            objects.append(AcceptableLabelSet(SetAction.INCLUDE_LIST, fault.acceptable))
        return objects

    def _spec(self, fault: Fault, flags: int) -> ErrorSpec:
        tlvs = (interface_ids.interface_tlv(fault.interface),) if fault.interface else None
        return ErrorSpec(fault.node or self._context.router_id, fault.error, flags, tlvs)


def _objects(message: Message, classes: tuple[ClassNum, ...]) -> list[RsvpObject]:
    return [each for each in message.objects if each.class_num in classes]
