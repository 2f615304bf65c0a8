"""Network namespaces that stand in for machines, and Open vSwitch within one."""

import ctypes
import os
import secrets
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import IO, TypeVar

T = TypeVar("T")

_CLONE_NEWNET = 0x40000000


class SetupError(Exception):
    pass


def until(probe: Callable[[], T | None], what: str, patience: float = 60) -> T:
    """The first true value of `probe()`."""
    deadline = time.monotonic() + patience
    while not (found := probe()):
        if time.monotonic() > deadline:
            raise SetupError(f"waited {patience:.0f} s for {what}")
        time.sleep(0.05)
    return found


class Machine:
    """A namespace and a directory. `held` ends its processes and then deletes the namespace."""

    def __init__(self, name: str, parent: Path, held: ExitStack) -> None:
        self.name = name
        self.namespace = f"gmplsd-{name}-{secrets.token_hex(3)}"
        self.directory = parent / name
        self.directory.mkdir()
        # Open vSwitch and the agent look here, and not where the system's own switch is.
        places = ("OVS_RUNDIR", "OVS_LOGDIR", "OVS_DBDIR", "OVS_SYSCONFDIR")
        self._environment = os.environ | dict.fromkeys(places, str(self.directory))
        self._held = held
        self._prefix = ("ip", "netns", "exec", self.namespace)
        self._call("ip", "netns", "add", self.namespace)
        held.callback(self._call, "ip", "netns", "delete", self.namespace)
        self.ip("link set lo up")
        with self.entered():  # or each interface would announce itself
            no_ipv6 = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")
            if no_ipv6.exists():
                no_ipv6.write_text("1")

    def run(self, *command: str | Path, check: bool = True) -> str:
        return self._call(*self._prefix, *command, check=check)

    def ip(self, command: str) -> str:
        return self._call("ip", "-n", self.namespace, *command.split())

    def spawn(self, log: str, *command: str | Path) -> subprocess.Popen[bytes]:
        """Its output goes to the file `log`."""
        with (self.directory / log).open("w") as output:
            process = subprocess.Popen(
                [*self._prefix, *command],
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        self._held.callback(process.wait)
        self._held.callback(process.kill)
        return process

    def log(self, name: str) -> str:
        return (self.directory / name).read_text()

    def wire(self, interface: str, other: "Machine", theirs: str, mtu: int = 1500) -> None:
        self.ip(f"link add {interface} type veth peer name {theirs} netns {other.namespace}")
        self.ip(f"link set {interface} mtu {mtu} up")
        other.ip(f"link set {theirs} mtu {mtu} up")

    def entered(self) -> AbstractContextManager[None]:
        return inside(self.namespace)

    def _call(self, *command: str | Path, check: bool = True) -> str:
        done = subprocess.run(
            command, env=self._environment, capture_output=True, text=True, timeout=60, check=False
        )
        if check and done.returncode:
            raise SetupError(f"{' '.join(map(str, command))}: {done.stderr.strip()}")
        return done.stdout


class Switch(Machine):
    """It has one bridge, on the userspace datapath, which forwards nothing by itself."""

    BRIDGE = "br0"

    def __init__(self, name: str, parent: Path, held: ExitStack) -> None:
        super().__init__(name, parent, held)
        self.run("ovsdb-tool", "create")
        socket = self.directory / "db.sock"
        self.spawn("ovsdb-server.log", "ovsdb-server", f"--remote=punix:{socket}")
        until(socket.exists, f"ovsdb-server at {name}")
        self.vsctl("--retry --no-wait init -- set Open_vSwitch . other_config:vlan-limit=2")
        self.start_switch()
        settings = "datapath_type=netdev fail_mode=secure"
        self.vsctl(f"add-br {self.BRIDGE} -- set bridge {self.BRIDGE} {settings}")

    def start_switch(self) -> None:
        options = ("--disable-system", "--pidfile")
        self.vswitchd = self.spawn("ovs-vswitchd.log", "ovs-vswitchd", *options)

    def add_ports(self, *names: str) -> None:
        self.vsctl(" -- ".join(f"add-port {self.BRIDGE} {name}" for name in names))

    def vsctl(self, command: str) -> str:
        return self.run("ovs-vsctl", *command.split())

    def ofctl(self, command: str, *arguments: str) -> str:
        return self.run("ovs-ofctl", "-O", "OpenFlow14", command, self.BRIDGE, *arguments)

    def flows(self) -> list[str]:
        listed = self.ofctl("dump-flows", "--no-stats", "--names")
        return sorted(line.strip() for line in listed.splitlines())


@contextmanager
def inside(namespace: str) -> Iterator[None]:
    """For this thread. A socket stays in the namespace that it was made in."""
    with Path("/proc/thread-self/ns/net").open() as home:
        with Path("/run/netns", namespace).open() as there:
            _enter(there)
        try:
            yield
        finally:
            _enter(home)


def _enter(file: IO[str]) -> None:
    if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
