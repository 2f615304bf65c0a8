"""What the control plane asks of a switching fabric. docs/drivers.md is the guide."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol, runtime_checkable

from gmplsd.model import trails
from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address, RouterId


class Port(NamedTuple):
    """A label on a data link. A stitching segment has no label.

    A slot of the flexible grid has its width m in the Identifier field (RFC 7699 section 4.1).
    """

    link: str
    switching: Switching
    label: int | None

    @property
    def trail(self) -> str | None:
        """The trail that forms the link, and whose Termination the traffic passes through."""
        return trails.forming(self.link)


class Termination(NamedTuple):
    """Where an LSP's traffic is added or dropped.

    A trail is all the LSPs of one tunnel. If they form a link, its traffic passes through here.
    """

    trail: str


Endpoint = Port | Termination


class CrossConnect(NamedTuple):
    """One direction of an LSP through one fabric."""

    input: Endpoint
    output: Endpoint
    trail: str
    tunnel: str
    ends_trail: bool = False  # the output leaves the network (RFC 4003)

    @property
    def ingress(self) -> RouterId:
        return trails.source_of(self.trail)


class Counters(NamedTuple):
    packets: int
    octets: int


class NextHop(NamedTuple):
    """A neighbour that a fabric addresses frames to."""

    port: str
    vlan: int | None
    address: Address
    mac: bytes | None  # None until it is known
    is_answering: bool


# Called once a change is made, with None, or refused, with the reason.
Done = Callable[[str | None], None]


class Listener(Protocol):
    """What a driver tells unasked, and never from within a call that the agent made."""

    def carrier(self, link: str, present: bool) -> None:
        """A link has its carrier until the driver says otherwise."""

    def lost(self, entry: CrossConnect, reason: str) -> None:
        """The fabric no longer has `entry`, and cannot get it back. Its LSP fails."""


class FabricDriver(Protocol):
    """Changes take effect in the order they are asked for, at once or later. No call blocks."""

    def start(self, listener: Listener) -> None:
        """The first call."""

    def configure(self, settings: FabricSettings) -> None: ...

    def connect(self, entry: CrossConnect, done: Done) -> None:
        """Add `entry`. One of the same trail with the same input gives way to it in one step."""

    def disconnect(self, entry: CrossConnect) -> None:
        """Remove `entry`, if it is there."""

    def entries(self) -> Iterable[CrossConnect]:
        """The table. At start, it is what the fabric kept while no agent ran."""

    def lookup(self, source: Endpoint) -> CrossConnect | None: ...

    def counters(self, source: Endpoint) -> Counters | None:
        """What the entry for `source` has switched, as last read. None if it is not counted."""

    def close(self) -> None:
        """The last call. Finish the removals, leave the rest of the table, and tell no more."""


@runtime_checkable
class ResolvesNextHops(Protocol):
    """What a driver may have as well."""

    def next_hops(self) -> Iterable[NextHop]:
        """From memory."""


class Journal(Protocol):
    """Where a driver keeps its table while no agent runs."""

    def load(self) -> Iterable[CrossConnect]: ...

    def added(self, entry: CrossConnect) -> None:
        """`entry` is now the one for its input."""

    def removed(self, entry: CrossConnect) -> None:
        """There is now none for its input."""
