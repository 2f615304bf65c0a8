"""The management benchmark runs, at a size at which its figures mean nothing."""

import subprocess
import sys

from tests.support import needs


@needs.program("/usr/sbin/netconfd", "netconfd")
@needs.program("/usr/sbin/sshd", "openssh-server")
def test_it_measures_every_row():
    command = [sys.executable, "-m", "benchmarks.management", "--tunnels=5", "--scale=2"]
    command += ["--runs=1", "--repeats=2"]
    done = subprocess.run(command, cwd=needs.ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("| met |") + done.stdout.count("| missed |") == 14
    assert "Longest wait" in done.stdout
