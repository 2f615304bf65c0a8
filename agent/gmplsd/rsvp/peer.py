"""The soft state shared with one neighbour: refresh, expiry and order (RFC 2205, RFC 2961)."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from gmplsd.model.drops import DropError
from gmplsd.model.groups import in_groups
from gmplsd.model.multimap import Multimap
from gmplsd.model.telink import Address
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.inbox import ID_SPACE, Inbox
from gmplsd.rsvp.outbox import Content, OneShot, Outbox
from gmplsd.rsvp.quota import MOST_LANES
from gmplsd.wire.rsvp import (
    MessageId,
    MessageIdAck,
    MessageIdList,
    MessageIdNack,
    MessageType,
    RsvpObject,
)
from gmplsd.wire.rsvp.neighbor import MAX_EPOCH

_LIFETIME = (3 + 0.5) * 1.5  # refresh periods, for K = 3 (RFC 2205 section 3.7)
_IDS_PER_SREFRESH = 320


@lru_cache(maxsize=16)
def _lifetime(refresh_ms: int) -> float:
    return _LIFETIME * refresh_ms / 1000


class Soft:
    """One LSP's state at a neighbour: what we keep alive there, and what it keeps alive here."""

    __slots__ = ("heard_id", "lifetime", "refreshed", "sent", "sent_id")

    def __init__(self) -> None:
        self.sent: Content | None = None
        self.sent_id = 0
        self.heard_id: int | None = None
        # Two numbers that many LSPs share, where their sum would be an object for each.
        self.lifetime = 0.0
        self.refreshed = math.inf

    @property
    def expires(self) -> float:
        return self.refreshed + self.lifetime

    @property
    def address(self) -> Address | None:
        """The neighbour's interface that its messages go to. None sends them to the node."""
        return None

    def message(self, content: Content) -> tuple[Content, Sequence["Soft"]]:
        """What carries `content` on the wire, and all whose state that sets."""
        return content, (self,)

    def expire(self) -> None:
        raise NotImplementedError


class Lane(NamedTuple):
    """IDs, acknowledgements and bundles go by sending address (RFC 2961 section 4)."""

    outbox: Outbox
    inbox: Inbox


class Peer:
    """A node. It has a lane for itself, and one for each interface that it speaks from."""

    def __init__(
        self,
        context: Context,
        vpn: int,
        address: Address,
        transmit: Callable[[Address, bytes], None],
    ) -> None:
        self._context = context
        self._timers = context.timers
        self._transmit = transmit
        self.vpn = vpn
        self.address = address
        self._epoch = context.rng.randint(1, MAX_EPOCH)
        self._is_suspended = False
        self._lanes: dict[Address, Lane] = {}
        self.outbox = self.lane(address).outbox
        self.softs: dict[Soft, None] = {}
        self._last_id = 0  # one count for all lanes, so an answer may come by any
        # One Resv, and so one ID, may be for several senders.
        self._by_heard_id: Multimap[int, Soft] = Multimap()
        self._nacked: set[int] = set()
        self._refresh_alarm = Alarm(self._timers, self._refresh)
        self._expiry_alarm = Alarm(self._timers, self._expire)
        self._nack_alarm = Alarm(self._timers, self._resend_nacked)

    @property
    def is_idle(self) -> bool:
        return not self.softs and all(o.is_idle and i.is_idle for o, i in self._lanes.values())

    def lane(self, address: Address | None) -> Lane:
        address = address or self.address
        if address not in self._lanes:
            if len(self._lanes) >= MOST_LANES:
                return self._lanes[self.address]
            outbox = Outbox(self._context, self._epoch, partial(self._transmit, address))
            outbox.persists = self._is_suspended
            self._lanes[address] = Lane(outbox, Inbox(self._context, len(self._lanes)))
        return self._lanes[address]

    def send(
        self, kind: MessageType, objects: Iterable[RsvpObject], to: Address | None = None
    ) -> int:
        """Gives the message's ID, or 0 if it is dropped."""
        try:
            message = OneShot(kind, b"".join([each.encode() for each in objects]))
            self.lane(to).outbox.check_room()
        except DropError as error:
            self._context.dropped(error.reason)
            return 0
        return self._enqueue(to, message)

    def trigger(self, soft: Soft, content: Content) -> None:
        """Send `content`, and keep it alive from now on."""
        self.softs[soft], soft.sent = None, content
        message, softs = soft.message(content)
        message_id = self._enqueue(soft.address, message)
        for each in softs:
            self._cancel(each.sent_id)
            each.sent_id = message_id
        if not self._refresh_alarm.pending:
            self._schedule_refresh()

    def hear(self, soft: Soft, message_id: int | None, refresh_ms: int) -> None:
        self.softs[soft] = None
        if message_id != soft.heard_id:
            self._forget_heard_id(soft)
            soft.heard_id = message_id
            if message_id is not None:
                self._by_heard_id.add(message_id, soft)
        soft.lifetime, soft.refreshed = _lifetime(refresh_ms), self._timers.now
        self._expiry_alarm.within(soft.lifetime)

    def expire_within(self, soft: Soft, seconds: float) -> None:
        soft.refreshed = self._timers.now + seconds - soft.lifetime
        self._expiry_alarm.within(seconds)

    def stop_sending(self, soft: Soft) -> None:
        self._cancel(soft.sent_id)
        soft.sent, soft.sent_id = None, 0

    def stop_hearing(self, soft: Soft) -> None:
        self._forget_heard_id(soft)
        soft.refreshed = math.inf

    def detach(self, soft: Soft) -> None:
        self.stop_sending(soft)
        self.stop_hearing(soft)
        self.softs.pop(soft, None)

    def resend_all(self) -> None:
        for soft in self.softs:
            if soft.sent:
                self.trigger(soft, soft.sent)

    def set_capable(self, lane: Lane, capable: bool) -> None:
        """A neighbour may stop offering refresh reduction at any time (RFC 2961 section 2)."""
        for outbox in (lane.outbox, self.outbox):
            if outbox is lane.outbox or outbox.capable is None:
                before, outbox.capable = outbox.capable, capable
                if before is not False and not capable:
                    outbox.repeat()
                    self._refresh_alarm.restart(0)

    def suspend(self) -> None:
        """Behave as if refreshes kept coming (RFC 3473 section 9.3)."""
        self._is_suspended = True
        for outbox, _ in self._lanes.values():
            outbox.persists = True

    def resume(self) -> None:
        if self._is_suspended:
            self._is_suspended = False
            for soft in self.softs:
                if soft.expires < math.inf:
                    self.expire_within(soft, soft.lifetime)
            self._refresh_alarm.restart(0)
        for outbox, _ in self._lanes.values():
            outbox.persists = False
            outbox.repeat()

    def is_news(self, lane: Lane, message_id: MessageId, subject: int | None) -> bool:
        """False for a refresh, a duplicate, or a message that was overtaken (section 4.5)."""
        number, inbox = message_id.id, lane.inbox
        if message_id.ack_desired:
            lane.outbox.acknowledge(MessageIdAck.encoded(message_id.epoch, number))
        if message_id.epoch != inbox.epoch:
            self._start_epoch(inbox, message_id.epoch)
        return not self._keep_alive(inbox.base + number) and inbox.admit(subject or number, number)

    def receive_summary(self, lane: Lane, summary: MessageIdList) -> None:
        if summary.epoch != lane.inbox.epoch:
            self._start_epoch(lane.inbox, summary.epoch)
        for number in summary.ids:
            if not self._keep_alive(lane.inbox.base + number):
                lane.outbox.acknowledge(MessageIdNack.encoded(summary.epoch, number))

    def receive_ack(self, ack: MessageIdAck | MessageIdNack) -> None:
        if ack.epoch != self._epoch:
            return
        if isinstance(ack, MessageIdAck):
            self._cancel(ack.id)
        else:
            self._nacked.add(ack.id)
            self._nack_alarm.within(0)

    def _enqueue(self, to: Address | None, content: Content | OneShot) -> int:
        self._last_id = self._last_id % (ID_SPACE - 1) + 1
        (self.lane(to).outbox if to else self.outbox).add(self._last_id, content)
        return self._last_id

    def _cancel(self, message_id: int) -> None:
        for outbox, _ in self._lanes.values() if message_id else ():
            outbox.cancel(message_id)

    def _keep_alive(self, number: int) -> bool:
        softs = self._by_heard_id[number]
        for soft in softs:
            soft.refreshed = self._timers.now
        return bool(softs)

    def _start_epoch(self, inbox: Inbox, epoch: int) -> None:
        inbox.start_epoch(epoch)
        for soft in self.softs:
            if soft.heard_id is not None and 0 <= soft.heard_id - inbox.base < ID_SPACE:
                self._forget_heard_id(soft)

    def _forget_heard_id(self, soft: Soft) -> None:
        if soft.heard_id is not None:
            self._by_heard_id.remove(soft.heard_id, soft)
            soft.heard_id = None

    def _schedule_refresh(self) -> None:
        period = self._context.settings.rsvp.refresh_interval
        self._refresh_alarm.restart(period * self._context.rng.uniform(0.5, 1.5))

    def _refresh(self) -> None:
        if not self.softs:
            return
        self._schedule_refresh()
        if self._is_suspended:
            return
        due: dict[Address | None, dict[int, Soft]] = {}
        for soft in self.softs:
            if soft.sent:
                due.setdefault(soft.address, {})[soft.sent_id] = soft
        for to, softs in due.items():
            outbox = self.lane(to).outbox
            settled = [each for each in softs if each not in outbox]
            if outbox.reduces:
                for ids in in_groups(settled, _IDS_PER_SREFRESH):
                    self.send(MessageType.SREFRESH, (MessageIdList(self._epoch, ids),), to)
                continue
            for message_id in settled:
                if sent := softs[message_id].sent:
                    outbox.add(message_id, softs[message_id].message(sent)[0])

    def _resend_nacked(self) -> None:
        nacked, self._nacked = self._nacked, set()
        for soft in self.softs:
            if soft.sent and soft.sent_id in nacked:
                self.trigger(soft, soft.sent)

    def _expire(self) -> None:
        if self._is_suspended:
            return
        now = self._timers.now
        for soft in [each for each in self.softs if each.expires <= now]:
            if soft.expires <= now:
                self.stop_hearing(soft)
                soft.expire()
        soonest = min((each.expires for each in self.softs), default=math.inf)
        if soonest < math.inf:
            self._expiry_alarm.within(max(soonest - now, 1.0))
