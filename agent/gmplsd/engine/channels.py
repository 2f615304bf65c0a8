"""The control channels, and the sockets under them."""

from collections.abc import Iterable, Iterator
from ipaddress import IPv4Interface
from itertools import filterfalse

from gmplsd.engine.host import Host, InterfaceInfo
from gmplsd.model.request import within
from gmplsd.model.settings import ChannelSettings, UdpEndpoint
from gmplsd.model.telink import Address
from gmplsd.wire.gre import ETHERTYPE_IPV4, Gre
from gmplsd.wire.ip import Datagram

_NOT_OPEN = "it is being opened"


class Channels:
    """They outlive a change of router ID, since the host reports each socket only once."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self.by_name: dict[str, ChannelSettings] = {}
        self._by_transport: dict[UdpEndpoint | str, ChannelSettings] = {}
        self._uni: dict[tuple[int, Address], list[ChannelSettings]] = {}
        self._udp: UdpEndpoint | None = None
        self._ipsec: str | None = None
        self.udp_error: str | None = _NOT_OPEN
        self.interfaces: dict[str, InterfaceInfo | str] = {}

    def __iter__(self) -> Iterator[ChannelSettings]:
        """Those that are up."""
        return (each for each in self.by_name.values() if self.error(each) is None)

    def configure(
        self, udp: UdpEndpoint, channels: Iterable[ChannelSettings], has_wires: bool
    ) -> None:
        self.by_name = {each.name: each for each in channels}
        enabled = [each for each in self.by_name.values() if each.enabled]
        self._by_transport = {each.transport: each for each in enabled}
        self._uni = {}
        for each in enabled:
            if each.remote_node:
                self._uni.setdefault((each.vpn, each.remote_node), []).append(each)
        names = frozenset(each for each in self._by_transport if isinstance(each, str))
        wanted = udp if has_wires or len(names) < len(self._by_transport) else None
        if wanted != self._udp:
            self._udp, self.udp_error = wanted, _NOT_OPEN
        self.interfaces = {name: self.interfaces.get(name, _NOT_OPEN) for name in names}
        self._host.open(wanted, names)

    def configure_ipsec(self, interface: str | None) -> None:
        if interface != self._ipsec:
            self._ipsec = interface
            self._host.open_ipsec(interface)

    def send_ipsec(self, datagram: Datagram) -> None:
        data = datagram.encode()
        self._host.capture(data, sent=True)
        self._host.send_ipsec(data)

    def error(self, channel: ChannelSettings) -> str | None:
        if not channel.enabled:
            return "it is disabled"
        if isinstance(channel.transport, UdpEndpoint):
            return self.udp_error
        state = self.interfaces[channel.transport]
        return state if isinstance(state, str) else None

    def info(self, channel: ChannelSettings) -> InterfaceInfo | None:
        if isinstance(channel.transport, UdpEndpoint):
            return None
        state = self.interfaces.get(channel.transport)
        return state if isinstance(state, InterfaceInfo) else None

    def over(self, transport: UdpEndpoint | str) -> ChannelSettings | None:
        return self._by_transport.get(transport)

    def uni(self, vpn: int, node: Address) -> ChannelSettings | None:
        return next(filterfalse(self.error, self._uni.get((vpn, node), ())), None)

    def is_on_link(self, channel: ChannelSettings, address: Address) -> bool:
        info = self.info(channel)
        return info is not None and within(address, info.address, info.prefix_length)

    def on_subnet(self, address: Address) -> ChannelSettings | None:
        channels = (self._by_transport[name] for name in self.interfaces)
        return next((each for each in channels if self.is_on_link(each, address)), None)

    def owns(self, address: Address) -> bool:
        states = self.interfaces.values()
        return any(isinstance(each, InterfaceInfo) and each.address == address for each in states)

    def send(self, channel: ChannelSettings, next_hop: Address | None, datagram: Datagram) -> None:
        """With no `next_hop`, to the one other node on the channel."""
        data = datagram.encode()
        self._host.capture(data, sent=True)
        if isinstance(channel.transport, UdpEndpoint):
            self._host.send_udp(channel.transport, Gre(ETHERTYPE_IPV4, data).encode())
        elif info := self.info(channel):
            to = next_hop or _other_host(info) or channel.remote_node or datagram.destination
            self._host.send_ip(channel.transport, to, data)


def _other_host(info: InterfaceInfo) -> Address | None:
    if info.prefix_length not in (30, 31):
        return None
    hosts = IPv4Interface((info.address, info.prefix_length)).network.hosts()
    return next(str(each) for each in hosts if str(each) != info.address)
