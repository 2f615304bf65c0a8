"""A lab of real processes that serves RESTCONF, with data of every kind at r1."""

import ssl
import time

from tests.cli.processes import Launcher, until
from tests.clients.lab import FILE, R2, X1
from tests.restconf.harness import Https

TUNNELS = "data/gmpls-tunnels:tunnels"
SN, YP = "ietf-subscribed-notifications", "ietf-yang-push"
GOLD = {
    "name": "gold, 50%/é",
    "destination": R2,
    "bandwidth": "4000000000",
    "bidirectional": True,
    "affinities": {"exclude-any": 2**32 - 1},
    "exclude": {"srlg": [7, 8], "node": ["198.51.100.0/24"]},
}
GOLD_PATH = f"{TUNNELS}/tunnel=gold%2C%2050%25%2F%C3%A9"
LOST = {"name": "lost", "destination": "192.0.2.99"}
LIGHT = {
    "name": "light",
    "destination": R2,
    "switching": "lsc",
    "explicit-route": {"hop": [{"index": 1, "node": X1}]},
}
RULE = {"name": "r", "path": "/gmpls-tunnels:tunnels", "access-operations": "read update"}
KEY = {"key-id": "1", "crypto-algorithm": "ietf-key-chain:hmac-sha-256"}
CONFIG = {
    "gmpls-tunnels:tunnels": {"tunnel": [GOLD, LOST, LIGHT]},
    "gmpls-calls:calls": {"call": [{"name": "call", "destination": R2, "switching": "lsc"}]},
    "ietf-key-chain:key-chains": {
        "key-chain": [{"name": "k", "key": [KEY | {"key-string": {"keystring": "s"}}]}]
    },
    "ietf-netconf-acm:nacm": {
        "rule-list": [{"name": "l", "group": ["*"], "rule": [RULE | {"action": "permit"}]}]
    },
}
# The operations of the gmpls modules that give output.
CALLS = {
    "gmpls-tunnels:probe-tunnel": {"name": GOLD["name"], "round-trip": True},
    "gmpls-tunnels:reoptimize-tunnel": {"name": "light"},
    "gmpls-ted:compute-path": {"destination": R2, "bandwidth": "1000000000"},
}


class Lab:
    def __init__(self, folder):
        self.launcher = Launcher(folder)
        self.authority = folder / "lab" / "ca.pem"
        self._clients = []

    def start(self):
        (file := self.launcher.folder / "lab.yaml").write_text(FILE)
        _, self.nodes = self.launcher.lab(file, "lab", "--restconf")
        self.url, self.password = self.nodes["r1"]["restconf"], self.nodes["r1"]["password"]
        https = self.https()
        response = https("PATCH", "data", {"ietf-restconf:data": CONFIG})
        assert response.status == 204, response
        for path in (GOLD_PATH, f"{TUNNELS}/tunnel=light"):
            until(lambda path=path: b'"up"' in https("GET", f"{path}/state/status").body)

    def https(self, node="r1"):
        port = int(self.nodes[node]["restconf"].removesuffix("/restconf").rpartition(":")[2])
        context = ssl.create_default_context(cafile=self.authority)
        self._clients.append(Https(port, context, "admin", self.nodes[node]["password"]))
        return self._clients[-1]

    def events(self, encoding):
        """The text of every event so far, and of a YANG-Push update."""
        now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 1))
        times = f"start-time=2000-01-01T00:00:00Z&stop-time={now}"
        texts = list(iter(self.https().events(f"streams/NETCONF/{encoding}?{times}").text, None))
        terms = {
            f"{YP}:datastore": "ietf-datastores:operational",
            f"{YP}:datastore-xpath-filter": "/gmpls-tunnels:tunnels",
            f"{YP}:on-change": {},
            "encoding": f"{SN}:encode-{encoding}",
        }
        https = self.https()
        (output,) = https(
            "POST", f"operations/{SN}:establish-subscription", {f"{SN}:input": terms}
        ).json.values()
        return [*texts, https.events(output["ietf-restconf-subscribed-notifications:uri"]).text()]

    def close(self):
        for client in self._clients:
            client.connection.close()
        self.launcher.close()
