"""`make ovs-demo` leaves nothing behind, however it ends."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.ovs.needs import REQUIRED
from tests.support import needs

pytestmark = REQUIRED

# With a /run/netns of its own, whatever namespace is listed afterwards is the demo's.
ALONE = 'mkdir -p /run/netns && mount -t tmpfs netns /run/netns && "$@"; echo "status $?"; ip netns'


@pytest.fixture
def demo(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("t")

    def run(path=os.environ["PATH"]):
        command = ("unshare", "--mount", "sh", "-c", ALONE, "sh", sys.executable)
        done = subprocess.run(
            [*command, "-m", "examples.ovs.demo"],
            cwd=needs.ROOT,
            env=os.environ | {"TMPDIR": str(scratch), "PATH": path},
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.stdout.splitlines()[-1].startswith("status")
        assert not list(scratch.iterdir())
        assert not processes_in(scratch)
        return done.stdout, done.stderr

    return run


def processes_in(directory):
    found = []
    for each in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if str(directory).encode() in (each / "cmdline").read_bytes():
                found.append(each.name)
    return found


def test_it_pings_across_the_tunnel(demo):
    out, err = demo()
    assert out.endswith("status 0\n"), err
    replies = [line.split()[3] for line in out.splitlines() if "h1 pings h2" in line]
    assert replies == ["0", "5", "5", "0"]
    assert "s2 gets label" in out


def test_it_fails_if_no_ping_arrives(demo, tmp_path):
    (ping := tmp_path / "ping").write_text("#!/bin/sh\necho 5 packets transmitted, 0 received\n")
    ping.chmod(0o755)
    out, err = demo(f"{tmp_path}:{os.environ['PATH']}")
    assert out.endswith("status 1\n")
    assert "there should have been 5 replies" in err
