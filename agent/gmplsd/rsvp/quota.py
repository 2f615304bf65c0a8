"""What neighbours may make RSVP hold, over the whole node. docs/limits.md has the figures.

Sizes are estimates of memory, in KiB, since one long message can cost as much as 500 usual ones.
"""

from collections.abc import Callable

from gmplsd.model.timers import Timers
from gmplsd.model.usage import Usage
from gmplsd.te.faults import refusal
from gmplsd.wire.rsvp import Error

LSP = CALL = 4
LINK = 16

MOST_SESSIONS = 4096  # Hello sessions, and so neighbours
MOST_LANES = 256  # of one neighbour
# A sender at or below its share is not held to the total, so one that floods harms only itself.
MOST_QUEUED, QUEUED_SHARE = 48 * 2**20, 2048  # bytes of messages that are not refreshed
MOST_IDS, IDS_SHARE = 2**18, 32

_USUAL_SIZE = 256  # bytes of a Path or a Resv that `LSP` allows for
_BYTES_PER_KIB = 24  # beyond that, once they are decoded


def excess(size: int) -> int:
    """What a message of `size` bytes costs beyond a usual one."""
    return max(size - _USUAL_SIZE, 0) // _BYTES_PER_KIB


class Quota(Usage):
    """`count` gives the cost of the node's LSPs, Calls and links at their usual sizes."""

    def __init__(self, timers: Timers) -> None:
        super().__init__("rsvp-memory", timers)
        self.count: Callable[[], int] = lambda: 0
        self.excess = 0
        self.queued = 0
        self.ids = 0

    @property
    def used(self) -> int:
        return self.count() + self.excess

    def check(self, more: int) -> None:
        """Raises RefusedError."""
        if not self.admits(more):
            raise refusal(Error.RSVP_SYSTEM_ERROR, "the node has reached its limit rsvp-memory")
