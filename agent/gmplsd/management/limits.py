"""What one server grants its clients. Each limit lies above real use; see docs/limits.md."""

from dataclasses import dataclass

LINGER = 60  # seconds that a closed session's client has to read what is left
MEMORY_CAP = 10**9  # bytes, for an agent that has a process to itself
PORTION = 2**16  # bytes that go to a transport at once, and that any session may hold


@dataclass(frozen=True)
class Limits:
    sessions: int = 256
    connections: int = 512  # on one listener, logged in or not
    hello_time: float = 60  # seconds; the log-in before it may take as long
    subscriptions: int = 1024
    subscriptions_per_session: int = 64
    backlog: int = 32 * 2**20  # bytes of notifications that wait for one session to read
    replay_log: int = 10_000  # events
    min_period: int = 10  # centiseconds between periodic updates
    # Each of these is for all sessions together.
    output: int = 64 * 2**20  # bytes of replies and notifications that wait to be read
    input: int = 96 * 2**20  # bytes of requests that are incomplete or wait for their turn
    patience: float = 10  # seconds at a standstill, after which a session gives way to others
    replay_size: int = 16 * 2**20  # characters of the events in the log
    filters: int = 2 * 2**20  # bytes of the requests that gave the subscriptions their filters
    memory: int | None = None  # bytes: the cap for reads, in a process that has none of its own
    watched: int = 1_000_000  # data nodes of which on-change subscriptions keep a copy
