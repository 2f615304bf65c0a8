"""How deep the label stacks get that a bridge pushes.

Open vSwitch accepts any flow, and drops the packet that would get a fourth label. No one flow shows
that, because each level of nesting has its own, and may belong to another fabric of the bridge.
"""

from pathlib import Path
from weakref import WeakValueDictionary

from gmplsd.fabric.driver import CrossConnect, Endpoint, Port, Termination
from gmplsd.ovs.flows import UnfitError, out_label
from gmplsd.ovs.layout import Layout

MAX_LABELS = 3


class Stacks:
    """Labels that a packet has when it arrives, below the top one, cannot be known here."""

    def __init__(self) -> None:
        self.layouts: list[Layout] = []  # of the bridge's fabrics

    def check(self, entry: CrossConnect) -> None:
        """Raises UnfitError."""
        depth = self._nested(entry.input, frozenset()) + self._pushed(entry.output, frozenset())
        if depth > MAX_LABELS:
            raise UnfitError(f"it needs {depth} MPLS labels, and Open vSwitch has {MAX_LABELS}")

    def _pushed(self, output: Endpoint, seen: frozenset[str]) -> int:
        """The label of `output`, and those of the trails that carry it from here."""
        if not isinstance(output, Port):
            return 0
        if output.trail is None or output.trail in seen:
            return _labels(output)
        carriers = (each.table.lookup(Termination(output.trail)) for each in self.layouts)
        outer = (self._pushed(each.output, seen | {output.trail}) for each in carriers if each)
        return _labels(output) + max(outer, default=0)

    def _nested(self, source: Endpoint, seen: frozenset[str]) -> int:
        """The most labels that this bridge has put on what enters at `source`."""
        if not isinstance(source, Termination) or source.trail in seen:
            return 0
        seen |= {source.trail}
        users = (user for each in self.layouts for user in each.users(source.trail))
        return max((_labels(e.output) + self._nested(e.input, seen) for e in users), default=0)


_BRIDGES = WeakValueDictionary[Path, Stacks]()


def stacks_of(socket: Path) -> Stacks:
    return _BRIDGES.setdefault(socket, Stacks())


def _labels(end: Endpoint) -> int:
    return isinstance(end, Port) and end.switching.is_packet and out_label(end) is not None
