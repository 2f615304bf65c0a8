"""A data link: the resources that LSPs book."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from enum import Enum, auto
from functools import partial
from random import Random
from typing import NamedTuple

from gmplsd.model.bandwidth import PRIORITIES, PerPriority, format_rate
from gmplsd.model.labels import VLANS
from gmplsd.model.request import Demand, Exclusion
from gmplsd.model.sdh import stm_level
from gmplsd.model.settings import Capability, Medium
from gmplsd.model.spectrum import Spectrum
from gmplsd.model.switching import Switching, passes
from gmplsd.model.telink import Interface
from gmplsd.te.budget import Budget, User
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.te.labelspace import LabelSpace, MplsSpace, NeighborMplsSpace, RotatingSpace
from gmplsd.te.spectrum_space import FrequencySlots, Wavelengths
from gmplsd.te.timeslots import TimeSlots
from gmplsd.wire.rsvp.errors import Error

# Stands in for the label of a stitched LSP, which has none (RFC 5150 section 5.1.2).
STITCHING_LABEL = 3


class LinkStatus(Enum):
    """From the best to the worst. A bundle is as good as its best component."""

    UP = auto()
    PENDING = auto()
    DRAINING = auto()
    DRAINED = auto()
    FAILED = auto()
    DISABLED = auto()
    REMOVED = auto()


class Need(NamedTuple):
    """What a user needs of the LSP that forms a link."""

    setup: int = 7
    hold: int = 7
    reserved: bool = False  # bandwidth and labels
    committed: bool = False  # cross-connects

    @classmethod
    def of(cls, needs: Iterable["Need"]) -> "Need":
        """The most that any of them needs."""
        setup, hold, reserved, committed = zip(cls(), *needs, strict=True)
        return cls(min(setup), min(hold), any(reserved), any(committed))


class Carrying(NamedTuple):
    """The LSP that forms a data link."""

    switching: Switching
    hops: tuple[Interface, ...]
    reserved: bool
    committed: bool
    headed_here: bool
    honours: frozenset[Exclusion] = frozenset()


class DataLink:
    def __init__(
        self, name: str, medium: Medium, changed: Callable[["DataLink"], None], rng: Random
    ) -> None:
        # The far end may still send on the labels that an earlier life of this link gave out.
        self._start = rng.getrandbits(32)
        self.name = name
        self.medium = medium
        self.changed: Callable[[], None] = partial(changed, self)
        self.budget = Budget(medium.capacity if medium.sends else 0, self.changed)
        self.spaces: dict[tuple[bool, Switching], LabelSpace] = {}  # by "outgoing" and layer
        self.users: dict[User, Need] = {}
        self.needs: Counter[Need] = Counter()
        self.carrying: Carrying | None = None
        self._last_match: tuple[tuple[Demand, bool], Capability] | None = None
        self.enabled = True
        self.drain = False
        self.cut = False
        self.dark = False  # its fabric sees no carrier
        self.far_off = False  # the far end has taken it out of service
        self.far_dead = False
        self.pending = False
        self.can_reserve = True  # false for a path-provisioned soft FA that would find no room

    @property
    def status(self) -> LinkStatus:
        if not self.enabled:
            return LinkStatus.DISABLED
        if self.cut or self.dark or self.far_dead:
            return LinkStatus.FAILED
        if self.far_off and not self.carrying and not self.drain:
            return LinkStatus.FAILED
        if self.drain or self.far_off:
            return LinkStatus.DRAINING if self.users else LinkStatus.DRAINED
        return LinkStatus.PENDING if self.pending else LinkStatus.UP

    @property
    def takes_lsps(self) -> bool:
        """An LSP may wait for a link that this node is setting up."""
        is_out = self.cut or self.dark or self.far_dead or self.far_off or self.drain
        if is_out or not self.enabled:
            return False
        return not self.pending or (self.carrying is not None and self.carrying.headed_here)

    @property
    def open_priorities(self) -> int:
        """A stitching segment that has its one LSP takes another only by preemption."""
        if not self.medium.stitching:
            return PRIORITIES
        return min((user.hold for user in self.users), default=PRIORITIES)

    def is_ready(self, need: Need) -> bool:
        """Only the ingress of a soft FA can commit it, so only there does a user wait for that."""
        return self.carrying is None or (not self.pending and self.meets(need))

    def meets(self, need: Need) -> bool:
        carrying = self.carrying
        if carrying is None or not carrying.headed_here:
            return True
        return carrying.reserved >= need.reserved and carrying.committed >= need.committed

    def use(self, user: User, need: Need | None) -> None:
        before = self.users.get(user)
        if before == need:
            return
        if before:
            self.needs[before] -= 1
        if need:
            self.users[user] = need
            self.needs[need] += 1
        else:
            del self.users[user]
        self.changed()

    def evict(self, fault: Fault) -> None:
        for user in list(self.users):
            user.evict(fault)

    def space(self, outgoing: bool, switching: Switching) -> LabelSpace:
        space = self.spaces.get((outgoing, switching))
        if space is not None:
            return space
        layer = Switching.PSC_1 if switching.is_packet else switching
        if (outgoing, layer) not in self.spaces:
            self.spaces[outgoing, layer] = self._new_space(outgoing, layer)
        return self.spaces[outgoing, layer]

    def spectrum(self, outgoing: bool, spare: Hashable = None) -> Spectrum | None:
        """None unless it carries wavelengths. What the share `spare` holds counts as free."""
        if self.medium.stitching:
            return None
        own = [each for each in self.medium.capabilities if each.switching is Switching.LSC]
        if not any(map(self.limit, own)):
            # An interface that ends its neighbour's wavelengths shows that only once it has one.
            space = self.spaces.get((outgoing, Switching.LSC))
            if own or space is None or not space.holders:
                return None
        space = self.space(outgoing, Switching.LSC)
        return space.spectrum(spare) if isinstance(space, Wavelengths) else None

    def capability(
        self, demand: Demand, place: Interface | None, *, terminated: bool
    ) -> Capability:
        """How the link carries `demand`. Raises RefusedError if it never can."""
        if self._last_match is None or self._last_match[0] != (demand, terminated):
            self._last_match = (demand, terminated), self._match(demand, place, terminated)
        return self._last_match[1]

    def _match(self, demand: Demand, place: Interface | None, terminated: bool) -> Capability:
        layer, all_ = demand.switching, self.medium.capabilities
        is_flexi = self.medium.grid.is_flexi
        if bool(demand.width) != is_flexi and not self.medium.stitching:
            detail = f"link {self.name} has {'only the' if is_flexi else 'no'} flexible grid"
            raise refusal(Error.SWITCHING_TYPE, detail, place)
        own = [each for each in all_ if each.switching == layer]
        if not own and terminated and not self.carrying and layer.known:
            # The interface itself ends the lower layer of its far end (RFC 4202 section 2.4.7).
            if all(each.switching < layer for each in all_):
                return Capability(layer, demand.encoding)
        if not own:
            raise refusal(Error.SWITCHING_TYPE, f"link {self.name} does not switch {layer}", place)
        own = [each for each in own if passes(layer, each.encoding, demand.encoding)]
        if not own:
            detail = f"link {self.name} does not carry the encoding {demand.encoding}"
            raise refusal(Error.UNSUPPORTED_ENCODING, detail, place)
        if signal := demand.signal:
            own = [
                each
                for each in own
                if signal.rate >= each.min_lsp_bandwidth and (signal.is_standard or each.arbitrary)
            ]
            if not own:
                detail = f"link {self.name} cannot switch {signal}"
                raise refusal(Error.SERVICE_UNSUPPORTED, detail, place)
        best = max(own, key=self.limit) if len(own) > 1 else own[0]
        if not is_flexi and (demand.bandwidth > self.limit(best) or not self.limit(best)):
            detail = f"link {self.name} takes no {layer} LSP above {format_rate(self.limit(best))}"
            raise refusal(Error.BANDWIDTH_UNAVAILABLE, detail, place)
        return best

    def limit(self, capability: Capability) -> int:
        """The largest LSP. A link with no bandwidth still takes LSPs that need none."""
        limit = capability.max_lsp_bandwidth
        return max(self.medium.bandwidth, 1) if limit is None else limit

    def draw(self, capability: Capability, demand: Demand) -> int:
        """What an LSP takes from the budget."""
        if self.medium.stitching:
            return self.budget.capacity
        if demand.switching.is_channel:
            return 0 if demand.width else self.limit(capability)
        return demand.bandwidth and max(demand.bandwidth, capability.min_lsp_bandwidth)

    def largest(self, capability: Capability) -> PerPriority:
        """Max LSP Bandwidth, as it follows allocation (RFC 4202 section 2.4.8)."""
        layer, limit = capability.switching, self.limit(capability)
        if self.medium.grid.is_flexi:
            return (0,) * PRIORITIES  # RFC 8363 section 4.1
        available = self.budget.available if self.can_reserve else (0,) * PRIORITIES
        space = self.space(True, layer)
        if layer.is_packet and not self.medium.stitching:
            return tuple([min(limit, left) for left in available])
        rates: list[int] = []
        for priority, left in enumerate(available):
            if priority and left == available[priority - 1] and layer.is_circuit:
                rates.append(rates[-1])
            elif isinstance(space, TimeSlots):
                rate = space.largest(priority, min(limit, left))
                rates.append(rate if rate >= capability.min_lsp_bandwidth else 0)
            elif not space.has_room(priority) or (layer.is_channel and left < limit):
                rates.append(0)
            else:
                rates.append(min(limit, left))
        return tuple(rates)

    def reconfigure(self, medium: Medium, fault: Fault) -> None:
        """Users that no longer fit are evicted with `fault`."""
        before, self.medium = self.medium, medium
        if medium == before:
            return
        self._last_match = None
        misfits = [user for user in self.users if not self._still_carries(user)]
        if medium.mtu < before.mtu or _ways(medium) != _ways(before):
            misfits = list(self.users)
        for (outgoing, layer), old in list(self.spaces.items()):
            space = self._new_space(outgoing, layer)
            if isinstance(old, MplsSpace) and isinstance(space, MplsSpace):
                continue
            self.spaces[outgoing, layer] = space
            for label, holder in old.holders.items():
                if space.has(label, holder.user.demand):
                    space.take(label, holder)
                else:
                    misfits.append(holder.user)
        for user in misfits:
            user.evict(fault)
        self.budget.capacity = medium.capacity if medium.sends else 0
        for user in list(self.budget.users()) if medium.stitching else ():
            self.budget.claim(user, self.budget.capacity, fault)
        self.budget.trim(fault)
        self.changed()

    def _still_carries(self, user: User) -> bool:
        try:
            self.capability(user.demand, None, terminated=True)
        except RefusedError:
            return False
        return True

    def _new_space(self, outgoing: bool, layer: Switching) -> LabelSpace:
        medium = self.medium
        if medium.stitching:
            return LabelSpace((STITCHING_LABEL,))
        if layer is Switching.TDM:
            arbitrary = any(each.arbitrary for each in medium.capabilities)
            return TimeSlots(stm_level(medium.bandwidth), arbitrary)
        if layer is Switching.LSC:
            return (FrequencySlots if medium.grid.is_flexi else Wavelengths)(
                medium.grid, medium.channels
            )
        if layer is Switching.FSC:
            return LabelSpace(range(1, medium.channels + 1))
        if layer.is_packet:
            return (NeighborMplsSpace if outgoing else MplsSpace)(self._start)
        return RotatingSpace(VLANS, self._start)


def _ways(medium: Medium) -> tuple[bool, bool, bool]:
    return medium.sends, medium.receives, medium.stitching
