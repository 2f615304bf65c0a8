"""Which dialect a tunnel gets, and a router's LSP in the layers of GMPLS."""

import pytest

from tests.network import labs
from tests.network.element import G
from tests.routers import codec as c
from tests.routers.test_roles import only
from tests.support.replies import RpcError

LAMBDAS = "switching=lsc;channels=8"
OPTICAL = f"r1-a a+x:{LAMBDAS} x+b:{LAMBDAS} b-r2"
EDGES = {"a": labs.router(), "b": labs.router()}


@pytest.mark.parametrize(
    ("asked", "used"), [("auto", "gmpls"), ("gmpls", "gmpls"), ("mpls", "mpls")]
)
@pytest.mark.parametrize("kind", "-~+")
def test_between_agents_the_dialect_is_as_asked(build, kind, asked, used):
    net = build(f"a{kind}b b{kind}c")
    assert net.a.provision("t", net.c, signalling=asked)["signalling"] == used
    assert [each.lsps()[0]["signalling"] for each in net] == [used] * 3
    net.a.delete_tunnel("t")
    net.settle()
    assert net.c.lsps() == []


def test_an_edit_of_the_dialect_is_make_before_break(build):
    net = build("a~b b~c")
    net.a.provision("t", net.c)
    for dialect in ("mpls", "gmpls", "mpls"):
        assert net.a.provision("t", signalling=dialect)["signalling"] == dialect
        assert net.a.trace("t") == ["b", "c"]
    assert net.a.provision("t", signalling="auto", bidirectional=True)["signalling"] == "gmpls"
    assert net.a.statuses("t")[-1] == "up"


def test_a_router_between_agents_makes_the_whole_lsp_mpls(build):
    net = build("a-b b-r1 r1-c")
    assert net.a.provision("t", net.c)["signalling"] == "mpls"
    assert net.path_from(net.a) == ["b", "r1", "c"]


@pytest.mark.parametrize("links", ["a-r1", "a-b b-r1"])
def test_a_tunnel_falls_back_after_error_14(build, links):
    net = build(links, disguised=["r1"])
    state = net.a.provision("t", net.r1)
    assert (state["status"], state["signalling"]) == ("up", "mpls")
    assert 14 in [code for code, _ in net.r1.refusals]
    assert all(each.startswith("unknown object") for each in net.r1.complaints)
    net.r1.complaints.clear()
    net.run(200)
    assert net.path_from(net.a)[-1] == "r1"


def test_a_tunnel_that_cannot_fall_back_says_why(build):
    net = build("a-r1", disguised=["r1"])
    error = net.a.provision("t", net.r1, bidirectional=True)["error"]
    assert error["code"] == 14
    assert "bidirectional" in error["text"]
    assert "needs GMPLS" in error["text"]
    net.r1.complaints.clear()


@pytest.mark.parametrize("feature", ["bidirectional", "pre-planned", "path-provisioned"])
def test_a_tunnel_that_needs_gmpls_fails_at_once(build, feature):
    net = build("a-r1 r1-b")
    net.a.set_tunnel("t", net.b, **{feature: True})
    net.run(0.1)
    state = net.a.tunnel("t")
    assert state["status"] == "failed"
    assert f"needs GMPLS, and {net.r1.id} is an MPLS router" in state["error"]["text"]
    assert (net.r1.heard, net.r1.refusals) == ([], [])


def test_a_tunnel_that_needs_gmpls_goes_round_a_router(build):
    net = build("a-r1 r1-b a-c:metric=50 c-b:metric=50")
    assert net.a.names(net.a.provision("t", net.b, bidirectional=True)) == ["c", "b"]
    assert net.a.names(net.a.provision("u", net.b)) == ["r1", "b"]


def test_mpls_with_a_feature_of_gmpls_is_refused(build):
    net = build("a-r1")
    with pytest.raises(RpcError, match=r"Only GMPLS can signal .*bidirectional"):
        net.a.set_tunnel("t", net.r1, signalling="mpls", bidirectional=True)


def test_an_edge_node_falls_back_when_the_core_crosses_a_router(build):
    net = build("e+a a-r1 r1-b b+f", e="{role: edge}", f="{role: edge}")
    state = net.e.provision("t", net.f)
    assert (state["status"], state["signalling"]) == ("up", "mpls")
    assert only(net.r1).is_up
    assert [code for code, _ in net.r1.refusals if code == 14] == []


@pytest.mark.parametrize("restarts", [None, "a", "b"])
def test_a_routers_lsp_nests_in_a_forwarding_adjacency(build, restarts):
    net = build(OPTICAL, **EDGES)
    lsp = net.r1.head(net.r2, ["10.0.1.2"], rate=G)
    assert lsp.is_up
    assert [(e["switching"], e["signalling"]) for e in net.x.lsps()] == [("lsc", "gmpls")]
    before = [each.cross_connects() for each in (net.a, net.b)]
    if restarts:
        net.elements[restarts].restart()
        net.run(200)
    assert [each.cross_connects() for each in (net.a, net.b)] == before
    (packet,) = (each for each in before[0] if each.get("in-link") == "to-r1")
    assert packet["out-link"] == net.a.dynamic_links()[0]["name"]
    assert (lsp.is_up, lsp.errors, net.r2.take(c.PATH_TEAR)) == (True, [], [])
    net.r1.tear(lsp)
    net.run(60)
    assert (net.r2.lsps, net.x.lsps()) == ({}, [])


def test_a_tunnel_crosses_a_router_and_then_a_lower_layer(build):
    net = build(f"h-r1 {OPTICAL}", **EDGES)
    state = net.h.provision("t", net.r2, bandwidth=G)
    assert (state["status"], state["signalling"]) == ("up", "mpls")
    assert [each["switching"] for each in net.x.lsps()] == ["lsc"]
    assert net.h.provision("u", net.r2, bandwidth=G)["status"] == "up"
    assert (len(net.r2.lsps), len(net.x.lsps())) == (2, 1)
