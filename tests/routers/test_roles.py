"""The life of an LSP between routers, with an agent as its ingress, transit node or egress."""

import pytest

from tests.network.element import G, at_priority
from tests.routers import codec as c

ACROSS = ["10.0.1.2", "10.0.2.2"]
# From a to r3, the short way is by r1 and the long way by r2.
SQUARE = "a-r1 r1-r3 a-r2:metric=20 r2-r3:metric=20"


def free(element, link):
    return at_priority(element.link(link)["unreserved"])


def only(router):
    (lsp,) = router.lsps.values()
    return lsp


@pytest.fixture(params=["transit", "egress"])
def line(request, build):
    """A network, the arguments of an LSP from r1, and the nodes that it is to pass."""
    net = build("r1-a a-r2")
    if request.param == "transit":
        return net, (net.r2, ACROSS), ["a", "r2"]
    return net, (net.a, ACROSS[:1]), ["a"]


@pytest.mark.parametrize("reduces", [False, True])
def test_a_tunnel_is_set_up_refreshed_and_torn_down(build, reduces):
    net = build("a-r1 r1-r2")
    net.r1.reduces = net.r2.reduces = reduces
    before = net.a.resources()
    state = net.a.provision("t", net.r2, bandwidth=G)
    assert (state["status"], state["signalling"]) == ("up", "mpls")
    assert net.a.names(state) == net.path_from(net.a) == ["r1", "r2"]
    path = only(net.r1).path
    assert c.subobjects(path.body(c.ERO)) == [*ACROSS, net.r2.id]
    assert (path.rate, path.hop_count, path.body(c.REQUEST)) == (G, 1, b"\0\0\x08\0")
    net.run(400)
    assert net.a.statuses("t") == ["signaling", "up"]
    assert bool(net.r1.take(c.SREFRESH)) == reduces
    net.a.delete_tunnel("t")
    net.settle()
    assert (net.r1.lsps, net.r2.lsps, net.a.resources()) == ({}, {}, before)


@pytest.mark.parametrize("reduces", [False, True])
def test_a_routers_lsp_is_set_up_refreshed_and_torn_down(line, reduces):
    net, to, nodes = line
    net.r1.reduces = net.r2.reduces = reduces
    before = net.a.resources()
    lsp = net.r1.head(*to)
    assert net.path_of(net.r1, lsp) == nodes
    assert [(e["signalling"], e["status"], e["name"]) for e in net.a.lsps()] == [
        ("mpls", "up", "r1_t1")
    ]
    label = lsp.out_label
    net.run(400)
    assert (lsp.out_label, lsp.errors, net.path_of(net.r1, lsp)) == (label, [], nodes)
    net.r1.tear(lsp)
    net.settle()
    assert (net.r2.lsps, net.a.resources()) == ({}, before)


def test_state_that_is_not_refreshed_times_out(line):
    net, to, _ = line
    net.r1.head(*to)
    net.r1.lsps.clear()
    net.run(150)
    assert len(net.a.lsps()) == 1
    net.run(10)  # past 5.25 times 30 s
    assert (net.a.lsps(), net.r2.lsps) == ([], {})


def test_a_tunnel_grows_by_make_before_break(build):
    net = build("a-r1 r1-r2")
    old = net.a.provision("t", net.r2, bandwidth=6 * G)
    net.r1.heard.clear()
    new = net.a.provision("t", bandwidth=8 * G)
    assert new["tunnel-id"] == old["tunnel-id"]
    assert [(each.type, each.sender[1]) for _, each in net.r1.heard if each.get(c.SENDER)] == [
        (c.PATH, new["lsp-id"]),
        (c.PATH_TEAR, old["lsp-id"]),
    ]
    assert (only(net.r2).path.rate, free(net.a, "to-r1")) == (8 * G, 2 * G)
    assert net.a.statuses("t") == ["signaling", "up"]
    assert net.path_from(net.a) == ["r1", "r2"]


@pytest.mark.parametrize("reduces", [False, True])
def test_make_before_break_gets_one_shared_resv(line, reduces):
    net, to, nodes = line
    net.r1.reduces = net.r2.reduces = reduces
    old = net.r1.head(*to, lsp=1, rate=6 * G)
    new = net.r1.head(*to, lsp=2, rate=8 * G)
    resv = net.r1.take(c.RESV)[-1]
    assert list(resv.flows) == [new.key, old.key]  # freeRtr reads only the first
    assert (resv.rate, resv.body(c.STYLE)[3]) == (8 * G, c.SHARED_EXPLICIT)
    assert free(net.a, "to-r2") == (2 * G if "r2" in nodes else 10 * G)
    net.run(200)
    assert all(len(each.flows) == 2 for each in net.r1.take(c.RESV))
    assert net.path_of(net.r1, old) == net.path_of(net.r1, new) == nodes
    net.r1.tear(old)
    net.run(200)
    assert list(net.r1.take(c.RESV)[-1].flows) == [new.key]
    assert net.path_of(net.r1, new) == nodes


def test_a_refused_increase_leaves_the_old_lsp(build):
    net = build("r1-a a-r2")
    old = net.r1.head(net.r2, ACROSS, lsp=1, rate=6 * G)
    new = net.r1.head(net.r2, ACROSS, lsp=2, rate=12 * G)
    assert (set(new.errors), new.is_up, old.errors) == ({(1, 2)}, False, [])
    assert net.path_of(net.r1, old) == ["a", "r2"]


def test_a_tunnel_goes_round_a_router_that_refuses_it(build):
    net = build(SQUARE)
    net.r1.refuses = 1, 2
    assert net.a.provision("t", net.r3, bandwidth=G)["status"] == "up"
    assert net.path_from(net.a) == ["r2", "r3"]


def test_a_tunnel_reports_the_error_of_its_egress_and_leaves_no_state(build):
    net = build("a-r1 r1-r2")
    net.r2.refuses = 24, 9
    net.a.set_tunnel("t", net.r2)
    net.run(0.5)
    state = net.a.tunnel("t")
    error = state["error"]
    assert (state["status"], error["code"], error["value"], error["node"]) == (
        "failed",
        24,
        9,
        net.r2.id,
    )
    assert (net.r1.lsps, net.a.lsps()) == ({}, [])
    net.r2.refuses = None
    net.run(5)
    assert net.path_from(net.a) == ["r1", "r2"]


def test_an_error_from_downstream_is_passed_on_as_it_is(build):
    net = build("r1-a a-r2")
    net.r2.refuses = 1, 2
    net.r1.head(net.r2, ACROSS)
    assert {each.error for each in net.r1.take(c.PATH_ERR)} == {("10.0.2.2", 0, 1, 2)}


@pytest.mark.parametrize(
    ("more", "error"),
    [
        ([(99, 1, bytes(4))], (13, 99 << 8 | 1)),
        ([(c.REQUEST, 9, bytes(4))], (14, c.REQUEST << 8 | 9)),
    ],
)
def test_an_unknown_object_is_refused(line, more, error):
    net, to, _ = line
    assert net.r1.head(*to, *more).errors == [error]
    assert net.a.lsps() == []


def test_a_strict_hop_that_is_no_neighbor_is_refused(build):
    net = build("r1-a a-r2")
    lsp = net.r1.head(net.r2, ["10.0.1.2", "10.0.9.2", net.r2.id])
    assert (set(lsp.errors), net.a.lsps()) == ({(24, 2)}, [])


def test_a_preempted_tunnel_moves(build):
    net = build(SQUARE)
    net.a.provision("t", net.r3, bandwidth=G)
    net.r1.preempt(only(net.r1))
    net.settle()
    assert (net.path_from(net.a), net.r1.lsps) == (["r2", "r3"], {})


def test_a_tunnel_moves_before_it_breaks_when_a_router_asks(build):
    net = build(SQUARE)
    net.a.provision("t", net.r3, bandwidth=G)
    net.r1.report(only(net.r1), 25, 8)  # RFC 5710: node maintenance
    net.settle()
    assert (net.path_from(net.a), net.r1.lsps) == (["r2", "r3"], {})
    assert net.a.statuses("t") == ["signaling", "up"]


def test_a_locally_repaired_tunnel_stays_up(build):
    net = build(SQUARE)
    net.a.provision("t", net.r3, bandwidth=G)
    net.r1.report(only(net.r1), 25, 3)
    net.settle()
    assert net.a.statuses("t") == ["signaling", "up"]


def test_preemption_is_a_path_error_and_a_resv_tear(build):
    net = build("r1-a a-r2")
    weak = net.r1.head(net.r2, ACROSS, tunnel=1, rate=6 * G)
    strong = net.r1.head(net.r2, ACROSS, tunnel=2, rate=6 * G, priority=2)
    assert (weak.errors, weak.is_up, list(net.r2.lsps)) == ([(2, 5)], False, [strong.key])
    assert net.path_of(net.r1, strong) == ["a", "r2"]


def test_preemption_downstream_reaches_the_ingress(build):
    net = build("r1-a a-r2")
    lsp = net.r1.head(net.r2, ACROSS)
    net.r2.preempt(only(net.r2))
    net.settle()
    assert (lsp.errors, lsp.is_up, net.a.cross_connects()) == ([(2, 5)], False, [])


def test_the_egress_lets_go_of_an_lsp_that_a_router_has_preempted(build):
    net = build("r1-r2 r2-a")
    lsp = net.r1.head(net.a, ACROSS)
    assert net.path_of(net.r1, lsp) == ["r2", "a"]
    net.r2.preempt(only(net.r2))
    net.r2.tear(only(net.r2))
    net.settle()
    assert (lsp.is_up, net.a.lsps(), net.a.cross_connects()) == (False, [], [])


def test_a_failed_link_is_a_path_error_and_a_resv_tear(build):
    net = build("r1-a a-r2")
    lsp = net.r1.head(net.r2, ACROSS)
    net.a.cut("to-r2")
    net.settle()
    assert [each.error for each in net.r1.take(c.PATH_ERR)] == [("10.0.2.1", 0, 24, 5)]
    assert (lsp.is_up, net.a.lsps()) == (False, [])
