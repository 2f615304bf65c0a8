"""Hands the picture and the events from the event loop to the threads that serve pages."""

import json
import threading
from collections import deque
from collections.abc import Generator

from gmplsd.viewer.reading import Json

_KEPT_EVENTS = 200  # as many as the page lists
_HEARTBEAT = 2.0  # a write is how a closed page is noticed


class Feed:
    def __init__(self) -> None:
        self.watchers = 0
        self._changed = threading.Condition()
        self._picture = b""
        self._events: deque[Json] = deque(maxlen=_KEPT_EVENTS)
        self._count = 0
        self._is_closed = False

    def show(self, picture: Json) -> None:
        message = _message("picture", picture)
        with self._changed:
            if message != self._picture:
                self._picture = message
                self._changed.notify_all()

    def tell(self, event: Json) -> None:
        with self._changed:
            self._events.append(event)
            self._count += 1
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def follow(self) -> Generator[bytes, None, None]:
        """Server-sent events. A slow reader skips to the latest picture, and holds nothing up."""
        picture, count = b"", 0

        def has_news() -> bool:
            return self._is_closed or self._picture is not picture or self._count != count

        with self._changed:
            self.watchers += 1
        try:
            while not self._is_closed:
                with self._changed:
                    self._changed.wait_for(has_news, _HEARTBEAT)
                    news = b"" if self._picture is picture else self._picture
                    missed = self._count - count
                    events = list(self._events)[-missed:] if missed else []
                    picture, count = self._picture, self._count
                yield news + (_message("events", events) if events else b":\n\n")
        finally:
            with self._changed:
                self.watchers -= 1


def _message(kind: str, data: object) -> bytes:
    return f"event: {kind}\ndata: {json.dumps(data, separators=(',', ':'))}\n\n".encode()
