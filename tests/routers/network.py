"""Agents and strict routers on one virtual clock, cabled by interfaces.

A node whose name starts with r is a router. An agent that advertises no ISCD speaks OSPF for it.
"""

import re
from dataclasses import replace

from gmplsd.engine.host import InterfaceInfo
from gmplsd.wire.ospf.te import TeLsa, te_key
from tests.network import labs, simulator
from tests.routers.router import Port, Router

_RSVP = 46


class Host(simulator.Host):
    def __init__(self, net, name, ports):
        super().__init__(net, name)
        self._ports = ports
        self._open = set()

    def boot(self, agent):
        super().boot(agent)
        self._open = set()

    def open(self, udp, interfaces):
        super().open(udp, ())
        new, self._open = interfaces - self._open, set(interfaces)
        for port in map(self._ports.get, sorted(new)):
            info = InterfaceInfo(port.handle, port.address, 30, self._net.mtu)
            self.agent.interface_changed(port.name, info)

    def send_ip(self, interface, next_hop, datagram):
        assert next_hop in (self._ports[interface].far, "224.0.0.5"), next_hop
        if datagram[9] != _RSVP or self._name not in self._net.routers:
            self._net.put(self._name, interface, datagram)


class Network(simulator.Network):
    """The n-th of `links` has the addresses 10.0.n.1 and 10.0.n.2, and is a control channel.

    With `~` for `-` it has a UDP channel beside it, and with `+` it is unnumbered as well.
    Routers in `disguised` advertise ISCDs. `addresses` are TE addresses that are no router ID.
    """

    mtu = 1500

    def __init__(self, links, disguised=(), addresses=None, **nodes):
        self.routers, self._ends, self._cabled = {}, {}, set()
        self._disguised, self._addresses = disguised, addresses or {}
        entries = []
        for n, each in enumerate(links.split(), 1):
            one, kind, other, own = re.fullmatch(r"(\w+)([-~+])(\w+):?(.*)", each).groups()
            numbers = "" if kind == "+" else f"addresses=[10.0.{n}.1,10.0.{n}.2]"
            entries.append(f"{one}-{other}:{numbers};{own}")
            self._cabled |= {f"10.0.{n}.1", f"10.0.{n}.2"} if kind == "-" else set()
        super().__init__(labs.lab(" ".join(entries), **nodes))

    def __getattr__(self, name):
        return self.__dict__.get("routers", {}).get(name) or super().__getattr__(name)

    def add(self, name, router_id, config):
        node, ports = config["gmpls-node:node"], {}
        channels = {each["name"]: each for each in node["control-channels"]["channel"]}
        for n, link in enumerate(config["gmpls-links:links"]["link"], 1):
            if link.get("local-address") in self._cabled:
                port = Port(link["name"], link["local-address"], link["remote-address"], 100 + n)
                ports[port.name], self._ends[port.address] = port, (name, port)
                channels[port.name] = {"name": port.name, "interface": port.name}
                del link["wire"]
        node["control-channels"]["channel"] = list(channels.values())
        if name.startswith("r"):
            self.routers[name] = Router(self, name, self._addresses.get(name, router_id), ports)
            node["rsvp"] = {"hello-interval": 0}
        super().add(name, router_id, config, Host(self, name, ports))
        if name in self.routers:
            self._pose_as_router(name, router_id)

    def put(self, name, interface, datagram):
        port = next(p for owner, p in self._ends.values() if (owner, p.name) == (name, interface))
        receiver, far = self._ends[port.far]
        self.packets.append(simulator.Packet(self.now, name, receiver, datagram))
        if (name, receiver) not in self.severed:
            self.later(simulator.LATENCY, lambda: self._arrive(receiver, far.name, datagram))

    def follow(self, name, link, label):
        """The nodes that a packet passes after it leaves `name`, up to one that pops its label."""
        passed = []
        while link:
            port = next(p for owner, p in self._ends.values() if (owner, p.name) == (name, link))
            name, far = self._ends[port.far]
            passed.append(name)
            link, label = (None, None) if label in (0, 3) else self._switch(name, far.name, label)
        return passed

    def path_of(self, router, lsp):
        return self.follow(router.name, lsp.outgoing.name, lsp.out_label)

    def path_from(self, element):
        """Of the one LSP that it heads, as its fabric has it."""
        (entry,) = element.cross_connects()
        return self.follow(element.name, entry["out-link"], entry["out-label"])

    def _switch(self, name, link, label):
        if name in self.routers:
            (lsp,) = (each for each in self.routers[name].lsps.values() if each.label == label)
            return lsp.outgoing and lsp.outgoing.name, lsp.out_label
        (out,) = (
            each
            for each in self.elements[name].cross_connects()
            if (each.get("in-link"), each.get("in-label")) == (link, label)
        )
        return out.get("out-link"), out.get("out-label")

    def _arrive(self, name, interface, datagram):
        if name in self.routers and datagram[9] == _RSVP:
            self.routers[name].receive(interface, datagram)
        elif agent := self.elements[name].host.agent:
            agent.receive_ip(interface, datagram)

    def _pose_as_router(self, name, router_id):
        node = self.elements[name].host.agent.node
        if name not in self._disguised:
            describe = node.links.describe
            node.links.describe = lambda link: replace(describe(link), iscds=())
        if name in self._addresses:
            body = TeLsa(router_address=self._addresses[name]).encode()
            node.routing.instance(0)._origination.originate(te_key(router_id, 0), body)
