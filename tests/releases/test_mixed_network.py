"""Agents of a release and of today in one network.

No two peers run the same tree, and each test runs in both directions. So each tree is ingress,
transit and egress, caller and callee, edge and core, with the other as its peer.
"""

from contextlib import closing
from typing import NamedTuple

import pytest

from tests.cli.processes import yang
from tests.releases.agents import Agents, Node, eventually
from tests.releases.network import ROUTER_IDS, Network
from tests.releases.services import SAME_INSTANCE, G, wait_until_empty
from tests.releases.trees import TODAY

FA_METRIC = str(10 + 10 + 10 - 1)  # RFC 4206 section 3.1.5
LAMBDA = 0x22000000  # 193.1 THz on the 100 GHz DWDM grid (RFC 6205 section 3.2)


@pytest.fixture(scope="module")
def network(release, chain, tmp_path_factory):
    trees = dict.fromkeys(("r1", "x2", "c2", "v2"), release)
    trees |= dict.fromkeys(("c1", "v1", "x1", "r2"), TODAY)
    with closing(Agents(tmp_path_factory.mktemp("mixed"))) as agents:
        yield Network(agents, chain, trees)


def drops(nodes):
    """The packets that a node has refused, but for those that came before routing had settled."""
    refused = "statistics/dropped[reason != 'no-route' and reason != 'no-adjacency']"
    return {name: node.rows("node", refused, "reason", "count") for name, node in nodes.items()}


class Side(NamedTuple):
    number: int
    router: Node
    optical: Node
    client: Node
    site: Node

    def id(self, letter):
        return ROUTER_IDS[f"{letter}{self.number}"]


@pytest.fixture(params=[(1, 2), (2, 1)], ids=["from-the-release's-router", "from-today's-router"])
def sides(request, network):
    """The near and the far side. Whatever a test leaves configured is torn down, and must go."""
    nodes = network.nodes
    before = drops(nodes)
    yield [Side(n, *(nodes[f"{letter}{n}"] for letter in "rxcv")) for n in request.param]
    for entry in ("tunnel", "call"):
        for node in nodes.values():
            for (name,) in node.rows(f"{entry}s", entry, "name"):
                node.delete(entry, name)
    wait_until_empty(nodes)
    assert drops(nodes) == before


def across(near, far):
    return [f"x{near.number}", f"x{far.number}", f"r{far.number}"]


def advertised(sides, *expected):
    """Each core node has these dynamic TE links, with their kind, metric, SRLG and free rate."""
    free = "unreserved[priority = 7]/bandwidth"
    query = ("ted", "link[kind != 'physical']", "local-node", "kind", "metric", "srlg", free)
    for node in (node for side in sides for node in (side.router, side.optical)):
        eventually(lambda node=node: node.rows(*query), sorted(expected))


def test_a_packet_tunnel_gets_an_automatic_fa(sides):
    near, far = sides
    near.router.set("tunnel", "gold", destination=far.id("r"), bandwidth=4 * G)
    near.router.reaches("up", "gold")
    assert near.router.probe("gold") == across(near, far)
    assert far.router.lsps("switching", "role", "status", "bandwidth") == [
        ("lsc", "egress", "up", str(10 * G)),
        ("psc-1", "egress", "up", str(4 * G)),
    ]
    assert far.optical.lsps("switching", "role") == [("lsc", "transit")]
    pool = ("node", "adjustment-pools/pool/available[priority = 7]", "bandwidth")
    assert near.router.rows(*pool) == far.router.rows(*pool) == [(str(70 * G),)]
    advertised(
        sides,
        (near.id("r"), "fa", FA_METRIC, "7", str(6 * G)),
        (far.id("r"), "fa", FA_METRIC, "7", str(10 * G)),
    )


def test_a_hierarchy_tunnel_forms_a_link_that_its_egress_can_use(sides):
    near, far = sides
    near.router.set(
        "tunnel",
        "trunk",
        destination=far.id("r"),
        switching="lsc",
        bidirectional="true",
        hierarchy=f"{SAME_INSTANCE}<interface-id>100</interface-id>",
    )
    near.router.reaches("up", "trunk")
    link = ("links", "dynamic-link", "remote-node", "remote-id", "status", "lsp-count")
    eventually(lambda: far.router.rows(*link), [(near.id("r"), "100", "up", "0")])
    advertised(sides, *((side.id("r"), "fa", FA_METRIC, "7", str(10 * G)) for side in sides))

    far.router.set("tunnel", "back", destination=near.id("r"), bandwidth=2 * G)
    far.router.reaches("up", "back")
    assert far.router.probe("back") == across(far, near)
    assert far.router.rows(*link) == [(near.id("r"), "100", "up", "1")]
    assert near.optical.lsps("name") == [("trunk",)]


def test_a_call_forms_a_virtual_link_that_its_user_makes_real(sides):
    near, far = sides
    near.router.set("call", "express", destination=far.id("r"), bandwidth=20 * G)
    near.router.reaches("up", "express", "call")
    accepted = ("calls", "accepted-call", "source", "name", "bandwidth", "connections")
    assert far.router.rows(*accepted) == [(near.id("r"), "express", str(20 * G), "0")]
    virtual = ("ted", "link[kind != 'physical']", "local-node", "kind", "max-bandwidth")
    both_ends = sorted((side.id("r"), "virtual", str(20 * G)) for side in sides)
    for side in sides:
        eventually(lambda side=side: side.optical.rows(*virtual), both_ends)
        assert side.optical.lsps("name") == []

    near.router.set("tunnel", "gold", destination=far.id("r"), bandwidth=4 * G)
    near.router.reaches("up", "gold")
    assert near.router.probe("gold") == across(near, far)
    assert far.router.rows(*accepted) == [(near.id("r"), "express", str(20 * G), "1")]
    for side in sides:
        assert side.router.rows("links", "dynamic-link", "kind", "lsp-count") == [("virtual", "1")]

    near.router.delete("tunnel", "gold")
    eventually(lambda: [side.optical.lsps("name") for side in sides], [[], []])
    near.router.reaches("up", "express", "call")


def test_a_pre_planned_lsp_is_committed_and_released(sides):
    near, far = sides
    route = (near.router, near.optical, far.optical, far.router)
    near.router.set(
        "tunnel", "standby", destination=far.id("r"), switching="lsc", pre_planned="true"
    )
    near.router.reaches("pre-planned", "standby")
    held = ("lsp-id", "incoming/label", "outgoing/label")
    before = [node.lsps(*held) for node in route]
    assert [len(node.cross_connects()) for node in route] == [0, 0, 0, 0]

    for flag, status, cross_connects in (("false", "up", 1), ("true", "pre-planned", 0)):
        near.router.set("tunnel", "standby", pre_planned=flag)
        near.router.reaches(status, "standby")
        assert [node.lsps("status") for node in route] == [[(status,)]] * 4
        assert [len(node.cross_connects()) for node in route] == [cross_connects] * 4
        assert (near.router.probe("standby") == across(near, far)) == (status == "up")
        assert [node.lsps(*held) for node in route] == before


@pytest.mark.parametrize("kind", ["client", "site"], ids=["uni", "vpn"])
def test_an_edge_gets_a_connection_and_changes_its_bandwidth(sides, kind):
    near, far = sides
    ingress, egress = getattr(near, kind), getattr(far, kind)
    letter, bystander = ("c", far.site) if kind == "client" else ("v", far.client)
    route = [f"r{near.number}", f"{letter}{far.number}"]  # the rest of the core is hidden
    for rate in (1 * G, 3 * G, 2 * G):
        ingress.set("tunnel", "blue", destination=far.id(letter), bandwidth=rate)
        ingress.reaches("up", "blue")
        arrived = [(near.id(letter), "egress", "up", str(rate))]
        eventually(lambda: egress.lsps("source", "role", "status", "bandwidth"), arrived)
        assert ingress.probe("blue") == route
    assert bystander.lsps("name") == []


def test_a_refusal_reaches_the_ingress(sides):
    near, far = sides
    policy = yang("node", "node", "<policy><hierarchy>{}</hierarchy></policy>")
    far.router.edit(policy.format("<stitching>false</stitching>"))
    stitching = f"{SAME_INSTANCE}<actions><stitching>true</stitching></actions>"
    near.router.set(
        "tunnel", "segment", destination=far.id("r"), switching="lsc", hierarchy=stitching
    )
    error = ("tunnels", "tunnel/state", "status", "error/code", "error/value", "error/node")
    # RFC 6107 section 5.2
    eventually(lambda: near.router.rows(*error), [("failed", "38", "10", far.id("r"))])
    far.router.edit(policy.format("<stitching>true</stitching>"))


def test_signalling_settles_the_wavelength_where_a_node_floods_none(sides):
    near, far = sides
    far.optical.set("tunnel", "first", destination=far.id("r"), switching="lsc")
    far.optical.reaches("up", "first")
    near.router.set("tunnel", "wave", destination=far.id("r"), switching="lsc")
    near.router.reaches("up", "wave")
    route = (near.router, near.optical, far.optical)
    taken = [node.lsps("outgoing/label", where="name = 'wave'") for node in route]
    assert taken == [[(str(LAMBDA + 1),)]] * 3


def test_the_release_passes_over_what_it_does_not_know_of_light(network, sides):
    """x1 and r2 are today's. They get a short flexible link, which only they can use."""
    near, far = sides
    x1, r2 = network.nodes["x1"], network.nodes["r2"]
    flexi = "<iscd><id>1</id><switching>lsc</switching></iscd><grid><spacing>flexi</spacing></grid>"
    optics = """<path-computation {0}><assignment>last-fit</assignment></path-computation>
        <transceiver-modes {0}><mode><name>m</name><rate-per-slice>25000000000</rate-per-slice>
        </mode></transceiver-modes>"""

    def configure(operation):
        for node, other in ((x1, "r2"), (r2, "x1")):
            ends = f"<remote-node>{ROUTER_IDS[other]}</remote-node>"
            ends += "<local-id>77</local-id><remote-id>77</remote-id>"
            link = f"<link {operation}><name>flexi</name>{ends}<metric>1</metric>{flexi}</link>"
            node.edit(yang("links", "links", link) + yang("node", "node", optics.format(operation)))

    configure("")
    try:
        for node in (near.router, far.router):
            eventually(lambda node=node: len(node.rows("ted", "link[local-id = 77]", "id")), 2)
        near.router.set("tunnel", "wave", destination=far.id("r"), switching="lsc")
        near.router.reaches("up", "wave")
        assert near.router.probe("wave") == across(near, far)
        last = LAMBDA + 7 * (near.router is r2)
        assert far.router.lsps("incoming/label") == [(str(last),)]
    finally:
        configure('nc:operation="delete"')
