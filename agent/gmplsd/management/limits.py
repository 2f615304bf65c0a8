"""What one server grants its clients. Each limit lies above real use."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    sessions: int = 256
    connections: int = 512  # on one SSH listener, logged in or not
    hello_time: float = 60  # seconds; the log-in before it may take as long
    subscriptions: int = 1024
    subscriptions_per_session: int = 64
    backlog: int = 32 * 2**20  # bytes of notifications that wait for one session to read
    replay_log: int = 10_000  # events
    min_period: int = 10  # centiseconds between periodic updates
