"""Our own LSAs (RFC 2328 sections 12.1.6, 12.4 and 13.4)."""

import math
from collections import OrderedDict
from collections.abc import Callable

from gmplsd.model.timers import Alarm, Timers
from gmplsd.ospf.context import Context
from gmplsd.ospf.database import Entry, rank
from gmplsd.ospf.flooding import Flooding
from gmplsd.wire.ospf.lsa import INITIAL_SEQUENCE, MAX_SEQUENCE, Lsa, LsaHeader, LsaKey

LS_REFRESH_TIME = 1800

_UNUSED_SEQUENCE = INITIAL_SEQUENCE - 1
_MOST_WITHDRAWN = 1024  # a forgotten one learns its number again as after a restart


class _Own:
    """One LSA of ours. It outlives its withdrawal, so that a new use goes on counting."""

    def __init__(self, key: LsaKey, timers: Timers, ring: Callable[["_Own"], None]) -> None:
        self.key = key
        self.body: bytes | None = None  # what it should say; None once withdrawn
        self.sequence = _UNUSED_SEQUENCE  # the highest used, by us or before a restart
        self.entry: Entry | None = None  # the last that we originated
        self.originated = -math.inf
        self.refresh = math.inf
        self.alarm = Alarm(timers, lambda: ring(self))


class Origination:
    """Changes take effect from a timer: several make one instance, and callers may be anywhere."""

    def __init__(self, context: Context, flooding: Flooding) -> None:
        self._context = context
        self._timers = context.timers
        self._flooding = flooding
        self._own: dict[LsaKey, _Own] = {}
        self._pending: set[LsaKey] = set()
        self._withdrawn: OrderedDict[LsaKey, None] = OrderedDict()

    @property
    def idle(self) -> bool:
        return not self._pending

    def originates(self, key: LsaKey) -> bool:
        return key in self._own and self._own[key].body is not None

    def originate(self, key: LsaKey, body: bytes) -> None:
        own = self._record(key)
        if own.body != body:
            own.body = body
            self._schedule(own)

    def withdraw(self, key: LsaKey) -> None:
        own = self._own.get(key)
        if own is not None and own.body is not None:
            own.body = None
            self._schedule(own)

    def handed_back(self, header: LsaHeader) -> bool:
        """The network has a newer instance than we do. Returns whether we will supersede it."""
        own = self._record(header.key)
        own.sequence = max(own.sequence, header.sequence, key=rank)
        self._schedule(own)
        return own.body is not None

    def removed(self, key: LsaKey) -> None:
        """A flush is complete, which a sequence number that wraps has been waiting for."""
        if key in self._pending:
            self._schedule(self._own[key])

    def stop(self) -> None:
        for own in self._own.values():
            own.alarm.cancel()
        self._own.clear()
        self._pending.clear()
        self._withdrawn.clear()

    def _record(self, key: LsaKey) -> _Own:
        if key not in self._own:
            self._own[key] = _Own(key, self._timers, self._ring)
        return self._own[key]

    def _schedule(self, own: _Own) -> None:
        self._pending.add(own.key)
        self._withdrawn.pop(own.key, None)
        wait = own.originated + self._context.settings.min_ls_interval - self._timers.now
        own.alarm.restart(0 if own.body is None else max(wait, 0))

    def _ring(self, own: _Own) -> None:
        changed = own.key in self._pending
        self._pending.discard(own.key)
        current = self._context.database.get(own.key)
        if own.body is None and not changed:
            self._forget(own.key)
        elif own.body is None:
            own.alarm.restart(LS_REFRESH_TIME)
            own.entry = self._withdrawn[own.key] = None
            if len(self._withdrawn) > _MOST_WITHDRAWN:
                self._forget(next(iter(self._withdrawn)))
            if current is not None:
                self._flooding.flush(current)
        elif changed and current and current is own.entry and current.lsa.body == own.body:
            own.alarm.restart(max(own.refresh - self._timers.now, 0))  # it changed back in time
        elif current is not None and own.sequence == MAX_SEQUENCE:
            self._pending.add(own.key)
            self._flooding.flush(current)
        else:
            self._issue(own, own.body)

    def _forget(self, key: LsaKey) -> None:
        del self._withdrawn[key]
        self._own.pop(key).alarm.cancel()

    def _issue(self, own: _Own, body: bytes) -> None:
        now = self._timers.now
        wrapped = own.sequence == MAX_SEQUENCE
        own.sequence = INITIAL_SEQUENCE if wrapped else (own.sequence + 1) & 0xFFFFFFFF
        own.entry = Entry(own.key, Lsa.build(own.key, body, own.sequence), now)
        own.originated = now
        own.refresh = now + self._context.jittered(LS_REFRESH_TIME)
        own.alarm.restart(own.refresh - now)
        self._flooding.install(own.entry)
