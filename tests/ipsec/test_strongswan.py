"""Two agents with strongSwan beside each, as in deploy/strongswan. A capture watches the link."""

import re
import secrets
import signal
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from examples.ovs.agent import Agent
from examples.ovs.machines import Machine, until
from tests.support import needs, tshark

EXAMPLE = needs.ROOT / "deploy" / "strongswan"
CHARON = Path("/usr/lib/ipsec/charon")
LIBIPSEC = CHARON.parent / "plugins" / "libstrongswan-kernel-libipsec.so"
pytestmark = [
    needs.root,
    needs.tshark,
    needs.program("ip", "iproute2"),
    needs.program("swanctl", "strongswan-swanctl"),
    needs.program(CHARON, "strongswan-charon"),
    pytest.mark.skipif(not LIBIPSEC.exists(), reason="needs Debian's libcharon-extra-plugins"),
]

# The place of charon.pid is fixed, so each daemon needs a /run of its own.
OWN_RUN = ("unshare", "--mount", "sh", "-c", 'mount -t tmpfs run /run && exec "$@"', "sh")
STATUS = "call[name='{}']/state/status"


class End(Machine):
    def __init__(self, number, directory, held):
        super().__init__(f"n{number}", directory, held)
        self.number, self.id, self.peer = number, f"192.0.2.{number}", f"192.0.2.{3 - number}"
        self.held = held
        self.ip(f"address add {self.id}/32 dev lo")
        self.settings = self.directory / "strongswan.conf"
        vici = f"socket = unix://{self.directory}/vici\n"
        self.settings.write_text(
            f"include /etc/strongswan.conf\ninclude {EXAMPLE}/libipsec.conf\n"
            f"charon {{ plugins {{ vici {{ {vici} }} }} }}\nswanctl {{ {vici} }}\n"
        )

    def start_agent(self, interface):
        self.ip(f"address add 10.0.0.{self.number}/30 dev eth0")
        ospf = {"hello-interval": 1, "dead-interval": 10, "retransmit-interval": 1}
        calls = {"peer": [self.peer]} | ({"ipsec-interface": interface} if interface else {})
        node = {
            "router-id": self.id,
            "control-channels": {"channel": [{"name": "c", "interface": "eth0", "ospf": ospf}]},
            "ospf": {"min-ls-interval": 200, "min-ls-arrival": 50},
            "policy": {"calls": calls},
            "fabrics": {"fabric": [{"name": "packet", "switching": "psc-1"}]},
        }
        link = {"name": "l", "remote-node": self.peer, "local-id": 1, "remote-id": 1}
        config = {"gmpls-node:node": node, "gmpls-links:links": {"link": [link]}}
        self.agent = Agent(self, config, self.held)

    def start_charon(self):
        self.charon = self.spawn("charon.log", *OWN_RUN, *self._configured(CHARON))
        until(lambda: "uptime" in self.swanctl("--stats", check=False), "charon")

    def load(self, key):
        text = (EXAMPLE / "swanctl.conf").read_text()
        if self.number == 2:
            text = re.sub(
                r"(192\.0\.2|10\.0\.0)\.([12])", lambda m: f"{m[1]}.{3 - int(m[2])}", text
            )
        (self.directory / "swanctl.conf").write_text(text)
        secret = f"secrets {{\n ike-calls {{\n id = {self.peer}\n secret = 0x{key}\n }}\n}}\n"
        (self.directory / "gmplsd.secrets").write_text(secret)
        self.swanctl("--load-all", "--file", self.directory / "swanctl.conf")

    def swanctl(self, *arguments, check=True):
        return self.run(*self._configured("swanctl"), *arguments, check=check)

    def call(self, name):
        leaves = f"<name>{name}</name><destination>{self.peer}</destination>"
        self.agent.edit("calls", f"<call>{leaves}<bandwidth>1000000</bandwidth></call>")

    def accepted(self):
        return self.agent.read("calls", "accepted-call/name")

    def _configured(self, program):
        return "env", f"STRONGSWAN_CONF={self.settings}", program


class Link:
    def __init__(self, directory, held):
        self.ends = west, east = End(1, directory, held), End(2, directory, held)
        west.wire("eth0", east, "eth0")
        self.file = directory / "link.pcap"
        self._capture = west.spawn("dumpcap.log", "dumpcap", "-i", "eth0", "-w", self.file)
        until(lambda: "File:" in west.log("dumpcap.log"), "the capture")

    def start(self, *interfaces):
        for end, interface in zip(self.ends, interfaces, strict=True):
            end.start_agent(interface)
        for end in self.ends:
            end.agent.expect("node", "rsvp/neighbor/state", "up")
        return self.ends

    def stop_capture(self):
        """Once it has all that has crossed so far."""
        west = self.ends[0]
        with west.entered(), socket.socket(type=socket.SOCK_DGRAM) as sock:
            sock.sendto(b"end of the test", ("10.0.0.2", 9))
        until(lambda: b"end of the test" in self.file.read_bytes(), "the capture to catch up")
        self._capture.send_signal(signal.SIGINT)
        self._capture.wait()

    def senders(self, where):
        return {each["ip.src"][0] for each in tshark.fields(self.file, "ip.src", where=where)}


@pytest.fixture
def link(tmp_path_factory):
    with ExitStack() as held:
        yield Link(tmp_path_factory.mktemp("ipsec"), held)


def test_a_call_needs_a_security_association_and_never_crosses_in_clear(link):
    for end in link.ends:
        end.start_charon()
    west, east = link.start("ipsec0", "ipsec0")
    west.call("first-secret")
    west.agent.expect("calls", STATUS.format("first-secret"), "failed")
    assert "under IPsec" in west.agent.read("calls", "call/state/error/text")[0]
    assert east.accepted() == []

    key = secrets.token_hex(32)
    for end in (east, west):
        end.load(key)
    west.agent.expect("calls", STATUS.format("first-secret"), "up")
    assert east.accepted() == ["first-secret"]
    assert re.search(r"ESTABLISHED, IKEv2(.|\n)*INSTALLED", east.swanctl("--list-sas"))

    west.charon.kill()  # its interface and its routes go with it
    until(lambda: "no Call message can pass" in west.log("gmplsd.log"), "the warning")
    west.call("second-secret")
    west.agent.expect("calls", STATUS.format("second-secret"), "signaling")
    assert east.accepted() == ["first-secret"]
    west.start_charon()
    west.load(key)
    west.agent.expect("calls", STATUS.format("second-secret"), "up")

    link.stop_capture()
    assert link.senders("esp") == {"10.0.0.1", "10.0.0.2"}
    assert link.senders("rsvp") == {west.id, east.id}  # Hellos need no IPsec
    assert not link.senders("rsvp.msg == 21")
    assert b"-secret" not in link.file.read_bytes()


def test_a_call_in_clear_is_dropped_and_an_ordinary_interface_is_not_used(link):
    west, east = link.start(None, "eth0")
    west.call("from-west")
    east.call("from-east")
    east.agent.expect("node", "statistics/dropped[protocol='rsvp']/reason", "call-without-ipsec")
    assert west.accepted() == east.accepted() == []
    assert "it would send in clear" in east.log("gmplsd.log")
    link.stop_capture()
    assert link.senders("rsvp.msg == 21") == {west.id}
    assert b"from-west" in link.file.read_bytes()
