"""Helping a neighbour that has restarted (RFC 3473 section 9.5.3, RFC 5063 section 4.5.1)."""

from gmplsd.rsvp import compose
from gmplsd.rsvp.hello import Hellos
from gmplsd.rsvp.lsp import Side
from gmplsd.rsvp.signalling import Signalling
from gmplsd.te.faults import Fault
from gmplsd.wire.rsvp import Error, MessageType, RecoveryLabel

_MARGIN = 5.0  # after a neighbour's recovery time, for what it sends at the very end


def help_neighbor(signalling: Signalling, hello: Hellos, sides: list[Side]) -> None:
    """Without a recovery time, it has lost its cross-connects too."""
    peer, node = hello.peer, signalling.context.router_id
    for side in sides:
        lsp = side.lsp
        if not hello.recovery_time:
            detail = f"{peer.address} restarted without its cross-connects"
            signalling.fail(lsp, Fault(Error.LSP_FAILURE, detail))
            continue
        if lsp.is_gone or lsp.leaving:
            signalling.remove(lsp)
            continue
        if side.is_outgoing and side.sent is None:
            continue
        side.is_stale = True
        peer.stop_sending(side)
        if side.lifetime:
            peer.expire_within(side, hello.recovery_time + _MARGIN)
        if side.is_outgoing:
            peer.trigger(side, compose.path(signalling.context, lsp, side))
        elif hello.capability.desired and lsp.is_established and side.label is not None:
            hop = compose.resv(node, lsp, side).hop
            label = RecoveryLabel.of(side.label, lsp.dialect.label_type)
            echo = lsp.path._replace(hop=hop, recovery=label)
            refresh_ms = signalling.context.settings.rsvp.refresh_interval * 1000
            peer.send(MessageType.RECOVERY_PATH, echo.objects(refresh_ms), side.address)
