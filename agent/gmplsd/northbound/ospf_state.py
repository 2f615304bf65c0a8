"""The state of /node/ospf, and its notifications."""

from collections.abc import Iterable, Iterator

from gmplsd.engine.node import Node
from gmplsd.northbound.values import indexed, keyword
from gmplsd.ospf.api import InterfaceState, InterfaceStatus, Mismatch, NeighborStatus
from gmplsd.store.api import Data


def interfaces(node: Node) -> Iterator[Data]:
    for number, each in _interfaces(node):
        is_broadcast = each.state is not InterfaceState.POINT_TO_POINT
        designated, backup = (
            elected and dict(zip(("router-id", "address"), elected, strict=True))
            for elected in (each.designated, each.backup)
        )
        heard = [
            {
                "address": other.address,
                "router-id": other.router_id,
                "state": keyword(other.state),
                "priority": other.priority,
            }
            for other in each.neighbors
        ]
        yield {
            "igp-instance": number,
            "name": each.name,
            "network-type": "broadcast" if is_broadcast else "point-to-point",
            "state": keyword(each.state),
            "designated-router": designated,
            "backup-designated-router": backup,
            "neighbor": heard,
            "mismatch": _mismatches(each.mismatches),
        }


def neighbors(node: Node) -> Iterator[Data]:
    """This list has room for one on each interface."""
    for number, each in _interfaces(node):
        if each.neighbors:
            ranks = {
                e: (e.state, (e.router_id, e.address) == each.designated) for e in each.neighbors
            }
            yield neighbor(number, max(ranks, key=ranks.__getitem__))


def neighbor(instance: int, status: NeighborStatus) -> dict[str, object]:
    return {
        "igp-instance": instance,
        "interface": status.interface,
        "router-id": status.router_id,
        "state": keyword(status.state),
    }


def mismatch_change(instance: int, interface: str, mismatches: Iterable[Mismatch]) -> Data:
    return {"igp-instance": instance, "interface": interface, "mismatch": _mismatches(mismatches)}


def lsas(node: Node) -> list[Data]:
    entries = {
        (number, each.type, each.link_state_id, each.advertising_router): each
        for number, instance in node.routing.instances.items()
        for each in instance.database()
    }
    names = "igp-instance", "type", "link-state-id", "advertising-router"
    return [
        dict(
            zip(names, key, strict=True),
            sequence=each.sequence,
            age=each.age,
            checksum=each.checksum,
        )
        for key, each in entries.items()
    ]


def _interfaces(node: Node) -> Iterator[tuple[int, InterfaceStatus]]:
    instances = node.routing.instances.items()
    return ((number, each) for number, instance in instances for each in instance.interfaces())


def _mismatches(mismatches: Iterable[Mismatch]) -> list[Data]:
    return indexed(
        {
            "router-id": each.router_id,
            "address": each.address,
            "setting": keyword(each.setting),
            "remote-value": each.theirs,
            "local-value": each.ours,
        }
        for each in mismatches
    )
