"""FRR's zebra and ospfd, in a namespace."""

import json
import re
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.cli.processes import until
from tests.interop import namespaces
from tests.support import needs

DAEMONS = Path("/usr/lib/frr")
REQUIRED = [*namespaces.REQUIRED, needs.program("vtysh", "frr")]


class Frr:
    def __init__(self, held, namespace, config):
        self.namespace = namespace
        folder = Path(held.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        self._sockets = folder / "frr"
        self._sockets.mkdir()
        self._sockets.chmod(0o777)  # the daemons run as the user frr
        (folder / "frr.conf").write_text(config)
        # They meet in /run/frr, and `ip netns exec` keeps a mount to itself.
        private = ["sh", "-c", 'mount --bind "$0" /run && exec "$@"', folder]
        for daemon in ("mgmtd", "zebra", "ospfd"):
            if (DAEMONS / daemon).exists():  # FRR 8 has no mgmtd
                process = subprocess.Popen(
                    [*namespace.prefix, *private, DAEMONS / daemon, "-P", "0"]
                )
                held.callback(process.wait)
                held.callback(process.kill)
                until((self._sockets / f"{daemon}.vty").exists)
        self._vtysh("-f", folder / "frr.conf")

    def show(self, command):
        return self._vtysh("-c", command)

    def configure(self, *lines):
        self._vtysh(*(word for line in ("configure terminal", *lines) for word in ("-c", line)))

    def neighbors(self):
        """Each router ID with its state and role, such as Full/DR."""
        listed = json.loads(self.show("show ip ospf neighbor json")).get("neighbors", {})
        return {key: each[0].get("nbrState") or each[0]["state"] for key, each in listed.items()}

    def unacknowledged(self):
        listed = json.loads(self.show("show ip ospf neighbor json"))["neighbors"].values()
        counters = ("retransmitCounter", "linkStateRetransmissionListCounter")
        return sum(each[0].get(key, 0) for each in listed for key in counters)

    def gateways(self, prefix):
        """The next hops in its kernel."""
        command = ["ip", "-n", self.namespace.name, "route", "show", prefix]
        return set(re.findall(r"via (\S+)", subprocess.check_output(command, text=True)))

    @contextmanager
    def pinging(self, source, destination):
        """Ten a second. On the way out, all must have been answered but one that is in flight."""
        command = [*self.namespace.prefix, "ping", "-ni", "0.1", "-I", source, destination]
        with tempfile.TemporaryFile("w+") as log:
            ping = subprocess.Popen(command, stdout=log, stderr=log)
            try:
                yield
            finally:
                ping.send_signal(signal.SIGINT)
                ping.wait()
            log.seek(0)
            output = log.read()
        sent, answered = map(int, re.search(r"(\d+) packets transmitted, (\d+)", output).groups())
        assert answered >= max(sent - 1, 5), output[-300:]

    def _vtysh(self, *arguments):
        command = ["vtysh", "--vty_socket", self._sockets, *arguments]
        return subprocess.check_output(command, text=True)


@pytest.fixture
def frr(namespace):
    """It takes `namespace` so that the daemons end before their namespaces do."""
    with ExitStack() as held:
        yield lambda space, config: Frr(held, space, config)
