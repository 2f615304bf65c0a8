"""What is known of a tunnel and of its LSPs."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from gmplsd.model.request import Demand
from gmplsd.model.settings import NO_VPN, TunnelSettings
from gmplsd.model.switching import Switching
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import Path
from gmplsd.te.faults import Fault
from gmplsd.te.route import Route
from gmplsd.wire.rsvp import TunnelInterfaceId


class TunnelStatus(Enum):
    DOWN = auto()
    SIGNALING = auto()
    PRE_PLANNED = auto()
    UP = auto()
    FAILED = auto()


class Report(NamedTuple):
    """What a change is notified for."""

    status: TunnelStatus
    committed: bool = False
    lsp_id: int | None = None
    fault: Fault | None = None


class Purpose(NamedTuple):
    """Why the node itself set a tunnel up."""

    client: Switching | None
    vpn: int = NO_VPN
    is_pinned: bool = False  # its first route is its user's, so the user does the crankback


@dataclass(slots=True)
class Signalled:
    """An LSP, with what it was asked for."""

    lsp: Lsp
    settings: TunnelSettings
    demand: Demand  # in full, even while it is path-provisioned
    metric: int | None
    path: Path  # the last that the egress confirmed
    replies: tuple[TunnelInterfaceId, ...] = ()
    pending: TunnelSettings | None = None  # what it is being changed to, in place
    planned: Route | None = None  # kept if it has links that are yet to be advertised

    def report(self, fault: Fault | None) -> Report:
        lsp = self.lsp
        is_whole = lsp.is_committed and lsp.demand.bandwidth == self.demand.bandwidth
        status = TunnelStatus.UP if lsp.is_committed else TunnelStatus.PRE_PLANNED
        return Report(status, is_whole, lsp.path.sender.lsp_id, fault)
