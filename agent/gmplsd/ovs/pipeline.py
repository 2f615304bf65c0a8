"""What all the driver's flows agree on: tables, priorities, cookies, marks and label pops."""

from hashlib import blake2b
from typing import NamedTuple

from gmplsd.model.settings import FabricSettings, IpClient
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address
from gmplsd.ovs import openflow as of
from gmplsd.ovs.openflow import Field, Flow, Rule

PORT_TABLE, TRAIL_TABLE = 0, 200
PRIORITY = 40000  # and one less for a client that has a whole port
PREFIX_PRIORITY = 40001  # plus the prefix's length
# Fabrics that share a wire would have the same rules, so each adds its rank to these.
HOST_PRIORITY, ANSWER_PRIORITY, LISTEN_PRIORITY = 39990, 40040, 40045
OWNER_MASK = 0xFFFFFF << 40

FAR_END = 0x01005E900000  # stands for the far end of a point-to-point link (RFC 7213)
NO_SENDER = 0x020000000000  # a trail's link has no address of its own
# The low bits of the metadata: which way the packet passes the trail's end, and whether it is a
# label stack or an IP packet, and not a client's frame.
ENTERING, ROUTED = 2, 1

IS_MPLS = Field.ETH_TYPE.equals(of.ETHERTYPE_MPLS)
IS_IP = Field.ETH_TYPE.equals(of.ETHERTYPE_IPV4)
# OpenFlow sends nothing back where it came from, but an LSP that leaves a trail may go there.
FORGET_PORT = Field.SHORT_IN_PORT.set(0xFFFF)
# What a pop uncovers takes over the TTL (RFC 3032 sections 2.4.2 and 2.4.3).
POP_TO_STACK = Field.MPLS_TTL.save() + of.POP_MPLS + Field.MPLS_TTL.restore()
POP_TO_IP = Field.MPLS_TTL.save() + of.POP_MPLS_TO_IPV4 + Field.IP_TTL.restore()

_OWNER = 0x676D  # "gm"


class Hop(NamedTuple):
    """A next hop. One flow has its MAC address, so a new address changes no cross-connect."""

    port: str
    vlan: int | None
    address: Address

    def rule(self, layer: Switching) -> Rule:
        return Rule(TRAIL_TABLE, PRIORITY, Field.METADATA.equals(self._mark(layer)))

    def send(self, layer: Switching) -> bytes:
        return Field.METADATA.set(self._mark(layer)) + of.resubmit(TRAIL_TABLE)

    def _mark(self, layer: Switching) -> int:
        return mark(repr((int(layer), *self)))


def link_hop(settings: FabricSettings, link: str) -> Hop | None:
    if link not in settings.addresses or not settings.switching.is_packet:
        return None
    return Hop(settings.ports[link], None, settings.addresses[link].remote)


def client_hop(client: IpClient) -> Hop | None:
    return Hop(*client.port, client.addresses.remote) if client.addresses else None


def owner(layer: Switching) -> int:
    """The top bits of the cookie of each flow of that layer's fabric."""
    return (_OWNER << 8 | layer) << 40


def rank(layer: Switching) -> int:
    """0 to 3 for psc-1 to psc-4, and 4 for l2sc."""
    return min(layer - Switching.PSC_1, 4)


def flow(layer: Switching, rule: Rule, actions: bytes) -> Flow:
    # A cookie that follows the content tells a flow that is right from one that is stale.
    return Flow(rule, actions, owner(layer) | _digest(repr((*rule, actions)), 5))


def mark(name: str) -> int:
    return _digest(name, 8) & ~(ENTERING | ROUTED)


def arriving(port: int, vlan: int | None) -> bytes:
    """Matches the frames with this tag, or those with none."""
    return Field.IN_PORT.equals(port) + Field.VLAN_VID.equals(of.VLAN_PRESENT | vlan if vlan else 0)


def leave(port: int, vlan: int | None) -> bytes:
    tag = of.PUSH_VLAN + Field.VLAN_VID.set(of.VLAN_PRESENT | vlan) if vlan else b""
    return tag + of.output(port)


def addressed(sender: int, receiver: int = FAR_END) -> bytes:
    return Field.ETH_SRC.set(sender) + Field.ETH_DST.set(receiver)


def _digest(text: str, size: int) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=size).digest())
