"""Random networks under loss, duplication, reordering, partitions and restarts."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplsd.wire import ip
from tests.ospf.harness import Network


def random_network(seed):
    network = Network(seed)
    rng = network.rng
    damping = rng.choice([{}, {"min_ls_interval": 0.05}, {"min_ls_arrival": 0}])
    link = {"hello_interval": 2, "dead_interval": 8, "retransmit_interval": 1}
    routers = [network.add(**damping) for _ in range(7)]
    edges = [(router, rng.choice(routers[:n])) for n, router in enumerate(routers) if n]
    for ends in edges + [rng.sample(routers, 2) for _ in range(4)]:
        network.join(*ends, numbered=rng.random() < 0.5, mtu=rng.choice([200, 1500]), **link)
    return network


def disturb(network):
    rng = network.rng
    router = rng.choice(network.routers)
    draw = rng.random()
    if draw < 0.5:
        router.advertise(rng.randint(1, 4), rng.randint(1, 1000))
    elif draw < 0.7:
        router.withdraw(rng.randint(1, 4))
    elif draw < 0.85:
        network.cut ^= {rng.choice(list(router.interfaces))}
    else:
        router.advertised.pop(rng.randint(1, 4), None)
        router.restart(flush=rng.random() < 0.5)
    network.run(rng.choice([0, 0.01, 0.3, 3]))


@pytest.mark.parametrize("seed", range(20))
def test_once_faults_stop_all_databases_hold_what_is_advertised(seed):
    network = random_network(seed)
    network.loss, network.duplication, network.jitter = 0.2, 0.1, 0.05
    for _ in range(80):
        disturb(network)
    network.loss = network.duplication = network.jitter = 0
    network.cut.clear()
    network.run(30)
    routers = network.routers
    expected = {(r.id, n): (link,) for r in routers for n, link in r.advertised.items()}
    assert network.agreed()
    for router in routers:
        assert router.ted == expected
        assert len(router.lsas) == len(expected) + 2 * len(routers)
        assert router.ospf.synchronized
        assert all(router.ospf.reachable(other.id) for other in routers)


@given(st.data())
def test_altered_packets_with_good_checksums_never_stop_a_router(data):
    network = Network()
    a, b = network.line(2)
    b.advertise(1)
    network.run(6)
    for sent in data.draw(st.lists(st.sampled_from(list(b.sent)), min_size=1, max_size=5)):
        payload = bytearray(sent.datagram.payload)
        payload[data.draw(st.integers(0, len(payload) - 1))] = data.draw(st.integers(0, 255))
        payload[12:14] = bytes(2)
        payload[12:14] = ip.checksum(bytes(payload[:16] + payload[24:])).to_bytes(2)
        a.receive("if1", replace(sent.datagram, payload=bytes(payload)))
    network.run(60)
    assert a.ospf.synchronized
    assert a.metric(b.id) == 1
