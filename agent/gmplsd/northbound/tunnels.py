"""gmpls-tunnels."""

import asyncio
from collections.abc import Awaitable

from gmplsd.engine.node import Node
from gmplsd.layers import planning
from gmplsd.layers.tunnel import Tunnel
from gmplsd.model.settings import SAME_INSTANCE, HierarchySettings, TunnelSettings
from gmplsd.model.telink import RouterId
from gmplsd.northbound import constraints, values
from gmplsd.northbound.values import keyword, reported
from gmplsd.rsvp import traffic
from gmplsd.rsvp.lsp import Lsp, Side
from gmplsd.rsvp.routes import MAX_EXCLUSIONS
from gmplsd.store.api import Data, DataError, Keys, Table, predicate
from gmplsd.te.faults import RefusedError
from gmplsd.wire.frames import ReportFrame

PATH = "/gmpls-tunnels:tunnels/tunnel"
DOWN: Data = {"status": "down"}

_LSP_KEYS = "source", "destination", "tunnel-id", "extended-tunnel-id", "lsp-id", "vpn"
_MAX_EXCLUSIONS = MAX_EXCLUSIONS // 4  # one can take three subobjects, and crankback adds a few


def settings(data: Data | None) -> TunnelSettings | None:
    if data is None or not data["enabled"]:
        return None
    links = tuple(map(_hierarchy, data.get("hierarchy", ())))
    request = constraints.request(
        data, forms_link=bool(links), stitching=any(e.stitching for e in links)
    )
    return TunnelSettings(
        data["name"],
        request,
        data["igp-instance"],
        data["hold-priority"],
        data["pre-planned"],
        data["path-provisioned"],
        data.get("call"),
        links,
    )


def check(data: Data) -> None:
    if data.get("exclude") or data.get("avoid"):
        if len(constraints.request(data).exclusions) > _MAX_EXCLUSIONS:
            raise _refusal(data, f"A tunnel has at most {_MAX_EXCLUSIONS} exclusions.", "exclude")
    if "hierarchy" not in data:
        return
    links = [_hierarchy(each) for each in data["hierarchy"]]
    crossed = data["igp-instance"]
    instances = [crossed if e.private or e.instance == SAME_INSTANCE else e.instance for e in links]
    if len(set(instances)) < len(instances):  # RFC 6107 sections 3.2 and 3.4
        message = f"Two links are in the tunnel's own instance, {crossed}. A private one always is."
        raise _refusal(data, message, "hierarchy")
    if len({each.stitching for each in links}) > 1:
        raise _refusal(
            data, "A tunnel is a stitching segment in all its links or in none.", "hierarchy"
        )


def state(node: Node, name: str) -> Data:
    tunnel = node.hub.tunnels.by_name.get(name)
    if tunnel is None:
        return DOWN
    data = {**_report(node.router_id, tunnel), "tunnel-id": tunnel.tunnel_id or None}
    data["in-progress"] = tunnel.is_in_progress
    if tunnel.active is None:
        return data
    lsp, joined = tunnel.active.lsp, node.ted.graph(tunnel.settings.instance).joined
    hops, layer = planning.hops_of(lsp), lsp.demand.switching
    metric = tunnel.active.metric
    if metric is None and all(edges := [edge for _, edge, _ in joined.resolve(hops)]):
        metric = sum(edge.metric for edge in edges if edge)
    crossings = list(joined.crossings(hops, (layer,)))
    if tunnel.active.planned and not all(each.edge for each in crossings):
        crossings = list(tunnel.active.planned.crossings(joined))  # the Resv outruns the LSAs
    mtu = traffic.path_mtu(lsp.resv.flowspec) if lsp.resv and layer.is_packet else None
    return (
        data
        | values.route(metric, crossings, joined)
        | {"bandwidth": lsp.demand.bandwidth, "path-mtu": mtu and min(mtu, traffic.LARGEST_PACKET)}
    )


def state_change(node: RouterId, tunnel: Tunnel) -> Data:
    return {"name": tunnel.settings.name, **_report(node, tunnel)}


def lsps(node: Node) -> Data:
    table = node.hub.signalling.lsps

    def entry(keys: Keys) -> Data | None:
        lsp = table.get(keys)
        return _lsp(lsp) if lsp else None

    return {"lsp": Table(table.keys, entry)}


def probe(node: Node, given: Data) -> Awaitable[Data]:
    future: asyncio.Future[Data] = asyncio.get_running_loop().create_future()

    def done(report: ReportFrame) -> None:
        if not future.done():
            future.set_result(_probe_output(report))

    tunnel = _named(node, given, "probe-tunnel")
    if given["round-trip"] and not tunnel.settings.request.bidirectional:
        message = "A round trip needs a bidirectional tunnel."
        raise DataError("invalid-value", message, "/gmpls-tunnels:probe-tunnel/round-trip")
    if tunnel.tunnel_id:
        node.data_plane.probe(tunnel.trail, given["size"], given["round-trip"], done)
    else:
        done(ReportFrame(0, 0, "the tunnel has not been signalled"))
    return future


def reoptimize(node: Node, given: Data) -> Data:
    tunnel = _named(node, given, "reoptimize-tunnel")
    if tunnel.active is None:
        tunnel.wake()
        return {"moving": False}
    try:
        is_moving = planning.is_improvable(node.hub, tunnel.settings, tunnel.active.lsp)
    except RefusedError:
        is_moving = False
    if is_moving:
        tunnel.move()
    return {"moving": is_moving}


def _named(node: Node, given: Data, rpc: str) -> Tunnel:
    tunnel = node.hub.tunnels.by_name.get(given["name"])
    if tunnel is None:
        message = f"There is no enabled tunnel {given['name']!r}."
        raise DataError("invalid-value", message, f"/gmpls-tunnels:{rpc}/name")
    return tunnel


def _refusal(data: Data, message: str, below: str) -> DataError:
    return DataError("invalid-value", message, f"{PATH}{predicate('name', data['name'])}/{below}")


def _hierarchy(data: Data) -> HierarchySettings:
    actions = data["actions"]
    return HierarchySettings(
        data["igp-instance"],
        actions["private"],
        actions["te-link"],
        actions["routing-adjacency"],
        actions["bundle"],
        actions["stitching"],
        identity=data.get("interface-id") or data.get("address"),
        component=data.get("component-id") or data.get("component-address"),
        metric=data.get("metric"),
        admin_group=data.get("admin-group"),
    )


def _report(node: RouterId, tunnel: Tunnel) -> dict[str, object]:
    status, committed, lsp_id, fault = tunnel.report
    return {
        "status": keyword(status),
        "committed": committed,
        "lsp-id": lsp_id,
        "error": values.error(fault, node),
    }


def _lsp(lsp: Lsp) -> Data:
    path, demand = lsp.path, lsp.demand
    return dict(zip(_LSP_KEYS, lsp.key, strict=True)) | {
        "name": path.name,
        "role": "ingress" if lsp.incoming is None else "egress" if lsp.is_egress else "transit",
        "status": _lsp_status(lsp),
        "switching": reported(demand.switching),
        "encoding": reported(demand.encoding),
        "gpid": reported(path.request.payload),
        "bandwidth": demand.bandwidth,
        "signal-type": demand.signal and str(demand.signal),
        "setup-priority": lsp.setup,
        "hold-priority": lsp.hold,
        "bidirectional": lsp.is_bidirectional,
        "call-id": path.session.call_id or None,
        "pool": lsp.pool and lsp.pool.settings.name,
        "incoming": lsp.incoming and _segment(lsp.incoming),
        "outgoing": lsp.outgoing and _segment(lsp.outgoing),
    }


def _lsp_status(lsp: Lsp) -> str:
    if lsp.path.is_deleting:
        return "deleting"
    if lsp.forward and lsp.forward.is_made:
        return "up"
    return (
        "pre-planned"
        if lsp.is_established and lsp.is_confirmed and not lsp.is_committed
        else "signaling"
    )


def _segment(side: Side) -> Data:
    link, has_labels = side.member.link, not side.data.medium.stitching
    return {
        "link": link.name,
        "component": side.data.name if side.data.name != link.name else None,
        "node": link.settings.remote_node,
        "label": side.label if has_labels else None,
        "upstream-label": side.upstream_label if has_labels else None,
    }


def _probe_output(report: ReportFrame) -> Data:
    hops = (
        {
            "node": visit.node,
            "name": visit.name or None,
            "link": visit.link,
            "label": values.indexed(
                {"switching": reported(layer), "value": n} for layer, n in visit.labels
            ),
        }
        for visit in report.visits
    )
    return {
        "delivered": not report.loss,
        "reason": report.loss or None,
        "hop": values.indexed(hops),
    }
