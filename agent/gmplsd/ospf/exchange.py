"""Database exchange with one neighbour (RFC 2328 sections 10.6 and 10.8)."""

import math
from collections import deque
from socket import inet_aton
from typing import TYPE_CHECKING, NoReturn

from gmplsd.model.drops import DropError
from gmplsd.model.timers import Alarm
from gmplsd.ospf.api import NeighborState
from gmplsd.ospf.database import KNOWN_TYPES, Slot, slot_of
from gmplsd.ospf.states import Event
from gmplsd.wire.ospf.lsa import HEADER_SIZE, OPTION_EXTERNAL, OPTION_OPAQUE, LsaHeader
from gmplsd.wire.ospf.packet import DatabaseDescription as Description

if TYPE_CHECKING:
    from gmplsd.ospf.neighbor import Neighbor

_OPTIONS = OPTION_EXTERNAL | OPTION_OPAQUE
_FIRST = Description.INIT | Description.MORE | Description.MASTER
_SEQUENCES = 2**32
_SUMMARIES_PER_ENTRY = 16  # they take that much less memory than those of the other lists


def _signature(packet: Description) -> tuple[int, int, int]:
    """What makes a packet a duplicate of another."""
    return packet.flags & _FIRST, packet.options, packet.sequence


class Exchange:
    def __init__(self, neighbor: "Neighbor") -> None:
        self._neighbor = neighbor
        self._port = neighbor.port
        self._context = context = neighbor.port.context
        self._master = inet_aton(context.settings.router_id) > inet_aton(neighbor.router_id)
        self._sequence = context.rng.getrandbits(31)
        self._options = 0  # the neighbour's
        self._summary: deque[Slot] = deque()
        self._sent = Description(self._port.mtu, _OPTIONS, _FIRST, self._sequence)
        self._received: tuple[int, int, int] | None = None
        self._restarted = -math.inf
        self._repeat_first = False
        self._alarm = Alarm(context.timers, self._poll)

    @property
    def opaque_capable(self) -> bool:
        """Only the O-bit of a Database Description counts (RFC 5250 section 3.1)."""
        return bool(self._options & OPTION_OPAQUE)

    @property
    def listed(self) -> int:
        return len(self._summary) // _SUMMARIES_PER_ENTRY

    def negotiate(self) -> None:
        self._prepare_first()
        self._poll()

    def renegotiate(self) -> None:
        """Start over: at once the first time, but a lasting disagreement must not spin."""
        now, interval = self._context.timers.now, self._port.settings.retransmit_interval
        wait = self._restarted + interval - now
        self._prepare_first()
        if wait > 0:
            self._alarm.restart(wait)
        else:
            self._restarted = now
            self._repeat_first = True
            self._poll()

    def list_database(self) -> None:
        """RFC 5250 section 3.2."""
        for entry in self._context.database:
            if not self._neighbor.takes(entry):
                continue
            if entry.flushed:
                self._neighbor.outbox.send_reliably(entry)
            else:
                self._summary.append(entry.slot)
        self._context.quota.additions += self._neighbor.listed

    def clear(self) -> None:
        self._summary.clear()
        self._received = None
        self._repeat_first = False
        self._alarm.cancel()

    def receive(self, packet: Description) -> None:
        self._neighbor.two_way_received()
        if self._neighbor.state is NeighborState.TWO_WAY:
            return  # the neighbour has finished an election that we have not
        if self._neighbor.state is NeighborState.EXSTART:
            self._receive_first(packet)
        elif _signature(packet) == self._received:
            if not self._master:
                self._neighbor.send(self._sent)
        elif self._neighbor.state is NeighborState.EXCHANGE and self._is_next(packet):
            self._accept(packet)
        else:
            self._mismatch("sequence-mismatch", f"Database Description {packet.sequence}")

    def _receive_first(self, packet: Description) -> None:
        if self._master:
            agreed = not (packet.init or packet.master) and packet.sequence == self._sequence
        else:
            agreed = packet.flags & _FIRST == _FIRST and not packet.headers
        if agreed:
            self._alarm.cancel()
            self._options = packet.options
            self._neighbor.handle(Event.NEGOTIATION_DONE)
            self._accept(packet)
        elif self._master and packet.init and self._repeat_first:
            # Our first packet only sent the slave back to ExStart. Now it is ready for one.
            self._repeat_first = False
            self._poll()

    def _is_next(self, packet: Description) -> bool:
        expected = self._sequence if self._master else (self._sequence + 1) % _SEQUENCES
        return (
            packet.master != self._master
            and not packet.init
            and packet.options == self._options
            and packet.sequence == expected
        )

    def _accept(self, packet: Description) -> None:
        self._received = _signature(packet)
        self._context.quota.additions += len(packet.headers)
        for header in packet.headers:
            self._consider(header)
        if not self._master:
            self._sequence = packet.sequence
            self._prepare_next()
            self._neighbor.send(self._sent)
            if not (packet.more or self._sent.more):
                self._finish()
            return
        self._sequence = (self._sequence + 1) % _SEQUENCES
        if packet.more or self._sent.more:
            self._prepare_next()
            self._poll()
        else:
            self._finish()

    def _consider(self, header: LsaHeader) -> None:
        if header.key.type not in KNOWN_TYPES:
            self._mismatch("unknown-lsa-type", f"LSA type {header.key.type} described")
        ours = self._context.database.get(slot_of(header.key, self._port.name))
        if ours is None or ours.compare(header, self._context.timers.now) > 0:
            self._neighbor.requests.add(header)

    def _finish(self) -> None:
        self._alarm.cancel()
        loading = self._neighbor.requests.wanted
        self._neighbor.handle(Event.EXCHANGE_DONE_WITH_REQUESTS if loading else Event.EXCHANGE_DONE)

    def _mismatch(self, reason: str, detail: str) -> NoReturn:
        self._neighbor.handle(Event.SEQ_NUMBER_MISMATCH)
        raise DropError(reason, detail)

    def _prepare_first(self) -> None:
        self._sequence = (self._sequence + 1) % _SEQUENCES
        self._sent = Description(self._port.mtu, _OPTIONS, _FIRST, self._sequence)

    def _prepare_next(self) -> None:
        count = self._port.fitting(HEADER_SIZE, Description.FIXED_SIZE)
        headers: list[LsaHeader] = []
        while self._summary and len(headers) < count:
            entry = self._context.database.get(self._summary.popleft())
            # One that was flushed since it was listed is on the retransmission list.
            if entry is not None and not entry.flushed:
                headers.append(entry.header(self._context.timers.now))
        flags = Description.MORE if self._summary else 0
        if self._master:
            flags |= Description.MASTER
        self._sent = Description(self._port.mtu, _OPTIONS, flags, self._sequence, tuple(headers))

    def _poll(self) -> None:
        self._alarm.restart(self._port.settings.retransmit_interval)
        self._neighbor.send(self._sent)
