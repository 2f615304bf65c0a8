"""The control benchmark still runs. It checks its own results; its times mean nothing here."""

import pstats
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks read /proc")


def bench(options):
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.control", *options],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return [line.strip("| ").split(" | ") for line in done.stdout.splitlines()[2:]]


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ("hold --held 20 --rest 0.1", 2),
        ("cut --cut 20 --runs 1", 1),
        ("path --graph 25 --pairs 30", 3),
        ("lab --nodes 5 --runs 1", 1),
        ("subscribers --subscribers 3 --changes 40", 1),
    ],
)
def test_a_row_gives_its_verdict(options, rows):
    printed = bench(["--only", *options.split()])
    assert [row[-1] in ("met", "missed") for row in printed] == [True] * rows


def test_the_profile_of_a_set_up_shows_the_agents(tmp_path):
    file = str(tmp_path / "profile")
    [row] = bench(["--only", "setup", "--lsps", "20", "--round-trips", "200", "--profile", file])
    assert row[0] == "set up 20 LSPs over 4 hops"
    assert any("gmplsd/rsvp/" in path for path, _, _ in pstats.Stats(file).stats)
