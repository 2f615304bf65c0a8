"""What routers put in their messages, and expect to find in ours."""

import struct

import pytest

from tests.network.element import G
from tests.routers import codec as c
from tests.routers.test_roles import ACROSS, free, only


def test_the_hop_count_grows_by_one(build):
    net = build("r1-a a-r2")
    net.r1.head(net.r2, ACROSS)
    assert only(net.r2).path.hop_count == 2


def test_a_route_that_ends_early_is_completed(build):
    net = build("r1-a a-r2 r2-r3")
    lsp = net.r1.head(net.r3, ACROSS[:1])
    assert net.path_of(net.r1, lsp) == ["a", "r2", "r3"]


def test_a_route_by_router_ids_is_followed(build):
    net = build("r1-a a-r2")
    lsp = net.r1.head(net.r2, ["10.0.1.2", net.a.id, net.r2.id])
    assert net.path_of(net.r1, lsp) == ["a", "r2"]


def test_lsp_ids_differ_between_tunnels(build):
    net = build("a-r1")
    states = [net.a.provision(name, net.r1) for name in "tuv"]
    assert [each["status"] for each in states] == ["up"] * 3
    assert len(net.r1.lsps) == 3


def test_the_token_rate_is_booked_and_not_the_peak(build):
    net = build("r1-a a-r2")
    assert net.r1.head(net.r2, ACROSS, rate=G, peak=float("inf")).is_up
    assert net.r1.head(net.r2, ACROSS, tunnel=2, rate=G, peak=4 * G).is_up
    assert free(net.a, "to-r2") == 8 * G


def test_policy_and_fast_reroute_requests_pass_through(build):
    net = build("r1-a a-r2")
    policy = c.POLICY, 1, struct.pack("!HHI", 8, 0, 7)
    reroute = c.FAST_REROUTE, 1, struct.pack("!4Bf3I", 7, 7, 16, 2, 0, 0, 0, 0)
    flags = c.SE_DESIRED | c.LABEL_RECORDING | c.LOCAL_PROTECTION | 0x10
    lsp = net.r1.head(net.r2, ACROSS, policy, reroute, flags=flags)
    path = only(net.r2).path
    assert (path.get(c.POLICY), path.get(c.FAST_REROUTE)) == (policy, reroute)
    assert path.body(c.ATTRIBUTE)[2] == flags
    assert lsp.recorded[:2] == [(net.a.id, c.NODE_ID), lsp.out_label]
    assert lsp.recorded[-2:] == [(net.r2.id, c.NODE_ID), only(net.r2).label]


def test_the_egress_records_labels_when_the_path_has_no_rro(build):
    net = build("r1-a a-b")
    lsp = net.r1.head(net.b, ACROSS, flags=c.SE_DESIRED | c.LABEL_RECORDING, record=None)
    labels = [each.cross_connects()[0]["in-label"] for each in (net.a, net.b)]
    for node, label in zip((net.a, net.b), labels, strict=True):
        assert lsp.recorded[lsp.recorded.index((node.id, c.NODE_ID)) + 1] == label
    assert net.r1.head(net.b, ACROSS, tunnel=2, record=None).recorded is None


def test_without_the_flag_the_style_is_fixed_filter(build):
    net = build("r1-a")
    net.r1.head(net.a, ACROSS[:1], flags=0)
    assert net.r1.take(c.RESV)[-1].body(c.STYLE)[3] == c.FIXED_FILTER


@pytest.mark.parametrize("label", [0, 3])
def test_null_labels_serve_many_lsps(build, label):
    net = build("r1-a a-r2")
    net.r2.egress_label = label
    assert [net.a.provision(name, net.r2)["status"] for name in "tu"] == ["up", "up"]
    assert all(net.r1.head(net.r2, ACROSS, tunnel=n).is_up for n in (1, 2))
    assert [each["out-label"] for each in net.a.cross_connects()] == [label] * 4


def test_a_reserved_label_is_refused(build):
    net = build("r1-a a-r2")
    net.r2.egress_label = 7
    assert not net.r1.head(net.r2, ACROSS).is_up
    assert {each.error[2:] for each in net.r2.take(c.RESV_ERR)} == {(24, 6)}


def test_a_path_tear_with_no_sender_ends_its_session_alone(build):
    net = build("r1-a a-r2")
    first, second = (net.r1.head(net.r2, ACROSS, lsp=n) for n in (1, 2))
    other = net.r1.head(net.r2, ACROSS, tunnel=3)
    del net.r1.lsps[second.key]
    net.r1.tear(first, without=(c.SENDER, c.TSPEC, c.ADSPEC))
    net.settle()
    assert list(net.r2.lsps) == [other.key]


def test_a_path_from_a_new_previous_hop_is_a_repair(build):
    net = build("r1-a a-r2 r1-r3 r3-a")
    old = net.r1.head(net.r2, ACROSS)
    label = only(net.r2).label
    new = net.r1.head(net.r2, ["10.0.3.2", "10.0.4.2", "10.0.2.2"])
    assert (net.path_of(net.r1, new), new.errors) == (["r3", "a", "r2"], [])
    net.r1.lsps[old.key] = old
    net.r1.tear(old)  # from the old hop, so it matches no state (RFC 2205 section 3.1.5)
    net.r1.lsps[new.key] = new
    net.run(200)
    assert (only(net.r2).label, net.r2.take(c.PATH_TEAR)) == (label, [])
    assert net.path_of(net.r1, new) == ["r3", "a", "r2"]


def test_the_egress_follows_a_new_previous_hop(build):
    net = build("r1-a r1-r2 r2-a")
    net.r1.head(net.a, ACROSS[:1])
    new = net.r1.head(net.a, ["10.0.2.2", "10.0.3.2"])
    assert (net.path_of(net.r1, new), new.errors) == (["r2", "a"], [])


def test_a_path_that_has_been_here_is_a_loop(build):
    net = build("r1-a a-r2")
    assert set(net.r1.head(net.r2, ACROSS, record=["10.0.2.1"]).errors) == {(24, 7)}


def far_away(count):
    return [f"172.16.0.{n}" for n in range(count)]


def test_an_rro_that_outgrows_the_mtu_is_dropped_from_the_path(build):
    net = build("r1-a a-r2:mtu=1000")
    lsp = net.r1.head(net.r2, ACROSS, record=far_away(120))
    assert (lsp.is_up, set(lsp.errors), only(net.r2).path.get(c.RRO)) == (True, {(25, 1)}, None)


def test_an_rro_that_outgrows_the_mtu_is_dropped_from_the_resv(build):
    net = build("r1-a:mtu=1000 a-r2")
    lsp = net.r1.head(net.r2, ACROSS)
    only(net.r2).record = c.route(c.RRO, far_away(120))[2]
    net.run(30)
    assert (lsp.is_up, lsp.record) == (True, None)
    assert {each.error[2:] for each in net.r2.take(c.RESV_ERR)} == {(25, 1)}


def test_the_egress_tells_the_ingress_of_a_dropped_rro(build):
    net = build("r1-a")
    lsp = net.r1.head(net.a, ACROSS[:1])
    resv, port = net.r1.take(c.RESV)[-1], lsp.outgoing
    head = resv.get(c.SESSION), c.hop(port.address, port.handle), c.error(port.address, 25, 1)
    flow = map(resv.get, (c.STYLE, c.FLOWSPEC, c.FILTER))
    net.r1.send(port, c.Message(c.RESV_ERR, (*head, *flow)))
    net.settle()
    assert (lsp.is_up, lsp.errors) == (True, [(25, 2)])


@pytest.mark.parametrize("value", [1, 2])
def test_the_ingress_stops_recording_when_told(build, value):
    net = build("a-r1 r1-r2")
    net.a.provision("t", net.r2)
    net.r1.report(only(net.r1), 25, value)
    net.run(100)
    assert only(net.r1).path.get(c.RRO) is None
    assert (net.a.statuses("t"), net.a.route("t")) == (["signaling", "up"], ["r1", "r2"])


def test_a_resv_error_goes_on_between_interfaces(build):
    net = build("r1-a a-r2")
    lsp = net.r1.head(net.r2, ACROSS)
    resv, port = net.r1.take(c.RESV)[-1], lsp.outgoing
    head = resv.get(c.SESSION), c.hop(port.address, port.handle), c.error(port.address, 1, 2)
    flow = map(resv.get, (c.STYLE, c.FLOWSPEC, c.FILTER))
    net.r1.send(port, c.Message(c.RESV_ERR, (*head, *flow)))
    net.settle()
    assert [each.error for each in net.r2.take(c.RESV_ERR)] == [("10.0.1.1", 0, 1, 2)]
