"""kill -9 at random moments during edits."""

import os
import random
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import asyncssh

from gmplsd.management.library import library_for
from gmplsd.northbound.agent import MODULES
from gmplsd.store.persistence.state_directory import StateDirectory
from gmplsd.store.persistence.users import User, Users
from tests.cli.processes import yang
from tests.clients.lab import tunnel, tunnels
from tests.support.netconf import SshClient, find

CRASHES = 50
# For each line of input, one life of `gmplsd run`. A fork spares it the imports and the schema.
RESTARTER = """
import os, signal, sys
import gmplsd.runtime.daemon, gmplsd.files.yangdata
from gmplsd.cli.main import app
gmplsd.files.yangdata.schema()
for _ in sys.stdin:
    if os.fork() == 0:
        print("pid", os.getpid(), flush=True)
        app()
    assert os.waitstatus_to_exitcode(os.wait()[1]) == -signal.SIGKILL
"""


def configuration(number):
    """What edit `number` makes of any other: it adds, changes and deletes rows of every kind."""
    size = 400 if number % 5 == 0 else 3  # a large edit pauses in the midst of its write
    names = [f"t{n}" for n in range(number % 7, number % 7 + size)]
    return f"edit-{number}", dict.fromkeys(names, f"edit-{number}")


def edit(number):
    name, descriptions = configuration(number)
    entries = (
        tunnel(n, f"<enabled>false</enabled><description>{d}</description>")
        for n, d in descriptions.items()
    )
    replacement = tunnels(*entries).replace(">", ' nc:operation="replace">', 1)
    return yang("node", "node", f"<name>{name}</name>") + replacement


def verified(client, acknowledged):
    """The number of the edit that the agent has."""
    data = client.get_config()
    (name,) = find(data, "node/name")
    found = dict(zip(find(data, "//tunnel/name"), find(data, "//tunnel/description"), strict=True))
    # The edit that was under way may have been stored.
    assert (name, found) in (configuration(acknowledged), configuration(acknowledged + 1))
    return int(name.removeprefix("edit-"))


def edit_until_it_dies(client, acknowledged, rng):
    with suppress(asyncssh.Error, OSError):
        while True:
            target = rng.choice(["running", "running", "candidate"])
            client.edit(edit(acknowledged + 1), target)
            if target == "candidate":
                client.ok("<commit/>")
            acknowledged += 1
    return acknowledged


def test_every_acknowledged_edit_is_there_and_none_is_half_applied(tmp_path):
    rng, key = random.Random(6), asyncssh.generate_private_key("ssh-ed25519")
    user = User.create("admin", keys=[key.export_public_key().decode()])
    Users(StateDirectory(tmp_path / "r1")).add(user)
    (first := tmp_path / "first.yaml").write_text("gmpls-node:node: {router-id: 192.0.2.1}")
    command = [sys.executable, "-c", RESTARTER, "run", "--state-dir", tmp_path / "r1"]
    command += ["--config", first, "--listen", "127.0.0.1:0"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    acknowledged = 0
    with subprocess.Popen(command, **pipes) as restarter:
        for crashes in range(CRASHES + 1):
            print("start", file=restarter.stdin)
            said = ""
            while "Serving NETCONF" not in said:
                said += (line := restarter.stdout.readline())
                assert line, said
            pid, port = (int(re.search(each, said)[1]) for each in (r"pid (\d+)", r":(\d+)\n$"))
            killer = threading.Timer(rng.uniform(0, 0.15), os.kill, [pid, signal.SIGKILL])
            try:
                client = SshClient(library_for(MODULES).schema, port, client_keys=[key])
                if not crashes:
                    client.edit(edit(0))
                acknowledged = verified(client, acknowledged)
            finally:
                killer.start()
            with client:
                acknowledged = edit_until_it_dies(client, acknowledged, rng)
            killer.join()
    assert acknowledged > 10
