"""One end of the data link that a tunnel forms, and the TE links that it is a part of."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Protocol

from gmplsd.layers.adjacencies import inheritance
from gmplsd.layers.adjacencies.inheritance import Inherited
from gmplsd.layers.hierarchy import Agreed
from gmplsd.layers.nexthop import components
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.model import trails
from gmplsd.model.settings import HierarchySettings, LinkSettings, Medium
from gmplsd.model.telink import Interface, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import exclusions
from gmplsd.rsvp.lsp import Lsp, NextHop
from gmplsd.rsvp.signalling import Signalling
from gmplsd.te.crankback import NO_ROOM
from gmplsd.te.database import Ted
from gmplsd.te.datalink import Carrying, Need
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Topology
from gmplsd.te.link import LocalLink, Member
from gmplsd.wire.rsvp import Action, Error, ErrorCode, LspBit

# How long the LSPs in a failed link wait for the layer below to restore it.
HOLD_OFF = 5.0
_IDLE = 0.25  # an automatic link waits this long for another user, before it goes or shrinks
_OVERLAP = 0.75  # a link that shrinks keeps its size while a user is being replaced
_RESIZE_PAUSE = 30.0  # after a link has failed to shrink


class Owner(Protocol):
    """What an adjacency asks of the node's other links."""

    def virtual_link_of(self, lsp: Lsp) -> LocalLink | None: ...

    def refresh(self, link: LocalLink) -> None:
        """One of the link's components has changed what it inherits."""

    def forget(self, adjacency: "Adjacency") -> bool:
        """Returns whether it was open."""

    def shrink(self, adjacency: "Adjacency") -> None:
        """The users of an automatic FA may need less than it has."""


class Adjacency:
    def __init__(
        self,
        signalling: Signalling,
        ted: Ted,
        owner: Owner,
        lsp: Lsp,
        far: tuple[RouterId, int],
        tunnel: Tunnel | None,
    ) -> None:
        """`far` is the node at the other end, and the VPN that the link is in."""
        self._signalling, self._context, self._ted = signalling, signalling.context, ted
        self._links = self._context.links
        self._owner = owner
        self.lsp = lsp  # the newest to form it
        self.trail = lsp.trail
        self.remote, self.vpn = far
        self.tunnel = tunnel  # at the ingress
        self.lsps: dict[Lsp, None] = {}  # at the egress, the newest last
        self.data = self._links.new_data_link(trails.link_of(self.trail), self._medium())
        self.data.pending = True
        self.inherited: Inherited | None = None
        self.configured: dict[str, HierarchySettings] = {}  # by link
        self.expected: Lsp | None = None  # of an automatic FA: its users wait for this one
        # Its first user, and how to get that another link if this one never comes up.
        self.fallback: tuple[Lsp, Callable[[], Member]] | None = None
        self._hops: tuple[Interface, ...] | None = None  # that its users have; None until it is up
        self._fault = Fault(Error.LSP_LOCALLY_FAILED)
        timers = self._context.timers
        self._close_alarm = Alarm(timers, lambda: self.close(self._fault))
        self._idle_alarm = Alarm(timers, self._close_if_idle)
        self._resume_alarm = Alarm(timers, self._resume)
        self._shrink_alarm = Alarm(timers, lambda: owner.shrink(self))
        self._overlap_alarm = Alarm(timers, self._take_size)

    @property
    def members(self) -> list[Member]:
        return self._links.memberships(self.data)

    @property
    def instance(self) -> int:
        return self.lsp.sides[0].member.link.settings.instance

    @property
    def users(self) -> list[Lsp]:
        return [user for user in self.data.users if isinstance(user, Lsp)]

    @property
    def is_elastic(self) -> bool:
        """Whether it is automatic and comes in sizes. A segment has the slot of its one user."""
        if not (self.tunnel and self.tunnel.purpose):
            return False
        demand = self.lsp.demand
        return not demand.switching.is_channel or (
            demand.width > 0 and not self.lsp.path.is_stitching
        )

    @property
    def load(self) -> int:
        """What its users need in the busier direction."""
        ways: tuple[dict[Hashable, int], ...] = {}, {}
        for user in self.users:
            is_outward = user.outgoing is not None and user.outgoing.data is self.data
            for way in ways if user.is_bidirectional else (ways[is_outward],):
                way[user.share] = max(way.get(user.share, 0), user.demand.bandwidth)
        return max(sum(way.values()) for way in ways)

    def form(
        self, lsp: Lsp, agreed: Sequence[Agreed], hops: tuple[Interface, ...], *, is_up: bool
    ) -> None:
        data, before = self.data, self.data.carrying
        is_replaced, self.lsp = lsp is not self.lsp, lsp
        medium = self._medium()
        has_rate = bool(lsp.demand.bandwidth or not medium.bandwidth)
        holds = lsp.need.reserved and has_rate, lsp.is_committed and has_rate
        honours, is_head = frozenset(exclusions.read(lsp.path.exclude)), lsp.incoming is None
        data.carrying = Carrying(lsp.demand.switching, hops, *holds, is_head, honours)
        data.can_reserve |= data.carrying.reserved
        theirs = lsp.path.admin if lsp.incoming else lsp.resv and lsp.resv.admin
        data.far_off = bool(theirs and theirs.down and not theirs.deleting)
        was_pending, data.pending = data.pending, not is_up
        self._resize(medium, is_replaced or was_pending)
        if before and before.hops != hops:
            self.inherited = None
        wanted = [self._join(lsp, each) for each in agreed]
        for member in [each for each in self.members if each not in wanted]:
            self._leave(member, self._failure("was withdrawn"))
        self.inherit(self._ted.graph(self.instance).topology)
        for member in self.members:
            self._links.touch(member.link)
        if is_up:
            self._close_alarm.cancel()
            if self._hops not in (None, hops) and lsp is not self.expected:
                self._context.timers.after(0, self._check_users)
            if was_pending or data.carrying != before:
                self._resume_alarm.within(0)
            self._hops, self.expected, self.fallback = hops, None, None

    def inherit(self, topology: Topology) -> None:
        if carrying := self.data.carrying:
            self.inherited = inheritance.inherited(topology, carrying.hops, self.inherited)
            for member in self.members:
                self._owner.refresh(member.link)

    def interrupt(self, fault: Fault | None, *, is_final: bool) -> None:
        """Its LSP is gone. Unless that `is_final`, the users wait for another."""
        self.data.pending = True
        self.data.changed()
        has_been_up = self._hops is not None
        if has_been_up or fault is None:
            self._fault = self._failure("has failed")
        elif any(each.link.potential for each in self.members):
            self._fault = fault._replace(interface=self.members[0].link.settings.ends.near)
        else:
            self._fault = fault
        if is_final or has_been_up:
            self._close_alarm.within(0 if is_final or not self.data.users else HOLD_OFF)

    def review(self) -> None:
        """Follow the users: their highest priority, their size, and whether any is committed."""
        data, tunnel = self.data, self.tunnel
        if not data.users and data.pending and self._hops is not None:
            self._close_alarm.within(0)
        if tunnel is None:
            for lsp in [each for each in self.lsps if each.is_drained != data.drain]:
                lsp.is_drained = data.drain
                self._signalling.advance(lsp)
        elif tunnel.purpose and not data.users:
            self._idle_alarm.within(_IDLE)
        else:
            self._idle_alarm.cancel()
            need = Need.of(need for need, count in data.needs.items() if count)
            if tunnel.purpose is None:  # its set-up priority is the operator's
                need = need._replace(setup=7)
            tunnel.set_mode(tunnel.mode._replace(need=need, is_drained=data.drain))
            if self.is_elastic and not self._shrink_alarm.pending:
                self._shrink_alarm.restart(_IDLE)

    def refuse_waiting(self, fault: Fault) -> None:
        """Its LSP stays as it is, so the users that have been waiting for a change cannot go on."""
        if self.expected:
            waiting = [each for each in self.users if each.previous or not each.is_established]
            self.expected = None
            for user in waiting:
                user.crankback = None  # the tunnel has gone round all that it could
            self._shrink_alarm.restart(_RESIZE_PAUSE)
        else:
            waiting = [each for each in self.users if not self.data.meets(each.need)]
            fault = fault._replace(interface=self.members[0].ends.near) if self.members else fault
        for user in waiting:
            self._signalling.refuse(user, fault._replace(acceptable=()))

    def close(self, fault: Fault | None = None) -> None:
        if not self._owner.forget(self):
            return
        fault = fault or self._failure("was withdrawn")
        alarms = self._idle_alarm, self._resume_alarm, self._shrink_alarm, self._overlap_alarm
        for alarm in (self._close_alarm, *alarms):
            alarm.cancel()
        self.data.enabled = False  # a user that is routed again must not come back
        self.data.changed()
        for member in list(self.members):
            self._leave(member, fault)
        if self.tunnel and self.tunnel.purpose:
            self.tunnel.close()
        elif self.tunnel:
            self.tunnel.set_mode(self.tunnel.mode._replace(need=Need(), is_drained=False))

    def _medium(self) -> Medium:
        return inheritance.medium(self._context, self.lsp, self.vpn)

    def _resize(self, medium: Medium, is_new_lsp: bool) -> None:
        """The LSP that is being replaced still holds the old size, and a user that goes with it."""
        size = self.data.medium.bandwidth
        may_wait = is_new_lsp or self._overlap_alarm.pending
        if may_wait and medium.bandwidth < size and self.load > medium.capacity:
            medium = replace(medium, bandwidth=size)
            if is_new_lsp:
                self._overlap_alarm.restart(_OVERLAP)
        self.data.reconfigure(medium, self._failure("has changed"))

    def _take_size(self) -> None:
        if not self.data.pending:
            self._resize(self._medium(), False)

    def _join(self, lsp: Lsp, agreed: Agreed) -> Member:
        link = self._owner.virtual_link_of(lsp) or self._links.by_name.get(agreed.name)
        if link is None:
            settings = LinkSettings(agreed.name, self.remote, agreed.ends, (), vpn=self.vpn)
            link = LocalLink(settings, lsp.path.name)
            self._links.add(link)
        if link.potential is None:
            client = max(each.switching for each in self.data.medium.capabilities)
            pools = inheritance.adjustments(self._context, lsp, client)
            settings = replace(
                link.settings, ends=agreed.ends, instance=agreed.instance, adjustments=pools
            )
            if (settings, agreed.actions) != (link.settings, link.actions):
                link.actions = agreed.actions
                self._links.update(link, settings)
        member = next((each for each in self.members if each.link is link), None)
        if member is None:
            return self._links.join(link, agreed.component, self.data)
        if member.ends != agreed.component:
            member.ends = agreed.component
            self._links.update(link, link.settings)
            self._resume_alarm.within(0)  # its users name it in their Paths
        if Action.NOT_TE_LINK in link.actions:
            self._evict(member, self._failure("is no longer a TE link"))
        return member

    def _leave(self, member: Member, fault: Fault) -> None:
        link = member.link
        self._evict(member, fault)
        self._links.leave(member, fault)
        if link.members or link.potential:
            self._owner.refresh(link)
        else:
            self._links.remove(link, fault)

    def _evict(self, member: Member, fault: Fault) -> None:
        for user in self.users:
            if any(side.member is member for side in user.sides):
                if self._hops is None:
                    self._turn_away(user, fault)
                else:
                    user.evict(fault)

    def _turn_away(self, user: Lsp, fault: Fault) -> None:
        """It has not had the link yet, so the node that routed it here may try another way."""
        if user not in self.data.users:
            return
        side = user.outgoing
        if self.fallback and self.fallback[0] is user and fault.error in NO_ROOM and side:
            other = self.fallback[1]
            self._signalling.reroute(user, lambda _: NextHop(other(), side.hop, side.onward))
            return
        is_transit = user.incoming is not None and user.crankback is None
        planned = self.data.carrying.hops if self.data.carrying else ()
        if is_transit and planned and fault.error[0] == ErrorCode.LSP_HIERARCHY:
            # The ingress asked for no FA, and can only go round a link that this node tried.
            fault = fault._replace(interface=fault.interface or planned[0])
        self._signalling.crank_back(user, fault._replace(acceptable=()))

    def _check_users(self) -> None:
        """The link has moved. A user that it no longer suits has to find its own way."""
        for user in self.users:
            side = user.outgoing
            if side and side.data is self.data:
                # RFC 4920 section 5.4: only its ingress may reroute it.
                is_pinned = user.path.has_bit(LspBit.END_TO_END_REROUTING)
                is_automatic = self.tunnel is None or self.tunnel.purpose is not None
                if components.judge(self._ted, user, side.member).objections:
                    user.evict(self._failure("has moved to a route that is ruled out"))
                elif is_pinned and is_automatic:
                    user.evict(self._failure("has left the explicit route"))

    def _resume(self) -> None:
        for user in self.users:
            self._signalling.advance(user)

    def _close_if_idle(self) -> None:
        if not self.data.users:
            self.close()

    def _failure(self, what: str) -> Fault:
        place = self.members[0].ends.near if self.members else None
        return Fault(Error.LSP_LOCALLY_FAILED, f"link {self.data.name} {what}", place)
