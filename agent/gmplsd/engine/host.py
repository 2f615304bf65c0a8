"""What a node needs from the machine under it. The runtime and the simulator both provide it."""

from dataclasses import dataclass
from typing import Protocol

from gmplsd.fabric.driver import FabricDriver
from gmplsd.model.settings import FabricSettings, UdpEndpoint
from gmplsd.model.telink import Address


@dataclass(frozen=True, slots=True)
class InterfaceInfo:
    """A Linux interface that is up and has an IPv4 address."""

    index: int
    address: Address
    prefix_length: int
    mtu: int


class Host(Protocol):
    def open(self, udp: UdpEndpoint | None, interfaces: frozenset[str]) -> None:
        """Have exactly these sockets open, and keep trying for those that fail.

        The host reports each, at once or later and whenever it changes, to `udp_changed` or
        `interface_changed`. It does not report again one that was open and stays so.
        """

    def send_udp(self, to: UdpEndpoint, payload: bytes) -> None: ...

    def send_ip(self, interface: str, next_hop: Address, datagram: bytes) -> None:
        """Put a whole IP datagram on an interface, in fragments if it exceeds the MTU."""

    def open_ipsec(self, interface: str | None) -> None:
        """Have this IPsec interface open, or none. What it delivers goes to `receive_ipsec`."""

    def send_ipsec(self, datagram: bytes) -> None:
        """With no security association for it, the datagram is lost."""

    def capture(self, datagram: bytes, *, sent: bool) -> None:
        """An IP datagram went out or came in on a control channel or a routing adjacency."""

    def wake_at(self, deadline: float | None) -> None:
        """Call `wake` at this time, in place of any time given before."""

    @property
    def drivers(self) -> frozenset[str]:
        """The names that `fabric` takes as a driver."""

    def fabric(self, settings: FabricSettings) -> FabricDriver:
        """The driver of a fabric, with whatever table the fabric of that layer has kept."""
