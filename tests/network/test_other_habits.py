"""Peers that use the freedom that the RFCs give them, and edits that nothing acknowledges."""

import pytest

from gmplsd.model.switching import Encoding, Payload, Switching
from gmplsd.model.telink import Iscd
from gmplsd.wire import rsvp
from gmplsd.wire.rsvp import Action, LspBit, MessageType, SetAction
from tests.network.element import SAME_INSTANCE, G, at_priority
from tests.network.foreign import Foreign, rewrite, with_objects
from tests.network.labs import LAMBDAS, LINE, OPTICAL, lab, router
from tests.network.simulator import Network
from tests.network.test_calls import SETUP, TEARDOWN, accepted, ask
from tests.network.test_constraints import hops
from tests.support.netconf import RpcError

INHERITS = rsvp.CallAttributes.of(rsvp.CallBit.INHERITANCE)
WAVELENGTH = rsvp.LabelRequest(Encoding.LAMBDA, Switching.LSC, Payload.UNKNOWN)


def foreign(text=LINE):
    net = Network(text)
    return net, Foreign(net, net.a, net.b)


def call(peer, address, *more, sender=None, admin=SETUP):
    """The answer."""
    session = rsvp.Session(address, 0, "0.0.0.0", 7)
    objects = admin, rsvp.SessionAttribute(name=b"c"), rsvp.SenderTemplate(sender or peer.id, 0)
    peer.send(MessageType.NOTIFY, rsvp.ErrorSpec(peer.id, (0, 0)), session, *objects, *more)
    (answer,) = peer.take(MessageType.NOTIFY)
    assert answer.require(rsvp.Session) == session  # RFC 4974 section 6.2.1
    return answer


def wavelength(n):
    return 0x22000000 | n & 0xFFFF


# Edits of a link


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"igp-instance": SAME_INSTANCE, "interface-id": 77}, {"interface-id": 78}),
        ({"igp-instance": 7, "address": "10.9.0.0"}, {"igp-instance": 8}),
        ({"igp-instance": 7, "address": "10.9.0.0"}, {"address": "10.9.1.0"}),
    ],
)
def test_both_ends_of_a_link_change_at_once(before, after):
    net = Network(lab("a-b b-c", top="igp-instances: [7, 8]"))
    leaves = {"bandwidth": 9 * G, "bidirectional": True, "op": "replace"}
    net.a.provision("fa", net.c, hierarchy=before, **leaves)
    wanted = before | after
    net.a.set_tunnel("fa", net.c, hierarchy=wanted, **leaves)
    net.run(0.05)
    (near,), (far,) = net.a.dynamic_links(), net.c.dynamic_links()
    assert near["igp-instance"] == far["igp-instance"] == wanted["igp-instance"] % SAME_INSTANCE
    for link, end in ((near, "local"), (far, "remote")):
        named = link.get(f"{end}-id") or link[f"{end}-address"][0]
        assert named == (wanted.get("interface-id") or wanted["address"])
    assert net.a.tunnel("fa")["in-progress"] is False


def test_a_link_that_the_egress_will_not_move_stays_with_its_users():
    net = Network(lab("a-b b-c", top="igp-instances: [7]"))
    link = {"igp-instance": SAME_INSTANCE, "interface-id": 77}
    net.a.provision("fa", net.c, bandwidth=9 * G, hierarchy=link)
    net.a.provision("user", net.c, bandwidth=2 * G)
    net.c.edit(node={"policy": {"hierarchy": {"advertise": False}}})
    state = net.a.provision("fa", hierarchy=link | {"interface-id": 78})
    assert (state["status"], state["error"]["code"]) == ("up", 38)
    assert (net.a.dynamic_links()[0]["local-id"], net.a.trace("user")) == (77, ["b", "c"])


@pytest.mark.parametrize("name", ["vpn:1:1", "vpn:7:1", "fa:192.0.2.2:1"])
def test_a_name_never_changes_signalling(name):
    edge = "{role: edge, vpn: red}"
    net = Network(lab("e1-c1 c1-x x-c2 c2-e2", e1=edge, e2=edge))
    link = {"igp-instance": SAME_INSTANCE, "actions": {"private": True}}
    net.c1.provision(name, net.c2, bandwidth=2 * G, bidirectional=True, hierarchy=link)
    net.c2.provision("user", net.c1, bandwidth=G)
    net.e1.provision("customer", net.e2, bandwidth=G)
    for _ in range(2):
        assert net.c2.lsps(name="user")[0]["outgoing"]["link"] == "fa:192.0.2.2:1"
        assert (net.c1.tunnel(name)["lsp-id"], net.e1.trace("customer")[-1]) == (1, "e2")
        net.c1.restart()
        net.run(25)


def test_a_route_that_no_path_can_carry_is_refused_at_the_edit_and_still_loads():
    net = Network(LINE)
    route = hops({"node": net.c.id, "loose": True, "exclude": {"srlg": list(range(9000))}})
    with pytest.raises(RpcError, match="a hop has at most 1024 exclusions"):
        net.a.set_tunnel("t", net.c, explicit_route=route)
    many = [{"node": net.c.id, "loose": True, "exclude": {"srlg": list(range(1000))}}] * 9
    with pytest.raises(RpcError, match="a Path has room for"):
        net.a.set_tunnel("t", net.c, explicit_route=hops(*many))
    # As release 5a2a31d could store it.
    net.a.set_tunnel("t", net.c, explicit_route=hops({"node": net.c.id, "exclude": {"srlg": 0}}))
    net.a.kill()
    srlgs = b"".join(b"<srlg>%d</srlg>" % n for n in range(9000))
    net.a.start(net.a._config.replace(b"<srlg>0</srlg>", srlgs))
    net.run(15)
    assert "a hop has at most 1024 exclusions" in net.a.tunnel("t")["error"]["text"]


# Calls


def test_a_call_without_link_capability_forms_its_link():
    net, peer = foreign()
    answer = call(peer, net.b.id, INHERITS, rsvp.TunnelInterfaceId(peer.id, 9))
    net.settle()
    (link,) = net.c.ted(kind="virtual")
    assert (link["local-id"], link["remote-id"], link["iscd"][0]["switching"]) == (
        answer.require(rsvp.TunnelInterfaceId).interface_id,
        9,
        "psc-1",
    )


def test_the_capability_of_an_access_link_is_not_that_of_the_virtual_link():
    """RFC 4974 section 5.3."""
    net, peer = foreign()
    optical = rsvp.Descriptor(Iscd(Switching.LSC, Encoding.LAMBDA, (G,) * 8))
    access = rsvp.Unnumbered(peer.id, 1), rsvp.MaxReservable(G), optical
    capability = rsvp.LinkCapability(
        (*access, rsvp.Unnumbered(peer.id, 9), rsvp.MaxReservable(3 * G))
    )
    call(peer, net.b.id, capability, INHERITS, rsvp.TunnelInterfaceId(peer.id, 9))
    assert [(e["switching"], e["bandwidth"]) for e in accepted(net.b)] == [("psc-1", 3 * G)]


@pytest.mark.parametrize(("theirs", "ours"), [("10.9.0.0", "10.9.0.1"), ("fd00::3", "fd00::2")])
def test_a_call_for_a_numbered_link_has_a_numbered_answer(theirs, ours):
    net, peer = foreign()
    answer = call(peer, net.b.id, INHERITS, rsvp.TunnelInterfaceId(theirs, None, Action.NONE))
    assert answer.require(rsvp.TunnelInterfaceId) == rsvp.TunnelInterfaceId(ours, None, Action.NONE)
    net.settle()
    (link,) = net.c.ted(kind="virtual")
    assert (link["local-address"], link["remote-address"]) == ([ours], [theirs])


def test_a_call_may_name_its_ends_by_interface_addresses():
    """RFC 4974 section 6.2."""
    net, peer = foreign(lab("a-b:addresses=[10.1.0.1,10.1.0.2] b-c"))
    assert call(peer, "10.1.0.2", sender="10.1.0.1").require(rsvp.ErrorSpec).error == (0, 0)
    assert [each["source"] for each in accepted(net.b)] == ["10.1.0.1"]
    hop, sender = rsvp.RsvpHop("10.1.0.1"), rsvp.SenderTemplate("10.1.0.1", 1)
    peer.path(net.b, hop=hop, sender=sender, session=rsvp.Session("10.1.0.2", 1, "0.0.0.0", 7))
    assert accepted(net.b)[0]["connections"] == 1


def test_a_call_can_be_made_to_an_interface_address():
    links = "r1-x x-r2:addresses=[10.1.0.1,10.1.0.2]"
    net = Network(lab(links, LAMBDAS, r1=router(), r2=router()))
    net.r1.edit(calls={"call": {"name": "c", "destination": "10.1.0.2", "metric": 1}})
    net.settle()
    for node, far in ((net.r1, net.r2), (net.r2, net.r1)):
        assert node.provision("t", far, bandwidth=6 * G)["metric"] == 1
        assert node.trace("t") == ["x", far.name]


def test_a_call_that_is_never_answered_is_torn_down():
    """RFC 4974 section 6.2.2."""
    net, peer = foreign()
    net.b.set_call("c", net.a)
    net.run(10)
    assert [each.require(rsvp.AdminStatus) for each in peer.take(MessageType.NOTIFY)] == [
        SETUP,
        TEARDOWN,
    ]
    assert net.b.call("c")["status"] == "failed"


def test_a_virtual_link_is_made_real_by_an_lsp_without_the_bundle_flag():
    """RFC 6001 section 5.1 asks only for an FA-LSP of RFC 4206."""
    net, peer = foreign()
    link = rsvp.TunnelInterfaceId(peer.id, 9)
    ours = call(peer, net.b.id, INHERITS, link).require(rsvp.TunnelInterfaceId)
    peer.path(net.b, link, call=7)
    assert peer.take(MessageType.RESV)[0].require(rsvp.TunnelInterfaceId) == ours
    assert [(e["kind"], len(e["component"])) for e in net.b.dynamic_links()] == [("virtual", 1)]


def test_the_terminator_may_refresh_a_call_as_its_sender():
    """RFC 4974 section 6.7: "as if establishing the Call for the first time"."""
    net, peer = foreign()
    net.b.set_call("c", net.a)
    net.run(0.1)
    (request,) = peer.take(MessageType.NOTIFY)
    echoed = (rsvp.Session, rsvp.SessionAttribute, rsvp.SenderTemplate)
    answer = *map(request.require, echoed), rsvp.AdminStatus(call=True)
    peer.send(MessageType.NOTIFY, rsvp.ErrorSpec(peer.id, (0, 0)), *answer)
    assert ask(peer, net.b, SETUP, b"c", request.require(rsvp.Session).call_id) == (0, 0)
    assert (net.b.call("c")["status"], accepted(net.b)) == ("up", [])


def test_a_cleared_call_id_is_reported():
    """RFC 4974 section 8.2."""
    net = Network(LINE)
    net.a.set_call("c", net.c)
    net.settle()

    def cleared(session):
        return rsvp.Session(session.endpoint, session.tunnel_id, session.extended_tunnel_id)

    rewrite(net, net.b, lambda message: with_objects(message, rsvp.Session, cleared))
    net.a.set_tunnel("t", net.c, call="c")
    net.run(0.5)
    assert "cleared the Call ID" in net.a.tunnel("t")["error"]["text"]


# Sessions


def test_an_lsp_is_not_replaced_by_one_that_differs_only_in_its_call():
    """RFC 4974 section 5.2.2: the Call ID does not tell sessions apart."""
    net, peer = foreign()
    assert ask(peer, net.b, SETUP, b"one", 7) == ask(peer, net.b, SETUP, b"two", 8) == (0, 0)
    peer.path(net.b, call=7)
    before = net.b.lsps()
    peer.path(net.b, call=8)
    assert peer.error().error == (32, 3)
    session, hop, _, _, sender, tspec = peer.path_objects(net.b, call=8)
    peer.send(MessageType.PATH_TEAR, session, hop, sender, tspec)
    assert net.b.lsps() == before


@pytest.mark.parametrize("other", ["extended tunnel ID", "destination"])
def test_the_whole_session_tells_two_adjacencies_apart(other):
    net, peer = foreign(lab("a-b b-c:addresses=[10.1.0.1,10.1.0.2]"))
    second = (net.c.id, 1, "0.0.0.0") if other != "destination" else ("10.1.0.2", 1, peer.id)
    for n, session in enumerate(((net.c.id, 1, peer.id), second), 8):
        peer.path(net.c, rsvp.TunnelInterfaceId(peer.id, n), session=rsvp.Session(*session))
    tables = net.b.cross_connects(), net.c.cross_connects()
    assert len({each["in-label"] for each in tables[1]}) == 2
    for node in (None, net.c):
        if node:
            node.restart()
            net.run(25)
        assert sorted(each["remote-id"] for each in net.c.dynamic_links()) == [8, 9]
        assert (net.b.cross_connects(), net.c.cross_connects()) == tables
    assert len({entry.trail for entry in net.b.host.tables[Switching.PSC_1].values()}) == 2


# Flags


def test_an_lsp_goes_back_to_pre_planned_with_no_echo():
    """RFC 6001 section 5.2.1 has none."""
    net = Network(LINE)
    rewrite(net, net.c, lambda message: with_objects(message, rsvp.LspAttributes, lambda _: None))
    before = net.a.provision("t", net.c)
    net.a.set_tunnel("t", pre_planned=True)
    net.run(0.5)
    state = net.a.tunnel("t")
    assert (state["status"], state["in-progress"]) == ("pre-planned", False)
    net.run(30)
    assert net.a.provision("t", pre_planned=False) == before
    assert net.a.trace("t") == ["b", "c"]


def test_a_late_refusal_of_the_pre_planned_flag_puts_the_lsp_back():
    net = Network(LINE)
    net.a.provision("t", net.c)
    net.c.edit(node={"policy": {"pre-planned": False}})
    net.sever("b", "c")
    net.a.set_tunnel("t", pre_planned=True)
    net.run(0.4)
    net.severed.clear()
    net.run(0.5)
    state = net.a.tunnel("t")
    assert (state["status"], state["error"]["code"], net.a.trace("t")) == ("up", 30, ["b", "c"])


def test_the_pre_planned_flag_counts_in_lsp_attributes_too():
    net, peer = foreign()
    peer.path(net.c, rsvp.LspAttributes.of(LspBit.PRE_PLANNED))
    assert (len(peer.take(MessageType.RESV)), net.b.cross_connects()) == (1, [])


def test_a_null_upstream_label_asks_for_a_path_provisioned_circuit():
    net, peer = foreign(lab("a-b b-c", LAMBDAS))
    peer.path(net.c, rsvp.UpstreamLabel(0), request=WAVELENGTH)
    assert peer.take(MessageType.RESV)[0].require(rsvp.Label).value == 0
    assert at_priority(net.b.link("to-c")["unreserved"]) == 80 * G


def test_stitching_desired_is_answered():
    """RFC 5150 section 5.1.1."""
    net, peer = foreign()
    desired = rsvp.LspAttributes.of(LspBit.STITCHING)
    peer.path(net.b, desired)
    assert peer.error().error == (24, 30)
    peer.path(net.b, desired, rsvp.TunnelInterfaceId(peer.id, 9))
    record = peer.take(MessageType.RESV)[0].require(rsvp.RecordRoute)
    assert rsvp.RecordedAttributes.of(LspBit.STITCHING) in record.subobjects


def test_reserved_actions_are_answered_as_zero():
    net, peer = foreign()
    peer.path(net.b, rsvp.TunnelInterfaceId(peer.id, 9, Action(0xE1)))
    assert peer.take(MessageType.RESV)[0].require(rsvp.TunnelInterfaceId).actions == 0x01


def test_without_an_rro_an_edit_still_shares_the_whole_route():
    net = Network(OPTICAL)
    rewrite(net, net.x1, lambda message: with_objects(message, rsvp.RecordRoute, lambda _: None))
    net.r1.provision("t", net.r2, bandwidth=G)
    assert net.r1.dynamic_links()[0]["metric"] == 29


# Labels


@pytest.mark.parametrize(
    ("action", "bounds", "allowed"),
    [
        (SetAction.INCLUDE_RANGE, (5000, 0), range(5000, 1 << 20)),
        (SetAction.INCLUDE_RANGE, (0, 200), range(16, 201)),
        (SetAction.INCLUDE_RANGE, (0, 0), range(16, 1 << 20)),
        (SetAction.EXCLUDE_RANGE, (20, 0), range(16, 20)),
        (SetAction.INCLUDE_LIST, (0, 3, 13, 17), [17]),
    ],
)
def test_a_label_set_has_open_bounds_and_never_yields_a_reserved_label(action, bounds, allowed):
    """RFC 3471 section 3.5.1, RFC 3032 section 2.1."""
    net, peer = foreign()
    peer.path(net.b, rsvp.LabelSet(action, bounds))
    assert peer.take(MessageType.RESV)[0].require(rsvp.Label).value in allowed


@pytest.mark.parametrize("label", [3, 13])
def test_a_reserved_label_is_not_taken_from_a_suggestion_or_a_label_set(label):
    net, peer = foreign()
    peer.path(net.b, rsvp.SuggestedLabel(label))
    assert peer.take(MessageType.RESV)[0].require(rsvp.Label).value >= 16
    peer.path(net.b, rsvp.LabelSet(SetAction.INCLUDE_LIST, (label,)), tunnel=2)
    assert peer.error().error == (24, 11)


def test_of_the_reserved_labels_a_neighbour_may_give_only_the_nulls():
    net, peer = foreign()
    for label, status in ((13, "failed"), (3, "up"), (0, "up")):
        net.b.set_tunnel(f"t{label}", net.a)
        net.run(0.1)
        peer.resv(peer.take(MessageType.PATH)[-1], label)
        assert net.b.status(f"t{label}") == status


@pytest.mark.parametrize(
    ("action", "first", "last", "allowed"),
    [
        (SetAction.INCLUDE_RANGE, -20, 20, range(-4, 4)),
        (SetAction.INCLUDE_RANGE, -20, -3, (-4, -3)),
        (SetAction.INCLUDE_RANGE, None, -4, (-4,)),
        (SetAction.INCLUDE_RANGE, 3, None, (3,)),
        (SetAction.EXCLUDE_RANGE, -4, 2, (3,)),
        (SetAction.EXCLUDE_RANGE, -3, None, (-4,)),
    ],
)
def test_the_n_of_a_wavelength_is_signed(action, first, last, allowed):
    net, peer = foreign(lab("a-b", LAMBDAS))
    net.b.set_link("to-a", grid={"first-channel": -4})
    bounds = tuple(0 if n is None else wavelength(n) for n in (first, last))
    peer.path(net.b, rsvp.LabelSet(action, bounds), request=WAVELENGTH)
    assert peer.take(MessageType.RESV)[0].require(rsvp.Label).value in map(wavelength, allowed)
