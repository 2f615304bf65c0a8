"""The labels of one layer in one direction of a data link, and who holds them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Protocol

from gmplsd.model.labels import MPLS_LABELS
from gmplsd.model.multimap import Multimap
from gmplsd.model.request import Demand
from gmplsd.te.budget import User

_MPLS_NULLS = (0, 2, 3)  # explicit for IPv4 and IPv6, and implicit


class Holder(Protocol):
    """An LSP on one link, as a holder of labels."""

    @property
    def user(self) -> User: ...

    @property
    def is_outgoing(self) -> bool:
        """Whether the link leads toward the LSP's egress."""

    def space(self, reverse: bool) -> "LabelSpace":
        """Where its label is from. The `reverse` one carries traffic from egress to ingress."""


class LabelSpace:
    """Labels that do not overlap: wavelengths, ports, VLANs."""

    __slots__ = ("_labels", "holders")

    def __init__(self, labels: Sequence[int]) -> None:
        self._labels = labels if isinstance(labels, range) else dict.fromkeys(labels)
        self.holders: Multimap[int, Holder] = Multimap()

    def labels(self, demand: Demand) -> Iterable[int]:
        """All that exist, in the order in which to try them."""
        return self._labels

    def has(self, label: int, demand: Demand) -> bool:
        return label in self._labels

    def in_the_way(self, label: int, demand: Demand) -> Iterable[Holder]:
        return self.holders[label]

    def take(self, label: int, holder: Holder) -> None:
        self.holders.add(label, holder)

    def release(self, label: int, holder: Holder) -> None:
        self.holders.remove(label, holder)

    def is_wasteful(self, label: int) -> bool:
        """Whether to take it only if no other is free."""
        return False

    def has_room(self, priority: int) -> bool:
        """Whether a label is free or can be preempted."""
        holders = self.holders
        if len(holders) < len(self._labels):
            return True
        return any(all(each.user.hold > priority for each in holders[n]) for n in holders)


class RotatingSpace(LabelSpace):
    """A freed label is the last to be used again, so late traffic meets no stranger's entry."""

    __slots__ = ("_next", "_range")

    def __init__(self, labels: range, start: int) -> None:
        super().__init__(labels)
        self._range = labels
        self._next = labels[start % len(labels)]

    def labels(self, demand: Demand) -> Iterator[int]:
        return chain(range(self._next, self._range.stop), range(self._range.start, self._next))

    def take(self, label: int, holder: Holder) -> None:
        if label in self._range:
            self.holders.add(label, holder)
            self._next = label + 1


class MplsSpace(RotatingSpace):
    """The labels that this node gives out. None is reserved (RFC 3032 section 2.1)."""

    __slots__ = ()

    def __init__(self, start: int) -> None:
        super().__init__(MPLS_LABELS, start)


class NeighborMplsSpace(MplsSpace):
    """A neighbour may also give a null label, to any number of LSPs."""

    __slots__ = ()

    def has(self, label: int, demand: Demand) -> bool:
        return label in MPLS_LABELS or label in _MPLS_NULLS
