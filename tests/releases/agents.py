"""Agents and labs of any tree, as processes, and NETCONF sessions with them."""

import json
import signal
import time

from lxml import etree

from tests.cli.processes import Process, Session, yang
from tests.support.netconf import plain

PATIENCE = 60


def eventually(probe, expected):
    """Wait until `probe()` gives `expected`. A failure shows what it gave last."""
    deadline = time.monotonic() + PATIENCE
    while (found := probe()) != expected and time.monotonic() < deadline:
        time.sleep(0.05)
    assert found == expected


class Node(Session):
    """A session with one agent."""

    @property
    def host_key(self):
        return self.connection.get_server_host_key().export_public_key().split()[:2]

    def rows(self, module, entries, *leaves, top=None):
        """The text of `leaves` in each of `entries`, sorted. Both are XPath with no prefixes."""
        top = top or module
        found = plain(self.get(yang(module, top))).xpath(f"{top}/{entries}")
        return sorted(tuple(each.xpath(f"string({leaf})") for leaf in leaves) for each in found)

    def lsps(self, *leaves, where="true()"):
        return self.rows("tunnels", f"lsp[{where}]", *leaves, top="lsps")

    def cross_connects(self):
        """An end with no label is left blank: it shows a link's name only once that is formed."""
        ends = ("in-link[../in-label]", "in-label", "out-link[../out-label]", "out-label")
        leaves = ("../name", "tunnel", *ends)
        return self.rows("node", "fabrics/fabric/cross-connect", *leaves)

    def config(self, source="running"):
        """A datastore, in a form that does not depend on order."""

        def tree(element):
            return element.tag, (element.text or "").strip(), sorted(map(tree, element))

        return tree(self.get_config(source=source))

    def set(self, entry, name, **leaves):
        """Merge a tunnel or a call. A keyword has `_` for `-`, and its value is XML."""
        made = etree.Element(entry)
        etree.SubElement(made, "name").text = name
        for keyword, value in leaves.items():
            tag = keyword.replace("_", "-")
            made.append(etree.fromstring(f"<{tag}>{value}</{tag}>"))
        self.edit(yang(f"{entry}s", f"{entry}s", etree.tostring(made).decode()))

    def delete(self, entry, name):
        gone = f'<{entry} nc:operation="delete"><name>{name}</name></{entry}>'
        self.edit(yang(f"{entry}s", f"{entry}s", gone))

    def reaches(self, status, name, entry="tunnel"):
        """Wait until a tunnel or a call has `status`, with no error and no edit under way."""
        state = (f"{entry}s", f"{entry}[name='{name}']/state")
        leaves = ("status", "in-progress = 'true'", "error/text")
        eventually(lambda: self.rows(*state, *leaves), [(status, "false", "")])

    def probe(self, name):
        """The nodes that a frame passes after this one, or why it is lost."""
        reply = plain(self.rpc(yang("tunnels", "probe-tunnel", f"<name>{name}</name>")))
        if reply.findtext("delivered") != "true":
            return f"lost: {reply.findtext('reason')}"
        return reply.xpath("hop/name/text()")


class Agents:
    """Starts processes, and ends them at `close`."""

    def __init__(self, folder):
        self.folder = folder
        self._processes = []
        self._sessions = []

    def spawn(self, tree, *arguments):
        log = self.folder / f"log-{len(self._processes)}-{tree.name}"
        self._processes.append(Process(tree.python("gmplsd", *arguments), log))
        return self._processes[-1]

    def run(self, tree, directory, *options):
        return self.spawn(
            tree, "run", "--state-dir", directory, "--listen", "127.0.0.1:0", *options
        )

    def lab(self, tree, file, directory):
        """The process, and its inventory."""
        process = self.spawn(tree, "lab", "up", file, "--dir", directory)
        process.expect("is up", PATIENCE)
        return process, json.loads((directory / "inventory.json").read_text())["nodes"]

    def port(self, agent):
        return int(agent.expect(r"Serving NETCONF on 127\.0\.0\.1:(\d+)", PATIENCE)[1])

    def login(self, port, password, username="admin", **_):
        self._sessions.append(Node(port, password, username))
        return self._sessions[-1]

    def close(self):
        for session in self._sessions:
            session.drop()
        for process in self._processes:
            process.end(signal.SIGKILL)
        for process in self._processes:
            assert "Traceback" not in process.stderr, process.stderr
