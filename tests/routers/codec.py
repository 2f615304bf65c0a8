"""RSVP-TE as bytes, from RFC 791, 2205, 2210, 2961 and 3209. It shares nothing with gmplsd.

An object is a tuple of its class, its C-Type and its contents.
"""

import struct
from socket import inet_aton, inet_ntoa
from typing import NamedTuple

PATH, RESV, PATH_ERR, RESV_ERR, PATH_TEAR, RESV_TEAR, RESV_CONF = range(1, 8)
BUNDLE, ACK, SREFRESH, HELLO = 12, 13, 15, 20

SESSION, HOP, TIME, ERROR, STYLE, FLOWSPEC, FILTER = 1, 3, 5, 6, 8, 9, 10
SENDER, TSPEC, ADSPEC, POLICY, CONFIRM, LABEL, REQUEST, ERO, RRO = *range(11, 17), 19, 20, 21
INSTANCES, MESSAGE_ID, MESSAGE_ACK, ID_LIST, FAST_REROUTE, ATTRIBUTE = 22, 23, 24, 25, 205, 207

LOCAL_PROTECTION, LABEL_RECORDING, SE_DESIRED = 1, 2, 4
FIXED_FILTER, SHARED_EXPLICIT = 0x0A, 0x12
NODE_ID = 0x20  # RFC 4561 section 3
ROUTER_ALERT = bytes([148, 4, 0, 0])


class UnusableError(Exception):
    """Why a router would discard a message."""


def need(condition, reason):
    if not condition:
        raise UnusableError(reason)


def checksum(data):
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    return 0xFFFF - (total % 0xFFFF or 0xFFFF)


class Ip(NamedTuple):
    source: str
    destination: str
    payload: bytes
    ttl: int = 255
    options: bytes = b""
    protocol: int = 46

    @classmethod
    def decode(cls, data):
        size = (data[0] & 15) * 4
        need(checksum(data[:size]) == 0, "bad IP checksum")
        ends = inet_ntoa(data[12:16]), inet_ntoa(data[16:20])
        return cls(*ends, data[size:], data[8], data[20:size], data[9])

    def encode(self):
        size = 20 + len(self.options)
        fields = 0x40 | size // 4, size + len(self.payload), self.ttl, self.protocol
        head = struct.pack("!BxH4xBB", *fields)
        tail = inet_aton(self.source) + inet_aton(self.destination) + self.options
        return head + checksum(head + tail).to_bytes(2) + tail + self.payload


class Message(NamedTuple):
    type: int
    objects: tuple
    flags: int = 0
    ttl: int = 255

    def encode(self):
        body = b"".join(struct.pack("!HBB", len(v) + 4, n, c) + v for n, c, v in self.objects)
        head = bytes([0x10 | self.flags, self.type])
        tail = struct.pack("!BxH", self.ttl, len(body) + 8) + body
        return head + checksum(head + tail).to_bytes(2) + tail

    def all(self, number):
        return [each for each in self.objects if each[0] == number]

    def get(self, number):
        return next(iter(self.all(number)), None)

    def body(self, number):
        need(self.get(number), f"message {self.type} has no object {number}")
        return self.get(number)[2]

    def changed(self, *objects, without=()):
        """Each of `objects` takes the place of the one of its class."""
        new = {each[0]: each for each in objects}
        kept = (new.get(each[0], each) for each in self.objects if each[0] not in without)
        return self._replace(objects=tuple(kept))

    @property
    def destination(self):
        return inet_ntoa(self.body(SESSION)[:4])

    @property
    def hop(self):
        return inet_ntoa(self.body(HOP)[:4])

    @property
    def handle(self):
        return int.from_bytes(self.body(HOP)[4:8])

    @property
    def sender(self):
        return _sender(self.body(SENDER))

    @property
    def error(self):
        """The node, the flags, the code and the value."""
        node, *rest = struct.unpack("!4sBBH", self.body(ERROR)[:8])
        return inet_ntoa(node), *rest

    @property
    def rate(self):
        """In bits per second."""
        return (
            8 * struct.unpack_from("!f", self.body(TSPEC if self.get(TSPEC) else FLOWSPEC), 12)[0]
        )

    @property
    def hop_count(self):
        return int.from_bytes(self.body(ADSPEC)[12:16])

    @property
    def flows(self):
        """For each sender of a Resv, its LABEL and RRO by class."""
        found = {}
        for each in self.objects:
            if each[0] == FILTER:
                found[_sender(each[2])] = own = {}
            elif each[0] in (LABEL, RRO):
                need(found, "a label before any FILTER_SPEC")
                own[each[0]] = each[2]
        return found


def decode(data):
    """The messages in it: one, or those of a bundle."""
    need(len(data) >= 8 and data[0] >> 4 == 1, "not RSVP version 1")
    need(int.from_bytes(data[6:8]) == len(data) and len(data) % 4 == 0, "bad length")
    need(data[2:4] == b"\0\0" or checksum(data) == 0, "bad checksum")
    parts, at, offset = [], 8, 6 if data[1] == BUNDLE else 0
    while at < len(data):
        size = int.from_bytes(data[at + offset : at + offset + 2])
        need(size >= 4 and size % 4 == 0 and at + size <= len(data), "bad object length")
        parts.append(data[at : at + size])
        at += size
    if data[1] == BUNDLE:
        return [message for each in parts for message in decode(each)]
    return [Message(data[1], tuple((e[2], e[3], e[4:]) for e in parts), data[0] & 15, data[4])]


def _sender(body):
    return inet_ntoa(body[:4]), int.from_bytes(body[6:8])


def session(destination, tunnel, extended):
    return SESSION, 7, inet_aton(destination) + tunnel.to_bytes(4) + inet_aton(extended)


def sender(key, number=SENDER):
    return number, 7, inet_aton(key[0]) + key[1].to_bytes(4)


def hop(address, handle):
    return HOP, 1, inet_aton(address) + handle.to_bytes(4)


def word(number, value):
    return number, 1, value.to_bytes(4)


def error(node, code, value):
    return ERROR, 1, inet_aton(node) + struct.pack("!xBH", code, value)


def attribute(name, priority, flags):
    padded = name.encode() + bytes(-len(name) % 4)
    return ATTRIBUTE, 7, bytes([priority, priority, flags, len(name)]) + padded


def bucket(number, rate, peak=None):
    """RFC 2210 sections 3.1 and 3.2.1."""
    head = struct.pack("!HHBxHBxH", 0, 7, 1 if number == TSPEC else 5, 6, 127, 5)
    return number, 2, head + struct.pack("!fffII", rate / 8, 1000, (peak or rate) / 8, 0, 1500)


def adspec(hops):
    """RFC 2210 section 3.3."""
    values = (4, hops.to_bytes(4)), (6, struct.pack("!f", 1.25e9)), (8, bytes(4))
    general = b"".join(
        struct.pack("!BxH", n, 1) + v for n, v in (*values, (10, (1500).to_bytes(4)))
    )
    return ADSPEC, 2, struct.pack("!HHBxH", 0, 10, 1, 8) + general + bytes([5, 0, 0, 0])


def prefix(address, flags=0):
    return bytes([1, 8]) + inet_aton(address) + bytes([32, flags])


def recorded_label(label):
    return bytes([3, 8, 1, 1]) + label.to_bytes(4)


def route(number, addresses):
    return number, 1, b"".join(map(prefix, addresses))


def subobjects(body, *, recorded=False):
    """Each is an address, an address with its flags, or a label.

    One of another type is skipped in an RRO (RFC 3209 section 4.4.5).
    """
    found = []
    while body:
        kind, size = body[0] & 0x7F, body[1]
        need(size >= 4 and size % 4 == 0 and size <= len(body), "bad subobject length")
        need(recorded or kind == 1, f"a subobject of type {kind}")
        if kind == 3:
            need(body[3] == 1, "a generalized label in a route")
            found.append(int.from_bytes(body[4:size]))
        elif kind == 1:
            address, flags = inet_ntoa(body[2:6]), body[7]
            found.append((address, flags) if flags else address)
        body = body[size:]
    return found
