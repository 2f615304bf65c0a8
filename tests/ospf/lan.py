"""Whole agents on the virtual clock, whose channels are interfaces on broadcast segments."""

import random

from gmplsd.engine.host import InterfaceInfo
from gmplsd.model.settings import NetworkType
from gmplsd.model.telink import TeLink
from gmplsd.ospf.api import InterfaceSettings
from gmplsd.simulation.clock import VirtualClock
from gmplsd.wire.ip import Datagram
from gmplsd.wire.ospf.te import TeLsa, te_key
from tests.network import simulator
from tests.network.element import Element, G
from tests.ospf import harness


class Host(simulator.Host):
    def __init__(self, net, name, addresses):
        super().__init__(net, name)
        self.addresses = addresses

    def open(self, udp, interfaces):
        for name in interfaces:
            self.agent.interface_changed(name, InterfaceInfo(1, self.addresses[name], 24, 1500))

    def send_ip(self, interface, next_hop, datagram):
        self._net.put(self.addresses[interface], next_hop, datagram)


class Lans(simulator.Network):
    """Node N has the router ID 192.0.2.N, and on segment S the address 10.0.S.N on `lanS`."""

    def __init__(self):
        VirtualClock.__init__(self)
        self.rng, self.records = random.Random(0), True
        self.elements, self._ports = {}, {}

    def agent(self, number, links, **ospf):
        """`links` has for each segment the nodes to which there is a TE link of 10G."""
        name, router_id = f"n{number}", f"192.0.2.{number}"
        host = Host(self, name, {f"lan{each}": f"10.0.{each}.{number}" for each in links})
        for interface, address in host.addresses.items():
            self._ports[address] = lambda data, at=interface: host.agent.receive_ip(at, data)
        channels = [{"name": each, "interface": each, "ospf": ospf} for each in host.addresses]
        node = {
            "router-id": router_id,
            "control-channels": {"channel": channels},
            "fabrics": {"fabric": [{"name": "psc-1", "switching": "psc-1"}]},
        }
        listed = [link(each, number, far) for each, ends in links.items() for far in ends]
        self.elements[name] = element = Element(self, name, router_id, host)
        element.start({"gmpls-node:node": node, "gmpls-links:links": {"link": listed}})
        return element

    def router(self, number, segment, router_id):
        """A router with no RSVP, whose TE address is 192.0.2.N and is in none of its routes."""
        address, inner = f"10.0.{segment}.{number}", harness.Network(now=self.now)
        router, wake = harness.Router(inner, router_id), self.later(0, None)

        def run(data=None):
            nonlocal wake
            inner.timers.advance(self.now)
            if data:
                router.received.append(datagram := Datagram.decode(data))
                router.receive("lan", datagram)
            if designated := router.lan.designated:
                te = {"local_addresses": (address,), "max_bandwidth": 10 * G}
                router.ospf.advertise(1, TeLink(router_id, designated[1], True, **te))
            wake.cancel()
            wake = self.at(inner.timers.next_deadline(), run)

        inner.carry = lambda _, __, sent: self.put(address, sent.destination, sent.encode())
        router.received, self._ports[address] = [], run
        settings = InterfaceSettings("lan", 1, address, 24, network_type=NetworkType.BROADCAST)
        router.set_interface(settings)
        body = TeLsa(router_address=f"192.0.2.{number}").encode()
        router.ospf._origination.originate(te_key(router_id, 0), body)
        run()
        return router

    def put(self, source, next_hop, data):
        segment = source.rpartition(".")[0] + "."
        for address, deliver in self._ports.items():
            is_for_it = next_hop == address or next_hop.startswith("224.")
            if is_for_it and address != source and address.startswith(segment):
                self.later(simulator.LATENCY, lambda deliver=deliver: deliver(data))


def link(segment, near, far):
    return {
        "name": f"to-n{far}",
        "remote-node": f"192.0.2.{far}",
        "local-address": f"10.0.{segment}.{near}",
        "remote-address": f"10.0.{segment}.{far}",
    }
