"""What makes a bridge's ports act as a router's: it resolves next hops, and keeps the port flows.

It speaks ARP through OpenFlow. That needs no privilege, and no kernel interface on the wire.
"""

import asyncio
import logging
import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass

from gmplsd.fabric.driver import NextHop
from gmplsd.model.settings import FabricSettings
from gmplsd.model.telink import Address
from gmplsd.ovs import arp, openflow, pipeline
from gmplsd.ovs.connection import Connection
from gmplsd.ovs.openflow import Flow, Message, SwitchPort
from gmplsd.ovs.pipeline import Hop
from gmplsd.ovs.port_flows import PortFlows

log = logging.getLogger(__name__)

_RETRY, _REFRESH = 1.0, 5.0  # between requests to a silent next hop, and after its last packet
_SILENCE = 8.0  # three requests have had no answer
_PAUSE = 0.05  # between changes, so that a flapping address does not hold up the cross-connects


@dataclass(slots=True)
class _Neighbour:
    local: Address
    link: str | None  # None for a client's
    mac: int | None = None
    heard_at: float = -math.inf
    ask_at: float = 0.0


class Router:
    """Only the driver's task calls the methods that take a bridge. They raise OSError."""

    def __init__(self, settings: FabricSettings, wake: Callable[[], None]) -> None:
        self._settings = settings
        self._wake = wake
        self._now = asyncio.get_running_loop().time
        self._ports: Mapping[str, SwitchPort] = {}
        self._names: dict[int | None, str] = {}
        self._neighbours = _neighbours(settings)
        self._flows: set[Flow] = set()
        self._served_at = 0.0
        self._has_learnt = False  # an address that the flows lack
        self.due_at = math.inf  # for `serve`
        self.refusal: str | None = None  # why the bridge lacks flows that cross-connects rely on

    def next_hops(self) -> list[NextHop]:
        since = self._now() - _SILENCE
        return [
            NextHop(*hop, each.mac.to_bytes(6) if each.mac else None, each.heard_at > since)
            for hop, each in self._neighbours.items()
        ]

    async def configure(
        self, bridge: Connection, settings: FabricSettings, ports: Mapping[str, SwitchPort]
    ) -> None:
        """The next audit brings the bridge into line."""
        self._settings, self._ports = settings, ports
        self._names = {port.number: name for name, port in ports.items()}
        before, self._neighbours = self._neighbours, _neighbours(settings)
        for hop, each in self._neighbours.items():
            if hop in before:
                each.mac, each.heard_at = before[hop].mac, before[hop].heard_at
        bridge.on_frame = self._hear
        for hop, each in self._neighbours.items():
            if each.mac is None:  # traffic goes on to where the last agent sent it
                kept = await bridge.destination(hop.rule(settings.switching))
                each.mac = each.mac or (None if kept == pipeline.FAR_END else kept)
        self._flows = self._compile(settings)
        for link, port in settings.host_ports.items():
            if port not in ports:
                log.warning("host port %s of link %s is not on the bridge", port, link)

    def ask_again(self) -> None:
        """A port has changed, and another machine may be at the end of its wire."""
        for each in self._neighbours.values():
            each.ask_at = self.due_at = 0.0

    async def audit(self, bridge: Connection, found: Container[int]) -> set[int]:
        """Puts back the flows whose cookies were not found. Gives the cookies of all."""
        await self._change(bridge, [openflow.add(e) for e in self._flows if e.cookie not in found])
        return {each.cookie for each in self._flows}

    async def serve(self, bridge: Connection) -> None:
        """Sends the requests that are due, and has the flows follow the answers."""
        now = self._served_at = self._now()
        due = {hop: each for hop, each in self._neighbours.items() if each.ask_at <= now}
        kernel = arp.kernel_macs() if any(each.link for each in due.values()) else {}
        for hop, each in due.items():
            each.ask_at = now + _RETRY
            if port := self._ports.get(hop.port):
                bridge.send_frame(port.number, self._request(hop, each, kernel))
        first = min((each.ask_at for each in self._neighbours.values()), default=math.inf)
        self.due_at = max(first, now + _PAUSE)
        if self._has_learnt:
            self._has_learnt = False
            before, self._flows = self._flows, self._compile(self._settings)
            await self._change(bridge, openflow.difference(before, self._flows))

    async def withdraw(self, bridge: Connection, settings: FabricSettings) -> None:
        """At the end. Removes the flows that the last settings have no use for."""
        kept = {each.rule for each in self._compile(settings)}
        await bridge.change([[openflow.delete(e) for e in self._flows if e.rule not in kept]])

    def _request(self, hop: Hop, neighbour: _Neighbour, kernel: Mapping[Address, int]) -> bytes:
        """The next hop learns from it, so it must say what the node's IP stack would."""
        source = mac = self._ports[hop.port].address
        if neighbour.link:
            mac = kernel.get(neighbour.local, mac)
            if host := self._ports.get(self._settings.host_ports.get(neighbour.link, "")):
                source = mac = host.address
        return arp.request(source, arp.Sender(hop.vlan, neighbour.local, mac), hop.address)

    def _hear(self, port: int | None, frame: bytes) -> None:
        if not (sender := arp.read_sender(frame)) or port not in self._names:
            return
        if each := self._neighbours.get(Hop(self._names[port], sender.vlan, sender.address)):
            each.heard_at = self._now()
            each.ask_at = each.heard_at + _REFRESH
            if each.mac != sender.mac:
                each.mac, self._has_learnt = sender.mac, True
                self.due_at = self._served_at + _PAUSE
                self._wake()

    def _compile(self, settings: FabricSettings) -> set[Flow]:
        macs = {hop: each.mac for hop, each in self._neighbours.items() if each.mac}
        return PortFlows(settings, self._ports).flows(macs)

    async def _change(self, bridge: Connection, messages: list[Message]) -> None:
        (answer,) = await bridge.change([messages]) if messages else (None,)
        refusal = answer and f"the flows of its ports are refused: {answer}"
        if refusal and refusal != self.refusal:
            log.warning("fabric %s: %s", self._settings.name, refusal)
        self.refusal = refusal


def _neighbours(settings: FabricSettings) -> dict[Hop, _Neighbour]:
    found = {}
    for link, addresses in settings.addresses.items():
        if hop := pipeline.link_hop(settings, link):
            found[hop] = _Neighbour(addresses.local, link)
    for client in settings.ip_clients.values():
        if client.addresses and (hop := pipeline.client_hop(client)):
            found[hop] = _Neighbour(client.addresses.local, None)
    return found
