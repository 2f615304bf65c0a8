"""Finds the routing and signalling inside captured packets: through tunnels, across fragments."""

from dataclasses import dataclass
from socket import inet_ntoa

from gmplsd.model.drops import DropError
from gmplsd.wire import gre, ip, isis
from gmplsd.wire.fragments import Reassembly
from gmplsd.wire.linklayer import Network, by_ethertype

RSVP, OSPF, ISIS = "RSVP", "OSPF", "IS-IS"

_CONTROL = {ip.PROTOCOL_RSVP: RSVP, ip.PROTOCOL_OSPF: OSPF}
_UDP, _GRE = 17, gre.PROTOCOL_GRE
_GRE_IN_UDP_PORT = gre.UDP_PORT.to_bytes(2)
_UDP_HEADER_SIZE = 8
_IPV6_HEADER_SIZE = 40
_GRE_OPTIONS = 0xB000  # checksum, key and sequence number: four bytes each
_MAX_TUNNEL_DEPTH = 8


@dataclass(frozen=True, slots=True)
class Control:
    """A packet of one of the three protocols."""

    protocol: str
    payload: bytes
    ends: str = ""
    problem: str = ""  # why there is no payload


class Unwrapper:
    def __init__(self) -> None:
        self._reassembly = Reassembly()

    @property
    def incomplete(self) -> int:
        """How many RSVP and OSPF datagrams lack a fragment."""
        return sum(self._reassembly.incomplete[protocol] for protocol in _CONTROL)

    def control(self, network: Network, data: bytes, time: float) -> Control | None:
        for _ in range(_MAX_TUNNEL_DEPTH):
            if network is Network.OSI:
                return Control(ISIS, data) if isis.is_link_state(data) else None
            if network is Network.IPV6 and len(data) > _IPV6_HEADER_SIZE:
                network, data = _tunnelled(data[6], data[_IPV6_HEADER_SIZE:])
                continue
            if network is not Network.IPV4 or len(data) < ip.HEADER_SIZE:
                return None
            protocol = data[9]
            if protocol not in (*_CONTROL, _UDP, _GRE):
                return None
            ends = f"{inet_ntoa(data[12:16])} > {inet_ntoa(data[16:20])}"
            try:
                # A network card may fill in the header checksum after the capture.
                datagram = self._reassembly.add(ip.Datagram.decode(data, verify=False), time)
            except DropError as error:
                cut = int.from_bytes(data[2:4]) > len(data)
                if protocol in _CONTROL:
                    problem = "not captured whole" if cut else f"malformed ({error})"
                    return Control(_CONTROL[protocol], b"", ends, problem)
                if not cut or int.from_bytes(data[6:8]) & ip.FRAGMENT_OFFSET:
                    return None
                network, data = _tunnelled(protocol, data[(data[0] & 0x0F) * 4 :])
                continue
            if datagram is None:
                return None
            if protocol in _CONTROL:
                return Control(_CONTROL[protocol], datagram.payload, ends)
            network, data = _tunnelled(protocol, datagram.payload)
        return None


def _tunnelled(protocol: int, data: bytes) -> tuple[Network, bytes]:
    """What GRE (RFC 2890) or GRE-in-UDP (RFC 8086) carries."""
    nothing = Network.OTHER, b""
    if protocol not in (_UDP, _GRE):
        return nothing
    packet = data[_UDP_HEADER_SIZE:] if protocol == _UDP else data
    flags = int.from_bytes(packet[:2])
    if flags & ~_GRE_OPTIONS:
        return nothing
    network, inner = by_ethertype(int.from_bytes(packet[2:4]), packet[4 + 4 * flags.bit_count() :])
    if protocol == _GRE or data[2:4] == _GRE_IN_UDP_PORT:
        return network, inner
    # A lab uses any port. There, an inner header with a good checksum is the evidence.
    header = inner[: (int.from_bytes(inner[:1]) & 0x0F) * 4]
    return (network, inner) if network is Network.IPV4 and not ip.checksum(header) else nothing
