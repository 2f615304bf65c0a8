"""What neighbours may make OSPF hold, over all instances. docs/limits.md has the figures."""

from collections.abc import Iterable
from typing import Protocol

from gmplsd.model.timers import Timers
from gmplsd.model.usage import Usage
from gmplsd.wire.ospf.lsa import Lsa
from gmplsd.wire.ospf.te import is_te

MOST_LISTED = 200_000  # LSAs on the lists of all adjacencies

_AUDIT_AFTER = 20_000  # additions to those lists
_BYTES_PER_KIB, _TE_BYTES_PER_KIB = 24, 64  # of an LSA, once it is decoded
_TE_TLV = 2  # KiB: a link, and its place in the graph


def cost(lsa: Lsa) -> int:
    """An estimate of its memory, in KiB."""
    body, at, tlvs = lsa.body, 0, 0
    while at < len(body) and (tlvs or is_te(lsa.header.key)):
        at += 4 + (int.from_bytes(body[at + 2 : at + 4]) + 3) // 4 * 4
        tlvs += 1
    return 1 + len(body) // (_TE_BYTES_PER_KIB if tlvs else _BYTES_PER_KIB) + _TE_TLV * tlvs


class Adjacency(Protocol):
    @property
    def listed(self) -> int:
        """The length of its summary, request and retransmission lists together."""

    def start_over(self) -> None: ...


class Quota(Usage):
    def __init__(self, timers: Timers) -> None:
        super().__init__("ospf-memory", timers)
        self.held = 0
        self.adjacencies: dict[Adjacency, None] = {}
        self.additions = 0  # at most this many have joined the lists since they were counted

    @property
    def used(self) -> int:
        return self.held

    def overgrown(self) -> Iterable[Adjacency]:
        """Those that must start over, the longest first, for the lists to be within their bound."""
        if self.additions < _AUDIT_AFTER:
            return ()
        self.additions = 0
        kept = sorted(self.adjacencies, key=lambda each: each.listed)
        total, overgrown = sum(each.listed for each in kept), []
        while total > MOST_LISTED:
            overgrown.append(kept.pop())
            total -= overgrown[-1].listed
        return overgrown
