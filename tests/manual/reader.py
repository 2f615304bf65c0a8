"""Follows a page of the manual as a reader would.

In a `console` block, `$ ` starts a command and the rest is what it prints; `...` there stands for
any text. `^C` stops the last command that was left running. A block that starts with `# FILE` is
saved.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

from typer.testing import CliRunner

from gmplsd.cli.main import app
from tests.cli.processes import Process, until
from tests.support.needs import ROOT

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_SERVER = re.compile(r"gmplsd (lab up|run) ")
# These change nothing, and the network may need a moment to be as the page says.
_LOOK = re.compile(r"gmplsd (show|path|tunnel probe) ")
_WATCHER = re.compile(r"curl .* -N ")
_FAILURE = re.compile(r"^(error|no route|lost)\b|has failed", re.MULTILINE)
_PORTS = re.compile(r"(?<=--viewer )\d+|(?<=--listen 127.0.0.1:)\d+")
_PATIENCE = 20


def _matches(expected, printed):
    parts = re.split(r"(^\.\.\.\n|\.\.\.)", _tidy(expected), flags=re.MULTILINE)
    wild = {"...\n": r"(?:.*\n)*?", "...": ".*?"}
    return re.fullmatch("".join(wild.get(each, re.escape(each)) for each in parts), _tidy(printed))


def _tidy(output):
    """The width of a column depends on labels and identifiers, which vary."""
    return "".join(" ".join(line.split()) + "\n" for line in output.splitlines())


class Reader:
    """With `shell`, each command is a process. Otherwise gmplsd's run in this one, to save time."""

    def __init__(self, folder, monkeypatch, *, shell):
        self._folder, self._monkeypatch, self._shell = folder, monkeypatch, shell
        self._server = self._watcher = None
        self._port = None
        self.commands = 0
        (folder / "examples").symlink_to(ROOT / "examples")
        monkeypatch.chdir(folder)
        monkeypatch.delenv("GMPLSD_AGENT", raising=False)  # it may name a real one
        monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")

    def follow(self, page):
        for language, block in _BLOCK.findall(page.read_text()):
            if language == "console":
                for step in re.split(r"^(?=\$ |\^C$)", block, flags=re.MULTILINE)[1:]:
                    command, _, expected = re.sub(r" \\\n +", " ", step).partition("\n")
                    self._step(self._local(command.removeprefix("$ ")), self._local(expected))
            elif saved := re.match(r"# (\S+\.\w+)\n", block):
                Path(saved[1]).write_text(self._local(block))

    def stop(self, how=signal.SIGINT):
        self._stop_watching()
        server, self._server = self._server, None
        if server:
            assert server.end(how) == 0 or how != signal.SIGINT
            assert "Traceback" not in server.stderr, server.stderr

    def _stop_watching(self):
        watcher, self._watcher = self._watcher, None
        if watcher:
            watcher.end(signal.SIGKILL)

    def _local(self, words):
        """The page's directories and ports may be in use on this machine."""
        words = _PORTS.sub("0", words.replace("/tmp/", f"{self._folder}/"))
        return words.replace(":8830", f":{self._port}") if self._port else words

    def _step(self, command, expected):
        self.commands += 1
        if command == "^C":
            return self._stop_watching() if self._watcher else self.stop()
        if command.startswith("unset "):
            return self._monkeypatch.delenv(command.split()[1])
        if command.startswith("export "):
            if "$" in command:
                expanded = self._run(command.replace("export", "printf '%q '", 1))[1]
                command = f"export {expanded}"
            for each in shlex.split(command)[1:]:
                self._monkeypatch.setenv(*each.split("=", 1))
            return None
        if _WATCHER.match(command):
            log = self._folder / f"log-{self.commands}"
            watcher = self._watcher = Process(["bash", "-c", f"exec {command}"], log)
            return until(lambda: _matches(expected, watcher.stdout), _PATIENCE)
        deadline = time.monotonic() + (_PATIENCE if _LOOK.match(command) else 0)
        while True:
            status, printed = self._run(command)
            if _matches(expected, printed) or time.monotonic() > deadline:
                break
            time.sleep(0.1)
        assert _matches(expected, printed), f"$ {command}\n{printed}\nThe page says:\n{expected}"
        may_fail = not command.startswith("gmplsd show") and _FAILURE.search(expected)
        assert bool(status) == bool(may_fail), f"$ {command}\nexits with {status}"
        return None

    def _run(self, command):
        if _SERVER.match(command):
            self._server = Process(shlex.split(command), self._folder / f"log-{self.commands}")
            ready = self._server.expect(r"Ctrl-C to stop it.\n|Serving NETCONF on \S+:(\d+)\n")
            self._port = ready[1]
            printed = re.sub(r"(?<=viewer is at http://127.0.0.1:)\d+", "8080", self._server.stdout)
            return 0, printed.replace(f":{self._port}", ":8830")
        if self._shell or not command.startswith("gmplsd ") or re.search(r" [|<>] ", command):
            done = subprocess.run(
                ["bash", "-c", command],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                timeout=90,
            )
            return done.returncode, done.stdout
        result = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
        return result.exit_code, result.output
