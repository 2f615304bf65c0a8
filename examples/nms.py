"""What the other scripts share: a few lines around ncclient. tunnel.py does without them.

Each script takes the inventory.json of a running lab, and deletes what it has made.
"""

import json
import sys
import time
from pathlib import Path

from ncclient import manager
from ncclient.xml_ import to_ele

NODES = json.loads(Path(sys.argv[1]).read_text())["nodes"]
NAMES = {node["router-id"]: name for name, node in NODES.items()}
NC = 'xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0"'


def element(module, name, inside=""):
    return f'<{name} xmlns="urn:gmplsd:yang:gmpls-{module}">{inside}</{name}>'


def plain(tree):
    """Without namespaces, so that XPath needs no prefixes."""
    for each in tree.iter():
        each.tag = each.tag.rpartition("}")[2]
    return tree


class Node:
    def __init__(self, name):
        node = NODES[name]
        self.id = node["router-id"]
        self.session = manager.connect(
            **{key: node[key] for key in ("host", "port", "username", "password")},
            hostkey_b64=node["host-key"].split()[1],
            allow_agent=False,
            look_for_keys=False,
        )

    def edit(self, module, xml):
        """Merge `xml` into the module's container: tunnels, calls, links or node."""
        config = f"<config>{element(module, module, xml)}</config>"
        self.session.edit_config(config, target="running")

    def delete(self, entry, *names):
        """Delete tunnels or calls."""
        each = f'<{entry} {NC} nc:operation="delete"><name>{{}}</name></{entry}>'
        self.edit(f"{entry}s", "".join(map(each.format, names)))

    def get(self, module, xpath):
        """Evaluate an XPath in the module's container."""
        data = self.session.get(("subtree", element(module, module))).data_ele
        return (plain(data)[0] if len(data) else data).xpath(xpath)

    def wait(self, module, xpath):
        """The same, once it finds something."""
        deadline = time.monotonic() + 30
        while not (found := self.get(module, xpath)):
            if time.monotonic() > deadline:
                sys.exit(f"never true: {xpath} {self.get(module, '//error/text/text()')}")
            time.sleep(0.1)
        return found

    def tunnel(self, name, xml, until="up"):
        """Create or edit a tunnel. Gives its state, once it has the status `until`."""
        self.edit("tunnels", f"<tunnel><name>{name}</name>{xml}</tunnel>")
        return self.wait("tunnels", f"tunnel[name='{name}']/state[status='{until}']")[0]

    def probe(self, name):
        request = element("tunnels", "probe-tunnel", f"<name>{name}</name>")
        reply = self.session.dispatch(to_ele(request))
        return "delivered" if plain(to_ele(reply.xml)).findtext("delivered") == "true" else "lost"

    def cross_connects(self):
        return len(self.get("node", "fabrics/fabric/cross-connect"))


def route(state):
    return " ".join(NAMES.get(node, node) for node in state.xpath("hop/node/text()"))
