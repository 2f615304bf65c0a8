"""One random network, and what has been asked of it."""

import json
import random
from collections import Counter

from tests.network.simulator import Network
from tests.soak.bookings import check_bookings, check_channels
from tests.soak.checks import is_up
from tests.soak.labs import random_lab


class World:
    def __init__(self, seed, say):
        self.rng = random.Random(seed)
        self.say = say
        self._flexi = seed % 2 == 1
        self.lab = random_lab(self.rng, flexi=self._flexi)
        say(json.dumps(self.lab))
        self.net = Network(json.dumps(self.lab), seed, records=False)
        self.tunnels = {}  # intents, by name
        self.calls = {}
        self.tally = Counter()  # what has come up
        self._count = 0

    def note(self, *words):
        self.say(f"{self.net.now % 10_000:8.3f} " + " ".join(map(str, words)))

    def run(self, seconds, pace=0.5):
        while True:
            self.net.run(min(seconds, pace))
            for each in self.net:
                if each.host.agent:
                    check_bookings(each.host.agent.node)
                    check_channels(each.host.agent.node, flexi=self._flexi)
            seconds -= pace
            if seconds <= 0:
                return

    def set_tunnel(self, intent, name=None):
        if name is None:
            self._count += 1
            name = f"t{self._count}"
        self.note("edit" if name in self.tunnels else "add", name, intent)
        self.tunnels[name] = intent
        intent.set_tunnel(name)
        return name

    def delete_tunnel(self, name):
        self.note("delete", name)
        self.tunnels.pop(name).ingress.delete_tunnel(name)

    def set_call(self, intent, name):
        self.note("call", name, intent)
        self.calls[name] = intent
        intent.set_call(name)

    def delete_call(self, name):
        self.note("delete call", name)
        self.calls.pop(name).delete_call(name)

    def state(self, name):
        state = self.tunnels[name].ingress.tunnel(name)
        self.note(name, state["status"], state.get("error", {}).get("text", ""))
        return state

    def delete_failed(self):
        """A tunnel that keeps trying would race with a trial."""
        while failed := [n for n, e in self.tunnels.items() if not is_up(e.ingress.tunnel(n))]:
            for name in failed:
                self.delete_tunnel(name)
            self.run(2, 2)

    def route_by_metric(self):
        """Under another policy the best route depends on the load, and so on history."""
        for each in self.net:
            each.edit(node={"path-computation": {"objective": None, "grooming": None}})

    def delete_all(self):
        for name in list(self.tunnels):
            self.delete_tunnel(name)
        for name in list(self.calls):
            self.delete_call(name)
