"""Subscriptions to a datastore: YANG-Push (RFC 8641)."""

import logging
import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, TypeVar

from gmplsd.management.clock import NEVER, Timer, stamp
from gmplsd.management.memory import MemoryCapError
from gmplsd.management.parameters import OPERATIONAL
from gmplsd.management.pieces import Piece, gathered, joined
from gmplsd.management.subscriptions.base import SN, YP, Subscription
from gmplsd.management.subscriptions.patch import Patch, nodes_apart
from gmplsd.store.api import DataError
from gmplsd.store.data.json_encoding import Json
from gmplsd.store.data.tree import Branch
from gmplsd.store.pacing import SLICE, Job

log = logging.getLogger(__name__)

T = TypeVar("T")

POLL = 1.0  # seconds; state may change with no event to tell of it
_REST = 4  # after a long look at the data, a subscription waits this many times as long
_PATCH_COPIES = 4  # of its text, which are held at once while a patch is encoded
_GAP = Json("\0")  # stands for the contents of an update; neither encoding has the character


class WatchLimitError(DataError):
    def __init__(self, most: int) -> None:
        message = f"the on-change subscriptions of this agent may watch at most {most} data nodes"
        super().__init__("resource-denied", message, app_tag=f"{SN}:insufficient-resources")


class Push(Subscription):
    """Runs `_update` as a job, one at a time, when it is due."""

    datastore: str
    _timer: Timer = NEVER
    _due = math.inf
    _job: Job | None = None

    def start(self) -> None:
        self._halt()
        super().start()

    def end(self) -> None:
        self._halt()
        super().end()

    def report(self) -> dict[str, Any]:
        return super().report() | {f"{YP}:datastore": f"ietf-datastores:{self.datastore}"}

    def _update(self) -> None:
        raise NotImplementedError

    def _select(self, *, flows: bool) -> Branch:
        top = self._publisher.retrieval.cursor(self.datastore, self.session.access, flows=flows)
        return self.terms.filter.select(top)

    def _contents(self, tree: Branch) -> list[Piece]:
        return gathered(self.encoding.datastore_pieces(self._publisher.store.schema.root, tree))

    def _in_turn(self, read: Callable[[], T]) -> T:
        return self._publisher.retrieval.in_turn(self.session, read)

    def _push(self, contents: list[Piece]) -> bool:
        # The message is one piece, and the transport frames a copy of it.
        self._publisher.retrieval.memory.require(2 * sum(map(len, contents)))
        data = {"id": self.id, "datastore-contents": _GAP}
        start, _, end = self._message(f"{YP}:push-update", data).partition(_GAP.encode())
        return self._deliver(joined([start, *contents, end]))

    def _run_by(self, due: float) -> None:
        if due < self._due and self.is_live:
            self._due = due
            if self._job is None:
                self._set_timer()

    def _set_timer(self) -> None:
        clock = self._publisher.clock
        self._timer.cancel()
        self._timer = clock.after(self._due - clock.now(), self._begin)

    def _begin(self) -> None:
        self._due = math.inf
        self._job = Job(self._work)
        self._job.start_in_turn()

    def _work(self) -> None:
        try:
            with self._publisher.retrieval.memory.watch():
                self._update()
        except (WatchLimitError, MemoryCapError) as error:
            self.terminate(f"{YP}:datastore-not-subscribable", error.message)
        except DataError as error:
            self.terminate(f"{SN}:filter-unavailable", error.message)
        except Exception:
            log.exception("subscription %d: an update failed", self.id)
            self.terminate(f"{YP}:datastore-not-subscribable", "its data cannot be read")
        self._job = None
        if self._due < math.inf:
            self._set_timer()

    def _halt(self) -> None:
        self._timer.cancel()
        self._due = math.inf
        if self._job is not None:
            self._job.cancel()
            self._job = None


class Periodic(Push):
    period: int  # centiseconds
    anchor: float | None = None
    _tick = 0.0
    _is_late = False

    def start(self) -> None:
        super().start()
        now = self._publisher.clock.now()
        self._is_late = False
        self._tick = now if self.anchor is None else self._tick_after(self.anchor, now)
        self._run_by(self._tick)

    def report(self) -> dict[str, Any]:
        anchor = None if self.anchor is None else stamp(self.anchor)
        return super().report() | {f"{YP}:periodic": {"period": self.period, "anchor-time": anchor}}

    def _update(self) -> None:
        if self._is_late:
            self._is_late = False
            self._resume()
        if not self.is_suspended:
            self._push(self._in_turn(lambda: self._contents(self._select(flows=True))))
        seconds, now = self.period / 100, self._publisher.clock.now()
        if now >= self._tick + seconds and not self.is_suspended:
            self._is_late = True  # section 3.11.1: no update is left out in silence
            self._suspend(f"{SN}:insufficient-resources")
        # A timer may fire a little early, and the time of day may be set back by a lot.
        is_on_time = abs(now - self._tick) < seconds
        self._tick = self._tick + seconds if is_on_time else self._tick_after(self._tick, now)
        self._run_by(self._tick)

    def _tick_after(self, anchor: float, now: float) -> float:
        return now + (anchor - now) % (self.period / 100)


class OnChange(Push):
    dampening = 0  # centiseconds
    sync_on_start = True
    excluded: Sequence[str] = ()
    _patch: Patch
    _patch_id = 0
    _owes_sync = False
    _quiet_until = _rest_until = -math.inf

    def prepare(self) -> None:
        """Take the first look, so that every change after the reply is one."""
        self._patch = Patch(self._publisher.store.schema.root, self._watch(0))
        self._owes_sync = self.sync_on_start

    def start(self) -> None:
        super().start()
        self._publisher.stream.watchers[self] = self._look_soon
        self._look_soon()

    def resync(self) -> None:
        self._owes_sync = True
        self.activate()

    def report(self) -> dict[str, Any]:
        trigger = {
            "dampening-period": self.dampening,
            "sync-on-start": self.sync_on_start,
            "excluded-change": self.excluded,
        }
        return super().report() | {f"{YP}:on-change": trigger}

    def dropped(self) -> None:
        self._owes_sync = True  # no patch can build on one that was lost
        super().dropped()

    def _watch(self, changes: int) -> Branch:
        """A snapshot that the agent has room to keep, beside this many unsent `changes`."""
        tree = self._in_turn(lambda: self._select(flows=False))
        store, most = self._publisher.store, self._publisher.limits.watched
        watched = changes + nodes_apart(store.schema.root, tree, store.tree(self.datastore))
        if (more := watched - self.watched) > 0:
            if sum(each.watched for each in self._publisher.subscriptions.values()) + more > most:
                raise WatchLimitError(most)
        self.watched = watched
        return tree

    def _look_soon(self) -> None:
        self._run_by(max(self._publisher.clock.now(), self._rest_until))

    def _resume(self) -> None:
        super()._resume()
        self._look_soon()  # section 3.11.1: the patch covers all that was missed

    def _update(self) -> None:
        if self.is_suspended:
            return
        clock, began = self._publisher.clock, perf_counter()
        tree = self._watch(len(self._patch))
        if not self._owes_sync:
            self._patch.advance(tree)
        elif self._push(self._contents(tree)):
            self._patch = Patch(self._publisher.store.schema.root, tree)
            self._owes_sync, self._patch_id = False, 0
            self._quiet_until = clock.now() + self.dampening / 100
        if self._patch and clock.now() >= self._quiet_until:
            self._send_patch()
        elif self._patch:
            self._run_by(self._quiet_until)
        cost = perf_counter() - began
        self._rest_until = clock.now() + (cost * _REST if cost > 5 * SLICE else 0)
        if self.datastore == OPERATIONAL:
            self._run_by(max(clock.now() + POLL, self._rest_until))

    def _send_patch(self) -> None:
        if edits := self._patch.edits(self.excluded, self.encoding):
            size = sum(len(each["target"]) + len(each.get("value", "")) for each in edits)
            self._publisher.retrieval.memory.require(_PATCH_COPIES * size)
            changes = {"yang-patch": {"patch-id": str(self._patch_id), "edit": edits}}
            data = {"id": self.id, "datastore-changes": changes}
            if not self._deliver(self._message(f"{YP}:push-change-update", data)):
                return
            self._patch_id = (self._patch_id + 1) % 2**32
            self._quiet_until = self._publisher.clock.now() + self.dampening / 100
        self._patch.clear()
