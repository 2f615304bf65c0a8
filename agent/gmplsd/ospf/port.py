"""Packets into and out of one interface (RFC 2328 sections 8.1 and 8.2)."""

from gmplsd.model.drops import DropError
from gmplsd.ospf import authentication
from gmplsd.ospf.api import InterfaceSettings
from gmplsd.ospf.context import Context
from gmplsd.wire import ip
from gmplsd.wire.ip import PROTOCOL_OSPF, Datagram
from gmplsd.wire.ospf.packet import ALL_SPF_ROUTERS, HEADER_SIZE, Body, Packet


class Port:
    def __init__(self, context: Context, settings: InterfaceSettings) -> None:
        self.context = context
        self.name = settings.name
        self.configure(settings)

    def configure(self, settings: InterfaceSettings) -> None:
        if settings.key_chain is not None:
            authentication.check_chain(settings.key_chain)
        self.settings = settings
        self.mtu = min(settings.mtu, ip.MAX_SIZE)
        headers = ip.HEADER_SIZE + HEADER_SIZE + authentication.overhead(settings.key_chain)
        self.room = self.mtu - headers  # for the body of a packet

    def fitting(self, item_size: int, fixed_size: int = 0) -> int:
        """How many items one packet takes."""
        return max(1, (self.room - fixed_size) // item_size)

    def send(self, body: Body) -> None:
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
        datagram = Datagram(self.settings.address, ALL_SPF_ROUTERS, PROTOCOL_OSPF, payload, ttl=1)
        context.host.send(self.name, datagram)

    def accept(self, datagram: Datagram) -> tuple[Packet, int]:
        """The packet in `datagram` and its cryptographic sequence number."""
        instance = self.context.settings
        if datagram.protocol != PROTOCOL_OSPF:
            raise DropError("wrong-protocol", f"IP protocol {datagram.protocol}")
        if datagram.destination not in (ALL_SPF_ROUTERS, self.settings.address):
            raise DropError("wrong-destination", datagram.destination)
        packet = Packet.decode(datagram.payload)
        if packet.instance_id != instance.instance_id:
            raise DropError("wrong-instance", f"instance {packet.instance_id}")
        if packet.area != instance.area:
            raise DropError("area-mismatch", f"area {packet.area}, not {instance.area}")
        if packet.router_id == instance.router_id:
            raise DropError("own-router-id", f"from {datagram.source}")
        now = self.context.timers.now
        return packet, authentication.verify(packet, datagram.payload, self.settings.key_chain, now)
