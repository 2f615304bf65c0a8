"""Ping across a tunnel that four agents have signalled through Open vSwitch. As root:

make ovs-demo
"""

import os
import re
import shutil
import signal
import sys
import warnings

from examples.ovs.machines import SetupError, until
from examples.ovs.ring import Ring, ring

PROGRAMS = {
    "ethtool": "ethtool",
    "ip": "iproute2",
    "ovs-vswitchd": "openvswitch-switch",
    "ping": "iputils-ping",
    "setpriv": "util-linux",
}
PINGS = 5
CLUTTER = re.compile(r"cookie=\w+, priority=\d+,|set_field:[\w:]+->(eth_...|in_port),")


def check_machine() -> None:
    if missing := [package for name, package in PROGRAMS.items() if not shutil.which(name)]:
        sys.exit(f"Run this as root, after: apt-get install {' '.join(missing)}")
    if os.geteuid():
        sys.exit("Run this as root: it makes network namespaces.")


def ping(network: Ring, expected: int) -> None:
    answered = network.ping(PINGS, patience=2 if expected else 0.5)
    print(f"   h1 pings h2: {answered} of {PINGS} replies")
    if answered != expected:
        raise SetupError(f"there should have been {expected} replies")


def show_labels(network: Ring) -> None:
    for name in ("s1", *network.route("gold")):
        agent = network.agents[name]
        for side, verb in (("incoming", "gets"), ("outgoing", "sends")):
            links, labels = (agent.read("lsps", f"lsp/{side}/{leaf}") for leaf in ("link", "label"))
            for link, label in zip(links, labels, strict=True):
                print(f"   {name} {verb} label {label} on {link}")


def tell(network: Ring) -> None:
    print("There is no tunnel yet.")
    ping(network, 0)

    print("The NMS names the client ports, and asks s1 for the tunnel gold to s3.")
    network.attach_hosts("gold")
    network.add_tunnel("gold")
    show_labels(network)
    ping(network, PINGS)
    print("The flows at s2:")
    for flow in network.switches["s2"].flows():
        print("  ", CLUTTER.sub("", flow))

    print("The link from s2 to s3 is cut.")
    network.switches["s2"].ip("link set to-s3 down")
    until(lambda: network.route("gold") == ["s4", "s3"], "the tunnel to move")
    print("   gold now runs through s4")
    ping(network, PINGS)

    print("The NMS deletes the tunnel.")
    network.delete_tunnel("gold")
    until(lambda: not any(each.flows() for each in network.switches.values()), "the flows to go")
    ping(network, 0)


def stop(number: int, _: object) -> None:
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, signal.SIG_IGN)  # a second one must not interrupt the clean-up
    sys.exit(128 + number)


def main() -> None:
    check_machine()
    warnings.filterwarnings("ignore", module=r"(paramiko|ncclient)(\.|$)")
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, stop)
    print("Building h1 - s1, the ring s1 - s2 - s3 - s4 - s1, and s3 - h2.", flush=True)
    try:
        with ring() as network:
            tell(network)
    except SetupError as error:
        sys.exit(f"The demo has failed: {error}")


if __name__ == "__main__":
    main()
