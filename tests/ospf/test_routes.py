"""Next hops (RFC 2328 section 16.1), with networkx as the judge."""

from dataclasses import replace
from itertools import permutations

import networkx as nx
import pytest

from gmplsd.wire.ospf.topology import LinkType, NetworkLsa, RouterLink, RouterLsa
from tests.ospf.harness import Network, Peer, plain_lsa, with_peers


def router_lsa(router, *links):
    body = RouterLsa(tuple(RouterLink(LinkType(kind), *rest) for kind, *rest in links)).encode()
    return plain_lsa(1, router, router, body)


@pytest.mark.parametrize("seed", range(6))
def test_every_next_hop_lies_on_a_shortest_path(seed):
    network = Network(seed)
    routers = [network.add() for _ in range(14)]
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(routers)
    for _ in range(20):  # some in parallel, and too few to join all the routers every time
        ends = network.rng.sample(routers, 2)
        name = network.join(*ends, numbered=network.rng.random() < 0.5)
        for near, far in permutations(ends):
            near.set_interface(replace(near.interfaces[name], cost=network.rng.randint(1, 30)))
            graph.add_edge(near, far, weight=near.interfaces[name].cost)
    network.run(6)
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    for source, target in permutations(routers, 2):
        hop = source.ospf.next_hop(target.id)
        assert (hop is not None) == source.ospf.reachable(target.id) == (target in distance[source])
        if hop:
            name, address = hop
            far = network.wires[source, name]
            assert address == far.interfaces[name].address
            assert source.interfaces[name].cost + distance[far][target] == distance[source][target]


def test_a_two_way_neighbor_is_reachable_before_any_lsa():
    router = Network().add()
    peer = Peer(router)
    peer.send(peer.hello(two_way=False))
    assert router.ospf.next_hop(peer.id) is None
    told = router.route_events
    peer.send(peer.hello())
    assert router.route_events == told + 1
    assert router.ospf.next_hop(peer.id) == (peer.name, peer.id)
    assert router.ospf.reachable(peer.id)


def test_interface_addresses_are_routed_and_our_own_are_not():
    network = Network()
    a, _, _ = network.line(3, numbered=True)
    network.run(6)
    assert a.ospf.next_hop("172.16.1.2") == a.ospf.next_hop("172.16.2.2") == ("if1", "172.16.1.2")
    for address in (a.id, "172.16.1.1", "172.16.1.3", "172.16.3.1", "2001:db8::1"):
        assert a.ospf.next_hop(address) is None
    assert a.ospf.reachable(a.id)


def test_routes_cross_a_real_routers_lan_and_take_the_longest_match():
    _, router, left, right = with_peers(2)
    beyond, absent, one_way = "9.0.0.1", "9.0.0.2", "9.0.0.3"
    lan = (2, "192.168.0.1", "192.168.0.7", 1)
    left.update(
        router_lsa(left.id, (1, router.id, "0.0.0.1", 1), lan, (1, one_way, "0.0.0.2", 1)),
        plain_lsa(2, lan[1], beyond, NetworkLsa("255.255.255.0", (beyond, left.id)).encode()),
        router_lsa(beyond, lan, (3, "20.1.0.0", "255.255.0.0", 500)),
        router_lsa(absent, lan),
        router_lsa(one_way),
    )
    right.update(
        router_lsa(right.id, (1, router.id, "0.0.0.1", 1), (3, "20.0.0.0", "255.0.0.0", 1))
    )
    for address in (beyond, "192.168.0.200", "20.1.2.3"):
        assert router.ospf.next_hop(address) == (left.name, left.id)
    assert router.ospf.next_hop("20.2.0.1") == (right.name, right.id)
    assert not router.ospf.reachable(absent)
    assert not router.ospf.reachable(one_way)


def test_a_malformed_router_lsa_leads_nowhere():
    _, router, peer = with_peers()
    peer.update(
        router_lsa(peer.id, (1, router.id, "0.0.0.1", 1), (1, "9.0.0.1", "0.0.0.2", 1)),
        plain_lsa(1, "9.0.0.1", "9.0.0.1", b"\0\0\0\x09"),
    )
    assert router.drops == {"malformed-lsa": 1}
    assert not router.ospf.reachable("9.0.0.1")


def test_routes_go_round_a_removed_interface_at_once():
    network = Network()
    a, b, c = network.line(3)
    detour = network.join(a, c)
    network.run(6)
    assert a.ospf.next_hop(b.id) == ("if1", b.id)
    a.ospf.remove_interface("if1")
    assert a.ospf.next_hop(b.id) == (detour, c.id)
