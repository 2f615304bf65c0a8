"""Hierarchy actions (RFC 6107)."""

import itertools
from dataclasses import replace

import pytest

from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import Action, ComponentLink, IgpInstance, MessageType, TunnelInterfaceId
from tests.network.element import SAME_INSTANCE, G, at_priority
from tests.network.foreign import Foreign, rewrite, with_objects
from tests.network.labs import LAMBDAS, LINE, METRO, OPTICAL, lab, router
from tests.network.simulator import Network
from tests.support.netconf import RpcError

TWO_INSTANCES = lab("r1-x x-r2", LAMBDAS, "igp-instances: [7, 8]", r1=router(), r2=router())


def link(*flags, instance=SAME_INSTANCE, **leaves):
    actions = {flag.removeprefix("no-"): not flag.startswith("no-") for flag in flags}
    return {"igp-instance": instance, "actions": actions, **leaves}


def form(net, *links, name="fa", **leaves):
    leaves = {"switching": "lsc", "bidirectional": True} | leaves
    return net.r1.provision(name, net.r2, hierarchy=list(links), **leaves)


def adjacencies(node):
    neighbors = node.get("node", ospf={"neighbor": {"state": "full"}})["ospf"]["neighbor"]
    return [
        (each["igp-instance"], each["router-id"]) for each in neighbors if ":" in each["interface"]
    ]


@pytest.mark.parametrize(
    ("leaves", "c_type", "near", "far"),
    [
        ({"interface-id": 77}, 4, {"local-id": 77}, {"remote-id": 77}),
        (
            {"address": "10.0.0.0"},
            2,
            {"remote-address": ["10.0.0.1"]},
            {"local-address": ["10.0.0.1"]},
        ),
        (
            {"address": "2001:db8::1"},
            3,
            {"remote-address": ["2001:db8::"]},
            {"local-address": ["2001:db8::"]},
        ),
    ],
)
def test_each_c_type_names_a_link_in_both_directions(leaves, c_type, near, far):
    net = Network(METRO)
    form(net, link(metric=3, **{"admin-group": 6}, **leaves))
    for kind, hop in ((MessageType.PATH, ("x2", "r2")), (MessageType.RESV, ("x1", "r1"))):
        assert net.messages(kind, *hop)[0].require(TunnelInterfaceId).c_type == c_type
    forward, reverse = net.x3.ted(kind="fa")
    assert (near | {"metric": 3, "admin-group": 6}).items() <= forward.items()
    assert far.items() <= reverse.items()
    net.p1.provision("t", net.p2, bidirectional=True)
    assert net.p1.trace("t", round_trip=True)[-1] == "p1"
    assert len(net.x1.lsps()) == 1


def test_a_private_link_is_used_by_its_ends_and_never_flooded():
    net = Network(METRO)
    form(net, link("private"))
    net.r1.provision("there", net.p2)
    net.r2.provision("back", net.r1)
    assert (net.r1.trace("there")[-1], net.r2.trace("back")[-1]) == ("p2", "r1")
    assert [(e["lsp-count"], e["advertised"]) for e in net.r1.dynamic_links()] == [(2, False)]
    assert not any(each.ted(kind="fa") for each in net)


def test_what_is_not_a_te_link_carries_no_lsp():
    net = Network(OPTICAL)
    form(net, link("no-te-link"))
    assert net.x1.ted(kind="fa") == []
    net.r1.provision("t", net.r2)
    assert [(e["te-link"], e["lsp-count"]) for e in net.r2.dynamic_links()] == [
        (False, 0),
        (True, 1),
    ]


def test_a_routing_adjacency_runs_ospf_through_the_lsp():
    net = Network(OPTICAL)
    form(net, link("routing-adjacency", "no-te-link"))
    assert (adjacencies(net.r1), adjacencies(net.r2)) == ([(0, net.r2.id)], [(0, net.r1.id)])
    net.sever("x1", "x2")  # no control channel joins the two halves now
    net.run(50)
    net.r2.set_link("to-x2", metric=33)
    net.settle()
    assert net.x1.ted(local_node=net.r2.id)[0]["metric"] == 33
    net.severed.clear()
    net.r1.delete_tunnel("fa")
    net.run(40)
    assert adjacencies(net.r1) == adjacencies(net.r2) == []


@pytest.mark.parametrize("flags", list(itertools.product((False, True), repeat=5)))
def test_every_combination_of_flags_has_its_effect(flags):
    private, no_te, routing, bundle, stitching = flags
    names = "private", "no-te-link", "routing-adjacency", "bundle", "stitching"
    net = Network(LINE)
    wanted = link(*itertools.compress(names, flags), **{"interface-id": 9})
    net.a.provision("fa", net.c, bandwidth=G, bidirectional=True, hierarchy=wanted)
    sent = net.messages(MessageType.PATH, "b", "c")[0].require(TunnelInterfaceId)
    assert sent.actions == sum(1 << bit for bit, flag in enumerate(flags) if flag)
    assert len(net.b.ted(kind="fa")) == (0 if private or no_te else 2)
    assert adjacencies(net.c) == [(0, net.a.id)] * routing
    assert net.c.dynamic_links()[0]["name"].startswith("bundle:" if bundle else "fa:")
    net.a.provision("t", net.c)
    assert len(net.b.lsps()) == (2 if no_te else 1)
    assert len(net.a.probe("t")["hop"][0]["label"]) == (1 if no_te or stitching else 2)


@pytest.mark.parametrize(
    ("components", "tlv"),
    [
        ([{"component-id": 101}, {"component-id": 102}], 2),
        ([{"component-address": "10.0.1.0"}, {"component-address": "10.0.2.0"}], 3),
        ([{"component-address": "2001:db8:1::"}, {"component-address": "2001:db8:2::"}], 4),
    ],
)
def test_a_bundle_grows_and_shrinks_with_its_components(components, tlv):
    net = Network(OPTICAL)

    def sizes():
        return [each["max-bandwidth"] for each in net.x1.ted(kind="fa")]

    for n, component in enumerate(components, 1):
        form(net, link("bundle", **{"interface-id": 50}, **component), name=f"c{n}")
        assert sizes() == [n * 10 * G] * 2
    for kind in (MessageType.PATH, MessageType.RESV):
        assert [each.type for each in net.messages(kind)[0].require(TunnelInterfaceId).tlvs] == [
            tlv
        ]
    for name in "ab":
        net.r2.provision(name, net.r1, bandwidth=8 * G)
    assert len({net.r2.probe(name)["hop"][0]["label"][0]["value"] for name in "ab"}) == 2
    net.r2.delete_tunnel("b")
    net.r1.delete_tunnel("c1")
    net.settle()
    assert (sizes(), net.r2.trace("a")) == ([10 * G] * 2, ["x2", "x1", "r1"])
    net.r2.delete_tunnel("a")
    net.r1.delete_tunnel("c2")
    net.settle()
    assert sizes() == net.r1.dynamic_links() == net.r2.dynamic_links() == []


@pytest.mark.parametrize("layer", ["psc-1", "l2sc", "tdm", "lsc"])
def test_a_stitching_segment_carries_one_lsp_with_no_label_of_its_own(layer):
    """RFC 5150."""
    net = Network(lab("a-r1 r1-x x-r2 r2-b", f"switching={layer};channels=4"))
    leaves = {"switching": layer, "bandwidth": G, "bidirectional": True}
    form(net, link("stitching"), **leaves)
    assert (
        rsvp.LspBit.STITCHING
        in net.messages(MessageType.PATH, "x")[0].require(rsvp.LspAttributes).bits
    )
    net.a.provision("t", net.b, **leaves)
    probe = net.a.probe("t", round_trip=True)
    assert (probe["delivered"], {len(hop["label"]) for hop in probe["hop"]}) == (True, {1})
    assert len(net.x.lsps()) == 1
    assert at_priority(net.x.ted(kind="fa")[0]["unreserved"]) == 0
    net.a.provision("second", net.b, switching=layer)
    assert (len(net.x.lsps()), net.a.trace("second")) == (2, ["r1", "x", "r2", "b"])
    assert net.r1.trace("fa") == ["x", "r2"]


def test_links_go_into_the_instances_that_are_named_and_share_the_lsp():
    net = Network(TWO_INSTANCES)
    form(net, link(instance=7), link("routing-adjacency", instance=8))
    sent = net.messages(MessageType.PATH, "x")[0].all(TunnelInterfaceId)
    assert [each.tlvs for each in sent] == [(IgpInstance(7),), (IgpInstance(8),)]
    assert not any(
        each.tlvs for each in net.messages(MessageType.RESV, "x")[0].all(TunnelInterfaceId)
    )
    assert [len(net.x.ted(igp_instance=n, kind="fa")) for n in (0, 7, 8)] == [0, 2, 2]
    assert adjacencies(net.r2) == [(8, net.r1.id)]
    net.r1.provision("t", net.r2, igp_instance=7, bandwidth=7 * G)
    assert net.r1.trace("t") == ["x", "r2"]
    assert net.r1.provision("u", net.r2, igp_instance=8, bandwidth=7 * G)["status"] == "failed"
    form(net, link(instance=8) | {"op": "delete"})
    assert (net.x.ted(igp_instance=8), net.r1.trace("t")) == ([], ["x", "r2"])


def test_two_links_in_one_instance_are_refused():
    """Section 3.4."""
    net = Network(LINE)
    with pytest.raises(RpcError, match="own instance"):
        net.a.set_tunnel("fa", net.c, hierarchy=[link(), link(instance=0)])
    peer = Foreign(net, net.a, net.b)
    peer.path(net.b, TunnelInterfaceId(peer.id, 8), TunnelInterfaceId(peer.id, 9, Action.NONE))
    assert peer.error().code == 38


def test_teardown_withdraws_the_link_and_its_users_move():
    net = Network(OPTICAL)
    form(net, link())
    net.r2.provision("t", net.r1)
    (name,) = (each["name"] for each in net.r2.dynamic_links())
    net.r1.delete_tunnel("fa")
    net.settle()
    assert {"name": name, "status": "removed"}.items() <= next(
        e for e in net.r2.events("link-state-change") if e["status"] == "removed"
    ).items()
    assert name not in [each["name"] for each in net.r1.dynamic_links()]
    assert net.r2.trace("t") == ["x2", "x1", "r1"]


def test_a_lone_agent_refuses_until_its_policy_says_otherwise():
    net = Network(OPTICAL)
    net.r2.edit(node={"policy": None})
    assert net.r1.provision("t", net.r2)["error"]["text"].startswith(
        "LSP hierarchy issue: link advertisement not allowed"
    )
    net.r2.edit(node={"policy": {"hierarchy": {"advertise": True, "te-link": True}}})
    net.run(10)
    assert net.r1.status("t") == "up"


BUNDLE = link("bundle", **{"interface-id": 50, "component-address": "10.0.0.0"})


@pytest.mark.parametrize(
    ("policy", "wanted", "value"),
    [
        ({"advertise": False}, link(), 2),
        ({"private": False}, link("private"), 2),
        ({"te-link": False}, link(), 4),
        ({"routing-adjacency": False}, link("routing-adjacency"), 6),
        ({"bundle": False}, BUNDLE, 8),
        ({"stitching": False}, link("stitching"), 10),
        ({"identifier": "unnumbered"}, link(address="10.0.0.0"), 11),
        ({}, link(instance=9), 12),
        ({"op": "replace", "advertise": True, "te-link": True}, link(instance=7), 13),
        ({"identifier": "unnumbered"}, BUNDLE, 15),
    ],
)
def test_the_egress_has_a_policy_for_each_action(policy, wanted, value):
    net = Network(TWO_INSTANCES)
    net.r1.edit(node={"ospf": {"instance": {"id": 9}}})
    net.r2.edit(node={"policy": {"hierarchy": policy}})
    state = form(net, wanted)
    assert (state["status"], state["error"]["code"], state["error"]["value"]) == (
        "failed",
        38,
        value,
    )
    assert (state["error"]["node"], net.r2.dynamic_links()) == (net.r2.id, [])


def test_a_failed_adjacency_comes_back_with_its_route():
    net = Network(OPTICAL)
    form(net, link())
    net.r1.provision("t", net.r2, hold_priority=1)
    net.x1.cut("to-x2")
    net.settle(10)
    assert (net.r1.status("fa"), net.r2.dynamic_links()) == ("failed", [])
    net.x1.cut("to-x2", failed=False)
    net.settle()
    assert (net.r1.status("fa"), net.r1.status("t")) == ("up", "up")


def test_an_lsp_that_no_pool_ends_forms_no_link():
    net = Network(OPTICAL)
    for node, to in ((net.r1, net.x2), (net.x1, net.r2)):
        error = node.provision("fa", to, switching="lsc", hierarchy=link())["error"]
        assert (error["code"], error["value"]) == (38, 9)


@pytest.mark.parametrize(
    ("asked", "value"),
    [
        ({"actions": Action.ROUTING_ADJACENCY}, 5),  # on a one-way LSP
        ({"actions": Action.BUNDLE, "tlvs": (ComponentLink(1), ComponentLink(2))}, 14),
        ({"actions": Action.BUNDLE, "tlvs": (ComponentLink(1),)}, 14),  # its physical link's
        ({"actions": Action.BUNDLE}, 16),
    ],
)
def test_a_bad_request_is_refused(asked, value):
    net = Network(LINE)
    peer = Foreign(net, net.a, net.b)
    peer.path(net.b, TunnelInterfaceId(peer.id, 50, **asked))
    assert peer.error().error == (38, value)


@pytest.mark.parametrize(
    ("change", "value"),
    [
        (lambda reply: None, 1),
        (lambda reply: replace(reply, address="10.9.9.9", interface_id=None), 11),
        (lambda reply: replace(reply, tlvs=(ComponentLink("0.0.0.0"),)), 14),
        (lambda reply: replace(reply, tlvs=(ComponentLink(5),)), 15),
        (lambda reply: replace(reply, tlvs=()), 16),
    ],
)
def test_the_ingress_tears_down_an_lsp_with_a_bad_reply(change, value):
    net = Network(OPTICAL)
    rewrite(net, net.r2, lambda message: with_objects(message, TunnelInterfaceId, change))
    net.r1.set_tunnel("fa", net.r2, switching="lsc", hierarchy=BUNDLE)
    net.run(0.5)
    assert (net.r1.tunnel("fa")["error"]["code"], net.r1.tunnel("fa")["error"]["value"]) == (
        38,
        value,
    )
    assert net.x1.lsps() == net.r2.dynamic_links() == []


TEXTS = [
    "Link advertisement not supported",
    "Link advertisement not allowed by policy",
    "TE link creation not supported",
    "TE link creation not allowed by policy",
    "Routing adjacency creation not supported",
    "Routing adjacency creation not allowed by policy",
    "Bundle creation not supported",
    "Bundle creation not allowed by policy",
    "Hierarchical LSP not supported",
    "LSP stitching not supported",
    "Link address type or family not supported",
    "IGP instance unknown",
    "IGP instance advertisement not allowed by policy",
    "Component link identifier not valid",
    "Unsupported component link identifier address family",
    "Component link identifier missing",
]


def test_each_of_the_16_errors_reaches_the_nms_as_text():
    net = Network(LINE)
    peer = Foreign(net, net.c, net.b)
    for value, text in enumerate(TEXTS, 1):
        net.a.set_tunnel("fa", net.c, hierarchy=link(**{"interface-id": 100 + value}))
        net.run(0.1)
        peer.refuse(peer.take(MessageType.PATH)[-1], (38, value))
        error = net.a.events("tunnel-state-change")[-1]["error"]
        assert (error["code"], error["value"], error["node"]) == (38, value, peer.id)
        assert text.lower() in error["text"].lower()


def test_an_error_on_an_established_lsp_leaves_it_up():
    net = Network(OPTICAL)
    net.r2.edit(node={"policy": {"hierarchy": {"private": False}}})
    before = form(net, link())
    net.r1.provision("t", net.r2)
    state = form(net, link("private"))
    assert (state["status"], state["lsp-id"], state["error"]["value"]) == (
        "up",
        before["lsp-id"],
        2,
    )
    assert not net.messages(MessageType.PATH_ERR, "r2")[0].require(rsvp.ErrorSpec).flags
    assert (len(net.x1.ted(kind="fa")), net.r1.statuses("t")) == (2, ["signaling", "up"])
    net.r2.edit(node={"policy": {"hierarchy": {"private": True}}})
    net.run(10)
    assert (net.x1.ted(kind="fa"), net.r1.tunnel("fa")) == ([], before)
    assert net.r1.trace("t") == ["x1", "x2", "r2"]


def test_an_ingress_that_knows_only_c_type_1_is_answered_in_kind():
    net = Network(LINE)
    peer = Foreign(net, net.a, net.b)
    peer.path(net.c, TunnelInterfaceId(peer.id, 50), rsvp.UpstreamLabel(99))
    reply = peer.take(MessageType.RESV)[0].require(TunnelInterfaceId)
    net.settle()
    assert (reply.c_type, reply.address) == (1, net.c.id)
    assert [(e["local-id"], e["remote-id"]) for e in net.b.ted(kind="fa")] == [
        (reply.interface_id, 50)
    ]


def test_an_egress_that_knows_only_c_type_1_is_asked_again_with_that():
    """Section 3.7."""
    net = Network(LINE)
    peer = Foreign(net, net.c, net.b)
    net.a.set_tunnel("fa", net.c, hierarchy=link())
    net.run(0.1)
    peer.refuse(peer.take(MessageType.PATH)[-1], (14, 193 << 8 | 4))
    again = peer.take(MessageType.PATH)[-1]
    assert again.require(TunnelInterfaceId).c_type == 1
    peer.resv(again, 99, TunnelInterfaceId(peer.id, 60))
    assert (net.a.status("fa"), net.a.dynamic_links()[0]["remote-id"]) == ("up", 60)


def test_an_adjacency_is_held_as_firmly_as_its_firmest_user():
    """RFC 4206 section 6.3."""
    net = Network(OPTICAL)
    form(net, link())
    net.r2.provision("t", net.r1, hold_priority=2)
    assert net.x1.lsps()[0]["hold-priority"] == 2
    net.r2.delete_tunnel("t")
    net.settle()
    assert (net.x1.lsps()[0]["hold-priority"], net.x1.lsps()[0]["lsp-id"]) == (7, 1)
