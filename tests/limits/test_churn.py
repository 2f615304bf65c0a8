"""Tunnels and Calls that come and go leave nothing behind."""

import asyncio
import gc
import sys
import weakref
from collections import Counter

from gmplsd.ospf import origination
from gmplsd.runtime.process import sweep
from tests.network.simulator import Network

LAB = "nodes: {a: , b: , c: }\nlinks: [{ends: [a, b]}, {ends: [b, c]}]"
ENGINE = tuple(f"gmplsd.{each}." for each in ("engine", "layers", "rsvp", "te", "fabric", "ospf"))


def census():
    """The objects of the engine's classes, and the entries of the tables that they have."""
    gc.collect()
    found = Counter()
    for each in gc.get_objects():
        if str(type(each).__module__).startswith(ENGINE) and not isinstance(each, tuple):
            found[type(each).__name__] += 1
            for name, value in getattr(each, "__dict__", {}).items():
                if isinstance(value, dict | set | list):
                    found[type(each).__name__, name] += len(value)
    return found


def test_the_engine_keeps_nothing_of_tunnels_and_calls_that_have_gone(monkeypatch):
    monkeypatch.setattr(origination, "_MOST_WITHDRAWN", 10)
    net = Network(LAB, records=False)
    net.c.edit(node={"policy": {"calls": {"peer": f"{net.a.id}/32"}}})

    def come_and_go(prefix):
        entries = [{"name": f"{prefix}{n}", "destination": net.c.id} for n in range(40)]
        net.a.edit(tunnels={"tunnel": entries}, calls={"call": entries})
        net.settle(3)
        assert net.a.status(f"{prefix}39") == net.a.call(f"{prefix}39")["status"] == "up"
        net.a.edit(tunnels=None, calls=None)
        net.run(100)
        return census()

    before = come_and_go("first")
    grown = come_and_go("second") - before
    assert not {what: more for what, more in grown.items() if more >= 20}


class Cycle:
    def __init__(self, blocks):
        self.itself, self.ballast = self, [[] for _ in range(blocks)]


def test_old_cycles_are_collected_once_the_heap_has_grown_by_a_quarter():
    async def is_freed(growth):
        live = sys.getallocatedblocks()
        garbage = weakref.ref(Cycle(int(max(live, 400_000) * growth)))
        sweep(live)
        return garbage() is None

    gc.disable()
    try:
        assert [asyncio.run(is_freed(growth)) for growth in (0.1, 0.3)] == [False, True]
    finally:
        gc.enable()
