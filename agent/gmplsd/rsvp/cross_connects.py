"""The cross-connects of an LSP."""

from gmplsd.fabric.driver import CrossConnect, Endpoint, Port, Termination
from gmplsd.fabric.switchboard import Claim, Switchboard
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.te.faults import refusal
from gmplsd.wire.rsvp import Error


def entry(lsp: Lsp, reverse: bool) -> CrossConnect:
    ends = _endpoint(lsp, lsp.incoming, reverse), _endpoint(lsp, lsp.outgoing, reverse)
    source, target = ends[::-1] if reverse else ends
    leaves = not reverse and lsp.outgoing is not None and lsp.is_egress
    return CrossConnect(source, target, lsp.trail, lsp.path.name, leaves)


def _endpoint(lsp: Lsp, side: Side | None, reverse: bool) -> Endpoint:
    if side is None:
        return Termination(lsp.trail)
    label = None if side.data.medium.stitching else side.get_label(reverse)
    return Port(side.data.name, lsp.demand.switching, label)


def program(switchboard: Switchboard, lsp: Lsp) -> bool:
    """Returns whether the fabric has all that it should have by now. Raises RefusedError.

    The reverse direction is connected as the Path passes (RFC 3473 section 3.1), and the forward
    one once all is connected downstream.
    """
    resv, outgoing = lsp.resv, lsp.outgoing
    has_way = lsp.is_egress or lsp.is_adopted
    if resv and outgoing:
        has_way = not resv.is_pre_planned and outgoing.label is not None
    committed = lsp.is_committed
    if lsp.is_bidirectional:
        lsp.reverse = _claim(switchboard, lsp, lsp.reverse, True, committed)
    if has_way or lsp.forward:
        lsp.forward = _claim(switchboard, lsp, lsp.forward, False, committed and has_way)
    is_made = True
    for claim in filter(None, (lsp.reverse, lsp.forward)):
        if claim.refusal:
            place = lsp.sides[-1].member.ends.near
            raise refusal(Error.TRAFFIC_CONTROL_SYSTEM_ERROR, claim.refusal, place)
        is_made &= claim.is_made
    return is_made


def release(switchboard: Switchboard, lsp: Lsp) -> None:
    for claim in filter(None, (lsp.forward, lsp.reverse)):
        switchboard.release(claim)
    lsp.forward = lsp.reverse = None


def _claim(
    switchboard: Switchboard, lsp: Lsp, held: Claim | None, reverse: bool, is_wanted: bool
) -> Claim | None:
    wanted = entry(lsp, reverse) if is_wanted else None
    if held and held.entry == wanted and not held.refusal:
        return held
    if held:
        switchboard.release(held)
    return switchboard.claim(lsp, lsp.fabric, wanted) if wanted and lsp.fabric else None
