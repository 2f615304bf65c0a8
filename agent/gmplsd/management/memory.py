"""The cap on the agent's memory, which no read may pass.

What a read needs follows from its filter as much as from the data, so it is measured as it runs.
"""

import resource
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gmplsd.store.api import DataError
from gmplsd.store.data.lookup import entries_of
from gmplsd.store.pacing import supervised
from gmplsd.store.store import RUNNING, Store

_STATM = Path("/proc/self/statm")  # only Linux has it
_RESIDENT, _DATA = 1, 5  # its columns
_RESERVE = 48 * 10**6  # bytes that reads leave to the control plane
_PER_ENTRY = 10_000  # bytes for an entry of the configuration, its state and the reads of both
_TRIFLE = 2**20


class MemoryCapError(DataError):
    def __init__(self, cap: int) -> None:
        message = f"the read does not fit under the agent's memory cap of {cap // 10**6} MB"
        super().__init__("resource-denied", f"{message}: select less, or try again later")


class Memory:
    """The process's limit on its data is the cap. If it has none, `default` is, or nothing."""

    def __init__(self, store: Store, default: int | None) -> None:
        self._store = store
        self._default = default

    @contextmanager
    def watch(self) -> Iterator[None]:
        """The work inside gets a MemoryCapError at a pause, if it has come too near the cap."""
        first = 0

        def check() -> None:
            nonlocal first
            if measured := self._measure():
                size, cap = measured
                first = first or size
                # A table that doubles takes a part of all the growth so far in one step.
                expected = size + max(0, size - first) // 8
                # One that only reuses what an earlier read has freed may go on.
                if expected > min(max(first, cap - _RESERVE), cap - _RESERVE // 2):
                    raise MemoryCapError(cap)

        try:
            with supervised(check):
                yield
        except DataError as error:
            traceback.clear_frames(error.__traceback__)  # or they would keep all that was made
            raise

    def require(self, more: int) -> None:
        """Raises MemoryCapError unless there is room for a step that takes `more` bytes at once."""
        if more > _TRIFLE and (measured := self._measure()):
            size, cap = measured
            if size + more > cap - _RESERVE:
                raise MemoryCapError(cap)

    def _measure(self) -> tuple[int, int] | None:
        """The size of the process and its cap, if it has both."""
        cap, column = resource.getrlimit(resource.RLIMIT_DATA)[0], _DATA
        if cap == resource.RLIM_INFINITY:
            if self._default is None:
                return None
            root, lists = self._store.tree(RUNNING), self._store.schema.scopes.lists
            entries = sum(len(entries_of(root, each)) for each in lists)
            cap, column = self._default + entries * _PER_ENTRY, _RESIDENT
        try:
            return int(_STATM.read_bytes().split()[column]) * resource.getpagesize(), cap
        except OSError:
            return None
