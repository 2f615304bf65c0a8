"""Random edits and faults, on control channels that lose, repeat and reorder packets."""

from tests.soak import intents

STEPS = 50


class Storm:
    def __init__(self, world, links):
        self._world, self._net, self._rng = world, world.net, world.rng
        self._links = links  # each node with the name of one of its links
        self._undo = []
        self._dead = []

    def blow(self):
        """Afterwards every fault is mended."""
        net, rng = self._net, self._rng
        net.loss, net.duplication, net.jitter = 0.2, 0.05, 0.05
        moves = [self._add] * 9 + [self._edit] * 5 + [self._probe, self._mend] * 3
        moves += [self._call, self._call, self._delete, self._reoptimize]
        moves += [self._cut, self._drain, self._partition, self._restart, self._kill]
        for _ in range(STEPS):
            rng.choice(moves)()
            pause = rng.choice([0, 0, 0.01, 0.1, 0.3, 1, 2, 5])
            self._world.run(40 if rng.random() < 0.02 else pause)
        self._world.note("healing")
        net.loss = net.duplication = net.jitter = 0
        while self._undo or self._dead:
            self._mend()

    def _some_tunnel(self):
        """One whose ingress is running."""
        names = [name for name, each in self._world.tunnels.items() if each.ingress.host.agent]
        return self._rng.choice(names) if names else None

    def _add(self):
        intent, calls = intents.random_tunnel(self._rng, self._net), self._world.calls
        if calls and self._rng.random() < 0.1:
            name = self._rng.choice(list(calls))
            leaves = intents.random_leaves(self._rng) | {"call": name}
            intent = intents.Intent(*self._rng.sample(calls[name][:2], 2), leaves)
        if intent.ingress.host.agent:
            self._world.set_tunnel(intent)

    def _edit(self):
        if name := self._some_tunnel():
            _, edited = intents.random_edit(self._rng, self._world.tunnels[name])
            self._world.set_tunnel(edited, name)

    def _reoptimize(self):
        if name := self._some_tunnel():
            self._world.note("reoptimize", name)
            self._world.tunnels[name].ingress.rpc("reoptimize-tunnel", name=name)

    def _delete(self):
        if name := self._some_tunnel():
            self._world.delete_tunnel(name)

    def _call(self):
        name, call = self._rng.choice("ab"), intents.random_call(self._rng, self._net)
        if name in self._world.calls:
            _, call = intents.random_call_edit(self._rng, self._world.calls[name])
        if call.ingress.host.agent:
            self._world.set_call(call, name)

    def _probe(self):
        if name := self._some_tunnel():
            ingress, egress, leaves = self._world.tunnels[name]
            both_ways = leaves["bidirectional"] and self._rng.random() < 0.5
            result = ingress.probe(name, round_trip=both_ways)
            self._world.note("probe", name, result.get("reason"))
            assert "another tunnel" not in result.get("reason", ""), result
            if result["delivered"]:
                assert result["hop"][-1]["name"] == (ingress if both_ways else egress).name, result

    def _cut(self):
        node, link = self._rng.choice(self._links)
        if node.host.agent:
            self._world.note("cut", node.name, link)
            node.cut(link)
            self._undo.append(lambda: node.cut(link, False))

    def _drain(self):
        node, link = self._rng.choice(self._links)
        if node.host.agent:
            self._world.note("drain", node.name, link)
            node.set_link(link, drain=True)
            self._undo.append(lambda: node.set_link(link, drain=False))

    def _partition(self):
        apart = self._rng.sample(list(self._net.elements), self._rng.randint(1, 4))
        self._world.note("partition", apart)
        for one in apart:
            for other in self._net.elements.keys() - apart:
                self._net.sever(one, other)
        self._undo.append(self._net.severed.clear)

    def _kill(self):
        node = self._rng.choice(list(self._net))
        if node.host.agent:
            node.kill()
            if self._rng.random() < 0.3:
                node.host.tables.clear()
            self._world.note("kill", node.name, "" if node.host.tables else "and its fabrics")
            self._dead.append(node)

    def _restart(self):
        self._kill()
        self._mend()

    def _mend(self):
        if self._dead:
            self._world.note("start", self._dead[-1].name)
            self._dead.pop().start()
        elif self._undo:
            self._world.note("mend")
            self._undo.pop(self._rng.randrange(len(self._undo)))()
