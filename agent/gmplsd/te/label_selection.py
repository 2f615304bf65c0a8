"""Choosing a label for one direction of an LSP."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from gmplsd.model.labels import LabelChoice
from gmplsd.te.budget import User
from gmplsd.te.faults import Fault
from gmplsd.te.labelspace import Holder

_MAX_WEIGHED = 8192  # labels, when looking for the cheapest to preempt


class LabelSelector:
    """The label spaces in which the LSP needs one label: two at a node that cannot convert."""

    __slots__ = ("_demand", "_spaces", "_user")

    def __init__(self, sides: Sequence[Holder], reverse: bool) -> None:
        self._user = user = sides[0].user
        self._demand = user.demand
        self._spaces = [(side.space(reverse), side.is_outgoing) for side in sides]

    def rivals(self, label: int) -> list[User] | None:
        """Who holds the label, apart from the user's own share. None if it does not exist."""
        found = []
        for space, is_outgoing in self._spaces:
            if not space.has(label, self._demand):
                return None
            for holder in space.in_the_way(label, self._demand):
                if holder.is_outgoing != is_outgoing or holder.user.share != self._user.share:
                    found.append(holder.user)
        return found

    def shared(self) -> Iterator[int]:
        """The labels that the user's own share holds."""
        for space, _ in self._spaces:
            for label, holder in space.holders.items():
                if holder.user.share == self._user.share:
                    yield label

    def is_free(self, label: int) -> bool:
        return self.rivals(label) == []

    def can_have(self, label: int) -> bool:
        rivals = self.rivals(label)
        return rivals is not None and all(map(self._outranks, rivals))

    def free(
        self, choices: Sequence[LabelChoice], limit: int, preferred: Sequence[int] = ()
    ) -> list[int]:
        """Up to `limit` free labels. Those to avoid come only if there are no others."""
        found: dict[int, None] = {}
        avoided: dict[int, None] = {}
        for label in self._allowed(choices, preferred):
            if self.rivals(label) == []:
                is_avoided = choices and any(label in each.avoided for each in choices)
                is_wasteful = self._spaces[0][0].is_wasteful(label) and label not in preferred
                (avoided if is_avoided or is_wasteful else found)[label] = None
                if len(found) == limit:
                    break
        return list(found or avoided)[:limit]

    def obtainable(self, choices: Sequence[LabelChoice], limit: int) -> tuple[int, ...]:
        """The free labels, or if there are none, those that can be preempted."""
        preemptable = filter(self.can_have, islice(self._allowed(choices), _MAX_WEIGHED))
        return tuple(self.free(choices, limit) or islice(preemptable, limit))

    def cheapest(self, choices: Sequence[LabelChoice]) -> int | None:
        """The label whose preemption does the least harm."""

        def harm(label: int) -> tuple[int, int]:
            rivals = set(self.rivals(label) or ())
            return -min((rival.hold for rival in rivals), default=8), len(rivals)

        candidates = islice(self._allowed(choices), _MAX_WEIGHED)
        return min(filter(self.can_have, candidates), key=harm, default=None)

    def clear(self, label: int, preempted: Fault) -> None:
        for rival in dict.fromkeys(self.rivals(label) or ()):
            rival.evict(preempted)

    def _outranks(self, rival: User) -> bool:
        return rival.hold > self._user.setup and rival.share != self._user.share

    def _allowed(
        self, choices: Sequence[LabelChoice], preferred: Sequence[int] = ()
    ) -> Iterable[int]:
        labels = self._spaces[0][0].labels(self._demand)
        for choice in choices:
            if choice.is_bounded and sum(map(len, choice.ranges)) <= _MAX_WEIGHED:
                labels = chain(choice.listed or (), *choice.ranges)
                break
        if preferred:
            labels = chain(preferred, labels)
        return (n for n in labels if all(n in each for each in choices)) if choices else labels
