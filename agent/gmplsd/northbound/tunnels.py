"""The tunnels of gmpls-tunnels: their settings, state and RPCs."""

import asyncio
from collections.abc import Awaitable
from dataclasses import replace

from gmplsd.engine.node import Node
from gmplsd.layers.nexthop import sharing
from gmplsd.layers.tunnels import path_message
from gmplsd.layers.tunnels.tunnel import Tunnel
from gmplsd.model.request import gmpls_feature
from gmplsd.model.settings import SAME_INSTANCE, HierarchySettings, SignallingMode, TunnelSettings
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Interface, RouterId
from gmplsd.northbound import constraints, values
from gmplsd.northbound.values import keyword, reported
from gmplsd.rsvp import routes, traffic
from gmplsd.rsvp.exclusions import MAX_EXCLUSIONS
from gmplsd.rsvp.lsp import Lsp
from gmplsd.store.api import Data, DataError, predicate
from gmplsd.te.faults import RefusedError
from gmplsd.te.graph import Crossing, Topology
from gmplsd.wire.frames import ReportFrame

PATH = "/gmpls-tunnels:tunnels/tunnel"
DOWN: Data = {"status": "down"}

_MAX_EXCLUSIONS = MAX_EXCLUSIONS // 4  # one can take three subobjects, and crankback adds a few


def settings(data: Data | None) -> TunnelSettings | None:
    if data is None or not data["enabled"]:
        return None
    links = tuple(map(_hierarchy, data.get("hierarchy", ())))
    stitching = any(each.stitching for each in links)
    request = constraints.request(data, forms_link=bool(links), stitching=stitching)
    mode = SignallingMode[data["signalling"].upper()]
    is_planned = data["pre-planned"] or data["path-provisioned"]
    feature = gmpls_feature(request, is_planned=is_planned, has_call="call" in data)
    # With `gmpls`, the operator vouches for nodes that advertise no ISCD.
    feature = "" if mode is SignallingMode.GMPLS else feature
    return TunnelSettings(
        data["name"],
        replace(request, needs_gmpls=feature) if feature else request,
        data["igp-instance"],
        data["hold-priority"],
        data["pre-planned"],
        data["path-provisioned"],
        data.get("call"),
        links,
        mode,
    )


def check(data: Data) -> None:
    if data.get("exclude") or data.get("avoid"):
        if len(constraints.request(data).exclusions) > _MAX_EXCLUSIONS:
            raise _refusal(data, f"A tunnel has at most {_MAX_EXCLUSIONS} exclusions.", "exclude")
    if data["signalling"] == "mpls" and (wanted := settings({**data, "enabled": True})):
        request = wanted.request
        if not path_message.can_be_mpls(wanted):
            feature = request.needs_gmpls or f"a {request.switching} LSP"
            raise _refusal(data, f"Only GMPLS can signal {feature}.", "signalling")
    if "hierarchy" not in data:
        return
    links = [_hierarchy(each) for each in data["hierarchy"]]
    crossed = data["igp-instance"]
    instances = [crossed if e.private or e.instance == SAME_INSTANCE else e.instance for e in links]
    if len(set(instances)) < len(instances):  # RFC 6107 sections 3.2 and 3.4
        message = f"Two links are in the tunnel's own instance, {crossed}. A private one always is."
        raise _refusal(data, message, "hierarchy")
    if len({each.stitching for each in links}) > 1:
        message = "A tunnel is a stitching segment in all its links or in none."
        raise _refusal(data, message, "hierarchy")


def check_route(data: Data) -> None:
    """For an edit. A stored tunnel that breaks this limit still loads, and then fails."""
    if data.get("explicit-route"):
        try:
            path_message.check_size(constraints.request(data))
        except RefusedError as refused:
            message = f"The explicit route is too large: {refused.fault.detail}."
            raise _refusal(data, message, "explicit-route") from None


def state(node: Node, name: str) -> Data:
    tunnel = node.hub.tunnels.by_name.get(name)
    if tunnel is None:
        return DOWN
    data = {**_report(node.router_id, tunnel), "tunnel-id": tunnel.tunnel_id or None}
    data["in-progress"] = tunnel.is_in_progress
    if tunnel.active is None:
        return data
    lsp, topology = tunnel.active.lsp, node.ted.graph(tunnel.settings.instance).topology
    hops, layer = sharing.hops_of(lsp, topology), lsp.demand.switching
    metric = tunnel.active.metric
    if metric is None and all(edges := [edge for _, edge, _ in topology.resolve(hops)]):
        metric = sum(edge.metric for edge in edges if edge)
    crossings = list(topology.crossings(hops, (layer,)))
    if tunnel.active.planned and not all(each.edge for each in crossings):
        crossings = list(tunnel.active.planned.crossings(topology))  # the Resv outruns the LSAs
    if layer is Switching.LSC:
        crossings = _lit(lsp, topology, crossings)
    mtu = traffic.path_mtu(lsp.resv.flowspec) if lsp.resv and layer.is_packet else None
    return (
        data
        | values.route(metric, crossings, topology)
        | {"signalling": lsp.dialect.name, "slot-width": lsp.demand.width or None}
        | {"bandwidth": lsp.demand.bandwidth, "path-mtu": mtu and min(mtu, traffic.LARGEST_PACKET)}
    )


def _lit(lsp: Lsp, topology: Topology, crossings: list[Crossing]) -> list[Crossing]:
    """A wavelength in a fibre LSP is on each link of that."""
    labels = routes.recorded_labels(lsp.resv.record if lsp.resv else None)
    found: dict[Interface, tuple[int | None, int | None]] = {}
    for far, edge, _ in topology.resolve(sharing.hops_of(lsp, topology)):
        if not (edge and edge.is_segment):
            wavelength = labels.get((far, False)), labels.get((far, True))
            found |= {each.far: wavelength for each in topology.crossings((far,), ())}
    return [each._replace(wavelength=found.get(each.far, each.wavelength)) for each in crossings]


def state_change(node: RouterId, tunnel: Tunnel) -> Data:
    return {"name": tunnel.settings.name, **_report(node, tunnel)}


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
    return {"moving": _named(node, given, "reoptimize-tunnel").reoptimize()}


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
