"""A node's configuration, as the engine takes it. The YANG modules describe each field."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from gmplsd.model.keys import KeyChain
from gmplsd.model.labels import Grid
from gmplsd.model.optics import TRANSPARENT, Optics
from gmplsd.model.policy import NO_POLICY, Policy
from gmplsd.model.request import Request
from gmplsd.model.switching import Encoding, Switching
from gmplsd.model.telink import Address, Interface, Protection, RouterId

NO_VPN = 0
SAME_INSTANCE = 0xFFFFFFFF  # the IGP instance that an LSP crosses (RFC 6107 section 3.2)


class UdpEndpoint(NamedTuple):
    address: Address
    port: int


class Ends(NamedTuple):
    near: Interface
    far: Interface


@dataclass(frozen=True, slots=True)
class Capability:
    """What an ISCD says of an interface that carries nothing yet."""

    switching: Switching
    encoding: Encoding
    max_lsp_bandwidth: int | None = None
    min_lsp_bandwidth: int = 0
    arbitrary: bool = False


@dataclass(frozen=True, slots=True)
class Medium:
    """What a data link can carry."""

    capabilities: tuple[Capability, ...]
    bandwidth: int  # of one channel; 0 on the flexible grid, where only spectrum is booked
    channels: int = 1  # or slices
    grid: Grid = Grid()
    mtu: int = 9000
    sends: bool = True
    receives: bool = True
    stitching: bool = False

    @property
    def capacity(self) -> int:
        return self.bandwidth * self.channels


class Adjustment(NamedTuple):
    """A pool that a link reaches."""

    pool: str
    specific: bytes = b""


class EroPolicy(Enum):
    VERIFY = auto()
    FOUR_NODE = auto()
    REJECT = auto()


class RroPolicy(Enum):
    PASS = auto()
    TRIM = auto()
    STRIP = auto()


class NotifyPolicy(Enum):
    PASS = auto()
    REPLACE = auto()
    STRIP = auto()


@dataclass(frozen=True, slots=True)
class UniPolicy:
    explicit_route: EroPolicy
    record_route: RroPolicy
    notify_request: NotifyPolicy
    hide_topology: bool
    pause_path_tear: bool
    map_resv_tear: bool


@dataclass(frozen=True, slots=True)
class ComponentSettings:
    name: str
    ends: Ends
    medium: Medium
    enabled: bool = True
    drain: bool = False


@dataclass(frozen=True, slots=True)
class LinkSettings:
    name: str
    remote_node: RouterId
    ends: Ends
    components: tuple[ComponentSettings, ...]  # the link itself, unless it is a bundle
    instance: int = 0
    metric: int = 10
    srlgs: tuple[int, ...] = ()
    protection: Protection | None = None
    admin_group: int | None = None
    adjustments: tuple[Adjustment, ...] = ()
    wire: UdpEndpoint | None = None
    to_core: bool = False  # this node is the edge of a UNI
    to_edge: UniPolicy | None = None  # this node is the core of a UNI
    vpn: int = NO_VPN
    length: int = 0  # in metres


@dataclass(frozen=True, slots=True)
class PoolSettings:
    name: str
    lower: Switching
    lower_encoding: Encoding | None
    upper: Switching
    upper_encoding: Encoding
    capacity: int
    channel_bandwidth: int


class ClientPort(NamedTuple):
    port: str
    vlan: int | None = None


class Addresses(NamedTuple):
    """The IPv4 addresses of this node and of its next hop on one wire."""

    local: Address
    remote: Address


@dataclass(frozen=True, slots=True)
class IpClient:
    """A tunnel's end that has IPv4 packets directly under the label."""

    port: ClientPort
    prefixes: tuple[tuple[Address, int], ...] = ()  # the destinations that enter the tunnel
    addresses: Addresses | None = None  # None if the port leads to the node's own IP stack


@dataclass(frozen=True, slots=True)
class FabricSettings:
    name: str
    switching: Switching
    driver: str = "software"
    converts: bool = False
    max_cross_connects: int | None = None
    device: str = ""
    ports: Mapping[str, str] = field(default_factory=dict)  # of each data link in this layer
    # By the ingress and the name of a tunnel.
    clients: Mapping[tuple[RouterId, str], ClientPort] = field(default_factory=dict)
    ip_clients: Mapping[tuple[RouterId, str], IpClient] = field(default_factory=dict)  # likewise
    addresses: Mapping[str, Addresses] = field(default_factory=dict)  # of each numbered data link
    # For each data link that shares its wire with the node's own IP stack, the port of that stack.
    host_ports: Mapping[str, str] = field(default_factory=dict)


class NetworkType(Enum):
    AUTO = auto()  # that of the neighbours
    BROADCAST = auto()
    POINT_TO_POINT = auto()


@dataclass(frozen=True, slots=True)
class ChannelOspf:
    instances: tuple[int, ...]
    cost: int
    hello_interval: int
    dead_interval: int
    retransmit_interval: int
    key_chain: KeyChain | None
    network_type: NetworkType = NetworkType.POINT_TO_POINT
    priority: int = 1
    stub_router: bool = False


@dataclass(frozen=True, slots=True)
class ChannelSettings:
    name: str
    transport: UdpEndpoint | str  # the name of a Linux interface
    enabled: bool = True
    ospf: ChannelOspf | None = None
    remote_node: RouterId | None = None  # of a UNI channel
    vpn: int = NO_VPN
    rsvp_key_chain: KeyChain | None = None


class OspfInstanceSettings(NamedTuple):
    header_id: int = 0
    area: str = "0.0.0.0"


@dataclass(frozen=True, slots=True)
class OspfSettings:
    instances: Mapping[int, OspfInstanceSettings] = field(
        default_factory=lambda: {0: OspfInstanceSettings()}
    )
    min_ls_interval: float = 5.0
    min_ls_arrival: float = 1.0


@dataclass(frozen=True, slots=True)
class RsvpSettings:
    refresh_interval: int = 30
    refresh_reduction: bool = True
    hello_interval: int = 5
    restart_time: int = 60
    recovery_time: int = 15
    alarm_free_deletion: bool = True
    deletion_timeout: int = 30
    key_chain: KeyChain | None = None


@dataclass(frozen=True, slots=True)
class HierarchyPolicy:
    advertise: bool = False
    private: bool = False
    te_link: bool = False
    routing_adjacency: bool = False
    bundle: bool = False
    stitching: bool = False
    instances: frozenset[int] = frozenset()
    identifiers: frozenset[str] = frozenset()  # of "unnumbered", "ipv4" and "ipv6"


@dataclass(frozen=True, slots=True)
class NodeSettings:
    router_id: RouterId
    name: str = ""
    udp: UdpEndpoint = UdpEndpoint("127.0.0.1", 4754)
    channels: tuple[ChannelSettings, ...] = ()
    ospf: OspfSettings = field(default_factory=OspfSettings)
    rsvp: RsvpSettings = RsvpSettings()
    hierarchy: HierarchyPolicy = HierarchyPolicy()
    rsvp_memory: int = 256  # MiB
    ospf_memory: int = 96
    pre_planned: bool = True
    call_peers: tuple[tuple[Address, int], ...] = ()  # prefixes
    call_refresh_interval: int = 60
    # By VPN, the core node of each edge address.
    vpns: Mapping[int, Mapping[Address, RouterId]] = field(default_factory=dict)
    fabrics: tuple[FabricSettings, ...] = ()
    pools: tuple[PoolSettings, ...] = ()
    links: tuple[LinkSettings, ...] = ()
    ipsec_interface: str | None = None
    optics: Optics = TRANSPARENT
    policy: Policy = NO_POLICY


@dataclass(frozen=True, slots=True)
class HierarchySettings:
    """A link that a tunnel is to form."""

    instance: int = SAME_INSTANCE
    private: bool = False
    te_link: bool = True
    routing_adjacency: bool = False
    bundle: bool = False
    stitching: bool = False
    identity: int | Address | None = None
    component: int | Address | None = None
    metric: int | None = None
    admin_group: int | None = None


class SignallingMode(Enum):
    AUTO = auto()
    GMPLS = auto()
    MPLS = auto()


@dataclass(frozen=True, slots=True)
class TunnelSettings:
    name: str
    request: Request
    instance: int = 0
    hold_priority: int = 7
    pre_planned: bool = False
    path_provisioned: bool = False
    call: str | None = None
    hierarchy: tuple[HierarchySettings, ...] = ()
    signalling: SignallingMode = SignallingMode.GMPLS


@dataclass(frozen=True, slots=True)
class CallSettings:
    name: str
    destination: RouterId
    switching: Switching
    bandwidth: int
    metric: int | None = None
    inheritance: bool = True
