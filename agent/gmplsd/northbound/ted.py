"""gmpls-ted: the TE database and compute-path."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from gmplsd.engine.node import Node
from gmplsd.model.request import Request, gmpls_feature
from gmplsd.northbound import constraints, optics_state, values
from gmplsd.store.api import Data, DataError, Keys, Table
from gmplsd.te import disjoint, paths
from gmplsd.te.assignment import assign
from gmplsd.te.faults import RefusedError
from gmplsd.te.graph import Crossing, Topology
from gmplsd.te.route import Route
from gmplsd.te.search import Query


def state(node: Node) -> Data:
    def entry(keys: Keys) -> Data | None:
        instance, _, identifier = keys
        link = node.ted.get(*keys)
        if link is None:
            return None
        return values.te_link(link, node.ted.graph(instance).topology) | {
            "igp-instance": instance,
            "local-node": link.local_node,
            "id": identifier,
            "remote-node": link.remote_node,
            "multi-access": link.multi_access,
        }

    addresses = sorted(node.links.addresses.by_router.items())
    return {
        "link": Table(lambda: [(n, link.local_node, id_) for n, id_, link in node.ted], entry),
        "router": [{"router-id": router, "address": address} for router, address in addresses],
        "node": [
            {"igp-instance": instance, "router-id": router} | optics_state.node(optics)
            for instance, router, optics in node.ted.nodes()
        ],
    }


def compute_path(node: Node, given: Data) -> Data:
    if given["igp-instance"] not in node.hub.settings.ospf.instances:
        message = f"There is no OSPF instance {given['igp-instance']}."
        raise DataError("invalid-value", message, "/gmpls-ted:compute-path/igp-instance")
    graph, request = node.ted.graph(given["igp-instance"]), constraints.request(given)
    policy = request.policy.over(node.hub.settings.policy)
    request = replace(request, needs_gmpls=gmpls_feature(request), policy=policy)
    try:
        if "disjoint" in given:
            routes = [
                *disjoint.pair(graph, request, disjoint.Disjointness[given["disjoint"].upper()])
            ]
        else:
            routes = [paths.compute(graph, Query(request))]
    except RefusedError as refused:
        raise DataError("operation-failed", refused.fault.text, app_tag="no-route") from None
    topology, rng = graph.topology, node.hub.signalling.context.rng
    first, *second = (
        values.route(each.metric, _lit(each, request, topology, rng), topology) for each in routes
    )
    return first | {"second-path": second[0] if second else None}


def _lit(route: Route, request: Request, topology: Topology, rng: Random) -> Iterator[Crossing]:
    assigned = assign(route, rng)
    for index, step in enumerate(route.steps):
        out, back = (each and each.label for each in assigned.get(index, (None, None)))
        for crossing in step.crossings(topology):
            yield crossing._replace(wavelength=(out, back if request.bidirectional else None))
