"""Keys that authenticate protocol packets (RFC 8177)."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Lifetime:
    """From `start` until `end`, on the node's clock."""

    start: float = -math.inf
    end: float = math.inf

    def covers(self, now: float) -> bool:
        return self.start <= now < self.end


@dataclass(frozen=True, slots=True)
class Key:
    id: int
    algorithm: str  # the hash, as hashlib names it
    secret: bytes = field(repr=False)
    send: Lifetime = Lifetime()
    accept: Lifetime = Lifetime()


@dataclass(frozen=True, slots=True)
class KeyChain:
    keys: tuple[Key, ...]

    def send_key(self, now: float) -> Key | None:
        """The youngest live key. When all have expired, the last to do so stays in use.

        RFC 2747 section 5.3 and RFC 5709 section 3.2 both forbid falling back to no key.
        """
        started = [key for key in self.keys if key.send.start <= now]
        live = [key for key in started if key.send.covers(now)]
        if live:
            return max(live, key=lambda key: (key.send.start, key.id))
        return max(started, key=lambda key: (key.send.end, key.id), default=None)

    def accept_key(self, key_id: int, now: float) -> Key | None:
        key = next((key for key in self.keys if key.id == key_id), None)
        if key is not None and (key.accept.covers(now) or key is self.send_key(now)):
            return key
        return None
