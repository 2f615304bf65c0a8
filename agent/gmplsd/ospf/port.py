"""Packets into and out of one interface (RFC 2328 sections 8.1 and 8.2)."""

from ipaddress import IPv4Address, IPv4Network

from gmplsd.model.drops import DropError
from gmplsd.model.settings import NetworkType
from gmplsd.model.telink import Address
from gmplsd.ospf import authentication
from gmplsd.ospf.api import InterfaceSettings, InterfaceState, Setting
from gmplsd.ospf.context import Context
from gmplsd.ospf.mismatches import Difference, MismatchError
from gmplsd.wire import ip
from gmplsd.wire.ip import PROTOCOL_OSPF, Datagram
from gmplsd.wire.ospf.packet import (
    ALL_D_ROUTERS,
    ALL_SPF_ROUTERS,
    HEADER_SIZE,
    NO_ROUTER,
    Body,
    Packet,
)

_POINT_TO_POINT = InterfaceState.POINT_TO_POINT  # an enum's members are slow to look up


class Port:
    def __init__(self, context: Context, settings: InterfaceSettings) -> None:
        self.context = context
        self.name = settings.name
        self.state = _POINT_TO_POINT
        self.designated = self.backup = NO_ROUTER  # by their addresses
        self.configure(settings)

    @property
    def is_broadcast(self) -> bool:
        return self.state is not _POINT_TO_POINT

    @property
    def is_elected(self) -> bool:
        return self.state in (InterfaceState.DR, InterfaceState.BACKUP)

    @property
    def flooding_address(self) -> Address:
        """Section 13.3 step 5."""
        return ALL_D_ROUTERS if self.is_broadcast and not self.is_elected else ALL_SPF_ROUTERS

    def configure(self, settings: InterfaceSettings) -> None:
        if settings.key_chain is not None:
            authentication.check_chain(settings.key_chain)
        self.settings = settings
        self.subnet: IPv4Network | None = None
        self.mask, self.network_type = "0.0.0.0", NetworkType.POINT_TO_POINT
        if settings.prefix_length is not None:
            self.subnet = IPv4Network((settings.address, settings.prefix_length), strict=False)
            self.mask, self.network_type = str(self.subnet.netmask), settings.network_type
        self.mtu = min(settings.mtu, ip.MAX_SIZE)
        headers = ip.HEADER_SIZE + HEADER_SIZE + authentication.overhead(settings.key_chain)
        self.room = self.mtu - headers  # for the body of a packet

    def is_on_subnet(self, address: Address) -> bool:
        return self.subnet is not None and IPv4Address(address) in self.subnet

    def overhears(self, datagram: Datagram) -> bool:
        """Whether it is for the elected routers, and we are neither."""
        return datagram.destination == ALL_D_ROUTERS and bool(self.subnet) and not self.is_elected

    def fitting(self, item_size: int, fixed_size: int = 0) -> int:
        """How many items one packet takes."""
        return max(1, (self.room - fixed_size) // item_size)

    def send(self, body: Body, destination: Address = ALL_SPF_ROUTERS) -> None:
        context, chain = self.context, self.settings.key_chain
        instance = context.settings
        packet = Packet(instance.router_id, instance.area, body, instance.instance_id)
        if chain is None:
            payload = packet.encode()
        elif key := chain.send_key(context.timers.now):
            payload = authentication.sign(packet, key, context.timers.now)
        else:
            context.host.dropped("no-send-key")
            return
        datagram = Datagram(self.settings.address, destination, PROTOCOL_OSPF, payload, ttl=1)
        context.host.send(self.name, datagram)

    def decode(self, datagram: Datagram) -> Packet:
        instance, destination = self.context.settings, datagram.destination
        if datagram.protocol != PROTOCOL_OSPF:
            raise DropError("wrong-protocol", f"IP protocol {datagram.protocol}")
        if destination not in (ALL_SPF_ROUTERS, self.settings.address):
            if not (destination == ALL_D_ROUTERS and self.is_elected):
                raise DropError("wrong-destination", destination)
        packet = Packet.decode(datagram.payload)
        if packet.instance_id != instance.instance_id:
            raise DropError("wrong-instance", f"instance {packet.instance_id}")
        if packet.router_id == instance.router_id:
            raise DropError("own-router-id", f"from {datagram.source}")
        return packet

    def check(self, packet: Packet, datagram: Datagram) -> int:
        """The area and the key. Returns the cryptographic sequence number."""
        area = self.context.settings.area
        if packet.area != area:
            raise MismatchError("area-mismatch", Difference(Setting.AREA, packet.area, area))
        now = self.context.timers.now
        return authentication.verify(packet, datagram.payload, self.settings.key_chain, now)
