"""The network type `auto`, and what is said of a neighbour whose settings differ."""

from dataclasses import replace

import pytest

from gmplsd.model.keys import Key, KeyChain
from gmplsd.model.settings import NetworkType
from gmplsd.ospf import hello
from gmplsd.ospf.api import InterfaceState as Role
from gmplsd.ospf.api import NeighborState as State
from gmplsd.ospf.api import Setting
from gmplsd.wire.ospf.packet import AuthType, DatabaseDescription
from tests.ospf.harness import Network, Peer, with_peers

AUTO, BROADCAST, POINT_TO_POINT = (
    NetworkType.AUTO,
    NetworkType.BROADCAST,
    NetworkType.POINT_TO_POINT,
)


def has_routes(network, *routers):
    """A router beyond each must reach all the others, which takes LSAs that fit together."""
    beyond = [network.add() for _ in routers]
    for near, far in zip(routers, beyond, strict=True):
        network.join(near, far)
    network.run(12)
    return all(one.ospf.reachable(other.id) for one in beyond for other in beyond)


def said(router, interface="lan"):
    return [each[2:] for each in router.mismatches.get(interface, ())]


@pytest.mark.parametrize("other", [AUTO, POINT_TO_POINT])
def test_auto_is_point_to_point_at_once_and_stays_so(other):
    network = Network()
    a, b = network.attach(AUTO), network.attach(other)
    network.run(1)
    assert a.states == [State.FULL]
    network.run(200)
    assert a.lan.state is b.lan.state is Role.POINT_TO_POINT
    assert has_routes(network, a, b)


@pytest.mark.parametrize(("priority", "seconds"), [(0, 1), (1, 46), (200, 46)])
@pytest.mark.parametrize("is_higher", [True, False])
def test_auto_follows_a_router_that_has_only_just_started(priority, seconds, is_higher):
    """One of priority 0 does not wait. Any other waits for 40 s, and we add nothing to that."""
    network = Network()
    if is_higher:
        router, auto = network.attach(priority=priority), network.attach(AUTO)
    else:
        auto, router = network.attach(AUTO), network.attach(priority=priority)
    network.run(seconds + 5)
    assert auto.states == [State.FULL]
    assert Role.DR in (auto.lan.state, router.lan.state)
    assert has_routes(network, auto, router)
    assert auto.mismatch_events == router.mismatch_events == []


def test_a_third_agent_makes_a_segment_of_two_with_no_wait():
    network = Network()
    routers = [network.attach(AUTO), network.attach(AUTO)]
    network.run(60)
    routers.append(network.attach(AUTO))
    network.run(15)
    assert all(each.states == [State.FULL] * 2 for each in routers)
    assert has_routes(network, *routers)


def test_auto_follows_a_router_that_changes_its_type_and_changes_back():
    network = Network()
    auto, router = network.attach(AUTO), network.attach(POINT_TO_POINT)
    for network_type, role in ((BROADCAST, Role.BACKUP), (POINT_TO_POINT, Role.POINT_TO_POINT)):
        network.run(60)
        router.change(network_type=network_type)
        network.run(46 if network_type is BROADCAST else 16)
        assert (auto.lan.state, auto.lan.neighbors[0].state) == (role, State.FULL)
        assert has_routes(network, auto, router)
    assert [key for key in auto.lsas if key[0] == 2] == []


def test_auto_follows_a_router_that_changes_back_before_we_may(monkeypatch):
    """Like FRR, this one takes any Hello, and describes its database before it lists us."""
    network = Network()
    auto, router = network.attach(AUTO), network.attach(priority=0)
    network.run(1)
    monkeypatch.setattr(hello, "check", lambda *_, **__: None)
    send = router.send
    router.send = lambda name, datagram: datagram.payload[1] != 1 and send(name, datagram)
    auto.receive("lan", router.sent[0].datagram)  # its first Hello, which lists no one
    router.change(network_type=POINT_TO_POINT)
    network.run(3)
    router.send = send
    network.run(20)
    assert (auto.lan.state, auto.states) == (Role.POINT_TO_POINT, [State.FULL])


def test_a_point_to_point_router_that_sends_only_hellos_is_known_by_them():
    """Not every router sends its Database Descriptions to the group."""
    network = Network()
    ours, router = network.attach(BROADCAST), network.attach(POINT_TO_POINT, priority=0)
    send = router.send
    router.send = lambda name, datagram: datagram.payload[1] == 1 and send(name, datagram)
    network.run(55)
    assert said(ours) == []
    network.run(20)
    assert said(ours) == [(Setting.NETWORK_TYPE, "point-to-point", "broadcast")]


def test_fixed_types_that_differ_are_reported_and_form_no_adjacency():
    network = Network()
    a, b = network.attach(BROADCAST), network.attach(POINT_TO_POINT)
    network.run(60)
    assert said(b) == [(Setting.NETWORK_TYPE, "broadcast", "point-to-point")]
    network.run(200)
    assert len(b.mismatch_events) == 1
    assert State.FULL not in a.states + b.states
    b.change(network_type=BROADCAST)
    network.run(20)
    assert (said(a), said(b), a.states) == ([], [], [State.FULL])


def chain(*key):
    return {"key_chain": KeyChain((Key(*key),))}


MD5 = chain(1, "md5", b"sesame")


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        (
            {},
            {"hello_interval": 5, "dead_interval": 20},
            [(Setting.HELLO_INTERVAL, "5 s", "10 s"), (Setting.DEAD_INTERVAL, "20 s", "40 s")],
        ),
        ({}, {"prefix_length": 25}, [(Setting.SUBNET, "172.20.0.2/25", "172.20.0.1/24")]),
        ({}, {"mtu": 9000}, [(Setting.MTU, "9000", "1500")]),
        ({}, {"mtu": 1400}, [(Setting.MTU, "1400", "1500")]),
        ({}, MD5, [(Setting.KEY, "1 (md5)", "none")]),
        (MD5, {}, [(Setting.KEY, "none", "1 (md5)")]),
        (MD5, chain(2, "md5", b"sesame"), [(Setting.KEY, "2 (md5)", "1 (md5)")]),
        (MD5, chain(1, "sha256", b"sesame"), [(Setting.KEY, "1 (hmac-sha-256)", "1 (md5)")]),
        (MD5, chain(1, "md5", b"rye"), [(Setting.KEY, "1 (md5) with another secret", "1 (md5)")]),
    ],
)
def test_a_mismatch_is_told_once_with_both_values_and_goes_when_mended(ours, theirs, expected):
    network = Network()
    a, b = network.attach(**ours), network.attach(**theirs)
    network.run(200)
    assert (said(a), len(a.mismatch_events)) == (expected, 1)
    assert a.mismatches["lan"][0][:2] == (b.id, b.address)
    b.set_interface(replace(a.interfaces["lan"], address=b.address))
    network.run(60)
    assert (said(a), a.states) == ([], [State.FULL])


@pytest.mark.parametrize("theirs", [{"hello_interval": 9}, {"mtu": 9000}])
def test_a_mismatch_goes_with_its_router(theirs):
    network = Network()
    a, b = network.attach(), network.attach(**theirs)
    network.run(100)
    network.unplug(b)
    network.run(25)
    assert said(a)
    network.run(16)
    assert said(a) == []


def test_an_area_and_its_type_are_named_and_a_password_is_not():
    _, router, peer = with_peers()
    peer.send(peer.hello(), area="0.0.0.7")
    assert said(router, peer.name) == [(Setting.AREA, "0.0.0.7", "0.0.0.0")]
    peer.send(replace(peer.hello(), options=0))
    assert said(router, peer.name) == [(Setting.AREA_TYPE, "stub or NSSA", "normal")]
    peer.id = "10.1.0.77"
    peer.send(peer.hello(), auth_type=AuthType.PASSWORD, authentication=b"password")
    assert (Setting.KEY, "a simple password", "none") in said(router, peer.name)


def test_a_hello_with_a_spare_key_beside_a_good_one_is_no_mismatch():
    _, router, peer = with_peers()
    peer.send(peer.hello(), auth_type=AuthType.CRYPTOGRAPHIC)
    assert (router.mismatch_events, router.drops) == ([], {"auth-type-mismatch": 1})


def test_a_smaller_mtu_that_the_neighbour_ignores_is_no_mismatch():
    router = Network().add()
    peer = Peer(router)
    peer.send(peer.hello())
    peer.send(DatabaseDescription(1400, 0x42, 0x07, 7000))
    peer.send(DatabaseDescription(1400, 0x42, 0x01, 7001))
    assert (peer.state, router.mismatch_events) == (State.FULL, [])
