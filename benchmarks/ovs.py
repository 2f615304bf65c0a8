"""Times the ovs driver on a real bridge, and the loss of traffic at a cut. As root:

python -m benchmarks.ovs
"""

import os
import re
import signal
import statistics
import tempfile
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

from examples.ovs.machines import Machine, Switch, until
from examples.ovs.ring import HOSTS, ring
from gmplsd.fabric.driver import CrossConnect, Port
from gmplsd.model.settings import FabricSettings
from gmplsd.model.switching import Switching
from gmplsd.ovs.driver import OvsFabric
from gmplsd.testing.rig import Bench, Rig

PSC = Switching.PSC_1
ENTRIES, CUTS = 10_000, 5


def program() -> None:
    with ExitStack() as held:
        directory = Path(held.enter_context(tempfile.TemporaryDirectory()))
        switch, far = Switch("switch", directory, held), Machine("far", directory, held)
        ports = {name: name for name in ("west", "east")}
        for name in ports:
            switch.wire(name, far, name)
        switch.add_ports(*ports)
        os.environ["OVS_RUNDIR"] = str(switch.directory)
        rig = Rig(Bench(OvsFabric, FabricSettings("f", PSC, device=switch.BRIDGE, ports=ports)))
        held.callback(rig.close)
        entries = [
            CrossConnect(Port("west", PSC, n), Port("east", PSC, n), f"192.0.2.1:{n}", f"t{n}")
            for n in range(16, 16 + ENTRIES)
        ]
        answers: list[str | None] = []
        turns = [time.perf_counter()]

        def is_done() -> bool:
            turns.append(time.perf_counter())
            return len(answers) == ENTRIES

        rig.call(lambda: [rig.driver.connect(each, answers.append) for each in entries])
        rig.wait(is_done, "the answers")
        assert not any(answers)
        assert len(switch.flows()) == ENTRIES
        longest = max(later - earlier for earlier, later in pairwise(turns))
        print(f"{ENTRIES} label swaps accepted in {turns[-1] - turns[0]:.2f} s")
        print(f"longest gap between two runs of a 10 ms timer meanwhile: {longest * 1e3:.0f} ms")


def cut() -> None:
    with ring() as network:
        network.attach_hosts("gold")
        network.add_tunnel("gold")
        host, s3, gaps = network.hosts["h1"], network.agents["s3"], []
        for _ in range(CUTS):
            switch = network.switches[network.route("gold")[0]]
            ping = host.spawn("ping.log", "ping", "-n", "-D", "-i", "0.002", HOSTS["h2"][1])
            time.sleep(0.5)
            switch.ip("link set to-s3 down")
            time.sleep(2)
            ping.send_signal(signal.SIGINT)
            ping.wait()
            times = list(map(float, re.findall(r"\[(\S+)] \d+ bytes", host.log("ping.log"))))
            assert time.time() - times[-1] < 0.5, "the pings did not come back"
            gaps.append(max(later - earlier for earlier, later in pairwise(times)) * 1e3)
            switch.ip("link set to-s3 up")
            until(lambda: "failed" not in s3.read("links", "link//status"), "the carrier")
            time.sleep(1)
            network.converge()
        median = statistics.median(gaps)
        print(f"no replies after a cut: median {median:.0f} ms, longest {max(gaps):.0f} ms")


if __name__ == "__main__":
    program()
    cut()
