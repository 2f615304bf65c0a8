"""Long work that shares the event loop's thread with the control plane.

A job is a plain function on a stack of its own. Loops that may be long call `pace`, which hands
the thread back to the event loop once the job has had its slice. Short work therefore ends before
`Job.start` returns, and no other thread ever touches the application.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

log = logging.getLogger(__name__)

T = TypeVar("T")

SLICE = 0.01  # seconds
BATCH = 500  # entries for one call into C, during which nothing else runs

# The jobs that wait for a slice. One gets it per turn of the loop, however many there are.
_ready: dict[asyncio.AbstractEventLoop, deque["Job"]] = {}


class Cancelled(BaseException):
    """Unwinds a job that is no longer wanted."""


class Job(greenlet):
    def __init__(self, work: Callable[[], object]) -> None:
        super().__init__(self._main)
        self._work = work
        self._deadline = 0.0
        self._spent = 0.0  # seconds, in its earlier slices
        self._overtime: tuple[float, Callable[[], object]] | None = None
        self._check: Callable[[], object] | None = None
        self._may_pause = True
        self._may_cancel = True
        self._cancelled = False
        self._awaited: asyncio.Future[Any] | None = None

    def start(self) -> None:
        """Run until the work ends, waits or has had its slice."""
        self._resume()

    def start_in_turn(self) -> None:
        """Run behind the jobs that are waiting for a slice, if an event loop is running."""
        if not self._schedule():
            self._resume()

    def cancel(self) -> None:
        """The work ends at its next pause, unless it is `committed` there."""
        self._cancelled = True
        if self._awaited is not None:
            self._awaited.cancel()

    def _main(self) -> None:
        try:
            if not self._cancelled:
                self._work()
        except Cancelled:
            pass
        except Exception:
            log.exception("a job failed")

    def _resume(self, *_: object) -> None:
        self.parent = getcurrent()
        began = perf_counter()
        self._deadline = began + SLICE
        self.switch()
        self._spent += perf_counter() - began

    def _schedule(self) -> bool:
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:
            return False
        if loop not in _ready:
            loop.call_soon(_turn, loop)
        _ready.setdefault(loop, deque()).append(self)
        return True

    def _suspend(self) -> None:
        assert self.parent is not None
        self.parent.switch()
        if self._cancelled and self._may_cancel:
            raise Cancelled


def pace() -> None:
    """Let the event loop run if this job has had its slice. Outside a job, do nothing."""
    job = getcurrent()
    if type(job) is Job and perf_counter() > job._deadline and job._may_pause and job._schedule():
        job._suspend()
        if job._overtime and job._spent >= job._overtime[0]:
            (_, action), job._overtime = job._overtime, None
            action()
        if job._check:
            job._check()


def batches(items: Sequence[T]) -> Iterator[Sequence[T]]:
    for start in range(0, len(items), BATCH):
        pace()
        yield items[start : start + BATCH]


def wait(future: "asyncio.Future[T]") -> T:
    """The result of `future`, which is cancelled with the job."""
    job = _current()
    job._awaited = future
    future.add_done_callback(job._resume)
    try:
        job._suspend()
    finally:
        job._awaited = None
    return future.result()


def is_settled(loop: asyncio.AbstractEventLoop) -> bool:
    """Whether every job on `loop` has ended or waits for something other than its turn."""
    return loop not in _ready


@contextmanager
def pausing(allowed: bool) -> Iterator[None]:
    """Say whether `pace` may pause. It must not while the application is halfway through a step."""
    job = getcurrent()
    if not isinstance(job, Job):
        yield
        return
    outside, job._may_pause = job._may_pause, allowed
    try:
        yield
    finally:
        job._may_pause = outside


@contextmanager
def overtime(seconds: float, action: Callable[[], object]) -> Iterator[None]:
    """Call `action`, which may wait, at the first pause after the work has run for that long."""
    job = _current()
    outside, job._overtime = job._overtime, (job._spent + seconds, action)
    try:
        yield
    finally:
        job._overtime = outside


@contextmanager
def supervised(check: Callable[[], object]) -> Iterator[None]:
    """Call `check` after each pause. It may end the work by raising."""
    job = _current()
    outside, job._check = job._check, check
    try:
        yield
    finally:
        job._check = outside


@contextmanager
def committed() -> Iterator[None]:
    """Work that may pause, but must reach its end once it has begun."""
    job = _current()
    outside, job._may_cancel = job._may_cancel, False
    try:
        yield
    finally:
        job._may_cancel = outside


class Mutex:
    """Admits one job at a time, in order of arrival."""

    def __init__(self) -> None:
        self._queue: deque[Job] = deque()  # the first one holds it

    def __enter__(self) -> None:
        job = _current()
        self._queue.append(job)
        if len(self._queue) > 1:
            try:
                job._suspend()
            except Cancelled:
                self.__exit__()
                raise

    def __exit__(self, *_: object) -> None:
        self._queue.popleft()
        if self._queue:
            self._queue[0].start_in_turn()


def _turn(loop: asyncio.AbstractEventLoop) -> None:
    jobs = _ready[loop]
    job = jobs.popleft()
    if jobs:
        loop.call_soon(_turn, loop)
    else:
        del _ready[loop]
    job._resume()


def _current() -> Job:
    job = getcurrent()
    if not isinstance(job, Job):
        raise RuntimeError("only a job can wait")
    return job
