"""Automatic FAs follow their users, and a request ends the same from any kind of node."""

import pytest

from gmplsd.wire.rsvp import MessageType
from tests.network.element import SAME_INSTANCE, G, at_priority
from tests.network.labs import LAMBDAS, OPTICAL, adjusts, lab, router
from tests.network.simulator import Network
from tests.network.test_constraints import hops
from tests.network.test_rerouting import stream
from tests.support.netconf import RpcError

PLACES = {"core": "{}", "uni": "{role: edge}", "vpn": "{role: edge, vpn: red}"}
anywhere = pytest.mark.parametrize("place", PLACES)
VC_4 = 155_520_000


def chain(place, common="", more=""):
    links = f"e1-c1 c1-x x-c2 c2-e2 {more}"
    return Network(lab(links, common, e1=PLACES[place], e2=PLACES[place]))


def free(node, link, priority=7):
    return at_priority(node.link(link)["unreserved"], priority)


def fibres(packet_pool="40G", more=""):
    pools = (
        f"{{adjust: [{{upper: psc-1, lower: lsc, capacity: {packet_pool}}},"
        f" {{upper: lsc, lower: fsc, capacity: 100G{more}}}]}}"
    )
    return Network(lab("p-r1:switching=psc-1 r1-x x-r2", "switching=fsc", r1=pools, r2=pools))


@pytest.mark.parametrize("ingress", ["r1", "p"])
@pytest.mark.parametrize(("more", "channel"), [("", 10 * G), (", channel-bandwidth: 5G", 5 * G)])
def test_a_wavelength_in_a_fibre_is_a_whole_channel(ingress, more, channel):
    net = fibres(more=more)
    for name in "ab":
        assert net.elements[ingress].provision(name, net.r2, bandwidth=G)["status"] == "up"
    assert [each["bandwidth"] for each in net.r2.lsps(switching="lsc")] == [channel]
    assert net.r1.pools()["psc-1-over-lsc"] == net.r2.pools()["psc-1-over-lsc"] == 40 * G - channel


def test_a_pool_smaller_than_a_channel_terminates_none():
    net = fibres("5G")
    with pytest.raises(RpcError, match="10G of lsc is needed"):
        net.p.compute(net.r2, bandwidth=G)
    assert net.r1.provision("t", net.r2, bandwidth=G)["status"] == "failed"


def test_a_slow_channel_elsewhere_does_not_make_a_wavelength_cheaper():
    net = Network(lab("r1-x x-r2 x-y:bandwidth=2.5G", LAMBDAS, r1=router("5G"), r2=router()))
    assert net.r1.provision("t", net.r2, bandwidth=G)["status"] == "failed"
    net.r1.set_link("to-x", bandwidth=2_500_000_000)
    net.settle()
    assert (net.r1.status("t"), net.r1.pools()) == ("up", {"psc-1-over-lsc": 2_500_000_000})


@anywhere
@pytest.mark.parametrize(("layer", "rate"), [("psc-1", 6 * G), ("lsc", G)])
def test_a_commit_moves_off_a_route_that_has_filled(place, layer, rate):
    net = chain(place, f"switching={layer}", "c1-y:metric=20 y-c2")
    leaves = {"switching": layer, "bandwidth": rate}
    assert "error" not in net.e1.provision("t", net.e2, path_provisioned=True, **leaves)
    assert free(net.x, "to-c2") == 10 * G
    net.x.provision("rival", net.c2, explicit_route=hops(net.c2), **leaves)
    state = net.e1.provision("t", path_provisioned=False)
    assert (state["status"], state["committed"], "error" in state) == ("up", True, False)
    assert (net.e1.trace("t")[-1], len(net.y.lsps()), len(net.x.lsps())) == ("e2", 1, 1)


@anywhere
def test_a_commit_on_an_empty_network_keeps_its_lsp(place):
    net = chain(place)
    before = net.e1.provision("t", net.e2, bandwidth=6 * G, path_provisioned=True)
    assert net.e1.provision("t", path_provisioned=False)["lsp-id"] == before["lsp-id"]
    assert (free(net.x, "to-c2"), net.messages(MessageType.PATH_ERR)) == (4 * G, [])
    net.e1.provision("t", path_provisioned=True)
    assert free(net.x, "to-c2") == 10 * G


@anywhere
@pytest.mark.parametrize(
    ("layer", "before", "after", "held"),
    [
        ("psc-1", 6 * G, 7 * G, 7 * G),
        ("psc-1", 9 * G, G, G),
        ("l2sc", 6 * G, 7 * G, 7 * G),
        ("tdm", G, 6 * G, 64 * VC_4),
        ("tdm", 6 * G, G, 16 * VC_4),
    ],
)
def test_an_edit_of_bandwidth_needs_no_room_for_both_and_loses_no_traffic(
    place, layer, before, after, held
):
    net = chain(place, f"switching={layer}")
    net.e1.provision("t", net.e2, switching=layer, bandwidth=before, bidirectional=True)
    fates = stream(net, net.e1, "t", 2)
    net.e1.set_tunnel("t", bandwidth=after)
    net.settle(3)
    assert (net.e1.statuses("t"), "error" in net.e1.tunnel("t")) == (["signaling", "up"], False)
    assert (free(net.x, "to-c2"), fates) == (10 * G - held, [""] * 100)


@anywhere
def test_an_edit_that_does_not_fit_leaves_the_tunnel_as_it_was(place):
    net = chain(place)
    net.e1.provision("t", net.e2, bandwidth=6 * G)
    net.x.provision("rival", net.c2, bandwidth=3 * G)
    state = net.e1.provision("t", bandwidth=8 * G)
    assert (state["status"], state["bandwidth"], "error" in state) == ("up", 6 * G, True)
    assert (net.e1.trace("t")[-1], free(net.c1, "to-x")) == ("e2", 4 * G)


@pytest.mark.parametrize(
    ("lower", "sizes"), [("l2sc", (G, 7 * G, G // 10)), ("tdm", (16 * VC_4, 64 * VC_4, VC_4))]
)
def test_an_fa_in_a_layer_without_channels_has_the_size_of_its_user(lower, sizes):
    ends = router("10G", lower=lower)
    net = Network(lab("p-r1:switching=psc-1 r1-x x-r2", f"switching={lower}", r1=ends, r2=ends))
    for rate, size in zip((G, 7 * G, G // 10), sizes, strict=True):
        net.p.set_tunnel("t", net.r2, bandwidth=rate)
        net.settle(3)
        assert (net.p.trace("t")[-1], [e["bandwidth"] for e in net.x.lsps()]) == ("r2", [size])


def test_an_fa_gives_up_the_priority_of_a_user_that_has_left():
    net = Network(OPTICAL)
    net.r1.provision("strong", net.r2, bandwidth=G, setup_priority=1)
    net.r1.provision("weak", net.r2, bandwidth=G)
    assert [each["hold-priority"] for each in net.x1.lsps()] == [1]
    net.r1.delete_tunnel("strong")
    net.settle()
    assert [each["hold-priority"] for each in net.x1.lsps()] == [7]


@anywhere
def test_an_srlg_is_excluded_in_the_core(place):
    net = chain(place, more="c1-y:metric=20 y-c2")
    net.x.set_link("to-c2", srlg=5)
    net.settle()
    assert net.e1.provision("t", net.e2, exclude={"srlg": 5})["status"] == "up"
    assert (net.x.lsps(), len(net.y.lsps())) == ([], 1)


@anywhere
def test_crankback_goes_round_the_link_where_the_wavelength_was_lost(place):
    """The label set runs out on the last link, which every route needs."""
    links = "e1-c1 c1-x x-m c1-y:metric=20 y-m m-c2 c2-e2"
    net = Network(lab(links, "switching=lsc;channels=2", e1=PLACES[place], e2=PLACES[place]))
    for node, far, n in ((net.x, net.m, 0), (net.m, net.c2, 1)):
        route = hops({"node": far.id, "label": 0x22000000 + n})
        node.provision("rival", far, switching="lsc", explicit_route=route)
    net.e1.provision("t", net.e2, switching="lsc")
    assert (net.e1.statuses("t"), len(net.y.lsps())) == (["signaling", "up"], 1)


def test_an_fa_runs_one_way_when_no_wavelength_leads_back():
    net = Network(lab("r1-x x-r2", "switching=lsc;channels=2", r1=router(), r2=router()))
    for node, far, n in ((net.r2, net.x, 0), (net.x, net.r1, 1)):
        route = hops({"node": far.id, "label": 0x22000000 + n})
        node.provision("rival", far, switching="lsc", explicit_route=route)
    net.r1.provision("t", net.r2, bandwidth=G)
    assert net.r1.statuses("t") == ["signaling", "up"]
    assert [each["bidirectional"] for each in net.r1.lsps(switching="lsc")] == [False] * 2


def test_a_wavelength_ends_in_a_pool_that_has_room():
    ends = adjusts("psc-1 lsc 10G", "tdm lsc 10G")
    net = Network(lab("r1-x x-r2", LAMBDAS, r1=ends, r2=ends))
    assert [net.r1.provision(n, net.r2, switching="lsc")["status"] for n in "ab"] == ["up"] * 2


def test_a_virtual_link_advertises_the_largest_lsp_that_it_can_be_made_real_for():
    net = Network(OPTICAL)

    def largest(priority=7):
        (link,) = net.x1.ted(kind="virtual", local_node=net.r1.id)
        return at_priority(link["iscd"][0]["max-lsp-bandwidth"], priority)

    net.r1.set_call("c", net.r2, bandwidth=25 * G, metric=1)
    net.settle()
    assert largest() == 10 * G
    net.r1.provision("user", net.r2, bandwidth=6 * G, setup_priority=0)
    net.r1.provision("rival", net.r2, switching="lsc", hold_priority=5)  # r1's pool is now full
    assert (largest(), largest(5), largest(4)) == (4 * G, 4 * G, 10 * G)


def test_a_virtual_link_is_not_offered_where_the_constraints_rule_out_all_below_it():
    links = "r1-x:srlg=[3] x-r2 r1-r2:switching=psc-1;metric=99"
    net = Network(lab(links, LAMBDAS, r1=router(), r2=router()))
    net.r1.set_call("c", net.r2, metric=1)
    net.settle()
    assert net.r1.compute(net.r2)["metric"] == 1
    assert net.r1.compute(net.r2, exclude={"srlg": 3})["metric"] == 99


def test_a_soft_fa_that_could_not_be_committed_is_not_offered():
    net = Network(lab("r1-x x-r2", "switching=lsc", r1=router(), r2=router()))
    link = {"igp-instance": SAME_INSTANCE}
    net.r1.provision("fa", net.r2, switching="lsc", path_provisioned=True, hierarchy=link)
    assert net.r1.compute(net.r2, bandwidth=G)["metric"] == 19
    net.x.provision("rival", net.r2, switching="lsc")
    with pytest.raises(RpcError, match="no route"):
        net.r1.compute(net.r2, bandwidth=G)
    net.x.delete_tunnel("rival")
    net.settle()
    assert net.r1.provision("t", net.r2, bandwidth=G)["metric"] == 19


@pytest.mark.parametrize("is_opposed", [False, True])
@pytest.mark.parametrize(("layer", "rate"), [("psc-1", G), ("psc-1", 0), ("lsc", G)])
def test_a_stitching_segment_is_preempted(layer, rate, is_opposed):
    """RFC 5150 section 5.1.2. The segment is the only way, since it fills its route."""
    net = Network(lab("a-b b-c", f"switching={layer}"))
    link = {"igp-instance": SAME_INSTANCE, "actions": {"stitching": True}, "metric": 1}
    leaves = {"switching": layer, "bidirectional": True, "setup_priority": 0}
    net.a.provision("segment", net.c, bandwidth=10 * G, hierarchy=link, **leaves)
    weak, far = (net.c, net.a) if is_opposed else (net.a, net.c)
    leaves = {"switching": layer, "bandwidth": rate}
    weak.provision("weak", far, **leaves)
    if not rate:
        assert net.a.compute(net.c, **leaves)["metric"] == 20
    assert net.a.compute(net.c, setup_priority=0, **leaves)["metric"] == 1
    assert net.a.provision("strong", net.c, setup_priority=0, **leaves)["metric"] == 1
    assert net.a.trace("strong") == ["b", "c"]
    assert weak.tunnel("weak").get("metric") == (None if rate else 20)


def test_an_edit_that_a_restart_interrupts_is_still_made():
    net = Network(lab("a-b"))
    net.a.provision("t", net.b, bandwidth=G)
    net.b.provision("unused", net.a)
    net.a.provision("rival", net.b, bandwidth=8 * G)
    assert "error" in net.a.provision("t", bandwidth=5 * G)
    net.a.restart()
    net.run(30)
    assert "error" in net.a.tunnel("t")
    net.a.delete_tunnel("rival")
    net.settle()
    assert net.a.tunnel("t")["bandwidth"] == 5 * G


def test_a_last_hop_given_by_its_far_end_is_not_taken_for_egress_control():
    net = Network(lab("a-b a-b:metric=50"))
    hop = {"index": 1, "node": net.b.id, "interface-id": 2}
    assert net.a.provision("t", net.b, explicit_route={"hop": hop})["metric"] == 50
    assert [each.get("outgoing") for each in net.b.lsps()] == [None]


@pytest.mark.parametrize("layer", ["psc-1", "l2sc"])
def test_a_core_connection_gives_its_bandwidth_back_on_its_own_route(layer):
    """The cheaper link is too small for the tunnel, and has room once it needs nothing."""
    links = "e1-c1 c1-c2:metric=50 c1-c2:bandwidth=1G c2-e2"
    net = Network(lab(links, f"switching={layer}", e1=PLACES["vpn"], e2=PLACES["vpn"]))
    net.e1.provision("t", net.e2, switching=layer, bandwidth=6 * G)
    assert free(net.c1, "to-c2") == 4 * G
    net.e1.set_tunnel("t", path_provisioned=True)
    net.settle(3)
    assert (net.e1.trace("t")[-1], free(net.c1, "to-c2")) == ("e2", 10 * G)


def test_the_far_pool_of_a_one_way_link_counts():
    far = adjusts("l2sc lsc 40G", "psc-1 l2sc 2G")
    net = Network(lab("r1-x x-r2", LAMBDAS, r1=router(upper="l2sc"), r2=far))
    net.r1.provision("fa", net.r2, switching="lsc", hierarchy={"igp-instance": SAME_INSTANCE})
    assert net.r1.compute(net.r2, switching="l2sc", bandwidth=2 * G)["metric"] == 19
    with pytest.raises(RpcError, match="has 2G left"):
        net.r1.compute(net.r2, switching="l2sc", bandwidth=4 * G)


def test_a_stitched_lsp_with_no_bandwidth_takes_nothing_from_a_pool():
    ends = router("10G", lower="l2sc")
    net = Network(lab("r1-x x-r2", "switching=l2sc", r1=ends, r2=ends))
    link = {"igp-instance": SAME_INSTANCE, "actions": {"stitching": True}}
    net.r1.provision("segment", net.r2, switching="l2sc", bandwidth=9 * G, hierarchy=link)
    assert net.r1.provision("t", net.r2, switching="l2sc")["metric"] == 19
    assert net.r1.pools() == net.r2.pools() == {"psc-1-over-l2sc": 10 * G}


@anywhere
def test_a_path_provisioned_lsp_is_put_where_it_could_be_committed(place):
    links = "e1-c1:switching=psc-1;channels=1 c1-x x-c2 c2-e2:switching=psc-1;channels=1"
    net = Network(lab(links, LAMBDAS, c1=router(), c2=router(), e1=PLACES[place], e2=PLACES[place]))
    net.c1.provision("full", net.c2, bandwidth=10 * G)
    net.e1.provision("t", net.e2, bandwidth=2 * G, path_provisioned=True)
    assert len(net.x.lsps()) == 2
