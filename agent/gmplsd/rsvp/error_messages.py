"""Errors as messages: PathErr, ResvErr and Notify (RFC 2205 section 3.1; RFC 3473 section 4)."""

from collections.abc import Iterable
from itertools import chain, islice

from gmplsd.model.groups import in_groups
from gmplsd.model.settings import NotifyPolicy
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import dialect, interface_ids, labelsets, overlay
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.dialect import Dialect
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.transport import Transport
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink
from gmplsd.wire.rsvp import (
    AcceptableLabelSet,
    ClassNum,
    Error,
    ErrorSpec,
    Message,
    MessageType,
    RsvpHop,
    RsvpObject,
)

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
        self._notices: dict[tuple[int, Address, RsvpObject], list[tuple[RsvpObject, ...]]] = {}
        self._alarm = Alarm(context.timers, self._send_notices)

    def path_error(self, lsp: Lsp, fault: Fault, *, removed: bool) -> None:
        side, path = lsp.incoming, lsp.path
        if side and side.peer and lsp.leaving is None:
            error = self._error(lsp.dialect, fault, side.member.link, removed)
            objects = path.session, *error, *lsp.dialect.sender(path)
            side.peer.send(MessageType.PATH_ERR, objects, side.address)

    def refuse_path(self, peer: Peer, message: Message, fault: Fault, *, removed: bool) -> None:
        """For a Path that left no state, so its objects may be ones that we cannot read."""
        if session := _objects(message, (ClassNum.SESSION,)):
            spoken, hop = dialect.of_message(message), message.get(RsvpHop)
            link, sender = self._link_to(peer, hop), _objects(message, spoken.sender_classes)
            error = self._error(spoken, fault, link, removed)
            peer.send(MessageType.PATH_ERR, (*session, *error, *sender), spoken.neighbor(link, hop))

    def resv_error(self, peer: Peer, objects: Iterable[RsvpObject], fault: Fault) -> None:
        """`objects` are those of the Resv."""
        message = Message(MessageType.RESV, tuple(objects))
        if session := _objects(message, (ClassNum.SESSION,)):
            spoken, theirs = dialect.of_message(message), message.get(RsvpHop)
            link = self._link_to(peer, theirs)
            hop = RsvpHop(spoken.own_address(self._context.router_id, link, theirs))
            objects = *session, hop, *self._error(spoken, fault, link), *_objects(message, _FLOW)
            peer.send(MessageType.RESV_ERR, objects, spoken.neighbor(link, theirs))

    def tell_egress(self, lsp: Lsp, fault: Fault) -> None:
        """Of an error in its Resv. A dropped RRO it reports back (RFC 3209 section 4.4.3)."""
        if lsp.outgoing and lsp.outgoing.peer and lsp.resv:
            self.resv_error(lsp.outgoing.peer, lsp.resv.objects(0), fault)
        elif lsp.is_egress and fault.error == Error.RRO_TOO_LARGE:
            self.path_error(lsp, Fault(Error.RRO_NOTIFICATION), removed=False)

    def notify(self, lsp: Lsp, fault: Fault) -> None:
        """Tell the node that asked, ahead of the PathErr. One Notify serves many LSPs."""
        side, path = lsp.incoming, lsp.path
        uni = overlay.policy(side)
        if not side or not path.notify or (uni and uni.notify_request is NotifyPolicy.STRIP):
            return
        error = self._error(dialect.GMPLS, fault, side.member.link)[0]
        sessions = self._notices.setdefault((lsp.vpn, path.notify.address, error), [])
        sessions.append((path.session, path.sender, path.tspec))
        self._alarm.within(0)

    def _send_notices(self) -> None:
        notices, self._notices = self._notices, {}
        for (vpn, address, error), sessions in notices.items():
            node = self._context.links.neighbor(address, vpn)
            if not self._transport.has_room_for(vpn, node):
                continue  # the PathErr will tell it
            peer = self._transport.peer(vpn, node)
            for group in in_groups(sessions, _SESSIONS_PER_NOTIFY):
                peer.send(MessageType.NOTIFY, (error, *chain(*group)))

    def _link_to(self, peer: Peer, hop: RsvpHop | None) -> LocalLink | None:
        links = self._context.links.to(peer.address, peer.vpn)
        named = (each for each in links if hop and each.far_address == hop.address)
        return next(chain(named, links), None)

    def _error(
        self, spoken: Dialect, fault: Fault, link: LocalLink | None, removed: bool = False
    ) -> list[RsvpObject]:
        return spoken.error(self._context.router_id, overlay.hide(fault, link), removed=removed)


def _objects(message: Message, classes: tuple[ClassNum, ...]) -> list[RsvpObject]:
    return [each for each in message.objects if each.class_num in classes]
