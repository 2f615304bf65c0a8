"""IP LSPs between whole agents, with one wire for control and data. r1 is docs/ovs.md's example.

    h1 --- r1 --- r2 --- r3 --- h3          `east` runs from r1 to r3, and `west` back.

The tests run in order, and the last one takes r2 apart.
"""

import signal
from contextlib import ExitStack, closing

import pytest
import yaml
from ncclient.operations import RPCError

from examples.ovs.agent import GMPLSD, Agent
from examples.ovs.machines import Machine, Switch, until
from tests.ovs import pings
from tests.ovs.frames import Tap, mac
from tests.ovs.needs import REQUIRED
from tests.support import needs

pytestmark = REQUIRED

IP = "urn:gmplsd:yang:gmpls-ip"
H1, H3 = "198.51.100.2", "203.0.113.2"
THREE_HOPS = [64 - 3] * 3


def config(own, neighbours):
    """Link N joins router N, at 10.0.N.1, to the next, at 10.0.N.2."""
    channels, ports, links = [], [], []
    for far in neighbours:
        n, name = min(own, far), f"to-r{far}"
        channels.append({"name": name, "interface": f"host{n}"})
        ports.append({"link": name, "port": f"eth{n}", "gmpls-ip:host-port": f"host{n}"})
        link = {"name": name, "remote-node": f"192.0.2.{far}", "mtu": 1600}
        ends = {"local-address": own, "remote-address": far}
        links.append(link | {leaf: f"10.0.{n}.{each - n + 1}" for leaf, each in ends.items()})
    fabric = {"name": "packet", "switching": "psc-1", "driver": "ovs", "device": "br0"}
    node = {"router-id": f"192.0.2.{own}", "control-channels": {"channel": channels}}
    node["fabrics"] = {"fabric": [fabric | {"link-port": ports}]}
    return {"gmpls-node:node": node, "gmpls-links:links": {"link": links}}


def hurried(config):
    node = config["gmpls-node:node"]
    for each in node["control-channels"]["channel"]:
        each["ospf"] = {"hello-interval": 1, "dead-interval": 10, "retransmit-interval": 1}
    node["ospf"] = {"min-ls-interval": 200, "min-ls-arrival": 50}
    node["rsvp"] = {"hello-interval": 1}
    node["policy"] = {"hierarchy": {"advertise": True, "te-link": True}}
    return config


class Chain:
    def __init__(self, directory, held):
        self.switches = switches = {n: Switch(f"r{n}", directory, held) for n in (1, 2, 3)}
        self.h1, self.h3 = (Machine(name, directory, held) for name in ("h1", "h3"))
        for n in (1, 2):
            switches[n].wire(f"eth{n}", switches[n + 1], f"eth{n}", 1600)
            for end, switch in enumerate((switches[n], switches[n + 1]), 1):
                internal = f"set interface host{n} type=internal mtu_request=1500"
                switch.vsctl(f"add-port br0 eth{n} -- add-port br0 host{n} -- {internal}")
                switch.ip(f"link set eth{n} arp off")
                switch.ip(f"address add 10.0.{n}.{end}/30 dev host{n}")
                switch.ip(f"link set host{n} up")
        for host, address, switch in ((self.h1, H1, switches[1]), (self.h3, H3, switches[3])):
            host.wire("eth0", switch, "eth3")
            switch.add_ports("eth3")
            host.ip(f"address add {address}/24 dev eth0")
            host.ip(f"route add default via {address[:-1]}1")
        first = yaml.safe_load((needs.ROOT / "deploy" / "ip-edge.yaml").read_text())
        configs = {1: first, 2: config(2, (1, 3)), 3: config(3, (2,))}
        self.agents = {n: Agent(switches[n], hurried(each), held) for n, each in configs.items()}
        self.attach("eth3", f"local-address: 203.0.113.1, next-hop: {H3}")
        self.add_tunnel(3, "west", 1)
        self.agents[1].expect("tunnels", "tunnel/state/status", "up")

    def attach(self, port, leaves=""):
        """Both tunnels at r3, by `config apply`."""
        agent, switch = self.agents[3], self.switches[3]
        edit_fabric(agent, "".join(map(removal, ("east", "west"))))
        (file := switch.directory / "clients.yaml").write_text(f"""
            gmpls-node:node:
              fabrics:
                fabric:
                - name: packet
                  client-port:
                  - {{name: east, port: {port}, tunnel: east, ingress: 192.0.2.1,
                      gmpls-ip:ip: {{{leaves}}}}}
                  - {{name: west, port: {port}, tunnel: west,
                      gmpls-ip:ip: {{prefix: [198.51.100.0/24], {leaves}}}}}
        """)
        known = switch.directory / "known_hosts"
        key = switch.log("gmplsd.log").partition("Host key: ")[2].split()[:2]
        known.write_text(f"[127.0.0.1]:8830 {' '.join(key)}\n")
        password = f"GMPLSD_PASSWORD={switch.log('state/admin-password').strip()}"
        access = (password, "GMPLSD_AGENT=127.0.0.1:8830", f"GMPLSD_KNOWN_HOSTS={known}")
        switch.run("env", *access, *GMPLSD, "config", "apply", file)

    def add_tunnel(self, source, name, destination, more=""):
        leaves = f"<name>{name}</name><destination>192.0.2.{destination}</destination>{more}"
        self.agents[source].edit("tunnels", f"<tunnel>{leaves}</tunnel>")
        self.agents[source].expect("tunnels", f"tunnel[name='{name}']/state/status", "up")

    def label(self, node, tunnel):
        (found,) = self.agents[node].read("lsps", f"lsp[name='{tunnel}']/incoming/label")
        return int(found)

    def arriving_at_r3(self):
        """The frame of a ping from h1."""
        with closing(Tap(self.switches[3], "eth2")) as tap:
            assert pings.ttls(self.h1, H3) == THREE_HOPS
            return next(each for each in iter(tap.receive, None) if each.labels)

    def wait_for_pings(self):
        until(lambda: len(pings.ttls(self.h1, H3)) == 3, "replies")


def edit_fabric(agent, inside):
    agent.edit("node", f"<fabrics><fabric><name>packet</name>{inside}</fabric></fabrics>")


def removal(client):
    return f'<client-port nc:operation="remove"><name>{client}</name></client-port>'


def next_hop(address, leaf):
    return f"fabrics/fabric/{{{IP}}}next-hop[{{{IP}}}address='{address}']/{{{IP}}}{leaf}"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with ExitStack() as held:
        yield Chain(tmp_path_factory.mktemp("chain"), held)


@pytest.fixture
def chain(built):
    built.wait_for_pings()
    yield built
    for each in built.switches.values():
        assert "Traceback" not in each.log("gmplsd.log")


def test_hosts_ping_each_other_and_each_node_is_a_hop(chain):
    assert pings.ttls(chain.h1, H3, "-s1472", "-Mdo") == THREE_HOPS
    assert pings.ttls(chain.h3, H1) == THREE_HOPS
    assert pings.ttls(chain.h1, H3, "-t4") == THREE_HOPS
    assert pings.ttls(chain.h1, H3, "-t3") == []


def test_a_link_has_ip_under_the_signalled_label_sent_to_the_next_hop(chain):
    frame = chain.arriving_at_r3()
    assert frame[:2] == (mac(chain.switches[3], "host2"), mac(chain.switches[2], "eth2"))
    assert frame.labels == [(chain.label(3, "east"), 62, 0)]
    assert (frame.packet[0], frame.packet[8]) == (0x45, 63)


def test_the_nodes_answer_pings_on_the_same_wire_once(chain):
    assert pings.ttls(chain.switches[1], "10.0.1.2") == [64] * 3
    assert pings.ttls(chain.switches[3], "10.0.2.1") == [64] * 3


def test_the_state_has_each_next_hop_and_follows_its_address(chain):
    r1, r2 = chain.agents[1], chain.switches[2]
    assert r1.read("node", next_hop(H1, "mac-address")) == [mac(chain.h1, "eth0")]
    assert r1.read("node", next_hop("10.0.1.2", "status")) == ["reachable"]
    r2.run("sysctl", "-w", "net.ipv4.conf.host1.arp_notify=1")
    r2.vsctl(r'set interface host1 mac="02:00:00:00:02:01"')
    r1.expect("node", next_hop("10.0.1.2", "mac-address"), "02:00:00:00:02:01")
    # The change takes the interface down and up, too briefly for the agent to reopen it.
    chain.add_tunnel(1, "afterwards", 2)
    r1.edit("tunnels", '<tunnel nc:operation="delete"><name>afterwards</name></tunnel>')
    leaves = "<local-address>10.9.0.1</local-address><next-hop>10.9.0.2</next-hop>"
    edit_fabric(r1, client("eth3", leaves))
    r1.expect("node", next_hop("10.9.0.2", "status"), "unresolved")
    edit_fabric(r1, removal("new"))


def client(port, leaves):
    inside = f'<name>new</name><port>{port}</port><tunnel>new</tunnel><ip xmlns="{IP}">'
    return f"<client-port>{inside}{leaves}</ip></client-port>"


def host_port(link, port):
    return f'<link-port><link>{link}</link><host-port xmlns="{IP}">{port}</host-port></link-port>'


@pytest.mark.parametrize(
    ("node", "inside", "cause"),
    [
        (1, client("eth3", "<next-hop>10.9.0.2</next-hop>"), "go together"),
        (
            1,
            client("eth3", "<next-hop>10.9.0.2</next-hop><local-address>10.9.0.2</local-address>"),
            "this node's own address",
        ),
        (1, client("eth3", "<prefix>203.0.113.9/24</prefix>"), "both take 203.0.113.0/24"),
        (1, client("eth1", ""), "has the link 'to-r2', and a client"),
        (1, client("host1", ""), "has the link 'to-r2', and a client"),
        (2, host_port("to-r1", "eth2"), "has the link 'to-r3', so it is no host port"),
        (2, host_port("to-r1", "host2"), "both have the host port 'host2'"),
    ],
    ids=range(7),
)
def test_wrong_wiring_is_refused(built, node, inside, cause):
    with pytest.raises(RPCError, match=cause):
        edit_fabric(built.agents[node], inside)


def test_a_tunnel_may_end_in_the_nodes_own_stack(chain):
    r3 = chain.switches[3]
    r3.vsctl("add-port br0 lsp0 -- set interface lsp0 type=internal mtu_request=1500")
    r3.ip("link set lsp0 arp off up")
    r3.ip("address add 203.0.113.77/32 dev lsp0")
    r3.ip("route add 198.51.100.0/24 dev lsp0")
    chain.attach("lsp0")
    until(lambda: pings.ttls(chain.h1, "203.0.113.77") == [64 - 2] * 3, "replies from r3")
    assert pings.ttls(r3, H1) == [64 - 2] * 3
    chain.attach("eth3", f"local-address: 203.0.113.1, next-hop: {H3}")


def test_the_restart_of_an_agent_loses_no_ping(chain):
    """r1 is an ingress and an egress. Its client has to ask for its gateway while r1 is away."""
    agent, flows = chain.agents[1], chain.switches[1].flows()
    with pings.losing_none(chain.h3, H1):
        agent.process.send_signal(signal.SIGKILL)
        agent.process.wait()
        chain.h1.ip("neighbour flush all")
        assert pings.ttls(chain.h1, H3) == THREE_HOPS
        agent.start()
        until(lambda: len(agent.read("lsps", "lsp/name")) == 2, "both LSPs")
        agent.expect("node", "rsvp/recovering", "false")
        agent.expect("tunnels", "tunnel/state/status", "up")
    assert chain.switches[1].flows() == flows


def test_an_ip_lsp_rides_in_a_forwarding_adjacency(chain):
    hierarchy = "<hierarchy><igp-instance>4294967295</igp-instance></hierarchy>"
    chain.add_tunnel(1, "outer", 3, f"<bidirectional>true</bidirectional>{hierarchy}")
    chain.agents[1].edit("tunnels", '<tunnel nc:operation="delete"><name>east</name></tunnel>')
    until(lambda: "east" not in chain.agents[3].read("lsps", "lsp/name"), "the old LSP to go")
    chain.add_tunnel(1, "east", 3)
    chain.wait_for_pings()
    labels = [(chain.label(3, "outer"), 62, 0), (chain.label(3, "east"), 63, 0)]
    assert chain.arriving_at_r3().labels == labels
    assert pings.ttls(chain.h3, H1) == THREE_HOPS


def test_a_fabric_that_is_replaced_leaves_no_flow(chain):
    software = '<driver>software</driver><device nc:operation="delete"/>'
    for link in ("to-r1", "to-r3"):
        software += f'<link-port nc:operation="delete"><link>{link}</link></link-port>'
    assert chain.switches[2].flows()
    edit_fabric(chain.agents[2], software)
    until(lambda: not chain.switches[2].flows(), "the flows to go", 10)
