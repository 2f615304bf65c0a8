"""One simulated agent, as an NMS sees it: through NETCONF, with every reply validated.

Data is plain Python. In a keyword argument `_` stands for `-`, and None deletes the node.
"""

import base64
import random
from xml.sax.saxutils import escape

from lxml import etree

from gmplsd.netconf.server import Server
from gmplsd.northbound.agent import MODULES, Agent
from gmplsd.store.schema.nodes import Kind
from tests.support.netconf import MemoryClient

G = 10**9
SAME_INSTANCE = 4294967295

_MODULES = {
    "node": "gmpls-node",
    "links": "gmpls-links",
    "set-link-fault": "gmpls-links",
    "drain-dynamic-link": "gmpls-links",
    "ted": "gmpls-ted",
    "compute-path": "gmpls-ted",
    "calls": "gmpls-calls",
    "key-chains": "ietf-key-chain",
    "alarms": "ietf-alarms",
}


def xml(name, value):
    name = name.replace("_", "-")
    if isinstance(value, list):
        return "".join(xml(name, each) for each in value)
    if value is None:
        return f'<{name} nc:operation="remove"/>'
    if isinstance(value, dict):
        operation = f' nc:operation="{value["op"]}"' if "op" in value else ""
        inside = "".join(xml(key, each) for key, each in value.items() if key != "op")
        return f"<{name}{operation}>{inside}</{name}>"
    if isinstance(value, bytes):
        value = base64.b64encode(value).decode()
    return (
        f"<{name}>{str(value).lower() if isinstance(value, bool) else escape(str(value))}</{name}>"
    )


def top(name, value):
    name = name.replace("_", "-")
    module = _MODULES.get(name, "gmpls-tunnels")
    prefix = "urn:ietf:params:xml:ns:yang" if module.startswith("ietf") else "urn:gmplsd:yang"
    return xml(name, value).replace(f"<{name}", f'<{name} xmlns="{prefix}:{module}"', 1)


_LISTS = {"hop", "label", "layer", "available"}  # in the output of an RPC, or in a notification


def data(element, node=None):
    """With no schema `node`, the lists are known by name."""
    if len(element) == 0 and not (node and node.is_inner):
        text = element.text or ""
        return {"true": True, "false": False}.get(text, int(text) if text.isdecimal() else text)
    found = {}
    lists = () if etree.QName(element).localname == "wavelength" else _LISTS
    for child in element:
        name, below = etree.QName(child).localname, node and node.by_tag[child.tag]
        if below.kind in (Kind.LIST, Kind.LEAF_LIST) if below else name in lists:
            found.setdefault(name, []).append(data(child, below))
        else:
            found[name] = data(child, below)
    return found


def at_priority(entries, priority=7):
    return next(each["bandwidth"] for each in entries if each["priority"] == priority)


class Element:
    def __init__(self, net, name, router_id, host):
        self._net = net
        self.name = name
        self.id = router_id
        self.host = host
        self._client = self._config = None
        self._events = []

    def start(self, config=None):
        net = self._net
        self.server = Server(
            MODULES, None, config or self._config, clock=lambda: net.now, call_later=net.later
        )
        agent = Agent(
            self.host, self.server.notify, lambda: net.now, random.Random(net.rng.random())
        )
        self.host.boot(agent)
        self.server.attach(agent)
        self._client = None

    def kill(self):
        """As kill -9 does: the configuration and the fabrics stay."""
        self._config = etree.tostring(self.client.get_config())
        self.host.boot(None)

    def restart(self):
        self.kill()
        self.start()

    @property
    def client(self):
        if self._client is None:
            self._client = MemoryClient(self.server, wait=self._net.step)
            if self._net.records:
                self._client.subscribe()
        return self._client

    def edit(self, **tops):
        self.client.edit("".join(top(name, value) for name, value in tops.items()))

    def get(self, name, **selection):
        found = self.client.get(top(name, selection))
        return data(found, self.server.store.schema.root).get(name, {})

    def rpc(self, operation, **given):
        reply = self.client.rpc(top(operation, given))
        return data(reply)

    def events(self, name):
        """All notifications of that name since the element was first spoken to."""
        self._events += [each[1] for each in self.client.take_notifications()]
        return [data(each) for each in self._events if etree.QName(each).localname == name]

    def set_tunnel(self, name, to=None, **leaves):
        destination = {"destination": getattr(to, "id", to)} if to else {}
        self.edit(tunnels={"tunnel": {"name": name, **destination, **leaves}})

    def delete_tunnel(self, name):
        self.edit(tunnels={"tunnel": {"op": "delete", "name": name}})

    def provision(self, name, to=None, **leaves):
        """Edit a tunnel, wait, and give its state."""
        self.set_tunnel(name, to, **leaves)
        self._net.settle()
        return self.tunnel(name)

    def tunnel(self, name):
        return self.get("tunnels", tunnel={"name": name, "state": {}})["tunnel"][0]["state"]

    def status(self, name):
        return self.tunnel(name)["status"]

    def statuses(self, name):
        """Those that it has been notified with, in order."""
        seen = [e["status"] for e in self.events("tunnel-state-change") if e["name"] == name]
        return [each for n, each in enumerate(seen) if seen[n - 1 : n] != [each]]

    def names(self, route):
        return [self._net.name_of(hop["node"]) for hop in route.get("hop", ())]

    def route(self, name):
        return self.names(self.tunnel(name))

    def probe(self, name, **given):
        return self.rpc("probe-tunnel", name=name, **given)

    def trace(self, name, **given):
        """The nodes that a probe passes. It must be delivered."""
        result = self.probe(name, **given)
        assert result["delivered"], result["reason"]
        return [hop["name"] for hop in result["hop"]]

    def compute(self, to, **leaves):
        return self.rpc("compute-path", destination=getattr(to, "id", to), **leaves)

    def set_call(self, name, to=None, **leaves):
        self.edit(
            calls={"call": {"name": name, **({"destination": to.id} if to else {}), **leaves}}
        )

    def call(self, name):
        return self.get("calls", call={"name": name, "state": {}})["call"][0]["state"]

    def set_link(self, name, **leaves):
        self.edit(links={"link": {"name": name, **leaves}})

    def link(self, name):
        return self.get("links", link={"name": name, "state": {}})["link"][0]["state"]

    def cut(self, link, failed=True):
        self.rpc("set-link-fault", link=link, failed=failed)

    def dynamic_links(self):
        return self.get("links", dynamic_link={}).get("dynamic-link", [])

    def lsps(self, **leaves):
        return self.get("lsps", lsp=leaves).get("lsp", [])

    def ted(self, **leaves):
        return self.get("ted", link=leaves).get("link", [])

    def cross_connects(self):
        fabrics = self.get("node", fabrics={}).get("fabrics", {}).get("fabric", [])
        entries = [e | {"fabric": f["name"]} for f in fabrics for e in f.get("cross-connect", ())]
        return sorted(entries, key=lambda each: each["id"])

    def pools(self, priority=7):
        pools = self.get("node", adjustment_pools={}).get("adjustment-pools", {}).get("pool", [])
        return {each["name"]: at_priority(each["available"], priority) for each in pools}

    def drops(self):
        dropped = self.get("node", statistics={}).get("statistics", {}).get("dropped", [])
        return {(each["protocol"], each["reason"]): each["count"] for each in dropped}

    def resources(self):
        """All that LSPs can change."""
        links = self.get("links")
        return {
            "links": {each["name"]: each["state"] for each in links.get("link", ())},
            "dynamic": links.get("dynamic-link", []),
            "pools": [self.pools(priority) for priority in (0, 7)],
            "cross-connects": self.cross_connects(),
            "lsps": self.lsps(),
        }
