"""The network of frozen/chain.yaml, with a process for each node, of any tree."""

import json
import os
import shutil
import signal
from contextlib import contextmanager

from tests.releases.agents import eventually
from tests.releases.trees import FROZEN

CHAIN = FROZEN / "chain.yaml"
CORE = ("r1", "x1", "x2", "r2")
ROUTER_IDS = {
    "r1": "192.0.2.1",
    "r2": "192.0.2.2",
    "x1": "192.0.2.11",
    "x2": "192.0.2.12",
    "c1": "192.0.2.21",
    "c2": "192.0.2.22",
    "v1": "198.51.100.1",
    "v2": "198.51.100.2",
}


class Network:
    """`trees` says what each node runs, on a copy of its state directory in the lab `written`."""

    def __init__(self, agents, written, trees):
        self._agents = agents
        self._directory = shutil.copytree(written, agents.folder / "lab")
        self._password = json.loads((self._directory / "lab-state.json").read_text())["password"]
        self._processes = {n: agents.run(tree, self.directory(n)) for n, tree in trees.items()}
        self.nodes = {name: self._login(name) for name in trees}
        between_cores = " or ".join(f"remote-node = '{ROUTER_IDS[name]}'" for name in CORE)
        for name in CORE:  # it knows both directions of the three core links
            ted = ("ted", f"link[{between_cores}][unreserved/bandwidth > 0]", "id")
            eventually(lambda name=name, ted=ted: len(self.nodes[name].rows(*ted)), 6)

    def directory(self, name):
        return self._directory / "nodes" / name

    def wait_for_hellos(self):
        """A node helps only a neighbour whose Hellos it has seen (RFC 3473 section 9.3)."""
        running = " or ".join(f"address = '{ROUTER_IDS[name]}'" for name in self.nodes)
        states = ("node", f"rsvp/neighbor[{running}]/state")
        for node in self.nodes.values():
            eventually(lambda node=node: set(node.read(*states)), {"up"})

    def stop(self, name, how=signal.SIGTERM):
        assert self._processes[name].end(how) == (0 if how == signal.SIGTERM else -how)

    def start(self, name, tree, *options):
        self._processes[name] = self._agents.run(tree, self.directory(name), *options)
        self.nodes[name] = self._login(name)
        return self.nodes[name]

    @contextmanager
    def paused(self, name):
        os.kill(self._processes[name].pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(self._processes[name].pid, signal.SIGCONT)

    def _login(self, name):
        return self._agents.login(self._agents.port(self._processes[name]), self._password)
