"""Agents on Linux interfaces, each in a namespace whose kernel knows no router ID."""

from gmplsd.lab.config import node_configs
from gmplsd.lab.file import parse_lab
from tests.cli.processes import until
from tests.interop import namespaces
from tests.support import needs

pytestmark = namespaces.REQUIRED

CHAIN = """
nodes:
  a: {adjust: [{upper: psc-1, lower: lsc, capacity: 10G}]}
  b:
  c: {adjust: [{upper: psc-1, lower: lsc, capacity: 10G}]}
links: [{ends: [a, b], switching: lsc}, {ends: [b, c], switching: lsc}]
"""


def configs():
    """Each channel is on an interface that is named after its two nodes."""
    lab = parse_lab(CHAIN, "chain")
    nodes = node_configs(lab, dict.fromkeys(lab.nodes, 4754))
    for name, config in nodes.items():
        for channel in config["gmpls-node:node"]["control-channels"]["channel"]:
            del channel["udp"]
            channel["interface"] = "".join(sorted(name + channel["name"][-1]))
            channel["ospf"] |= {"hello-interval": 1, "retransmit-interval": 1}
        for link in config["gmpls-links:links"]["link"]:
            del link["wire"]
    return nodes


def test_a_nested_tunnel_is_signalled_through_an_agent_that_forwards(namespace, gmplsd):
    spaces = {name: namespace() for name in "abc"}
    spaces["a"].join(spaces["b"], "ab", "10.0.1")
    spaces["b"].join(spaces["c"], "bc", "10.0.2")
    agents = {
        name: gmplsd.agent(name, config, prefix=spaces[name].prefix)
        for name, config in configs().items()
    }
    sessions = {}
    for name, agent in agents.items():
        with spaces[name].entered():
            sessions[name] = gmplsd.login(agent)
    until(lambda: len(sessions["a"].read("ted", "link")) == 4)

    # The tunnel's own Path goes from a straight to c (RFC 4206 section 6.1.1).
    sessions["a"].add_tunnel("gold", "192.0.2.3")
    sessions["a"].wait_up("gold")
    entries = "fabrics/fabric[name='psc-1']/cross-connect/tunnel"
    assert sessions["c"].read("node", entries) == ["gold"]
    assert len(sessions["b"].read("node", "fabrics/fabric[name='lsc']/cross-connect")) == 2


@needs.program("setpriv", "util-linux")
def test_without_the_capability_the_channel_says_so(namespace, gmplsd):
    near = namespace()
    near.join(namespace(), "ab", "10.0.1")
    powerless = [*near.prefix, "setpriv", "--bounding-set=-net_raw", "--inh-caps=-net_raw"]
    agent = gmplsd.agent("a", configs()["a"], prefix=powerless)
    with near.entered():
        session = gmplsd.login(agent)
    said = ["a channel on ab needs CAP_NET_RAW"]
    until(lambda: session.read("node", "control-channels/channel/state/error") == said)
    assert session.read("node", "control-channels/channel/state/up") == ["false"]
