"""The order in which tunnels are worked on, and the IDs that they have."""

from collections import OrderedDict
from collections.abc import Callable, Container
from random import Random
from typing import Protocol

from gmplsd.layers.tunnels.states import AWAITS_NETWORK, AWAITS_NEW_LSP, AWAITS_TURN, State
from gmplsd.model.timers import Alarm, Timers
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import LspKey
from gmplsd.te.faults import refusal
from gmplsd.wire.rsvp import Error
from gmplsd.wire.rsvp.session import MAX_NAME_SIZE

_MAX_TUNNEL_ID = _MAX_LSP_ID = 0xFFFF
_MAX_SETTING_UP = 1024
# A slice of work, and the pause after it in which packets are handled.
_SLICE, _BREATH = 64, 1e-4
# Tunnels with no route look again this long after a change, and later the more there are.
_DAMPING, _DAMPING_EACH = 0.02, 0.002


class Job(Protocol):
    state: State

    @property
    def forms_link(self) -> bool: ...

    def work(self) -> None: ...

    def retry(self) -> None: ...


class WorkQueue:
    def __init__(
        self, timers: Timers, is_holding: Callable[[], bool], slice_done: Callable[[], None]
    ) -> None:
        self._is_holding = is_holding
        self._slice_done = slice_done
        self._due: OrderedDict[Job, None] = OrderedDict()
        self._blocked: dict[Job, None] = {}
        self._setting_up = 0
        self._work_alarm = Alarm(timers, self._work)
        self._unblock_alarm = Alarm(timers, self._unblock)

    def moved(self, job: Job, before: State) -> None:
        """Call after each change of state."""
        state = job.state
        self._setting_up += (state in AWAITS_NEW_LSP) - (before in AWAITS_NEW_LSP)
        if state in AWAITS_TURN:
            self._due[job] = None
            if job.forms_link:  # other LSPs may be waiting for it
                self._due.move_to_end(job, last=False)
        else:
            self._due.pop(job, None)
        if state in AWAITS_NETWORK:
            self._blocked[job] = None
        else:
            self._blocked.pop(job, None)
        self.proceed()

    def proceed(self) -> None:
        if self._due and not self._work_alarm.pending:
            self._work_alarm.restart(0)

    def network_changed(self) -> None:
        if self._blocked and not self._unblock_alarm.pending:
            self._unblock_alarm.restart(_DAMPING + _DAMPING_EACH * len(self._blocked))

    def _work(self) -> None:
        if not self._is_holding():
            self._work_slice()
            self._slice_done()

    def _work_slice(self) -> None:
        for _ in range(_SLICE):
            job = next(iter(self._due), None)
            if job is None:
                return
            is_urgent = job.forms_link or job.state is not State.QUEUED
            if self._setting_up >= _MAX_SETTING_UP and not is_urgent:
                self._work_alarm.cancel()
                return
            del self._due[job]
            job.work()
        self._work_alarm.restart(_BREATH)

    def _unblock(self) -> None:
        for job in list(self._blocked):
            job.retry()


class LspIds:
    """For LSPs that cross routers: some key their state on the sender and the LSP ID alone.

    The count starts anywhere, since a router may still hold LSPs from before a restart.
    """

    def __init__(self, rng: Random, lsps: Container[LspKey]) -> None:
        self._rng = rng
        self._lsps = lsps
        self._last = 0
        self._holders: dict[int, LspKey] = {}

    def hold(self, lsp: Lsp) -> None:
        self._holders[lsp.path.sender.lsp_id] = lsp.key

    def next(self, besides: int) -> int:
        """Raises RefusedError."""
        self._last = self._last or self._rng.randrange(_MAX_LSP_ID)
        for _ in range(_MAX_LSP_ID):
            self._last = self._last % _MAX_LSP_ID + 1
            if self._last != besides and not self._is_held(self._last):
                return self._last
        raise refusal(Error.RSVP_SYSTEM_ERROR, "there is no free LSP ID")

    def _is_held(self, lsp_id: int) -> bool:
        return self._holders.get(lsp_id) in self._lsps


class TunnelIds:
    """An ID is used again as late as possible."""

    def __init__(self) -> None:
        self.in_use: set[int] = set()
        # Those that a session name cannot carry as they are. An LSP may outlast its tunnel.
        self.altered_names: dict[int, str] = {}
        self._last = 0

    def allocate(self, name: str, wanted: int | None = None) -> int:
        """Raises RefusedError."""
        if wanted in self.in_use or len(self.in_use) >= _MAX_TUNNEL_ID:
            raise refusal(Error.RSVP_SYSTEM_ERROR, "there is no free tunnel ID")
        if wanted is None:
            wanted = self._last % _MAX_TUNNEL_ID + 1
            while wanted in self.in_use:
                wanted = wanted % _MAX_TUNNEL_ID + 1
            self._last = wanted
        self._last = max(self._last, wanted)
        self.in_use.add(wanted)
        self.altered_names.pop(wanted, None)
        if not name.isprintable() or len(name.encode()) > MAX_NAME_SIZE:
            self.altered_names[wanted] = name
        return wanted
