"""What a router demands of a message: the RFCs, and what freeRtr and Cisco IOS add to them."""

from tests.routers import codec as c
from tests.routers.codec import need

_C_TYPES = {
    **dict.fromkeys((c.HOP, c.TIME, c.ERROR, c.STYLE, c.POLICY, c.CONFIRM), (1,)),
    **dict.fromkeys((c.LABEL, c.REQUEST, c.ERO, c.RRO), (1,)),
    **dict.fromkeys((c.SESSION, c.SENDER, c.FILTER), (7,)),
    **dict.fromkeys((c.TSPEC, c.FLOWSPEC, c.ADSPEC), (2,)),
    c.INSTANCES: (1, 2),
    c.ATTRIBUTE: (1, 7),
}
_OF_RFC_2961 = {c.MESSAGE_ID: (1,), c.MESSAGE_ACK: (1, 2), c.ID_LIST: (1,)}
_SENDER = c.SENDER, c.TSPEC, c.ADSPEC
_REQUIRED = {
    c.PATH: (c.SESSION, c.HOP, c.TIME, c.ERO, c.REQUEST, c.ATTRIBUTE, *_SENDER),
    c.PATH_TEAR: (c.SESSION, c.HOP, *_SENDER),
    c.PATH_ERR: (c.SESSION, c.ERROR, *_SENDER),
    c.RESV: (c.SESSION, c.HOP, c.TIME, c.STYLE, c.FLOWSPEC, c.FILTER, c.LABEL),
    c.RESV_TEAR: (c.SESSION, c.HOP, c.STYLE, c.FILTER),
    c.RESV_ERR: (c.SESSION, c.HOP, c.ERROR, c.STYLE),
    c.RESV_CONF: (c.SESSION, c.ERROR, c.CONFIRM, c.STYLE, c.FLOWSPEC, c.FILTER),
    c.HELLO: (c.INSTANCES,),
    c.ACK: (c.MESSAGE_ACK,),
    c.SREFRESH: (c.ID_LIST,),
}


def unknown_object(message, reduces):
    """The error code and value of RFC 2205 section 3.10, or None."""
    known = _C_TYPES | (_OF_RFC_2961 if reduces else {})
    for number, c_type, _ in message.objects:
        if number not in known and number < 128:
            return 13, number << 8 | c_type
        if c_type not in known.get(number, (c_type,)):
            return 14, number << 8 | c_type
    return None


def check(port, ip, message):
    """Raises UnusableError."""
    need(message.type in _REQUIRED, f"message type {message.type}")
    for number in _REQUIRED[message.type]:
        message.body(number)
    # A bundle goes to the next hop, whatever is in it (RFC 2961 section 3.3).
    if message.type in (c.PATH, c.PATH_TEAR) and ip.payload[1] != c.BUNDLE:
        need(ip.options == c.ROUTER_ALERT, "no Router Alert")
        ends = message.sender[0], message.destination
        need((ip.source, ip.destination) == ends, "not from the sender to the destination")
    else:
        need((ip.source, ip.destination) == (port.far, port.address), "not between interfaces")
    need(ip.ttl == message.ttl, "Send_TTL shows a hop that has no RSVP")
    need(message.type != c.HELLO or ip.ttl == 1, "a Hello with a TTL above 1")
    need(not message.get(c.HOP) or message.hop == port.far, "the hop is not the neighbour")
    need(not message.get(c.ERROR) or message.error[1] < 4, "a flag of GMPLS in ERROR_SPEC")
    for each in message.all(c.ERO) + message.all(c.RRO):
        need(each[2], "an empty route")
        c.subobjects(each[2], recorded=each[0] == c.RRO)
    if message.type == c.RESV:
        need(len(message.all(c.FLOWSPEC)) == 1, "a shared reservation with two FLOWSPECs")
        for flow in message.flows.values():
            need(c.LABEL in flow, "a sender with no label")
            label = int.from_bytes(flow[c.LABEL])
            need(label in (0, 3) or 16 <= label < 1 << 20, f"the label {label}")
