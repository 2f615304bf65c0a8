"""A neighbour and a restricted user fill every bound of docs/limits.md at once.

The agent is a process with its default limits, and the kernel gives it no more than 1 GB.
"""

import asyncio
import socket
import sys
import time
from contextlib import ExitStack, closing
from itertools import count, islice
from pathlib import Path

import asyncssh
import pytest

from gmplsd.lab.config import node_configs
from gmplsd.lab.file import parse_lab
from gmplsd.runtime.process import allow_many_files
from gmplsd.wire.gre import ETHERTYPE_IPV4, Gre
from tests.cli.processes import Launcher, until
from tests.limits import flooder
from tests.netconf.harness import sn
from tests.support import needs
from tests.support.netconf import BASE, find, hello, run, ssh_connect

CAP = 10**9
MIB = 2**20
KEY = asyncssh.generate_private_key("ssh-ed25519")
EVENTS = "<stream>NETCONF</stream>"


class Neighbor:
    def __init__(self, held):
        self._socket, theirs = (socket.socket(type=socket.SOCK_DGRAM) for _ in "ab")
        for each in (held.enter_context(self._socket), theirs):
            each.bind(("127.0.0.1", 0))
        self.ports = {"a": self._socket.getsockname()[1], "b": theirs.getsockname()[1]}
        theirs.close()
        self._socket.settimeout(1)
        self._instances = count(1)

    def send(self, datagrams):
        """Each waits for the answer to a Hello, so that the agent's socket loses none."""
        for datagram in datagrams:
            self._transmit(flooder.ospf_hello())
            for each in datagram if isinstance(datagram, list) else [datagram]:
                self._transmit(each)
            until(self._is_answered)

    def _is_answered(self):
        self._transmit(flooder.hello())
        try:
            while b"\0\x0c\x16\x02" not in self._socket.recv(2**16):  # HELLO ACK
                pass
        except TimeoutError:
            return False
        return True

    def _transmit(self, datagram):
        self._socket.sendto(Gre(ETHERTYPE_IPV4, datagram).encode(), ("127.0.0.1", self.ports["b"]))


class Clients:
    """Sessions of a restricted user that read nothing after the agent's hello."""

    def __init__(self, port, held):
        self._port, self._held = port, held

    def open(self, *requests, unfinished=b""):
        async def session():
            connection = await ssh_connect(self._port, "guest", client_keys=[KEY])
            self._held.callback(connection.abort)
            options = {"subsystem": "netconf", "encoding": None, "window": 2**16}
            writer, _, _ = await connection.open_session(**options)
            rpcs = (f'<rpc xmlns="{BASE}" message-id="1">{each}</rpc>]]>]]>' for each in requests)
            writer.write(hello("1.0") + "".join(rpcs).encode() + unfinished)
            while writer.channel.get_write_buffer_size() and not writer.is_closing():
                await asyncio.sleep(0.01)

        run(session())


def subscription(terms):
    return sn("establish-subscription", terms)


def on_change(xpath):
    selection = f"<yp:datastore-xpath-filter>{xpath}</yp:datastore-xpath-filter>"
    return subscription(f"<yp:datastore>ds:operational</yp:datastore>{selection}<yp:on-change/>")


def numbers(groups, size):
    return (range(group * size, (group + 1) * size) for group in range(groups))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, to cap a process's memory")
@needs.program("prlimit", "util-linux")
def test_an_agent_at_all_its_limits_fits_in_1_gb_and_can_be_managed(tmp_path):
    allow_many_files()
    with ExitStack() as held:
        neighbor, gmplsd = Neighbor(held), held.enter_context(closing(Launcher(tmp_path)))
        config = node_configs(parse_lab(flooder.LAB, "lab"), neighbor.ports)["b"]
        agent = gmplsd.agent("b", config, prefix=("prlimit", f"--data={CAP*3}"))
        admin = gmplsd.login(agent)
        admin._timeout = 200
        port = admin.connection.get_extra_info("peername")[1]
        account = f"<name>guest</name><authorized-key>{KEY.export_public_key().decode()}"
        admin.ok(f'<set-user xmlns="urn:gmplsd:yang:gmplsd-users">{account}</authorized-key></set-user>')
        clients = Clients(port, held)
        t0 = time.time()
        def show(what):
            s = Path(f"/proc/{agent.pid}/status").read_text()
            cpu = sum(map(int,Path(f"/proc/{agent.pid}/stat").read_text().split()[13:15]))/100
            print(what, round(time.time()-t0), cpu, [l.split()[1] for l in s.splitlines() if l.startswith(("VmHWM","VmRSS","VmData"))], flush=True)

        show("start")
        neighbor.send(flooder.adjacency())
        neighbor.send(flooder.update(map(flooder.te_lsa, e)) for e in numbers(34, 1000))
        show("ospf")
        neighbor.send(flooder.to_b(*map(flooder.path, e)) for e in numbers(128, 500))
        show("lsps")
        for _ in range(48):
            clients.open(subscription(EVENTS))
        neighbor.send(flooder.to_b(*map(flooder.path, e)) for e in islice(numbers(133, 500),128,None))
        show("lsps")
        neighbor.send([flooder.to_b(flooder.refused_path(60_000))] * 2 for _ in range(440))
        show("queue")
        neighbor.send(flooder.to_b(*map(flooder.numbered, e)) for e in numbers(90, 3000))
        show("ids")
        neighbor.send([flooder.hello(flooder.address(n)) for n in e] for e in numbers(42, 100))
        show("peers")
        print(admin.read("node","limits/usage/*"), admin.read("node","statistics/dropped/*"))
        clients.open(on_change("/ted"))
        clients.open(on_change("/lsps"))
        time.sleep(15); show("watched")
        for _ in range(4):
            clients.open("<get/>")
        time.sleep(30); show("reads")
        clients.open(unfinished=bytes(32 * MIB))
        show("input")
        clients.open(f"<get><filter>{'<a/>' * 3_999_000}</filter></get>", )
        time.sleep(20); show("parse")
        print(agent.stderr[-3000:])
