"""Network namespaces of a test's own, joined by veth pairs."""

import subprocess
import uuid

import pytest

from examples.ovs.machines import inside
from tests.support import needs

REQUIRED = [needs.root, needs.program("ip", "iproute2")]


class Namespace:
    def __init__(self):
        self.name = f"gmplsd-{uuid.uuid4().hex[:8]}"
        self.prefix = ["ip", "netns", "exec", self.name]
        subprocess.run(["ip", "netns", "add", self.name], check=True)
        self.ip("link set lo up")

    def ip(self, command):
        subprocess.run(["ip", "-n", self.name, *command.split()], check=True)

    def join(self, other, interface, network):
        """Both ends are called `interface`. This one is `network`.1 and the other `network`.2."""
        self.ip(f"link add {interface} type veth peer name {interface} netns {other.name}")
        for number, end in enumerate((self, other), 1):
            end.ip(f"address add {network}.{number}/30 dev {interface}")
            end.ip(f"link set {interface} up")

    def entered(self):
        return inside(self.name)

    def delete(self):
        subprocess.run(["ip", "netns", "delete", self.name], check=True)


@pytest.fixture
def namespace():
    made = []

    def make():
        made.append(Namespace())
        return made[-1]

    yield make
    for each in made:
        each.delete()
