"""The TE database as the networks of RFC 8345: one for each layer of each IGP instance."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from gmplsd.model.switching import Switching
from gmplsd.model.telink import Interface, RouterId, TeLink
from gmplsd.store.api import Data, Keys, Table
from gmplsd.store.pacing import pace
from gmplsd.te.segments import MOST_FANNED, Segments

_TOPOLOGY = "ietf-network-topology"


@dataclass(frozen=True, slots=True)
class _Entry:
    """A link of the TE database."""

    instance: int
    id: str
    link: TeLink

    @property
    def layers(self) -> list[Switching]:
        """A link with no ISCD is a packet link (RFC 3630)."""
        return sorted({iscd.switching for iscd in self.link.iscds}) or [Switching.PSC_1]


@dataclass
class _Network:
    instance: int
    layer: Switching
    links: dict[Keys, _Entry] = field(default_factory=dict)


class Topology:
    """The links at one moment, each with its IGP instance and its ID."""

    def __init__(self, links: Iterable[tuple[int, int, TeLink]]) -> None:
        self._networks: dict[Keys, _Network] = {}
        for entry in _entries(list(links)):
            pace()  # the links are immutable, so a long read may pause here
            instance = entry.instance
            for layer in entry.layers:
                keys = (_network_id(instance, layer),)
                if keys not in self._networks:
                    self._networks[keys] = _Network(instance, layer)
                self._networks[keys].links[entry.id,] = entry

    def networks(self) -> Data:
        return {"network": Table(lambda: sorted(self._networks), self._network)}

    def _network(self, keys: Keys) -> Data | None:
        network = self._networks.get(keys)
        if network is None:
            return None
        points: dict[RouterId, list[str]] = defaultdict(list)
        beneath: dict[RouterId, set[str]] = defaultdict(set)  # the networks that support each node
        supporting: set[str] = set()
        for entry in network.links.values():
            pace()
            link = entry.link
            for node, end in ((link.local_node, link.near), (link.remote_node, link.far)):
                points[node].extend(filter(None, [_point(node, end)]))
            for below, support in self._supports(entry):
                supporting.add(below)
                for node in _ends(link) & _ends(support.link):
                    beneath[node].add(below)

        def node_entry(wanted: Keys) -> Data | None:
            node = wanted[0].removeprefix(_node_id(""))
            if node not in points or wanted[0] != _node_id(node):
                return None
            return _node(node, beneath.get(node, set()) - {*keys}, {*points[node]})

        def link_entry(wanted: Keys) -> Data | None:
            return self._link(network.links[wanted]) if wanted in network.links else None

        layer = {"switching": network.layer.keyword, "igp-instance": network.instance}
        return {
            "network-id": keys[0],
            "network-types": {"gmpls-topology:layer": layer},
            "supporting-network": [{"network-ref": each} for each in sorted(supporting)],
            "node": Table(lambda: [(_node_id(each),) for each in sorted(points)], node_entry),
            f"{_TOPOLOGY}:link": Table(network.links.keys, link_entry),
        }

    def _link(self, entry: _Entry) -> Data:
        link = entry.link
        near, far = _point(link.local_node, link.near), _point(link.remote_node, link.far)
        supports = dict.fromkeys((below, each.id) for below, each in self._supports(entry))
        return {
            "link-id": entry.id,
            "source": {"source-node": _node_id(link.local_node), "source-tp": near},
            "destination": {"dest-node": _node_id(link.remote_node), "dest-tp": far},
            "supporting-link": [{"network-ref": n, "link-ref": each} for n, each in supports],
            "gmpls-topology:kind": link.kind.keyword,
            "gmpls-topology:metric": link.metric,
            "gmpls-topology:max-bandwidth": link.max_bandwidth,
        }

    def _supports(self, entry: _Entry) -> Iterator[tuple[str, _Entry]]:
        """The network and link of each hop of the LSPs that form a link, if we know that link."""
        for carrier in entry.link.carriers:
            for hop in carrier.hops:
                if known := self._by_far_end.get(hop):
                    below = known.get(entry.instance) or known[min(known)]
                    layers = below.layers
                    layer = carrier.switching if carrier.switching in layers else layers[0]
                    yield _network_id(below.instance, layer), below

    @cached_property
    def _by_far_end(self) -> dict[Interface, dict[int, _Entry]]:
        found: dict[Interface, dict[int, _Entry]] = defaultdict(dict)
        for network in self._networks.values():
            for entry in network.links.values():
                found[entry.link.far][entry.instance] = entry
        return found


def _entries(links: list[tuple[int, int, TeLink]]) -> Iterator[_Entry]:
    """A link of RFC 8345 has two ends, so a multi-access link is one to each node on it."""
    shared = {instance for instance, _, link in links if link.multi_access}
    segments = {n: Segments(link for each, _, link in links if each == n) for n in shared}
    room = dict.fromkeys(shared, MOST_FANNED)
    for instance, number, link in links:
        name = f"urn:gmplsd:link:{link.local_node}:{number}"
        if not link.multi_access:
            yield _Entry(instance, name, link)
            continue
        ends = segments[instance].far_ends(link) if room[instance] > 0 else []
        room[instance] -= len(ends)
        for node, far in ends:
            addresses = (far.address,) if far.id is None else ()
            one = replace(link, remote_node=node, remote_id=far.id, remote_addresses=addresses)
            yield _Entry(instance, f"{name}:{far.address}", one)


def _node(node: RouterId, beneath: set[str], points: set[str]) -> Data:
    own = _node_id(node)
    return {
        "node-id": own,
        "supporting-node": [{"network-ref": each, "node-ref": own} for each in sorted(beneath)],
        f"{_TOPOLOGY}:termination-point": [{"tp-id": each} for each in sorted(points)],
    }


def _network_id(instance: int, layer: Switching) -> str:
    """Every identifier is a URI (RFC 8345 section 4.4.11)."""
    return f"urn:gmplsd:layer:{layer.keyword}" + (f":{instance}" if instance else "")


def _node_id(node: RouterId) -> str:
    return f"urn:gmplsd:node:{node}"


def _ends(link: TeLink) -> set[RouterId]:
    return {link.local_node, link.remote_node}


def _point(node: RouterId, end: Interface) -> str | None:
    """None if the advertisement does not say which interface it is."""
    if end.id is None and end.address == node:
        return None
    return f"urn:gmplsd:interface:{end.address if end.id is None else end.id}"
