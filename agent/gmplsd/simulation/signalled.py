"""Agents that exchange real packets, over channels with delay and loss."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gmplsd.lab.topology import Lab
from gmplsd.model.settings import UdpEndpoint
from gmplsd.simulation.agents import Agents
from gmplsd.wire import frames
from gmplsd.wire.gre import ETHERTYPE_IPV4, PROTOCOL_GRE, Gre
from gmplsd.wire.ip import PROTOCOL_RSVP, Datagram
from gmplsd.wire.rsvp import MessageType, read_header, unbundle

_IN_FIBRE = 5e-6  # seconds for each km


class Conditions(NamedTuple):
    """Of the control channels. Times are in seconds."""

    hop_delay: float = 0.001  # besides the time that light takes
    loss: float = 0.0  # the chance for each packet, once the network has converged
    flooding_delay: float | None = None  # OSPF's MinLSInterval; None leaves the lab's


class SignalledNetwork(Agents):
    """A probe takes no time, so that it shows the fabrics as they are at one instant."""

    def __init__(self, lab: Lab, seed: int, conditions: Conditions) -> None:
        self.messages: Counter[str] = Counter()  # on each channel that they cross
        self._loss = 0.0
        self._delays: dict[tuple[str, str], float] = {}
        for link in lab.links:  # a control channel follows the first link between two nodes
            one, other = (each.node for each in link.ends)
            delay = conditions.hop_delay + float(link.leaves.get("length", 0)) * _IN_FIBRE
            self._delays[other, one] = self._delays.setdefault((one, other), delay)
        self._names = list(lab.nodes)
        super().__init__(lab, seed)
        if (interval := conditions.flooding_delay) is not None:
            for name, node in self.nodes.items():
                settings = node.hub.settings
                arrival = min(settings.ospf.min_ls_arrival, interval)
                ospf = replace(settings.ospf, min_ls_interval=interval, min_ls_arrival=arrival)
                self.reconfigure(name, replace(settings, ospf=ospf))
        self.converge()
        self._loss = conditions.loss

    def transmit(self, sender: str, port: int, payload: bytes) -> None:
        index = port - self.ports[self._names[0]]
        receiver = self._names[index] if 0 <= index < len(self._names) else ""
        delay, gre = self._delays.get((sender, receiver)), Gre.decode(payload)
        if delay is None:  # a channel that the lab's own `config` leads elsewhere
            return
        if gre.ethertype == ETHERTYPE_IPV4:
            self._count(Datagram.decode(gre.payload))
            if self._loss and self.rng.random() < self._loss:
                return
        elif _is_probe(frames.decode(gre.payload)[1]):
            delay = 0
        self.later(delay, partial(self._deliver, sender, receiver, payload))

    def _deliver(self, sender: str, receiver: str, payload: bytes) -> None:
        if agent := self.hosts[receiver].agent:
            agent.receive_udp(UdpEndpoint("127.0.0.1", self.ports[sender]), payload)

    def _count(self, datagram: Datagram) -> None:
        if datagram.protocol == PROTOCOL_GRE:
            datagram = Datagram.decode(Gre.decode(datagram.payload).payload)
        if datagram.protocol != PROTOCOL_RSVP:
            self.messages["OSPF"] += 1
            return
        data = datagram.payload
        is_bundle = read_header(data, verify=False)[0] is MessageType.BUNDLE
        for part in unbundle(data) if is_bundle else (data,):
            self.messages[read_header(part, verify=False)[0].rfc_name] += 1


def _is_probe(frame: frames.Frame) -> bool:
    return not isinstance(frame, frames.CarrierFrame) and bool(frame.probe)
