"""The agents of a lab, started on one virtual clock. A subclass joins them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from random import Random

from gmplsd.engine.node import Node
from gmplsd.lab.attachments import Attachment, attachments
from gmplsd.lab.config import blame, node_configs
from gmplsd.lab.topology import Lab
from gmplsd.model.settings import NodeSettings, TunnelSettings
from gmplsd.netconf.server import Server
from gmplsd.northbound.agent import MODULES, Agent
from gmplsd.simulation.clock import VirtualClock
from gmplsd.simulation.host import Host
from gmplsd.store.api import Data, DataError

FIRST_PORT = 10_000

_LONGEST_START = 120  # seconds


class Agents(VirtualClock):
    """Raises FileError if a node refuses its configuration."""

    def __init__(self, lab: Lab, seed: int) -> None:
        super().__init__()
        self.lab = lab
        self.rng = Random(seed)
        self.ports = {name: FIRST_PORT + n for n, name in enumerate(lab.nodes)}
        self.attachments = attachments(lab)
        self.hosts = {name: Host(self, name) for name in lab.nodes}
        self.nodes: dict[str, Node] = {}
        # Each is told the node's name, and a notification's name and content.
        self.observers: list[Callable[[str, str, Data], None]] = []
        self._agents: dict[str, Agent] = {}
        for name, config in node_configs(lab, self.ports).items():
            try:
                self._start(name, config)
            except DataError as error:
                raise blame(lab, name, error) from None

    def transmit(self, sender: str, port: int, payload: bytes) -> None:
        raise NotImplementedError

    @contextmanager
    def inside(self, name: str) -> Iterator[Node]:
        """For whatever changes a node."""
        with self._agents[name].clock:
            yield self.nodes[name]

    def reconfigure(self, name: str, settings: NodeSettings) -> None:
        with self.inside(name) as node:
            node.configure(settings)

    def set_tunnel(self, ingress: str, name: str, settings: TunnelSettings | None) -> None:
        with self.inside(ingress) as node:
            node.hub.tunnels.configure(name, settings)

    def set_fault(self, link: Attachment, *, failed: bool) -> None:
        """Both ends lose the light, or have it again."""
        for end in (link, link.far):
            if self.hosts[end.end.node].agent:
                with self.inside(end.end.node) as node:
                    for member in node.links.by_name[end.name].members:
                        node.data_plane.wires.set_fault(member, failed)

    def converge(self) -> None:
        """Until the TE databases are full, and the lab's own tunnels are up or have failed."""
        pause = max(each.hub.settings.ospf.min_ls_interval for each in self.nodes.values()) + 1
        deadline = self.now + _LONGEST_START + 4 * pause
        self.run(2 * pause)
        while self.now < deadline and not all(map(_is_quiet, self.nodes.values())):
            self.run(0.5)
        self.run(pause)

    def _start(self, name: str, config: dict[str, Data]) -> None:
        host, rng = self.hosts[name], Random(self.rng.random())
        server = Server(MODULES, None, config, clock=lambda: self.now, call_later=self.later)
        self._agents[name] = agent = Agent(host, partial(self._notify, name), lambda: self.now, rng)
        host.boot(agent)
        server.attach(agent)
        assert agent.node, "every node of a lab has a router ID"
        self.nodes[name] = agent.node

    def _notify(self, node: str, name: str, data: Data) -> None:
        for observe in self.observers:
            observe(node, name, data)


def _is_quiet(node: Node) -> bool:
    tunnels = node.hub.tunnels.by_name.values()
    return node.is_synchronized and not any(each.is_in_progress for each in tunnels)
