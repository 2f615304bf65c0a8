"""The links that LSPs form at this node, kept in step with those LSPs (RFC 4206, RFC 6107)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from gmplsd.layers import hierarchy, identifiers
from gmplsd.layers.adjacencies import inheritance
from gmplsd.layers.adjacencies.adjacency import Adjacency
from gmplsd.layers.hierarchy import Agreed
from gmplsd.layers.tunnels import planning
from gmplsd.layers.tunnels.records import TunnelStatus
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.model import trails
from gmplsd.model.settings import NO_VPN, SAME_INSTANCE, TunnelSettings
from gmplsd.model.telink import Interface, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.rsvp.lsp import Lsp
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.te.link import LocalLink, Member
from gmplsd.wire.rsvp import Action, Error, TunnelInterfaceId

if TYPE_CHECKING:
    from gmplsd.layers.hub import Hub

_DAMPING = 0.05


class Adjacencies:
    def __init__(self, hub: "Hub") -> None:
        self._hub = hub
        self._links = hub.links
        self.by_trail: dict[str, Adjacency] = {}
        self._beneath: set[Interface] = set()  # the links that adjacencies cross, or once did
        self._inherit_alarm = Alarm(hub.timers, self._inherit)

    def of(self, member: Member) -> Adjacency | None:
        return self.by_trail.get(trails.forming(member.data.name) or "")

    def terminate(self, lsp: Lsp) -> None:
        """At the egress. Raises RefusedError."""
        hub = self._hub
        if lsp.path.session.call_id:
            hub.calls.check_connection(lsp)
        if not lsp.path.interfaces:
            lsp.reply = ()
            return
        if hub.calls.link_of(lsp):
            hierarchy.check_component(lsp.path.interfaces[0])
        elif not lsp.is_established or (lsp.previous or lsp.path).interfaces != lsp.path.interfaces:
            hierarchy.check_request(hub.settings, lsp)  # a later policy undoes nothing
        if vpn := self._vpn(lsp):
            if lsp.source not in hub.settings.vpns.get(vpn, {}).values():
                detail = f"it is not from a core node of VPN {vpn}"
                raise refusal(Error.POLICY_CONTROL_FAILURE, detail)
            lsp.client, lsp.pool = lsp.demand.switching, None
        inheritance.clients(hub.context, lsp)
        reply = self._answer(lsp)
        self._check_unused(lsp, reply)
        lsp.reply = reply

    def check_ingress(self, lsp: Lsp, settings: TunnelSettings) -> None:
        """Whether this end could form the links that `settings` ask of the LSP."""
        for each in settings.hierarchy:
            inheritance.clients(self._hub.context, lsp)
            known = (SAME_INSTANCE, *self._hub.settings.ospf.instances)
            if each.instance not in known and not each.private:
                raise refusal(Error.IGP_INSTANCE_UNKNOWN, f"there is no instance {each.instance}")

    def check_reply(self, lsp: Lsp, replies: Sequence[TunnelInterfaceId]) -> None:
        inheritance.clients(self._hub.context, lsp)
        hierarchy.check_reply(lsp, replies)
        self._check_unused(lsp, replies)

    def _check_unused(self, lsp: Lsp, replies: Sequence[TunnelInterfaceId]) -> None:
        wanted, name = self._agreed(lsp, replies), trails.link_of(lsp.trail)
        if link := self._hub.calls.link_of(lsp):
            wanted = [each._replace(name=link.name) for each in wanted]
        hierarchy.check_unused(self._links, self._vpn(lsp), self._remote(lsp), name, wanted)

    def egress_changed(self, lsp: Lsp) -> None:
        adjacency = self.by_trail.get(lsp.trail)
        forms_link = bool(lsp.path.interfaces) and not lsp.is_gone
        if adjacency is None and forms_link:
            adjacency = self._open(lsp, None)
        if adjacency is None or adjacency.tunnel:
            return
        if forms_link:
            adjacency.lsps[lsp], lsp.is_drained = None, adjacency.data.drain
        else:
            adjacency.lsps.pop(lsp, None)
        if newest := next(reversed(adjacency.lsps), None):
            self._form(adjacency, newest, newest.reply, planning.hops_of(newest), is_up=True)
        else:
            adjacency.interrupt(None, is_final=not lsp.is_gone or lsp.path.is_deleting)

    def ingress_changed(self, tunnel: Tunnel) -> None:
        adjacency, active = self.by_trail.get(tunnel.trail), tunnel.active
        if active and active.path.interfaces:
            if active.lsp.path.interfaces == active.path.interfaces:
                adjacency = adjacency or self._open(active.lsp, tunnel)
                names = (each.name for each in self._agreed(active.lsp, active.replies))
                adjacency.configured = dict(zip(names, active.settings.hierarchy, strict=False))
                if active.lsp.previous is None:
                    hops = planning.hops_of(active.lsp)
                    self._form(adjacency, active.lsp, active.replies, hops, is_up=True)
        elif adjacency:
            is_final = active is not None or tunnel.report.status is TunnelStatus.FAILED
            adjacency.interrupt(tunnel.report.fault, is_final=is_final)
        elif tunnel.purpose and tunnel.report.status is TunnelStatus.FAILED:
            self._hub.timers.after(0, tunnel.close)  # taken back after a restart, and never used

    def expect(self, tunnel: Tunnel, lsp: Lsp, hops: tuple[Interface, ...]) -> Member:
        """The link of an LSP that is being set up, for its users to wait on."""
        adjacency = self._open(lsp, tunnel)
        far = hierarchy.answer(self._remote(lsp), lsp)
        self._form(adjacency, lsp, far, hops, is_up=False)
        return adjacency.members[0]

    def change_refused(self, tunnel: Tunnel, fault: Fault) -> None:
        if adjacency := self.by_trail.get(tunnel.trail):
            self._hub.timers.after(0, partial(adjacency.refuse_commit, fault))

    def withdraw(self, tunnel: Tunnel) -> None:
        if adjacency := self.by_trail.get(tunnel.trail):
            adjacency.close()

    def forget(self, adjacency: Adjacency) -> bool:
        is_open = self.by_trail.get(adjacency.trail) is adjacency
        if is_open:
            del self.by_trail[adjacency.trail]
        return is_open

    def link_changed(self, link: LocalLink) -> None:
        for member in list(link.members) if link.is_dynamic else ():
            if adjacency := self.of(member):
                adjacency.review()

    def topology_changed(self, far: Interface | None) -> None:
        """Of the link with that far end, or with None of any."""
        if far in self._beneath or (far is None and self.by_trail):
            self._inherit_alarm.within(_DAMPING)

    def refresh(self, link: LocalLink) -> None:
        """A bundle has the risks of all its components (RFC 4201 section 3)."""
        parts = [each for each in map(self.of, link.members) if each]
        inherited = [each.inherited for each in parts if each.inherited]
        srlgs = tuple(sorted({srlg for each in inherited for srlg in each.srlgs}))
        settings = replace(link.settings, srlgs=srlgs)
        if link.potential is None and inherited:
            own = next((e.configured[link.name] for e in parts if link.name in e.configured), None)
            protections = [each.protection for each in inherited]
            metric = own.metric if own else None
            settings = replace(
                settings,
                metric=max(each.metric for each in inherited) if metric is None else metric,
                admin_group=own.admin_group if own else None,
                protection=min(filter(None, protections)) if all(protections) else None,
            )
        if settings != link.settings:
            self._links.update(link, settings)
            self.topology_changed(settings.ends.far)

    def _inherit(self) -> None:
        adjacencies = list(self.by_trail.values())
        carrying = filter(None, (each.data.carrying for each in adjacencies))
        self._beneath = {hop for each in carrying for hop in each.hops}
        topology = {n: self._hub.ted.graph(n).topology for n in {e.instance for e in adjacencies}}
        for adjacency in adjacencies:
            adjacency.inherit(topology[adjacency.instance])

    def _open(self, lsp: Lsp, tunnel: Tunnel | None) -> Adjacency:
        adjacency = Adjacency(self._hub, lsp, self._remote(lsp), self._vpn(lsp), tunnel)
        self.by_trail[lsp.trail] = adjacency
        return adjacency

    def _form(
        self,
        adjacency: Adjacency,
        lsp: Lsp,
        replies: Sequence[TunnelInterfaceId],
        hops: tuple[Interface, ...],
        *,
        is_up: bool,
    ) -> None:
        self._beneath.update(hops)
        try:
            adjacency.form(lsp, self._agreed(lsp, replies), hops, is_up=is_up)
        except RefusedError as refused:  # its client's fabric has gone since
            adjacency.interrupt(refused.fault, is_final=True)

    def _answer(self, lsp: Lsp) -> tuple[TunnelInterfaceId, ...]:
        replies = hierarchy.answer(self._hub.router_id, lsp)
        if link := self._hub.calls.link_of(lsp):
            near = link.settings.ends.near
            return (replace(replies[0], address=near.address, interface_id=near.id),)
        return replies

    def _agreed(self, lsp: Lsp, replies: Sequence[TunnelInterfaceId]) -> list[Agreed]:
        return hierarchy.agreed(lsp, replies, (self._hub.router_id, self._remote(lsp)))

    def _remote(self, lsp: Lsp) -> RouterId:
        instance = lsp.sides[0].member.link.settings.instance
        return self._hub.ted.graph(instance).topology.node_of(lsp.far_end)

    def _vpn(self, lsp: Lsp) -> int:
        """A core connection says in its name which VPN it is for (RFC 4208 section 7)."""
        vpn, actions = identifiers.vpn_of(lsp.path.name), lsp.path.interfaces[0].actions
        return vpn if vpn and actions and Action.PRIVATE in actions else NO_VPN
