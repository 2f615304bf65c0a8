"""A TE link as its near end advertises it (RFC 3630, 4202, 6001)."""

from dataclasses import dataclass, field
from enum import IntFlag
from typing import NamedTuple

from gmplsd.model.bandwidth import PRIORITIES, PerPriority
from gmplsd.model.codepoint import CodePoint
from gmplsd.model.labels import Grid
from gmplsd.model.spectrum import Spectrum
from gmplsd.model.switching import Encoding, Switching

# Addresses and router IDs are in their canonical text form: it hashes fast and prints as it is.
Address = str
RouterId = str

# The TE metric of a link that is not to be used (RFC 4203 section 2, RFC 5817 section 4.1).
UNUSABLE_METRIC = 0xFFFFFFFF


class Interface(NamedTuple):
    """One end of a link: an address, or a router ID and an identifier (RFC 3477)."""

    address: Address
    id: int | None = None

    @property
    def port(self) -> int | Address:
        """What its own node calls it."""
        return self.address if self.id is None else self.id

    def __str__(self) -> str:
        return self.address if self.id is None else f"{self.address}#{self.id}"


class LinkKind(CodePoint):
    PHYSICAL = 0
    FA = 1
    SOFT_FA = 2
    VIRTUAL = 3


class Protection(IntFlag):
    """Link protection types, weakest first (RFC 4202 section 2.2, RFC 4203 section 1.2)."""

    EXTRA_TRAFFIC = 0x01
    UNPROTECTED = 0x02
    SHARED = 0x04
    DEDICATED_1_TO_1 = 0x08
    DEDICATED_1_PLUS_1 = 0x10
    ENHANCED = 0x20


@dataclass(frozen=True, slots=True)
class Iscd:
    """Interface Switching Capability Descriptor (RFC 4202 section 2.4)."""

    switching: Switching
    encoding: Encoding
    max_lsp_bandwidth: PerPriority
    min_lsp_bandwidth: int | None = None  # PSC and TDM
    mtu: int | None = None  # PSC
    arbitrary: bool | None = None  # TDM: arbitrary rather than standard concatenation
    specific: bytes = b""  # whatever follows the fields above


@dataclass(frozen=True, slots=True)
class Iacd:
    """Interface Adjustment Capability Descriptor (RFC 6001 section 3.2)."""

    lower_switching: Switching
    lower_encoding: Encoding
    upper_switching: Switching
    upper_encoding: Encoding
    max_lsp_bandwidth: PerPriority
    specific: bytes = b""
    pool: str | None = field(default=None, compare=False)  # known only at the node that has it


@dataclass(frozen=True, slots=True)
class Carrier:
    """An LSP that forms a link, or a component of one."""

    far: Interface  # of that link or component
    switching: Switching
    hops: tuple[Interface, ...]  # the far end of each link that the LSP crosses


@dataclass(frozen=True, slots=True)
class TeLink:
    """One direction of a link. What the advertisement leaves out is None or empty."""

    local_node: RouterId
    remote_node: RouterId  # the Link ID: on a multi-access link, the designated router's address
    multi_access: bool = False
    local_id: int | None = None
    remote_id: int | None = None
    local_addresses: tuple[Address, ...] = ()
    remote_addresses: tuple[Address, ...] = ()
    metric: int | None = None
    max_bandwidth: int | None = None
    max_reservable: int | None = None
    unreserved: PerPriority | None = None
    admin_group: int | None = None
    protection: Protection | None = None
    srlgs: tuple[int, ...] = ()
    iscds: tuple[Iscd, ...] = ()
    iacds: tuple[Iacd, ...] = ()
    kind: LinkKind = LinkKind.PHYSICAL
    carriers: tuple[Carrier, ...] = ()
    channel_rate: int = 0  # of each wavelength in a fibre LSP that ends here; 0 if unknown
    open_priorities: int = PRIORITIES  # from this set-up priority on, it takes no LSP of any size
    spectrum: Spectrum | None = None
    is_terminated: bool = False  # one of its ends has no LSC, and ends each wavelength itself
    fibre_grid: Grid | None = None  # of the wavelengths in a fibre LSP that starts here
    length: int = 0  # in metres
    shares_pools: bool = False  # its node's other links end wavelengths in the same pools

    @property
    def near(self) -> Interface:
        return _end(self.local_node, self.local_id, self.local_addresses)

    @property
    def far(self) -> Interface:
        return _end(self.remote_node, self.remote_id, self.remote_addresses)


def _end(node: RouterId, identifier: int | None, addresses: tuple[Address, ...]) -> Interface:
    return Interface(addresses[0]) if addresses else Interface(node, identifier)
