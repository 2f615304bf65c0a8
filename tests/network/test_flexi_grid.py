"""The flexible grid (RFC 7698, 7699, 7792, 8363). light.py has the modes and the links."""

import pytest

from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import MessageType
from tests.network.element import SAME_INSTANCE, G, at_priority
from tests.network.foreign import Foreign
from tests.network.labs import lab, router
from tests.network.light import MODES, band, flexible, flooded, held, labels, occupy, refusal, slot
from tests.network.simulator import Network
from tests.network.test_restart import restart
from tests.support.netconf import RpcError

LSC = {"switching": "lsc"}
HUNDRED = {"switching": "lsc", "bandwidth": 100 * G}
SQUARE = "a-b b-d a-c:metric=20 c-d:metric=20"
ROUTERS = {"a": router("300G"), "d": router("300G")}
REGENERATES = "{regeneration: true}"


def network(links, **more):
    return Network(flexible(links, **more))


def test_a_slot_is_signalled_flooded_and_switched():
    net = network("a-b b-c")
    empty = net.resources()
    state = net.a.provision("t", net.c, bidirectional=True, **HUNDRED)
    assert (state["slot-width"], state["bandwidth"]) == (3, 100 * G)
    assert labels(state) == labels(state, "upstream-label") == [slot(0, 3)] * 2
    assert labels(state, "frequency") == ["193.11875"] * 2
    assert net.a.trace("t", round_trip=True) == ["b", "c", "b", "a"]
    assert flooded(net.c, net.b, net.a) == {6: [(0, 150)], 7: [(37.5, 150)]}
    (path,), (resv,) = net.messages(MessageType.PATH, "b"), net.messages(MessageType.RESV, "b")
    sent = {each.encode().hex() for each in (*path.objects, *resv.objects)}
    assert sent >= {
        "00081304" + "08980000",  # lambda, Flexi-Grid-LSC
        "00080c08" + "00030000",  # the SENDER_TSPEC of RFC 7792, m = 3
        "00080908" + "00030000",  # its FLOWSPEC
        "000c2302" + "6a000003" + "00030000",  # the UPSTREAM_LABEL of RFC 7699, n = 3
        "000c1002" + "6a000003" + "00030000",
    }
    net.a.delete_tunnel("t")
    net.settle()
    assert net.resources() == empty


@pytest.mark.parametrize(
    ("gigabits", "km", "width", "rate"),
    [
        (100, 300, 3, 100),
        (101, 300, 4, 150),
        (100, 300.001, 5, 100),
        (10, 1000, 2, 25),
        (0, 100, 2, 25),
    ],
)
def test_the_mode_follows_from_the_bandwidth_and_the_length(gigabits, km, width, rate):
    net = network(f"a-b:length={km} b-c:length={km}")
    state = net.a.provision("t", net.c, bandwidth=gigabits * G, **LSC)
    assert (state["slot-width"], state["bandwidth"]) == (width, rate * G)
    assert held(net.b, "c") == [slot(0, width)]


def test_a_mode_may_have_one_rate_and_one_width():
    modes = "modes: [{name: s, rate: 100G, slot-width: 3}, {name: l, rate: 400G, slot-width: 6}]"
    net = network("a-b", top=modes)
    states = [net.a.provision(f"t{n}", net.b, bandwidth=n * G, **LSC) for n in (40, 200)]
    assert [(each["slot-width"], each["bandwidth"] // G) for each in states] == [(3, 100), (6, 400)]
    assert "no transceiver mode" in refusal(net.a, net.b, bandwidth=401 * G, **LSC)


def test_with_no_modes_a_slice_carries_12_5_g_and_a_tunnel_may_name_its_width():
    net = network("a-b", top="")
    assert net.a.provision("t", net.b, bandwidth=40 * G, **LSC)["slot-width"] == 4
    assert net.a.provision("u", net.b, slot_width=7, **HUNDRED)["slot-width"] == 7
    assert held(net.a, "b") == [slot(0, 4), slot(4, 7)]


def test_a_named_width_must_hold_a_mode_that_reaches():
    net = network("a-b:length=700")
    assert "reaches 600 km" in refusal(net.a, net.b, slot_width=4, **HUNDRED)
    assert "100G in 2 slices" in refusal(net.a, net.b, slot_width=2, **HUNDRED)
    assert net.a.provision("t", net.b, slot_width=6, **HUNDRED)["slot-width"] == 6


def test_a_route_beyond_every_reach_is_used_only_with_a_regenerator():
    links = "a-b:length=1500 b-d:length=1500"
    net = network(links)
    assert "3000 km" in (why := refusal(net.a, net.d, **HUNDRED))
    assert "reaches 2000 km" in why
    assert net.a.provision("t", net.d, **HUNDRED)["status"] == "failed"
    net.b.edit(node={"fabrics": {"fabric": {"name": "lsc", "wavelength-conversion": True}}})
    net.settle(3)
    assert net.a.status("t") == "failed"
    net.b.edit(node={"fabrics": {"fabric": {"name": "lsc", "regeneration": True}}})
    net.settle(3)
    assert (net.a.trace("t"), net.a.tunnel("t")["slot-width"]) == (["b", "d"], 5)


def test_a_full_link_hides_no_want_of_reach():
    net = network("a-b:length=1500 b-c:length=100 b-d:length=1500")
    occupy(net, bc=[slot(0, 12)], bd=[slot(0, 12)])
    assert "no slot of 62.5 GHz" in refusal(net.a, net.c, **HUNDRED)
    assert net.a.provision("t", net.c, path_provisioned=True, **HUNDRED)["slot-width"] == 5
    assert net.a.provision("u", net.d, path_provisioned=True, **HUNDRED)["status"] == "failed"


def test_a_dearer_route_is_taken_if_only_that_is_within_reach():
    net = network("a-b:length=1500 b-d:length=1500 a-c:metric=20 c-d:metric=20")
    assert net.a.names(net.a.provision("t", net.d, **HUNDRED)) == ["c", "d"]


def test_a_tunnel_that_is_rerouted_further_takes_a_wider_slot():
    net = network("a-b b-d a-c:metric=20;length=500 c-d:metric=20;length=500")
    assert net.a.provision("t", net.d, **HUNDRED)["slot-width"] == 3
    net.b.cut("to-d")
    net.settle(3)
    assert (net.a.trace("t"), held(net.c, "d")) == (["c", "d"], [slot(0, 5)])


def test_the_slices_of_a_slot_lie_side_by_side_and_the_same_on_each_link():
    net = network(SQUARE)
    occupy(net, ab=[slot(2, 3), slot(10, 2)], bd=[slot(5, 3)])
    out = band(net.a, "b")
    assert [out[e] for e in ("size", "free", "largest-free-block")] == [12, 7, 5]
    assert out["fragmentation"] == "28.6"
    # Both links have the slices 0, 1, 8 and 9 free.
    assert labels(net.a.compute(net.d, bandwidth=50 * G, **LSC)) == [slot(0, 2)] * 2
    assert net.a.names(net.a.provision("t", net.d, **HUNDRED)) == ["c", "d"]
    assert "spectrum continuity" in refusal(net.a, net.d, exclude={"node": net.c.id}, **HUNDRED)
    assert net.messages(MessageType.PATH_ERR) == []


def test_set_ups_that_race_get_slots_that_do_not_overlap():
    net = network("a-x b-x x-y y-c y-d")
    net.a.set_tunnel("t", net.c, bidirectional=True, **HUNDRED)
    net.b.set_tunnel("t", net.d, bidirectional=True, bandwidth=150 * G, **LSC)
    net.settle()
    assert (net.a.trace("t")[-1], net.b.trace("t")[-1]) == ("c", "d")
    assert band(net.x, "y")["free"] == band(net.x, "y", "in")["free"] == 12 - 3 - 4


def test_a_slot_grows_over_its_own_spectrum_without_loss():
    net = network("a-b b-c")
    net.a.provision("t", net.c, bandwidth=300 * G, bidirectional=True, **LSC)
    for gigabits, width in ((550, 12), (50, 2)):
        net.a.set_tunnel("t", bandwidth=gigabits * G)
        for _ in range(12):
            assert net.a.trace("t", round_trip=True)[-1] == "a"
        net.settle()
        assert held(net.b, "c") == held(net.b, "a") == [slot(0, width)]
    assert net.a.statuses("t") == ["signaling", "up"]


def test_a_slot_preempts_only_those_that_it_overlaps():
    net = network("a-b b-c")
    occupy(net, bc=[slot(0, 4)], hold=0)
    occupy(net, ab=[slot(0, 3), slot(3, 2), slot(5, 3), slot(8, 4)])
    state = net.a.provision("t", net.c, setup_priority=1, hold_priority=1, **HUNDRED)
    assert labels(state) == [slot(4, 3)] * 2
    assert [net.a.status(f"ab{n}") for n in range(4)] == ["up", "failed", "failed", "up"]


def test_an_fa_takes_a_slot_and_its_rate_from_the_pools_and_follows_its_users():
    net = network("a-b b-d", **ROUTERS)
    empty = net.resources()
    net.a.provision("big", net.d, bandwidth=90 * G)
    net.a.provision("small", net.d, bandwidth=10 * G)
    (fa,) = net.a.dynamic_links()
    assert (fa["max-bandwidth"], fa["lsp-count"], held(net.b, "d")) == (100 * G, 2, [slot(0, 3)])
    assert net.a.pools() == net.d.pools() == {"psc-1-over-lsc": 200 * G}
    net.a.delete_tunnel("big")
    net.settle(3)
    # Where there is room, the new slot is lit beside the old one.
    assert (held(net.b, "d"), net.d.pools()) == ([slot(3, 2)], {"psc-1-over-lsc": 275 * G})
    assert net.a.trace("small") == ["b", "d"]
    net.a.delete_tunnel("small")
    net.settle(3)
    assert net.resources() == empty


def test_a_pool_closes_the_way_though_there_is_spectrum():
    net = network("a-b b-d", a=router("300G"), d=router("60G"))
    assert "pool" in refusal(net.a, net.d, bandwidth=70 * G)


def test_a_transit_router_lights_the_fa_with_its_own_modes():
    own = "{adjust: [{upper: psc-1, lower: lsc, capacity: 200G}], "
    own += "modes: [{name: own, rate: 200G, slot-width: 7}]}"
    text = flexible("a-b b-d", a=own, d=router("200G"), p="{}") + "  - {ends: [p, a]}\n"
    net = Network(text)
    assert labels({"hop": net.p.compute(net.d, bandwidth=G)["hop"][1:]}) == [slot(0, 7)] * 2
    net.p.provision("t", net.d, bandwidth=G)
    assert (net.p.trace("t"), held(net.b, "d")) == (["a", "b", "d"], [slot(0, 7)])


def test_a_call_offers_the_largest_slot_and_is_made_real():
    net = network("a-b b-d", a=router("900G"), d=router("900G"))
    occupy(net, bd=[slot(4, 4)], hold=0)
    net.a.set_call("c", net.d, bandwidth=400 * G)
    net.settle()
    (link,) = net.b.ted(kind="virtual", local_node=net.a.id)
    assert at_priority(link["iscd"][0]["max-lsp-bandwidth"]) == 150 * G  # 3 slices and a guard
    for name in "tu":
        net.a.provision(name, net.d, bandwidth=150 * G)
        assert net.a.trace(name) == ["b", "d"]
    assert held(net.a, "b") == [slot(0, 4), slot(8, 4)]
    assert [(e["kind"], e["lsp-count"]) for e in net.a.dynamic_links()] == [("virtual", 2)]


def test_a_pre_planned_lsp_holds_its_slot_and_a_path_provisioned_one_does_not():
    net = network("a-b b-c")
    net.a.provision("held", net.c, pre_planned=True, bidirectional=True, **HUNDRED)
    net.a.provision("loose", net.c, path_provisioned=True, bidirectional=True, **HUNDRED)
    assert (held(net.b, "c"), net.b.cross_connects()) == ([slot(0, 3)], [])
    assert flooded(net.c, net.a, net.b)[7] == [(37.5, 150)]
    net.a.provision("loose", path_provisioned=False)
    net.a.provision("held", pre_planned=False)
    assert [net.a.trace(each, round_trip=True)[-1] for each in ("held", "loose")] == ["a", "a"]
    assert held(net.b, "c") == [slot(0, 3), slot(3, 3)]


def test_a_soft_fa_is_committed_by_its_first_user():
    net = network("a-b b-d", **ROUTERS)
    link = {"igp-instance": SAME_INSTANCE}
    net.a.provision("fa", net.d, path_provisioned=True, hierarchy=link, **HUNDRED)
    assert ([e["max-bandwidth"] for e in net.b.ted(kind="soft-fa")], held(net.b, "d")) == (
        [100 * G],
        [],
    )
    net.a.provision("t", net.d, bandwidth=G)
    assert (net.a.trace("t"), held(net.b, "d")) == (["b", "d"], [slot(0, 3)])


def test_a_slot_is_stitched_to_a_segment_that_has_its_rate():
    net = network("a-b b-x x-c c-d")
    link = {"igp-instance": SAME_INSTANCE, "actions": {"stitching": True}}
    net.b.provision("segment", net.c, hierarchy=link, **HUNDRED)
    assert "spectrum" not in net.a.ted(kind="fa")[0]
    net.a.provision("large", net.d, bandwidth=150 * G, **LSC)
    net.a.provision("t", net.d, **HUNDRED)
    assert sorted(each["name"] for each in net.x.lsps()) == ["large", "segment"]
    assert net.a.trace("t") == ["b", "x", "c", "d"]


@pytest.mark.parametrize("vpn", ["", ", vpn: red"], ids=["uni", "vpn"])
def test_an_edge_asks_for_the_mode_that_reaches_furthest(vpn):
    edge = f"{{role: edge{vpn}}}"
    net = network("e-a a-b:length=900 b-d d-f", e=edge, f=edge)
    occupy(net, bd=[slot(0, 2)])
    net.e.provision("t", net.f, bidirectional=True, **HUNDRED)
    assert (net.e.trace("t", round_trip=True)[-1], held(net.a, "b")) == ("e", [slot(2, 5)])


def test_the_core_refuses_an_edge_a_route_beyond_its_reach():
    net = network("e-a a-d:length=1850 d-f", e="{role: edge}", f="{role: edge}")
    error = net.e.provision("t", net.f, **HUNDRED)["error"]
    assert (error["code"], error["value"]) == (24, 5)


@pytest.mark.parametrize("name", ["a", "b", "d"])
def test_a_restarted_node_recovers_its_slots(name):
    net = network("a-b b-d", **ROUTERS)
    net.a.provision("packets", net.d, bandwidth=60 * G, bidirectional=True)
    net.a.provision("light", net.d, bidirectional=True, **HUNDRED)
    net.d.provision("planned", net.a, pre_planned=True, **HUNDRED)
    before = net.resources(), flooded(net.b, net.d, net.b), net.a.tunnel("light")
    assert restart(net, net.elements[name], 1)
    after = net.resources(), flooded(net.b, net.d, net.b), net.a.tunnel("light")
    for each in (*before[0].values(), *after[0].values()):
        each["lsps"].sort(key=str)
    assert after == before
    assert [net.a.trace(each, round_trip=True)[-1] for each in ("packets", "light")] == ["a", "a"]


def test_the_two_grids_do_not_mix():
    fixed = "switching=lsc;channels=4;bandwidth=100G"
    flexi = "switching=lsc;grid=flexi"
    net = Network(lab(f"a-b:{flexi} b-c:{fixed} a-d:{fixed}", top=MODES))
    assert "one kind of grid" in refusal(net.a, net.c, **HUNDRED)
    assert "flexible grid" in refusal(net.a, net.d, slot_width=3, **HUNDRED)
    assert "slot-width" not in net.a.provision("t", net.d, **HUNDRED)
    assert band(net.a, "b")["size"] == 384


def test_an_lsp_whose_spectrum_is_taken_away_moves_into_what_is_left():
    net = network("a-b b-c")
    last = {"assignment": "last-fit"}
    assert labels(net.a.provision("t", net.c, path_computation=last, **HUNDRED))[0] == slot(9, 3)
    for node, link in ((net.b, "to-c"), (net.c, "to-b")):
        node.set_link(link, grid={"slices": 8})
    net.settle(4)
    assert (net.a.trace("t"), held(net.a, "b")) == (["b", "c"], [slot(5, 3)])


def test_a_link_can_change_its_grid_under_an_fa():
    net = Network(lab("a-d", "switching=lsc", MODES, **ROUTERS))
    net.a.provision("t", net.d, bandwidth=G)
    net.a.set_link("to-d", grid={"spacing": "flexi"})
    net.settle(3)
    assert "only one end" in refusal(net.a, net.d, **LSC)
    net.d.set_link("to-a", grid={"spacing": "flexi"})
    net.settle(5)
    assert (net.a.trace("t"), held(net.a, "d")) == (["d"], [slot(0, 2)])


class TestAnotherMake:
    """Its Paths have none of our own TLVs."""

    @pytest.fixture
    def net(self):
        net = network("a-b b-c")
        net.peer = Foreign(net, net.a, net.b)
        return net

    def ask(self, net, width, *more, tunnel=1, layer=152):
        request = rsvp.LabelRequest(Encoding.LAMBDA, Switching(layer), Payload.UNKNOWN)
        tspec = rsvp.SenderTspec(rsvp.Sson(width))
        net.peer.path(net.c, *more, request=request, tspec=tspec, tunnel=tunnel)

    def only(self, n, m):
        identifier = 5 << 16  # of a laser, which means nothing to another node
        words = 0x6A000000 | identifier | n, m << 16
        return rsvp.LabelSet(rsvp.SetAction.INCLUDE_LIST, words)

    @pytest.mark.parametrize("layer", [150, 152])
    def test_it_gets_a_slot_of_its_width(self, net, layer):
        self.ask(net, 4, layer=layer)
        (resv,) = net.peer.take(MessageType.RESV)
        assert resv.require(rsvp.Label).words == (0x6A000004, 4 << 16)
        assert resv.require(rsvp.Flowspec).traffic == rsvp.Sson(4)

    def test_it_may_centre_a_slot_anywhere_but_not_over_another(self, net):
        self.ask(net, 2, self.only(3, 2))  # 6.25 to 31.25 GHz
        assert net.peer.take(MessageType.RESV)[0].require(rsvp.Label).words == (0x6A000003, 2 << 16)
        self.ask(net, 1, self.only(5, 1), tunnel=2)  # 25 to 37.5
        assert net.peer.error().error == (24, 11)
        self.ask(net, 1, self.only(6, 1), tunnel=3)  # 31.25 to 43.75
        assert len(net.peer.take(MessageType.RESV)) == 1
        net.settle()
        assert flooded(net.c, net.b, net.c)[7] == [(43.75, 150)]

    def test_it_is_told_which_upstream_slots_would_do(self, net):
        self.ask(net, 8, rsvp.UpstreamLabel(0x6A000008, more=(8 << 16,)), tunnel=2)
        self.ask(net, 3, rsvp.UpstreamLabel(0x6A000003, more=(3 << 16,)))
        (refused,) = net.peer.take(MessageType.PATH_ERR)
        acceptable = refused.require(rsvp.AcceptableLabelSet).labels
        assert acceptable == (0x6A000000 + 19, 3 << 16, 0x6A000000 + 21, 3 << 16)

    @pytest.mark.parametrize(("width", "code"), [(0, 21), (512, 21), (13, 24)])
    def test_a_width_that_no_link_has_is_refused(self, net, width, code):
        self.ask(net, width)
        assert (net.peer.error().error[0], net.b.lsps()) == (code, [])

    def test_a_label_of_another_width_than_the_tspec_is_refused(self, net):
        self.ask(net, 2, self.only(4, 4))
        assert (net.peer.error().error, net.b.lsps()) == ((24, 11), [])


def mode(**leaves):
    return {"node": {"transceiver-modes": {"mode": {"name": "m", **leaves}}}}


def link(**leaves):
    return {"links": {"link": {"name": "to-b", **leaves}}}


BAD = [
    (mode(rate=G), "needs a slot-width or a rate-per-slice"),
    (mode(slot_width=3), "needs the rate"),
    (mode(rate=G, slot_width=3, rate_per_slice=G), "both"),
    (mode(rate=G, slot_width=511, guard_band=1), "wider"),
    (mode(rate=G, rate_per_slice=2 * G), "less than its rate-per-slice"),
    (mode(rate_per_slice=G, reach=0), "reach"),
    (link(channels=40), "has no channels"),
    (link(bandwidth=100 * G), "has no bandwidth"),
    (link(grid={"slices": 0}), "slices"),
    (link(grid={"slices": 1001}), "slices"),
    (link(grid={"first-channel": 16380}), "must lie within"),
    (link(length=-1), "length"),
    ({"tunnels": {"tunnel": {"name": "t", "destination": "192.0.2.2", "slot-width": 3}}}, "lsc"),
]


def test_bad_spectrum_and_modes_are_refused_at_the_edit():
    net = network("a-b")
    before = net.a.get("node", transceiver_modes={}), net.a.get("links")
    for edit, cause in BAD:
        with pytest.raises(RpcError, match=cause):
            net.a.edit(**edit)
    assert (net.a.get("node", transceiver_modes={}), net.a.get("links")) == before
