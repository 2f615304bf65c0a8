"""Calls (RFC 4974) and the virtual TE links that they form (RFC 6001 section 5.1)."""

import pytest

from gmplsd.wire import rsvp
from gmplsd.wire.ip import PROTOCOL_OSPF
from gmplsd.wire.ospf.packet import LinkStateUpdate, Packet
from gmplsd.wire.rsvp import MessageType
from tests.network.element import G, at_priority
from tests.network.foreign import Foreign, rewrite
from tests.network.labs import LAMBDAS, LINE, METRO, OPTICAL, lab, router
from tests.network.simulator import Network

SETUP, TEARDOWN = (
    rsvp.AdminStatus(reflect=True, call=True),
    rsvp.AdminStatus(reflect=True, call=True, deleting=True),
)


def called(net, **leaves):
    net.r1.set_call("c", net.r2, **leaves)
    net.settle()
    return net.r1.call("c")


def accepted(node):
    return node.get("calls", accepted_call={}).get("accepted-call", [])


def ask(peer, to, admin, name=b"c", short=7, *more):
    """The error code and value of the answer to a request."""
    session = rsvp.Session(to.id, 0, peer.id, short)
    objects = (
        session,
        admin,
        rsvp.SessionAttribute(name=name),
        rsvp.SenderTemplate(peer.id, 0),
        *more,
    )
    peer.send(MessageType.NOTIFY, rsvp.ErrorSpec(peer.id, (0, 0)), *objects)
    answers = [e for e in peer.take(MessageType.NOTIFY) if not e.require(rsvp.AdminStatus).reflect]
    return answers[-1].require(rsvp.ErrorSpec).error


def test_a_call_is_set_up_by_an_acknowledged_notify_that_transit_nodes_ignore():
    net = Network(OPTICAL)
    state = called(net, bandwidth=25 * G)
    (request,), (answer,) = (
        net.messages(MessageType.NOTIFY, "r1"),
        net.messages(MessageType.NOTIFY, "r2"),
    )
    assert (request.require(rsvp.AdminStatus), answer.require(rsvp.AdminStatus)) == (
        SETUP,
        rsvp.AdminStatus(call=True),
    )
    for message, node in ((request, net.r1), (answer, net.r2)):
        assert message.require(rsvp.Session) == rsvp.Session(
            net.r2.id, 0, net.r1.id, state["call-id"]
        )
        assert message.require(rsvp.SessionAttribute).name == b"c"
        # RFC 6001 sections 5.1.1 and 5.1.5: class 202, a TLV of type 1 and length 8, bit 0.
        assert (
            message.require(rsvp.CallAttributes).encode().hex()
            == "000cca01" + "00010008" + "80000000"
        )
        assert message.require(rsvp.TunnelInterfaceId).address == node.id
        assert message.require(rsvp.LinkCapability).subobjects[1] == rsvp.MaxReservable(25 * G)
    acks = [
        ack.id for each in net.messages(None, "r2", "r1") for ack in each.all(rsvp.MessageIdAck)
    ]
    assert request.require(rsvp.MessageId).id in acks
    assert [(e["name"], e["source"], e["call-id"]) for e in accepted(net.r2)] == [
        ("c", net.r1.id, state["call-id"])
    ]
    assert [each["status"] for each in net.r1.events("call-state-change")] == ["signaling", "up"]
    assert net.x1.get("calls") == net.x2.get("calls") == {}


def test_both_ends_advertise_a_virtual_link_with_nothing_in_any_fabric():
    net = Network(OPTICAL)
    called(net, bandwidth=25 * G)
    links = net.x1.ted(kind="virtual")
    assert [(e["local-node"], e["metric"], at_priority(e["unreserved"])) for e in links] == [
        (net.r1.id, 29, 25 * G),
        (net.r2.id, 29, 25 * G),
    ]
    assert links[0]["local-id"] == links[1]["remote-id"]
    assert not any(each.cross_connects() or each.lsps() for each in net)
    assert net.r1.pools() == {"psc-1-over-lsc": 20 * G}


@pytest.mark.parametrize(("ingress", "egress"), [("p1", "p2"), ("p2", "p1"), ("r1", "r2")])
def test_users_make_the_link_real_with_as_many_lsps_as_they_need(ingress, egress):
    net = Network(METRO)
    call_id, before = called(net, bandwidth=25 * G, metric=1)["call-id"], net.resources()
    head, tail = net.elements[ingress], net.elements[egress]
    for name, rate, lambdas in (("a", 6, 1), ("b", 3, 1), ("c", 6, 2)):
        head.provision(name, tail, bandwidth=rate * G)
        assert head.trace(name) == head.route(name)
        assert [each["call-id"] for each in net.x1.lsps()] == [call_id] * lambdas
    (link,) = net.r1.dynamic_links()
    assert (link["kind"], link["lsp-count"], len(link["component"])) == ("virtual", 3, 2)
    assert net.r1.call("c")["connections"] == 2
    for name in "abc":
        head.delete_tunnel(name)
    net.settle()
    assert net.resources() == before


def test_without_inheritance_the_link_is_hidden():
    net = Network(OPTICAL)
    assert called(net, inheritance=False)["status"] == "up"
    assert net.x1.ted(kind="virtual") == []
    assert [(e["advertised"], e["private"]) for e in net.r2.dynamic_links()] == [(False, True)]
    net.r1.set_call("c", inheritance=True)
    net.settle()
    assert len(net.x1.ted(kind="virtual")) == 2


def test_a_change_is_in_progress_until_the_other_end_has_answered():
    net = Network(OPTICAL)
    assert called(net)["in-progress"] is False
    net.sever("x1", "x2")
    state = called(net, bandwidth=25 * G)
    assert (state["status"], state["in-progress"]) == ("up", True)
    net.severed.clear()
    net.run(10)
    assert (net.r1.call("c")["in-progress"], accepted(net.r2)[0]["bandwidth"]) == (False, 25 * G)


def test_clearing_inheritance_flushes_the_lsa_and_tears_the_lsp_down():
    net = Network(OPTICAL)
    called(net, metric=1)
    net.r1.provision("t", net.r2, bandwidth=G)
    net.packets.clear()
    net.r1.set_call("c", inheritance=False)
    net.settle()
    updates = (
        Packet.decode(p.datagram.payload).body
        for p in net.packets
        if p.datagram.protocol == PROTOCOL_OSPF
    )
    headers = [
        lsa.header for each in updates if isinstance(each, LinkStateUpdate) for lsa in each.lsas
    ]
    assert {each.key.advertising_router for each in headers if each.age == 3600} == {
        net.r1.id,
        net.r2.id,
    }
    assert net.x1.ted(kind="virtual") == []
    assert (net.r1.call("c")["status"], net.r1.call("c")["connections"]) == ("up", 0)
    assert net.r1.trace("t") == ["x1", "x2", "r2"]  # in an ordinary adjacency


def test_an_lsp_goes_another_way_when_the_lower_layer_cannot_deliver():
    links = "p-r1:switching=psc-1 r1-x x-r2 p-q:switching=psc-1;metric=99 q-r2:switching=psc-1"
    net = Network(lab(links, LAMBDAS, r1=router(), r2=router()))
    called(net, metric=1)
    net.x.cut("to-r2")
    net.run(0.04)  # r1 has heard of it, and has yet to advertise the virtual link anew
    net.p.provision("t", net.r2)
    error = net.messages(MessageType.PATH_ERR, "r1", "p")[0].require(rsvp.ErrorSpec)
    assert (error.error, error.interface.interface_id) == (
        (24, 5),
        net.r1.dynamic_links()[0]["local-id"],
    )
    assert net.p.trace("t") == ["q", "r2"]


def test_a_virtual_link_can_be_of_a_circuit_layer():
    edge = router(upper="tdm")
    net = Network(lab("r1-x x-r2", LAMBDAS, r1=edge, r2=edge))
    called(net, switching="tdm", metric=1)
    net.r2.provision("t", net.r1, switching="tdm", signal_type="vc-4", bidirectional=True)
    assert net.r2.lsps(name="t")[0]["outgoing"]["link"] == net.r1.call("c")["link"]
    assert net.r2.trace("t", round_trip=True) == ["x", "r1", "x", "r2"]


def test_policy_and_region_are_checked():
    net = Network(METRO)
    net.r2.edit(node={"policy": {"calls": {"op": "replace", "peer": net.p1.id}}})
    assert (called(net)["status"], net.r1.call("c")["error"]["code"]) == ("failed", 2)
    net.r2.edit(node={"policy": {"calls": {"peer": "192.0.2.0/24"}}})
    net.run(10)
    assert net.r1.call("c")["status"] == "up"
    net.r1.set_call("optical", net.x2)
    net.settle()
    error = net.r1.call("optical")["error"]
    assert (error["code"], error["value"], error["node"]) == (24, 12, net.x2.id)
    net.x2.set_call("up", net.r1)
    net.settle()
    assert "no fabric for psc-1" in net.x2.call("up")["error"]["text"]


def test_a_call_is_refreshed_and_outlasts_a_restart_of_either_end():
    net = Network(OPTICAL)
    called(net, metric=1)
    net.r1.provision("t", net.r2)
    net.run(200)
    assert len(net.messages(MessageType.NOTIFY, "r1", "r2")) == 4
    for node in (net.r2, net.r1):
        tables = [each.cross_connects() for each in net]
        node.restart()
        net.run(25)
        assert (net.r1.call("c")["connections"], len(net.x1.ted(kind="virtual"))) == (1, 2)
        assert [each.cross_connects() for each in net] == tables


def test_an_empty_call_ends_when_its_peer_is_gone():
    net = Network(OPTICAL)
    called(net)
    net.sever("x1", "x2")
    net.run(150)
    assert (net.r1.call("c")["status"], accepted(net.r2)) == ("failed", [])
    net.severed.clear()
    net.run(30)
    assert net.r1.call("c")["status"] == "up"


def test_teardown_removes_the_call_its_link_and_its_connections():
    net = Network(OPTICAL)
    before = net.resources()
    called(net, metric=1)
    net.r2.provision("member", net.r1, switching="lsc", call="c")
    assert net.x1.lsps()[0]["call-id"] == net.r1.call("c")["call-id"]
    net.r1.edit(calls={"call": {"op": "delete", "name": "c"}})
    net.settle(3)
    assert TEARDOWN in [
        each.require(rsvp.AdminStatus) for each in net.messages(MessageType.NOTIFY, "r1")
    ]
    assert (accepted(net.r2), net.resources()) == ([], before)
    assert net.r2.tunnel("member")["error"]["code"] == 32


def test_when_both_ends_make_the_same_call_the_higher_address_wins():
    """RFC 4974 section 6.5."""
    net = Network(OPTICAL)
    net.r1.set_call("c", net.r2)
    net.r2.set_call("c", net.r1)
    net.settle()
    assert net.r1.call("c")["link"] == net.r2.call("c")["link"]
    assert [each["source"] for each in accepted(net.r1) + accepted(net.r2)] == [net.r2.id]
    net.r2.edit(calls={"call": {"op": "delete", "name": "c"}})
    net.settle()
    assert (net.r1.call("c")["status"], accepted(net.r2)[0]["source"]) == ("up", net.r1.id)


def test_contention_for_a_short_id():
    net = Network(LINE)
    peer = Foreign(net, net.a, net.b)
    net.b.set_call("ours", net.a)
    net.run(0.1)
    (request,) = peer.take(MessageType.NOTIFY)
    taken = request.require(rsvp.Session).call_id
    assert ask(peer, net.b, SETUP, b"theirs", taken) == (32, 1)
    objects = [
        e
        for e in request.objects
        if isinstance(e, rsvp.Session | rsvp.SessionAttribute | rsvp.SenderTemplate)
    ]
    peer.send(
        MessageType.NOTIFY, rsvp.ErrorSpec(peer.id, (32, 1)), *objects, rsvp.AdminStatus(call=True)
    )
    assert peer.take(MessageType.NOTIFY)[-1].require(rsvp.Session).call_id not in (0, taken)


def test_a_peer_gets_the_answers_of_rfc_4974():
    net = Network(LINE)
    peer = Foreign(net, net.a, net.b)
    peer.path(net.b, call=7)
    assert peer.error().error == (32, 3)
    # With no CALL_ATTRIBUTES the inheritance flag reads as 0 (RFC 6001 section 5.1.4).
    assert ask(peer, net.b, SETUP, b"c", 7, rsvp.TunnelInterfaceId(peer.id, 9)) == (0, 0)
    assert (accepted(net.b)[0]["inheritance"], net.c.ted(kind="virtual")) == (False, [])
    assert ask(peer, net.b, SETUP, b"c", 8) == (32, 4)
    peer.path(net.b, call=7)
    assert ask(peer, net.b, TEARDOWN) == (32, 2)
    peer.tear(net.b)
    assert ask(peer, net.b, TEARDOWN) == ask(peer, net.b, TEARDOWN, b"unknown") == (0, 0)
    assert accepted(net.b) == []


def test_a_lost_request_is_sent_again():
    net, lost = Network(OPTICAL), []
    rewrite(
        net, net.r1, lambda m: lost.append(m) if m.type is MessageType.NOTIFY and not lost else m
    )
    assert called(net)["status"] == "up"
    assert len(lost) == 1


def test_a_tunnel_goes_round_a_virtual_link_that_would_empty_the_pool_that_it_needs_next():
    """b can end one wavelength: that of the virtual link, or that of the way on to c."""
    links = f"a-b:metric=100 a-x:{LAMBDAS} x-b:{LAMBDAS} x-c:{LAMBDAS};metric=500"
    net = Network(lab(links, a=router(), b=router("10G"), c=router()))
    net.a.set_call("v", net.b, bandwidth=5 * G, metric=1, inheritance=True)
    net.settle(6)
    net.a.set_tunnel(
        "t", net.c, bandwidth=G, explicit_route={"hop": {"index": 1, "node": net.b.id}}
    )
    net.run(5)
    assert net.a.trace("t") == ["b", "x", "c"]
