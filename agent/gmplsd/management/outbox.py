"""What waits to be sent to one client. A transport is given a portion at a time."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from gmplsd.management.budget import Budget, Holder, Share
from gmplsd.management.limits import PORTION
from gmplsd.management.pieces import Piece


class Source(Protocol):
    """A subscription, which can tell its subscriber of a gap."""

    @property
    def is_live(self) -> bool: ...

    def dropped(self) -> None:
        """One of its notifications will not be sent. What it sends now takes that one's place."""


class _Item(NamedTuple):
    data: Piece
    is_notification: bool
    source: Source | None  # None if it may not be dropped


class Outbox:
    def __init__(
        self,
        write: Callable[[bytes], None],
        budget: Budget,
        holder: Holder,
        evict: Callable[[], None],
    ) -> None:
        self.is_paused = False
        self.backlog = 0  # the bytes of its notifications
        self.share = Share(budget, holder, evict, self._shed)
        self._write = write
        self._items: deque[_Item] = deque()
        self._written = 0  # of the first item

    @property
    def is_stalled(self) -> bool:
        return self.is_paused or bool(self._items)

    def has_room(self, size: int) -> bool:
        return (size <= PORTION and not self.is_stalled) or self.share.make_room()

    def put(self, data: Piece, is_notification: bool = False, source: Source | None = None) -> None:
        if len(data) <= PORTION and not self.is_stalled:
            self._write(bytes(data))
            return
        self._items.append(_Item(data, is_notification, source))
        self.backlog += len(data) if is_notification else 0
        self.share.hold(self.share.size + len(data))
        self.drain()

    def drain(self) -> None:
        while self._items and not self.is_paused:
            piece, is_notification, source = self._items[0]
            if (data := bytes(piece)) is not piece:
                self._items[0] = _Item(data, is_notification, source)
            start, self._written = self._written, self._written + PORTION
            freed = 0
            if self._written >= len(data):
                self._items.popleft()
                self._written, freed = 0, len(data)
                self.backlog -= freed if is_notification else 0
            self.share.hold(self.share.size - freed, has_moved=True)
            self._write(data[start : start + PORTION])

    def clear(self) -> None:
        self._items.clear()
        self._written = self.backlog = 0
        self.share.hold(0)

    def _shed(self) -> None:
        """Drop the notifications that have not begun to leave."""
        items = self._items
        sources = {item.source for item in items if item.source and item.source.is_live}
        if not sources:
            return
        was_paused, self.is_paused = self.is_paused, True
        self._items = deque([items.popleft()] if self._written else [])
        for item in items:
            if item.source is not None and item.source in sources:
                self.backlog -= len(item.data)
                self.share.hold(self.share.size - len(item.data))
                item.source.dropped()
            else:
                self._items.append(item)
        self.is_paused = was_paused
