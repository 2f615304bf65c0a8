"""The IPsec policy on the virtual clock. The simulator's packets are those that travel in clear."""

import pytest

from gmplsd.wire.rsvp import MessageType
from tests.network.element import G
from tests.network.labs import LINE
from tests.network.simulator import Network


def require_ipsec(element, interface="ipsec0"):
    element.edit(node={"policy": {"calls": {"ipsec-interface": interface}}})


@pytest.fixture
def net():
    net = Network(LINE)
    require_ipsec(net.a)
    require_ipsec(net.c)
    return net


def test_no_message_in_the_life_of_a_call_is_in_clear(net):
    net.associations.append({"a", "c"})
    net.a.set_call("k", net.c, bandwidth=G)
    net.settle(200)
    assert net.a.call("k")["status"] == "up"
    net.a.edit(calls={"call": {"op": "delete", "name": "k"}})
    net.settle()
    assert net.c.get("calls", accepted_call={}) == {}
    assert net.messages(MessageType.NOTIFY) == []


def test_a_call_that_cannot_pass_holds_up_no_lsp_to_the_same_node(net):
    call = {"name": "k", "destination": net.b.id, "bandwidth": G}
    net.a.edit(calls={"call": call}, tunnels={"tunnel": {"name": "t", "destination": net.b.id}})
    net.settle(0.1)
    assert net.a.status("t") == "up"
    net.settle(10)
    assert net.a.call("k")["status"] == "failed"
    assert net.messages(MessageType.NOTIFY) == []


def test_a_teardown_in_clear_does_not_end_a_call(net):
    net.associations.append({"a", "c"})
    net.a.set_call("k", net.c, bandwidth=G)
    net.settle()
    require_ipsec(net.a, None)
    net.a.edit(calls={"call": {"op": "delete", "name": "k"}})
    net.settle()
    assert net.c.drops()["rsvp", "call-without-ipsec"] > 0
    assert len(net.c.get("calls", accepted_call={})["accepted-call"]) == 1
