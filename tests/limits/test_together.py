"""A neighbour and a restricted user fill the bounds of docs/limits.md at once, under a memory cap.

With GMPLSD_FULL_SIZE=1 the agent has its default limits and 1 GB, and the test takes minutes.
Otherwise its neighbours get a sixteenth of their memory, and the cap is lower by what they lose.
"""

import os
import re
import ssl
import sys
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path

import asyncssh
import pytest

from gmplsd.lab.config import node_configs
from gmplsd.lab.file import parse_lab
from gmplsd.runtime.process import allow_many_files
from tests.cli.processes import Launcher, Session, until, yang
from tests.limits import flooder
from tests.limits.greedy import NAME, PASSWORD, Neighbor, NetconfUser, RestconfUser
from tests.netconf.harness import DS, sn
from tests.restconf.harness import JSON, XML, Https
from tests.support import needs
from tests.support.netconf import find, run
from tests.support.replies import NMDA

MIB = 2**20
SCALE = 1 if os.environ.get("GMPLSD_FULL_SIZE") else 16
LIMITS = {"rsvp-memory": 256 // SCALE, "ospf-memory": 96 // SCALE}
CAP = 10**9 - (256 + 96 - sum(LIMITS.values())) * MIB
PATIENCE = 600

ON_CHANGE = (
    "<yp:datastore>ds:operational</yp:datastore>"
    "<yp:datastore-xpath-filter>/ted</yp:datastore-xpath-filter><yp:on-change/>"
)
EVERY_HOUR = (
    "<yp:datastore>ds:operational</yp:datastore>"
    "<yp:periodic><yp:period>360000</yp:period></yp:periodic>"
)
GET_DATA = (
    f'<get-data xmlns="{NMDA}" {DS}><datastore>ds:operational</datastore><with-origin/></get-data>'
)
NO_ROOM = f"memory cap of {CAP // 10**6} MB".encode()


def numbers(total, size):
    return (range(first, first + size) for first in range(0, total // SCALE, size))


def wide_get(elements):
    return f"<get><filter>{'<a/>' * elements}</filter></get>"


def xpath_get(select):
    return f'<get><filter type="xpath" select="{select}"/></get>'


class Siege:
    def __init__(self, folder, held):
        self.neighbor, gmplsd = Neighbor(held), held.enter_context(closing(Launcher(folder)))
        config = node_configs(parse_lab(flooder.LAB, "lab"), self.neighbor.ports)["b"]
        config["gmpls-node:node"]["limits"] = LIMITS
        capped = ("prlimit", f"--data={CAP}:")
        self.agent = agent = gmplsd.agent("b", config, "--restconf", "127.0.0.1:0", prefix=capped)
        self._ssh = int(agent.expect(r"NETCONF on 127\.0\.0\.1:(\d+)")[1])
        self._https = int(agent.expect(r"RESTCONF at https://127\.0\.0\.1:(\d+)")[1])
        self._password = (agent.state_dir / "admin-password").read_text().strip()
        self._context = ssl.create_default_context(cafile=agent.state_dir / "ca.pem")
        self._held = held
        self.admin = self.log_in()
        account = f"<name>{NAME}</name><password>{PASSWORD}</password>"
        self.admin.ok(f'<set-user xmlns="urn:gmplsd:yang:gmplsd-users">{account}</set-user>')
        self.netconf = NetconfUser(self._ssh, held)
        self.restconf = RestconfUser(self._https, self._context, held)

    def log_in(self):
        return self._held.enter_context(Session(self._ssh, self._password, timeout=PATIENCE))

    def get_over_restconf(self, path):
        with closing(Https(self._https, self._context, password=self._password)) as https:
            return https.get(path)

    def state(self, container, xpath):
        return find(self.admin.get(yang("node", "node", f"<{container}/>")), f"//{xpath}")

    def memory(self):
        status = Path(f"/proc/{self.agent.pid}/status").read_text()
        sizes = re.findall(r"(VmHWM|VmData):\s*(\d+) kB", status)
        return {name: f"{int(size) * 1024 // 10**6} MB" for name, size in sizes}

    def subscribe_and_never_read(self):
        for _ in range(76):
            self.netconf.open(sn("establish-subscription", "<stream>NETCONF</stream>"))
        for _ in range(4):
            self.restconf.open("GET", "streams/NETCONF/json", accept="text/event-stream")

    def fill_the_databases(self):
        send = self.neighbor.send
        send(flooder.adjacency())
        send(flooder.update(map(flooder.te_lsa, each)) for each in numbers(34_000, 500))
        send(flooder.to_b(*map(flooder.path, each)) for each in numbers(66_500, 100))
        assert [int(each) > 0 for each in self.state("limits", "refused")] == [True, True]
        assert "is suspended: too much waits" in self.agent.stderr

    def fill_the_lists(self):
        send = self.neighbor.send
        send([flooder.description(0)])
        send(islice(flooder.endless_description(3000), 66 // SCALE))
        send(flooder.to_b(*map(flooder.numbered, each)) for each in numbers(270_000, 3000))
        send([flooder.hello(flooder.address(n)) for n in each] for each in numbers(4200, 100))

        def is_queue_full():
            send([flooder.to_b(flooder.refused_path(60_000))] * 2 for _ in range(50))
            return "queue-full" in self.state("statistics", "reason")

        until(is_queue_full, PATIENCE)

    def send_large_requests(self):
        assert b"too-big" in self.netconf.ask(wide_get(3_999_000))
        assert b"<data" in self.netconf.ask(wide_get(199_000 // SCALE))

    def take_the_connections(self):
        for _ in range(512):
            self.netconf.loiter()
        for _ in range(512 // SCALE):
            self.restconf.loiter()

    def leave_requests_unfinished(self):
        self.restconf.open("POST", "data", bytes(12 * MIB), withheld=1)
        self.netconf.open(unfinished=bytes(11 * MIB))

    def read_the_te_database(self):
        readers = [self.netconf.open(sn("establish-subscription", ON_CHANGE))]
        readers += [self.netconf.open("<get><filter><ted/></filter></get>") for _ in range(2)]
        response = self.restconf.open("GET", "data/gmpls-ted:ted")
        for reader in readers:
            assert re.search(b"<id |<data>|resource-denied", run(reader.readexactly(150)))
        assert response.recv(12) in (b"HTTP/1.1 200", b"HTTP/1.1 409")

    def read_everything(self):
        (lsps,) = {
            self._count_lsps(self.netconf.read("<get/>")),
            self._count_lsps(self.netconf.read(GET_DATA)),
            self._count_lsps(self.netconf.read(xpath_get("/*"))),
            self._count_lsps(self.restconf.read("GET", "data", XML)),
            self._count_lsps(self.restconf.read("GET", "data", JSON)),
        }
        assert lsps == pytest.approx(LIMITS["rsvp-memory"] * 1024 // 4, abs=10)  # 4 KiB each

    def read_at_great_cost(self):
        """Each of these is answered if it fits under the cap."""
        for reply in (
            self.netconf.read(xpath_get("/*/*/*")),
            self.restconf.read("POST", "operations/ietf-netconf:get", JSON),
        ):
            assert NO_ROOM in reply or self._count_lsps(reply)
        update = self.netconf.read(sn("establish-subscription", EVERY_HOUR), messages=2)
        if b"<subscription-terminated" in update:
            assert NO_ROOM.decode() in self.agent.stderr
        else:
            assert self._count_lsps(update)

    def _count_lsps(self, reply):
        assert b"error-tag" not in reply, reply[:1000]
        print(f"a reply of {len(reply) // 10**6} MB", self.memory(), flush=True)
        return reply.count(b"<extended-tunnel-id>") + reply.count(b'"extended-tunnel-id"')

    def take_the_sessions(self):
        with pytest.raises(asyncssh.ChannelOpenError, match="at most 256 sessions"):
            [self.netconf.open() for _ in range(256)]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, to cap a process's memory")
@needs.program("prlimit", "util-linux")
def test_an_agent_at_all_its_limits_fits_under_the_cap_and_can_be_managed(tmp_path):
    allow_many_files()
    with ExitStack() as held:
        siege = Siege(tmp_path, held)
        for step in (
            siege.subscribe_and_never_read,
            siege.fill_the_databases,
            siege.fill_the_lists,
            siege.send_large_requests,
            siege.take_the_connections,
            siege.leave_requests_unfinished,
            siege.read_the_te_database,
            siege.read_everything,
            siege.read_at_great_cost,
            siege.take_the_sessions,
        ):
            step()
            print(step.__name__, siege.memory(), flush=True)

        siege.log_in().edit(yang("node", "node", "<limits><rsvp-memory>300</rsvp-memory></limits>"))
        read = siege.get_over_restconf("data/gmpls-node:node/limits/rsvp-memory")
        assert read == {"gmpls-node:rsvp-memory": 300}
        assert "MemoryError" not in siege.agent.stderr
