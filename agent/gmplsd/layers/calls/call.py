"""One Call: its requests, its timer and its link. states.py has the table."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from socket import inet_aton
from typing import Protocol
from zlib import crc32

from gmplsd.layers import hierarchy, identifiers
from gmplsd.layers.calls import states
from gmplsd.layers.calls.messages import CallMessage, Offer, interface_of
from gmplsd.layers.calls.states import Event, State
from gmplsd.layers.calls.virtual_link import Terms, VirtualLink
from gmplsd.model.settings import NO_VPN, CallSettings, Ends
from gmplsd.model.switching import Switching
from gmplsd.model.telink import UNUSABLE_METRIC, Address, Interface, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import Path
from gmplsd.rsvp.signalling import Signalling
from gmplsd.te.database import Ted
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink
from gmplsd.wire.rsvp import (
    Error,
    MessageType,
    SenderTemplate,
    Session,
    SessionAttribute,
    TunnelInterfaceId,
)

_ANSWER_TIME = 8.0  # covers four transmissions of a request
_PATIENCE = 3  # unanswered refreshes
_MAX_TEARDOWN_TRIES = 8
_RETRY_TIME = 5.0
_SOON = 0.05  # after any answer that is yet to be sent
_DEFAULT_BANDWIDTH = 10**10  # as in gmpls-calls


class CallStatus(Enum):
    DOWN = auto()
    SIGNALING = auto()
    UP = auto()
    FAILED = auto()


class Registry(Protocol):
    """What a Call asks of the node's other Calls."""

    def free_id(self, call: "Call", start: int) -> int: ...

    def forget(self, call: "Call") -> None: ...


@dataclass(slots=True)
class Services:
    """What the Calls of a node share."""

    signalling: Signalling
    ted: Ted
    registry: Registry
    notify: Callable[["Call"], None]
    empty_link: Callable[[LocalLink, Fault], None]


class Call:
    def __init__(self, services: Services, remote: Address, long_id: bytes) -> None:
        self._services, self._context = services, services.signalling.context
        self.remote = remote  # the other end, as the Call's messages name it
        self.local = self._context.router_id  # this end, likewise
        self.peer: RouterId = remote  # the node that has the remote address
        self.long_id = long_id
        self.short_id = 0
        self.settings: CallSettings | None = None  # if it is configured at this end
        self.is_initiator = True
        self.state = State.IDLE
        self.status = CallStatus.DOWN
        self.fault: Fault | None = None
        self.is_edited = False  # the outcome of the last edit is not known yet
        self.theirs = Offer()  # as last heard
        self._virtual = VirtualLink(self._context.links, services.ted, services.empty_link)
        self._request: CallMessage | None = None  # the one that set it up
        self._unanswered = 0
        self._message_id = 0
        self._alarm = Alarm(self._context.timers, self._time_out)

    @property
    def name(self) -> str:
        return self.settings.name if self.settings else SessionAttribute(name=self.long_id).text

    @property
    def is_up(self) -> bool:
        return self.state in states.HELD

    @property
    def link(self) -> LocalLink | None:
        return self._virtual.link

    @property
    def offer(self) -> Offer:
        """The link as this end describes it: the initiator says what it is to be."""
        if self.is_initiator and (settings := self.settings):
            near = identifiers.own_end(self._context.router_id, None, self._link_name)
            end = TunnelInterfaceId(near.address, near.id)
            return Offer(end, settings.switching, settings.bandwidth, settings.inheritance)
        far, layer, bandwidth, inheritance = self.theirs
        if self.is_initiator or far is None:
            return Offer()
        node = self._context.router_id
        near = identifiers.answering_end(node, interface_of(far), self._link_name)
        end = TunnelInterfaceId(near.address, near.id, hierarchy.reflected(far))
        # Without LINK_CAPABILITY, the other end's advertisement of the link says as much.
        if back := self._services.ted.advertised(0, interface_of(far)):
            layer = layer or min(back.iscds)
            bandwidth = back.link.max_reservable if bandwidth is None else bandwidth
        fabrics = self._context.switchboard.fabrics
        layer = layer or min(fabrics, default=Switching.PSC_1)
        return Offer(
            end, layer, _DEFAULT_BANDWIDTH if bandwidth is None else bandwidth, inheritance
        )

    def has(self, path: Path) -> bool:
        """Whether an LSP is one of its connections, in either direction (section 6.3.1)."""
        if path.session.call_id != self.short_id:
            return False
        ours, theirs = (self.local, self._context.router_id), (self.remote, self.peer)
        source, destination = path.sender.address, path.session.endpoint
        return (source in ours and destination in theirs) or (
            source in theirs and destination in ours
        )

    def connections(self) -> list[Lsp]:
        if not self.is_up and self.state is not State.TEARING_DOWN:
            return []
        lsps = self._services.signalling.lsps.values()
        return [lsp for lsp in lsps if not lsp.vpn and self.has(lsp.path)]

    # What the operator asks.

    def configure(self, settings: CallSettings) -> None:
        self.settings = settings
        if self.state is State.TEARING_DOWN:
            self._report(CallStatus.SIGNALING)
        elif self.is_initiator:
            if self.status is CallStatus.DOWN:
                self._report(CallStatus.SIGNALING)
            self.is_edited = True
            self._initiate(Event.REQUEST)
        self.update_link()

    def unconfigure(self) -> None:
        if self.is_initiator:
            self._disconnect()
            self._report(CallStatus.DOWN)
            self._unanswered = 0
            self._fire(Event.DELETED)
        self.settings = None
        self.update_link()

    # What the other end says.

    def accept(self, request: CallMessage, peer: RouterId) -> None:
        """A set-up by the other end, or its refresh."""
        if not self.is_up:
            self.is_initiator, self.peer, self._request = False, peer, request
            self.local, self.short_id = request.session.endpoint, request.session.call_id
        if not self.is_initiator:
            self._establish(Event.ACCEPTED, request.offer)

    def answered(self, answer: CallMessage, fault: Fault) -> None:
        if answer.is_teardown != (self.state in states.SENDS_TEARDOWN):
            return
        if self.state is State.ABANDONING:
            self._initiate(Event.REQUEST)
        elif self.state is State.TEARING_DOWN and fault.error == Error.CONNECTIONS_STILL_EXIST:
            self._alarm.restart(1.0)
        elif self.state is State.TEARING_DOWN:
            self.end(None)
        elif fault.error == Error.CONFIRMATION:
            self._establish(Event.CONFIRMED, answer.offer)
        elif fault.error == Error.CALL_ID_CONTENTION and self.is_initiator:
            self._disconnect()
            self.short_id = self._services.registry.free_id(self, self.short_id + 1)
            self._initiate(Event.REQUEST)
        elif self.state is not State.IDLE:
            self.end(fault)

    def refresh(self) -> None:
        """There is doubt whether the other end holds it (section 6.7)."""
        if self.is_up:
            self._fire(Event.REQUEST)
        elif self.state is not State.TEARING_DOWN:
            self._initiate(Event.REQUEST)

    def end(self, fault: Fault | None) -> None:
        """It is over at both ends. If it is configured here, it starts again."""
        self._disconnect()
        self._fire(Event.ENDED)
        if self.settings is None:
            self._services.registry.forget(self)
            self._report(CallStatus.DOWN, fault)
        elif fault and self.is_initiator:
            self._report(CallStatus.FAILED, fault)
            self._alarm.restart(_RETRY_TIME * self._context.rng.uniform(0.5, 1.5))
        else:
            if not self.is_initiator:
                self.is_initiator, self.local, self.short_id = True, self._context.router_id, 0
            self._report(CallStatus.SIGNALING)
            self._alarm.restart(_SOON)

    def update_link(self) -> None:
        self._virtual.set(self._terms() if self.is_up else None)

    # The state machine.

    def _fire(self, event: Event) -> bool:
        """Returns whether the event means anything in the present state."""
        state = states.TRANSITIONS[self.state].get(event)
        if state is None:
            return False
        self.state, transport = state, self._services.signalling.transport
        peer = transport.peer(NO_VPN, self.peer)
        peer.outbox.cancel(self._message_id)
        is_teardown = state in states.SENDS_TEARDOWN
        if self._request and (is_teardown or state in states.SENDS_SETUP):
            request = self._request._replace(is_teardown=is_teardown, offer=self.offer)
            objects = request.objects(self._context.router_id, Error.CONFIRMATION)
            self._message_id = peer.send(MessageType.NOTIFY, objects)
            self._unanswered += 1
            self._alarm.restart(_ANSWER_TIME)
        elif state is State.ESTABLISHED:
            self._unanswered = 0
            transport.watch(NO_VPN, self.peer)
            interval = self._context.settings.call_refresh_interval
            self._alarm.restart(interval * (1.0 if self.is_initiator else 1.5))
        elif is_teardown:  # of a Call that was never requested
            self._unanswered = _MAX_TEARDOWN_TRIES
            self._alarm.restart(0)
        else:
            self._alarm.cancel()
        return True

    def _time_out(self) -> None:
        """While a Call has connections it outlasts silence, as they do (section 6.7)."""
        state, way = self.state, " under IPsec" if self._context.settings.ipsec_interface else ""
        silence = Fault(Error.RSVP_SYSTEM_ERROR, f"the other end does not answer{way}")
        if state is State.TEARING_DOWN and self._unanswered >= _MAX_TEARDOWN_TRIES:
            self.end(None)
        elif state is State.REFRESHING and self._unanswered >= _PATIENCE and not self.connections():
            self.end(silence)
        elif state in (State.IDLE, State.ABANDONING):
            self._initiate(Event.TIMEOUT)
        else:
            self._fire(Event.TIMEOUT)
            if state is State.REQUESTED:
                self._report(CallStatus.FAILED, silence)

    def _initiate(self, event: Event) -> None:
        if (settings := self.settings) is None:
            return
        if settings.switching not in self._context.switchboard.fabrics:
            self.end(
                Fault(Error.SWITCHING_TYPE, f"this node has no fabric for {settings.switching}")
            )
            return
        node, self._unanswered = self._context.router_id, 0
        self.peer = self._services.ted.outline(0).node_of(self.remote)
        # The same after a restart, so that the other end takes the request for a refresh.
        seed = crc32(self.long_id + inet_aton(node))
        self.short_id = self.short_id or self._services.registry.free_id(self, seed)
        session = Session(self.remote, 0, node, self.short_id)
        self._request = CallMessage(session, SenderTemplate(node, 0), self.long_id, is_request=True)
        self._fire(event)

    def _establish(self, event: Event, theirs: Offer) -> None:
        if self._fire(event):
            self.theirs = theirs
            self.update_link()
            self._report(CallStatus.UP)

    def _disconnect(self) -> None:
        self._virtual.set(None)
        for lsp in [each for each in self.connections() if not each.path.is_deleting]:
            lsp.evict(Fault(Error.UNKNOWN_CALL_ID, f"call {self.name} has ended"))

    def _report(self, status: CallStatus, fault: Fault | None = None) -> None:
        self.is_edited = False
        if (status, fault) != (self.status, self.fault):
            self.status, self.fault = status, fault
            self._services.notify(self)

    # The link.

    @property
    def _link_name(self) -> str:
        return f"call:{self.local if self.is_initiator else self.remote}:{self.short_id}"

    def _terms(self) -> Terms | None:
        """A Call whose other end names no interface of its own has no link."""
        (near, layer, bandwidth, inheritance), far = self.offer, self.theirs.end
        if near is None or far is None or layer is None or bandwidth is None:
            return None
        ends = Ends(interface_of(near), interface_of(far))
        if ends.near == ends.far:
            return None
        is_advertised = inheritance and self.theirs.inheritance
        metric = self._metric(ends.far)
        return Terms(
            self._link_name, self.name, self.peer, ends, layer, bandwidth, is_advertised, metric
        )

    def _metric(self, far: Interface) -> int | None:
        if self.settings and self.settings.metric is not None:
            return self.settings.metric
        back = None if self.is_initiator else self._services.ted.advertised(0, far)
        return back.metric if back and back.metric != UNUSABLE_METRIC else None
