"""gmplsd as users run it: a process, reached over NETCONF."""

import json
import re
import signal
import subprocess
import sys
import time

from gmplsd.management.library import library_for
from gmplsd.northbound.agent import MODULES
from tests.support.netconf import SshClient, find

GMPLSD = (sys.executable, "-m", "gmplsd")


def until(probe, patience=60):
    """The first true value of `probe()`."""
    deadline = time.monotonic() + patience
    while not (found := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def yang(module, name, inside=""):
    return f'<{name} xmlns="urn:gmplsd:yang:gmpls-{module}">{inside}</{name}>'


class Session(SshClient):
    def __init__(self, port, password, username="admin", timeout=20):
        schema = library_for(MODULES).schema
        super().__init__(schema, port, username, timeout=timeout, password=password)

    def read(self, module, xpath):
        return find(self.get(yang(module, module)), f"{module}/{xpath}")

    def add_tunnel(self, name, destination, more=""):
        leaves = f"<name>{name}</name><destination>{destination}</destination>{more}"
        self.edit(yang("tunnels", "tunnels", f"<tunnel>{leaves}</tunnel>"))

    def wait_up(self, name):
        until(lambda: self.read("tunnels", f"tunnel[name='{name}']/state/status") == ["up"])

    def delivers(self, name):
        reply = self.rpc(yang("tunnels", "probe-tunnel", f"<name>{name}</name>"))
        return find(reply, "delivered") == ["true"]


class Process:
    def __init__(self, command, log):
        self._out, self._err = log.with_suffix(".out"), log.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self._popen = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=err
            )

    @property
    def pid(self):
        return self._popen.pid

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def expect(self, pattern, patience=60):
        def printed():
            assert self._popen.poll() is None, f"it has ended: {self.stderr}"
            return re.search(pattern, self.stdout)

        return until(printed, patience)

    def wait(self):
        return self._popen.wait(60)

    def end(self, how=signal.SIGTERM):
        self._popen.send_signal(how)
        return self.wait()


class Launcher:
    def __init__(self, folder):
        self.folder = folder
        self._processes = []
        self._sessions = []

    def spawn(self, *arguments, prefix=()):
        command = [*prefix, *GMPLSD, *map(str, arguments)]
        self._processes.append(Process(command, self.folder / f"log-{len(self._processes)}"))
        return self._processes[-1]

    def refusal(self, *arguments):
        """The one line that a command fails with."""
        process = self.spawn(*arguments)
        assert process.wait() == 1, process.stderr
        (line,) = process.stderr.splitlines()
        return line

    def agent(self, name, config=None, *options, prefix=()):
        """`config` is data for a JSON file."""
        if config is not None:
            (file := self.folder / f"{name}.json").write_text(json.dumps(config))
            options += ("--config", file)
        where = ("--state-dir", self.folder / name, "--listen", "127.0.0.1:0")
        process = self.spawn("run", *where, *options, prefix=prefix)
        process.state_dir = self.folder / name
        return process

    def login(self, agent):
        port = int(agent.expect(r"Serving NETCONF on 127\.0\.0\.1:(\d+)")[1])
        return self.session(port, (agent.state_dir / "admin-password").read_text().strip())

    def lab(self, file, name="lab", *options, patience=60):
        """The process, and its inventory."""
        process = self.spawn("lab", "up", file, "--dir", self.folder / name, *options)
        process.expect("is up", patience)
        return process, json.loads((self.folder / name / "inventory.json").read_text())["nodes"]

    def session(self, port, password, username="admin", **_):
        self._sessions.append(Session(port, password, username))
        return self._sessions[-1]

    def close(self):
        for session in self._sessions:
            session.drop()
        for process in self._processes:
            process.end(signal.SIGKILL)
        for process in self._processes:
            assert "Traceback" not in process.stderr, process.stderr
