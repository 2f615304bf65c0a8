"""The state and the notifications of gmpls-node, apart from OSPF's."""

from gmplsd.engine.node import Node
from gmplsd.fabric.driver import CrossConnect, Endpoint, Port, Termination
from gmplsd.fabric.switchboard import Fabric
from gmplsd.model import trails
from gmplsd.model.switching import Switching
from gmplsd.northbound.names import tunnel_name
from gmplsd.northbound.values import keyword, per_priority
from gmplsd.rsvp.hello import Hellos
from gmplsd.store.api import Data, Keys, Table
from gmplsd.te.link import Pool


def channel(node: Node, name: str) -> Data | None:
    settings = node.channels.by_name.get(name)
    if settings is None:
        return None
    error = node.channels.error(settings)
    return {"up": error is None, "error": error}


def is_recovering(node: Node) -> bool:
    return node.hub.is_recovering


def rsvp_neighbors(node: Node) -> list[Data]:
    return [
        {
            "address": address,
            "vpn": vpn,
            "state": keyword(hello.state),
            "refresh-reduction": hello.peer.lane(address).outbox.reduces,
        }
        for (vpn, address), hello in node.hub.transport.hellos.items()
    ]


def rsvp_neighbor(hello: Hellos) -> Data:
    return {"protocol": "rsvp", "router-id": hello.peer.address, "state": keyword(hello.state)}


def cross_connects(node: Node, name: str) -> Table | None:
    fabric = next((e for e in node.switchboard.fabrics.values() if e.settings.name == name), None)
    if fabric is None:
        return None

    def entry(keys: Keys) -> Data | None:
        source = _input_of(keys[0])
        found = source and fabric.driver.lookup(source)
        if not found:
            return None
        counters = fabric.driver.counters(found.input)
        return cross_connect(node, found) | (counters._asdict() if counters else {})

    return Table(lambda: [(_id(each.input),) for each in fabric.driver.entries()], entry)


def cross_connect(node: Node, entry: CrossConnect) -> dict[str, object]:
    tunnel = tunnel_name(node, entry.trail, entry.tunnel)
    data: dict[str, object] = {"id": _id(entry.input), "tunnel": tunnel}
    for prefix, end in (("in", entry.input), ("out", entry.output)):
        if isinstance(end, Port):
            data[f"{prefix}-link"], data[f"{prefix}-label"] = end.link, end.label
        elif (name := trails.link_of(end.trail)) in node.links.data:
            data[f"{prefix}-link"] = name
    return data


def cross_connect_change(node: Node, fabric: Fabric, entry: CrossConnect, added: bool) -> Data:
    change = {"fabric": fabric.settings.name, "operation": "added" if added else "removed"}
    return change | cross_connect(node, entry)


def available(node: Node, name: str) -> list[Data] | None:
    pool = node.links.pools.get(name)
    return per_priority(pool.budget.available) if pool else None


def adjustment_change(pool: Pool) -> Data:
    return {"pool": pool.settings.name, "available": per_priority(pool.budget.available)}


def usage(node: Node) -> list[Data]:
    quotas = {"ospf": node.routing.quota, "rsvp": node.hub.signalling.context.quota}
    return [{"protocol": name, "used": e.used, "refused": e.refused} for name, e in quotas.items()]


def statistics(node: Node) -> Data:
    counts = sorted(node.drops.items())
    return {"dropped": [{"protocol": p, "reason": reason, "count": n} for (p, reason), n in counts]}


def _id(source: Endpoint) -> str:
    """`add/TRAIL`, or `LAYER/LABEL/LINK`."""
    if isinstance(source, Port):
        return f"{source.switching}/{'-' if source.label is None else source.label}/{source.link}"
    return f"add/{source.trail}"


def _input_of(text: str) -> Endpoint | None:
    layer, _, rest = text.partition("/")
    label, _, link = rest.partition("/")
    try:
        if layer == "add":
            return Termination(rest)
        return Port(link, Switching.from_keyword(layer), None if label == "-" else int(label))
    except (KeyError, ValueError):
        return None
