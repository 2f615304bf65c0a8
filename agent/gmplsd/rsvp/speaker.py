"""RSVP-TE at one node: each message to its procedure, and each neighbour's fate to the LSPs."""

from typing import Protocol

from gmplsd.model.drops import DropError
from gmplsd.rsvp import downstream, upstream
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.hello import Hellos, HelloState
from gmplsd.rsvp.lsp import Side
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.recovery import Adopter, Recovery
from gmplsd.rsvp.restart_helper import help_neighbor
from gmplsd.rsvp.signalling import Layers, Signalling
from gmplsd.rsvp.transport import Transport
from gmplsd.te.link import LocalLink, Member
from gmplsd.wire.rsvp import AdminStatus, ErrorSpec, Message, MessageType, SessionAttribute


class Upper(Layers, Adopter, Protocol):
    def receive_call(self, peer: Peer, error: ErrorSpec, session: Message) -> None: ...

    def has_call_with(self, peer: Peer) -> bool: ...

    def peer_restarted(self, peer: Peer) -> None: ...


class Surroundings(Protocol):
    def rsvp_neighbor_changed(self, hello: Hellos) -> None: ...

    def far_end_answers(self, member: Member) -> bool:
        """Whether the data plane shows that the node at the far end is still there."""


class Speaker:
    def __init__(self, context: Context, upper: Upper, around: Surroundings) -> None:
        self._context = context
        self._upper = upper
        self._around = around
        self.transport = Transport(context, self, self._handle)
        self.signalling = Signalling(context, self.transport, upper)
        self.recovery = Recovery(self.signalling, upper)
        context.links.link_observers.append(self._link_changed)

    @property
    def recovery_time(self) -> float:
        return self.recovery.time

    def watch_links(self) -> None:
        """Run Hellos on each numbered link that is itself a control channel."""
        for each in self._context.settings.links:
            link = self._context.links.by_name.get(each.name)
            if link and (far := link.far_address) and self._context.network.mtu_to(far):
                self.transport.watch(each.vpn, far, each.remote_node)

    def watches(self, hello: Hellos) -> bool:
        peer = hello.peer
        is_adjacent = bool(self._context.links.to(peer.address, peer.vpn))
        if hello.is_of_link:
            return is_adjacent and (hello.has_heard or self._link_of(hello) is not None)
        return is_adjacent or self._upper.has_call_with(peer)

    def hello_changed(self, hello: Hellos) -> None:
        if hello.state is HelloState.UP:
            self._mark(self._members(hello), dead=False)
            self.recovery.neighbor_found()
        self._around.rsvp_neighbor_changed(hello)

    def restarted(self, hello: Hellos, sessions: list[Hellos]) -> None:
        links = [self._link_of(each) for each in sessions]
        is_whole = None in links or len(links) == len(self._links_to(hello.peer))
        if is_whole:
            self._upper.peer_restarted(hello.peer)
        sides = [each for each in hello.peer.softs if isinstance(each, Side)]
        sides = [each for each in sides if is_whole or each.member.link in links]
        help_neighbor(self.signalling, hello, sides)

    def is_dead(self, hello: Hellos, overdue: bool) -> bool:
        """Silence alone breaks no cross-connect. A dynamic link fails with its own LSP."""
        if hello.is_of_link and hello.sessions[0].state is HelloState.UP:
            return True  # the session ends, and the node is still there
        members = self._members(hello)
        # A router with no graceful restart does not forward while its RSVP is silent.
        may_forward = hello.restarts_gracefully or not hello.is_of_link
        answers = [self._around.far_end_answers(member) for member in members]
        if not overdue or not members or (may_forward and any(answers)):
            return False
        self._mark(members, dead=True)
        return True

    def _links_to(self, peer: Peer) -> list[LocalLink]:
        links = self._context.links.to(peer.address, peer.vpn)
        return [each for each in links if not each.is_dynamic]

    def _link_of(self, hello: Hellos) -> LocalLink | None:
        links = self._links_to(hello.peer) if hello.is_of_link else ()
        return next((each for each in links if each.far_address == hello.address), None)

    def _members(self, hello: Hellos) -> list[Member]:
        link, peer = self._link_of(hello), hello.peer
        return link.members if link else self._context.links.physical_to(peer.address, peer.vpn)

    def _mark(self, members: list[Member], *, dead: bool) -> None:
        for member in members:
            if member.data.far_dead != dead:
                member.data.far_dead = dead
                self._context.links.review(member.data)

    def _link_changed(self, link: LocalLink) -> None:
        if not link.removed:
            self.transport.watch(link.settings.vpn, link.settings.remote_node)
        self.recovery.retry()

    def _handle(self, peer: Peer, message: Message, message_id: int | None) -> None:
        signalling, recovery = self.signalling, self.recovery
        if recovery.is_active and recovery.park(peer, message, message_id):
            return
        match message.type:
            case MessageType.PATH:
                downstream.receive_path(signalling, peer, message, message_id)
            case MessageType.RESV:
                quiet = recovery.is_active
                upstream.receive_resv(signalling, peer, message, message_id, quiet=quiet)
            case MessageType.PATH_TEAR:
                downstream.receive_path_tear(signalling, peer, message)
            case MessageType.PATH_ERR:
                upstream.receive_path_error(signalling, peer, message)
            case MessageType.RESV_TEAR:
                upstream.receive_resv_tear(signalling, peer, message)
            case MessageType.RESV_ERR:
                downstream.receive_resv_error(signalling, peer, message)
            case MessageType.RECOVERY_PATH:
                recovery.receive_recovery_path(peer, message)
            case MessageType.NOTIFY:
                self._notify(peer, message)
            case _:
                raise DropError("unknown-type", message.type.rfc_name)

    def _notify(self, peer: Peer, message: Message) -> None:
        error = message.require(ErrorSpec)
        for session in upstream.sessions(message.objects):
            admin = session.get(AdminStatus)
            # A message about an LSP has no long Call ID, and its C bit means nothing.
            if admin and admin.call and session.get(SessionAttribute):
                self._upper.receive_call(peer, error, session)
            else:
                upstream.receive_notify(self.signalling, peer, message, session)
