"""Messages that travel toward the egress: Path, PathTear and ResvErr."""

from itertools import dropwhile

from gmplsd.model.drops import DropError
from gmplsd.model.request import Hop, Scope
from gmplsd.model.telink import Interface
from gmplsd.rsvp import exclusions, interface_ids, overlay, quota, routes
from gmplsd.rsvp.error_messages import read_fault
from gmplsd.rsvp.lsp import Lsp, NextHop, Side
from gmplsd.rsvp.messages import END_TO_END, Path, lsp_key, read_path
from gmplsd.rsvp.peer import Peer
from gmplsd.rsvp.signalling import Chooser, Signalling
from gmplsd.te.datalink import LinkStatus
from gmplsd.te.faults import Fault, RefusedError, refusal
from gmplsd.te.link import Member
from gmplsd.te.links import Links, failure
from gmplsd.wire.rsvp import (
    Error,
    ErrorCode,
    ExplicitRoute,
    FilterSpec,
    IpSession,
    LspBit,
    Message,
    RsvpHop,
    SenderTemplate,
    Session,
    TimeValues,
)

_NO_STATE = (Error.NO_PATH_INFORMATION, Error.NO_SENDER_INFORMATION)
_MAX_RECORDED = 1024  # subobjects: a Path that has collected more is going round in circles


def receive_path(
    signalling: Signalling,
    peer: Peer,
    message: Message,
    message_id: int | None,
    choose: Chooser | None = None,
) -> None:
    lsp = find(signalling, peer, message)
    try:
        if error := message.rejection:
            raise refusal(error)
        if plain := message.first.get(IpSession):
            raise refusal((ErrorCode.UNKNOWN_C_TYPE, plain.class_num << 8 | plain.c_type))
        path, refresh_ms = read_path(message), message.require(TimeValues).refresh_ms
        member = incoming_member(signalling.context.links, peer, path)
        excess = quota.excess(message.size)
        if lsp is None or not lsp.incoming or lsp.incoming.data is not member.data:
            if moved := _moved(signalling, peer, member, path):
                _grow(signalling, moved, excess)
                arrival = Side(moved, NextHop(member), peer, is_outgoing=False)
                peer.hear(arrival, message_id, refresh_ms)
                signalling.repair(moved, arrival, path)
                return
        side = lsp.incoming if lsp else None
        if lsp and lsp.path.session.call_id != path.session.call_id and not lsp.leaving:
            # RFC 4974 sections 5.2.2 and 6.1: it is the same LSP, and cannot change its Call.
            raise refusal(Error.UNKNOWN_CALL_ID, "the LSP belongs to another Call")
        if not (lsp and side and side.data is member.data and _continues(lsp, path)):
            if lsp:
                _grow(signalling, lsp, excess)
            elif choose is None:  # one that is recovered has its cross-connects already
                signalling.context.quota.check(quota.LSP + excess)
            lsp = None
            side = _set_up(signalling, peer, member, path, choose or signalling.layers.route)
            side.lsp.path_excess = excess
            signalling.context.quota.excess += excess
        elif path != lsp.path:
            _grow(signalling, lsp, excess)
            _check_attributes(signalling, path)
    except RefusedError as refused:
        signalling.reports.refuse_path(peer, message, refused.fault, removed=lsp is None)
        return
    peer.hear(side, message_id, refresh_ms)
    if lsp is None:
        signalling.advance(side.lsp)
        return
    # The neighbour may have lost our Resv, or have replaced a Path that we never saw.
    if side.is_stale or (message_id is not None and not path.is_deleting):
        side.is_stale = False
        peer.stop_sending(side)
    if path._replace(recovery=lsp.path.recovery) != lsp.path:
        signalling.modify(lsp, path)
    elif side.sent is None:
        signalling.advance(lsp)


def receive_path_tear(signalling: Signalling, peer: Peer, message: Message) -> None:
    """With no sender it is for all of the session's that come this way (RFC 2205 section 3.1.5)."""
    session, hop = message.require(Session), message.get(RsvpHop)
    if message.get(SenderTemplate):
        lsps = [find(signalling, peer, message)]
    else:
        sides = (each for each in peer.softs if isinstance(each, Side) and not each.is_outgoing)
        lsps = [e.lsp for e in sides if e.lsp.key == lsp_key(session, e.lsp.path.sender, peer.vpn)]
    link = hop and signalling.context.links.named(Interface(hop.address), peer.vpn)
    for lsp in filter(None, lsps):
        has_moved = link and link is not lsp.sides[0].member.link and hop != lsp.path.hop
        if session.call_id in (0, lsp.path.session.call_id) and not has_moved:
            uni = overlay.policy(lsp.incoming)
            signalling.delete(lsp, announce=bool(uni and uni.pause_path_tear))


def receive_resv_error(signalling: Signalling, peer: Peer, message: Message) -> None:
    session = message.require(Session)
    for sender in message.all(FilterSpec):
        lsp = signalling.lsps.get(lsp_key(session, sender, peer.vpn))
        if lsp is None or not lsp.incoming or lsp.incoming.peer is not peer:
            continue
        fault = read_fault(message, lsp.demand.switching)
        if fault.error in _NO_STATE:  # the Path is gone upstream, and its PathTear was lost
            signalling.fail(lsp, Fault(Error.LSP_FAILURE))
        else:
            signalling.reports.tell_egress(lsp, fault)


def find(signalling: Signalling, peer: Peer, message: Message) -> Lsp | None:
    """The LSP that a message from its upstream neighbour is about."""
    session, sender = message.get(Session), message.get(SenderTemplate)
    lsp = signalling.lsps.get(lsp_key(session, sender, peer.vpn)) if session and sender else None
    return lsp if lsp and lsp.incoming and lsp.incoming.peer is peer else None


def incoming_member(links: Links, peer: Peer, path: Path) -> Member:
    """RFC 3473 section 8.1.2, RFC 3477 section 4.1."""
    if path.hop is None:
        raise DropError("missing-object", "Path without RsvpHop")
    named = interface_ids.interface_of(path.hop.downstream)
    member = links.member(named or Interface(path.hop.address), peer.vpn)
    if member is None and named is None:
        members = links.physical_to(peer.address, peer.vpn)
        if len(members) > 1:  # the hop names only the node, but the route may name the link
            first = [each.target for each in routes.hops(path.route)[:1]]
            members = [each for each in members if each.ends.near in first]
        member = members[0] if len(members) == 1 else None
    if member is None or member.link.settings.remote_node != peer.address:
        raise refusal(Error.UNKNOWN_INTERFACE_INDEX, interface=named)
    if len(path.hop.tlvs or ()) > 1 and path.hop.upstream != path.hop.downstream:
        detail = "both directions must use one component"
        raise refusal(Error.UNKNOWN_INTERFACE_INDEX, detail, named)
    return member


def _grow(signalling: Signalling, lsp: Lsp, excess: int) -> None:
    """Raises RefusedError if there is no room for a longer Path."""
    if (more := excess - lsp.path_excess) > 0:
        signalling.context.quota.check(more)
        signalling.context.quota.excess += more
        lsp.path_excess = excess


def _continues(lsp: Lsp, path: Path) -> bool:
    """Whether the Path is about the same LSP on the same route."""
    old = lsp.path
    same = (old.session, old.request, old.route) == (path.session, path.request, path.route)
    is_reshaped = bool(lsp.demand.signal or lsp.demand.width) and old.tspec != path.tspec
    return same and lsp.is_bidirectional == bool(path.upstream) and not (is_reshaped or lsp.leaving)


def _moved(signalling: Signalling, peer: Peer, member: Member, path: Path) -> Lsp | None:
    """The one-way packet LSP whose Path now comes over `member`, and goes on as before."""
    lsp = signalling.lsps.get(lsp_key(path.session, path.sender, peer.vpn))
    if not (lsp and lsp.incoming and lsp.outgoing and lsp.outgoing.peer not in (None, peer)):
        return None
    if not lsp.demand.switching.is_packet or lsp.is_bidirectional or path.upstream or lsp.leaving:
        return None
    links, old = signalling.context.links, lsp.path
    if old[:END_TO_END] != path[:END_TO_END] or member.link.settings.to_edge:
        return None
    if links.has_any(routes.recorded(path.record), peer.vpn):
        return None

    def beyond(route: ExplicitRoute | None) -> list[Hop]:
        return list(
            dropwhile(lambda e: links.is_ours(e.target.address, peer.vpn), routes.hops(route))
        )

    if beyond(old.route) != beyond(path.route):
        return None
    _check_status(member)
    return lsp


def _set_up(
    signalling: Signalling, peer: Peer, member: Member, path: Path, choose: Chooser
) -> Side:
    links = signalling.context.links
    passed = routes.recorded(path.record)
    if len(passed) > _MAX_RECORDED or links.has_any(passed, peer.vpn):
        raise refusal(Error.ROUTING_LOOP)
    lsp = Lsp(signalling, peer.vpn, path)
    if old := signalling.lsps.get(lsp.key):
        is_moved = old.incoming and old.incoming.peer is not peer
        if not old.incoming or (is_moved and old.outgoing and old.outgoing.peer is peer):
            signalling.fail(old, Fault(Error.ROUTING_LOOP))
            raise refusal(Error.ROUTING_LOOP)
        signalling.remove(old)
    _check_attributes(signalling, path)
    if path.exclude:
        _check_exclusions(links, peer.vpn, member, path)
    _check_status(member)
    side = Side(lsp, NextHop(member), peer, is_outgoing=False)
    lsp.attach(side)
    signalling.admit(lsp, choose)
    return side


def _check_status(member: Member) -> None:
    if member.data.takes_lsps and member.link.takes_lsps:
        return
    potential, status = member.link.potential, member.data.status
    if status in (LinkStatus.DRAINING, LinkStatus.DRAINED):  # RFC 5817 section 4.2
        raise refusal(Error.LINK_MAINTENANCE, interface=member.ends.near)
    if potential and potential.drain:
        raise refusal(Error.LINK_MAINTENANCE, interface=member.link.settings.ends.near)
    raise RefusedError(failure(member, "is not in service")._replace(error=Error.NO_ROUTE))


def _check_attributes(signalling: Signalling, path: Path) -> None:
    """RFC 5420 section 5.2."""
    if path.required is None:
        return
    for tlv in path.required.other_tlvs:
        raise refusal((ErrorCode.UNKNOWN_ATTRIBUTES_TLV, tlv.type))
    known = {LspBit.STITCHING, LspBit.END_TO_END_REROUTING}
    if signalling.context.settings.pre_planned:
        known.add(LspBit.PRE_PLANNED)
    if unknown := path.required.bits - known:
        raise refusal((ErrorCode.UNKNOWN_ATTRIBUTES_BIT, min(*unknown, 0xFFFF)))


def _check_exclusions(links: Links, vpn: int, member: Member, path: Path) -> None:
    """RFC 4874 section 3.2, rules 1 and 2."""
    node = Interface(links.router_id)
    for each in exclusions.read(path.exclude):
        if each.scope in (Scope.INTERFACE, Scope.INTERFACE_SRLGS) and each.prefix_length is None:
            if each.target == node and links.named(node, vpn) is None:
                raise refusal(Error.INCONSISTENT_SUBOBJECT, f"{node} is a node, not an interface")
        if each.avoid:
            continue
        is_named = each.prefix_length is None and links.is_ours(each.target.address, vpn)
        if each.scope is Scope.NODE and (is_named or each.covers(node)):
            raise refusal(Error.LOCAL_NODE_EXCLUDED)
        if each.scope is Scope.SRLG and each.srlg in member.link.settings.srlgs:
            if member.link.potential is None:
                raise refusal(Error.LOCAL_NODE_EXCLUDED, interface=member.ends.near)
