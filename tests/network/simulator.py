"""Whole agents on a virtual clock, joined by wires that a test can watch and damage."""

import random
from typing import NamedTuple

from gmplsd.lab.config import node_configs
from gmplsd.lab.file import parse_lab
from gmplsd.model.settings import UdpEndpoint
from gmplsd.simulation.agents import FIRST_PORT
from gmplsd.simulation.clock import VirtualClock
from gmplsd.simulation.host import Host as SimulatedHost
from gmplsd.wire import rsvp
from gmplsd.wire.gre import ETHERTYPE_IPV4, PROTOCOL_GRE, Gre
from gmplsd.wire.ip import PROTOCOL_RSVP, Datagram
from tests.network.element import Element

LATENCY = 0.001


class Packet(NamedTuple):
    """A datagram on one control channel."""

    time: float
    sender: str
    receiver: str
    data: bytes

    @property
    def datagram(self):
        return Datagram.decode(self.data)

    @property
    def messages(self):
        """Its RSVP messages, out of any bundle or VPN."""
        datagram = self.datagram
        if datagram.protocol == PROTOCOL_GRE:
            datagram = Datagram.decode(Gre.decode(datagram.payload).payload)
        if datagram.protocol != PROTOCOL_RSVP:
            return ()
        message = rsvp.Message.decode(datagram.payload)
        return message.messages or (message,)


class Host(SimulatedHost):
    """It has IPsec too, with the nodes that the network's `associations` name."""

    has_ipsec = False

    def open_ipsec(self, interface):
        self.has_ipsec = interface is not None

    def send_ipsec(self, datagram):
        peer = self._net.name_of(Datagram.decode(datagram).destination)
        far = self._net.elements[peer].host
        if {self._name, peer} in self._net.associations and far.has_ipsec:
            self._net.later(LATENCY, lambda: far.agent and far.agent.receive_ipsec(datagram))


class Network(VirtualClock):
    """`net.r1` is the element called r1. Once built, OSPF has converged."""

    def __init__(self, lab, seed=0, *, records=True, converges=True):
        super().__init__()
        self.rng = random.Random(seed)
        self.loss = self.duplication = self.jitter = 0.0
        self.packets = []
        self.records = records
        self.severed = set()  # pairs of names whose control channel is cut
        self.associations = []  # sets of two names that have IPsec between them
        self.taps = []  # each takes a packet, and gives the bytes to deliver or None
        parsed = parse_lab(lab, "test.yaml")
        self._ports = {name: FIRST_PORT + n for n, name in enumerate(parsed.nodes)}
        self._names = {port: name for name, port in self._ports.items()}
        self.elements = {}
        for name, config in node_configs(parsed, self._ports).items():
            self.add(name, parsed.nodes[name].router_id, config)
        if converges:
            self.settle(2)

    def add(self, name, router_id, config, host=None):
        self.elements[name] = Element(self, name, router_id, host or Host(self, name))
        self.elements[name].start(config)

    def __getattr__(self, name):
        if name not in self.__dict__.get("elements", ()):
            raise AttributeError(name)
        return self.elements[name]

    def __iter__(self):
        return iter(self.elements.values())

    def name_of(self, router_id):
        return next(each.name for each in self if each.id == router_id)

    def settle(self, seconds=1.5):
        """Long enough for a set-up, a move or a teardown, and the flooding after it."""
        self.run(seconds)

    def sever(self, one, other):
        self.severed |= {(one, other), (other, one)}

    def transmit(self, sender, port, payload):
        """Only control channels are damaged. The emulated fibres are not."""
        receiver, gre = self._names[port], Gre.decode(payload)
        if gre.ethertype != ETHERTYPE_IPV4:
            self.later(LATENCY, lambda: self.deliver(sender, receiver, payload))
            return
        packet = Packet(self.now, sender, receiver, gre.payload)
        if self.records:
            self.packets.append(packet)
        if (sender, receiver) in self.severed or self.rng.random() < self.loss:
            return
        for tap in self.taps:
            data = tap(packet)
            if data is None:
                return
            packet = packet._replace(data=data)
        for _ in range(1 + (self.rng.random() < self.duplication)):
            delay = LATENCY + self.rng.random() * self.jitter
            self.later(delay, lambda: self.inject(sender, receiver, packet.data))

    def inject(self, sender, receiver, datagram):
        self.deliver(sender, receiver, Gre(ETHERTYPE_IPV4, datagram).encode())

    def deliver(self, sender, receiver, payload):
        if agent := self.elements[receiver].host.agent:
            agent.receive_udp(UdpEndpoint("127.0.0.1", self._ports[sender]), payload)

    def messages(self, kind=None, sender=None, receiver=None):
        """The RSVP messages that `sender` has addressed to `receiver`, each time it sent them."""
        return [
            message
            for packet in self.packets
            if sender in (None, packet.sender)
            and packet.datagram.source == self.elements[packet.sender].id
            if receiver is None or packet.datagram.destination == self.elements[receiver].id
            for message in packet.messages
            if kind in (None, message.type)
        ]

    def resources(self):
        return {each.name: each.resources() for each in self}
