"""What is asked of a route: its ends, its layer, its size and its constraints."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from ipaddress import ip_address, ip_network
from typing import NamedTuple

from gmplsd.model.policy import NO_POLICY, Policy
from gmplsd.model.sdh import Signal
from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.model.telink import Address, Interface, Protection


class Scope(Enum):
    """What an exclusion is about (RFC 4874 section 3.1)."""

    NODE = auto()
    INTERFACE = auto()
    SRLG = auto()
    INTERFACE_SRLGS = auto()  # the risk groups of an interface


@dataclass(frozen=True, slots=True)
class Exclusion:
    scope: Scope
    target: Interface = Interface("0.0.0.0")
    prefix_length: int | None = None  # None for exactly the target
    srlg: int = 0
    avoid: bool = False  # "should avoid" rather than "must exclude"
    # These narrow an interface to one layer or one label (RFC 6001 section 4.1).
    switching: Switching | None = None
    label: int | None = None
    upstream: bool = False
    spares_adjacencies: bool = False  # a link that has no room still carries the FAs that it has

    def covers(self, interface: Interface) -> bool:
        if self.prefix_length is None:
            return interface == self.target
        return within(interface.address, self.target.address, self.prefix_length)

    def __str__(self) -> str:
        where = f"{self.target}" + ("" if self.prefix_length is None else f"/{self.prefix_length}")
        if self.scope is Scope.SRLG:
            return f"SRLG {self.srlg}"
        if self.scope is Scope.NODE:
            return f"node {where}"
        if self.scope is Scope.INTERFACE_SRLGS:
            return f"the SRLGs of {where}"
        if self.label is not None:
            return f"label {self.label} on {where}"
        if self.switching is not None:
            return f"{self.switching}" + ("" if self.prefix_length == 0 else f" on {where}")
        return f"interface {where}"


@dataclass(frozen=True, slots=True)
class Hop:
    """A node or a link of an explicit route (RFC 3209 section 4.3)."""

    target: Interface
    loose: bool = False
    prefix_length: int | None = None  # an abstract node of many addresses
    label: int | None = None
    upstream_label: int | None = None
    exclusions: tuple[Exclusion, ...] = ()  # on the way to this hop (RFC 4874 section 4)

    @property
    def has_labels(self) -> bool:
        return self.label is not None or self.upstream_label is not None

    def covers(self, address: Address) -> bool:
        if self.prefix_length is None:
            return address == self.target.address
        return within(address, self.target.address, self.prefix_length)


class Affinities(NamedTuple):
    """RFC 3209 section 4.7.4."""

    exclude_any: int = 0
    include_any: int = 0
    include_all: int = 0

    def admit(self, groups: int) -> bool:
        return (
            not groups & self.exclude_any
            and (not self.include_any or bool(groups & self.include_any))
            and groups & self.include_all == self.include_all
        )


class Demand(NamedTuple):
    """What one LSP asks of each link that it crosses."""

    switching: Switching
    encoding: Encoding
    bandwidth: int
    signal: Signal | None = None
    width: int = 0  # of its slot on the flexible grid, in slices of 12.5 GHz
    reach: int = 0  # in metres, between regenerators; 0 is no limit


@dataclass(frozen=True, slots=True)
class Request:
    destination: Address
    switching: Switching = Switching.PSC_1
    bandwidth: int = 0
    encoding: Encoding | None = None  # None leaves it to the route
    signal: Signal | None = None
    payload: Payload | None = None
    mtu: int = 0
    setup_priority: int = 7
    bidirectional: bool = False
    protection: Protection | None = None  # the types that will do
    affinities: Affinities = Affinities()
    route: tuple[Hop, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    source: Address | None = None  # the numbered link that the route starts on
    forms_link: bool = False
    stitching: bool = False  # a segment ends in its own layer, so it draws on no pool
    needs_gmpls: str = ""  # what keeps it from crossing MPLS routers, if anything
    slot_width: int = 0  # 0 leaves it to the transceiver modes
    policy: Policy = NO_POLICY


def gmpls_feature(request: Request, *, is_planned: bool = False, has_call: bool = False) -> str:
    """What a packet LSP has that RFC 3209 cannot signal. `is_planned` is as in RFC 6001."""
    features = {
        "a bidirectional LSP": request.bidirectional,
        "an LSP that forms a link": request.forms_link,
        "a pre-planned or path-provisioned LSP": is_planned,
        "an LSP in a Call": has_call,
        "an explicit label": any(hop.label is not None for hop in request.route),
    }
    is_packet = request.switching is Switching.PSC_1
    return next((name for name, has in features.items() if has and is_packet), "")


@lru_cache(maxsize=4096)
def within(address: Address, prefix: Address, length: int) -> bool:
    try:
        return ip_address(address) in ip_network((prefix, length), strict=False)
    except ValueError:  # a peer may send any length
        return False
