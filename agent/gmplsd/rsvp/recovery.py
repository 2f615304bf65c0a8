"""This node's own graceful restart (RFC 3473 section 9.5.2, RFC 5063 section 4.5.2)."""

from functools import partial
from typing import NamedTuple, Protocol

from gmplsd.fabric.driver import CrossConnect, Port, Termination
from gmplsd.model.request import Hop
from gmplsd.model.timers import Alarm
from gmplsd.rsvp import downstream, interface_ids, labels, traffic
from gmplsd.rsvp.hello import HelloState
from gmplsd.rsvp.lsp import Lsp, NextHop
from gmplsd.rsvp.messages import LspKey, Path, lsp_key, read_path
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.signalling import Chooser, Signalling
from gmplsd.te.datalink import Need
from gmplsd.te.faults import RefusedError
from gmplsd.te.link import Member
from gmplsd.wire.rsvp import (
    LabelRequest,
    Message,
    MessageType,
    RsvpHop,
    SenderTemplate,
    Session,
    TimeValues,
)


class Adopter(Protocol):
    def knows(self, path: Path) -> bool:
        """Whether the Call of an LSP that starts or ends here is up again, if it has one."""

    def adopt(self, path: Path, choose: Chooser) -> Lsp | None:
        """Give an LSP that started here back to its tunnel, and admit it. None if it has none."""

    def rejoin(self, lsp: Lsp, member: Member) -> NextHop:
        """The way on over `member`, when the next node cannot say what we sent it."""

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
        self._match_alarm = Alarm(context.timers, self._match)
        self._end_alarm = Alarm(context.timers, self._finish)

    def begin(self) -> None:
        settings, switchboard = self._context.settings.rsvp, self._context.switchboard
        if switchboard.retained and settings.hello_interval and settings.recovery_time:
            self.time, self.is_active = settings.recovery_time, True
            self._signalling.kept_trails = {each.trail for _, each in switchboard.retained.values()}
            self._end_alarm.restart(settings.restart_time + self.time)
        else:
            switchboard.remove_orphans()

    def neighbor_found(self) -> None:
        """The recovery period runs from when Hellos are answered (RFC 3473 section 9.1)."""
        if self.is_active:
            self._end_alarm.within(self.time)
            self.retry()

    def retry(self) -> None:
        if self.is_active:
            self._match_alarm.within(0.01)

    def park(self, peer: Peer, message: Message, message_id: int | None) -> bool:
        """Returns whether it is the Path or PathTear of an LSP that has yet to be recovered."""
        is_downstream = message.type in (MessageType.PATH, MessageType.PATH_TEAR)
        if not is_downstream or downstream.find(self._signalling, peer, message):
            return False
        if message.type is MessageType.PATH_TEAR:
            self._paths.pop(_key(peer, message), None)
            return True
        if message.rejection or message.get(TimeValues) is None:  # it is refused at once
            return False
        path = read_path(message)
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
            self._recovery_paths[key] = _Parked(peer, message, None, path)
            self.retry()
        else:
            self._tear(peer, path)

    def _match(self) -> None:
        """An LSP can be recovered only after those that form its links."""
        before = len(self._signalling.lsps)
        for key, parked in list(self._recovery_paths.items()):
            starts_here = self._context.links.is_ours(parked.path.sender.address, parked.peer.vpn)
            if starts_here and key not in self._paths:
                self._match_ingress(key, parked)
        for key, parked in list(self._paths.items()):
            self._match_path(key, parked)
        if not self._context.switchboard.retained:
            self._finish()
        elif len(self._signalling.lsps) > before:
            self.retry()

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
        if path.recovery is None:
            return
        label = None if data.medium.stitching else path.recovery.value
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
            elif (choose := self._way_by_fabric(peer, kept)) is None:
                return
        elif not self._adopter.knows(path):
            return
        del self._paths[key]
        downstream.receive_path(self._signalling, peer, message, message_id, choose)
        if lsp := self._signalling.lsps.get(key):
            self._resume(lsp)

    def _way_on(self, parked: _Parked) -> NextHop | None:
        """The link and the labels that a RecoveryPath names (RFC 5063 section 4.5.2.2)."""
        path = parked.path
        named = path.hop and interface_ids.interface_of(path.hop.downstream)
        member = named and self._context.links.member(named, parked.peer.vpn, parked.peer.address)
        if not member or not path.recovery or not member.data.is_ready(Need()):
            return None
        upstream = path.upstream.value if path.upstream else None
        hop = Hop(member.ends.near, label=path.recovery.value, upstream_label=upstream)
        return NextHop(member, hop, path.route)

    def _way_by_fabric(self, peer: Peer, kept: CrossConnect | None) -> Chooser | None:
        """For a next node that sends no RecoveryPath (RFC 3473 section 9.5.2)."""
        links = self._context.links
        if kept is None or not isinstance(out := kept.output, Port) or out.link not in links.data:
            return None
        member = links.memberships(links.data[out.link])[0]
        hello = self._signalling.transport.hello(peer.vpn, member.link.settings.remote_node)
        if hello.state is not HelloState.UP or hello.capability.transmit:
            return None
        entries = (entry for _, entry in self._context.switchboard.retained.values())
        ports = (e.input for e in entries if e.trail == kept.trail and isinstance(e.input, Port))
        upstream = next((port.label for port in ports if port.link == out.link), None)
        hop = Hop(member.ends.near, label=out.label, upstream_label=upstream)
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

    def _finish(self) -> None:
        """RFC 5063 section 4.5.2.3."""
        self.is_active, self._signalling.kept_trails = False, set()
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
        hop = RsvpHop(self._context.router_id, 0, path.hop.tlvs if path.hop else None)
        peer.send(MessageType.PATH_TEAR, (path.session, hop, path.sender, path.tspec))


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
