"""IP in the control plane: what is for this node, and where the rest goes.

Each VPN is an address space of its own. Between core nodes it travels in GRE, keyed by its ID
(RFC 4208 section 7).
"""

from collections.abc import Callable
from dataclasses import replace

from gmplsd.engine.channels import Channels
from gmplsd.engine.routing import Routing
from gmplsd.layers.hub import Hub
from gmplsd.model.drops import DropError
from gmplsd.model.keys import KeyChain
from gmplsd.model.settings import NO_VPN, ChannelSettings
from gmplsd.model.telink import Address, Interface
from gmplsd.rsvp.ipsec import needs_ipsec
from gmplsd.wire import ip
from gmplsd.wire.gre import ETHERTYPE_IPV4, PROTOCOL_GRE, Gre
from gmplsd.wire.ip import PROTOCOL_OSPF, PROTOCOL_RSVP, Datagram
from gmplsd.wire.rsvp import Message, MessageType, SenderTemplate, Session, read_header

_TTL = 255
_ROUTER_ALERT = b"\x94\x04"
_ALERT_OPTION = _ROUTER_ALERT + bytes(2)
_ROOM = ip.MAX_SIZE - 2 * ip.HEADER_SIZE - 64  # for a message, within every encapsulation


class Forwarding:
    def __init__(
        self,
        hub: Hub,
        channels: Channels,
        routing: Routing,
        through_lsp: Callable[[str, Datagram], None],
        dropped: Callable[[str, str], None],
    ) -> None:
        self._hub = hub
        self._node = hub.router_id
        self._channels = channels
        self._routing = routing
        self._through_lsp = through_lsp
        self._dropped = dropped

    def send_rsvp(self, vpn: int, node: Address, address: Address, message: bytes) -> None:
        """With no route it is lost, as any datagram may be."""
        if len(message) > _ROOM:
            raise DropError("too-large")
        datagram = Datagram(self._node, node, PROTOCOL_RSVP, message, _TTL)
        if needs_ipsec(self._hub.settings, message):
            self._channels.send_ipsec(datagram)
        elif address == node:
            te_address = node if vpn else self._hub.ted.address_of(node)  # RFC 3630 section 2.4.1
            if te_address != node:
                datagram = replace(datagram, destination=te_address)
            self._route(vpn, datagram, node)
        else:
            self._send_to_interface(vpn, node, replace(datagram, destination=address))

    def send_on(self, interface: str, next_hop: Address | None, datagram: Datagram) -> None:
        if channel := self._channels.by_name.get(interface):
            self._channels.send(channel, next_hop, datagram)
        else:
            self._through_lsp(interface, datagram)

    def key_chain(self, vpn: int, address: Address) -> KeyChain | None:
        for channel in self._channels.by_name.values():
            if channel.rsvp_key_chain and channel.vpn == vpn and self._is_on(channel, address):
                return channel.rsvp_key_chain
        return self._hub.settings.rsvp.key_chain

    def receive(self, interfaces: list[str], channel: ChannelSettings | None, data: bytes) -> None:
        """From a channel, or with none from an LSP. Whatever is dropped is counted."""
        protocol = "ip"
        try:
            datagram = Datagram.decode(data)
            if datagram.is_fragment:
                raise DropError("fragment")
            if datagram.protocol == PROTOCOL_OSPF:
                protocol = "ospf"
                self._routing.receive(interfaces, datagram)
            elif not self._is_for_us(channel, datagram):
                self._forward(channel, channel.vpn if channel else NO_VPN, datagram)
            elif datagram.protocol == PROTOCOL_RSVP:
                protocol = "rsvp"
                self._receive_rsvp(channel, datagram)
            elif datagram.protocol == PROTOCOL_GRE and not (channel and channel.remote_node):
                self._receive_from_vpn(datagram)
            else:
                raise DropError("unknown-protocol")
        except DropError as error:
            self._dropped(protocol, error.reason)

    def receive_ipsec(self, data: bytes) -> None:
        """Its security association vouches for the source address."""
        try:
            datagram = Datagram.decode(data)
            if (datagram.destination, datagram.protocol) != (self._node, PROTOCOL_RSVP):
                raise DropError("no-route")
            self._hub.transport.receive(NO_VPN, datagram.source, datagram.payload, datagram.source)
        except DropError as error:
            self._dropped("rsvp", error.reason)

    def _neighbor(self, channel: ChannelSettings) -> Address | None:
        return channel.remote_node or self._routing.neighbors.get(channel.name)

    def _send_to_interface(self, vpn: int, node: Address, datagram: Datagram) -> None:
        """As routers address their messages (RFC 2205 section 3.1.3).

        Where the link is no control channel, a node on the way would intercept a Path with Router
        Alert. It then goes between the link's addresses, as all other messages do.
        """
        address, payload = datagram.destination, datagram.payload
        channel = self._channels.on_subnet(address)
        channel = channel if channel and channel.vpn == vpn else None
        info, link = (
            channel and self._channels.info(channel),
            self._hub.links.named(Interface(address), vpn),
        )
        source = link.settings.ends.near.address if link else info.address if info else self._node
        kind, _, ttl = read_header(payload, verify=False)
        datagram = replace(datagram, source=source, ttl=ttl)
        if channel is None:
            self._route(vpn, datagram, node)
            return
        if kind in (MessageType.PATH, MessageType.PATH_TEAR):
            message = Message.decode(payload, verify=False)
            ends = message.require(SenderTemplate).address, message.require(Session).endpoint
            datagram = replace(datagram, source=ends[0], destination=ends[1], options=_ALERT_OPTION)
        self._channels.send(channel, address, datagram)

    def _is_on(self, channel: ChannelSettings, node: Address) -> bool:
        if channel.remote_node:
            return channel.remote_node == node
        return self._hub.ted.router_of(node) in self._routing.routers_on(channel.name)

    def _is_for_us(self, channel: ChannelSettings | None, datagram: Datagram) -> bool:
        address = datagram.destination
        if self._hub.links.is_ours(address, channel.vpn if channel else NO_VPN):
            return True
        # An MPLS router addresses a Path to the egress, and has each hop intercept it.
        is_alert = datagram.protocol == PROTOCOL_RSVP and datagram.options.startswith(_ROUTER_ALERT)
        return is_alert or self._channels.owns(address)

    def _receive_rsvp(self, channel: ChannelSettings | None, datagram: Datagram) -> None:
        transport = self._hub.transport
        if needs_ipsec(self._hub.settings, datagram.payload):
            raise DropError("call-without-ipsec")
        if channel and channel.remote_node and not self._leads_to_core(channel):
            transport.receive(channel.vpn, datagram.source, datagram.payload, channel.remote_node)
        elif channel and channel.rsvp_key_chain and self._neighbor(channel) is None:
            raise DropError("unknown-neighbor")
        else:
            transport.receive(NO_VPN, datagram.source, datagram.payload)

    def _receive_from_vpn(self, outer: Datagram) -> None:
        gre = Gre.decode(outer.payload)
        vpn = gre.key or NO_VPN
        core_nodes = self._hub.settings.vpns.get(vpn, {}).values()
        if gre.ethertype != ETHERTYPE_IPV4 or outer.source not in core_nodes:
            raise DropError("unknown-vpn")
        inner = Datagram.decode(gre.payload)
        if inner.destination != self._node:
            self._forward(None, vpn, inner)
        elif inner.protocol == PROTOCOL_RSVP and inner.source == outer.source:
            try:
                self._hub.transport.receive(vpn, outer.source, inner.payload, outer.source)
            except DropError as error:
                self._dropped("rsvp", error.reason)
        else:
            raise DropError("unknown-protocol")

    def _forward(self, arrival: ChannelSettings | None, vpn: int, datagram: Datagram) -> None:
        if datagram.ttl <= 1:
            raise DropError("ttl-exceeded")
        if datagram.protocol not in (PROTOCOL_RSVP, PROTOCOL_GRE):
            raise DropError("unknown-protocol")
        if arrival and arrival.remote_node:
            # An edge node carries no one else's messages, and reaches only other edge nodes.
            links = self._hub.links
            is_genuine = links.neighbor(datagram.source, vpn) == arrival.remote_node
            is_hidden = (
                not vpn and self._hub.router.is_core(datagram.destination) and self._hides(arrival)
            )
            if not is_genuine or is_hidden or datagram.protocol != PROTOCOL_RSVP:
                raise DropError("uni-policy")
        if not self._route(vpn, replace(datagram, ttl=datagram.ttl - 1)):
            raise DropError("no-route")

    def _route(self, vpn: int, datagram: Datagram, toward: Address | None = None) -> bool:
        hub, destination = self._hub, toward or datagram.destination
        if channel := self._channels.uni(vpn, hub.links.neighbor(destination, vpn)):
            is_own = hub.links.is_ours(datagram.source, vpn)
            is_inner = not vpn and not is_own and hub.router.is_core(datagram.source)
            if is_inner and self._hides(channel):
                raise DropError("uni-policy")
            self._channels.send(channel, None, datagram)
            return True
        if vpn:
            members = hub.settings.vpns.get(vpn, {})
            is_to_core = datagram.source == self._node and destination in members.values()
            core = destination if is_to_core else members.get(destination)
            if core is None:
                return False
            payload = Gre(ETHERTYPE_IPV4, datagram.encode(), vpn).encode()
            return self._route(NO_VPN, Datagram(self._node, core, PROTOCOL_GRE, payload, _TTL))
        hop = self._routing.next_hop(destination)
        if hop is None:  # an edge node, or an interface, is reached through the node that has it
            hops = map(self._routing.next_hop, hub.ted.ways_to(destination))
            hop = next(filter(None, hops), None)
        if hop:
            self.send_on(*hop, datagram)
            return True
        default = next((each for each in self._channels if self._leads_to_core(each)), None)
        if default:
            self._channels.send(default, None, datagram)
        return default is not None

    def _leads_to_core(self, channel: ChannelSettings) -> bool:
        links = self._hub.links.to(channel.remote_node or "", channel.vpn)
        return any(link.settings.to_core for link in links)

    def _hides(self, channel: ChannelSettings) -> bool:
        links = self._hub.links.to(channel.remote_node or "", channel.vpn)
        policies = (link.settings.to_edge for link in links)
        return any(policy and policy.hide_topology for policy in policies)
