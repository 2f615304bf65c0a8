"""The host's sockets, with the Linux IP stack as the peer."""

import asyncio
import socket

import pytest
import uvloop

from gmplsd.model.settings import UdpEndpoint
from gmplsd.runtime.udp import bind_udp
from gmplsd.wire.ip import Datagram
from tests.interop import namespaces
from tests.runtime.guest import hosted

pytestmark = namespaces.REQUIRED

HERE, THERE, ROUTER_ID = "10.0.0.1", "10.0.0.2", "192.0.2.1"
LARGE = bytes(range(256)) * 20
ROUTER_ALERT = b"\x94\x04\0\0"


@pytest.fixture
def pair(namespace):
    near, far = namespace(), namespace()
    near.join(far, "eth1", "10.0.0")
    far.ip(f"route add default via {HERE}")
    return near, far


def raw(namespace, protocol):
    with namespace.entered():
        sock = socket.socket(socket.AF_INET, socket.SOCK_RAW, protocol)
    sock.settimeout(20)
    return sock


def run_open(namespace, test):
    async def main():
        with hosted() as (host, guest):
            host.open(None, frozenset({"eth1"}))
            while isinstance(info := (await guest.next())[1], str):  # the carrier may lag
                pass
            assert (info.address, info.prefix_length, info.mtu) == (HERE, 30, 1500)
            await test(host, guest)

    with namespace.entered():
        uvloop.run(main())


def test_control_packets_arrive_whole_whoever_they_are_for(pair):
    near, far = pair

    async def test(_, guest):
        with raw(far, 89) as ospf, raw(far, 46) as rsvp, raw(far, 253) as other:
            other.sendto(b"not control", (ROUTER_ID, 0))
            for sock, destination, payload in (
                (ospf, "224.0.0.5", b"hello"),
                (rsvp, HERE, b"resv"),
                (rsvp, ROUTER_ID, b"an address that the kernel does not have"),
                (ospf, "224.0.0.5", LARGE),
                (rsvp, ROUTER_ID, LARGE),
            ):
                sock.sendto(payload, (destination, 0))
                interface, data = await guest.next()
                got = Datagram.decode(data)
                assert (interface, got.source, got.destination) == ("eth1", THERE, destination)
                assert (got.protocol, got.payload, got.is_fragment) == (sock.proto, payload, False)

    run_open(near, test)


def test_the_kernel_sends_no_icmp_error_for_what_the_agent_takes(pair):
    near, far = pair

    async def test(_, guest):
        with raw(far, 46) as rsvp, raw(far, 253) as other, raw(far, 1) as icmp:
            rsvp.sendto(b"resv", (HERE, 0))
            await guest.next()
            other.sendto(b"unserved", (HERE, 0))
            assert icmp.recv(200).endswith(b"unserved")

    run_open(near, test)


def test_datagrams_go_to_the_next_hop_as_they_are_and_the_peer_reassembles_them(pair):
    near, far = pair
    far.ip("address add 192.0.2.2/32 dev lo")  # the sender's kernel has no route to it

    async def test(host, guest):
        with raw(far, 89) as ospf, raw(far, 46) as rsvp:
            group = socket.inet_aton("224.0.0.5") + socket.inet_aton(THERE)
            ospf.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
            for sock, next_hop, sent in (
                (ospf, "224.0.0.5", Datagram(HERE, "224.0.0.5", 89, b"hello", ttl=1)),
                (ospf, "224.0.0.5", Datagram(HERE, "224.0.0.5", 89, LARGE, ttl=1)),
                (rsvp, THERE, Datagram(ROUTER_ID, "192.0.2.2", 46, b"notify", ttl=9)),
                (rsvp, THERE, Datagram(ROUTER_ID, "192.0.2.2", 46, LARGE, options=ROUTER_ALERT)),
            ):
                host.send_ip("eth1", next_hop, sent.encode())
                got = Datagram.decode(sock.recv(65535))
                for field in ("source", "destination", "ttl", "tos", "options", "payload"):
                    assert getattr(got, field) == getattr(sent, field)
        await asyncio.sleep(0.01)
        assert guest.events.empty()

    run_open(near, test)


def test_changes_of_the_interface_are_reported(pair):
    near, far = pair

    async def test(_, guest):
        far.ip("link set eth1 down")
        assert await guest.next() == ("eth1", "eth1 has no carrier")
        near.ip("link delete eth1")
        assert await guest.next() == ("eth1", "there is no interface 'eth1'")
        near.join(far, "eth1", "10.0.1")
        while isinstance(info := (await guest.next())[1], str):
            pass
        assert info.address == "10.0.1.1"
        with raw(far, 46) as rsvp:
            rsvp.sendto(b"again", (info.address, 0))
        assert (await guest.next())[1].endswith(b"again")
        near.ip("address flush dev eth1")
        assert await guest.next() == ("eth1", "eth1 has no IPv4 address")

    run_open(near, test)


def test_a_lab_binds_and_sends_to_loopback_alone(pair, caplog):
    near, _ = pair
    local, outside = UdpEndpoint("127.0.0.1", 4754), UdpEndpoint(HERE, 4755)

    async def main():
        with hosted(loopback_only=True) as (host, guest), bind_udp(outside) as listener:
            host.open(UdpEndpoint(HERE, 4754), frozenset({"eth1"}))
            assert "a lab binds to loopback alone" in (await guest.next())[0]
            assert await guest.next() == ("eth1", "a lab uses loopback alone")
            host.open(local, frozenset())
            assert await guest.next() == (None,)
            host.send_udp(outside, b"escape")
            with pytest.raises(BlockingIOError):
                listener.recv(100, socket.MSG_DONTWAIT)

    with near.entered():
        uvloop.run(main())
    assert f"cannot send to {HERE}: a lab sends to loopback alone" in caplog.text
