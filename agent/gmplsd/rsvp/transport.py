"""From datagrams to messages that are authentic, new and in order."""

from collections.abc import Callable
from functools import partial

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.authentication import Authentication
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.hello import Hellos, Watcher
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.quota import MOST_SESSIONS
from gmplsd.wire.rsvp import (
    AdminStatus,
    ClassNum,
    ErrorCode,
    ErrorFlag,
    ErrorSpec,
    FilterSpec,
    Message,
    MessageId,
    MessageIdAck,
    MessageIdList,
    MessageIdNack,
    MessageType,
    RsvpHop,
    SenderTemplate,
    Session,
    SessionAttribute,
    read_header,
    unbundle,
)
from gmplsd.wire.rsvp.integrity import read_integrity
from gmplsd.wire.rsvp.message import REFRESH_REDUCTION

_REAP_INTERVAL = 60.0
_BETWEEN_NEIGHBORS = (MessageType.HELLO, MessageType.SREFRESH, MessageType.ACK)
_ANSWERS = (MessageIdAck, MessageIdNack)
_DOWNSTREAM = (MessageType.PATH, MessageType.PATH_TEAR)
_UPSTREAM = (MessageType.RESV, MessageType.RESV_TEAR)

# Takes a message and its ID, if it has one.
Handler = Callable[[Peer, Message, int | None], None]


class Transport:
    def __init__(self, context: Context, watcher: Watcher, handle: Handler) -> None:
        self._context = context
        self._watcher = watcher
        self.handle = handle
        self.new_peer: Callable[..., Peer] = Peer  # a simulation may hand messages over directly
        self._authentication = Authentication(context)
        self._instance = context.rng.randrange(1, 1 << 32)
        self.hellos: dict[tuple[int, Address], Hellos] = {}
        self._reaper = Alarm(context.timers, self._reap)

    def peer(self, vpn: int, address: Address) -> Peer:
        return self.hello(vpn, address).peer

    def has_room_for(self, vpn: int, address: Address) -> bool:
        """Any source address makes a neighbour. One that we have a link to is known already."""
        return len(self.hellos) < MOST_SESSIONS or (vpn, address) in self.hellos

    def hello(self, vpn: int, address: Address, node: Address | None = None) -> Hellos:
        """The session with a node, or with `node` given the one with an interface of it."""
        hello = self.hellos.get((vpn, address))
        if hello and hello.peer.address == (node or address):
            return hello
        if hello and not hello.is_of_link and hello.peer.softs:
            return hello
        if hello:  # the address has passed to another node
            self._forget(hello)
        if node in (None, address):
            transmit = partial(self._transmit, vpn, address)
            peer = self.new_peer(self._context, vpn, address, transmit)
            hello = Hellos(self._context, peer, address, [], self._instance, self._watcher)
        else:
            hello = self.hello(vpn, node or address).beside(address)
        self.hellos[vpn, address] = hello
        self._reaper.within(_REAP_INTERVAL)
        return hello

    def watch(self, vpn: int, address: Address, node: Address | None = None) -> None:
        hello = self.hello(vpn, address, node)
        if not hello.is_running:
            hello.hasten()

    def receive(self, vpn: int, source: Address, data: bytes, node: Address | None = None) -> None:
        """`node` is the only one that can have sent this, whatever the message claims."""
        if read_header(data)[0] is not MessageType.BUNDLE:
            self._receive_one(vpn, source, data, node, verified=False)
            return
        node = node or self._context.network.node_at(vpn, source)
        parts = unbundle(data)
        # Either the bundle is signed or each of its messages is.
        verified = not self._authentication.is_required(vpn, node)
        if read_integrity(data) is not None:
            self._authentication.verify(vpn, node, data)
            verified = True
        for part in parts:
            try:
                self._receive_one(vpn, source, part, node, verified=verified)
            except DropError as error:
                self._context.dropped(error.reason)

    def _receive_one(
        self, vpn: int, source: Address, data: bytes, node: Address | None, *, verified: bool
    ) -> None:
        message = Message.decode(data)
        hop = message.first.get(RsvpHop)
        address = hop.address if hop else source
        if address != node:
            claimed = self._context.network.node_at(vpn, address)
            node = node or claimed
            address = address if claimed == node else node
        node = node or address
        if not verified:
            self._authentication.verify(vpn, node, data)
        if node == self._context.router_id:
            raise DropError("own-address")
        if not self.has_room_for(vpn, node):
            raise DropError("too-many-neighbors")
        peer = self.peer(vpn, node)
        lane = peer.lane(address)
        first = message.first
        if ErrorSpec in first and _refuses_message_id(message):  # RFC 2961 section 4.8
            peer.set_capable(lane, False)
            return
        if lane.outbox.capable is not (capable := bool(message.flags & REFRESH_REDUCTION)):
            peer.set_capable(lane, capable)
        message_id = first.get(MessageId)
        if MessageIdAck in first or MessageIdNack in first:
            for each in message.objects:
                if isinstance(each, _ANSWERS):
                    peer.receive_ack(each)
        if message_id and not peer.is_news(lane, message_id, _subject(message)):
            return
        if message.type not in _BETWEEN_NEIGHBORS:
            self.handle(peer, message, lane.inbox.base + message_id.id if message_id else None)
        elif message.type is MessageType.HELLO:
            if not self.has_room_for(vpn, address):
                raise DropError("too-many-neighbors")
            self.hello(vpn, address, node).receive(message)
        else:
            for summary in message.all(MessageIdList):
                peer.receive_summary(lane, summary)

    def _transmit(self, vpn: int, node: Address, address: Address, data: bytes) -> None:
        try:
            signed = self._authentication.sign(vpn, node, data)
            self._context.network.send_rsvp(vpn, node, address, signed)
        except DropError as error:
            self._context.dropped(error.reason)

    def _reap(self) -> None:
        for hello in list(self.hellos.values()):
            if (hello.is_of_link or hello.peer.is_idle) and not self._watcher.watches(hello):
                self._forget(hello)
        if self.hellos:
            self._reaper.restart(_REAP_INTERVAL)

    def _forget(self, hello: Hellos) -> None:
        for each in hello.close():
            del self.hellos[each.peer.vpn, each.address]


def _subject(message: Message) -> int | None:
    """A digest of the state that a message sets or removes.

    Of two messages about one state, the later one holds.
    """
    first, is_downstream = message.first, message.type in _DOWNSTREAM
    admin = first.get(AdminStatus) if message.type is MessageType.NOTIFY else None
    if admin and admin.call:
        names = tuple(each.name for each in message.all(SessionAttribute))
        return hash((message.all(Session), names, admin.reflect))
    if not is_downstream and message.type not in _UPSTREAM:
        error = first.get(ErrorSpec) if message.type is MessageType.PATH_ERR else None
        if error is None or not error.flags & ErrorFlag.PATH_STATE_REMOVED:
            return None
    session, sender = first.get(Session), first.get(SenderTemplate) or first.get(FilterSpec)
    if session is None or sender is None:
        return None
    ends = session.endpoint, session.extended_tunnel_id, sender.address
    return hash((ends, session.tunnel_id, sender.lsp_id, is_downstream))


def _refuses_message_id(message: Message) -> bool:
    error = message.require(ErrorSpec)
    if error.code != ErrorCode.UNKNOWN_CLASS or message.type is MessageType.NOTIFY:
        return False
    return error.value >> 8 == ClassNum.MESSAGE_ID
