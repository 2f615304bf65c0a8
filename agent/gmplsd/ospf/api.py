"""What an OSPF instance is given and what it reports."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple, Protocol

from gmplsd.model.keys import KeyChain
from gmplsd.model.optics import Optics
from gmplsd.model.settings import NetworkType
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
    """An unnumbered interface has the router ID as its address, and is always point-to-point."""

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
    network_type: NetworkType = NetworkType.POINT_TO_POINT
    priority: int = 1
    stub_router: bool = False  # RFC 6987


class InterfaceState(Enum):
    """RFC 2328 section 9.1."""

    POINT_TO_POINT = auto()
    WAITING = auto()
    DR_OTHER = auto()
    BACKUP = auto()
    DR = auto()


class NeighborState(IntEnum):
    """RFC 2328 section 10.1. Attempt is for NBMA networks alone."""

    DOWN = 0
    INIT = 1
    TWO_WAY = 2
    EXSTART = 3
    EXCHANGE = 4
    LOADING = 5
    FULL = 6


@dataclass(frozen=True, slots=True)
class NeighborStatus:
    interface: str
    router_id: RouterId
    address: Address
    state: NeighborState
    priority: int | None = None  # on a broadcast segment


class Setting(Enum):
    """What two neighbours must agree on."""

    NETWORK_TYPE = auto()
    HELLO_INTERVAL = auto()
    DEAD_INTERVAL = auto()
    AREA = auto()
    AREA_TYPE = auto()
    SUBNET = auto()
    MTU = auto()
    KEY = auto()


class Mismatch(NamedTuple):
    """The values are for people to read. Neither holds a secret."""

    router_id: RouterId
    address: Address
    setting: Setting
    theirs: str
    ours: str


@dataclass(frozen=True, slots=True)
class InterfaceStatus:
    name: str
    state: InterfaceState
    designated: tuple[RouterId, Address] | None
    backup: tuple[RouterId, Address] | None
    neighbors: tuple[NeighborStatus, ...]
    mismatches: tuple[Mismatch, ...]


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

    def router_address_changed(
        self, router: RouterId, opaque_id: int, address: Address | None
    ) -> None:
        """A TE LSA has changed, and now holds this Router Address TLV, or none."""

    def optics_changed(self, router: RouterId, opaque_id: int, optics: Optics) -> None:
        """A TE LSA has changed, and now says this of its router."""

    def interface_changed(self, interface: str) -> None:
        """Its state or one of its elected routers has changed."""

    def mismatches_changed(self, interface: str, mismatches: tuple[Mismatch, ...]) -> None:
        """These are now all that stand on the interface."""

    def routes_changed(self) -> None:
        """`next_hop` may answer differently from now on."""

    def neighbor_changed(self, neighbor: NeighborStatus) -> None: ...

    def dropped(self, reason: str) -> None:
        """A part of a packet was dropped, such as one LSA of an update."""
