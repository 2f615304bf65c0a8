"""What the parts of RSVP share."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from gmplsd.fabric.switchboard import Switchboard
from gmplsd.model.keys import KeyChain
from gmplsd.model.settings import NodeSettings
from gmplsd.model.telink import Address, RouterId
from gmplsd.model.timers import Timers
from gmplsd.te.links import Links


@dataclass(slots=True)
class Context:
    router_id: RouterId
    settings: NodeSettings
    timers: Timers
    rng: Random
    links: Links
    switchboard: Switchboard
    send: Callable[[int, Address, bytes], None]  # a message to an address in a VPN
    key_chain: Callable[[int, Address], KeyChain | None]
    dropped: Callable[[str], None]
