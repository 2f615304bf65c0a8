"""The links that LSPs form at this node, kept in step with those LSPs (RFC 4206, RFC 6107)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

from gmplsd.layers import hierarchy, identifiers
from gmplsd.layers.adjacencies import inheritance
from gmplsd.layers.adjacencies.adjacency import Adjacency
from gmplsd.layers.hierarchy import Agreed
from gmplsd.layers.nexthop import sharing
from gmplsd.layers.tunnels.records import TunnelStatus
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.model import trails
from gmplsd.model.settings import NO_VPN, SAME_INSTANCE, NodeSettings, TunnelSettings
from gmplsd.model.telink import Interface, RouterId
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import routes
from gmplsd.rsvp.lsp import Lsp
from gmplsd.rsvp.messages import Path
from gmplsd.rsvp.signalling import Signalling
from gmplsd.te import paths
from gmplsd.te.database import Ted
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.te.link import LocalLink, Member
from gmplsd.te.search import Query
from gmplsd.wire.rsvp import Action, Error, TunnelInterfaceId

_MOST_BENEATH = 2**16
_DAMPING = 0.05


class VirtualLinks(Protocol):
    def check_connection(self, lsp: Lsp) -> None:
        """Refuses an LSP whose Call is not up, or whose virtual link is hidden."""

    def link_of(self, lsp: Lsp) -> LocalLink | None:
        """The virtual link that the LSP is a component of."""


class Adjacencies:
    def __init__(
        self,
        signalling: Signalling,
        ted: Ted,
        calls: VirtualLinks,
        shrink: Callable[[Adjacency], None],
    ) -> None:
        self._signalling, self._context, self._ted = signalling, signalling.context, ted
        self._links = self._context.links
        self._calls = calls
        self._shrink = shrink
        self.by_trail: dict[str, Adjacency] = {}
        self._beneath: set[Interface] = set()  # the links that adjacencies cross, or once did
        self._unreserved: dict[Adjacency, None] = {}  # the path-provisioned soft FAs
        self._inherit_alarm = Alarm(self._context.timers, self._inherit)
        self._room_alarm = Alarm(self._context.timers, self._check_room)

    def virtual_link_of(self, lsp: Lsp) -> LocalLink | None:
        return self._calls.link_of(lsp)

    def shrink(self, adjacency: Adjacency) -> None:
        self._shrink(adjacency)

    def of(self, member: Member) -> Adjacency | None:
        return self.by_trail.get(trails.forming(member.data.name) or "")

    def terminate(self, lsp: Lsp) -> None:
        """At the egress. Raises RefusedError."""
        path = lsp.path
        if path.session.call_id:
            self._calls.check_connection(lsp)
        if not path.interfaces:
            if path.is_stitching:  # RFC 5150 section 5.1.1; no LSP could name the segment
                raise refusal(Error.STITCHING_UNSUPPORTED, "the segment has no interface ID")
            lsp.reply = ()
            return
        if self._calls.link_of(lsp):
            if Action.BUNDLE in (path.interfaces[0].actions or Action.NONE):
                hierarchy.check_component(path.interfaces[0])
        elif not self._is_granted(lsp):
            hierarchy.check_request(self._context.settings, lsp)
        if vpn := self._vpn(lsp):
            if lsp.source not in self._context.settings.vpns.get(vpn, {}).values():
                detail = f"it is not from a core node of VPN {vpn}"
                raise refusal(Error.POLICY_CONTROL_FAILURE, detail)
            lsp.client, lsp.pool = lsp.demand.switching, None
        inheritance.clients(self._context, lsp)
        reply = self._answer(lsp)
        self._check_unused(lsp, reply)
        lsp.reply = reply

    def _is_granted(self, lsp: Lsp) -> bool:
        """A later policy undoes nothing."""
        return lsp.is_established and (lsp.previous or lsp.path).interfaces == lsp.path.interfaces

    def check_ingress(self, lsp: Lsp, settings: TunnelSettings) -> None:
        """Whether this end could form the links that `settings` ask of the LSP."""
        for each in settings.hierarchy:
            inheritance.clients(self._context, lsp)
            known = (SAME_INSTANCE, *self._context.settings.ospf.instances)
            if each.instance not in known and not each.private:
                raise refusal(Error.IGP_INSTANCE_UNKNOWN, f"there is no instance {each.instance}")

    def check_reply(self, lsp: Lsp, replies: Sequence[TunnelInterfaceId]) -> None:
        inheritance.clients(self._context, lsp)
        hierarchy.check_reply(lsp, replies)
        self._check_unused(lsp, replies)

    def _check_unused(self, lsp: Lsp, replies: Sequence[TunnelInterfaceId]) -> None:
        wanted, name = self._agreed(lsp, replies), trails.link_of(lsp.trail)
        if link := self._calls.link_of(lsp):
            wanted = [each._replace(name=link.name) for each in wanted]
        hierarchy.check_unused(self._links, self._vpn(lsp), self._remote(lsp), name, wanted)

    def egress_changed(self, lsp: Lsp) -> None:
        adjacency = self.by_trail.get(lsp.trail)
        forms_link = bool(lsp.path.interfaces) and not lsp.is_gone
        if adjacency and forms_link and adjacency.lsp.key[:4] != lsp.key[:4]:
            adjacency.close()  # another session had the name, and its link was waiting for it
            adjacency = None
        if adjacency is None and forms_link:
            adjacency = self._open(lsp, None)
        if adjacency is None or adjacency.tunnel:
            return
        if forms_link:
            adjacency.lsps[lsp], lsp.is_drained = None, adjacency.data.drain
        else:
            adjacency.lsps.pop(lsp, None)
        if newest := next(reversed(adjacency.lsps), None):
            self._form(adjacency, newest, newest.reply, self._hops(newest), is_up=True)
        else:
            adjacency.interrupt(None, is_final=not lsp.is_gone or lsp.path.is_deleting)

    def ingress_changed(self, tunnel: Tunnel) -> None:
        adjacency, active = self.by_trail.get(tunnel.trail), tunnel.active
        if active and active.path.interfaces:
            is_outgoing = (
                adjacency and adjacency.expected and active.settings is not tunnel.settings
            )
            if active.lsp.path.interfaces == active.path.interfaces and not is_outgoing:
                adjacency = adjacency or self._open(active.lsp, tunnel)
                names = (each.name for each in self._agreed(active.lsp, active.replies))
                adjacency.configured = dict(zip(names, active.settings.hierarchy, strict=False))
                if active.lsp.previous is None:
                    hops = self._hops(active.lsp)
                    self._form(adjacency, active.lsp, active.replies, hops, is_up=True)
        elif adjacency:
            is_final = active is not None or tunnel.report.status is TunnelStatus.FAILED
            adjacency.interrupt(tunnel.report.fault, is_final=is_final)
        elif tunnel.purpose and tunnel.report.status is TunnelStatus.FAILED:
            self._context.timers.after(
                0, tunnel.close
            )  # taken back after a restart, and never used

    def expect(self, tunnel: Tunnel, lsp: Lsp, hops: tuple[Interface, ...]) -> Member:
        """The link of an LSP that is being set up, for its users to wait on."""
        adjacency = self.by_trail.get(lsp.trail) or self._open(lsp, tunnel)
        adjacency.expected = lsp
        far = hierarchy.answer(self._remote(lsp), lsp)
        self._form(adjacency, lsp, far, hops, is_up=False)
        return adjacency.members[0]

    def change_failed(self, tunnel: Tunnel, fault: Fault) -> None:
        if adjacency := self.by_trail.get(tunnel.trail):
            self._context.timers.after(0, partial(self._stay, adjacency, tunnel, fault))

    def empty(self, link: LocalLink, fault: Fault) -> None:
        """Tear down the components of a virtual link."""
        for adjacency in filter(None, map(self.of, list(link.members))):
            adjacency.close(fault)
            for lsp in [each for each in adjacency.lsps if not each.path.is_deleting]:
                lsp.evict(fault._replace(error=Error.ADVERTISEMENT_DENIED))

    def withdraw(self, tunnel: Tunnel) -> None:
        if adjacency := self.by_trail.get(tunnel.trail):
            adjacency.close()

    def forget(self, adjacency: Adjacency) -> bool:
        is_open = self.by_trail.get(adjacency.trail) is adjacency
        if is_open:
            del self.by_trail[adjacency.trail]
            self._unreserved.pop(adjacency, None)
        return is_open

    def link_changed(self, link: LocalLink) -> None:
        for member in list(link.members) if link.is_dynamic else ():
            if adjacency := self.of(member):
                adjacency.review()

    def bandwidth_changed(self) -> None:
        if self._unreserved:
            self._room_alarm.within(_DAMPING)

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

    def _stay(self, adjacency: Adjacency, tunnel: Tunnel, fault: Fault) -> None:
        """The tunnel could not be changed, unless it has been asked for something else since."""
        if tunnel.active is None or tunnel.fresh:
            return
        is_resized = adjacency.expected is not None
        adjacency.refuse_waiting(fault)
        if is_resized and tunnel.active and adjacency.expected is None:
            tunnel.configure(tunnel.active.settings)
            self.ingress_changed(tunnel)

    def _check_room(self) -> None:
        """A soft FA that could not be given its bandwidth advertises room for no LSP."""
        for adjacency in self._unreserved:
            lsp, data = adjacency.lsp, adjacency.data
            demand = lsp.demand._replace(
                bandwidth=lsp.path.planned_bandwidth or lsp.demand.bandwidth
            )
            request = adjacency.tunnel.settings.request if adjacency.tunnel else None
            graph = self._ted.graph(adjacency.instance)
            source = graph.topology.node_of(lsp.source)
            query = Query(request or routes.request(lsp.path, demand), source=source)
            # A route that is not in the database, such as one from an edge node, may have room.
            can_reserve = bool(paths.find(graph, query)) or not paths.nearest(graph, query)
            if can_reserve != data.can_reserve:
                data.can_reserve = can_reserve
                data.changed()

    def _inherit(self) -> None:
        adjacencies = list(self.by_trail.values())
        carrying = filter(None, (each.data.carrying for each in adjacencies))
        self._beneath = {hop for each in carrying for hop in each.hops}
        topology = {n: self._ted.graph(n).topology for n in {e.instance for e in adjacencies}}
        for adjacency in adjacencies:
            adjacency.inherit(topology[adjacency.instance])

    def _open(self, lsp: Lsp, tunnel: Tunnel | None) -> Adjacency:
        far = self._remote(lsp), self._vpn(lsp)
        adjacency = Adjacency(self._signalling, self._ted, self, lsp, far, tunnel)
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
        if len(self._beneath) > _MOST_BENEATH:
            self._inherit_alarm.within(_DAMPING)  # it forgets the links that none crosses now
        try:
            adjacency.form(lsp, self._agreed(lsp, replies), hops, is_up=is_up)
        except RefusedError as refused:  # its client's fabric has gone since
            adjacency.interrupt(refused.fault, is_final=True)
        if adjacency.data.carrying and not adjacency.data.carrying.reserved:
            self._unreserved[adjacency] = None
            self.bandwidth_changed()
        else:
            self._unreserved.pop(adjacency, None)

    def _answer(self, lsp: Lsp) -> tuple[TunnelInterfaceId, ...]:
        replies = hierarchy.answer(self._context.router_id, lsp)
        if link := self._calls.link_of(lsp):
            near = link.settings.ends.near
            return (replace(replies[0], address=near.address, interface_id=near.id),)
        return replies

    def _agreed(self, lsp: Lsp, replies: Sequence[TunnelInterfaceId]) -> list[Agreed]:
        return hierarchy.agreed(lsp, replies, (self._context.router_id, self._remote(lsp)))

    def _hops(self, lsp: Lsp) -> tuple[Interface, ...]:
        return sharing.hops_of(lsp, self._ted.outline(lsp.sides[0].member.link.settings.instance))

    def _remote(self, lsp: Lsp) -> RouterId:
        if link := self._calls.link_of(lsp):
            return link.settings.remote_node
        instance = lsp.sides[0].member.link.settings.instance
        return self._ted.graph(instance).topology.node_of(lsp.far_end)

    def _vpn(self, lsp: Lsp) -> int:
        return vpn_of(lsp.path, self._context.router_id, self._context.settings)


def vpn_of(path: Path, node: RouterId, settings: NodeSettings) -> int:
    """The VPN whose core connection an LSP is (RFC 4208 section 7), or NO_VPN."""
    if len(path.interfaces) != 1 or Action.PRIVATE not in (
        path.interfaces[0].actions or Action.NONE
    ):
        return NO_VPN
    if (vpn := path.serves_vpn) is not None:
        return vpn
    # Release 5a2a31d has no TLV for it, and says so in the session name.
    vpn = identifiers.vpn_named(path.name, path.session.tunnel_id) or NO_VPN
    is_from_core = path.sender.address in (node, *settings.vpns.get(vpn, {}).values())
    return vpn if vpn in settings.vpns and is_from_core else NO_VPN
