"""The soft state shared with one neighbour: refresh, expiry and order (RFC 2205, RFC 2961)."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

from gmplsd.model.groups import in_groups
from gmplsd.model.multimap import Multimap
from gmplsd.model.telink import Address
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.outbox import Content, OneShot, Outbox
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
_MEMORY = 32.0  # seconds for which a message can still be retransmitted
_ID_SPACE = 1 << 32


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

    def expire(self) -> None:
        raise NotImplementedError


class Peer:
    def __init__(
        self, context: Context, vpn: int, address: Address, transmit: Callable[[bytes], None]
    ) -> None:
        self._context = context
        self._timers = context.timers
        self.vpn = vpn
        self.address = address
        self.outbox = Outbox(context, context.rng.randint(1, MAX_EPOCH), transmit)
        self.softs: dict[Soft, None] = {}
        self._last_id = 0
        self._their_epoch: int | None = None
        # One Resv, and so one ID, may be for several senders.
        self._by_heard_id: Multimap[int, Soft] = Multimap()
        # The latest ID of each subject, kept for one to two periods after it was heard.
        self._recent: dict[int, int] = {}
        self._older: dict[int, int] = {}
        self._nacked: set[int] = set()
        self._is_suspended = False
        self._refresh_alarm = Alarm(self._timers, self._refresh)
        self._expiry_alarm = Alarm(self._timers, self._expire)
        self._memory_alarm = Alarm(self._timers, self._age)
        self._nack_alarm = Alarm(self._timers, self._resend_nacked)

    @property
    def is_idle(self) -> bool:
        return not (self.softs or self._recent or self._older) and self.outbox.is_idle

    def send(self, kind: MessageType, objects: Iterable[RsvpObject]) -> int:
        return self._enqueue(OneShot(kind, tuple(objects)))

    def trigger(self, soft: Soft, content: Content) -> None:
        """Send `content`, and keep it alive from now on."""
        if soft.sent_id:
            self.outbox.cancel(soft.sent_id)
        self.softs[soft] = None
        soft.sent, soft.sent_id = content, self._enqueue(content)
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
        self.outbox.cancel(soft.sent_id)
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

    def set_capable(self, capable: bool) -> None:
        """A neighbour may stop offering refresh reduction at any time (RFC 2961 section 2)."""
        before, self.outbox.capable = self.outbox.capable, capable
        if before is not False and not capable:
            self.outbox.repeat()
            self._refresh_alarm.restart(0)

    def suspend(self) -> None:
        """Behave as if refreshes kept coming (RFC 3473 section 9.3)."""
        self._is_suspended = self.outbox.persists = True

    def resume(self) -> None:
        if self._is_suspended:
            self._is_suspended = self.outbox.persists = False
            for soft in self.softs:
                if soft.expires < math.inf:
                    self.expire_within(soft, soft.lifetime)
            self._refresh_alarm.restart(0)
        self.outbox.repeat()

    def is_news(self, message_id: MessageId, subject: int | None) -> bool:
        """False for a refresh, a duplicate, or a message that was overtaken (section 4.5)."""
        number = message_id.id
        if message_id.ack_desired:
            self.outbox.acknowledge(MessageIdAck.encoded(message_id.epoch, number))
        if message_id.epoch != self._their_epoch:
            self._start_epoch(message_id.epoch)
        if self._keep_alive(number):
            return False
        subject = subject or number
        latest = self._recent.get(subject, self._older.get(subject))
        if latest is not None and (latest - number) % _ID_SPACE < _ID_SPACE // 2:
            return False
        self._recent[subject] = number
        if not self._memory_alarm.pending:
            self._memory_alarm.restart(_MEMORY)
        return True

    def receive_summary(self, summary: MessageIdList) -> None:
        if summary.epoch != self._their_epoch:
            self._start_epoch(summary.epoch)
        for number in summary.ids:
            if not self._keep_alive(number):
                self.outbox.acknowledge(MessageIdNack.encoded(summary.epoch, number))

    def receive_ack(self, ack: MessageIdAck | MessageIdNack) -> None:
        if ack.epoch != self.outbox.epoch:
            return
        if isinstance(ack, MessageIdAck):
            self.outbox.cancel(ack.id)
        else:
            self._nacked.add(ack.id)
            self._nack_alarm.within(0)

    def _enqueue(self, content: Content) -> int:
        self._last_id = self._last_id % (_ID_SPACE - 1) + 1
        self.outbox.add(self._last_id, content)
        return self._last_id

    def _keep_alive(self, number: int) -> bool:
        softs = self._by_heard_id[number]
        for soft in softs:
            soft.refreshed = self._timers.now
        return bool(softs)

    def _start_epoch(self, epoch: int) -> None:
        self._their_epoch = epoch
        self._recent, self._older = {}, {}
        for soft in self.softs:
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
        outbox = self.outbox
        due = [soft for soft in self.softs if soft.sent and soft.sent_id not in outbox]
        if self._is_suspended:
            return
        if outbox.reduces:
            for ids in in_groups((soft.sent_id for soft in due), _IDS_PER_SREFRESH):
                self.send(MessageType.SREFRESH, (MessageIdList(outbox.epoch, ids),))
            return
        for soft in due:
            if soft.sent:
                outbox.add(soft.sent_id, soft.sent)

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

    def _age(self) -> None:
        self._recent, self._older = {}, self._recent
        if self._older:
            self._memory_alarm.restart(_MEMORY)
