"""What the parts of RSVP share."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Protocol

from gmplsd.fabric.switchboard import Switchboard
from gmplsd.model.keys import KeyChain
from gmplsd.model.settings import NodeSettings
from gmplsd.model.telink import Address, RouterId
from gmplsd.model.timers import Timers
from gmplsd.rsvp.quota import Quota
from gmplsd.te.links import Links


class Network(Protocol):
    """The IP network under RSVP."""

    def send_rsvp(self, vpn: int, node: Address, address: Address, message: bytes) -> None:
        """`address` is the node's own, or that of one of its interfaces."""

    def key_chain(self, vpn: int, node: Address) -> KeyChain | None: ...

    def node_at(self, vpn: int, address: Address) -> Address:
        """The neighbour that has the address. Any other address stands for itself."""

    def mtu_to(self, address: Address) -> int | None:
        """The MTU of the interface whose subnet has the address, if there is one."""


@dataclass(slots=True)
class Context:
    router_id: RouterId
    settings: NodeSettings
    timers: Timers
    rng: Random
    links: Links
    switchboard: Switchboard
    network: Network
    dropped: Callable[[str], None]
    quota: Quota
