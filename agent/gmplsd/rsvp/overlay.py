"""What a core node lets across a UNI (RFC 4208 sections 4 and 5)."""

from collections.abc import Callable

from gmplsd.model.settings import NotifyPolicy, RroPolicy, UniPolicy
from gmplsd.model.telink import Address, RouterId
from gmplsd.rsvp import interface_ids
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.rsvp.messages import Path, Resv
from gmplsd.te.faults import Fault
from gmplsd.te.link import LocalLink
from gmplsd.wire.rsvp import NotifyRequest, Prefix, RecordRoute, Unnumbered


def policy(side: Side | None) -> UniPolicy | None:
    """The policy toward the edge node on that side, if there is one."""
    return side.member.link.settings.to_edge if side else None


def stands_in(lsp: Lsp) -> bool:
    """Whether this node is notified in place of the ingress."""
    policies = filter(None, map(policy, lsp.sides))
    return any(each.notify_request is NotifyPolicy.REPLACE for each in policies)


def filter_path(node: RouterId, lsp: Lsp, path: Path) -> Path:
    if from_edge := policy(lsp.incoming):
        path = path._replace(notify=_notify(node, from_edge, path.notify))
    if to_edge := policy(lsp.outgoing):
        path = path._replace(notify=_notify(node, to_edge, path.notify))
        if to_edge.hide_topology:
            path = path._replace(exclude=None)
        if to_edge.record_route is RroPolicy.STRIP:
            path = path._replace(record=None)
        elif to_edge.record_route is RroPolicy.TRIM and path.record:
            path = path._replace(record=RecordRoute(path.record.subobjects[:1]))
    return path


def filter_resv(node: RouterId, lsp: Lsp, resv: Resv, is_edge: Callable[[Address], bool]) -> Resv:
    if from_edge := policy(lsp.outgoing):
        resv = resv._replace(notify=_notify(node, from_edge, resv.notify))
        if resv.record is None and lsp.path.record and lsp.incoming and lsp.outgoing:
            # The edge was sent no RRO to answer, so its part is recorded for it.
            ends = lsp.incoming.member.link.settings.ends.near, lsp.outgoing.member.ends.far
            resv = resv._replace(record=RecordRoute(tuple(map(interface_ids.subobject, ends))))
    if to_edge := policy(lsp.incoming):
        resv = resv._replace(notify=_notify(node, to_edge, resv.notify))
        if to_edge.record_route is RroPolicy.STRIP:
            resv = resv._replace(record=None)
        elif to_edge.record_route is RroPolicy.TRIM and resv.record:
            nodes = 2 if lsp.vpn or is_edge(lsp.destination) else 1
            resv = resv._replace(record=_last_nodes(resv.record, nodes))
    return resv


def hide(fault: Fault, link: LocalLink | None) -> Fault:
    """The error as the node on `link` may see it."""
    to_edge = link and link.settings.to_edge
    if link is None or not to_edge or not to_edge.hide_topology:
        return fault
    own_ends = [end for member in link.members for end in member.ends]
    is_about_uni = fault.interface in (*link.settings.ends, *own_ends)
    return fault._replace(node=None, interface=fault.interface if is_about_uni else None)


def _notify(node: RouterId, uni: UniPolicy, asked: NotifyRequest | None) -> NotifyRequest | None:
    if asked is None or uni.notify_request is NotifyPolicy.STRIP:
        return None
    return asked if uni.notify_request is NotifyPolicy.PASS else NotifyRequest(node)


def _last_nodes(record: RecordRoute, count: int) -> RecordRoute:
    starts = [
        n for n, each in enumerate(record.subobjects) if isinstance(each, Prefix | Unnumbered)
    ]
    return RecordRoute(record.subobjects[starts[-count:][0] :]) if starts else record
