"""The life of a process that serves: its event loop and its signals."""

import asyncio
import gc
import resource
import signal
import sys
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

import uvloop

_FILES = 10240  # the most that macOS grants; a node of a lab holds seven
_SWEEP_INTERVAL = 5.0
_LEAST_GARBAGE = 100_000  # blocks of memory, about 10 MB


def serve(main: Coroutine[Any, Any, None]) -> None:
    """Run `main` until it ends. SIGINT or SIGTERM cancels it, and is a normal end."""

    async def guarded() -> None:
        task = asyncio.ensure_future(main)

        def stop() -> None:
            if not task.cancelling():  # a second signal must not interrupt the clean-up
                task.cancel()

        for each in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(each, stop)
        sweep(sys.getallocatedblocks())
        with suppress(asyncio.CancelledError):
            await task

    # By default a full collection follows every 70,000 new objects, and stops all else meanwhile.
    # Here it takes 2.5 million, and the young are swept while they are still in the CPU's cache.
    gc.set_threshold(5_000, 0, 250)
    uvloop.run(guarded())


def sweep(live: int) -> None:
    """Collect whenever the heap is a quarter above the `live` blocks that the last collection left.

    An LSP or a tunnel that has ended is a cycle, and mostly old: only a full collection frees it.
    """
    blocks = sys.getallocatedblocks()
    if blocks > live + max(live // 4, _LEAST_GARBAGE):
        gc.collect()
        live = sys.getallocatedblocks()
    asyncio.get_running_loop().call_later(_SWEEP_INTERVAL, sweep, min(live, blocks))


async def forever() -> None:
    await asyncio.Event().wait()


def allow_many_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _FILES if hard == resource.RLIM_INFINITY else hard
    if 0 <= soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
