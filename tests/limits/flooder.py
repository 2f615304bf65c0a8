"""A neighbour that fills all that it can, and acknowledges nothing.

It is node a of `LAB`, and gives the datagrams that it would send to node b.
"""

import struct
from itertools import count
from socket import inet_aton, inet_ntoa

from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.wire import rsvp
from gmplsd.wire.ip import PROTOCOL_OSPF, PROTOCOL_RSVP, Datagram
from gmplsd.wire.ospf.lsa import Lsa, LsaHeader, LsaKey, LsaType
from gmplsd.wire.ospf.packet import DatabaseDescription, Hello, LinkStateUpdate, Packet
from gmplsd.wire.ospf.te import te_key
from gmplsd.wire.rsvp import MessageType

A, B = "192.0.2.9", "192.0.2.2"  # with the higher ID, a is the master of OSPF's exchange
LAB = f"nodes: {{a: {{router-id: {A}}}, b: {{router-id: {B}}}}}\nlinks: [{{ends: [a, b]}}]"
REDUCES = 1  # the flag for refresh reduction, which makes b wait for acknowledgements

_COMMON = b"".join(
    each.encode()
    for each in (
        rsvp.RsvpHop(A, 0, (rsvp.InterfaceIndex(A, 1),)),
        rsvp.TimeValues(2**32 - 1),
        rsvp.LabelRequest(Encoding.PACKET, Switching.PSC_1, Payload.IPV4),
        rsvp.SenderTspec(rsvp.TokenBucket.of(8)),
    )
)


def address(number):
    return inet_ntoa((0x0A000000 + number).to_bytes(4))


def raw_object(class_num, c_type, body):
    return struct.pack("!HBB", 4 + len(body), class_num, c_type) + body


def to_b(*messages, source=A):
    bundle = rsvp.frame(MessageType.BUNDLE, messages, REDUCES) if messages[1:] else messages[0]
    return Datagram(source, B, PROTOCOL_RSVP, bundle).encode()


def path(number, *more, kind=MessageType.PATH):
    session = rsvp.Session(B, number % 2**16, A).encode()
    sender = rsvp.SenderTemplate(A, 1 + number // 2**16).encode()
    return rsvp.frame(kind, (session, _COMMON, sender, *more), REDUCES)


def long_route(number, hops):
    """A RECORD_ROUTE that no other LSP shares."""
    addresses = (inet_aton(address(number * 1024 + hop)) for hop in range(hops))
    return raw_object(21, 1, b"".join(b"\x01\x08%b\x20\0" % each for each in addresses))


def refused_path(size):
    """Its PathErr has to repeat a SENDER_TSPEC of an unknown C-Type, and of that size."""
    return path(0, raw_object(12, 99, bytes(size)))


def numbered(number):
    """A message that has an ID and does nothing."""
    return rsvp.frame(MessageType.SREFRESH, [rsvp.MessageId(1, number).encode()], REDUCES)


def hello(source=A):
    return to_b(rsvp.frame(MessageType.HELLO, [rsvp.Hello(7, 0).encode()], REDUCES), source=source)


def ospf(body):
    return Datagram(A, "224.0.0.5", PROTOCOL_OSPF, Packet(A, "0.0.0.0", body).encode()).encode()


def ospf_hello():
    return ospf(Hello("0.0.0.0", 10, 0x02, 1, 40, neighbors=(B,)))


def description(step, headers=(), *, more=False):
    flags = 0x07 if step == 0 else 0x03 if more else 0x01
    return ospf(DatabaseDescription(1400, 0x42, flags, 7000 + step, tuple(headers)))


def adjacency():
    return [ospf_hello(), description(0), description(1)]


def endless_description(per_packet):
    yield description(0)
    for step in count(1):
        numbers = range(step * per_packet, (step + 1) * per_packet)
        keys = (LsaKey(LsaType(5), address(each), A) for each in numbers)
        headers = (LsaHeader(0, 2, key, 0x80000001, 1, 36) for key in keys)
        yield description(step, headers, more=True)


def te_lsa(number, links=1, **header):
    """From a router of its own, with Link TLVs of only a type and an ID (RFC 3630 section 2.5)."""
    far = (inet_aton(address(number * links + each)) for each in range(links))
    body = b"".join(struct.pack("!HH HHB3x HH4s", 2, 16, 1, 1, 1, 2, 4, each) for each in far)
    return Lsa.build(te_key(address(2**23 + number), 1), body, **header)


def link_lsa(router, number, far, *, is_segment=False):
    """A link with a metric of 1 and some bandwidth, whose own address is `address(number)`."""
    ends = inet_aton(far), inet_aton(address(number))
    link = struct.pack("!HHB3x HH4s HH4s", 1, 1, 1 + is_segment, 2, 4, ends[0], 3, 4, ends[1])
    link += struct.pack("!HHI HHf HHf HH8f", 5, 4, 1, 6, 4, 1e6, 7, 4, 1e6, 8, 32, *[1e6] * 8)
    return Lsa.build(te_key(router, 100 + number), struct.pack("!HH", 2, len(link)) + link)


def update(lsas):
    return ospf(LinkStateUpdate(tuple(lsas)))
