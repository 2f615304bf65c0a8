"""A `gmplsd run` on a machine, and an NMS's session with it."""

import json
import re
import socket
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from ncclient import manager

from examples.ovs.machines import Machine, SetupError, until

GMPLSD = (sys.executable, "-m", "gmplsd")

# An agent needs only the first. The second lets it read a clone in a private home directory.
_CAPABILITIES = "+net_raw,+dac_read_search"
_CONFINED = ("setpriv", "--no-new-privs", "--inh-caps=-all", f"--bounding-set=-all,{_CAPABILITIES}")


def yang(top: str, inside: str = "") -> str:
    return f'<{top} xmlns="{_namespace(top)}">{inside}</{top}>'


def _namespace(top: str) -> str:
    return f"urn:gmplsd:yang:gmpls-{'tunnels' if top == 'lsps' else top}"


class Agent:
    def __init__(
        self,
        machine: Machine,
        config: dict[str, Any],
        held: ExitStack,
        program: Sequence[str] = GMPLSD,
    ) -> None:
        self.machine = machine
        self.program = program
        self._state = machine.directory / "state"
        self._config = machine.directory / "config.json"
        self._config.write_text(json.dumps(config, indent=1))
        self._session: manager.Manager | None = None
        self._socket: socket.socket | None = None
        held.callback(self._hang_up)
        self.start()

    def start(self) -> None:
        self._hang_up()
        command = (*self.program, "run", "-v", "--state-dir", self._state)
        self.process = self.machine.spawn(
            "gmplsd.log", *_CONFINED, *command, "--config", self._config, "--metrics", "9830"
        )

    @property
    def session(self) -> manager.Manager:
        if self._session is None:
            host_key = until(self._host_key, f"the agent at {self.machine.name}")
            with self.machine.entered():
                self._socket = socket.create_connection(("127.0.0.1", 8830))
            self._session = manager.connect(
                host="127.0.0.1",
                sock=self._socket,
                username="admin",
                password=(self._state / "admin-password").read_text().strip(),
                hostkey_b64=host_key,
                allow_agent=False,
                look_for_keys=False,
            )
        return self._session

    def edit(self, top: str, inside: str) -> None:
        base = 'xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0"'
        config = f"<config {base}>{yang(top, inside)}</config>"
        self.session.edit_config(target="running", config=config)

    def read(self, top: str, path: str) -> list[str]:
        """The text of the leaves at `path`, which is an ElementPath."""
        data = self.session.get(("subtree", yang(top))).data_ele
        found = data.iterfind(f"{top}/{path}", {None: _namespace(top)})
        return [each.text for each in found]

    def expect(self, top: str, path: str, *values: str) -> None:
        what = f"{top}/{path} at {self.machine.name} to be {list(values)}"
        until(lambda: self.read(top, path) == list(values), what)

    def _host_key(self) -> str | None:
        log = self.machine.log("gmplsd.log")
        if self.process.poll() is not None:
            raise SetupError(f"the agent at {self.machine.name} has ended: {log}")
        found = re.search(r"^Host key: \S+ (\S+)", log, re.MULTILINE)
        return found[1] if found else None

    def _hang_up(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._session = self._socket = None
