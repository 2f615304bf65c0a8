"""Free wavelengths in the TE database, and routes that keep to one (RFC 7579, 7580, 7688)."""

import pytest

from gmplsd.wire.ip import PROTOCOL_OSPF
from gmplsd.wire.ospf.packet import LinkStateUpdate, Packet
from gmplsd.wire.rsvp import MessageType
from tests.network.element import SAME_INSTANCE, G
from tests.network.labs import adjusts, lab, router
from tests.network.light import band, channel, flooded, held, labels, occupy, over, refusal
from tests.network.simulator import Network
from tests.network.test_constraints import hops
from tests.support.netconf import RpcError

W0, W1, W2, W3 = map(channel, range(4))
LSC = {"switching": "lsc"}
CONVERTS = "{wavelength-conversion: true}"
# From a to d, the short way is by b and the long way by c.
SQUARE = "a-b b-d a-c:metric=20 c-d:metric=20"


def network(links, channels=2, top="", **nodes):
    return Network(lab(links, f"switching=lsc;channels={channels}", top, **nodes))


def split(links=SQUARE, **nodes):
    """Each link of the short way has a wavelength free, but not the same one."""
    net = network(links, **nodes)
    occupy(net, ab=[W0], bd=[W1])
    return net


def refusals(net):
    return net.messages(MessageType.PATH_ERR)


def test_a_link_floods_its_free_wavelengths_by_priority():
    net = network("a-b b-c", 4)
    assert flooded(net.c, net.a, net.b) == {7: [(-50, 350)]}
    occupy(net, ab=[W1], hold=3)
    # RFC 7579 section 2.4: in use at priority 3, it is available at 0 to 2.
    assert flooded(net.c, net.a, net.b) == {2: [(-50, 350)], 7: [(-50, 50), (150, 350)]}
    assert flooded(net.c, net.b, net.a) == {7: [(-50, 350)]}
    net.a.delete_tunnel("ab0")
    net.settle()
    assert flooded(net.c, net.a, net.b) == {7: [(-50, 350)]}


def test_wavelengths_are_damped_like_bandwidth():
    """Forty set-ups in 2 s, with an LSA allowed every 200 ms."""
    net = network("a-b", 96)
    net.packets.clear()
    for n in range(40):
        net.a.set_tunnel(f"t{n}", net.b, **LSC)
        net.run(0.05)
    net.settle()
    sent = (each.datagram for each in net.packets if each.sender == "a")
    bodies = (Packet.decode(each.payload).body for each in sent if each.protocol == PROTOCOL_OSPF)
    lsas = [lsa for each in bodies if isinstance(each, LinkStateUpdate) for lsa in each.lsas]
    assert 2 <= len(lsas) <= 2 / 0.2 + 1
    assert flooded(net.b, net.a, net.b) == {6: [(-50, 9550)], 7: [(3950, 9550)]}


def test_a_node_floods_its_converters_and_its_connectivity():
    net = network("a-x b-x c-x", x="{wavelength-conversion: true, connectivity: [[a, c]]}")
    (node,) = net.a.get("ted", node={})["node"]
    assert (node["router-id"], node["wavelength-conversion"]) == (net.x.id, True)
    assert [(each["from"], each["to"]) for each in node["connectivity"]] == [([1, 3], [1, 3])]
    fabric = {
        "name": "lsc",
        "wavelength-conversion": False,
        "connectivity": {"op": "delete", "name": 1},
    }
    net.x.edit(node={"fabrics": {"fabric": fabric}})
    net.settle()
    assert net.a.get("ted", node={}) == {}


@pytest.mark.parametrize("bidirectional", [False, True])
def test_the_first_path_takes_the_route_that_has_one_wavelength(bidirectional):
    net = split()
    offer = net.a.compute(net.d, bidirectional=bidirectional, **LSC)
    assert (net.a.names(offer), labels(offer)) == (["c", "d"], [W0, W0])
    assert labels(offer, "frequency") == ["193.1"] * 2
    state = net.a.provision("t", net.d, bidirectional=bidirectional, **LSC)
    assert (state["hop"], net.a.trace("t"), refusals(net)) == (offer["hop"], ["c", "d"], [])


def test_the_way_back_counts_only_for_a_bidirectional_tunnel():
    net = network(SQUARE)
    occupy(net, ba=[W0], db=[W1])
    assert net.a.names(net.a.compute(net.d, **LSC)) == ["b", "d"]
    assert net.a.names(net.a.compute(net.d, bidirectional=True, **LSC)) == ["c", "d"]


def test_the_two_directions_may_have_different_wavelengths():
    net = network("a-b b-d")
    occupy(net, ab=[W0], db=[W1])
    state = net.a.provision("t", net.d, bidirectional=True, **LSC)
    assert (labels(state), labels(state, "upstream-label")) == ([W1, W1], [W0, W0])
    assert (net.a.trace("t", round_trip=True)[-1], refusals(net)) == ("a", [])


def test_continuity_is_named_when_it_closes_the_way_and_the_tunnel_waits_for_a_wavelength():
    net = split("a-b b-d")
    assert "wavelength continuity" in refusal(net.a, net.d, **LSC)
    net.packets.clear()
    error = net.a.provision("t", net.d, **LSC)["error"]
    assert (error["code"], error["value"], net.messages(MessageType.PATH)) == (24, 11, [])
    net.b.delete_tunnel("bd0")
    net.settle(3)
    assert labels(net.a.tunnel("t")) == [W1, W1]


def test_a_converter_opens_the_short_way():
    net = split(b=CONVERTS)
    assert labels(net.a.compute(net.d, **LSC)) == [W1, W0]
    assert labels(net.a.provision("t", net.d, **LSC)) == [W1, W0]
    assert (net.a.trace("t"), refusals(net)) == (["b", "d"], [])


def test_a_failed_tunnel_comes_up_when_a_converter_appears():
    net = split("a-b b-d")
    assert net.a.provision("t", net.d, **LSC)["status"] == "failed"
    net.b.edit(node={"fabrics": {"fabric": {"name": "lsc", "wavelength-conversion": True}}})
    net.settle(3)
    assert net.a.trace("t") == ["b", "d"]


def test_the_fa_of_a_packet_tunnel_is_routed_with_its_wavelength():
    net = split(a=router(), d=router())
    offer = net.a.compute(net.d, bandwidth=G)
    assert (net.a.names(offer), labels(offer)) == (["c", "d"], [W0, W0])
    net.a.provision("t", net.d, bandwidth=G)
    assert (net.a.trace("t"), held(net.c, "d"), refusals(net)) == (["c", "d"], [W0], [])


def test_a_router_on_the_way_takes_the_place_of_a_converter():
    net = split("a-b b-d", a=router(), b=router(), d=router())
    assert labels(net.a.compute(net.d, bandwidth=G)) == [W1, W0]
    net.a.provision("t", net.d, bandwidth=G)
    assert (net.a.trace("t"), refusals(net)) == (["b", "d"], [])


def test_a_router_in_place_of_a_converter_needs_room_for_both_wavelengths():
    """Its links have no wavelength in common."""
    net = network("a-b:first-channel=2 b-d", a=router(), b=router("15G"), d=router())
    refusal(net.a, net.d, bandwidth=G)
    own = {"name": "east", "upper-switching": "psc-1", "lower-switching": "lsc", "capacity": 15 * G}
    link = {"name": "to-d", "iacd": [{"op": "delete", "pool": "psc-1-over-lsc"}, {"pool": "east"}]}
    net.b.edit(node={"adjustment-pools": {"pool": own}}, links={"link": link})
    net.settle()
    assert net.d.names(net.d.compute(net.a, bandwidth=G)) == ["b", "a"]
    net.a.provision("t", net.d, bandwidth=G)
    assert (net.a.trace("t"), refusals(net)) == (["b", "d"], [])


def test_the_core_computes_the_wavelength_for_an_edge():
    net = split(f"{SQUARE} e-a d-f", e="{role: edge}", f="{role: edge}")
    net.e.provision("t", net.f, bidirectional=True, **LSC)
    assert (held(net.c, "d"), net.e.trace("t")[-1], refusals(net)) == ([W0], "f", [])


def test_both_routes_of_a_disjoint_pair_have_a_wavelength():
    net = split(f"{SQUARE} a-e:metric=30 e-d:metric=30")
    occupy(net, ed=[W0])
    pair = net.a.compute(net.d, disjoint="node", **LSC)
    routes = sorted((net.a.names(each), labels(each)) for each in (pair, pair["second-path"]))
    assert routes == [(["c", "d"], [W0, W0]), (["e", "d"], [W1, W1])]


def test_an_excluded_wavelength_and_a_named_one_steer_the_route():
    net = network(SQUARE)
    occupy(net, ab=[W0])
    link = over(net.b, net.d)
    banned = {"address": net.b.id, "id": link["interface-id"], "switching": "lsc", "label": W1}
    offer = net.a.compute(net.d, exclude={"interface": banned}, **LSC)
    assert net.a.names(offer) == ["c", "d"]
    named = hops(over(net.a, net.b), link | {"label": W0})
    assert "continuity" in refusal(net.a, net.d, explicit_route=named, **LSC)


@pytest.mark.parametrize("bidirectional", [False, True])
def test_a_preemption_frees_one_wavelength_from_end_to_end(bidirectional):
    """W0 would take three victims, one of them too firm; W1 takes one on each link."""
    net = network("a-b b-c c-d")
    occupy(net, ab=[W0, W1], bc=[W0, W1], cd=[W1])
    net.c.provision("firm", net.d, hold_priority=0, **LSC)
    leaves = {"setup_priority": 2, "hold_priority": 2, "bidirectional": bidirectional, **LSC}
    assert labels(net.a.provision("t", net.d, **leaves)) == [W1] * 3
    unharmed = [(net.a, "ab0"), (net.b, "bc0"), (net.c, "firm")]
    assert [node.statuses(name) for node, name in unharmed] == [["signaling", "up"]] * 3


def test_signalling_has_the_last_word_when_two_set_ups_race():
    net = network("a-x b-x x-y y-c y-d")
    assert labels(net.a.compute(net.c, **LSC)) == labels(net.b.compute(net.d, **LSC)) == [W0] * 3
    net.a.set_tunnel("t", net.c, bidirectional=True, **LSC)
    net.b.set_tunnel("t", net.d, bidirectional=True, **LSC)
    net.settle()
    assert (net.a.trace("t")[-1], net.b.trace("t")[-1]) == ("c", "d")
    assert held(net.x, "y") == held(net.x, "y", "in") == [W0, W1]


def test_a_wavelength_that_took_a_preemption_is_not_lost_to_a_weaker_lsp():
    """The weaker one's Path comes second, and its Resv first."""
    net = network("a-b b-c c-d d-e e-f f-g")
    occupy(net, ab=[W0, W1])
    net.a.set_tunnel("strong", net.g, setup_priority=2, hold_priority=2, **LSC)
    while not net.messages(MessageType.PATH, "c"):
        net.step()
    net.b.set_tunnel("weak", net.c, **LSC)
    net.settle()
    assert (net.b.statuses("weak")[1], labels(net.b.tunnel("weak"))) == ("up", [W1])
    assert labels(net.a.tunnel("strong")) == [W0] * 6
    assert net.messages(MessageType.RESV_ERR) == []


def test_a_route_keeps_to_the_connectivity_of_its_nodes():
    net = network(f"{SQUARE} b-e", b="{connectivity: [[a, e], [e, d]]}")
    assert net.a.names(net.a.provision("t", net.d, **LSC)) == ["c", "d"]
    assert net.a.names(net.a.provision("dropped", net.b, **LSC)) == ["b"]
    assert "connectivity" in refusal(net.a, net.d, explicit_route=hops(net.b, net.d), **LSC)
    assert refusals(net) == []


def test_a_new_limit_on_connectivity_moves_the_lsps_that_it_rules_out():
    net = network(f"{SQUARE} b-e")
    assert net.a.names(net.a.provision("t", net.d, **LSC)) == ["b", "d"]
    group = {"name": "west", "link": ["to-a", "to-e"]}
    net.b.edit(node={"fabrics": {"fabric": {"name": "lsc", "connectivity": group}}})
    net.settle(3)
    assert net.a.trace("t") == ["c", "d"]
    with pytest.raises(RpcError, match="no link 'to-z' that switches lsc"):
        net.b.edit(
            node={"fabrics": {"fabric": {"name": "lsc", "connectivity": group | {"link": "to-z"}}}}
        )


def test_connectivity_may_mix_every_kind_of_link():
    links = "a-x:addresses=[10.0.0.0,10.0.0.1] x-b x-c:addresses=[10.0.0.2,10.0.0.3] x-d"
    net = network(links, x="{connectivity: [[a, b, c]]}")
    assert [net.a.provision(e.name, e, **LSC)["status"] for e in (net.b, net.c)] == ["up"] * 2
    assert "connectivity" in refusal(net.a, net.d, **LSC)


def test_links_with_different_bands_share_only_what_overlaps():
    net = network("a-b:first-channel=-3 b-c:first-channel=-1 c-d:grid=50ghz", 4)
    assert labels(net.a.provision("t", net.c, **LSC)) == [channel(-1)] * 2
    assert "continuity" in refusal(net.a, net.d, **LSC)


def test_a_bundle_offers_what_any_component_has_free():
    net = network("a-b:components=2 b-c", 1)
    net.a.provision("first", net.b, **LSC)
    assert flooded(net.c, net.a, net.b) == {7: [(-50, 50)]}
    net.a.provision("t", net.c, **LSC)
    assert (net.a.trace("t"), refusals(net)) == (["b", "c"], [])
    assert flooded(net.c, net.a, net.b)[7] == []


def test_a_wavelength_in_a_fibre_lsp_is_continuous_and_is_shown():
    fibres = "switching=fsc;channels=1;bandwidth=20G"
    lights = adjusts("lsc fsc 40G")
    net = network(f"a-b b-f:{fibres} f-c:{fibres} c-d", b=lights, c=lights)
    occupy(net, cd=[W0])
    assert labels(net.a.compute(net.d, **LSC)) == [W1] * 4
    assert labels(net.a.provision("t", net.d, **LSC)) == [W1] * 4
    assert refusals(net) == []


def test_a_wavelength_that_forms_a_link_is_routed_likewise():
    net = split(a=router(), d=router())
    net.a.provision("fa", net.d, hierarchy={"igp-instance": SAME_INSTANCE}, **LSC)
    assert (net.a.trace("fa"), refusals(net)) == (["c", "d"], [])


def test_a_virtual_link_offers_nothing_while_continuity_closes_the_way():
    net = split("a-b b-d", a=router(), d=router())
    net.a.set_call("c", net.d, bandwidth=20 * G)
    net.settle()

    def largest():
        (link,) = net.b.ted(kind="virtual", local_node=net.a.id)
        return link["iscd"][0]["max-lsp-bandwidth"][7]["bandwidth"]

    assert largest() == 0
    net.b.delete_tunnel("bd0")
    net.settle(3)
    assert largest() == 10 * G


def test_state_gives_the_occupancy_by_tunnel_and_the_fragmentation():
    net = network("a-b", 8)
    occupy(net, ab=[W1, W3])
    out = band(net.a, "b")
    # Of the six that are free, four lie side by side.
    assert [out[e] for e in ("size", "free", "largest-free-block")] == [8, 6, 4]
    assert out["fragmentation"] == "33.3"
    assert [(e["frequency"], e["tunnel"], e["source"]) for e in out["slot"]] == [
        ("193.2", "ab0", net.a.id),
        ("193.4", "ab1", net.a.id),
    ]
    assert band(net.b, "a", "in") == out | {"direction": "in"}
    assert (band(net.a, "b", "in")["free"], band(net.a, "b", "in")["fragmentation"]) == (8, "0.0")
