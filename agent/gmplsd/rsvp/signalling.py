"""The life of an LSP at this node.

A message or an edit changes what the LSP is asked to be. `advance` then does whatever is possible
toward that: it programs the fabric, and sends the Path and the Resv if they have changed.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from gmplsd.model import trails
from gmplsd.model.multimap import Multimap
from gmplsd.model.settings import NO_VPN
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address
from gmplsd.rsvp import admission, compose, cross_connects, labels, overlay
from gmplsd.rsvp.context import Context
from gmplsd.rsvp.error_messages import Reports
from gmplsd.rsvp.lsp import Head, Lsp, NextHop, Side
from gmplsd.rsvp.messages import LspKey, Path, Resv
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.transport import Transport
from gmplsd.te.faults import Fault, RefusedError
from gmplsd.wire.rsvp import AdminStatus, Error, MessageType

_DELETING = AdminStatus(reflect=True, deleting=True)
# RFC 6001 has no answer to an LSP that goes back to pre-planned. Silence this long is consent.
_RELEASE_TIME = 0.25
_RRO_TOO_LARGE = Fault(Error.RRO_TOO_LARGE)

Chooser = Callable[[Lsp], NextHop | None]


class Layers(Protocol):
    """What signalling asks of the layers above it. A refusal is a RefusedError."""

    def route(self, lsp: Lsp) -> NextHop | None:
        """Where an LSP that has arrived goes on. None if it ends here."""

    def make_room(self, lsp: Lsp) -> None:
        """An LSP that leaves on a forwarding adjacency is about to change in place."""

    def terminate(self, lsp: Lsp) -> None:
        """Check what an LSP asks of its egress, and set its reply."""

    def egress_changed(self, lsp: Lsp) -> None:
        """An LSP that ends here is complete, has changed, or is gone."""

    def is_edge(self, address: Address) -> bool: ...


class Signalling:
    def __init__(self, context: Context, transport: Transport, layers: Layers) -> None:
        self.context = context
        self.transport = transport
        self.layers = layers
        self.reports = Reports(context, transport)
        self.lsps: dict[LspKey, Lsp] = {}
        self.kept_trails: set[str] = set()  # in the fabrics, while this node recovers
        self._by_trail: Multimap[str, Lsp] = Multimap()

    def predecessor(self, lsp: Lsp) -> Lsp | None:
        """The LSP that this one is to replace, if it passes through here."""
        siblings = (each for each in reversed(self._by_trail[lsp.trail]) if each is not lsp)
        return next((each for each in siblings if each.share == lsp.share and each.resv), None)

    def sharing_resv(self, side: Side) -> list[Side]:
        lsp, sides = side.lsp, (each.incoming for each in reversed(self._by_trail[side.lsp.trail]))
        return [
            each
            for each in filter(None, sides)
            if each.sent and each.data is side.data and each.lsp.share == lsp.share
            if each.lsp.path.hop == lsp.path.hop and each.lsp.dialect is lsp.dialect
        ]

    def start(
        self, path: Path, head: Head, choose: Chooser, client: Switching | None = None
    ) -> Lsp:
        """Admit an LSP that starts here; `advance` then signals it. Raises RefusedError."""
        lsp = Lsp(self, NO_VPN, path, head)
        lsp.client = client
        self.admit(lsp, choose)
        return lsp

    def admit(self, lsp: Lsp, choose: Chooser) -> None:
        """Raises RefusedError, and then the LSP holds nothing."""
        lsp.trail = self._trail(lsp)
        self._route(lsp, choose)
        self.lsps[lsp.key] = lsp
        self._by_trail.add(lsp.trail, lsp)

    def crank_back(self, lsp: Lsp, fault: Fault) -> None:
        """The way on is blocked. A core node tries others for its edge, which cannot see them."""
        if lsp.crankback is None or lsp.is_gone:
            self.fail(lsp, fault)
        elif narrowed := lsp.crankback.narrowed(labels.within_reach(lsp, fault)):
            self.fail(lsp, narrowed)
        elif lsp.crankback.refused(fault):
            self.reroute(lsp, self.layers.route)
        else:
            self.fail(lsp, fault._replace(acceptable=()))

    def reroute(self, lsp: Lsp, choose: Chooser) -> None:
        """Send an LSP that is not established yet another way, or else fail it."""
        self._release(lsp, (lsp.outgoing,) if lsp.outgoing else ())
        before = lsp.sides, lsp.outgoing, lsp.is_egress
        lsp.detach_outgoing()
        try:
            self._route(lsp, choose)
        except RefusedError as refused:
            lsp.sides, lsp.outgoing, lsp.is_egress = before  # so that it fails as a transit LSP
            self.fail(lsp, refused.fault)
        else:
            self.advance(lsp)

    def repair(self, lsp: Lsp, side: Side, path: Path) -> None:
        """Its Path now comes by `side`. Downstream it stays as it is (RFC 2205 section 3.6)."""
        if old := lsp.incoming:
            if old.peer:
                old.peer.detach(old)
                self._resend_shared(old)
            admission.leave(old)
        lsp.incoming, lsp.sides, lsp.previous = side, (side, *lsp.sides[1:]), None
        self.rebook(lsp, path)

    def modify(self, lsp: Lsp, path: Path) -> None:
        """Change an LSP on its route. If that fails, it stays as it was."""
        if lsp.is_established and lsp.previous is None:
            lsp.previous = lsp.path
        if path.is_pre_planned and not lsp.is_pre_planned:
            self.context.timers.after(_RELEASE_TIME, partial(self._assume_released, lsp, path))
        self.rebook(lsp, path)

    def rebook(self, lsp: Lsp, path: Path) -> None:
        if path.is_deleting:  # nothing is admitted any more, so nothing else may change
            path = lsp.path._replace(admin=path.admin)
        try:
            lsp.set_path(path)
            if not path.is_deleting:
                self._book(lsp)
        except RefusedError as refused:
            self.refuse(lsp, refused.fault)
        else:
            self.advance(lsp)

    def advance(self, lsp: Lsp, *, upstream_only: bool = False) -> None:
        """`upstream_only` says that what has happened cannot have changed the Path."""
        if lsp.is_gone:
            return
        incoming, outgoing = lsp.incoming, lsp.outgoing
        if not lsp.path.is_deleting:
            for side in lsp.sides:
                if not side.data.is_ready(lsp.need):
                    return
            try:
                if not cross_connects.program(self.context.switchboard, lsp):
                    return
            except RefusedError as refused:
                self.refuse(lsp, refused.fault)
                return
        if outgoing and not upstream_only:
            self._send_path(lsp, outgoing)
        if not lsp.is_confirmed or lsp.leaving:
            return
        lsp.is_established, lsp.previous, lsp.crankback = True, None, None
        if incoming:
            if lsp.is_egress:
                self.layers.egress_changed(lsp)
            self._send_resv(lsp, incoming)
        elif lsp.head:
            lsp.head.lsp_completed(lsp)

    def warn(self, lsp: Lsp, fault: Fault) -> None:
        """Tell the ingress of an error that leaves the LSP in place."""
        self.reports.path_error(lsp, fault, removed=False)
        if lsp.head:
            lsp.head.lsp_warned(lsp, fault)

    def refuse(self, lsp: Lsp, fault: Fault) -> None:
        """What the LSP was last asked cannot be done here."""
        previous, lsp.previous = lsp.previous, None
        if previous is None or _has_new_upstream_label(previous, lsp.path):
            self.crank_back(lsp, fault)
            return
        self.reports.path_error(lsp, fault, removed=False)
        head, lsp.head = lsp.head, None  # going back is no progress to report
        self.rebook(lsp, previous)
        lsp.head = head
        if head:
            (head.lsp_failed if lsp.is_gone else head.lsp_warned)(lsp, fault)

    def fail(self, lsp: Lsp, fault: Fault) -> None:
        """Remove the LSP, and tell both of its ends."""
        if lsp.is_gone:
            return
        if fault.error == Error.FLOW_PREEMPTED and fault.interface is None and fault.node is None:
            fault = fault._replace(interface=lsp.sides[-1].member.ends.near)
        is_ours_to_tell = fault.node is None or overlay.stands_in(lsp)
        if fault.error == Error.LSP_LOCALLY_FAILED and is_ours_to_tell:
            self.reports.notify(lsp, fault)
        self.reports.path_error(lsp, fault, removed=True)
        if not lsp.dialect.removes_state:
            self._tear_resv(lsp)
        self.remove(lsp)
        if lsp.head:
            lsp.head.lsp_failed(lsp, fault)

    def delete(self, lsp: Lsp, *, announce: bool) -> None:
        """At the ingress, or for an edge node. RFC 3473 section 7.2.1, RFC 4208 section 6.1."""
        lsp.head = None
        if lsp.is_gone or lsp.leaving:
            return
        announce &= lsp.dialect.changes_in_place
        if not announce or lsp.resv is None or lsp.path.is_deleting:
            self.remove(lsp)
            return
        if lsp.incoming and lsp.incoming.peer:
            lsp.incoming.peer.detach(lsp.incoming)
        timeout = self.context.settings.rsvp.deletion_timeout
        lsp.leaving = self.context.timers.after(timeout, partial(self.remove, lsp))
        self.rebook(lsp, lsp.path._replace(admin=_DELETING))

    def remove(self, lsp: Lsp) -> None:
        """Let go of everything, and tear down what lies downstream."""
        if lsp.is_gone:
            return
        lsp.is_gone = True
        del self.lsps[lsp.key]
        self.context.quota.excess -= lsp.path_excess + lsp.resv_excess
        self._by_trail.remove(lsp.trail, lsp)
        if lsp.leaving:
            lsp.leaving.cancel()
        self._release(lsp, lsp.sides)
        if lsp.incoming:
            self._resend_shared(lsp.incoming)
            if lsp.is_egress:
                self.layers.egress_changed(lsp)

    def expired(self, side: Side) -> None:
        if side.is_outgoing:
            self.lose_reservation(side.lsp, "the reservation timed out")
        else:
            self.remove(side.lsp)

    def lose_reservation(self, lsp: Lsp, why: str) -> None:
        incoming, outgoing = lsp.incoming, lsp.outgoing
        uni = overlay.policy(incoming)
        if incoming is None or (uni and uni.map_resv_tear):  # RFC 4208 section 6.2
            self.fail(lsp, Fault(Error.LSP_FAILURE, why))
            return
        if outgoing and outgoing.peer:
            outgoing.peer.stop_hearing(outgoing)
            outgoing.is_stale = False
        self._tear_resv(lsp)
        self._resend_shared(incoming)
        lsp.resv, lsp.is_adopted = None, False
        self.advance(lsp)

    def _trail(self, lsp: Lsp) -> str:
        """The first session with a source and a tunnel ID has the plain name."""
        session, holders = lsp.path.session, self._by_trail[lsp.trail]
        own = trails.qualified(lsp.trail, session.endpoint, session.extended_tunnel_id)
        is_taken = bool(holders) and holders[0].key[:4] != lsp.key[:4]
        return own if is_taken or self._by_trail[own] or own in self.kept_trails else lsp.trail

    def _route(self, lsp: Lsp, choose: Chooser) -> None:
        while True:
            try:
                if to := choose(lsp):
                    remote = to.member.link.settings.remote_node
                    peer = None if to.leaves else self.transport.peer(lsp.vpn, remote)
                    lsp.attach(Side(lsp, to, peer, is_outgoing=True))
                admission.choose_pool(self.context, lsp)
                self._book(lsp)
                return
            except RefusedError as refused:
                admission.release(lsp)
                if lsp.crankback is None:
                    raise
                if narrowed := lsp.crankback.narrowed(refused.fault):
                    raise RefusedError(narrowed) from None
                if not lsp.crankback.refused(refused.fault):
                    raise RefusedError(lsp.crankback.last or refused.fault) from None
                lsp.detach_outgoing()

    def _release(self, lsp: Lsp, sides: tuple[Side, ...]) -> None:
        """Free all that it holds, and end its state at the neighbours on `sides`."""
        outgoing = lsp.outgoing
        if outgoing and outgoing.peer and isinstance(sent := outgoing.sent, Path) and sent.hop:
            objects = sent.session, sent.hop, *lsp.dialect.sender(sent)
            outgoing.peer.send(MessageType.PATH_TEAR, objects, outgoing.address)
        for side in sides:
            if side.peer:
                side.peer.detach(side)
        cross_connects.release(self.context.switchboard, lsp)
        admission.release(lsp)

    def _assume_released(self, lsp: Lsp, path: Path) -> None:
        if lsp.path is path and lsp.previous and lsp.previous.tspec == path.tspec:
            lsp.previous = None
            self.advance(lsp)

    def _book(self, lsp: Lsp) -> None:
        if lsp.previous and lsp.outgoing and lsp.outgoing.data.carrying:
            self.layers.make_room(lsp)
        if lsp.incoming and lsp.is_egress:
            self.layers.terminate(lsp)
        admission.book(self.context, lsp)

    def _send_path(self, lsp: Lsp, side: Side) -> None:
        if side.peer:
            self._send(side.peer, side, compose.path(self.context, lsp, side))

    def _send_resv(self, lsp: Lsp, side: Side) -> None:
        if side.peer and not side.is_stale and not lsp.is_gone:
            node = self.context.router_id
            resv = compose.resv(node, lsp, side)
            self._send(side.peer, side, overlay.filter_resv(node, lsp, resv, self.layers.is_edge))

    def _send(self, peer: Peer, side: Side, message: Path | Resv) -> None:
        """If it has changed. An RRO that makes it too large is dropped (RFC 3209 section 4.4.3)."""
        is_too_large = False
        if side.lsp.dialect.fits_mtu and message.record:
            mtu = side.data.medium.mtu
            mtu = min(mtu, self.context.network.mtu_to(side.address or peer.address) or mtu)
            if is_too_large := compose.exceeds(message, mtu):
                message = message._replace(record=None)
        if message != side.sent:
            peer.trigger(side, message)
            if is_too_large and side.is_outgoing:
                self.reports.path_error(side.lsp, _RRO_TOO_LARGE, removed=False)
            elif is_too_large:
                self.reports.tell_egress(side.lsp, _RRO_TOO_LARGE)

    def _tear_resv(self, lsp: Lsp) -> None:
        side = lsp.incoming
        if side and side.peer and isinstance(sent := side.sent, Resv):
            side.peer.stop_sending(side)
            objects = sent.session, sent.hop, sent.style, sent.flowspec, sent.filter
            side.peer.send(MessageType.RESV_TEAR, objects, side.address)

    def _resend_shared(self, left: Side) -> None:
        """The Resv that `left` was a part of goes on without it."""
        for side in self.sharing_resv(left)[:1] if left.lsp.dialect.merges_resvs else ():
            if side.peer and side.sent:
                side.peer.trigger(side, side.sent)


def _has_new_upstream_label(before: Path, after: Path) -> bool:
    """The node upstream has let go of the old one, so there is no going back."""
    has_null_label = before.asks_null_label or after.asks_null_label
    return before.upstream != after.upstream and not has_null_label
