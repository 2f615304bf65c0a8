"""Faults planted in the engine, to show that the soak would catch them.

python -m tests.soak.mutants
python -m tests.soak.mutants --only "alarms never clear"

Each replaces some text in the source of one function, in a process of its own. The product has no
switch for it.
"""

import argparse
import inspect
import pkgutil
import sys
import textwrap
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from tests.soak.run import attempt

SEEDS = 200  # within which each must be caught; `make soak` shows that they pass without it


class Mutant(NamedTuple):
    function: str  # below gmplsd
    old: str
    new: str

    def source(self):
        function = pkgutil.resolve_name(f"gmplsd.{self.function}")
        function = getattr(function, "fget", function)
        text = textwrap.dedent(inspect.getsource(function))
        assert text.count(self.old) == 1, f"{self.function} no longer has {self.old!r} once"
        return function, text.replace(self.old, self.new)

    def plant(self):
        """The function keeps its identity, so every reference to it gets the fault."""
        function, text = self.source()
        made = {}
        exec(f"from __future__ import annotations\n{text}", function.__globals__, made)
        mutated = made[function.__name__]
        function.__code__ = getattr(mutated, "fget", mutated).__code__


_ADJACENCY = "layers.adjacencies.adjacency:Adjacency"
_AUTOMATIC = "layers.adjacencies.automatic:Automatic"
_TUNNEL = "layers.tunnels.tunnel:Tunnel"

MUTANTS = {
    "every egress refuses every LSP": Mutant(
        "layers.adjacencies.manager:Adjacencies.terminate",
        "path = lsp.path",
        "raise refusal(Error.POLICY_CONTROL_FAILURE)",
    ),
    "alarms never clear": Mutant("northbound.alarms:Alarms._clear", "alarm is None or", "True or"),
    "no alarm is raised": Mutant("northbound.alarms:Alarms._follow", '== "failed"', '== "never"'),
    "a tunnel with no route never looks again": Mutant(
        "layers.tunnels.queue:WorkQueue._unblock", "job.retry()", "pass"
    ),
    "a refused tunnel is never tried again": Mutant(
        f"{_TUNNEL}._start_timer", "self._pause * self", "1e9 * self"
    ),
    "fibres are never chosen": Mutant(
        "te.capacity:Capacity.link", "if local and not local.usable", "if demand.switching == 200"
    ),
    "the search ignores pools": Mutant("te.capacity:Capacity.pool", "if encoded and", "if True or"),
    "the search ignores the way back": Mutant(
        "te.capacity:Capacity.link", "credit if both_ways else None", "None"
    ),
    "a wavelength in a fibre has its first user's rate": Mutant(
        "te.demands:candidates", "elif layer.is_channel", "elif layer == 200"
    ),
    "a virtual link advertises all of its Call": Mutant(
        "te.advert:_largest", "zip(virtual.ceiling,", "zip(virtual.budget.available,"
    ),
    "a pool advertises its whole capacity": Mutant(
        "te.advert:_iacds", "pools[name].budget.available", "(pool.capacity,) * 8"
    ),
    "the search ignores continuity": Mutant(
        "te.continuity:Continuity.cross",
        "light.forward & ahead, light.reverse & back",
        "ahead, back",
    ),
    "the search ignores reach": Mutant(
        "te.continuity:Continuity.cross", "light.length + edge.length", "edge.length"
    ),
    "the search ignores converters": Mutant(
        "te.continuity:Continuity._through", "if optics.converts", "if False"
    ),
    "slots overlap": Mutant(
        "te.spectrum_space:FrequencySlots.in_the_way", "units & wanted", "units == wanted"
    ),
    "what a priority can preempt is not flooded": Mutant(
        "te.spectrum_space:Wavelengths.spectrum", "held[holder.user.hold]", "held[0]"
    ),
    "links are over-committed": Mutant(
        "te.budget:Budget.claim", "self._used[-1] > self.capacity", "False"
    ),
    "a label is given out twice": Mutant(
        "te.label_selection:LabelSelector.rivals", "found.append(holder.user)", "pass"
    ),
    "pools are never given back": Mutant(
        "rsvp.admission:release", "lsp.pool.budget.release(lsp)", "pass"
    ),
    "cross-connects are left behind": Mutant(
        "rsvp.cross_connects:release", "switchboard.release(claim)", "pass"
    ),
    "the way back is never connected": Mutant(
        "rsvp.cross_connects:program", "if lsp.is_bidirectional", "if False"
    ),
    "a pre-planned LSP is connected": Mutant(
        "rsvp.cross_connects:program", "committed and has_way", "True"
    ),
    "an edit of bandwidth is ignored": Mutant(
        "layers.tunnels.path_message:route", "forms_link=False", "forms_link=False, bandwidth=0"
    ),
    "a replaced LSP is never deleted": Mutant(f"{_TUNNEL}._take_over", "_LINGER", "1e9"),
    "an edit shares nothing with the old LSP": Mutant(
        "layers.nexthop.sharing:credit", "if replaces is None", "if True"
    ),
    "an automatic FA never shrinks": Mutant(
        f"{_AUTOMATIC}.shrink", "if load <", "if False and 0 <"
    ),
    "an FA does not take its users' priority": Mutant(
        "layers.tunnels.path_message:revised", "setup, need.hold)", "setup)"
    ),
    "an idle FA stays": Mutant(f"{_ADJACENCY}._close_if_idle", "self.close()", "pass"),
    "a VPN's exclusions do not reach the core": Mutant(
        "layers.nexthop.uni:in_core", "tuple(kept)", "()"
    ),
    "a new interface ID is taken for agreed at the egress alone": Mutant(
        "layers.hierarchy:answer_differs", "return list(", "return True or list("
    ),
    "a Call's terminator ignores an edit": Mutant(
        "layers.calls.call:Call.accept",
        "request.offer)",
        "self.theirs.end and self.theirs or request.offer)",
    ),
    "a deleted Call is not torn down": Mutant(
        "layers.calls.manager:Calls._tear_down", "call.end(None)", "pass"
    ),
}


def hunt(name):
    """The first seed that fails with the fault planted and how, or None. It is never taken out."""
    MUTANTS[name].plant()
    for seed in range(SEEDS):
        if isinstance(result := attempt(seed), str):
            return seed, result.strip().splitlines()[-1]
    return None


def hunt_apart(names, jobs=None):
    with ProcessPoolExecutor(jobs, max_tasks_per_child=1) as pool:
        yield from zip(names, pool.map(hunt, names), strict=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", action="append", choices=MUTANTS, metavar="NAME")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    names, caught = options.only or list(MUTANTS), 0
    for name, found in hunt_apart(names, options.jobs):
        caught += found is not None
        verdict = f"caught by seed {found[0]}: {found[1][:110]}" if found else "SURVIVED"
        print(f"{name}\n    {verdict}", flush=True)
    print(f"{caught} of {len(names)} mutants were caught")
    return caught < len(names)


if __name__ == "__main__":
    sys.exit(main())
