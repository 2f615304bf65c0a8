"""The flows of a cross-connect.

Each entry is compiled alone. Where a trail meets the LSPs nested in it, one flow names the trail in
the packet's metadata and another takes over in a second table. So no entry knows of another, a
trail moves without touching its users, and the fabrics of one bridge work together.
"""

from collections.abc import Iterator, Mapping
from hashlib import blake2b
from typing import NamedTuple

from gmplsd.fabric.driver import CrossConnect, Endpoint, Port, Termination
from gmplsd.model.settings import ClientPort, FabricSettings
from gmplsd.model.switching import Switching
from gmplsd.ovs import openflow as of
from gmplsd.ovs.openflow import Field, Flow, Rule, SwitchPort

PORT_TABLE, TRAIL_TABLE = 0, 200
PRIORITY = 40000  # and one less for a client that has a whole port
OWNER_MASK = 0xFFFFFF << 40

_OWNER = 0x676D  # "gm"
_IMPLICIT_NULL = 3
_NEXT_HOP = 0x01005E900000  # stands for the far end of a point-to-point link (RFC 7213)
_NO_SENDER = 0x020000000000  # a trail's link has no address of its own
# The low bits of the metadata: which way the packet passes the trail's end, and what it is.
_ENTERING, _LABELLED = 2, 1
_IS_MPLS = Field.ETH_TYPE.equals(of.ETHERTYPE_MPLS)
# OpenFlow sends nothing back where it came from, but an LSP that leaves a trail may go there.
_FORGET_PORT = Field.SHORT_IN_PORT.set(0xFFFF)


class UnfitError(Exception):
    """The bridge cannot make this cross-connect."""


class _Arrival(NamedTuple):
    """One way in which traffic reaches an entry, and the actions that leave the payload."""

    rule: Rule
    actions: bytes
    is_labelled: bool  # the payload is a label stack, and not a client's frame


def owner(layer: Switching) -> int:
    """The top bits of the cookie of each flow of that layer's fabric."""
    return (_OWNER << 8 | layer) << 40


def out_label(target: Endpoint) -> int | None:
    if not isinstance(target, Port):
        return None
    return None if target.switching.is_packet and target.label == _IMPLICIT_NULL else target.label


class Compiler:
    def __init__(self, settings: FabricSettings, ports: Mapping[str, SwitchPort]) -> None:
        self._settings = settings
        self._ports = ports
        self._is_packet = settings.switching.is_packet

    def flows(self, entry: CrossConnect) -> tuple[Flow, ...]:
        """Raises UnfitError."""
        for end in (entry.input, entry.output):
            if isinstance(end, Port) and end.switching is not self._settings.switching:
                raise UnfitError(f"it cannot end an LSP of {end.switching}")
        return tuple(self._flow(*each) for each in self._rules(entry))

    def _flow(self, rule: Rule, actions: bytes) -> Flow:
        if rule.table == PORT_TABLE:
            actions = _FORGET_PORT + actions
        # A cookie that follows the content tells a flow that is right from one that is stale.
        digest = _digest(repr((*rule, actions)), 5)
        return Flow(rule, actions, owner(self._settings.switching) | digest)

    def _rules(self, entry: CrossConnect) -> Iterator[tuple[Rule, bytes]]:
        source, label = entry.input, out_label(entry.output)
        if isinstance(source, Port) and source.label is not None and label is not None:
            age = of.DECREMENT_MPLS_TTL if self._is_packet else b""
            swap = age + self._set_label(label)
            yield self._labelled(source, source.label), swap + self._send(entry, self._is_packet)
            return
        for rule, actions, is_labelled in self._arrivals(entry):
            if label is not None:
                actions += self._push(label, is_labelled)
                is_labelled = self._is_packet
            yield rule, actions + self._send(entry, is_labelled)

    def _arrivals(self, entry: CrossConnect) -> Iterator[_Arrival]:
        source = entry.input
        if isinstance(source, Termination):
            yield from self._from_trail(_mark(source.trail) | _ENTERING)
            yield from self._from_client(entry)
        elif source.label is None:
            if source.trail is None:
                raise UnfitError(f"traffic on {source.link} needs a label")
            yield from self._from_trail(_mark(source.trail))
        elif self._is_packet:
            last, other = (Field.MPLS_BOS.equals(bottom) for bottom in (1, 0))
            unwrap = of.DECAP_ETHERNET + of.DECAP_MPLS
            yield _Arrival(self._labelled(source, source.label, last), unwrap, False)
            yield _Arrival(self._labelled(source, source.label, other), of.POP_MPLS, True)
        else:
            yield _Arrival(self._labelled(source, source.label), of.POP_VLAN, False)

    def _from_trail(self, mark: int) -> Iterator[_Arrival]:
        if self._is_packet:
            frame, stack = Field.METADATA.equals(mark), Field.METADATA.equals(mark | _LABELLED)
            yield _Arrival(Rule(TRAIL_TABLE, PRIORITY, frame), b"", False)
            yield _Arrival(Rule(TRAIL_TABLE, PRIORITY, stack + _IS_MPLS), b"", True)
        else:
            yield _Arrival(Rule(TRAIL_TABLE, PRIORITY, _whatever_payload(mark)), b"", False)

    def _from_client(self, entry: CrossConnect) -> Iterator[_Arrival]:
        if client := self._client(entry):
            match = Field.IN_PORT.equals(self._port(client.port).number)
            if client.vlan is None:
                yield _Arrival(Rule(PORT_TABLE, PRIORITY - 1, match), b"", False)
            else:
                match += Field.VLAN_VID.equals(of.VLAN_PRESENT | client.vlan)
                yield _Arrival(Rule(PORT_TABLE, PRIORITY, match), of.POP_VLAN, False)

    def _labelled(self, source: Port, label: int, more: bytes = b"") -> Rule:
        if self._is_packet:
            # With a tag, it is for the VLAN fabric first.
            match = _IS_MPLS + Field.VLAN_VID.equals(0) + Field.MPLS_LABEL.equals(label) + more
        else:
            match = Field.VLAN_VID.equals(of.VLAN_PRESENT | label)
        if source.trail is not None:
            return Rule(TRAIL_TABLE, PRIORITY, _whatever_payload(_mark(source.trail)) + match)
        return Rule(PORT_TABLE, PRIORITY, Field.IN_PORT.equals(self._link(source).number) + match)

    def _set_label(self, label: int) -> bytes:
        if self._is_packet:
            return Field.MPLS_LABEL.set(label)
        return Field.VLAN_VID.set(of.VLAN_PRESENT | label)

    def _push(self, label: int, is_labelled: bool) -> bytes:
        if not self._is_packet:
            return of.PUSH_VLAN + self._set_label(label)
        # Each LSP counts its own hops: the pipe model (RFC 3443 section 3.3).
        header = self._set_label(label) + of.FULL_MPLS_TTL
        if is_labelled:
            return of.PUSH_MPLS + header
        return of.ENCAP_MPLS + header + of.ENCAP_ETHERNET

    def _send(self, entry: CrossConnect, is_labelled: bool) -> bytes:
        target = entry.output
        if isinstance(target, Port) and target.trail is None:
            port = self._link(target)
            addresses = _addressed(port.address) if is_labelled else b""
            return addresses + of.output(port.number)
        if isinstance(target, Termination) and not is_labelled and (client := self._client(entry)):
            tag = b""
            if client.vlan is not None:
                tag = of.PUSH_VLAN + Field.VLAN_VID.set(of.VLAN_PRESENT | client.vlan)
            return tag + of.output(self._port(client.port).number)
        mark = _mark(target.trail or "") | _ENTERING * isinstance(target, Port)
        addresses = _addressed(_NO_SENDER) if is_labelled and isinstance(target, Port) else b""
        mark |= _LABELLED * is_labelled
        return addresses + Field.METADATA.set(mark) + of.resubmit(TRAIL_TABLE)

    def _client(self, entry: CrossConnect) -> ClientPort | None:
        return self._settings.clients.get((entry.ingress, entry.tunnel))

    def _link(self, end: Port) -> SwitchPort:
        if end.link not in self._settings.ports:
            raise UnfitError(f"link {end.link} is not on this fabric")
        return self._port(self._settings.ports[end.link])

    def _port(self, name: str) -> SwitchPort:
        if name not in self._ports:
            raise UnfitError(f"bridge {self._settings.device} has no port {name!r}")
        return self._ports[name]


def _mark(trail: str) -> int:
    return _digest(trail, 8) & ~(_ENTERING | _LABELLED)


def _whatever_payload(mark: int) -> bytes:
    return Field.METADATA.masked(mark, (1 << 64) - 1 - _LABELLED)


def _addressed(sender: int) -> bytes:
    return Field.ETH_SRC.set(sender) + Field.ETH_DST.set(_NEXT_HOP)


def _digest(text: str, size: int) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=size).digest())
