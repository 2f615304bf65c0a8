"""The two machines of docs/deployment.md, with the default timers."""

import re
from contextlib import ExitStack

import yaml

from examples.ovs.agent import Agent
from examples.ovs.machines import Machine, Switch
from examples.ovs.ring import replies
from tests.ovs.needs import REQUIRED
from tests.support import needs

pytestmark = REQUIRED


def test_the_example_configuration_carries_a_ping(tmp_path_factory):
    first = (needs.ROOT / "deploy" / "r1.yaml").read_text()
    mirror = {
        "r1": "r2",
        "r2": "r1",
        "id: 192.0.2.1": "id: 192.0.2.2",
        "e: 192.0.2.2": "e: 192.0.2.1",
    }
    second = re.sub("|".join(mirror), lambda found: mirror[found[0]], first)
    with ExitStack() as held:
        directory, agents, hosts = tmp_path_factory.mktemp("two"), [], []
        r1, r2 = (Switch(name, directory, held) for name in ("r1", "r2"))
        r1.wire("eth1", r2, "eth1", 1600)
        r1.wire("eth2", r2, "eth2")
        for number, (switch, text) in enumerate(((r1, first), (r2, second)), 1):
            hosts.append(host := Machine(f"h{number}", directory, held))
            host.wire("eth0", switch, "eth3")
            host.ip(f"address add 198.51.100.{number}/24 dev eth0")
            switch.ip(f"address add 10.0.0.{number}/30 dev eth2")
            switch.add_ports("eth1", "eth3")
            agents.append(Agent(switch, yaml.safe_load(text), held))
        gold = "<name>gold</name><destination>192.0.2.2</destination>"
        agents[0].edit("tunnels", f"<tunnel>{gold}<bidirectional>true</bidirectional></tunnel>")
        agents[0].expect("tunnels", "tunnel/state/status", "up")
        assert replies(hosts[0].run("ping", "-c", "1", "198.51.100.2")) == 1
