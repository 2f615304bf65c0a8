"""Updates and acknowledgments for a neighbour or a segment (RFC 2328 sections 13.5 to 13.7)."""

import math
from collections.abc import Callable

from gmplsd.model.telink import Address
from gmplsd.model.timers import Alarm
from gmplsd.ospf.database import Entry
from gmplsd.ospf.port import Port
from gmplsd.wire.ospf.lsa import HEADER_SIZE, Lsa, LsaHeader, LsaKey
from gmplsd.wire.ospf.packet import LinkStateAck, LinkStateUpdate

# Seconds between two looks at the retransmission list, at the least.
_BATCHING = 0.05
# In a flood, acknowledgments wait this long for company (section 13.5). RxmtInterval is far longer.
_ACK_DELAY = 0.1


class Outbox:
    """What is queued leaves once the current input has been handled, in as few packets as fit."""

    def __init__(self, port: Port, destination: Callable[[], Address]) -> None:
        self._destination = destination
        self._port = port
        self._timers = port.context.timers
        self._updates: dict[LsaKey, Entry] = {}
        self._acks: list[LsaHeader] = []
        self._unacknowledged: dict[LsaKey, tuple[Entry, float]] = {}  # with the time to resend
        self._acknowledged = -math.inf  # when acknowledgments last left
        self._send_alarm = Alarm(self._timers, self._send_updates)
        self._ack_alarm = Alarm(self._timers, self._send_acks)
        self._retransmit_alarm = Alarm(self._timers, self._retransmit)

    @property
    def idle(self) -> bool:
        return not (self._unacknowledged or self._updates or self._acks)

    @property
    def listed(self) -> int:
        return len(self._unacknowledged)

    def awaits(self, entry: Entry) -> bool:
        """Whether `entry` is on the retransmission list."""
        waiting = self._unacknowledged.get(entry.key)
        return waiting is not None and waiting[0] is entry

    def send(self, entry: Entry) -> None:
        """Send once. The neighbour asks again if it must."""
        if not self._updates:
            self._send_alarm.within(0)
        self._updates[entry.key] = entry

    def send_reliably(self, entry: Entry, retry: float | None = None) -> None:
        """Send until acknowledged. `retry` brings the first retransmission forward."""
        self.expect(entry, retry)
        self.send(entry)

    def expect(self, entry: Entry, retry: float | None = None) -> None:
        """Retransmit until acknowledged what has gone to the whole segment."""
        interval = self._port.settings.retransmit_interval
        delay = interval if retry is None else min(retry, interval)
        self._unacknowledged[entry.key] = entry, self._timers.now + delay
        self._retransmit_alarm.within(delay)

    def forget(self, key: LsaKey) -> None:
        """The instance that we were sending has been replaced (section 13.2)."""
        self._unacknowledged.pop(key, None)
        self._updates.pop(key, None)

    def acknowledge(self, header: LsaHeader) -> None:
        if not self._acks:
            self._ack_alarm.within(max(self._acknowledged + _ACK_DELAY - self._timers.now, 0))
        self._acks.append(header)

    def receive_ack(self, ack: LinkStateAck) -> None:
        now = self._timers.now
        for header in ack.headers:
            waiting = self._unacknowledged.get(header.key)
            if waiting is not None and waiting[0].compare(header, now) == 0:
                del self._unacknowledged[header.key]

    def receive_duplicate(self, header: LsaHeader) -> bool:
        """Section 13 step 7. Returns whether it is taken as an implied acknowledgment."""
        awaited = self._unacknowledged.pop(header.key, None)
        unsent = self._updates.pop(header.key, None)
        if awaited is None or unsent is not None:
            self.acknowledge(header)
            return False
        return True

    def clear(self) -> None:
        self._updates.clear()
        self._acks.clear()
        self._unacknowledged.clear()
        self._send_alarm.cancel()
        self._ack_alarm.cancel()
        self._retransmit_alarm.cancel()

    def transmit(self) -> None:
        self._send_updates()
        self._send_acks()

    def _send_acks(self) -> None:
        acks, self._acks, self._acknowledged = self._acks, [], self._timers.now
        count = self._port.fitting(HEADER_SIZE)
        for start in range(0, len(acks), count):
            self._port.send(LinkStateAck(tuple(acks[start : start + count])), self._destination())

    def _send_updates(self) -> None:
        """An LSA larger than the MTU goes alone, for IP to fragment (section A.1)."""
        updates, self._updates, now = self._updates, {}, self._timers.now
        room = self._port.room - LinkStateUpdate.FIXED_SIZE
        batch: list[Lsa] = []
        size = 0
        for entry in updates.values():
            length = entry.lsa.header.length
            if batch and size + length > room:
                self._port.send(LinkStateUpdate(tuple(batch)), self._destination())
                batch, size = [], 0
            batch.append(entry.transmit(now))
            size += length
        if batch:
            self._port.send(LinkStateUpdate(tuple(batch)), self._destination())

    def _retransmit(self) -> None:
        now, interval = self._timers.now, self._port.settings.retransmit_interval
        for key, (entry, due) in self._unacknowledged.items():
            if due <= now:
                self._unacknowledged[key] = entry, now + interval
                self.send(entry)
        if self._unacknowledged:
            earliest = min(due for _, due in self._unacknowledged.values())
            self._retransmit_alarm.restart(max(earliest - now, _BATCHING))
