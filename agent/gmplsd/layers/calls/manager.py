"""The Calls of a node: which one a message is about, policy and collisions (RFC 4974 section 6)."""

from collections.abc import Iterator
from socket import inet_aton
from typing import Protocol

from gmplsd.layers.calls import messages
from gmplsd.layers.calls.call import Call, Services
from gmplsd.layers.calls.messages import CallMessage, Offer, interface_of
from gmplsd.layers.calls.states import State
from gmplsd.layers.identifiers import answering_end
from gmplsd.model.drops import DropError
from gmplsd.model.request import within
from gmplsd.model.settings import NO_VPN, CallSettings
from gmplsd.model.telink import Address, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import quota
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import Path
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.signalling import Signalling
from gmplsd.te.database import Ted
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.te.link import LocalLink
from gmplsd.wire.rsvp import (
    Action,
    Error,
    ErrorSpec,
    Message,
    MessageType,
    RsvpObject,
    session_name,
)
from gmplsd.wire.rsvp.errors import ErrorPair

_DAMPING, _DAMPING_EACH = 0.25, 0.02  # each virtual link costs a few path computations


class Surroundings(Protocol):
    """What Calls ask of the rest of the node."""

    def owns(self, address: Address) -> bool:
        """Whether a datagram to that address is for this node."""

    def call_changed(self, call: Call) -> None: ...

    def empty_link(self, link: LocalLink, fault: Fault) -> None:
        """Tear down the LSPs that have made a virtual link real."""


class Calls:
    def __init__(self, signalling: Signalling, ted: Ted, around: Surroundings) -> None:
        self._context, self._transport, self._ted = signalling.context, signalling.transport, ted
        self._around = around
        self._services = Services(signalling, ted, self, around.call_changed, around.empty_link)
        self.by_key: dict[tuple[Address, bytes], Call] = {}  # by remote address and long Call ID
        self.configured: dict[str, Call] = {}
        self._update_alarm = Alarm(self._context.timers, self._update_links)

    def configure(self, name: str, settings: CallSettings | None) -> None:
        call = self.configured.get(name)
        if call and call.settings == settings:
            return
        if call and (settings is None or settings.destination != call.remote):
            del self.configured[name]
            call.unconfigure()
        if settings:
            call = self.configured[name] = self._call(settings.destination, session_name(name))
            call.configure(settings)

    def with_peer(self, peer: RouterId) -> list[Call]:
        return [call for call in self.by_key.values() if call.peer == peer]

    # What tunnels and adjacencies ask.

    def addressing(self, peer: Address, name: str) -> tuple[Address, Address, int]:
        long_id = session_name(name)
        for call in self.by_key.values():
            if call.long_id == long_id and call.is_up and peer in (call.peer, call.remote):
                is_routable = self._ted.outline(0).node_of(call.remote) == call.peer
                return call.local, call.remote if is_routable else call.peer, call.short_id
        raise refusal(Error.UNKNOWN_CALL_ID, f"call {name} with {peer} is not up")

    def name_of(self, path: Path) -> str | None:
        call = self._of(path)
        return call.name if call else None

    def check_connection(self, lsp: Lsp) -> None:
        """Section 6.7."""
        if self._of(lsp.path) is None:
            raise refusal(Error.UNKNOWN_CALL_ID)
        link = self.link_of(lsp)
        if link and Action.PRIVATE in link.actions:
            raise refusal(Error.ADVERTISEMENT_DENIED, f"link {link.name} is hidden")

    def link_of(self, lsp: Lsp) -> LocalLink | None:
        """An LSP of the Call that names the link makes it real, with the B flag or without."""
        path = lsp.path
        call = self._of(path) if path.session.call_id and len(path.interfaces) == 1 else None
        link = call and call.link
        return link if link and interface_of(path.interfaces[0]) in link.settings.ends else None

    # What each Call asks.

    def free_id(self, call: Call, start: int) -> int:
        taken = {each.short_id for each in self.with_peer(call.peer) if each is not call}
        candidates = ((start - 1 + step) % 0xFFFF + 1 for step in range(0xFFFF))
        return next(each for each in candidates if each not in taken)

    def forget(self, call: Call) -> None:
        del self.by_key[call.remote, call.long_id]

    # What happens in the network.

    def peer_restarted(self, peer: RouterId) -> None:
        for call in self.with_peer(peer):
            if call.is_initiator:
                call.refresh()

    def routes_changed(self) -> None:
        for call in self.by_key.values():
            if call.state in (State.REQUESTED, State.ABANDONING):
                self._transport.peer(NO_VPN, call.peer).outbox.repeat()

    def network_changed(self) -> None:
        if self.by_key:
            self._update_alarm.within(_DAMPING + _DAMPING_EACH * len(self.by_key))

    def receive(self, peer: Peer, error: ErrorSpec, message: Message) -> None:
        heard, node_of = messages.read(message), self._ted.outline(0).node_of
        local, remote = heard.session.endpoint, heard.sender.address
        if not self._around.owns(local):
            local, remote = remote, local
        node, call = node_of(peer.address), self.by_key.get((remote, heard.name))
        # An address that the TE database does not know is taken to be the sender's.
        owner = call.peer if call and call.is_up else node_of(remote)
        is_anothers = owner != node and (
            owner in self._ted.outline(0).out or bool(call and call.is_up)
        )
        if peer.vpn or is_anothers or not self._around.owns(local) or not heard.session.call_id:
            raise DropError("bad-call", "it is not between its sender and this node")
        known = call if call and _is_about(call, heard, local) else None
        if heard.is_request:
            if objects := self._answer(message, heard, known, remote, node):
                peer.send(MessageType.NOTIFY, objects)
        elif known:
            known.peer = node
            known.answered(heard, Fault(error.error, node=error.node))

    def _answer(
        self,
        message: Message,
        heard: CallMessage,
        known: Call | None,
        remote: Address,
        node: RouterId,
    ) -> Iterator[RsvpObject] | None:
        """Section 6.2.1: it reflects the request. There is none for a request that is ignored."""
        error: ErrorPair = Error.CONFIRMATION
        offer = Offer()
        try:
            if rejection := message.rejection:
                raise refusal(rejection)
            if heard.is_teardown:
                self._tear_down(known)
            elif call := self._accept(heard, known, remote, node):
                offer = call.offer
            else:
                return None
        except RefusedError as refused:
            error = refused.fault.error
        return heard._replace(is_request=False, offer=offer).objects(self._context.router_id, error)

    def _tear_down(self, call: Call | None) -> None:
        """Sections 6.6.4 and 6.6.5."""
        if call and call.connections():
            raise refusal(Error.CONNECTIONS_STILL_EXIST)
        if call:
            call.end(None)

    def _accept(
        self, heard: CallMessage, known: Call | None, remote: Address, node: RouterId
    ) -> Call | None:
        call = self.by_key.get((remote, heard.name))
        is_leaving = call is not None and call.state is State.TEARING_DOWN
        if known and known.is_initiator and not is_leaving:
            return known  # the other end asks if we are there
        if is_leaving or (heard.sender.address != remote and not known):
            raise refusal(Error.UNKNOWN_CALL_ID)
        if known is None and not self._wins(heard, call, node):
            return None
        if call is None:
            self._context.quota.check(quota.CALL + (quota.LINK if heard.offer.end else 0))
        try:
            self._check_policy(heard, known, node)
        except RefusedError:
            if known:
                known.end(None)
            raise
        call = self._call(remote, heard.name)
        call.accept(heard, node)
        return call

    def _wins(self, heard: CallMessage, call: Call | None, node: RouterId) -> bool:
        """Section 6.5: whether a new request prevails over what this node has begun."""
        is_senior = inet_aton(self._context.router_id) > inet_aton(heard.sender.address)
        if call and call.is_up:
            call.refresh()  # if the other end has forgotten this one, it will say so
            raise refusal(Error.DUPLICATE_CALL)
        if call and is_senior and call.state is State.REQUESTED:
            return False
        for other in self.with_peer(node):
            is_rival = other is not call and other.short_id == heard.session.call_id
            if is_rival and (is_senior or other.is_up):
                raise refusal(Error.CALL_ID_CONTENTION)
        return True

    def _check_policy(self, heard: CallMessage, known: Call | None, node: RouterId) -> None:
        context, (end, layer, _, _) = self._context, heard.offer
        if not any(within(node, *prefix) for prefix in context.settings.call_peers):
            raise refusal(Error.POLICY_CONTROL_FAILURE)
        if layer and layer not in context.switchboard.fabrics:  # RFC 6001 section 5.1
            raise refusal(Error.SWITCHING_TYPE)
        if end is None:
            return
        far = interface_of(end)
        for each in (far, answering_end(context.router_id, far, ""))[: 1 + (far.id is None)]:
            if context.links.named(each, NO_VPN) not in (None, known and known.link):
                raise refusal(Error.LINK_ADDRESS_UNSUPPORTED, f"{each} is in use")

    def _call(self, remote: Address, long_id: bytes) -> Call:
        if (remote, long_id) not in self.by_key:
            self.by_key[remote, long_id] = Call(self._services, remote, long_id)
        return self.by_key[remote, long_id]

    def _of(self, path: Path) -> Call | None:
        return next((each for each in self.by_key.values() if each.is_up and each.has(path)), None)

    def _update_links(self) -> None:
        for call in list(self.by_key.values()):
            call.update_link()


def _is_about(call: Call, heard: CallMessage, local: Address) -> bool:
    """Once a Call is up, either end may name itself as the sender (section 6.7)."""
    is_ours = heard.sender.address == local
    is_same = (call.local, call.short_id) == (local, heard.session.call_id)
    return is_same and (call.is_up or is_ours == call.is_initiator)
