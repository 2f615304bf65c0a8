"""A strict RFC 3209 router. What it discards or lets time out is in `complaints`."""

import itertools
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.routers import checks
from tests.routers import codec as c
from tests.routers.codec import Ip, Message, UnusableError, need

REFRESH = 30
LIFETIME = 3.5 * 1.5  # refresh periods (RFC 2205 section 3.7)
HELLO_INTERVAL = 5
_TIME = c.word(c.TIME, REFRESH * 1000)
_EPOCH = 77


class Port(NamedTuple):
    name: str
    address: str
    far: str
    handle: int


@dataclass(eq=False)
class Lsp:
    path: Message  # as it came, or as the test wrote it
    incoming: Port | None
    outgoing: Port | None = None
    label: int | None = None  # the one that this router gave
    out_label: int | None = None
    record: bytes | None = None  # of the Resv
    errors: list = field(default_factory=list)
    deadlines: dict = field(default_factory=dict)  # by message type

    @property
    def key(self):
        """As freeRtr has it: the session is no part."""
        return self.path.sender

    @property
    def is_up(self):
        return self.out_label is not None if self.outgoing else self.label is not None

    @property
    def recorded(self):
        return self.record and c.subobjects(self.record, recorded=True)


class Router:
    def __init__(self, net, name, address, ports):
        self._net = net
        self.name, self.id, self.ports = name, address, ports
        self.lsps = {}
        self.heard = []  # each message that it took, with its port
        self.complaints = []
        self.refusals = []  # the errors that it answered unknown objects with
        self.reduces = False  # whether it has RFC 2961
        self.instances = {}  # by port name; it has Hellos on these alone
        self.refuses = None  # the error for any new LSP
        self.egress_label = None
        self.is_silent = False
        self._labels = itertools.count(1000 * int(address.split(".")[-1]))
        self._ids = {port: itertools.count(1) for port in ports.values()}
        self._by_id = {}
        self._their_instances = {}
        self._ticks = itertools.count(1)
        net.later(HELLO_INTERVAL, self._tick)

    def head(self, to, hops, *more, tunnel=1, lsp=None, rate=10**6, priority=7, **options):
        """Signal an LSP along the addresses `hops`. `more` are further objects."""
        flags, record = options.get("flags", c.SE_DESIRED), options.get("record", ())
        objects = (
            c.session(to.id, tunnel, options.get("extended", self.id)),
            c.hop(self.id, 0),
            _TIME,
            c.route(c.ERO, hops),
            c.word(c.REQUEST, 0x0800),
            c.attribute(f"{self.name}_t{tunnel}", priority, flags),
            *more,
            c.sender((self.id, lsp or tunnel)),
            c.bucket(c.TSPEC, rate, options.get("peak")),
            c.adspec(0),
            *(() if record is None else (c.route(c.RRO, record),)),
        )
        new = Lsp(Message(c.PATH, objects), None, self._toward(hops[0]))
        self.lsps[new.key] = new
        self._send_path(new)
        self._net.settle()
        return new

    def tear(self, lsp, without=()):
        del self.lsps[lsp.key]
        if port := lsp.outgoing:
            objects = lsp.path.get(c.SESSION), c.hop(port.address, port.handle), *_sender(lsp.path)
            self.send(port, Message(c.PATH_TEAR, objects).changed(without=without), lsp)

    def report(self, lsp, code, value):
        self._path_error(lsp.incoming, lsp.path, code, value)

    def preempt(self, lsp):
        """As Cisco IOS does. The Path state stays until the ingress tears it down."""
        self.report(lsp, 2, 5)
        self.tear_resv(lsp)

    def tear_resv(self, lsp):
        lsp.label = None
        head = lsp.path.get(c.SESSION), c.hop(lsp.incoming.address, lsp.path.handle)
        flow = c.word(c.STYLE, c.SHARED_EXPLICIT), c.sender(lsp.key, c.FILTER)
        self.send(lsp.incoming, Message(c.RESV_TEAR, (*head, *flow)))

    def take(self, kind):
        found = [message for _, message in self.heard if message.type == kind]
        self.heard = [each for each in self.heard if each[1].type != kind]
        return found

    def send(self, port, message, along=None):
        if self.reduces:
            objects = message.objects
            if message.type not in (c.HELLO, c.ACK):
                number = struct.pack("!II", 1 << 24 | _EPOCH, next(self._ids[port]))
                objects = (c.MESSAGE_ID, 1, number), *objects
            message = message._replace(objects=objects, flags=1)
        ip = Ip(port.address, port.far, message.encode(), message.ttl)
        if along:
            ends = along.key[0], along.path.destination
            ip = Ip(*ends, ip.payload, ip.ttl, c.ROUTER_ALERT)
        if not self.is_silent:
            self._net.put(self.name, port.name, ip.encode())

    def receive(self, name, data):
        if self.is_silent:
            return
        port = self.ports[name]
        try:
            ip = Ip.decode(data)
            need(len(data) <= self._net.mtu, "larger than the MTU")
            need(self.reduces or ip.payload[1] != c.BUNDLE, "a bundle")
            for message in c.decode(ip.payload):
                self._receive(port, ip, message)
        except UnusableError as error:
            self.complaints.append(str(error))

    def _receive(self, port, ip, message):
        if message.type == c.HELLO and (port.name not in self.instances or ip.source != port.far):
            return  # RFC 3209 section 5.3
        if error := checks.unknown_object(message, self.reduces):
            self._refuse(port, message, error)
            return
        checks.check(port, ip, message)
        need(self.reduces or message.type not in (c.ACK, c.SREFRESH), "a message of RFC 2961")
        self.heard.append((port, message))
        if (own := message.get(c.MESSAGE_ID)) and own[2][0] & 1:
            self.send(port, Message(c.ACK, ((c.MESSAGE_ACK, 1, b"\0" + own[2][1:]),)))
        if own and message.type in (c.PATH, c.RESV):
            self._by_id[port, own[2][1:]] = message
        handlers = {
            c.PATH: self._on_path,
            c.RESV: self._on_resv,
            c.PATH_TEAR: self._on_path_tear,
            c.RESV_TEAR: self._on_resv_tear,
            c.PATH_ERR: self._on_path_error,
            c.SREFRESH: self._on_summary,
            c.HELLO: self._on_hello,
        }
        if message.type in handlers:
            handlers[message.type](port, message.changed(without=(c.MESSAGE_ID, c.MESSAGE_ACK)))

    def _refuse(self, port, message, error):
        """Only a MESSAGE_ID may be tried on a router (RFC 2961 section 4.8)."""
        self.refusals.append(error)
        if error[1] >> 8 != c.MESSAGE_ID:
            self.complaints.append(f"unknown object {error[1] >> 8}/{error[1] & 255}")
        if message.type == c.PATH:
            self._path_error(port, message, *error)
        elif message.type == c.RESV:
            head = message.get(c.SESSION), c.hop(port.address, port.handle)
            flow = (message.get(each) for each in (c.STYLE, c.FLOWSPEC, c.FILTER))
            self.send(port, Message(c.RESV_ERR, (*head, c.error(port.address, *error), *flow)))
        elif error[1] >> 8 == c.MESSAGE_ID:
            self.complaints.append(f"a MESSAGE_ID in message {message.type}")

    def _on_path(self, port, path):
        """RFC 3209 section 4.3.4.1."""
        hops, old = c.subobjects(path.body(c.ERO)), self.lsps.get(path.sender)
        need(self._owns(hops[0]), "the explicit route starts elsewhere")
        need(not old or old.path.get(c.SESSION) == path.get(c.SESSION), "an LSP ID is used twice")
        if self.refuses and not old:
            self._path_error(port, path, *self.refuses)
            return
        ahead = list(itertools.dropwhile(self._owns, hops))
        need(bool(ahead) != self._owns(path.destination), "the route misses the destination")
        lsp = self.lsps[path.sender] = old or Lsp(path, port)
        has_changed = not old or (path, port) != (old.path, old.incoming)
        lsp.path, lsp.incoming, lsp.outgoing = path, port, self._toward(ahead[0]) if ahead else None
        self._keep(lsp, path)
        if has_changed and ahead:
            self._send_path(lsp)
        elif not old:
            lsp.label = next(self._labels) if self.egress_label is None else self.egress_label
        if has_changed:
            self._send_resv(lsp)

    def _on_resv(self, port, resv):
        need(resv.handle == port.handle, "the logical interface handle has changed")
        changed = []
        for key, flow in resv.flows.items():
            lsp = self._find(key, resv)
            if lsp is None or lsp.outgoing != port:
                continue  # it has crossed our PathTear
            self._keep(lsp, resv)
            new = int.from_bytes(flow[c.LABEL]), flow.get(c.RRO)
            if new != (lsp.out_label, lsp.record):
                lsp.out_label, lsp.record = new
                lsp.label = lsp.label or next(self._labels)
                changed.append(lsp)
        for lsp in changed:
            self._send_resv(lsp)

    def _on_path_tear(self, port, message):
        lsp = self._find(message.sender, message)
        if lsp and lsp.incoming == port:
            self.tear(lsp)

    def _on_resv_tear(self, port, message):
        need(message.handle == port.handle, "the logical interface handle has changed")
        for key in message.flows:
            if (lsp := self._find(key, message)) and lsp.outgoing == port:
                lsp.out_label = None
                lsp.deadlines.pop(c.RESV, None)
                if lsp.incoming:
                    self.tear_resv(lsp)

    def _on_path_error(self, port, message):
        if lsp := self._find(message.sender, message):
            lsp.errors.append(message.error[2:])
            if lsp.incoming:
                self.send(lsp.incoming, message)

    def _on_summary(self, port, message):
        body = message.body(c.ID_LIST)
        for at in range(4, len(body), 4):
            known = self._by_id.get((port, body[1:4] + body[at : at + 4]))
            need(known, "a summary of a message that did not come by this link")
            for key in [known.sender] if known.type == c.PATH else known.flows:
                if lsp := self._find(key, known):
                    self._keep(lsp, known)

    def _on_hello(self, port, message):
        _, c_type, body = message.get(c.INSTANCES)
        self._their_instances[port] = body[:4]
        if c_type == 1:
            self._hello(port, 2)

    def _hello(self, port, c_type):
        body = self.instances[port.name].to_bytes(4) + self._their_instances.get(port, bytes(4))
        self.send(port, Message(c.HELLO, ((c.INSTANCES, c_type, body),), ttl=1))

    def _send_path(self, lsp):
        port, path = lsp.outgoing, lsp.path
        hops = itertools.dropwhile(self._owns, c.subobjects(path.body(c.ERO)))
        new = [c.hop(port.address, port.handle), c.route(c.ERO, hops), c.adspec(path.hop_count + 1)]
        if path.get(c.RRO):
            new.append((c.RRO, 1, c.prefix(port.address) + path.body(c.RRO)))
        self.send(port, path.changed(_TIME, *new)._replace(flags=0), lsp)

    def _send_resv(self, lsp):
        """One for all of the session from that hop, the oldest first (RFC 3209 section 4.6.4)."""
        port, session = lsp.incoming, lsp.path.get(c.SESSION)
        ours = [
            e for e in self.lsps.values() if (e.incoming, e.path.get(c.SESSION)) == (port, session)
        ]
        ours = [each for each in ours if each.label is not None]
        if not port or not ours:
            return
        objects = [session, c.hop(port.address, lsp.path.handle), _TIME]
        objects += (
            c.word(c.STYLE, c.SHARED_EXPLICIT),
            c.bucket(c.FLOWSPEC, max(e.path.rate for e in ours)),
        )
        for each in ours:
            objects += c.sender(each.key, c.FILTER), c.word(c.LABEL, each.label)
            if each.record if each.outgoing else each.path.get(c.RRO):
                own = c.prefix(self.id, c.NODE_ID) + c.recorded_label(each.label)
                objects.append((c.RRO, 1, own + (each.record or b"")))
        self.send(port, Message(c.RESV, tuple(objects)))

    def _path_error(self, port, path, code, value):
        objects = path.get(c.SESSION), c.error(port.address, code, value), *_sender(path)
        self.send(port, Message(c.PATH_ERR, objects))

    def _keep(self, lsp, message):
        period = int.from_bytes(message.body(c.TIME)) / 1000
        lsp.deadlines[message.type] = self._net.now + LIFETIME * period

    def _tick(self):
        self._net.later(HELLO_INTERVAL, self._tick)
        for name in self.instances:
            self._hello(self.ports[name], 1)
        if next(self._ticks) % (REFRESH // HELLO_INTERVAL) or self.is_silent:
            return
        for lsp in list(self.lsps.values()):
            if any(each < self._net.now for each in lsp.deadlines.values()):
                self.complaints.append("state has timed out")
                self.tear(lsp)
                continue
            if lsp.outgoing:
                self._send_path(lsp)
            self._send_resv(lsp)

    def _find(self, key, message):
        lsp = self.lsps.get(key)
        return lsp if lsp and lsp.path.get(c.SESSION) == message.get(c.SESSION) else None

    def _owns(self, address):
        return address == self.id or any(each.address == address for each in self.ports.values())

    def _toward(self, address):
        ports = [each for each in self.ports.values() if each.far == address]
        need(ports, f"the strict hop {address} is no neighbour")
        return ports[0]


def _sender(path):
    return tuple(filter(None, map(path.get, (c.SENDER, c.TSPEC, c.ADSPEC))))
