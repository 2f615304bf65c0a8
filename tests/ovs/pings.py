"""Pings between Linux machines."""

import re
import signal
from contextlib import contextmanager

from examples.ovs.machines import until
from examples.ovs.ring import replies


def ttls(machine, address, *options):
    """Of the replies to three pings. A duplicate shows as a fourth."""
    output = machine.run("ping", "-n", "-c3", "-i0.05", "-W0.5", *options, address, check=False)
    return [int(each) for each in re.findall(r" ttl=(\d+)", output)]


@contextmanager
def losing_none(machine, address):
    ping = machine.spawn("ping.log", "ping", "-n", "-i", "0.02", address)

    def answered():
        lines = machine.log("ping.log").split("\n")[:-1]
        return [int(e.split("icmp_seq=")[1].split()[0]) for e in lines if "bytes from" in e]

    until(answered, "a reply")
    yield
    so_far = len(answered())
    until(lambda: len(answered()) > so_far + 20, "more replies")
    ping.send_signal(signal.SIGINT)
    ping.wait()
    assert sorted(answered()) == list(range(1, replies(machine.log("ping.log")) + 1))
