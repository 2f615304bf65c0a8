"""The typedefs and groupings of gmpls-types, as data."""

from collections.abc import Iterable
from enum import Enum
from ipaddress import ip_network
from typing import Any

from gmplsd.model.bandwidth import PerPriority
from gmplsd.model.codepoint import CodePoint
from gmplsd.model.switching import Encoding
from gmplsd.model.telink import Address, Interface, Protection, RouterId, TeLink
from gmplsd.northbound import optics_state
from gmplsd.store.api import Data
from gmplsd.te.faults import Fault
from gmplsd.te.graph import Crossing, Topology


def keyword(value: Enum) -> str:
    return value.name.lower().replace("_", "-")


def member_name(text: str) -> str:
    return text.upper().replace("-", "_")


def reported(value: CodePoint) -> str | int:
    return value.keyword if value.known and value is not Encoding.NO_WIRE_ACCESS else int(value)


def prefix(text: str) -> tuple[Address, int | None]:
    """An address-or-prefix. One address has no length."""
    network = ip_network(text, strict=False)
    is_one = network.prefixlen == network.max_prefixlen
    return str(network.network_address), None if is_one else network.prefixlen


def indexed(entries: Iterable[Data]) -> list[Data]:
    return [{"index": index, **entry} for index, entry in enumerate(entries, 1)]


def per_priority(bandwidths: PerPriority | None) -> list[Data]:
    return [{"priority": n, "bandwidth": each} for n, each in enumerate(bandwidths or ())]


def error(fault: Fault | None, node: RouterId) -> Data | None:
    if fault is None:
        return None
    code, value = map(int, fault.error)
    return {"code": code, "value": value, "node": fault.node or node, "text": fault.text}


def interface(end: Interface, topology: Topology) -> dict[str, Any]:
    node = topology.node_of(end.address)
    if end.id is not None:
        return {"node": end.address, "interface-id": end.id}
    return {"node": node, "interface-address": end.address if node != end.address else None}


def route(metric: int | None, crossings: Iterable[Crossing], topology: Topology) -> dict[str, Any]:
    hops = (
        interface(far, topology)
        | {"switching": reported(layers[-1]), "layer": list(map(reported, dict.fromkeys(layers)))}
        | {"wavelength": optics_state.wavelength(*wavelength)}
        for far, _, layers, wavelength in crossings
    )
    return {"metric": metric, "hop": indexed(hops)}


def te_link(link: TeLink, topology: Topology) -> dict[str, Any]:
    iscds = (
        {
            "switching": reported(each.switching),
            "encoding": reported(each.encoding),
            "max-lsp-bandwidth": per_priority(each.max_lsp_bandwidth),
            "min-lsp-bandwidth": each.min_lsp_bandwidth,
            "mtu": each.mtu,
            "arbitrary-concatenation": each.arbitrary,
            "specific-information": each.specific or None,
        }
        for each in link.iscds
    )
    iacds = (
        {
            "lower-switching": reported(each.lower_switching),
            "lower-encoding": reported(each.lower_encoding),
            "upper-switching": reported(each.upper_switching),
            "upper-encoding": reported(each.upper_encoding),
            "max-lsp-bandwidth": per_priority(each.max_lsp_bandwidth),
            "specific-information": each.specific or None,
        }
        for each in link.iacds
    )
    carriers = (
        {
            "switching": reported(each.switching),
            "hop": indexed(interface(hop, topology) for hop in each.hops),
        }
        for each in link.carriers
    )
    return {
        "kind": link.kind.keyword,
        "local-id": link.local_id,
        "remote-id": link.remote_id,
        "local-address": list(dict.fromkeys(link.local_addresses)),
        "remote-address": list(dict.fromkeys(link.remote_addresses)),
        "metric": link.metric,
        "max-bandwidth": link.max_bandwidth,
        "max-reservable-bandwidth": link.max_reservable,
        "unreserved": per_priority(link.unreserved),
        "admin-group": link.admin_group,
        "protection": [keyword(each) for each in Protection if each & (link.protection or 0)],
        "srlg": list(dict.fromkeys(link.srlgs)),
        "iscd": indexed(iscds),
        "iacd": indexed(iacds),
        "carrier": indexed(carriers),
        "length": optics_state.kilometres(link.length),
        "spectrum": optics_state.advertised(link.spectrum),
    }
