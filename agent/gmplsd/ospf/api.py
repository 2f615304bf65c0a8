"""What an OSPF instance is given and what it reports."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from gmplsd.model.keys import KeyChain
from gmplsd.model.telink import Address, RouterId, TeLink
from gmplsd.wire.ip import Datagram


@dataclass(frozen=True, slots=True)
class InstanceSettings:
    router_id: RouterId
    instance_id: int = 0  # in the packet header (RFC 6549)
    area: str = "0.0.0.0"
    min_ls_interval: float = 5.0  # between two originations of one LSA
    min_ls_arrival: float = 1.0


@dataclass(frozen=True, slots=True)
class InterfaceSettings:
    """A point-to-point interface. An unnumbered one has the router ID as its address."""

    name: str
    index: int
    address: Address
    prefix_length: int | None = None  # None when unnumbered
    cost: int = 10
    hello_interval: int = 10
    dead_interval: int = 40
    retransmit_interval: float = 5.0
    mtu: int = 1500
    key_chain: KeyChain | None = None
    advertised: bool = True  # a private link stays out of the router-LSA


class NeighborState(IntEnum):
    """RFC 2328 section 10.1. Attempt and 2-Way never last on a point-to-point interface."""

    DOWN = 0
    INIT = 1
    EXSTART = 2
    EXCHANGE = 3
    LOADING = 4
    FULL = 5


@dataclass(frozen=True, slots=True)
class NeighborStatus:
    interface: str
    router_id: RouterId
    address: Address
    state: NeighborState


@dataclass(frozen=True, slots=True)
class LsaStatus:
    type: int
    link_state_id: str
    advertising_router: RouterId
    sequence: int  # as on the wire: 0x80000001 is the first
    age: int
    checksum: int


class OspfHost(Protocol):
    """The node around an instance."""

    def send(self, interface: str, datagram: Datagram) -> None: ...

    def te_links_changed(self, router: RouterId, opaque_id: int, links: tuple[TeLink, ...]) -> None:
        """A TE LSA, our own included, now holds `links`: none once it is flushed."""

    def routes_changed(self) -> None:
        """`next_hop` may answer differently from now on."""

    def neighbor_changed(self, neighbor: NeighborStatus) -> None: ...

    def dropped(self, reason: str) -> None:
        """A part of a packet was dropped, such as one LSA of an update."""
