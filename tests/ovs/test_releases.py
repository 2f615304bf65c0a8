"""Ethernet frames over a numbered link, between a release's agent and today's."""

from contextlib import ExitStack

import pytest

from examples.ovs.agent import GMPLSD, Agent
from examples.ovs.machines import Machine, Switch, until
from tests.ovs import pings
from tests.ovs.needs import REQUIRED
from tests.releases.trees import RELEASES, extract

pytestmark = REQUIRED


def config(own, far):
    ospf = {"hello-interval": 1, "dead-interval": 10, "retransmit-interval": 1}
    fabric = {"name": "packet", "switching": "psc-1", "driver": "ovs", "device": "br0"}
    fabric["client-port"] = [{"name": "eth3", "tunnel": "gold", "ingress": "192.0.2.1"}]
    link = {"name": "eth1", "remote-node": f"192.0.2.{far}"}
    link |= {"local-address": f"10.0.0.{own}", "remote-address": f"10.0.0.{far}"}
    return {
        "gmpls-node:node": {
            "router-id": f"192.0.2.{own}",
            "control-channels": {"channel": [{"name": "c", "interface": "eth2", "ospf": ospf}]},
            "ospf": {"min-ls-interval": 200, "min-ls-arrival": 50},
            "rsvp": {"hello-interval": 1},
            "fabrics": {"fabric": [fabric]},
        },
        "gmpls-links:links": {"link": [link]},
    }


@pytest.mark.parametrize("commit", RELEASES, ids=lambda commit: commit[:7])
def test_one_end_is_upgraded_and_no_ping_is_lost(commit, tmp_path_factory):
    old = extract(commit, tmp_path_factory.mktemp("release")).python("gmplsd")
    with ExitStack() as held:
        directory, agents, hosts = tmp_path_factory.mktemp("two"), [], []
        r1, r2 = (Switch(name, directory, held) for name in ("r1", "r2"))
        r1.wire("eth1", r2, "eth1", 1600)
        r1.wire("eth2", r2, "eth2")
        for number, switch in enumerate((r1, r2), 1):
            hosts.append(host := Machine(f"h{number}", directory, held))
            host.wire("eth0", switch, "eth3")
            host.ip(f"address add 198.51.100.{number}/24 dev eth0")
            switch.ip(f"address add 10.0.0.{number}/30 dev eth2")
            switch.add_ports("eth1", "eth3")
            agents.append(Agent(switch, config(number, 3 - number), held, old))
        agent = agents[0]
        gold = "<name>gold</name><destination>192.0.2.2</destination>"
        agent.edit("tunnels", f"<tunnel>{gold}<bidirectional>true</bidirectional></tunnel>")
        agent.expect("tunnels", "tunnel/state/status", "up")
        until(lambda: pings.ttls(hosts[0], "198.51.100.2"), "replies")
        with pings.losing_none(hosts[0], "198.51.100.2"):
            agent.process.terminate()
            agent.process.wait()
            agent.program = GMPLSD
            agent.start()
            agent.expect("node", "fabrics/fabric/{*}next-hop/{*}status", "reachable")
            agent.expect("node", "rsvp/recovering", "false")
            agent.expect("tunnels", "tunnel/state/status", "up")
