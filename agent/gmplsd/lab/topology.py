"""A lab as its file describes it. A `Data` field holds YANG leaves that pass straight through."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from gmplsd.files.document import Value
from gmplsd.files.text import suggestion
from gmplsd.files.yangdata import Lines
from gmplsd.model.switching import Switching
from gmplsd.store.api import Data


@dataclass(frozen=True)
class RawConfig:
    """YANG data by top-level `module:name`."""

    data: Data
    lines: Lines


@dataclass(frozen=True)
class Pool:
    name: str
    upper: Switching
    lower: Switching
    leaves: Data


@dataclass(frozen=True)
class Node:
    name: str
    router_id: str
    is_edge: bool
    vpn: str | None
    pools: tuple[Pool, ...]
    fabrics: tuple[Switching, ...]  # besides those that its links and pools need
    converts: bool
    uni: Data
    position: tuple[float, float] | None  # for drawing: east and north
    config: RawConfig
    line: int
    regenerates: bool = False
    connectivity: tuple[frozenset[str], ...] = ()  # groups of neighbours
    leaves: Data = field(default_factory=dict)


@dataclass(frozen=True)
class End:
    node: str
    switching: tuple[Switching, ...]
    encoding: str | None
    address: str | None


@dataclass(frozen=True)
class Link:
    ends: tuple[End, End]
    leaves: Data  # the same at both ends
    tdm: Data  # for each TDM descriptor
    instance: int
    one_way: bool
    components: int  # 0 unless it is a bundle
    uni: Data
    line: int


@dataclass(frozen=True)
class Tunnel:
    ingress: str
    egress: str
    name: str
    leaves: Data
    place: Value


@dataclass(frozen=True)
class Lab:
    name: str
    filename: str
    nodes: Mapping[str, Node]
    links: tuple[Link, ...]
    instances: tuple[int, ...]  # of OSPF; 0 is always one
    tunnels: tuple[Tunnel, ...]
    config: RawConfig


def composed(name: str) -> str:
    """An accent may be saved apart from its letter, and the name is still the same."""
    is_short = len(name) <= 1024  # a longer one is refused, and could take quadratic time here
    return unicodedata.normalize("NFC", name) if is_short else name


def node_named(value: Value, nodes: Mapping[str, Node]) -> Node:
    name = composed(value.text())
    if name not in nodes:
        raise value.error(f"there is no node {name!r}{suggestion(name, nodes)}")
    return nodes[name]
