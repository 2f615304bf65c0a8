"""The UNI (RFC 4208)."""

from socket import inet_aton

import pytest

from gmplsd.wire import rsvp
from gmplsd.wire.ip import PROTOCOL_OSPF, PROTOCOL_RSVP, Datagram
from gmplsd.wire.rsvp import MessageType
from tests.network.element import G
from tests.network.foreign import Foreign
from tests.network.labs import LAMBDAS, adjusts, lab, router
from tests.network.simulator import Network
from tests.network.test_constraints import hops

EDGE = "{role: edge}"
OPEN = "hide-topology: false, record-route: pass, notify-request: pass"
ACROSS = ["c1", "x", "c2", "e2"]


def overlay(policy="", common="", more=""):
    edge = f"{{role: edge, uni: {{{policy}}}}}"
    return Network(
        lab(f"e1-c1 c1-x x-c2 c2-e2 c1-y:metric=20 y-c2 {more}", common, e1=edge, e2=edge)
    )


def code(state):
    return state["error"]["code"], state["error"]["value"]


def test_an_edge_learns_no_topology_and_one_session_runs_end_to_end():
    net = overlay(OPEN)
    assert net.e1.provision("t", net.e2, bandwidth=G, bidirectional=True)["status"] == "up"
    assert net.e1.ted() == net.e2.ted() == []
    assert not [
        p
        for p in net.packets
        if "e1" in (p.sender, p.receiver) and p.datagram.protocol == PROTOCOL_OSPF
    ]
    assert net.messages(MessageType.PATH, "e1")[0].get(rsvp.ExplicitRoute) is None
    assert net.messages(MessageType.PATH, "c1")[0].get(rsvp.ExplicitRoute) is not None
    assert len({each.require(rsvp.Session) for each in net.messages(MessageType.PATH)}) == 1
    assert net.e1.trace("t") == net.e1.route("t") == ACROSS


def test_the_core_computes_through_lower_layers_or_answers_no_route():
    links = "e1-c1:switching=psc-1 c1-x x-c2 c2-e2:switching=psc-1"
    net = Network(lab(links, LAMBDAS, e1=EDGE, e2=EDGE, c1=router("10G"), c2=router()))
    net.e1.provision("t", net.e2, bandwidth=6 * G)
    assert (net.e1.trace("t")[-1], net.x.lsps()[0]["switching"]) == ("e2", "lsc")
    for name, to in (("full", net.e2), ("unknown", "10.0.0.1")):
        state = net.e1.provision(name, to, bandwidth=6 * G)
        assert (state["status"], code(state), state["error"]["node"]) == (
            "failed",
            (24, 5),
            net.c1.id,
        )


def test_a_numbered_address_pins_its_link():
    first, last = "e1-c1:addresses=[10.1.0.1,10.1.0.0]", "c2-e2:addresses=[10.2.0.0,10.2.0.1]"
    net = overlay(more=f"{first};metric=99 {last};metric=99")
    net.e1.provision("free", net.e2)
    net.e1.provision("pinned", "10.2.0.1", source="10.1.0.1")
    assert [hop["link"] for hop in net.e1.probe("free")["hop"]] == ["to-e1", "to-c2"]
    assert [hop["link"] for hop in net.e1.probe("pinned")["hop"]] == ["to-e1-2", "to-c2-2"]
    assert net.x.lsps(name="pinned")[0]["source"] == "10.1.0.1"
    net.c2.cut("to-e2-2")
    net.settle(3)
    assert (net.e1.status("free"), net.e1.status("pinned")) == ("up", "failed")


@pytest.mark.parametrize(
    ("policy", "through", "error"),
    [
        ("verify", "c1 y c2 e2", None),
        ("verify", "c1 c2 e2", (24, 5)),
        ("four-node", "c1 ~c2 e2", None),
        ("four-node", "c1 y c2 e2", (24, 1)),
        ("reject", "c1 ~c2 e2", (13, 20 << 8 | 1)),
        ("reject", "", None),
    ],
)
def test_the_policy_on_explicit_routes(policy, through, error):
    net = overlay(f"explicit-route: {policy}")
    route = hops(
        *({"node": net.elements[e.lstrip("~")].id, "loose": e[0] == "~"} for e in through.split())
    )
    state = net.e1.provision("t", net.e2, explicit_route=route)
    assert (code(state) if error else state["status"]) == (error or "up")
    assert bool(net.y.lsps()) == (error is None and "y" in through)


def test_an_edge_can_name_the_egress_link_and_its_label():
    """Section 3.3."""
    net = overlay("explicit-route: four-node", "switching=tdm", "c2-e2:metric=99")
    route = hops(
        {"node": net.c2.id, "loose": True}, {"node": net.c2.id, "interface-id": 4, "label": 7 << 16}
    )
    net.e1.provision("t", net.e2, switching="tdm", signal_type="vc-4", explicit_route=route)
    last = net.e1.probe("t")["hop"][-1]
    assert (last["link"], last["label"][0]["value"]) == ("to-c2-2", 7 << 16)
    recorded = net.messages(MessageType.RESV, "c1", "e1")[0].require(rsvp.RecordRoute).subobjects
    assert recorded[-2:] == (rsvp.Unnumbered(net.e2.id, 2), rsvp.RouteLabel((7 << 16,)))


@pytest.mark.parametrize(
    ("policy", "seen"), [("pass", ACROSS), ("trim", ["c2", "e2"]), ("strip", None)]
)
def test_the_policy_on_recorded_routes(policy, seen):
    net = overlay(f"hide-topology: false, record-route: {policy}")
    net.e1.provision("t", net.e2)
    record = net.messages(MessageType.RESV, "c1", "e1")[0].get(rsvp.RecordRoute)
    addresses = record and [
        e.router_id for e in record.subobjects if isinstance(e, rsvp.Unnumbered)
    ]
    assert addresses == (seen and [net.elements[name].id for name in seen])


@pytest.mark.parametrize(
    ("policy", "asked", "notifier"),
    [("pass", "e1", "x"), ("replace", "c1", "c1"), ("strip", None, None)],
)
def test_the_policy_on_notify_requests(policy, asked, notifier):
    net = overlay(f"hide-topology: false, notify-request: {policy}")
    net.e1.provision("t", net.e2)
    request = net.messages(MessageType.PATH, "c1", "x")[0].get(rsvp.NotifyRequest)
    assert (request and net.name_of(request.address)) == asked
    net.x.cut("to-c2")
    net.settle()
    assert [each.name for each in net if net.messages(MessageType.NOTIFY, each.name, "e1")][:1] == [
        notifier
    ] * bool(notifier)
    assert (net.e1.status("t"), len(net.y.lsps())) == ("up", 1)


def test_with_hiding_no_message_to_an_edge_names_an_inner_node():
    net = overlay(common="switching=[psc-1,lsc];channels=2")
    for layer in ("psc-1", "lsc"):
        net.e1.provision(layer, net.e2, switching=layer, bandwidth=G, bidirectional=True)
    seen = [net.e1.probe("lsc"), net.e1.probe("lsc", round_trip=True)]
    net.x.provision("inner", net.c2, bandwidth=10 * G, setup_priority=0)
    net.x.set_link("to-c1", drain=True)
    net.settle()
    net.y.edit(node={"policy": {"pre-planned": False}})
    net.e1.provision("refused", net.e2, pre_planned=True)
    net.y.cut("to-c2")
    net.settle(10)
    assert len(net.messages(MessageType.PATH_ERR, "c1", "e1")) > 3
    told = b"".join(each.data for each in net.packets if each.receiver in ("e1", "e2"))
    for inner in (net.x, net.y):
        assert inet_aton(inner.id) not in told
        assert inner.id not in str([seen, net.e1.events("tunnel-state-change")])


def test_an_edge_cannot_talk_to_inner_nodes_or_pose_as_one():
    net = overlay()
    peer = Foreign(net, net.e1, net.c1)
    peer.send(MessageType.HELLO, rsvp.Hello(1, 0), to=net.x.id)
    assert net.c1.drops()["ip", "uni-policy"] == 1
    peer.path(net.e2, sender=rsvp.SenderTemplate(net.y.id, 1))
    assert peer.error().code == 2


def test_deletion_is_announced_before_any_cross_connect_goes():
    """Section 6.1."""
    net = overlay()
    net.e1.provision("t", net.e2)
    net.packets.clear()
    net.e1.delete_tunnel("t")
    net.settle()
    order = [(m.type, m.get(rsvp.AdminStatus)) for m in net.messages() if m.get(rsvp.Session)]
    announce, echo = rsvp.AdminStatus(reflect=True, deleting=True), rsvp.AdminStatus(deleting=True)
    assert (
        order
        == [(MessageType.PATH, announce)] * 4
        + [(MessageType.RESV, echo)] * 4
        + [(MessageType.PATH_TEAR, None)] * 4
    )


@pytest.mark.parametrize("pauses", [True, False])
def test_the_core_pauses_a_bare_path_tear(pauses):
    net = overlay(f"pause-path-tear: {pauses}")
    net.e1.edit(node={"rsvp": {"alarm-free-deletion": False}})
    net.e1.provision("t", net.e2)
    net.packets.clear()
    net.e1.delete_tunnel("t")
    net.settle()
    onward = [m.type for m in net.messages(None, "c1", "x") if m.get(rsvp.Session)]
    assert onward == [MessageType.PATH] * pauses + [MessageType.PATH_TEAR]
    assert not any(each.lsps() for each in net)


@pytest.mark.parametrize("timeout", [None, 5])
def test_a_paused_tear_goes_on_when_no_echo_comes(timeout):
    """After 30 s by default (RFC 3473 section 7.2.2)."""
    net = overlay()
    if timeout:
        net.c1.edit(node={"rsvp": {"deletion-timeout": timeout}})
    peer = Foreign(net, net.e2, net.c2)
    net.e1.edit(node={"rsvp": {"alarm-free-deletion": False}})
    net.e1.provision("t", net.e2)
    peer.resv(peer.take(MessageType.PATH)[0], 99)
    net.e1.delete_tunnel("t")
    net.run((timeout or 30) - 1)
    assert [each["status"] for each in net.x.lsps()] == ["deleting"]
    net.run(2)
    assert (net.x.lsps(), len(peer.take(MessageType.PATH_TEAR))) == ([], 1)


@pytest.mark.parametrize("maps", [True, False])
def test_a_resv_tear_may_become_path_state_removed_and_never_the_reverse(maps):
    """Section 6.2."""
    net = overlay(f"map-resv-tear: {maps}")
    peer = Foreign(net, net.e2, net.c2)
    for removal in ("tear", "error"):
        net.e1.provision(removal, net.e2)
        path = peer.take(MessageType.PATH)[-1]
        peer.resv(path, 99)
        net.packets.clear()
        if removal == "tear":
            peer.resv(path, 99, kind=MessageType.RESV_TEAR)
        else:
            peer.refuse(path, (25, 9), rsvp.ErrorFlag.PATH_STATE_REMOVED)
        (told,) = (m for m in net.messages(None, "c1", "e1") if m.get(rsvp.Session))
        if maps or removal == "error":
            assert told.require(rsvp.ErrorSpec).flags == rsvp.ErrorFlag.PATH_STATE_REMOVED
        else:
            assert told.type is MessageType.RESV_TEAR
        net.e1.delete_tunnel(removal)


def test_an_edge_with_two_core_nodes_tries_the_other():
    net = overlay(more="e1-y:metric=50")
    net.e1.provision("t", net.e2)
    net.c1.cut("to-x")
    net.c1.cut("to-y")
    net.settle(3)
    assert net.e1.trace("t") == ["y", "e2"]


def vpns(layer):
    nodes = {
        f"{vpn}{n}": f"{{role: edge, vpn: {vpn}, router-id: 10.0.0.{n}}}"
        for vpn, n in (("red", 1), ("red", 2), ("blue", 1), ("blue", 2), ("blue", 3))
    }
    links = "red1-c1 blue1-c1 blue3-c1 c1-x x-c2 red2-c2 blue2-c2 plain-c2"
    return Network(lab(links, f"switching={layer};channels=4", plain=EDGE, **nodes))


@pytest.mark.parametrize("layer", ["psc-1", "tdm", "lsc"])
def test_two_vpns_use_the_same_addresses_and_cross_the_core_as_one_hop(layer):
    net = vpns(layer)
    before = net.resources()
    for edge in (net.red1, net.blue1):
        edge.set_tunnel("t", "10.0.0.2", switching=layer, bandwidth=G, bidirectional=True)
    net.settle()
    assert (net.red1.trace("t")[-1], net.blue1.trace("t")[-1]) == ("red2", "blue2")
    assert net.red1.trace("t", round_trip=True)[-1] == "red1"
    assert {each["source"] for each in net.x.lsps()} == {net.c1.id}
    sent = [
        m for p in net.packets if p.sender == "c1" for m in p.messages if m.type is MessageType.PATH
    ]
    assert [each.require(rsvp.Session).endpoint for each in sent] == [net.c2.id] * 2 + [
        "10.0.0.2"
    ] * 2
    assert sent[-1].require(rsvp.RsvpHop).downstream.interface_id in [
        e["local-id"] for e in net.c1.dynamic_links()
    ]
    assert net.x.ted(kind="fa") == net.x.ted(remote_node="10.0.0.2") == []
    for edge in (net.red1, net.blue1):
        edge.delete_tunnel("t")
    net.settle()
    assert net.resources() == before


def test_no_lsp_and_no_datagram_leaves_its_vpn():
    net = vpns("psc-1")
    net.blue1.provision("local", net.blue3)
    assert net.blue1.trace("local") == ["c1", "blue3"]
    for edge, to in (
        (net.red1, net.blue3),
        (net.red1, net.plain),
        (net.red1, net.x),
        (net.plain, net.red1),
    ):
        assert code(edge.provision(to.name, to)) == (24, 5)
    net.packets.clear()
    hello = rsvp.Message(MessageType.HELLO, (rsvp.Hello(1, 0),)).encode()
    for to in (net.blue3, net.plain, net.red2):
        net.inject("red1", "c1", Datagram(net.red1.id, to.id, PROTOCOL_RSVP, hello).encode())
    net.run(0.1)
    assert {p.receiver for p in net.packets if p.datagram.payload == hello} == {"red2"}


def test_an_edge_that_refuses_a_lower_layer_costs_others_one_preemption_at_most():
    """The core cannot see whether an edge has a pool, so only a first try can tell."""
    net = Network(lab("a-x x-e", "switching=lsc;channels=1", a=router(), e="{role: edge}"))
    net.a.provision("weak", net.x, switching="lsc")
    net.a.set_tunnel("strong", net.e, bandwidth=G, setup_priority=2, hold_priority=2)
    net.run(300)
    assert (net.a.status("strong"), net.a.status("weak")) == ("failed", "up")
    assert net.a.statuses("weak").count("up") == 2


def test_a_tunnel_goes_round_a_transit_node_whose_guess_is_refused():
    """b's one wavelength for packets goes to the virtual link, so it tries time slots to e."""
    pools = ("psc-1 lsc 10G", "psc-1 tdm 10G", "tdm lsc 10G")
    links = f"a-b:{LAMBDAS} b-c:{LAMBDAS} c-e:switching=[psc-1,tdm] a-c:metric=500"
    nodes = {"a": router(), "b": adjusts(*pools), "c": adjusts(pools[0], pools[2])}
    net = Network(lab(links, **nodes, e="{role: edge}"))
    net.a.set_call("v", net.b, bandwidth=5 * G, metric=1, inheritance=True)
    net.settle(6)
    net.a.set_tunnel("t", net.e, bandwidth=G)
    net.run(5)
    assert net.a.status("t") == "up"
