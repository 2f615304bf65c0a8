"""Two hosts and a ring of four switches, each switch with an agent of its own.

    h1 --- s1 --- s2
            |      |
           s4 --- s3 --- h2

Between neighbours run two veth pairs: `to-sN` is the data link, and `ctl-sN` the control channel.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from examples.ovs.agent import Agent
from examples.ovs.machines import Machine, Switch, until

ROUTER_IDS = {f"s{n}": f"192.0.2.{n}" for n in (1, 2, 3, 4)}
METRICS = {("s1", "s2"): 10, ("s2", "s3"): 10, ("s3", "s4"): 20, ("s4", "s1"): 20}
HOSTS = {"h1": ("s1", "198.51.100.1"), "h2": ("s3", "198.51.100.2")}
LAYERS = ("psc-1", "l2sc")
_CORE_MTU = 1600  # a client's largest frame, in a frame with a few labels


def config(switch: str) -> dict[str, Any]:
    ends = [(far, metric) for pair, metric in METRICS.items() if switch in pair for far in pair]
    neighbours = {far: metric for far, metric in ends if far != switch}
    ospf = {"hello-interval": 1, "dead-interval": 10, "retransmit-interval": 1}
    return {
        "gmpls-node:node": {
            "name": switch,
            "router-id": ROUTER_IDS[switch],
            "control-channels": {
                "channel": [
                    {"name": f"ctl-{far}", "interface": f"ctl-{far}", "ospf": ospf}
                    for far in neighbours
                ]
            },
            "ospf": {"min-ls-interval": 200, "min-ls-arrival": 50},
            "rsvp": {"hello-interval": 1},
            "policy": {"hierarchy": {"advertise": True, "te-link": True, "stitching": True}},
            "fabrics": {
                "fabric": [
                    {"name": layer, "switching": layer, "driver": "ovs", "device": Switch.BRIDGE}
                    for layer in LAYERS
                ]
            },
        },
        "gmpls-links:links": {
            "link": [
                {
                    "name": f"to-{far}",
                    "remote-node": ROUTER_IDS[far],
                    "local-id": int(far[1:]),
                    "remote-id": int(switch[1:]),
                    "metric": metric,
                    "mtu": _CORE_MTU,
                    "iscd": [{"id": n, "switching": layer} for n, layer in enumerate(LAYERS)],
                }
                for far, metric in neighbours.items()
            ]
        },
    }


class Ring:
    def __init__(self, directory: Path, held: ExitStack) -> None:
        self.switches = {name: Switch(name, directory, held) for name in ROUTER_IDS}
        self.hosts = {name: Machine(name, directory, held) for name in HOSTS}
        for number, (one, other) in enumerate(METRICS):
            self._join(self.switches[one], self.switches[other], f"10.0.{number}")
        for name, (switch, address) in HOSTS.items():
            self._plug_in(self.hosts[name], self.switches[switch], address)
        self.agents = {
            name: Agent(switch, config(name), held) for name, switch in self.switches.items()
        }
        self.converge()

    def converge(self) -> None:
        for agent in self.agents.values():
            until(lambda a=agent: len(a.read("ted", "link")) == 2 * len(METRICS), "OSPF")

    def attach_hosts(self, tunnel: str, layer: str = "psc-1") -> None:
        """To the ends of a tunnel that starts at s1."""
        for host, (switch, _) in HOSTS.items():
            client = f"<name>to-{host}</name><tunnel>{tunnel}</tunnel>"
            client += f"<ingress>{ROUTER_IDS['s1']}</ingress>"
            fabric = f"<name>{layer}</name><client-port>{client}</client-port>"
            self.agents[switch].edit("node", f"<fabrics><fabric>{fabric}</fabric></fabrics>")

    def add_tunnel(self, name: str, more: str = "", status: str = "up") -> None:
        """From s1 to s3, and back."""
        leaves = f"<name>{name}</name><destination>{ROUTER_IDS['s3']}</destination>"
        leaves += f"<bidirectional>true</bidirectional>{more}"
        self.agents["s1"].edit("tunnels", f"<tunnel>{leaves}</tunnel>")
        self.agents["s1"].expect("tunnels", f"tunnel[name='{name}']/state/status", status)

    def delete_tunnel(self, name: str) -> None:
        tunnel = f'<tunnel nc:operation="delete"><name>{name}</name></tunnel>'
        self.agents["s1"].edit("tunnels", tunnel)

    def route(self, tunnel: str) -> list[str]:
        names = {router_id: name for name, router_id in ROUTER_IDS.items()}
        hops = self.agents["s1"].read("tunnels", f"tunnel[name='{tunnel}']/state/hop/node")
        return [names[each] for each in hops]

    def ping(self, count: int = 3, size: int = 56, patience: float = 2) -> int:
        """From h1 to h2. Gives the number of replies."""
        self.hosts["h1"].ip("neighbour flush all")  # it may have given h2 up
        options = f"-q -n -M do -i 0.05 -c {count} -s {size} -W {patience}".split()
        return replies(self.hosts["h1"].run("ping", *options, HOSTS["h2"][1], check=False))

    def _join(self, one: Switch, other: Switch, network: str) -> None:
        one.wire(f"to-{other.name}", other, f"to-{one.name}", _CORE_MTU)
        one.wire(f"ctl-{other.name}", other, f"ctl-{one.name}")
        for number, (near, far) in enumerate(((one, other), (other, one)), 1):
            near.add_ports(f"to-{far.name}")
            near.ip(f"address add {network}.{number}/30 dev ctl-{far.name}")

    def _plug_in(self, host: Machine, switch: Switch, address: str) -> None:
        host.wire("eth0", switch, f"to-{host.name}")
        switch.add_ports(f"to-{host.name}")
        host.ip(f"address add {address}/24 dev eth0")
        # A veth leaves checksums to the receiver's kernel, which the userspace datapath bypasses.
        host.run("ethtool", "--offload", "eth0", "tx", "off")


def replies(ping_output: str) -> int:
    found = re.search(r"(\d+) received", ping_output)
    return int(found[1]) if found else 0


@contextmanager
def ring() -> Iterator[Ring]:
    """Nothing of it is left afterwards, however the block ends."""
    with ExitStack() as held:
        yield Ring(Path(held.enter_context(tempfile.TemporaryDirectory(prefix="gmplsd-"))), held)
