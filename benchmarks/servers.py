"""The servers that the benchmarks run."""

import asyncio
import getpass
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Self

with warnings.catch_warnings(action="ignore"):
    import asyncssh

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
TUNNELS = "urn:gmplsd:yang:gmpls-tunnels"

_LISTENING = re.compile(r"(?:Serving NETCONF on|Server listening on) \S+(?::| port )(\d+)\.?\s")
_RESTCONF = re.compile(r"Serving RESTCONF at https://\S+:(\d+)/")

# The leaves that the benchmark sets, with their types in gmpls-tunnels.
_MODULE = f"""module tunnels {{
  namespace "{TUNNELS}";
  prefix t;
  import ietf-inet-types {{ prefix inet; }}
  typedef priority {{ type uint8 {{ range "0..7"; }} }}
  container tunnels {{
    list tunnel {{
      key name;
      leaf name {{ type string {{ length "1..255"; }} }}
      leaf enabled {{ type boolean; default true; }}
      leaf description {{ type string; }}
      leaf destination {{ type inet:ipv4-address; mandatory true; }}
      leaf switching {{
        type enumeration {{ enum psc-1; enum l2sc; enum tdm; enum lsc; enum fsc; }}
        default psc-1;
      }}
      leaf bandwidth {{ type uint64; default 0; }}
      leaf setup-priority {{ type priority; default 7; }}
      leaf hold-priority {{ type priority; default 7; }}
      leaf bidirectional {{ type boolean; default false; }}
    }}
  }}
}}
"""


class Server:
    """Processes in a new directory, for as long as the `async with` lasts."""

    username: str

    async def __aenter__(self) -> Self:
        with ExitStack() as undo:
            self._held = undo
            self.directory = Path(self._held.enter_context(tempfile.TemporaryDirectory()))
            self.key = asyncssh.generate_private_key("ssh-ed25519")
            self.key.write_public_key(self.directory / "client.pub")
            with socket.create_server(("127.0.0.1", 0)) as probe:
                self.port: int = probe.getsockname()[1]
            self._processes: list[subprocess.Popen[bytes]] = []
            self._start()
            await self._wait_until_listening()
            self._held = undo.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._held.close()

    @property
    def pid(self) -> int:
        """Of the process that holds the data."""
        return self._processes[0].pid

    def memory(self) -> int:
        """Resident bytes, with those of its workers."""
        pages = (Path(f"/proc/{pid}/statm").read_text().split()[1] for pid in _family(self.pid))
        return sum(map(int, pages)) * os.sysconf("SC_PAGE_SIZE")

    def cpu(self) -> float:
        """Seconds on a core so far, with those of its workers."""
        stats = (Path(f"/proc/{pid}/stat").read_text() for pid in _family(self.pid))
        ticks = (int(each) for stat in stats for each in stat.rpartition(")")[2].split()[11:13])
        return sum(ticks) / os.sysconf("SC_CLK_TCK")

    def _start(self) -> None:
        raise NotImplementedError

    def _is_ready(self) -> bool:
        """By the server's own word: another program may have taken the port meanwhile."""
        log = (self.directory / "log").read_text()
        found = _LISTENING.search(log)
        self.port = int(found[1]) if found else self.port
        return bool(found)

    def _spawn(self, *command: str | Path) -> None:
        with (self.directory / "log").open("a") as log:
            process = subprocess.Popen(
                command,
                cwd=self.directory,
                env=os.environ | {"HOME": str(self.directory)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        self._held.callback(process.wait)
        self._held.callback(process.kill)

    async def _wait_until_listening(self) -> None:
        deadline = time.monotonic() + 600
        while not self._is_ready():
            if time.monotonic() > deadline or any(p.poll() is not None for p in self._processes):
                raise SystemExit(f"no server came up:\n{(self.directory / 'log').read_text()}")
            await asyncio.sleep(0.05)


class Gmplsd(Server):
    username = "bench"

    def __init__(self, config: str = "gmpls-node:node: {router-id: 192.0.2.1}") -> None:
        self._config = config
        self._options: tuple[str, ...] = ()

    def _start(self) -> None:
        gmplsd, state = (sys.executable, "-m", "gmplsd"), ("--state-dir", self.directory / "state")
        key = ("--key", self.directory / "client.pub")
        subprocess.run([*gmplsd, "user", "set", self.username, *state, *key], check=True)
        (self.directory / "first.yaml").write_text(self._config)
        self._spawn(
            *gmplsd, "run", *state, "--config", "first.yaml", "--listen", "0", *self._options
        )


class GmplsdWithRestconf(Gmplsd):
    def _start(self) -> None:
        self._options = ("--restconf", "127.0.0.1:0")
        self.password = secrets.token_hex()
        self.authority = self.directory / "state" / "ca.pem"
        command = (sys.executable, "-m", "gmplsd", "user", "set", "web", "--password-stdin")
        state = ("--state-dir", self.directory / "state")
        subprocess.run([*command, *state], input=self.password.encode(), check=True)
        super()._start()

    def _is_ready(self) -> bool:
        found = _RESTCONF.search((self.directory / "log").read_text())
        self.restconf_port = int(found[1]) if found else 0
        return bool(found) and super()._is_ready()


class Netconfd(Server):
    """It is reached through an sshd of its own, and writes startup-cfg.xml after each edit."""

    username = getpass.getuser()

    def _start(self) -> None:
        here, port = self.directory, self.port
        (here / "tunnels.yang").write_text(_MODULE)
        (here / "startup-cfg.xml").write_text(f'<config xmlns="{BASE}"/>')
        self._spawn(
            _program("netconfd", "netconfd"),
            f"--module={here}/tunnels.yang",
            f"--startup={here}/startup-cfg.xml",
            f"--ncxserver-sockname={here}/socket",
            f"--superuser={self.username}",
            f"--port={port}",
            "--target=running",
            "--log-level=error",
        )
        asyncssh.generate_private_key("ssh-ed25519").write_private_key(here / "host")
        (here / "host").chmod(0o600)
        subsystem = _program("netconf-subsystem", "netconfd")
        (here / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{port}\nHostKey {here}/host\nPidFile none\nStrictModes no\n"
            f"AuthorizedKeysFile {here}/client.pub\nAllowUsers {self.username}\n"
            "AuthenticationMethods publickey\nDisableForwarding yes\n"
            f"Subsystem netconf {subsystem} --ncxserver-sockname={port}@{here}/socket\n"
        )
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)  # sshd's empty chroot
        self._spawn(_program("sshd", "openssh-server"), "-D", "-e", "-f", here / "sshd_config")

    def _is_ready(self) -> bool:
        return (self.directory / "socket").exists() and super()._is_ready()


def _family(pid: int) -> list[int]:
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def _program(name: str, package: str) -> str:
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    return found or sys.exit(f"this benchmark needs {name}, from Debian's {package} package")
