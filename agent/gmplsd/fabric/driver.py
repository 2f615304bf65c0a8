"""What the control plane asks of a switching fabric."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching


class Port(NamedTuple):
    """A label on a data link. A stitching segment has no label."""

    link: str
    switching: Switching
    label: int | None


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


# Called once a change is made, with None, or refused, with the reason.
Done = Callable[[str | None], None]


class FabricDriver(Protocol):
    """Changes take effect in the order they are asked for, at once or later."""

    def configure(self, settings: FabricSettings) -> None: ...

    def connect(self, entry: CrossConnect, done: Done) -> None:
        """Add `entry`. One of the same trail with the same input gives way to it in one step."""

    def disconnect(self, entry: CrossConnect) -> None:
        """Remove `entry`, if it is there."""

    def entries(self) -> Iterable[CrossConnect]:
        """The table. At start, it is what the fabric kept while no agent ran."""

    def lookup(self, source: Endpoint) -> CrossConnect | None: ...


class Journal(Protocol):
    """Where a software fabric keeps its table while no agent runs, as hardware does."""

    def load(self) -> Iterable[CrossConnect]: ...

    def added(self, entry: CrossConnect) -> None:
        """`entry` is now the one for its input."""

    def removed(self, entry: CrossConnect) -> None: ...
