"""OSPF instances joined in memory on a virtual clock, and a neighbour that a test scripts."""

from collections import Counter
from dataclasses import replace
from random import Random
from typing import NamedTuple

from gmplsd.model.drops import DropError
from gmplsd.model.settings import NetworkType
from gmplsd.model.telink import TeLink
from gmplsd.model.timers import Timers
from gmplsd.ospf.api import InstanceSettings, InterfaceSettings, NeighborState
from gmplsd.ospf.instance import OspfInstance
from gmplsd.wire.ip import Datagram
from gmplsd.wire.ospf.lsa import Lsa, LsaKey, LsaType
from gmplsd.wire.ospf.packet import (
    DatabaseDescription,
    Hello,
    LinkStateAck,
    LinkStateUpdate,
    Packet,
)
from gmplsd.wire.ospf.te import LinkTlv, TeLsa, te_key

FIRST = 0x80000001


def router_id(number):
    return f"10.0.{number // 256}.{number % 256}"


def te_link(near, far="10.9.9.9", metric=1):
    return TeLink(near, far, local_id=1, remote_id=2, metric=metric)


def te_lsa(router, opaque_id=1, metric=1, sequence=FIRST, age=0):
    body = TeLsa(links=(LinkTlv(te_link(router, metric=metric)),)).encode()
    return Lsa.build(te_key(router, opaque_id), body, sequence, age=age)


def plain_lsa(kind, link_state_id, router, body=bytes(8), sequence=FIRST):
    return Lsa.build(LsaKey(LsaType(kind), link_state_id, router), body, sequence)


class Sent(NamedTuple):
    time: float
    interface: str
    datagram: Datagram

    @property
    def body(self):
        return Packet.decode(self.datagram.payload).body


class Router:
    """The host of one instance. It keeps all that the instance tells it."""

    def __init__(self, network, identifier, **settings):
        self.network = network
        self.id = identifier
        self.settings = InstanceSettings(identifier, **settings)
        self.interfaces = {}
        self.advertised = {}
        self.start()

    def start(self):
        self.ted = {}
        self.addresses = {}
        self.mismatches = {}
        self.mismatch_events = []
        self.te_events = []
        self.neighbor_events = []
        self.route_events = 0
        self.drops = Counter()
        self.sent = []
        rng = Random(self.network.rng.random())
        self.ospf = OspfInstance(self.settings, self, self.network.timers, rng)
        for settings in self.interfaces.values():
            self.ospf.set_interface(settings)
        for opaque_id, link in self.advertised.items():
            self.ospf.advertise(opaque_id, link)

    def restart(self, flush=False):
        self.ospf.stop(flush)
        self.start()

    def set_interface(self, settings):
        self.interfaces[settings.name] = settings
        self.ospf.set_interface(settings)

    def change(self, interface="lan", **settings):
        self.set_interface(replace(self.interfaces[interface], **settings))

    @property
    def lan(self):
        return next(each for each in self.ospf.interfaces() if each.name == "lan")

    @property
    def address(self):
        return self.interfaces["lan"].address

    def advertise(self, opaque_id, metric=1):
        self.advertised[opaque_id] = te_link(self.id, metric=metric)
        self.ospf.advertise(opaque_id, self.advertised[opaque_id])

    def withdraw(self, opaque_id):
        self.advertised.pop(opaque_id, None)
        self.ospf.withdraw(opaque_id)

    def receive(self, interface, datagram):
        try:
            self.ospf.receive(interface, datagram)
        except DropError as error:
            self.drops[error.reason] += 1

    @property
    def states(self):
        return [neighbor.state for neighbor in self.ospf.neighbors()]

    @property
    def lsas(self):
        return {(s.type, s.link_state_id, s.advertising_router): s for s in self.ospf.database()}

    def metric(self, router, opaque_id=1):
        return next((link.metric for link in self.ted.get((router, opaque_id), ())), None)

    def send(self, interface, datagram):
        self.sent.append(Sent(self.network.timers.now, interface, datagram))
        self.network.carry(self, interface, datagram)

    def te_links_changed(self, router, opaque_id, links):
        self.te_events.append((router, opaque_id, links))
        self.ted.pop((router, opaque_id), None)
        if links:
            self.ted[router, opaque_id] = links

    def router_address_changed(self, router, opaque_id, address):
        self.addresses[router, opaque_id] = address

    def optics_changed(self, router, opaque_id, optics):
        pass

    def interface_changed(self, interface):
        pass

    def mismatches_changed(self, interface, mismatches):
        self.mismatch_events.append(mismatches)
        self.mismatches[interface] = mismatches

    def routes_changed(self):
        self.route_events += 1

    def neighbor_changed(self, neighbor):
        self.neighbor_events.append(neighbor)

    def dropped(self, reason):
        self.drops[reason] += 1


class Network:
    def __init__(self, seed=0, now=0.0):
        self.rng = Random(seed)
        self.timers = Timers(now)
        self.routers = []
        self.wires = {}
        self.lan = {}  # the routers on the one segment, by address
        self.cut = set()  # of interface names: both ends of a wire have the same
        self.loss = self.duplication = self.jitter = 0

    def add(self, **settings):
        self.routers.append(Router(self, router_id(len(self.routers) + 1), **settings))
        return self.routers[-1]

    def join(self, one, other, numbered=False, **settings):
        index = len(self.wires) // 2 + 1
        name = f"if{index}"
        for end, (near, far) in enumerate(((one, other), (other, one)), 1):
            address = (f"172.16.{index}.{end}", 30) if numbered else (near.id, None)
            near.set_interface(InterfaceSettings(name, index, *address, **settings))
            self.wires[near, name] = far
        return name

    def line(self, count, **settings):
        routers = [self.add() for _ in range(count)]
        for index in range(count - 1):
            self.join(routers[index], routers[index + 1], **settings)
        return routers

    def attach(self, network_type=NetworkType.BROADCAST, **settings):
        """A new router on the segment 172.20.0.0/24. Later ones have higher router IDs."""
        router = self.add()
        address = f"172.20.0.{len(self.routers)}"
        self.lan[address] = router
        settings = {"prefix_length": 24, "network_type": network_type} | settings
        router.set_interface(InterfaceSettings("lan", 99, address, **settings))
        return router

    def unplug(self, router):
        del self.lan[router.address]
        self.routers.remove(router)
        router.ospf.stop(flush=False)

    def carry(self, sender, interface, datagram):
        if interface == "lan":
            to_all = datagram.destination.startswith("224.")
            ends = [e for at, e in self.lan.items() if to_all or at == datagram.destination]
        else:
            ends = [self.wires.get((sender, interface))]
        for far in ends:
            if far in (None, sender) or interface in self.cut or self.rng.random() < self.loss:
                continue
            for _ in range(1 + (self.rng.random() < self.duplication)):
                delay = 0.001 + self.rng.random() * self.jitter
                self.timers.after(delay, lambda far=far: far.receive(interface, datagram))

    def run(self, seconds=0):
        end = self.timers.now + seconds
        while (deadline := self.timers.next_deadline()) is not None and deadline <= end:
            self.timers.advance(deadline)
        self.timers.advance(end)

    def agreed(self):
        first, *others = (
            {key: (lsa.sequence, lsa.checksum) for key, lsa in router.lsas.items()}
            for router in self.routers
        )
        return all(other == first for other in others)


class Peer:
    """A neighbour of `router` that sends what the test says. Its ID makes it the master."""

    def __init__(self, router, identifier="10.1.0.1", name="peer", **settings):
        self.router = router
        self.network = router.network
        self.id = identifier
        self.name = name
        self._read = 0
        # A long dead interval spares the tests from sending hellos.
        defaults = {"hello_interval": 1000, "dead_interval": 10_000}
        index = 100 + len(router.interfaces)
        self.settings = InterfaceSettings(name, index, router.id, **defaults | settings)
        router.set_interface(self.settings)
        self.network.run()

    def datagram(self, body, area="0.0.0.0", **header):
        payload = Packet(self.id, area, body, **header).encode()
        return Datagram(self.id, "224.0.0.5", 89, payload, ttl=1)

    def send(self, body, **header):
        self.router.receive(self.name, self.datagram(body, **header))
        self.network.run()

    def hello(self, two_way=True):
        neighbors = (self.router.id,) if two_way else ()
        hello, dead = self.settings.hello_interval, self.settings.dead_interval
        return Hello("0.0.0.0", hello, 0x02, 1, dead, neighbors=neighbors)

    def exchange(self, headers=(), options=0x42):
        """Describe `headers`. Returns the headers that the router describes."""
        self.send(self.hello())
        self.send(DatabaseDescription(1500, options, 0x07, 7000))
        self.send(DatabaseDescription(1500, options, 0x01, 7001, tuple(headers)))
        assert self.state is (NeighborState.LOADING if headers else NeighborState.FULL)
        sent = (each.body for each in self.router.sent if each.interface == self.name)
        return [h for body in sent if isinstance(body, DatabaseDescription) for h in body.headers]

    def update(self, *lsas):
        self.send(LinkStateUpdate(lsas))

    def acknowledge(self, *lsas):
        self.send(LinkStateAck(tuple(lsa.header for lsa in lsas)))

    def heard(self, kind):
        """The packets of one kind that were sent to us since the last look."""
        fresh, self._read = self.router.sent[self._read :], len(self.router.sent)
        bodies = (each.body for each in fresh if each.interface == self.name)
        return [body for body in bodies if isinstance(body, kind)]

    def lsas(self):
        return [lsa for update in self.heard(LinkStateUpdate) for lsa in update.lsas]

    def acks(self):
        return [header for ack in self.heard(LinkStateAck) for header in ack.headers]

    @property
    def state(self):
        found = (each for each in self.router.ospf.neighbors() if each.interface == self.name)
        return next((each.state for each in found), NeighborState.DOWN)


def with_peers(count=1, **settings):
    """A router whose scripted neighbours are Full, with nothing outstanding."""
    network = Network()
    router = network.add(**settings)
    peers = [Peer(router, f"10.1.0.{n}", f"peer{n}") for n in range(1, count + 1)]
    for peer in peers:
        peer.exchange()
    network.run(20)
    for peer in peers:
        peer.acknowledge(*peer.lsas())
    assert router.ospf.synchronized
    return network, router, *peers
