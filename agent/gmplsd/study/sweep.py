"""Many runs: in this process, in a pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gmplsd.study.errors import StudyError, within
from gmplsd.study.kept import KeptRuns, key_of
from gmplsd.study.labs import refusing_files

Row = dict[str, Any]
Run = Callable[[Callable[[float], None]], Row]
# Told how many runs are done, with the shares of those under way, and how many there are.
Progress = Callable[[float, int], None]

_POLL = 0.25  # seconds
_one_at_a_time = threading.Lock()  # a Dask worker has threads, and agents are not thread-safe
_shares: Any = None  # in a process of the pool: how much of each run is done


class Resources(NamedTuple):
    out: Path | None
    workers: int | None
    scheduler: str | None
    progress: Progress | None


def sweep(runs: Sequence[Run], resources: Resources) -> list[Row]:
    """The results are in the order of the runs, whichever finishes first."""
    if resources.workers is not None:
        within("the number of workers", resources.workers, 1, 1024)
    kept = KeptRuns(resources.out and resources.out / "runs")
    keys = [key_of(each) for each in runs]
    rows = {n: row for n, key in enumerate(keys) if key and (row := kept.get(key))}
    todo = {n: run for n, run in enumerate(runs) if n not in rows}
    shares = multiprocessing.RawArray("d", [float(n in rows) for n in range(len(runs))])

    def report() -> None:
        if resources.progress:
            resources.progress(sum(shares), len(runs))

    def finish(number: int, row: Row) -> None:
        rows[number], shares[number] = row, 1.0
        if key := keys[number]:
            kept.put(key, row)
        report()

    report()
    workers = min(resources.workers or _cores(), len(todo))
    if resources.scheduler and todo:
        with _cluster(resources.scheduler) as executor:
            _gather(executor, todo, finish, report)
    elif workers > 1 and all(keys):
        with _pool(workers, shares) as executor:
            _gather(executor, todo, finish, report)
    else:
        for number, run in todo.items():
            with refusing_files():
                finish(number, run(partial(_advance, shares, number, report)))
    kept.complete(filter(None, keys))
    return [rows[number] for number in range(len(runs))]


def _gather(
    executor: Executor,
    todo: dict[int, Run],
    finish: Callable[[int, Row], None],
    report: Callable[[], None],
) -> None:
    pending = {executor.submit(_work, number, run): number for number, run in todo.items()}
    while pending:
        done, _ = wait(pending, _POLL, FIRST_COMPLETED)
        for future in sorted(done, key=lambda each: each.exception() is not None):
            finish(pending.pop(future), future.result())
        report()


def _work(number: int, run: Run) -> Row:
    with _one_at_a_time, refusing_files():
        return run(partial(_advance, _shares, number, None))


def _advance(shares: Any, number: int, report: Callable[[], None] | None, share: float) -> None:
    if shares is not None:
        shares[number] = min(shares[number] + share, 0.99)
    if report:
        report()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _pool(workers: int, shares: Any) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, initializer=_join, initargs=(shares,)) as executor:
        try:
            yield executor
        except BrokenProcessPool:
            cause = "a worker process has died, perhaps for want of memory"
            raise StudyError(f"{cause}; the finished runs are kept") from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _join(shares: Any) -> None:
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the study's own process ends it


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise StudyError("a scheduler needs Dask: pip install 'gmplsd[cluster]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
