"""This node's own graceful restart (RFC 3473 section 9.5.2, RFC 5063 section 4.5.2)."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

from gmplsd.fabric.driver import CrossConnect, Port, Termination
from gmplsd.model import trails
from gmplsd.model.drops import DropError
from gmplsd.model.multimap import Multimap
from gmplsd.model.request import Hop
from gmplsd.model.settings import LinkSettings
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address, Interface
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import dialect, downstream, interface_ids, labels, quota, traffic, upstream
from gmplsd.rsvp.dialect import Dialect
from gmplsd.rsvp.hello import DEAD_INTERVALS, HelloState
from gmplsd.rsvp.lsp import Lsp, NextHop
from gmplsd.rsvp.messages import LspKey, Path, lsp_key, read_path
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.signalling import Chooser, Signalling
from gmplsd.te.datalink import Need
from gmplsd.te.faults import RefusedError
from gmplsd.te.link import Member
from gmplsd.wire.rsvp import (
    FilterSpec,
    LabelRequest,
    Message,
    MessageType,
    RecoveryLabel,
    RsvpHop,
    SenderTemplate,
    Session,
    TimeValues,
)

# A router may know nothing of our restart. Its next Path then comes within 1.5 times the usual
# refresh period of 30 s; this allows for one that is lost.
_ROUTER_TIME = 90


class Adopter(Protocol):
    def knows(self, path: Path) -> bool:
        """Whether the Call of an LSP that starts or ends here is up again, if it has one."""

    def adopt(self, path: Path, choose: Chooser) -> Lsp | None:
        """Give an LSP that started here back to its tunnel, and admit it. None if it has none."""

    def rejoin(self, lsp: Lsp, member: Member) -> NextHop:
        """The way on over `member`, when the next node cannot say what we sent it."""

    def may_take(self, path: Path, member: Member) -> bool:
        """Whether the explicit route allows `member` as the way on."""

    def recovered(self) -> None: ...


class _Parked(NamedTuple):
    peer: Peer
    message: Message
    message_id: int | None
    path: Path


class Recovery:
    """While cross-connects from before the restart are unclaimed, no new LSP is admitted.

    Their labels are not booked yet, so a new LSP could be given one.
    """

    def __init__(self, signalling: Signalling, adopter: Adopter) -> None:
        self._signalling = signalling
        self._context = context = signalling.context
        self._adopter = adopter
        self.time = 0.0  # as advertised, for as long as this instance lives
        self.is_active = False
        self._paths: dict[LspKey, _Parked] = {}
        self._recovery_paths: dict[LspKey, _Parked] = {}
        self._resvs: dict[LspKey, tuple[Peer, Message, int | None]] = {}  # of routers
        self._inputs: Multimap[str, Port] = Multimap()  # of the kept entries, by trail
        self._began = self._counted = context.timers.now
        self._parked = 0  # KiB at most; it is counted anew when it reaches the limit
        self._match_alarm = Alarm(context.timers, self._match)
        self._end_alarm = Alarm(context.timers, self._time_out)

    def begin(self) -> None:
        settings, switchboard = self._context.settings.rsvp, self._context.switchboard
        if switchboard.retained and settings.hello_interval and settings.recovery_time:
            self.time, self.is_active = settings.recovery_time, True
            self._signalling.kept_trails = {each.trail for _, each in switchboard.retained.values()}
            self._end_alarm.restart(settings.restart_time + self.time)
            self._expect_routers()
        else:
            switchboard.remove_orphans()

    def neighbor_found(self) -> None:
        """The recovery period runs from when Hellos are answered (RFC 3473 section 9.1)."""
        if self.is_active:
            self._end_alarm.within(self._context.settings.rsvp.recovery_time)
            self.retry()

    def retry(self) -> None:
        if self.is_active:
            self._match_alarm.within(0.01)

    def park(self, peer: Peer, message: Message, message_id: int | None) -> bool:
        """Returns whether it is the Path or PathTear of an LSP that has yet to be recovered."""
        if message.type is MessageType.RESV and not dialect.of_message(message).has_restart_helpers:
            for sender in message.all(FilterSpec):
                key = lsp_key(message.require(Session), sender, peer.vpn)
                self._check_room(message)
                self._resvs[key] = peer, message, message_id
        is_downstream = message.type in (MessageType.PATH, MessageType.PATH_TEAR)
        if not is_downstream or downstream.find(self._signalling, peer, message):
            return False
        if message.type is MessageType.PATH_TEAR:
            self._paths.pop(_key(peer, message), None)
            return True
        if message.rejection or message.get(TimeValues) is None:  # it is refused at once
            return False
        path = read_path(message)
        self._check_room(message)
        self._paths[_key(peer, message)] = _Parked(peer, message, message_id, path)
        self.retry()
        return True

    def receive_recovery_path(self, peer: Peer, message: Message) -> None:
        path, key = read_path(message), _key(peer, message)
        lsp = self._signalling.lsps.get(key)
        if lsp and (side := lsp.outgoing) and side.peer is peer:
            if side.sent:
                peer.trigger(side, side.sent)
        elif self.is_active:
            self._check_room(message)
            self._recovery_paths[key] = _Parked(peer, message, None, path)
            self.retry()
        else:
            self._tear(peer, path)

    def _check_room(self, message: Message) -> None:
        """What is dropped here comes again with the next refresh."""
        limit, now = self._context.quota.limit, self._context.timers.now
        if self._parked > limit and now >= self._counted + 1:
            tables = self._paths, self._recovery_paths, self._resvs
            self._parked = sum(_cost(each[1]) for table in tables for each in table.values())
            self._counted = now
        if self._parked > limit:
            raise DropError("recovery-full")
        self._parked += _cost(message)

    def _expect_routers(self) -> None:
        for _, entry in self._context.switchboard.retained.values():
            if isinstance(entry.input, Port) and entry.input.switching is Switching.PSC_1:
                self._inputs.add(entry.trail, entry.input)
        if self._may_be_routers():
            self.time = max(self.time, _ROUTER_TIME)
        if self._inputs:
            self._context.timers.after(self._hello_time, self.retry)

    @property
    def _hello_time(self) -> float:
        """A neighbour that has not answered by then has no Hellos."""
        return DEAD_INTERVALS * self._context.settings.rsvp.hello_interval

    def _may_be_routers(self) -> list[LinkSettings]:
        """The numbered links of packet LSPs that start elsewhere and are yet to be recovered."""
        entries = (entry for _, entry in self._context.switchboard.retained.values())
        packet = (each for each in entries if each.input in self._inputs[each.trail])
        names = {end.link for e in packet for end in (e.input, e.output) if isinstance(end, Port)}
        links = self._context.settings.links
        return [each for each in links if each.name in names and each.ends.far.id is None]

    def _helps(self, vpn: int, node: Address) -> bool | None:
        """Whether a neighbour sends RecoveryPaths. None until it has answered a Hello."""
        sessions = self._signalling.transport.hello(vpn, node).sessions
        answers = [each.capability.transmit for each in sessions if each.state is HelloState.UP]
        return any(answers) if answers else None

    def _time_out(self) -> None:
        left = self._began + _ROUTER_TIME - self._context.timers.now
        links = self._may_be_routers()
        if left > 1 and not all(self._helps(each.vpn, each.remote_node) for each in links):
            self._end_alarm.restart(left)
        else:
            self._finish()

    def _match(self) -> None:
        """An LSP can be recovered only after those that form its links."""
        before = len(self._signalling.lsps)
        for key, parked in list(self._recovery_paths.items()):
            starts_here = self._context.links.is_ours(parked.path.sender.address, parked.peer.vpn)
            if starts_here and key not in self._paths:
                self._match_ingress(key, parked)
        for key, parked in list(self._paths.items()):
            self._match_path(key, parked)
        if all(self._is_lost(entry) for _, entry in self._context.switchboard.retained.values()):
            self._finish()
        elif len(self._signalling.lsps) > before:
            self.retry()

    def _is_lost(self, entry: CrossConnect) -> bool:
        """Only a RecoveryPath gives an ingress its LSP back."""
        out, links = entry.output, self._context.links
        data = links.data.get(out.link) if isinstance(out, Port) else None
        if data is None or not isinstance(entry.input, Termination):
            return False
        link = links.memberships(data)[0].link.settings
        is_own = links.is_ours(entry.ingress, link.vpn)
        return is_own and self._helps(link.vpn, link.remote_node) is False

    def _match_ingress(self, key: LspKey, parked: _Parked) -> None:
        path, to = parked.path, self._way_on(parked)
        if to is None or not self._adopter.knows(path):
            return
        kept = self._kept(Termination(path.trail))
        if _has_cross_connects(path) and not _leads_to(kept, to):
            return
        del self._recovery_paths[key]
        if lsp := self._adopter.adopt(path, lambda _: to):
            self._resume(lsp)
        else:
            self._tear(parked.peer, path)

    def _match_path(self, key: LspKey, parked: _Parked) -> None:
        peer, message, message_id, path = parked
        links = self._context.links
        try:
            data = downstream.incoming_member(links, peer, path).data
            layer = traffic.demand(path.request, path.tspec).switching
        except RefusedError:
            return
        spoken = dialect.of(path.request)
        if path.recovery is None and not spoken.has_restart_helpers:
            if (found := self._kept_label(path, peer.vpn, data.name)) is not None:
                recovery = RecoveryLabel(found, spoken.label_type)
                path = path._replace(recovery=recovery)
                message = replace(message, objects=(*message.objects, recovery))
        if path.recovery is None:
            return
        label = None if data.medium.stitching else path.recovery.label
        kept = self._kept(Port(data.name, layer, label))
        if kept is None and _has_cross_connects(path):
            return
        choose: Chooser | None = None
        if peer.vpn or not links.is_ours(path.session.endpoint, peer.vpn):
            later = self._recovery_paths.get(key)
            to = later and self._way_on(later)
            if to and (kept is None or _leads_to(kept, to)):
                del self._recovery_paths[key]
                choose = partial(_given, to)
            elif (choose := self._way_by_fabric(peer, kept, spoken)) is None:
                return
        elif not self._adopter.knows(path):
            return
        del self._paths[key]
        downstream.receive_path(self._signalling, peer, message, message_id, choose)
        if lsp := self._signalling.lsps.get(key):
            self._resume(lsp)

    def _kept_label(self, path: Path, vpn: int, link: str) -> int | None:
        """The label that the LSP had on `link`. An entry knows its trail, but not its LSP ID."""
        session = path.session
        plain = trails.name(path.sender.address, session.tunnel_id, vpn)
        own = trails.qualified(plain, session.endpoint, session.extended_tunnel_id)
        inputs = self._inputs[own] or self._inputs[plain]
        ports = (each for each in inputs if each.link == link)
        return next((e.label for e in ports if self._serves(self._kept(e), path, vpn)), None)

    def _serves(self, entry: CrossConnect | None, path: Path, vpn: int) -> bool:
        """Not if the Path is of another tunnel with the same ID, or takes another route."""
        links = self._context.links
        if entry is None or entry.tunnel != path.name:
            return False
        ends_here = not vpn and links.is_ours(path.session.endpoint, vpn)
        if isinstance(entry.output, Termination) or entry.ends_trail or ends_here:
            return ends_here and (entry.ends_trail or isinstance(entry.output, Termination))
        data = links.data.get(entry.output.link)
        return data is not None and self._adopter.may_take(path, links.memberships(data)[0])

    def _way_on(self, parked: _Parked) -> NextHop | None:
        """The link and the labels that a RecoveryPath names (RFC 5063 section 4.5.2.2)."""
        path = parked.path
        named = path.hop and interface_ids.interface_of(path.hop.downstream)
        member = named and self._context.links.member(named, parked.peer.vpn, parked.peer.address)
        if named is None:
            with suppress(RefusedError):
                member = downstream.incoming_member(self._context.links, parked.peer, path)
        if not member or not path.recovery or not member.data.is_ready(Need()):
            return None
        back = path.upstream.label if path.upstream else None
        hop = Hop(member.ends.near, label=path.recovery.label, upstream_label=back)
        return NextHop(member, hop, path.route)

    def _way_by_fabric(
        self, peer: Peer, kept: CrossConnect | None, spoken: Dialect
    ) -> Chooser | None:
        """For a next node that sends no RecoveryPath (RFC 3473 section 9.5.2)."""
        links = self._context.links
        if kept is None or not isinstance(out := kept.output, Port) or out.link not in links.data:
            return None
        member = links.memberships(links.data[out.link])[0]
        helps = self._helps(peer.vpn, member.link.settings.remote_node)
        is_early = self._context.timers.now < self._began + self._hello_time
        if helps or (helps is None and (spoken.has_restart_helpers or is_early)):
            return None
        entries = (entry for _, entry in self._context.switchboard.retained.values())
        ports = (e.input for e in entries if e.trail == kept.trail and isinstance(e.input, Port))
        back = next((port.label for port in ports if port.link == out.link), None)
        hop = Hop(member.ends.near, label=out.label, upstream_label=back)
        return lambda lsp: self._adopter.rejoin(lsp, member)._replace(hop=hop)

    def _kept(self, source: Port | Termination) -> CrossConnect | None:
        kept = self._context.switchboard.retained.get(source)
        return kept and kept[1]

    def _resume(self, lsp: Lsp) -> None:
        side = lsp.outgoing
        if side and side.peer and side.hop:
            label, side.hop = side.hop.label, None
            try:
                labels.accept(lsp, side, label or 0)
            except RefusedError as refused:
                self._signalling.fail(lsp, refused.fault)
            lsp.is_adopted = True
        self._signalling.advance(lsp)
        if resv := self._resvs.pop(lsp.key, None):
            upstream.receive_resv(self._signalling, *resv, quiet=True)

    def _finish(self) -> None:
        """RFC 5063 section 4.5.2.3."""
        self.is_active, self._signalling.kept_trails = False, set()
        self._resvs, self._inputs = {}, Multimap()
        self._end_alarm.cancel()
        self._match_alarm.cancel()
        self._context.switchboard.remove_orphans()
        paths, self._paths = self._paths, {}
        recovery_paths, self._recovery_paths = self._recovery_paths, {}
        for peer, _, _, path in recovery_paths.values():
            self._tear(peer, path)
        for peer, message, message_id, _ in paths.values():
            downstream.receive_path(self._signalling, peer, message, message_id)
        self._adopter.recovered()

    def _tear(self, peer: Peer, path: Path) -> None:
        spoken, theirs, node = dialect.of(path.request), path.hop, self._context.router_id
        link = self._context.links.named(Interface(theirs.address), peer.vpn) if theirs else None
        hop = RsvpHop(spoken.own_address(node, link, theirs), 0, theirs.tlvs if theirs else None)
        objects = path.session, hop, *spoken.sender(path)
        peer.send(MessageType.PATH_TEAR, objects, spoken.neighbor(link, theirs))


def _cost(message: Message) -> int:
    return quota.LSP // 2 + quota.excess(message.size)


def _key(peer: Peer, message: Message) -> LspKey:
    return lsp_key(message.require(Session), message.require(SenderTemplate), peer.vpn)


def _given(to: NextHop, lsp: Lsp) -> NextHop:
    return to


def _has_cross_connects(path: Path) -> bool:
    is_circuit = isinstance(path.request, LabelRequest) and path.request.switching.is_circuit
    return not path.is_pre_planned and not (is_circuit and path.asks_null_label)


def _leads_to(kept: CrossConnect | None, to: NextHop) -> bool:
    if kept is None or not isinstance(kept.output, Port) or to.hop is None:
        return False
    return kept.output.link == to.member.data.name and kept.output.label in (None, to.hop.label)
