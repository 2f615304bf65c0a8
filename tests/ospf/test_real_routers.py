"""What real routers sent, played to an instance."""

from itertools import permutations

from gmplsd.ospf.api import InterfaceSettings, NeighborState
from gmplsd.wire import pcap
from gmplsd.wire.ip import Datagram
from gmplsd.wire.ospf.packet import LinkStateAck, LinkStateUpdate, Packet
from tests.ospf.harness import FIRST, Network, Router, te_lsa, with_peers
from tests.support import needs


def captured(name):
    packets = pcap.read((needs.CAPTURES / name).read_bytes())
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
