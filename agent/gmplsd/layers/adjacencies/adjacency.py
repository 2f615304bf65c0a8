"""One end of the data link that a tunnel forms, and the TE links that it is a part of."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from gmplsd.layers.adjacencies import inheritance
from gmplsd.layers.adjacencies.inheritance import Inherited
from gmplsd.layers.hierarchy import Agreed
from gmplsd.layers.nexthop import components
from gmplsd.layers.tunnels.path_message import Mode
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.model import trails
from gmplsd.model.settings import HierarchySettings, LinkSettings
from gmplsd.model.telink import Interface, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import exclusions
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.datalink import Carrying, Need
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Topology
from gmplsd.te.link import LocalLink, Member
from gmplsd.wire.rsvp import Action, Error, LspBit

if TYPE_CHECKING:
    from gmplsd.layers.hub import Hub

# How long the LSPs in a failed link wait for the layer below to restore it.
HOLD_OFF = 5.0
_IDLE = 0.25  # an automatic link waits this long for another user


class Adjacency:
    def __init__(
        self, hub: "Hub", lsp: Lsp, remote: RouterId, vpn: int, tunnel: Tunnel | None
    ) -> None:
        self._hub = hub
        self._links = hub.links
        self.trail = lsp.trail
        self.remote = remote
        self.vpn = vpn
        self.tunnel = tunnel  # at the ingress
        self.lsps: dict[Lsp, None] = {}  # at the egress, the newest last
        medium = inheritance.medium(hub.context, lsp)
        self.data = self._links.new_data_link(trails.link_of(self.trail), medium)
        self.data.pending = True
        self.instance = lsp.sides[0].member.link.settings.instance
        self.inherited: Inherited | None = None
        self.configured: dict[str, HierarchySettings] = {}  # by link
        self.has_been_up = False
        self._fault = Fault(Error.LSP_LOCALLY_FAILED)
        self._close_alarm = Alarm(hub.timers, lambda: self.close(self._fault))
        self._idle_alarm = Alarm(hub.timers, self._close_if_idle)
        self._resume_alarm = Alarm(hub.timers, self._resume)

    @property
    def members(self) -> list[Member]:
        return self._links.memberships(self.data)

    def form(
        self, lsp: Lsp, agreed: Sequence[Agreed], hops: tuple[Interface, ...], *, is_up: bool
    ) -> None:
        data, before = self.data, self.data.carrying
        is_committed = lsp.is_committed and bool(lsp.demand.bandwidth or not data.medium.bandwidth)
        honours, is_head = frozenset(exclusions.read(lsp.path.exclude)), lsp.incoming is None
        data.carrying = Carrying(lsp.demand.switching, hops, is_committed, is_head, honours)
        theirs = lsp.path.admin if lsp.incoming else lsp.resv and lsp.resv.admin
        data.far_off = bool(theirs and theirs.down and not theirs.deleting)
        was_pending, data.pending = data.pending, not is_up
        self.instance = lsp.sides[0].member.link.settings.instance
        data.reconfigure(inheritance.medium(self._hub.context, lsp), self._failure("has changed"))
        if before and before.hops != hops:
            self.inherited = None
        topology = self._hub.ted.graph(self.instance).topology
        wanted = [self._join(lsp, each) for each in agreed]
        for member in [each for each in self.members if each not in wanted]:
            self._leave(member, self._failure("was withdrawn"))
        self.inherit(topology)
        for member in self.members:
            self._links.touch(member.link)
        if is_up:
            self._close_alarm.cancel()
            if self.has_been_up and before and before.hops != hops:
                self._hub.timers.after(0, self._check_users)
            if was_pending or data.carrying != before:
                self._resume_alarm.within(0)
            self.has_been_up = True

    def inherit(self, topology: Topology) -> None:
        if self.data.carrying:
            self.inherited = inheritance.inherited(
                topology, self.data.carrying.hops, self.inherited
            )
            for member in self.members:
                self._hub.adjacencies.refresh(member.link)

    def interrupt(self, fault: Fault | None, *, is_final: bool) -> None:
        """Its LSP is gone. Unless that `is_final`, the users wait for another."""
        self.data.pending = True
        self.data.changed()
        if self.has_been_up or fault is None:
            self._fault = self._failure("has failed")
        elif any(each.link.potential for each in self.members):
            self._fault = fault._replace(interface=self.members[0].link.settings.ends.near)
        else:
            self._fault = fault
        if is_final or self.has_been_up:
            self._close_alarm.within(0 if is_final or not self.data.users else HOLD_OFF)

    def review(self) -> None:
        """Follow the users: hold as firmly as the firmest, and commit while one needs it."""
        data, tunnel = self.data, self.tunnel
        if self._hub.is_recovering:
            return
        if not data.users and data.pending and self.has_been_up:
            self._close_alarm.within(0)
        if tunnel is None:
            for lsp in [each for each in self.lsps if each.is_drained != data.drain]:
                lsp.is_drained = data.drain
                self._hub.signalling.advance(lsp)
        elif tunnel.purpose and not data.users:
            self._idle_alarm.within(_IDLE)
        else:
            self._idle_alarm.cancel()
            needs = [need for need, count in data.needs.items() if count]
            need = Need(min((e.hold for e in needs), default=7), any(e.committed for e in needs))
            tunnel.set_mode(tunnel.mode._replace(need=need, is_drained=data.drain))

    def refuse_commit(self, fault: Fault) -> None:
        carrying = self.data.carrying
        if carrying and not carrying.committed and self.members:
            fault = fault._replace(interface=self.members[0].ends.near, acceptable=())
            for user in [user for user, need in self.data.users.items() if need.committed]:
                user.evict(fault)

    def close(self, fault: Fault | None = None) -> None:
        if not self._hub.adjacencies.forget(self):
            return
        fault = fault or self._failure("was withdrawn")
        for alarm in (self._close_alarm, self._idle_alarm, self._resume_alarm):
            alarm.cancel()
        for member in list(self.members):
            self._leave(member, fault)
        if self.tunnel and self.tunnel.purpose:
            self.tunnel.close()
        elif self.tunnel:
            self.tunnel.set_mode(Mode(is_legacy=self.tunnel.mode.is_legacy))

    def _join(self, lsp: Lsp, agreed: Agreed) -> Member:
        link = self._hub.calls.link_of(lsp) or self._links.by_name.get(agreed.name)
        if link is None:
            settings = LinkSettings(agreed.name, self.remote, agreed.ends, (), vpn=self.vpn)
            link = LocalLink(settings, lsp.path.name)
            self._links.add(link)
        if link.potential is None:
            client = max(each.switching for each in self.data.medium.capabilities)
            pools = inheritance.adjustments(self._hub.context, lsp, client)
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
        if Action.NOT_TE_LINK in link.actions:
            self._evict(member, self._failure("is no longer a TE link"))
        return member

    def _leave(self, member: Member, fault: Fault) -> None:
        link = member.link
        self._evict(member, fault)
        self._links.leave(member, fault)
        if link.members or link.potential:
            self._hub.adjacencies.refresh(link)
        else:
            self._links.remove(link, fault)

    def _evict(self, member: Member, fault: Fault) -> None:
        for user in self._users():
            if any(side.member is member for side in user.sides):
                user.evict(fault)

    def _users(self) -> list[Lsp]:
        return [user for user in self.data.users if isinstance(user, Lsp)]

    def _check_users(self) -> None:
        """The link has moved. A user that it no longer suits has to find its own way."""
        for user in self._users():
            side = user.outgoing
            if side and side.data is self.data:
                # RFC 4920 section 5.4: only its ingress may reroute it.
                is_pinned = user.path.has_bit(LspBit.END_TO_END_REROUTING)
                is_automatic = self.tunnel is None or self.tunnel.purpose is not None
                if components.judge(self._hub, user, side.member).objections:
                    user.evict(self._failure("has moved to a route that is ruled out"))
                elif is_pinned and is_automatic:
                    user.evict(self._failure("has left the explicit route"))

    def _resume(self) -> None:
        for user in self._users():
            self._hub.signalling.advance(user)

    def _close_if_idle(self) -> None:
        if not self.data.users:
            self.close()

    def _failure(self, what: str) -> Fault:
        place = self.members[0].ends.near if self.members else None
        return Fault(Error.LSP_LOCALLY_FAILED, f"link {self.data.name} {what}", place)
