"""The sessions of a server: their counters (RFC 6022) and their events (RFC 6470)."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from gmplsd.management.clock import Clock, Timer, stamp
from gmplsd.management.limits import Limits
from gmplsd.management.session import Ending, Session
from gmplsd.store.api import Data, Notify

_PER_SESSION = ("in-rpcs", "in-bad-rpcs", "out-rpc-errors", "out-notifications")
_GLOBAL = ("in-bad-hellos", "in-sessions", "dropped-sessions", *_PER_SESSION)


class Sessions:
    def __init__(self, clock: Clock, limits: Limits, notify: Notify) -> None:
        self._clock = clock
        self._limits = limits
        self._notify = notify
        self._started = clock.now()
        self._open: dict[int, Session] = {}
        self._others: dict[Session, None] = {}  # not NETCONF's, so neither listed nor announced
        self._login_times: dict[Session, float] = {}
        self._hello_timers: dict[Session, Timer] = {}
        self._totals: Counter[str] = Counter()  # without the counters of open sessions

    def __iter__(self) -> Iterator[Session]:
        return iter([*self._open.values(), *self._others])

    def __len__(self) -> int:
        return len(self._open) + len(self._others)

    def get(self, session_id: int) -> Session | None:
        return self._open.get(session_id)

    def opened(self, session: Session) -> None:
        self._open[session.id] = session
        self._login_times[session] = self._clock.now()
        self._totals["in-sessions"] += 1
        seconds = self._limits.hello_time
        give_up = partial(session.close, f"no hello came in {seconds:g} s", Ending.TIMEOUT)
        self._hello_timers[session] = self._clock.after(seconds, give_up)

    def joined(self, session: Session) -> None:
        """A session of another protocol, which has the ID 0."""
        self._others[session] = None

    def greeted(self, session: Session) -> None:
        self._hello_timers.pop(session).cancel()
        self._notify("ietf-netconf-notifications:netconf-session-start", session.identity)

    def closed(self, session: Session, ending: Ending) -> None:
        if not session.id:
            del self._others[session]
            return
        del self._open[session.id], self._login_times[session]
        if timer := self._hello_timers.pop(session, None):
            timer.cancel()
        self._totals += session.counters
        if ending is Ending.BAD_HELLO:
            self._totals["in-bad-hellos"] += 1
        elif ending not in (Ending.CLOSED, Ending.KILLED):
            self._totals["dropped-sessions"] += 1
        how = {"killed-by": session.killed_by or None, "termination-reason": ending.value}
        self._notify("ietf-netconf-notifications:netconf-session-end", {**session.identity, **how})

    def report(self) -> Data:
        """The `sessions` and `statistics` of netconf-state."""
        sessions = [
            {
                **session.identity,
                "transport": session.peer.transport,
                "login-time": stamp(self._login_times[session]),
                **_wrapped(session.counters, _PER_SESSION),
            }
            for session in self._open.values()
        ]
        totals = sum((session.counters for session in self._open.values()), self._totals)
        return {
            "sessions": {"session": sessions},
            "statistics": {"netconf-start-time": stamp(self._started), **_wrapped(totals, _GLOBAL)},
        }


def _wrapped(counters: Counter[str], names: tuple[str, ...]) -> Data:
    return {name: counters[name] % 2**32 for name in names}
