"""This node's end of a TE link, and the adjustment pools that links reach."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

from gmplsd.model.bandwidth import PRIORITIES, PerPriority
from gmplsd.model.settings import Ends, LinkSettings, Medium, PoolSettings
from gmplsd.model.telink import Address, LinkKind
from gmplsd.te.budget import Budget
from gmplsd.te.datalink import DataLink, LinkStatus
from gmplsd.wire.rsvp import Action

_takes_lsps = attrgetter("data.takes_lsps")


class Pool:
    def __init__(self, settings: PoolSettings, changed: Callable[["Pool"], None]) -> None:
        self.settings = settings
        self.budget = Budget(settings.capacity, lambda: changed(self))


@dataclass(eq=False, slots=True)
class Member:
    """A data link as a part of one TE link. An LSP can form a link in each of several instances."""

    link: "LocalLink"
    ends: Ends
    data: DataLink


@dataclass(slots=True)
class VirtualCapacity:
    """What a virtual link offers, whatever has been set up for it (RFC 6001 section 5)."""

    medium: Medium
    budget: Budget
    drain: bool = False
    ceiling: PerPriority = (0,) * PRIORITIES  # the largest LSP that a new component could carry


class LocalLink:
    def __init__(self, settings: LinkSettings, tunnel: str | None = None) -> None:
        self.settings = settings
        self.tunnel = tunnel  # the tunnel or Call that formed it
        self.actions = Action.NONE
        self.members: list[Member] = []
        self.potential: VirtualCapacity | None = None
        self.removed = False

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def far_address(self) -> Address | None:
        """The neighbour's interface, if this is a physical link numbered with IPv4."""
        far = self.settings.ends.far
        is_numbered = far.id is None and ":" not in far.address
        return far.address if is_numbered and not self.is_dynamic else None

    @property
    def is_dynamic(self) -> bool:
        return self.tunnel is not None

    @property
    def kind(self) -> LinkKind:
        if self.potential:
            return LinkKind.VIRTUAL
        if not self.is_dynamic:
            return LinkKind.PHYSICAL
        carrying = [each.data.carrying for each in self.members]
        real = not carrying or any(each and each.committed for each in carrying)
        return LinkKind.FA if real else LinkKind.SOFT_FA

    @property
    def medium(self) -> Medium:
        return self.potential.medium if self.potential else self.members[0].data.medium

    @property
    def sends(self) -> bool:
        return bool(self.potential) or any(each.data.medium.sends for each in self.members)

    @property
    def status(self) -> LinkStatus:
        if self.removed:
            return LinkStatus.REMOVED
        if self.potential is None:
            statuses = (each.data.status for each in self.members)
            return min(statuses, key=lambda status: status.value, default=LinkStatus.REMOVED)
        if self.potential.drain:
            return LinkStatus.DRAINING if self.lsp_count else LinkStatus.DRAINED
        return LinkStatus.UP

    @property
    def takes_lsps(self) -> bool:
        if self.removed or (self.tunnel is not None and Action.NOT_TE_LINK in self.actions):
            return False
        if self.potential:
            return not self.potential.drain
        return any(map(_takes_lsps, self.members))

    @property
    def is_advertised(self) -> bool:
        settings = self.settings
        if self.actions & (Action.PRIVATE | Action.NOT_TE_LINK) or settings.vpn or settings.to_core:
            return False
        return self.status in (LinkStatus.UP, LinkStatus.DRAINING) and self.sends

    @property
    def lsp_count(self) -> int:
        return sum(len(each.data.users) for each in self.members)
