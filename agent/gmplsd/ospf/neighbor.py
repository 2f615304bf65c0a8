"""The router at the other end of an interface (RFC 2328 section 10)."""

from collections.abc import Callable

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.ospf.api import NeighborState, NeighborStatus
from gmplsd.ospf.database import Entry, slot_of
from gmplsd.ospf.exchange import Exchange
from gmplsd.ospf.outbox import Outbox
from gmplsd.ospf.port import Port
from gmplsd.ospf.requests import Requests
from gmplsd.ospf.states import Action, Event, transition
from gmplsd.wire.ospf.lsa import OPAQUE_TYPES
from gmplsd.wire.ospf.packet import LinkStateRequest

# Told of a neighbour whose state or address has changed, and of the state that it had.
Observer = Callable[["Neighbor", NeighborState], None]


class Neighbor:
    def __init__(self, port: Port, router_id: RouterId, address: Address, tell: Observer) -> None:
        self.port = port
        self.router_id = router_id
        self.address = address
        self.state = NeighborState.DOWN
        self.cryptographic_sequence = 0
        self.outbox = Outbox(port)
        self.requests = Requests(port, self.handle)
        self.exchange = Exchange(self)
        self._tell = tell
        self._inactivity = Alarm(port.context.timers, lambda: self.handle(Event.INACTIVITY_TIMER))

    @property
    def status(self) -> NeighborStatus:
        return NeighborStatus(self.port.name, self.router_id, self.address, self.state)

    def takes(self, entry: Entry) -> bool:
        """Whether the neighbour may be sent this LSA (RFC 5250 section 3.1)."""
        if self.exchange.opaque_capable:
            return entry.in_scope(self.port.name)
        return entry.key.type not in OPAQUE_TYPES

    def handle(self, event: Event) -> None:
        previous = self.state
        self.state, action = transition(previous, event)
        self._perform(action)
        if self.state is not previous:
            self._tell(self, previous)

    def move_to(self, address: Address) -> None:
        if address != self.address:
            self.address = address
            self._tell(self, self.state)

    def receive_request(self, request: LinkStateRequest) -> None:
        """Section 10.7."""
        for key in request.keys:
            entry = self.port.context.database.get(slot_of(key, self.port.name))
            if entry is None or not self.takes(entry):
                self.handle(Event.BAD_LS_REQ)
                raise DropError("bad-request", f"no {key.type} LSA {key.link_state_id}")
            self.outbox.send(entry)

    def restart_inactivity_timer(self) -> None:
        self._inactivity.restart(self.port.settings.dead_interval)

    def stop(self) -> None:
        self._clear_lists()
        self._inactivity.cancel()

    def _perform(self, action: Action) -> None:
        match action:
            case Action.RESTART_INACTIVITY_TIMER:
                self.restart_inactivity_timer()
            case Action.NEGOTIATE:
                self.exchange.negotiate()
            case Action.LIST_DATABASE:
                self.exchange.list_database()
            case Action.RENEGOTIATE:
                self._clear_lists()
                self.exchange.renegotiate()
            case Action.CLEAR_LISTS:
                self._clear_lists()
            case Action.TEAR_DOWN:
                self.stop()

    def _clear_lists(self) -> None:
        self.exchange.clear()
        self.requests.clear()
        self.outbox.clear()
