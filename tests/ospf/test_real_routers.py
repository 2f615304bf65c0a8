"""What real routers sent, played to an instance."""

from dataclasses import replace
from itertools import permutations

from gmplsd.model.settings import NetworkType
from gmplsd.ospf.api import InterfaceSettings, InterfaceState, NeighborState
from gmplsd.wire import pcap
from gmplsd.wire.ip import Datagram
from gmplsd.wire.ospf.packet import DatabaseDescription, LinkStateAck, LinkStateUpdate, Packet
from tests.ospf.harness import FIRST, Network, Router, te_lsa, with_peers
from tests.support import needs


def captured(name, folder=needs.CAPTURES):
    packets = pcap.read((folder / name).read_bytes())
    return [(packet.time, Datagram.decode(packet.payload)) for packet in packets]


@needs.captures
def test_we_take_the_place_of_one_of_two_frr_routers():
    """The recorded router is the master, so its sequence numbers do not depend on ours."""
    datagrams = captured("frr-8.4-ospf-te.pcap")
    network = Network(now=datagrams[0][0])
    router = Router(network, "192.0.2.1")
    router.set_interface(InterfaceSettings("eth", 1, "198.51.100.1", 30, 10, 1, 4))
    for time, datagram in datagrams:
        network.run(time - network.timers.now)
        if datagram.source == "198.51.100.2":
            router.receive("eth", datagram)
    assert not router.drops
    assert router.states == [NeighborState.FULL]
    assert router.ospf.next_hop("192.0.2.2") == ("eth", "198.51.100.2")
    # FRR puts the Router Address TLV and the Link TLV into one LSA.
    (link,) = router.ted["192.0.2.2", 1]
    assert (link.remote_node, link.local_addresses) == ("192.0.2.1", ("198.51.100.2",))
    acks = (each.body for each in router.sent if isinstance(each.body, LinkStateAck))
    assert (10, "1.0.0.1", "192.0.2.2") in {header.key for ack in acks for header in ack.headers}


@needs.peers
def test_we_follow_freertr_onto_a_broadcast_segment():
    """We are the master, so the recorded answers get our sequence numbers."""
    datagrams = captured("ospf-broadcast.pcap", needs.PEERS)
    network = Network(now=datagrams[0][0])
    router = Router(network, "192.0.2.4")
    router.set_interface(InterfaceSettings("lan", 1, "10.0.3.2", 30, network_type=NetworkType.AUTO))
    for time, datagram in datagrams:
        network.run(time - network.timers.now)
        if datagram.source != "10.0.3.1":
            continue
        packet = Packet.decode(datagram.payload)
        if isinstance(packet.body, DatabaseDescription) and not packet.body.master:
            ours = [e.body for e in router.sent if isinstance(e.body, DatabaseDescription)]
            packet.body = replace(packet.body, sequence=ours[-1].sequence)
        router.receive("lan", replace(datagram, payload=packet.encode()))
    assert router.lan.state is InterfaceState.BACKUP
    assert router.lan.designated == ("192.0.2.3", "10.0.3.1")
    assert (router.lan.mismatches, router.drops) == ((), {})
    # The rest of its database was not asked for in the recording, so it is not there to play.
    assert router.states == [NeighborState.LOADING]
    assert (2, "10.0.3.1", "192.0.2.3") in router.lsas
    ((link,),) = router.ted.values()
    assert (link.multi_access, link.remote_node, link.near.address) == (True, *["10.0.3.1"] * 2)
    assert router.ospf.next_hop("192.0.2.3") == ("lan", "10.0.3.1")


@needs.captures
def test_captured_lsas_are_flooded_byte_for_byte():
    _, router, left, right = with_peers(2)
    for _, datagram in captured("tcpdump_ospf-gmpls.pcap"):
        update = Packet.decode(datagram.payload).body
        left.send(update)
        (passed,) = right.heard(LinkStateUpdate)
        assert passed.encode()[6:] == datagram.payload[30:]  # all that follows the age
    assert len(router.ted) == 3


def test_the_te_database_does_not_depend_on_the_order_of_arrival():
    lsas = [
        te_lsa("9.0.0.1", 1, metric=1),
        te_lsa("9.0.0.1", 1, metric=2, sequence=FIRST + 1),
        te_lsa("9.0.0.1", 2, metric=3),
        te_lsa("9.0.0.2", 1, metric=4),
    ]
    for order in permutations(lsas):
        network, router, peer = with_peers()
        peer.update(*order)
        network.run(1)
        metrics = {key: links[0].metric for key, links in router.ted.items()}
        assert metrics == {("9.0.0.1", 1): 2, ("9.0.0.1", 2): 3, ("9.0.0.2", 1): 4}
