"""What a traffic study asks of an engine."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, Protocol

from gmplsd.model.policy import Policy
from gmplsd.model.request import Request, gmpls_feature
from gmplsd.model.telink import RouterId
from gmplsd.study.survey import Snapshot
from gmplsd.study.workload import Arrival


class Decision(NamedTuple):
    cause: str | None  # why it was blocked; None if it was set up
    route: tuple[str, ...] = ()  # the node at the end of each physical link
    label: int | None = None  # of a lightpath, on its first link
    delay: float = 0.0
    crankbacks: int = 0  # the LSPs that were signalled for it and refused


class Engine(Protocol):
    # Since it was last cleared: messages by type, and how often an LSP was preempted or lost.
    messages: Counter[str]
    mishaps: Counter[str]

    def advance(self, time: float) -> None:
        """Let go of the requests whose holding time has ended by then."""

    def offer(self, arrival: Arrival, decided: Callable[[Decision], None]) -> None: ...

    def finish(self) -> None:
        """Wait until each request is decided."""

    def snapshot(self) -> Snapshot: ...


def request_for(arrival: Arrival, destination: RouterId, policy: Policy) -> Request:
    """As a tunnel with those leaves would make it."""
    layer, priority, both_ways = arrival.kind
    feature = gmpls_feature(Request(destination, layer, bidirectional=both_ways))
    return Request(
        destination,
        layer,
        arrival.bandwidth,
        setup_priority=priority,
        bidirectional=both_ways,
        needs_gmpls=feature,
        policy=policy,
    )
