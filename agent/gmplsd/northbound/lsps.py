"""The LSPs of gmpls-tunnels: those that start, pass or end at the node."""

from gmplsd.engine.node import Node
from gmplsd.northbound.names import tunnel_name
from gmplsd.northbound.values import reported
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.store.api import Data, Keys, Table

_KEYS = "source", "destination", "tunnel-id", "extended-tunnel-id", "lsp-id", "vpn"


def state(node: Node) -> Data:
    table = node.hub.signalling.lsps

    def entry(keys: Keys) -> Data | None:
        lsp = table.get(keys)
        return _lsp(node, lsp) if lsp else None

    return {"lsp": Table(table.keys, entry)}


def _lsp(node: Node, lsp: Lsp) -> Data:
    path, demand = lsp.path, lsp.demand
    return dict(zip(_KEYS, lsp.key, strict=True)) | {
        "name": tunnel_name(node, lsp.trail, path.name),
        "role": "ingress" if lsp.incoming is None else "egress" if lsp.is_egress else "transit",
        "status": _status(lsp),
        "signalling": lsp.dialect.name,
        "switching": reported(demand.switching),
        "encoding": reported(demand.encoding),
        "gpid": reported(path.request.payload),
        "bandwidth": demand.bandwidth,
        "signal-type": demand.signal and str(demand.signal),
        "slot-width": demand.width or None,
        "setup-priority": lsp.setup,
        "hold-priority": lsp.hold,
        "bidirectional": lsp.is_bidirectional,
        "call-id": path.session.call_id or None,
        "pool": lsp.pool and lsp.pool.settings.name,
        "incoming": lsp.incoming and _segment(lsp.incoming),
        "outgoing": lsp.outgoing and _segment(lsp.outgoing),
    }


def _status(lsp: Lsp) -> str:
    if lsp.path.is_deleting:
        return "deleting"
    if lsp.forward and lsp.forward.is_made:
        return "up"
    is_planned = lsp.is_established and lsp.is_confirmed and not lsp.is_committed
    return "pre-planned" if is_planned else "signaling"


def _segment(side: Side) -> Data:
    link, has_labels = side.member.link, not side.data.medium.stitching
    return {
        "link": link.name,
        "component": side.data.name if side.data.name != link.name else None,
        "node": link.settings.remote_node,
        "label": side.label if has_labels else None,
        "upstream-label": side.upstream_label if has_labels else None,
    }
