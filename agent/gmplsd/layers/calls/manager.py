"""Call set-up, refresh, collision and teardown (RFC 4974 section 6)."""

from functools import partial
from socket import inet_aton
from typing import TYPE_CHECKING
from zlib import crc32

from gmplsd.layers.calls import messages
from gmplsd.layers.calls.call import Call, CallStatus
from gmplsd.layers.calls.messages import CallMessage, Offer
from gmplsd.model.drops import DropError
from gmplsd.model.request import within
from gmplsd.model.settings import NO_VPN, CallSettings
from gmplsd.model.telink import Address, Interface, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.peer import Peer
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.te.link import LocalLink
from gmplsd.wire.rsvp import Action, Error, ErrorSpec, Message, MessageType, session_name
from gmplsd.wire.rsvp.errors import ErrorPair

if TYPE_CHECKING:
    from gmplsd.layers.hub import Hub

_ANSWER_TIME = 8.0  # covers four transmissions of the request
_PATIENCE = 3  # unanswered requests
_MAX_TEARDOWN_TRIES = 8
_RETRY_TIME = 5.0
_DAMPING = 0.05


class Calls:
    def __init__(self, hub: "Hub") -> None:
        self._hub = hub
        self.by_key: dict[tuple[RouterId, bytes], Call] = {}
        self.configured: dict[str, Call] = {}
        self._refresh_alarm = Alarm(hub.timers, self._refresh_links)

    def configure(self, name: str, settings: CallSettings | None) -> None:
        call = self.configured.get(name)
        if call and call.settings == settings:
            return
        if call and (settings is None or settings.destination != call.peer):
            del self.configured[name]
            self._unconfigure(call)
        if settings is None:
            return
        key = settings.destination, session_name(name)
        call = self.configured[name] = self.by_key.setdefault(key, Call(self._hub, *key))
        call.settings = settings
        if call.is_leaving:
            call.set_status(CallStatus.SIGNALING)
        elif call.is_initiator:
            call.is_edited = True
            self._initiate(call)
        else:
            call.refresh_link()

    def with_peer(self, peer: Address) -> list[Call]:
        return [call for call in self.by_key.values() if call.peer == peer]

    def short_id(self, peer: RouterId, name: str) -> int:
        """Raises RefusedError unless the Call is up."""
        call = self.by_key.get((peer, session_name(name)))
        if call is None or call.status is not CallStatus.UP:
            raise refusal(Error.UNKNOWN_CALL_ID, f"call {name} with {peer} is not up")
        return call.short_id

    def name_of(self, peer: RouterId, short_id: int) -> str | None:
        call = self._established(peer, short_id)
        return call.name if call else None

    def check_connection(self, lsp: Lsp) -> None:
        """Section 6.7. Raises RefusedError."""
        if self._established(lsp.source, lsp.path.session.call_id) is None:
            raise refusal(Error.UNKNOWN_CALL_ID)
        link = self.link_of(lsp)
        if link and Action.PRIVATE in link.actions:
            raise refusal(Error.ADVERTISEMENT_DENIED, f"link {link.name} is hidden")

    def link_of(self, lsp: Lsp) -> LocalLink | None:
        """The virtual link that the LSP is a component of."""
        if not lsp.path.session.call_id or len(lsp.path.interfaces) != 1:
            return None
        call = self._established(lsp.far_end, lsp.path.session.call_id)
        asked = lsp.path.interfaces[0]
        link, end = call and call.link, Interface(asked.address, asked.interface_id)
        is_component = asked.actions is not None and Action.BUNDLE in asked.actions
        return link if link and is_component and end in link.settings.ends else None

    def peer_restarted(self, peer: Address) -> None:
        for call in self.with_peer(peer):
            if call.is_initiator:
                self._request(call)

    def routes_changed(self) -> None:
        for call in self.by_key.values():
            if call.is_initiator and call.status is not CallStatus.UP and call.unanswered:
                self._hub.transport.peer(NO_VPN, call.peer).outbox.repeat()

    def topology_changed(self) -> None:
        if self.by_key:
            self._refresh_alarm.within(_DAMPING)

    def receive(self, peer: Peer, error: ErrorSpec, message: Message) -> None:
        heard = messages.read(message)
        ends = {heard.initiator, heard.terminator}
        if peer.vpn or ends != {peer.address, self._hub.router_id} or not heard.short_id:
            raise DropError("bad-call", "it is not between its sender and this node")
        call = self.by_key.get((peer.address, heard.name))
        named = heard.initiator, heard.short_id
        is_known = call is not None and (call.ends[0], call.short_id) == named
        if heard.is_request:
            self._answer(peer, heard, message, call, is_known)
        elif call and is_known:
            self._answered(call, heard, error)

    def _answer(
        self, peer: Peer, heard: CallMessage, message: Message, call: Call | None, is_known: bool
    ) -> None:
        error: ErrorPair = Error.CONFIRMATION
        reply = heard._replace(is_request=False, offer=Offer())
        try:
            if rejection := message.rejection:
                raise refusal(rejection)
            if heard.is_teardown:
                if call and is_known:
                    self._torn_down(call)
            elif (call := self._accept(heard, call, is_known)) is None:
                return
            else:
                reply = call.message(is_request=False)
        except RefusedError as refused:
            error = refused.fault.error
        peer.send(MessageType.NOTIFY, reply.objects(self._hub.router_id, error))

    def _accept(self, heard: CallMessage, call: Call | None, is_known: bool) -> Call | None:
        """None if the request is to be ignored."""
        hub, peer = self._hub, heard.initiator
        if call and is_known and call.is_initiator and not call.is_leaving:
            return call  # the other end asks if we are there
        if peer == hub.router_id or (call and call.is_leaving):
            raise refusal(Error.UNKNOWN_CALL_ID)
        is_senior = inet_aton(hub.router_id) > inet_aton(peer)
        if call and not is_known:  # section 6.5
            if call.status is CallStatus.UP:
                self._request(call)  # if the other end has forgotten this one, it will say so
                raise refusal(Error.DUPLICATE_CALL)
            if is_senior and call.status is CallStatus.SIGNALING:
                return None
        for other in self.with_peer(peer):
            if other is not call and other.short_id == heard.short_id:
                if is_senior or other.status is CallStatus.UP:
                    raise refusal(Error.CALL_ID_CONTENTION)
        if not any(within(peer, *prefix) for prefix in hub.settings.call_peers):
            self._end(call if is_known else None, None)
            raise refusal(Error.POLICY_CONTROL_FAILURE)
        layer = heard.offer.switching
        if layer and layer not in hub.context.switchboard.fabrics:  # RFC 6001 section 5.1
            self._end(call if is_known else None, None)
            raise refusal(Error.SWITCHING_TYPE)
        call = self.by_key.setdefault((peer, heard.name), Call(hub, peer, heard.name))
        call.is_initiator, call.short_id, call.terms = False, heard.short_id, heard.offer
        self._establish(call, heard.offer.end)
        return call

    def _answered(self, call: Call, heard: CallMessage, error: ErrorSpec) -> None:
        fault = Fault(error.error, node=error.node)
        if heard.is_teardown != call.is_leaving:
            return
        if call.is_leaving:
            if error.error != Error.CONNECTIONS_STILL_EXIST:
                self._end(call, None)
            else:
                self._wait(call, 1.0)
        elif error.error == Error.CONFIRMATION:
            if call.is_initiator:
                call.terms = call.terms._replace(inheritance=heard.offer.inheritance)
            self._establish(call, heard.offer.end)
        elif error.error == Error.CALL_ID_CONTENTION and call.is_initiator:
            call.disconnect()
            call.short_id = self._free_id(call, call.short_id + 1)
            self._request(call)
        else:
            self._end(call, fault)

    def _establish(self, call: Call, far: Interface | None) -> None:
        call.unanswered = 0
        call.form_link(far)
        call.set_status(CallStatus.UP)
        self._hub.transport.watch(NO_VPN, call.peer)
        self._hub.call_established()
        interval = self._hub.settings.call_refresh_interval
        self._wait(call, interval * (1.0 if call.is_initiator else 1.5))

    def _initiate(self, call: Call) -> None:
        if (settings := call.settings) is None:
            return
        call.is_initiator, call.is_leaving, call.unanswered = True, False, 0
        call.terms = Offer(None, settings.switching, settings.bandwidth, settings.inheritance)
        # The same after a restart, so that the other end takes the request for a refresh.
        seed = crc32(call.long_id + inet_aton(self._hub.router_id))
        call.short_id = call.short_id or self._free_id(call, seed)
        if settings.switching not in self._hub.context.switchboard.fabrics:
            detail = f"this node has no fabric for {settings.switching}"
            self._end(call, Fault(Error.SWITCHING_TYPE, detail))
            return
        if call.status is CallStatus.DOWN:
            call.set_status(CallStatus.SIGNALING)
        elif call.link:
            call.form_link(call.link.settings.ends.far)
        self._request(call)

    def _unconfigure(self, call: Call) -> None:
        if call.is_initiator:
            call.is_leaving, call.unanswered = True, 0
            call.disconnect()
            call.set_status(CallStatus.DOWN)
            self._request(call)
        call.settings = None

    def _torn_down(self, call: Call) -> None:
        """Section 6.6.4."""
        if call.connections():
            raise refusal(Error.CONNECTIONS_STILL_EXIST)
        self._end(call, None)

    def _end(self, call: Call | None, fault: Fault | None) -> None:
        """It is over at both ends. If it is configured here, it starts again."""
        if call is None:
            return
        call.disconnect()
        was_initiator, call.is_initiator, call.is_leaving = call.is_initiator, True, False
        call.unanswered = 0
        if not was_initiator:
            call.short_id = 0
        if call.settings is None:
            self._wait(call, None)
            del self.by_key[call.peer, call.long_id]
            call.is_initiator = was_initiator
            call.set_status(CallStatus.DOWN, fault)
        elif fault and was_initiator:
            call.set_status(CallStatus.FAILED, fault)
            self._wait(call, _RETRY_TIME * self._hub.rng.uniform(0.5, 1.5))
        else:
            call.set_status(CallStatus.SIGNALING)
            self._wait(call, _DAMPING)  # after any answer that is yet to be sent

    def _request(self, call: Call) -> None:
        peer = self._hub.transport.peer(NO_VPN, call.peer)
        peer.outbox.cancel(call.request_id)
        objects = call.message(is_request=True).objects(self._hub.router_id, Error.CONFIRMATION)
        call.request_id = peer.send(MessageType.NOTIFY, objects)
        call.unanswered += 1
        self._wait(call, _ANSWER_TIME)

    def _wait(self, call: Call, seconds: float | None) -> None:
        if call.timer:
            call.timer.cancel()
        if seconds is not None:
            call.timer = self._hub.timers.after(seconds, partial(self._ring, call))

    def _ring(self, call: Call) -> None:
        """While a Call has connections it outlasts silence, as they do (section 6.7)."""
        if call.is_leaving:
            if call.unanswered >= _MAX_TEARDOWN_TRIES:
                self._end(call, None)
                return
        elif call.status is not CallStatus.UP and call.unanswered:
            call.set_status(CallStatus.FAILED, self._no_answer())
        elif call.status is not CallStatus.UP:
            self._initiate(call)
            return
        elif call.unanswered >= _PATIENCE and not call.connections():
            self._end(call, self._no_answer())
            return
        self._request(call)

    def _no_answer(self) -> Fault:
        way = " under IPsec" if self._hub.settings.ipsec_interface else ""
        return Fault(Error.RSVP_SYSTEM_ERROR, f"the other end does not answer{way}")

    def _established(self, peer: RouterId, short_id: int) -> Call | None:
        calls = (each for each in self.by_key.values() if each.short_id == short_id)
        return next((e for e in calls if e.peer == peer and e.status is CallStatus.UP), None)

    def _free_id(self, call: Call, start: int) -> int:
        taken = {each.short_id for each in self.with_peer(call.peer) if each is not call}
        candidates = ((start - 1 + step) % 0xFFFF + 1 for step in range(0xFFFF))
        return next(each for each in candidates if each not in taken)

    def _refresh_links(self) -> None:
        for call in self.by_key.values():
            call.refresh_link()
