"""Finds the routing and signalling inside captured packets: through tunnels, across fragments."""

from dataclasses import dataclass, field, replace
from socket import inet_ntoa

from gmplsd.model.drops import DropError
from gmplsd.wire import ip, isis
from gmplsd.wire.linklayer import Network, by_ethertype

RSVP, OSPF, ISIS = "RSVP", "OSPF", "IS-IS"

_CONTROL = {ip.PROTOCOL_RSVP: RSVP, ip.PROTOCOL_OSPF: OSPF}
_UDP, _GRE = 17, 47
_GRE_IN_UDP_PORT = (4754).to_bytes(2)
_UDP_HEADER_SIZE = 8
_IPV6_HEADER_SIZE = 40
_GRE_OPTIONS = 0xB000  # checksum, key and sequence number: four bytes each
_MORE_FRAGMENTS, _OFFSET = 0x2000, 0x1FFF
_MAX_TUNNEL_DEPTH = 8
_REASSEMBLY_TIME = 30.0


@dataclass(frozen=True, slots=True)
class Control:
    """A packet of one of the three protocols."""

    protocol: str
    payload: bytes
    ends: str = ""
    problem: str = ""  # why there is no payload


@dataclass
class _Fragments:
    started: float
    parts: dict[int, bytes] = field(default_factory=dict)
    size: int | None = None

    def whole(self) -> bytes | None:
        if self.size is None or sum(map(len, self.parts.values())) < self.size:
            return None
        data = bytearray()
        for offset in sorted(self.parts):
            if offset > len(data):
                return None
            data += self.parts[offset][len(data) - offset :]
        return bytes(data[: self.size]) if len(data) >= self.size else None


class Unwrapper:
    def __init__(self) -> None:
        self._pending: dict[tuple[str, str, int, int], _Fragments] = {}
        self._expired = 0

    @property
    def incomplete(self) -> int:
        """How many RSVP and OSPF datagrams lack a fragment."""
        return self._expired + sum(protocol in _CONTROL for _, _, protocol, _ in self._pending)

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
                datagram = self._reassemble(ip.Datagram.decode(data, verify=False), time)
            except DropError as error:
                cut = int.from_bytes(data[2:4]) > len(data)
                if protocol in _CONTROL:
                    problem = "not captured whole" if cut else f"malformed ({error})"
                    return Control(_CONTROL[protocol], b"", ends, problem)
                if not cut or int.from_bytes(data[6:8]) & _OFFSET:
                    return None
                network, data = _tunnelled(protocol, data[(data[0] & 0x0F) * 4 :])
                continue
            if datagram is None:
                return None
            if protocol in _CONTROL:
                return Control(_CONTROL[protocol], datagram.payload, ends)
            network, data = _tunnelled(protocol, datagram.payload)
        return None

    def _reassemble(self, datagram: ip.Datagram, time: float) -> ip.Datagram | None:
        if not datagram.is_fragment:
            return datagram
        key = datagram.source, datagram.destination, datagram.protocol, datagram.identification
        fragments = self._pending.setdefault(key, _Fragments(time))
        if time - fragments.started > _REASSEMBLY_TIME:  # the identification has come round again
            self._expired += datagram.protocol in _CONTROL
            fragments = self._pending[key] = _Fragments(time)
        offset = (datagram.fragment & _OFFSET) * 8
        fragments.parts[offset] = datagram.payload
        if not datagram.fragment & _MORE_FRAGMENTS:
            fragments.size = offset + len(datagram.payload)
        payload = fragments.whole()
        if payload is None:
            return None
        del self._pending[key]
        return replace(datagram, payload=payload, fragment=0)


def _tunnelled(protocol: int, data: bytes) -> tuple[Network, bytes]:
    """What GRE (RFC 2890) or GRE-in-UDP (RFC 8086) carries."""
    nothing = Network.OTHER, b""
    if protocol not in (_UDP, _GRE):
        return nothing
    gre = data[_UDP_HEADER_SIZE:] if protocol == _UDP else data
    flags = int.from_bytes(gre[:2])
    if flags & ~_GRE_OPTIONS:
        return nothing
    network, inner = by_ethertype(int.from_bytes(gre[2:4]), gre[4 + 4 * flags.bit_count() :])
    if protocol == _GRE or data[2:4] == _GRE_IN_UDP_PORT:
        return network, inner
    # A lab uses any port. There, an inner header with a good checksum is the evidence.
    header = inner[: (int.from_bytes(inner[:1]) & 0x0F) * 4]
    return (network, inner) if network is Network.IPV4 and not ip.checksum(header) else nothing
