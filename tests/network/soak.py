"""Random networks under edits and faults, held to what must always be true.

python -m tests.network.soak --seeds 1000
python -m tests.network.soak --seed 17 --verbose
"""

import argparse
import logging
import random
import sys
import traceback
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

from gmplsd.layers import planning
from gmplsd.model.sdh import Slot
from gmplsd.te.faults import RefusedError
from tests.network.element import G
from tests.network.randomlab import random_ends, random_hierarchy, random_lab, random_tunnel
from tests.network.simulator import Network

STEPS = 50
HEALING = 110  # seconds: state that missed its teardown lives for 52.5, and a pause lasts 30


def overlap(one, other):
    """Whether two signals, each a label and a number of VC-4s, share a time slot."""
    (a, a_size), (b, b_size) = ((Slot.of(label), size) for label, size in (one, other))
    if a.s + a_size <= b.s or b.s + b_size <= a.s:
        return False
    for ours, theirs in ((a.k, b.k), (a.l, b.l)):
        if ours and theirs and ours != theirs:
            return False
    return not (a.m and b.m) or a.m == b.m or (a.m < 6) != (b.m < 6)


def check_bookings(node):
    """Adds up the LSPs themselves, and takes no notice of the node's own accounts."""
    labels, loads = defaultdict(list), defaultdict(dict)
    for lsp in node.hub.signalling.lsps.values():
        layer, session = lsp.demand.switching, (*lsp.key[:4], lsp.key[5])
        rate = 0 if lsp.is_hollow else lsp.demand.bandwidth
        budgets = [(lsp.pool, lsp.pool.settings.capacity)] if lsp.pool else []
        for side in lsp.sides:
            assert node.links.data.get(side.data.name) is side.data, "an LSP on a link that is gone"
            for label, outward in (
                (side.label, side.is_outgoing),
                (side.upstream_label, not side.is_outgoing),
            ):
                if label:
                    size = lsp.demand.signal.components if lsp.demand.signal else 1
                    labels[side.data, outward, max(layer, 4)].append((session, (label, size)))
            if side.is_outgoing or lsp.is_bidirectional:
                budgets.append((side.data, side.data.medium.capacity))
                if potential := side.member.link.potential:
                    budgets.append((side.member.link, potential.medium.capacity))
        for budget in budgets:
            loads[budget][session] = max(loads[budget].get(session, 0), rate)
    for (_, capacity), load in loads.items():
        assert sum(load.values()) <= capacity, f"{node.router_id} has over-committed: {load}"
    for (data, _, layer), held in labels.items():
        for (one, ours), (other, theirs) in combinations(held, 2):
            is_slot = layer == 100 and not data.medium.stitching
            clash = overlap(ours, theirs) if is_slot else ours[0] == theirs[0]
            assert one == other or not clash, (
                f"{node.router_id} has booked {ours} twice on {data.name}"
            )


def has_route(hub, tunnel):
    try:
        return bool(planning.plan(hub, tunnel.settings, (), None))
    except RefusedError:
        return False


class Soak:
    def __init__(self, seed, say=lambda text: None):
        self.rng = rng = random.Random(seed)
        self.say = say
        lab = random_lab(rng)
        say(lab)
        self.net = Network(lab, seed, records=False)
        self.core = [each for each in self.net if len(each.name) <= 2]
        self.tunnels = {}  # by name: the ends, and the leaves that it was made with
        self.calls = {}
        self.undo = []
        self.dead = []
        self.count = 0

    def play(self):
        net, rng = self.net, self.rng
        before = net.resources()
        self.links = [(e, name) for e in net for name in before[e.name]["links"]]
        net.loss, net.duplication, net.jitter = 0.2, 0.05, 0.05
        moves = (
            [self.add] * 8 + [self.edit] * 4 + [self.probe] * 4 + [self.mend] * 3 + [self.call] * 2
        )
        moves += [self.delete, self.cut, self.drain, self.partition, self.restart, self.kill]
        for _ in range(STEPS):
            rng.choice(moves)()
            self.run(40 if rng.random() < 0.02 else rng.choice([0, 0, 0.01, 0.1, 0.3, 1, 2, 5]))
        self.say("healing")
        net.loss = net.duplication = net.jitter = 0
        while self.undo or self.dead:
            self.mend()
        self.run(HEALING, 30)
        self.check_healed()
        self.say("deleting")
        for name, (ingress, *_) in self.tunnels.items():
            ingress.delete_tunnel(name)
        for name, initiator in self.calls.items():
            initiator.edit(calls={"call": {"op": "delete", "name": name}})
        self.run(15, 5)
        self.check_empty(before)

    def run(self, seconds, pace=0.5):
        while True:
            self.net.run(min(seconds, pace))
            for each in self.net:
                if each.host.agent:
                    check_bookings(each.host.agent.node)
            seconds -= pace
            if seconds <= 0:
                return

    def note(self, *words):
        self.say(f"{self.net.now % 10_000:8.3f} " + " ".join(map(str, words)))

    def living(self, entries):
        """One of a mapping's names whose node, first in its value, is running."""
        names = [name for name, value in entries.items() if value[0].host.agent]
        return self.rng.choice(names) if names else None

    def add(self):
        ingress, egress = random_ends(self.rng, self.net)
        if ingress.host.agent:
            self.count += 1
            name, leaves = f"t{self.count}", random_tunnel(self.rng, self.net, ingress, egress)
            if self.calls and self.rng.random() < 0.1:
                leaves["call"] = self.rng.choice(list(self.calls))
            self.note("add", name, ingress.name, egress.name, leaves)
            ingress.set_tunnel(name, egress, **leaves)
            self.tunnels[name] = ingress, egress, leaves

    def edit(self):
        rng, name = self.rng, self.living(self.tunnels)
        if name is None:
            return
        ingress, egress, leaves = self.tunnels[name]
        replaced = [
            e | {"op": "replace"} for e in random_hierarchy(rng, leaves["bidirectional"], egress)
        ]
        for link in replaced:
            link["actions"]["stitching"] = any(
                e["actions"]["stitching"] for e in leaves.get("hierarchy", ())
            )
        change = rng.choice(
            [
                {"bandwidth": rng.choice([0, G, 3 * G, 9 * G])},
                {"pre_planned": rng.random() < 0.4},
                {"path_provisioned": rng.random() < 0.4},
                {"hold_priority": rng.randint(0, 7)},
                {"exclude": {"op": "replace", "srlg": rng.randint(1, 4)}},
                {"hierarchy": replaced},
                {},
            ]
        )
        self.note("edit", name, change)
        if change:
            ingress.set_tunnel(name, **change)
        else:
            ingress.rpc("reoptimize-tunnel", name=name)

    def delete(self):
        if name := self.living(self.tunnels):
            self.note("delete", name)
            self.tunnels.pop(name)[0].delete_tunnel(name)

    def call(self):
        rng, name = self.rng, self.rng.choice(["a", "b"])
        one, other = rng.sample([self.net.r0, self.net.r1, self.net.r2], 2)
        one = self.calls.get(name, one)
        if not one.host.agent:
            return
        if name not in self.calls:
            self.note("call", name, one.name, other.name)
            one.set_call(name, other, bandwidth=rng.choice([5 * G, 20 * G]), metric=1)
            self.calls[name] = one
        else:
            change = {rng.choice(["inheritance", "enabled"]): rng.random() < 0.5}
            self.note("call", name, change)
            one.set_call(name, **change)

    def probe(self):
        if name := self.living(self.tunnels):
            ingress, egress, leaves = self.tunnels[name]
            both_ways = leaves["bidirectional"] and self.rng.random() < 0.5
            result = ingress.probe(name, round_trip=both_ways)
            self.note("probe", name, result.get("reason"))
            assert "another tunnel" not in result.get("reason", ""), result
            if result["delivered"]:
                assert result["hop"][-1]["name"] == (ingress if both_ways else egress).name, result

    def cut(self):
        node, link = self.rng.choice(self.links)
        if node.host.agent:
            self.note("cut", node.name, link)
            node.cut(link)
            self.undo.append(lambda: node.cut(link, False))

    def drain(self):
        node, link = self.rng.choice(self.links)
        if node.host.agent:
            self.note("drain", node.name, link)
            node.set_link(link, drain=True)
            self.undo.append(lambda: node.set_link(link, drain=False))

    def partition(self):
        apart = self.rng.sample(list(self.net.elements), self.rng.randint(1, 4))
        self.note("partition", apart)
        for one in apart:
            for other in self.net.elements.keys() - apart:
                self.net.sever(one, other)
        self.undo.append(self.net.severed.clear)

    def kill(self):
        node = self.rng.choice(list(self.net))
        if node.host.agent:
            node.kill()
            if self.rng.random() < 0.3:
                node.host.tables.clear()
            self.note("kill", node.name, "" if node.host.tables else "and its fabrics")
            self.dead.append(node)

    def restart(self):
        self.kill()
        self.mend()

    def mend(self):
        if self.dead:
            self.note("start", self.dead[-1].name)
            self.dead.pop().start()
        elif self.undo:
            self.note("mend")
            self.undo.pop(self.rng.randrange(len(self.undo)))()

    def check_healed(self):
        for _ in range(20):  # a tunnel that keeps trying changes the databases for a moment
            first, *others = (list(each.host.agent.node.ted) for each in self.core)
            if all(each == first for each in others):
                break
            self.run(0.7)
        else:
            raise AssertionError("the TE databases disagree")
        for name, (ingress, egress, leaves) in self.tunnels.items():
            state = ingress.tunnel(name)
            self.note(name, state["status"], state.get("error", {}).get("text", ""))
            assert state["status"] != "signaling", name
            if state["status"] == "up":
                assert ingress.trace(name)[-1] == egress.name
                if leaves["bidirectional"]:
                    assert ingress.trace(name, round_trip=True)[-1] == ingress.name
        for each in self.net:
            hub = each.host.agent.node.hub
            for tunnel in (e for e in hub.tunnels.blocked if not e.settings.call and not e.active):
                assert not has_route(hub, tunnel), f"{tunnel.settings.name} has missed its route"
        self.up = sum(ends[0].status(name) == "up" for name, ends in self.tunnels.items())

    def check_empty(self, before):
        after = self.net.resources()
        for each in self.net:
            for part in ("lsps", "dynamic", "cross-connects", "pools", "links"):
                left = after[each.name][part]
                assert left == before[each.name][part], (each.name, part, left)
            assert each.get("calls", accepted_call={}) == {}
            hub = each.host.agent.node.hub
            assert hub.tunnels.by_id == hub.adjacencies.by_trail == hub.calls.by_key == {}
            assert not any(hello.peer.softs for hello in hub.transport.hellos.values())
        assert all(link["kind"] == "physical" for link in self.net.x0.ted())


class _Raise(logging.Handler):
    def emit(self, record):
        raise AssertionError(self.format(record))


def attempt(seed, say=lambda text: None):
    """How many tunnels were up in the end, or the failure as text."""
    handler = _Raise(logging.ERROR)
    logging.getLogger().addHandler(handler)
    try:
        soak = Soak(seed, say)
        soak.play()
    except Exception:
        return traceback.format_exc()
    finally:
        logging.getLogger().removeHandler(handler)
    return soak.up


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=1, help="how many to run")
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    parser.add_argument("--verbose", action="store_true", help="print each step")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    seeds, failed, up = range(options.seed, options.seed + options.seeds), [], 0
    with ProcessPoolExecutor(options.jobs) as pool:
        results = (
            (attempt(seed, print) for seed in seeds)
            if options.verbose
            else pool.map(attempt, seeds)
        )
        for seed, result in zip(seeds, results, strict=True):
            if isinstance(result, str):
                failed.append(seed)
                print(
                    f"seed {seed} failed; replay it with --seed {seed} --verbose\n{result}",
                    flush=True,
                )
            else:
                up += result
    print(
        f"{len(seeds) - len(failed)} of {len(seeds)} seeds passed, with {up} tunnels up once healed"
    )
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
