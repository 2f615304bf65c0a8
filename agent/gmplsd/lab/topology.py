"""A lab as its file describes it. A `Data` field holds YANG leaves that pass straight through."""

from collections.abc import Mapping
from dataclasses import dataclass

from gmplsd.model.switching import Switching
from gmplsd.store.api import Data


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
    config: Data
    line: int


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


@dataclass(frozen=True)
class Lab:
    name: str
    filename: str
    nodes: Mapping[str, Node]
    links: tuple[Link, ...]
    instances: tuple[int, ...]  # of OSPF; 0 is always one
    config: Data
