"""One of each kind of service across frozen/chain.yaml, and what the nodes hold for them."""

from tests.releases.agents import eventually
from tests.releases.network import ROUTER_IDS

G = 10**9
SAME_INSTANCE = "<igp-instance>4294967295</igp-instance>"  # RFC 6107 section 3.2

EAST, WEST = ["x1", "x2", "r2"], ["x2", "x1", "r1"]
# By ingress and name, the nodes that a probe passes.
PROBES = {
    ("r1", "automatic"): EAST,
    ("r1", "trunk"): EAST,
    ("r1", "in-trunk"): EAST,
    ("r2", "in-call"): WEST,
    ("c1", "client"): ["r1", "c2"],  # the rest of the core is hidden
    ("v1", "site"): ["r1", "v2"],
}


def provision(nodes):
    """Each large tunnel fills its wavelength, and so leaves the next only the link meant for it."""
    r1, r2, c1, v1 = (nodes[name] for name in ("r1", "r2", "c1", "v1"))

    def tunnel(node, name, to, status="up", **leaves):
        node.set("tunnel", name, destination=ROUTER_IDS[to], **leaves)
        node.reaches(status, name)

    both_ways = {"bidirectional": "true"}
    tunnel(r1, "automatic", "r2", bandwidth=8 * G, **both_ways)
    tunnel(c1, "client", "c2", bandwidth=1 * G)
    tunnel(r1, "trunk", "r2", switching="lsc", hierarchy=SAME_INSTANCE, **both_ways)
    tunnel(r1, "in-trunk", "r2", bandwidth=9 * G, **both_ways)
    r2.set("call", "express", destination=ROUTER_IDS["r1"])
    r2.reaches("up", "express", "call")
    tunnel(r2, "in-call", "r1", bandwidth=7 * G, **both_ways)
    tunnel(v1, "site", "v2", bandwidth=3 * G)
    tunnel(r1, "standby", "r2", "pre-planned", switching="lsc", pre_planned="true")
    check(nodes)


def check(nodes):
    """All that `provision` made is in service."""
    for ingress, name in PROBES:
        nodes[ingress].reaches("up", name)
    nodes["r1"].reaches("pre-planned", "standby")
    nodes["r2"].reaches("up", "express", "call")
    accepted = ("calls", "accepted-call", "source", "name")
    eventually(lambda: nodes["r1"].rows(*accepted), [(ROUTER_IDS["r2"], "express")])
    assert {key: nodes[key[0]].probe(key[1]) for key in PROBES} == PROBES


def withdraw(nodes):
    for ingress, name in (*reversed(PROBES), ("r1", "standby")):
        nodes[ingress].delete("tunnel", name)
    nodes["r2"].delete("call", "express")
    wait_until_empty(nodes)


def wait_until_empty(nodes):
    def leftovers():
        held = {
            name: [
                *node.lsps("name", "status"),
                *node.cross_connects(),
                *node.rows("links", "dynamic-link", "name"),
                *node.rows("links", "link/state/component/label", "../../../name", "value"),
                *node.rows("calls", "accepted-call", "name"),
                *node.rows("ted", "link[kind != 'physical']", "kind"),
            ]
            for name, node in nodes.items()
        }
        return {name: each for name, each in held.items() if each}

    eventually(leftovers, {})
