"""The machine under a simulated agent. It has a UDP socket, software fabrics and no interfaces."""

from collections.abc import Callable
from typing import Protocol

from gmplsd.fabric.driver import CrossConnect, Endpoint, FabricDriver, Journal
from gmplsd.fabric.software import SoftwareFabric
from gmplsd.model.settings import FabricSettings, UdpEndpoint
from gmplsd.model.switching import Switching
from gmplsd.model.telink import Address
from gmplsd.northbound.agent import Agent
from gmplsd.simulation.clock import Event


class Surroundings(Protocol):
    def at(self, time: float, action: Callable[[], object]) -> Event: ...

    def transmit(self, sender: str, port: int, payload: bytes) -> None: ...


class Table(dict[Endpoint, CrossConnect]):
    """A fabric's journal. It outlives the agent."""

    def __bool__(self) -> bool:
        return True

    def load(self) -> list[CrossConnect]:
        return list(self.values())

    def added(self, entry: CrossConnect) -> None:
        self[entry.input] = entry

    def removed(self, entry: CrossConnect) -> None:
        del self[entry.input]


class Host:
    drivers = frozenset({"software"})

    def __init__(self, net: Surroundings, name: str) -> None:
        self._net = net
        self._name = name
        self._alarm: Event | None = None
        self._deadline: float | None = None
        self._udp: UdpEndpoint | None = None
        self.agent: Agent | None = None
        self.tables: dict[Switching, Table] = {}
        self.driver: Callable[[FabricSettings, Journal], FabricDriver] = SoftwareFabric

    def boot(self, agent: Agent | None) -> None:
        """With None, the agent is killed."""
        self.wake_at(None)
        self.agent, self._udp = agent, None

    def open(self, udp: UdpEndpoint | None, interfaces: frozenset[str]) -> None:
        assert self.agent
        before, self._udp = self._udp, udp
        if udp and udp != before:
            self.agent.udp_changed(None)
        for name in interfaces:
            self.agent.interface_changed(name, "there is no such interface")

    def send_udp(self, to: UdpEndpoint, payload: bytes) -> None:
        self._net.transmit(self._name, to.port, payload)

    def send_ip(self, interface: str, next_hop: Address, datagram: bytes) -> None:
        """No interface ever opens."""

    def open_ipsec(self, interface: str | None) -> None:
        """There are no security associations."""

    def send_ipsec(self, datagram: bytes) -> None:
        """It is lost."""

    def capture(self, datagram: bytes, *, sent: bool) -> None:
        """Nothing is captured."""

    def wake_at(self, deadline: float | None) -> None:
        if deadline != self._deadline:
            if self._alarm:
                self._alarm.cancel()
            self._deadline = deadline
            self._alarm = None if deadline is None else self._net.at(deadline, self._wake)

    def fabric(self, settings: FabricSettings) -> FabricDriver:
        return self.driver(settings, self.tables.setdefault(settings.switching, Table()))

    def _wake(self) -> None:
        self._deadline = None
        if self.agent:
            self.agent.wake()
