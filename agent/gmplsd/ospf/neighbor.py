"""Another router on an interface (RFC 2328 section 10)."""

import math
from collections.abc import Callable

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.ospf.api import InterfaceState, NeighborState, NeighborStatus
from gmplsd.ospf.database import Entry, slot_of
from gmplsd.ospf.election import Candidate
from gmplsd.ospf.exchange import Exchange
from gmplsd.ospf.outbox import Outbox
from gmplsd.ospf.port import Port
from gmplsd.ospf.requests import Requests
from gmplsd.ospf.states import Action, Event, transition
from gmplsd.wire.ospf.lsa import OPAQUE_TYPES, LsaHeader
from gmplsd.wire.ospf.packet import ALL_SPF_ROUTERS, Body, Hello, LinkStateRequest

# Told of a neighbour whose state or address has changed, and of the state that it had.
Observer = Callable[["Neighbor", NeighborState], None]


class Neighbor:
    def __init__(
        self, port: Port, multicast: Outbox, router_id: RouterId, address: Address, tell: Observer
    ) -> None:
        self.port = port
        self.multicast = multicast  # the interface's
        self.router_id = router_id
        self.address = address
        self.state = NeighborState.DOWN
        self.cryptographic_sequence = 0
        self.candidate = Candidate(router_id, address, 0)
        self.met = self.heard = port.context.timers.now  # its first Hello and its last
        self.undecided_since = math.inf  # since when it has heard us and named no elected router
        self.is_point_to_point = False  # on what we take for a broadcast network
        self.offered_smaller_mtu = False
        self.outbox = Outbox(port, self._destination)
        self.requests = Requests(port, self.send, self.handle)
        self.exchange = Exchange(self)
        self._tell = tell
        self._inactivity = Alarm(port.context.timers, lambda: self.handle(Event.INACTIVITY_TIMER))

    @property
    def status(self) -> NeighborStatus:
        priority = self.candidate.priority if self.port.is_broadcast else None
        return NeighborStatus(self.port.name, self.router_id, self.address, self.state, priority)

    @property
    def is_elected(self) -> bool:
        return self.address in (self.port.designated, self.port.backup)

    @property
    def listed(self) -> int:
        return self.exchange.listed + len(self.requests.wanted) + self.outbox.listed

    def start_over(self) -> None:
        self.handle(Event.SEQ_NUMBER_MISMATCH)

    def send(self, body: Body) -> None:
        self.port.send(body, self._destination())

    def note_hello(self, hello: Hello) -> bool:
        """Returns whether it says anything new for the election."""
        before, self.heard = self.candidate, self.port.context.timers.now
        self.candidate = Candidate(
            self.router_id,
            self.address,
            hello.priority,
            hello.designated_router,
            hello.backup_router,
        )
        return self.candidate != before

    def two_way_received(self) -> None:
        wanted = self._wants_adjacency()
        self.handle(Event.TWO_WAY_RECEIVED if wanted else Event.TWO_WAY_RECEIVED_NO_ADJACENCY)

    def review_adjacency(self) -> None:
        self.handle(Event.ADJ_OK if self._wants_adjacency() else Event.ADJ_NOT_OK)

    def acknowledge(self, header: LsaHeader) -> None:
        """A new instance that we have not flooded back (section 13.5, table 19)."""
        if not self.port.is_broadcast:
            self.outbox.acknowledge(header)
        elif self.port.state is not InterfaceState.BACKUP or self.address == self.port.designated:
            self.multicast.acknowledge(header)

    def receive_duplicate(self, header: LsaHeader) -> None:
        if self.outbox.receive_duplicate(header) and self.port.state is InterfaceState.BACKUP:
            self.acknowledge(header)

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

    def _destination(self) -> Address:
        """Section 8.1."""
        return self.address if self.port.is_broadcast else ALL_SPF_ROUTERS

    def _wants_adjacency(self) -> bool:
        """Section 10.4. With a router of another network type it would give no route."""
        if not self.port.is_broadcast:
            return True
        return (self.port.is_elected or self.is_elected) and not self.is_point_to_point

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
