"""A rolling upgrade: each agent of a release in turn gives way to today's, and no LSP notices."""

from tests.cli.processes import yang
from tests.releases import services
from tests.releases.agents import eventually
from tests.releases.network import ROUTER_IDS, Network
from tests.releases.trees import TODAY
from tests.support.netconf import plain

LSP = (
    *("source", "destination", "tunnel-id", "lsp-id", "vpn", "role", "status", "bandwidth"),
    *(f"{side}/{leaf}" for side in ("incoming", "outgoing") for leaf in ("link", "label")),
)
LINK = ("name", "kind", "status", "local-id", "remote-id", "lsp-count")
EVENTS = yang("node", "cross-connect-change") + yang("tunnels", "tunnel-state-change")


def holdings(nodes):
    return {
        name: (node.lsps(*LSP), node.cross_connects(), node.rows("links", "dynamic-link", *LINK))
        for name, node in nodes.items()
    }


def test_lsps_survive_the_upgrade_of_each_node(agents, release, chain):
    network = Network(agents, chain, dict.fromkeys(ROUTER_IDS, release))
    nodes = network.nodes
    services.provision(nodes)
    before = holdings(nodes)
    for node in nodes.values():
        node.subscribe(EVENTS)

    for name in ("x1", "r1", "c1", "v2", "r2", "x2", "c2", "v1"):
        network.wait_for_hellos()
        network.stop(name)
        upgraded = network.start(name, TODAY)
        assert upgraded.cross_connects() == before[name][1], name
        eventually(lambda node=upgraded: node.read("node", "rsvp/recovering"), ["false"])
        services.check(nodes)
        eventually(lambda: holdings(nodes), before)
        upgraded.subscribe(EVENTS)
        heard = {
            other: [list(plain(event[1]).itertext()) for event in node.take_notifications()]
            for other, node in nodes.items()
        }
        assert not any(heard.values()), f"after the upgrade of {name}: {heard}"

    services.withdraw(nodes)
