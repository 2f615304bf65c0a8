"""Reads a lab file. docs/lab-files.md describes each key."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from ipaddress import IPv4Network
from pathlib import PurePath
from typing import Any

from gmplsd.files.document import Value, load
from gmplsd.files.names import UnusedNames
from gmplsd.files.text import FileError
from gmplsd.lab import optical, raw
from gmplsd.lab.topology import End, Lab, Link, Node, Pool, composed, node_named
from gmplsd.lab.tunnels import read_tunnels
from gmplsd.model.sdh import STANDARD_SIGNALS
from gmplsd.model.switching import Encoding, Switching
from gmplsd.store.api import Data

Fields = Mapping[str, Value]
Readers = Mapping[str, Callable[[Value], Any]]

_UINT32 = range(2**32)
_BELOW_ALL_ONES = range(2**32 - 1)
_COUNT = range(1, 1001)
_ROUTER_IDS = (IPv4Network("192.0.2.0/24"), IPv4Network("198.18.0.0/15"))  # RFC 5737, RFC 2544
_MAX_NAME = 200  # leaves room for the names of links in YANG's 255
_LAYERS = {each.keyword: each for each in Switching}
_ENCODINGS = [each.keyword for each in Encoding if each is not Encoding.NO_WIRE_ACCESS]
_PROTECTIONS = (
    "extra-traffic",
    "unprotected",
    "shared",
    "dedicated-1-to-1",
    "dedicated-1-plus-1",
    "enhanced",
)

_LINK_LEAVES: Readers = {
    "bandwidth": lambda value: _positive_rate(value),
    "channels": lambda value: value.integer(_COUNT),
    "metric": lambda value: value.integer(_BELOW_ALL_ONES),
    "srlg": lambda value: list(dict.fromkeys(each.integer(_UINT32) for each in value.items())),
    "protection": lambda value: value.keyword(_PROTECTIONS),
    "admin-group": lambda value: value.integer(_UINT32),
    "mtu": lambda value: value.integer(range(46, 2**16)),
}
_LINK_DEFAULTS = {"bandwidth": 10**10, "channels": 1, "metric": 10}
_TDM_LEAVES: Readers = {
    "min-signal": lambda value: value.keyword([str(signal) for signal in STANDARD_SIGNALS]),
    "arbitrary-concatenation": Value.flag,
}
_POOL_LEAVES: Readers = {
    "capacity": Value.rate,
    "upper-encoding": lambda value: value.keyword(_ENCODINGS),
    "lower-encoding": lambda value: value.keyword(_ENCODINGS),
    "channel-bandwidth": lambda value: _positive_rate(value),
}
_UNI_LEAVES: Readers = {
    "explicit-route": lambda value: value.keyword(("verify", "four-node", "reject")),
    "record-route": lambda value: value.keyword(("pass", "trim", "strip")),
    "notify-request": lambda value: value.keyword(("pass", "replace", "strip")),
    "hide-topology": Value.flag,
    "pause-path-tear": Value.flag,
    "map-resv-tear": Value.flag,
}
_LAB_KEYS = (
    *("name", "nodes", "links", "tunnels", "igp-instances", "config", "$schema"),
    *optical.SHARED_KEYS,
)
_NODE_KEYS = (
    *("router-id", "role", "adjust", "fabrics", "wavelength-conversion", "regeneration"),
    *("connectivity", "uni", "vpn", "position", "config"),
    *optical.SHARED_KEYS,
)
_LINK_KEYS = (
    *("ends", "switching", "encoding", "addresses", "one-way", "components", "igp-instance", "uni"),
    *_LINK_LEAVES,
    *_TDM_LEAVES,
    *optical.LINK_KEYS,
)


def parse_lab(text: str | bytes, filename: str) -> Lab:
    """Raises FileError, which has the file, the line and the cause."""
    fields = load(text, filename, "the lab file").fields(_LAB_KEYS, ("nodes",))
    entries: dict[str, Value] = {}
    for key, entry in fields["nodes"].mapping().items():
        if entries.setdefault(composed(key), entry) is not entry:
            raise entry.error(f"there is a node {key!r} on line {entries[composed(key)].line}")
    if not entries:
        raise fields["nodes"].error("a lab needs at least one node")
    node_fields = {name: entry.fields(_NODE_KEYS) for name, entry in entries.items()}
    link_fields = [each.fields(_LINK_KEYS, ("ends",)) for each in _items(fields, "links", "a link")]

    free = _free_router_ids([*node_fields.values(), *link_fields])
    shared = optical.node_leaves(fields, {})
    nodes = {
        name: _node(name, entries[name], each, free, shared) for name, each in node_fields.items()
    }
    links = tuple(_link(each, nodes) for each in link_fields)
    _check_addresses(nodes, node_fields, links, link_fields)
    for name, own in node_fields.items():
        if "connectivity" in own:
            groups = optical.connectivity(own["connectivity"], name, nodes, links)
            nodes[name] = replace(nodes[name], connectivity=groups)

    listed = [each.integer(_BELOW_ALL_ONES) for each in _items(fields, "igp-instances")]
    instances = tuple(sorted({0, *listed, *(link.instance for link in links)}))
    if len(instances) > 256:
        raise FileError(filename, None, "OSPF has room for 256 instances (RFC 6549)")
    name = fields["name"].text() if "name" in fields else PurePath(filename).stem
    tunnels = read_tunnels(_items(fields, "tunnels", "a tunnel"), nodes)
    return Lab(name, filename, nodes, links, instances, tunnels, raw.read(fields.get("config")))


def _node(name: str, entry: Value, fields: Fields, free: Iterator[str], shared: Data) -> Node:
    _check_name(name, entry)
    if ":" in name:
        raise entry.error(f"{name!r} has a colon, which is kept for the names of dynamic links")
    is_edge = "role" in fields and fields["role"].keyword(("core", "edge")) == "edge"
    for key in ("uni", "vpn"):
        if key in fields and not is_edge:
            raise fields[key].error(f"{key!r} belongs on an edge; give {name!r} 'role: edge'")
    vpn = _check_name(composed(fields["vpn"].text()), fields["vpn"]) if "vpn" in fields else None
    return Node(
        name=name,
        router_id=_address(fields["router-id"]) if "router-id" in fields else next(free),
        is_edge=is_edge,
        vpn=vpn,
        pools=_pools(_items(fields, "adjust", "an adjust entry")),
        fabrics=_layers(fields["fabrics"]) if "fabrics" in fields else (),
        converts="wavelength-conversion" in fields and fields["wavelength-conversion"].flag(),
        uni=_uni_policy(fields, {}),
        position=_position(fields["position"]) if "position" in fields else None,
        config=raw.read(fields.get("config")),
        line=entry.line,
        regenerates="regeneration" in fields and fields["regeneration"].flag(),
        leaves=optical.node_leaves(fields, shared),
    )


def _pools(entries: list[Value]) -> tuple[Pool, ...]:
    pools: dict[str, Pool] = {}
    unused = UnusedNames(pools)
    for entry in entries:
        keys = ("name", "upper", "lower", *_POOL_LEAVES)
        fields = entry.fields(keys, ("upper", "lower", "capacity"))
        upper, lower = (_LAYERS[fields[key].keyword(_LAYERS)] for key in ("upper", "lower"))
        if upper >= lower:
            order = ", ".join(_LAYERS)
            raise entry.error(f"{lower} cannot carry {upper}; from the top the layers are {order}")
        if "channel-bandwidth" in fields and upper is not Switching.LSC:
            raise fields["channel-bandwidth"].error("'channel-bandwidth' needs 'upper: lsc'")
        if "name" in fields:
            name = _check_name(fields["name"].text(), fields["name"])
            if name in pools:
                raise fields["name"].error(f"the node has two pools named {name!r}")
        else:
            name = unused.like(f"{upper}-over-{lower}")
        pools[name] = Pool(name, upper, lower, _leaves(fields, _POOL_LEAVES))
    return tuple(pools.values())


def _link(fields: Fields, nodes: Mapping[str, Node]) -> Link:
    names = [node_named(each, nodes).name for each in _pair(fields["ends"], "two nodes")]
    edges = [nodes[name] for name in names if nodes[name].is_edge]
    if names[0] == names[1]:
        raise fields["ends"].error(f"the link joins {names[0]!r} to itself")
    if len(edges) == 2:
        raise fields["ends"].error("the link joins two edges; an edge attaches to a core node")
    if "uni" in fields and not edges:
        raise fields["uni"].error("'uni' belongs on a link to a node with 'role: edge'")

    addresses: list[str | None] = [None, None]
    if "addresses" in fields:
        addresses = [_address(each) for each in _pair(fields["addresses"], "two addresses")]
    switching = _by_end(fields, "switching", names, required=names)
    encoding = _by_end(fields, "encoding", names, required=[])
    near, far = (
        End(
            node=name,
            switching=_layers(switching[name]) if name in switching else (Switching.PSC_1,),
            encoding=encoding[name].keyword(_ENCODINGS) if name in encoding else None,
            address=address,
        )
        for name, address in zip(names, addresses, strict=True)
    )
    for key in _TDM_LEAVES:
        if key in fields and Switching.TDM not in near.switching + far.switching:
            raise fields[key].error(f"{key!r} needs 'switching: tdm'")
    return Link(
        ends=(near, far),
        leaves=_LINK_DEFAULTS | _leaves(fields, _LINK_LEAVES) | optical.link_leaves(fields),
        tdm=_leaves(fields, _TDM_LEAVES),
        instance=fields["igp-instance"].integer(_BELOW_ALL_ONES) if "igp-instance" in fields else 0,
        one_way="one-way" in fields and fields["one-way"].flag(),
        components=fields["components"].integer(_COUNT) if "components" in fields else 0,
        uni=_uni_policy(fields, edges[0].uni) if edges else {},
        line=fields["ends"].line,
    )


def _uni_policy(fields: Fields, inherited: Data) -> Data:
    if "uni" not in fields:
        return inherited
    policy = {**inherited, **_leaves(fields["uni"].fields(_UNI_LEAVES), _UNI_LEAVES)}
    for key in ("record-route", "notify-request"):
        if policy.get(key) == "pass" and policy.get("hide-topology", True):
            cause = f"'{key}: pass' shows the edge inner core nodes; add 'hide-topology: false'"
            raise fields["uni"].error(cause)
    return policy


def _free_router_ids(entries: list[Fields]) -> Iterator[str]:
    taken = {
        each.address()
        for fields in entries
        for key in ("router-id", "addresses")
        for each in _items(fields, key)
    }
    addresses = (str(host) for block in _ROUTER_IDS for host in block.hosts())
    return (address for address in addresses if address not in taken)


def _check_addresses(
    nodes: Mapping[str, Node],
    node_fields: Mapping[str, Fields],
    links: tuple[Link, ...],
    link_fields: Sequence[Fields],
) -> None:
    """An address has one use, except that each VPN has a space of its own (RFC 4208 section 7)."""
    uses: dict[str, list[tuple[str | None, int]]] = {}

    def claim(address: str, vpn: str | None, value: Value) -> None:
        for other_vpn, line in uses.setdefault(address, []):
            if vpn is None or other_vpn in (None, vpn):
                raise value.error(f"the address {address} is also used on line {line}")
        uses[address].append((vpn, value.line))

    for name, fields in node_fields.items():
        if "router-id" in fields:
            claim(nodes[name].router_id, nodes[name].vpn, fields["router-id"])
    for link, fields in zip(links, link_fields, strict=True):
        vpn = nodes[link.ends[0].node].vpn or nodes[link.ends[1].node].vpn
        for end in link.ends:
            if end.address is not None:
                claim(end.address, vpn, fields["addresses"])


def _by_end(fields: Fields, key: str, names: list[str], required: list[str]) -> Fields:
    """A value for both ends, or a mapping by node name."""
    if key not in fields:
        return {}
    if fields[key].is_mapping:
        return fields[key].fields(names, required)
    return dict.fromkeys(names, fields[key])


def _items(fields: Fields, key: str, label: str | None = None) -> list[Value]:
    return fields[key].items(label) if key in fields else []


def _pair(value: Value, what: str) -> list[Value]:
    if len(value.items()) != 2:
        raise value.error(f"{value.label} is a list of {what}, like [a, b]")
    return value.items()


def _leaves(fields: Fields, readers: Readers) -> dict[str, Any]:
    return {key: read(fields[key]) for key, read in readers.items() if key in fields}


def _layers(value: Value) -> tuple[Switching, ...]:
    if not value.items():
        raise value.error(f"{value.label} lists no switching type")
    return tuple(dict.fromkeys(_LAYERS[each.keyword(_LAYERS)] for each in value.items()))


def _position(value: Value) -> tuple[float, float]:
    east, north = _pair(value, "two numbers")
    return east.number(), north.number()


def _positive_rate(value: Value) -> int:
    if value.rate() == 0:
        raise value.error(f"{value.label} must be more than 0")
    return value.rate()


def _address(value: Value) -> str:
    first = int(value.address().partition(".")[0])
    if first == 0 or first >= 224:
        raise value.error(f"{value.label}: {value.address()} is no unicast address")
    return value.address()


def _check_name(name: str, place: Value) -> str:
    if not 0 < len(name) <= _MAX_NAME or not name.isprintable():
        raise place.error(f"{name!r} is no name; use 1 to {_MAX_NAME} printable characters")
    return name
