"""A protocol's memory beside its limit, both in KiB."""

import logging
import math

from gmplsd.model.timers import Timers

_log = logging.getLogger(__name__)

_QUIET = 60.0  # seconds between warnings


class Usage:
    def __init__(self, leaf: str, timers: Timers) -> None:
        self.limit = math.inf
        self.refused = 0
        self._leaf = leaf
        self._timers = timers
        self._warned = -math.inf

    @property
    def used(self) -> int:
        raise NotImplementedError

    def admits(self, more: int) -> bool:
        """What does not grow is admitted even above a limit that has been lowered."""
        if more <= 0 or self.used + more <= self.limit:
            return True
        self.refused += 1
        if self._timers.now >= self._warned + _QUIET:
            self._warned = self._timers.now
            text = (
                "refusing new state from neighbours: /node/limits/%s is %d MiB, and it is used up"
            )
            _log.warning(text, self._leaf, self.limit // 1024)
        return False
