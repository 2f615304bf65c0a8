"""The flows of a cross-connect.

Each entry is compiled alone. Where a trail meets the LSPs nested in it, one flow names the trail in
the packet's metadata and another takes over in a second table. So no entry knows of another, a
trail moves without touching its users, and the fabrics of one bridge work together.
"""

from collections.abc import Iterator, Mapping
from enum import Enum, auto
from ipaddress import IPv4Network
from typing import NamedTuple

from gmplsd.fabric.driver import CrossConnect, Endpoint, Port, Termination
from gmplsd.model.settings import ClientPort, FabricSettings, IpClient
from gmplsd.ovs import openflow as of
from gmplsd.ovs import pipeline
from gmplsd.ovs.openflow import Field, Flow, Rule, SwitchPort
from gmplsd.ovs.pipeline import (
    ENTERING,
    IS_IP,
    IS_MPLS,
    NO_SENDER,
    PORT_TABLE,
    PRIORITY,
    ROUTED,
    TRAIL_TABLE,
    addressed,
    mark,
)

_IMPLICIT_NULL = 3


class UnfitError(Exception):
    """The bridge cannot make this cross-connect."""


class _Payload(Enum):
    FRAME = auto()  # a client's, with addresses that are not ours to change
    STACK = auto()
    IP = auto()


class _Arrival(NamedTuple):
    """One way in which traffic reaches an entry, and the actions that leave the payload."""

    rule: Rule
    actions: bytes
    payload: _Payload


def out_label(target: Endpoint) -> int | None:
    if not isinstance(target, Port):
        return None
    return None if target.switching.is_packet and target.label == _IMPLICIT_NULL else target.label


class Compiler:
    def __init__(self, settings: FabricSettings, ports: Mapping[str, SwitchPort]) -> None:
        self._settings = settings
        self._ports = ports
        self._layer = settings.switching
        self._is_packet = settings.switching.is_packet

    def flows(self, entry: CrossConnect) -> tuple[Flow, ...]:
        """Raises UnfitError."""
        for end in (entry.input, entry.output):
            if isinstance(end, Port) and end.switching is not self._layer:
                raise UnfitError(f"it cannot end an LSP of {end.switching}")
        return tuple(self._flow(*each) for each in self._rules(entry))

    def _flow(self, rule: Rule, actions: bytes) -> Flow:
        if rule.table == PORT_TABLE:
            actions = pipeline.FORGET_PORT + actions
        return pipeline.flow(self._layer, rule, actions)

    def _rules(self, entry: CrossConnect) -> Iterator[tuple[Rule, bytes]]:
        source, label = entry.input, out_label(entry.output)
        labelled = _Payload.STACK if self._is_packet else _Payload.FRAME
        if isinstance(source, Port) and source.label is not None and label is not None:
            age = of.DECREMENT_MPLS_TTL if self._is_packet else b""
            swap = age + self._set_label(label)
            yield self._labelled(source, source.label), swap + self._send(entry, labelled)
            return
        for rule, actions, payload in self._arrivals(entry):
            if label is not None:
                actions += self._push(label, payload)
                payload = labelled
            yield rule, actions + self._send(entry, payload)

    def _arrivals(self, entry: CrossConnect) -> Iterator[_Arrival]:
        source = entry.input
        if isinstance(source, Termination):
            yield from self._from_trail(mark(source.trail) | ENTERING)
            yield from self._from_client(entry)
            yield from self._from_ip_client(entry)
        elif source.label is None:
            if source.trail is None:
                raise UnfitError(f"traffic on {source.link} needs a label")
            if self._uncovers_ip(entry):  # the segment's end has unwrapped it as a frame
                raise UnfitError("it cannot pop the label of IP at the end of a stitching segment")
            yield from self._from_trail(mark(source.trail))
        elif self._is_packet:
            yield from self._popped(entry, source, source.label)
        else:
            yield _Arrival(self._labelled(source, source.label), of.POP_VLAN, _Payload.FRAME)

    def _popped(self, entry: CrossConnect, source: Port, label: int) -> Iterator[_Arrival]:
        last, other = (self._labelled(source, label, Field.MPLS_BOS.equals(n)) for n in (1, 0))
        # A node counts once: not here, if a nested LSP or the node's own IP stack is to forward.
        age = of.DECREMENT_MPLS_TTL if isinstance(entry.output, Port) else b""
        yield _Arrival(other, age + pipeline.POP_TO_STACK, _Payload.STACK)
        if not self._uncovers_ip(entry):
            yield _Arrival(last, of.DECAP_ETHERNET + of.DECAP_MPLS, _Payload.FRAME)
            return
        if (client := self._ip_client(entry)) and client.addresses:
            age = of.DECREMENT_MPLS_TTL
        yield _Arrival(last, age + pipeline.POP_TO_IP, _Payload.IP)

    def _uncovers_ip(self, entry: CrossConnect) -> bool:
        """Neither the label nor the G-PID says. Only a router asks for a penultimate pop."""
        if isinstance(entry.output, Termination):
            return self._ip_client(entry) is not None
        return self._is_packet and entry.output.label == _IMPLICIT_NULL and not entry.ends_trail

    def _from_trail(self, trail: int) -> Iterator[_Arrival]:
        matches = {_Payload.FRAME: _whatever_payload(trail)}
        if self._is_packet:
            routed = Field.METADATA.equals(trail | ROUTED)
            matches = {
                _Payload.FRAME: Field.METADATA.equals(trail),
                _Payload.STACK: routed + IS_MPLS,
                _Payload.IP: routed + IS_IP,
            }
        for payload, match in matches.items():
            yield _Arrival(Rule(TRAIL_TABLE, PRIORITY, match), b"", payload)

    def _from_client(self, entry: CrossConnect) -> Iterator[_Arrival]:
        if client := self._client(entry):
            number = self._port(client.port).number
            if client.vlan is None:
                whole = Rule(PORT_TABLE, PRIORITY - 1, Field.IN_PORT.equals(number))
                yield _Arrival(whole, b"", _Payload.FRAME)
            else:
                tagged = Rule(PORT_TABLE, PRIORITY, pipeline.arriving(number, client.vlan))
                yield _Arrival(tagged, of.POP_VLAN, _Payload.FRAME)

    def _from_ip_client(self, entry: CrossConnect) -> Iterator[_Arrival]:
        if not (client := self._ip_client(entry)):
            return
        port, vlan = self._port(client.port.port), client.port.vlan
        match, actions = pipeline.arriving(port.number, vlan) + IS_IP, of.POP_VLAN if vlan else b""
        if client.addresses:  # the bridge is the router, where otherwise the kernel has been
            match += Field.ETH_DST.equals(port.address)
            actions += of.DECREMENT_IP_TTL
        for prefix in map(IPv4Network, client.prefixes):
            within = Field.IPV4_DST.masked(int(prefix.network_address), int(prefix.netmask))
            rule = Rule(PORT_TABLE, pipeline.PREFIX_PRIORITY + prefix.prefixlen, match + within)
            yield _Arrival(rule, actions, _Payload.IP)

    def _labelled(self, source: Port, label: int, more: bytes = b"") -> Rule:
        if self._is_packet:
            # With a tag, it is for the VLAN fabric first.
            match = IS_MPLS + Field.VLAN_VID.equals(0) + Field.MPLS_LABEL.equals(label) + more
        else:
            match = Field.VLAN_VID.equals(of.VLAN_PRESENT | label)
        if source.trail is not None:
            return Rule(TRAIL_TABLE, PRIORITY, _whatever_payload(mark(source.trail)) + match)
        return Rule(PORT_TABLE, PRIORITY, Field.IN_PORT.equals(self._link(source).number) + match)

    def _set_label(self, label: int) -> bytes:
        if self._is_packet:
            return Field.MPLS_LABEL.set(label)
        return Field.VLAN_VID.set(of.VLAN_PRESENT | label)

    def _push(self, label: int, payload: _Payload) -> bytes:
        if not self._is_packet:
            return of.PUSH_VLAN + self._set_label(label)
        if payload is _Payload.FRAME:
            return of.ENCAP_MPLS + self._set_label(label) + of.FULL_MPLS_TTL + of.ENCAP_ETHERNET
        # The push copies the TTL of what it covers (RFC 3032 sections 2.4.2 and 2.4.3). From IP
        # it would take the low bits of the DSCP as a class, which mean nothing as one.
        plain = Field.MPLS_TC.set(0) if payload is _Payload.IP else b""
        return of.PUSH_MPLS + self._set_label(label) + plain

    def _send(self, entry: CrossConnect, payload: _Payload) -> bytes:
        target, is_routed = entry.output, payload is not _Payload.FRAME
        if isinstance(target, Port) and target.trail is None:
            port = self._link(target)
            if is_routed and (hop := pipeline.link_hop(self._settings, target.link)):
                return hop.send(self._layer)
            return (addressed(port.address) if is_routed else b"") + of.output(port.number)
        if isinstance(target, Termination):
            if payload is _Payload.FRAME and (client := self._client(entry)):
                return pipeline.leave(self._port(client.port).number, client.vlan)
            if payload is _Payload.IP and (ip_client := self._ip_client(entry)):
                return self._deliver(ip_client)
        trail = mark(target.trail or "") | ENTERING * isinstance(target, Port) | ROUTED * is_routed
        addresses = addressed(NO_SENDER) if is_routed and isinstance(target, Port) else b""
        return addresses + Field.METADATA.set(trail) + of.resubmit(TRAIL_TABLE)

    def _deliver(self, client: IpClient) -> bytes:
        port = self._port(client.port.port)
        if hop := pipeline.client_hop(client):
            return hop.send(self._layer)
        return addressed(NO_SENDER, port.address) + pipeline.leave(port.number, client.port.vlan)

    def _client(self, entry: CrossConnect) -> ClientPort | None:
        return self._settings.clients.get((entry.ingress, entry.tunnel))

    def _ip_client(self, entry: CrossConnect) -> IpClient | None:
        return self._settings.ip_clients.get((entry.ingress, entry.tunnel))

    def _link(self, end: Port) -> SwitchPort:
        if end.link not in self._settings.ports:
            raise UnfitError(f"link {end.link} is not on this fabric")
        return self._port(self._settings.ports[end.link])

    def _port(self, name: str) -> SwitchPort:
        if name not in self._ports:
            raise UnfitError(f"bridge {self._settings.device} has no port {name!r}")
        return self._ports[name]


def _whatever_payload(trail: int) -> bytes:
    return Field.METADATA.masked(trail, (1 << 64) - 1 - ROUTED)
