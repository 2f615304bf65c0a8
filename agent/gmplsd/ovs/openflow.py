"""The part of OpenFlow 1.4 that the driver speaks, with a few actions of Open vSwitch's own."""

import struct
from collections.abc import Collection, Iterator
from enum import IntEnum
from typing import NamedTuple

VERSION = 5
HEADER = struct.Struct("!BBHI")  # version, type, length, transaction
ETHERTYPE_IPV4, ETHERTYPE_ARP, ETHERTYPE_VLAN, ETHERTYPE_MPLS = 0x0800, 0x0806, 0x8100, 0x8847
VLAN_PRESENT = 0x1000

_ANY, _ALL_TABLES, _EXACT = 0xFFFFFFFF, 0xFF, (1 << 64) - 1
_ADD, _DELETE, _DELETE_STRICT = 0, 3, 4
_COMMIT, _DISCARD, _ATOMIC_AND_ORDERED = 4, 6, 3
_FLOW_STATISTICS, _PORT_DESCRIPTIONS = 1, 13
_NICIRA = 0x2320
_CONTROLLER = 0xFFFFFFFD
_ERRORS = {
    (1, 5): "permission is denied",
    (5, 1): "the flow table is full",
    (5, 2): "there is no such flow table",
    (5, 4): "permission is denied",
}
_ERROR_TYPES = {0: "version", 1: "request", 2: "action", 3: "instruction", 4: "match", 5: "flow"}


class Type(IntEnum):
    HELLO = 0
    ERROR = 1
    ECHO_REQUEST = 2
    ECHO_REPLY = 3
    SET_CONFIG = 9
    PACKET_IN = 10
    PORT_STATUS = 12
    PACKET_OUT = 13
    FLOW_MOD = 14
    MULTIPART_REQUEST = 18
    MULTIPART_REPLY = 19
    BARRIER_REQUEST = 20
    BARRIER_REPLY = 21
    BUNDLE_CONTROL = 33
    BUNDLE_ADD = 34


class Field(IntEnum):
    """The OXM header of a field: its class, its number and its length."""

    IN_PORT = 0x80000004
    METADATA = 0x80000408
    ETH_DST = 0x80000606
    ETH_SRC = 0x80000806
    ETH_TYPE = 0x80000A02
    VLAN_VID = 0x80000C02
    IPV4_DST = 0x80001804
    ARP_OP = 0x80002A02
    ARP_SPA = 0x80002C04
    ARP_TPA = 0x80002E04
    ARP_SHA = 0x80003006
    ARP_THA = 0x80003206
    MPLS_LABEL = 0x80004404
    MPLS_TC = 0x80004601
    MPLS_BOS = 0x80004801
    SHORT_IN_PORT = 0x00000002  # Open vSwitch lets this one be set
    IP_TTL = 0x00013A01
    MPLS_TTL = 0x00013C01
    REGISTER_15 = 0x00011E04

    def equals(self, value: int) -> bytes:
        return self.to_bytes(4) + value.to_bytes(self & 0xFF)

    def masked(self, value: int, mask: int) -> bytes:
        size = self & 0xFF
        return (self + 0x100 + size).to_bytes(4) + value.to_bytes(size) + mask.to_bytes(size)

    def set(self, value: int) -> bytes:
        return _action(25, self.equals(value))

    def save(self) -> bytes:
        """Onto the switch's stack of values."""
        return _nicira(27, struct.pack("!HIH", 0, self, 8 * (self & 0xFF)))

    def restore(self) -> bytes:
        """From that stack."""
        return _nicira(28, struct.pack("!HIH", 0, self, 8 * (self & 0xFF)))


class Message(NamedTuple):
    type: Type
    body: bytes = b""

    def encode(self, xid: int) -> bytes:
        return HEADER.pack(VERSION, self.type, HEADER.size + len(self.body), xid) + self.body


class Rule(NamedTuple):
    """What tells one flow from another."""

    table: int
    priority: int
    match: bytes


class Flow(NamedTuple):
    rule: Rule
    actions: bytes
    cookie: int


class SwitchPort(NamedTuple):
    number: int
    address: int
    is_up: bool


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 8)


def _action(kind: int, body: bytes = b"") -> bytes:
    return _padded(struct.pack("!HH", kind, (4 + len(body) + 7) // 8 * 8) + body)


def _nicira(subtype: int, body: bytes) -> bytes:
    return _action(0xFFFF, struct.pack("!IH", _NICIRA, subtype) + body)


def output(port: int) -> bytes:
    return _action(0, struct.pack("!IH", port, 0))


def resubmit(table: int) -> bytes:
    return _nicira(14, struct.pack("!HB", 0xFFF8, table))


TO_CONTROLLER = _action(0, struct.pack("!IH", _CONTROLLER, 128))
DECREMENT_IP_TTL = _action(24)
DECREMENT_MPLS_TTL = _action(16)
FULL_MPLS_TTL = _action(15, b"\xff")
PUSH_VLAN = _action(17, ETHERTYPE_VLAN.to_bytes(2))
POP_VLAN = _action(18)
PUSH_MPLS = _action(19, ETHERTYPE_MPLS.to_bytes(2))
POP_MPLS = _action(20, ETHERTYPE_MPLS.to_bytes(2))
POP_MPLS_TO_IPV4 = _action(20, ETHERTYPE_IPV4.to_bytes(2))
# Each names the type of packet that results, by a namespace and a number.
ENCAP_MPLS = _nicira(46, struct.pack("!2xHH", 1, ETHERTYPE_MPLS))
ENCAP_ETHERNET = _nicira(46, struct.pack("!2xHH", 0, 0))
DECAP_ETHERNET = _nicira(47, struct.pack("!2xHH", 0, 0xFFFE))
DECAP_MPLS = _nicira(47, struct.pack("!2xHH", 0, 0))

HELLO = Message(Type.HELLO)
BARRIER = Message(Type.BARRIER_REQUEST)
# A management connection gets no port status until it has set a length for packet-ins.
SUBSCRIBE = Message(Type.SET_CONFIG, struct.pack("!HH", 0, 128))
LIST_PORTS = Message(Type.MULTIPART_REQUEST, struct.pack("!H6x", _PORT_DESCRIPTIONS))


def list_flows(cookie: int, mask: int) -> Message:
    request = struct.pack("!H6xB3xII4xQQ", _FLOW_STATISTICS, _ALL_TABLES, _ANY, _ANY, cookie, mask)
    return Message(Type.MULTIPART_REQUEST, request + _match(b""))


def find_flows(rule: Rule) -> Message:
    request = struct.pack("!H6xB3xII20x", _FLOW_STATISTICS, rule.table, _ANY, _ANY)
    return Message(Type.MULTIPART_REQUEST, request + _match(rule.match))


def packet_out(port: int, frame: bytes) -> Message:
    head = struct.pack("!IIH6x", _ANY, _CONTROLLER, len(action := output(port)))
    return Message(Type.PACKET_OUT, head + action + frame)


def add(flow: Flow) -> Message:
    """It replaces a flow with the same rule, and keeps that one's counters."""
    apply = struct.pack("!HH4x", 4, 8 + len(flow.actions)) + flow.actions
    return _flow_mod(_ADD, flow.rule, flow.cookie, 0, apply)


def delete(flow: Flow) -> Message:
    return _flow_mod(_DELETE_STRICT, flow.rule, flow.cookie, _EXACT)


def delete_cookie(cookie: int) -> Message:
    return _flow_mod(_DELETE, Rule(_ALL_TABLES, 0, b""), cookie, _EXACT)


def difference(before: Collection[Flow], after: Collection[Flow]) -> list[Message]:
    """What turns the one set of flows into the other."""
    kept = {flow.rule for flow in after}
    gone = [delete(flow) for flow in before if flow.rule not in kept]
    return gone + [add(flow) for flow in after if flow not in before]


def bundle(messages: list[Message], xid: int) -> bytes:
    """A bundle of these changes, which opens with the first."""
    head = struct.pack("!I2xH", xid, _ATOMIC_AND_ORDERED)
    parts = (Message(Type.BUNDLE_ADD, head + each.encode(xid)) for each in messages)
    return b"".join(each.encode(xid) for each in parts)


def end_bundle(xid: int, *, commit: bool) -> bytes:
    """A commit makes all that the bundle has accepted at one instant, or none of it."""
    body = struct.pack("!IHH", xid, _COMMIT if commit else _DISCARD, _ATOMIC_AND_ORDERED)
    return Message(Type.BUNDLE_CONTROL, body).encode(xid)


def _match(fields: bytes) -> bytes:
    return _padded(struct.pack("!HH", 1, 4 + len(fields)) + fields)


def _flow_mod(command: int, rule: Rule, cookie: int, mask: int, rest: bytes = b"") -> Message:
    fixed = struct.pack(
        "!QQBB4xHIII4x", cookie, mask, rule.table, command, rule.priority, _ANY, _ANY, _ANY
    )
    return Message(Type.FLOW_MOD, fixed + _match(rule.match) + rest)


def read_error(body: bytes) -> str:
    kind, code = struct.unpack_from("!HH", body)
    unnamed = f"the switch rejects the {_ERROR_TYPES.get(kind, 'change')}"
    return f"{_ERRORS.get((kind, code), unnamed)} (OpenFlow error {kind}/{code})"


def read_multipart(body: bytes) -> tuple[bytes, bool]:
    """Its records, and whether more follow."""
    return body[8:], bool(body[3] & 1)


def read_packet_in(body: bytes) -> tuple[int | None, bytes]:
    """The port and the frame."""
    length = int.from_bytes(body[18:20])
    is_first = body[20:24] == Field.IN_PORT.to_bytes(4)  # as Open vSwitch orders its fields
    port = int.from_bytes(body[24:28]) if is_first else None
    return port, body[16 + (length + 7) // 8 * 8 + 2 :]


def read_destinations(records: bytes) -> Iterator[int]:
    """The Ethernet destination that one of these flows sets."""
    _, found, rest = records.rpartition(Field.ETH_DST.set(0)[:8])
    if found:
        yield int.from_bytes(rest[:6])


def read_ports(records: bytes) -> Iterator[tuple[bytes, SwitchPort]]:
    for at in _starts(records, length_at=4):
        number, address, name, config, state = struct.unpack_from("!I4x6s2x16sII", records, at)
        is_up = not (config | state) & 1  # neither shut down nor without a link
        yield name.partition(b"\0")[0], SwitchPort(number, int.from_bytes(address), is_up)


def read_flows(records: bytes) -> Iterator[tuple[int, int, int]]:
    """The cookie, the packets and the bytes of each."""
    for at in _starts(records, length_at=0):
        yield struct.unpack_from("!QQQ", records, at + 24)


def _starts(records: bytes, length_at: int) -> Iterator[int]:
    at = 0
    while at < len(records):
        yield at
        (length,) = struct.unpack_from("!H", records, at + length_at)
        if not length:
            raise struct.error("a record has no length")
        at += length
