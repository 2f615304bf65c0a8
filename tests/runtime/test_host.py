import asyncio
import sys

import pytest
import uvloop

from gmplsd.fabric.driver import CrossConnect, Termination
from gmplsd.model.settings import FabricSettings, UdpEndpoint
from gmplsd.model.switching import Switching
from gmplsd.runtime import drivers
from gmplsd.runtime.capture import Capture
from gmplsd.runtime.clock import now
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.udp import bind_udp
from gmplsd.wire.ip import Datagram
from tests.runtime.guest import hosted
from tests.support import needs, tshark

NONE = frozenset()


def bound():
    sock = bind_udp(UdpEndpoint("127.0.0.1", 0))
    sock.settimeout(20)
    return sock, UdpEndpoint(*sock.getsockname())


def test_a_burst_arrives_whole_and_in_order_and_is_answered():
    async def main():
        (own, here), (peer, there) = bound(), bound()
        with own, peer, hosted(reserved=own) as (host, guest):
            host.open(here, NONE)
            assert await guest.next() == (None,)
            burst = [b"%d" % n for n in range(200)] + [bytes(65000)]
            for payload in burst:
                peer.sendto(payload, here)
            assert [await guest.next() for _ in burst] == [(there, each) for each in burst]
            host.open(here, NONE)
            host.send_udp(there, b"answer")
            assert peer.recvfrom(100) == (b"answer", here)
            assert guest.events.empty()

    uvloop.run(main())


def test_busy_timers_do_not_get_ahead_of_waiting_datagrams():
    async def main():
        (own, here), (peer, _) = bound(), bound()
        with own, peer, hosted(reserved=own) as (host, guest):
            host.open(here, NONE)
            delivered = []

            def wake():
                delivered.append(guest.events.qsize())
                host.wake_at(now())

            guest.wake = wake
            for _ in range(200):
                peer.sendto(b"ack", here)
            host.wake_at(now())
            while len(delivered) < 10:
                await asyncio.sleep(0)
            assert set(delivered) <= {1, 201}

    uvloop.run(main())


def test_a_port_that_is_taken_is_reported_and_bound_once_it_is_free():
    async def main():
        squatter, here = bound()
        with hosted() as (host, guest):
            host.open(here, NONE)
            cause = f"cannot bind 127.0.0.1:{here.port}: Address already in use"
            assert await guest.next() == (cause,)
            squatter.close()
            assert await guest.next() == (None,)
            host.open(None, NONE)
            bind_udp(here).close()

    uvloop.run(main())


def test_the_last_deadline_counts_and_the_alarm_is_never_early():
    async def main():
        with hosted() as (host, guest):
            for first, then in ((3600, 0.02), (0.005, 0.0304), (3600, -1)):
                host.wake_at(now() + first)
                deadline = now() + then
                host.wake_at(deadline)
                assert await guest.next() >= deadline
            host.wake_at(now())
            host.wake_at(None)
            await asyncio.sleep(0.02)
            assert guest.events.empty()

    uvloop.run(main())


@needs.tshark
@pytest.mark.parametrize(("sent_only", "ttls"), [(True, ["1"]), (False, ["1", "2"])])
def test_a_capture_can_be_read_while_it_grows(tmp_path, sent_only, ttls):
    path = tmp_path / "lab.pcap"

    async def main():
        capture = Capture(path, sent_only=sent_only)
        with hosted(capture) as (host, _):
            for ttl, sent in ((1, True), (2, False)):
                host.capture(Datagram("192.0.2.1", "192.0.2.2", 253, b"", ttl).encode(), sent=sent)
            await asyncio.sleep(0.2)
            assert [each["ip.ttl"][0] for each in tshark.fields(path, "ip.ttl")] == ttls
        capture.close()

    uvloop.run(main())


def test_a_software_fabric_outlives_its_driver():
    async def main():
        entry = CrossConnect(Termination("a"), Termination("b"), "t", "gold")
        with hosted() as (host, _):
            host.fabric(FabricSettings("old", Switching.LSC)).connect(entry, lambda _: None)
            assert list(host.fabric(FabricSettings("new", Switching.LSC)).entries()) == [entry]
            assert not host.fabric(FabricSettings("other", Switching.TDM)).entries()

    uvloop.run(main())


def test_a_package_adds_a_driver_by_an_entry_point(tmp_path, monkeypatch, request):
    (tmp_path / "acme_roadm.py").write_text("def make(given, _): return f'drives {given.name}'")
    (info := tmp_path / "acme_roadm-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme-roadm\nVersion: 1\n")
    points = "[gmplsd.fabrics]\nacme = acme_roadm:make\nbroken = acme_roadm:gone\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    drivers._installed.cache_clear()
    request.addfinalizer(drivers._installed.cache_clear)

    async def main():
        with hosted() as (host, _):
            assert host.drivers >= {"software", "acme"}
            assert host.fabric(FabricSettings("west", Switching.LSC, "acme")) == "drives west"
            with pytest.raises(StartError, match="the driver 'broken' of the fabric 'east'"):
                host.fabric(FabricSettings("east", Switching.LSC, "broken"))

    uvloop.run(main())
