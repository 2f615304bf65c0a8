"""The source trees to compare: each release's, from git, and today's."""

import json
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.needs import ROOT

# Every test in this folder runs against each of these commits.
RELEASES = [
    "5a2a31d8836eca8b48a1dd47cdbb790cb9f372e7",  # 0.1.0
]

HERE = Path(__file__).resolve().parent
FROZEN = HERE / "frozen"


@dataclass(frozen=True)
class Tree:
    name: str
    path: Path

    @property
    def project(self):
        return tomllib.loads((self.path / "pyproject.toml").read_text())["project"]

    def python(self, target, *arguments):
        """The command that runs a module or a script on this tree's gmplsd, with frozen/ installed.

        It fails if gmplsd comes from anywhere else, such as an editable install.
        """
        agent = self.path / "agent"
        pinned = (sys.executable, "-P", HERE / "pinned.py", agent)
        # With no bytecode, compiling takes most of each process's time.
        env = ("env", f"PYTHONPATH={agent}:{FROZEN}", "PYTHONDONTWRITEBYTECODE=")
        return list(map(str, (*env, *pinned, target, *arguments)))

    def output(self, target, *arguments, cwd=None):
        """What it prints. It must succeed."""
        command = self.python(target, *arguments)
        done = subprocess.run(command, capture_output=True, text=True, timeout=180, cwd=cwd)
        assert done.returncode == 0, (
            f"{self.name}: {target} {arguments}\n{done.stdout}{done.stderr}"
        )
        return done.stdout

    def commands(self, *lines):
        """What each of these gmplsd command lines prints. All must succeed."""
        given = (self.project["scripts"]["gmplsd"], json.dumps(lines, default=str))
        return json.loads(self.output(HERE / "run_commands.py", *given))


TODAY = Tree("today", ROOT)


def extract(commit, folder):
    git = ("git", "-C", ROOT)
    try:
        known = subprocess.run(
            [*git, "cat-file", "-e", f"{commit}^{{commit}}"], capture_output=True
        )
    except FileNotFoundError:
        pytest.skip("needs git, to get the source of the releases")
    if known.returncode:
        pytest.skip(f"needs a full clone: the commit {commit} is not here")
    archive = subprocess.check_output([*git, "archive", commit])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return Tree(commit[:7], folder)
