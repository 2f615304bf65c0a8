"""ietf-alarms (RFC 8632), as an NMS sees it while the node's own notifications come and go."""

from types import SimpleNamespace

import pytest

from gmplsd.netconf.server import Server
from gmplsd.northbound import alarms
from gmplsd.northbound.agent import MODULES
from tests.cli.processes import yang
from tests.support.netconf import MemoryClient, find

CHANNEL = "<name>east</name><udp><remote-address>127.0.0.1</remote-address></udp>"


class Node:
    def __init__(self):
        self.now = 0
        server = Server(MODULES)
        self.alarms = own = alarms.Alarms(server.notify, lambda: self.now)
        parts = {"state": own.state, "rpcs": {}, "apply": own.apply, "check": lambda *_: None}
        server.attach(SimpleNamespace(**parts))
        self.client = MemoryClient(server)
        self.client.subscribe("<alarm-notification/>")

    def tunnel(self, status, cause=None, name="gold"):
        self.now += 1
        change = {"name": name, "status": status, "error": {"text": cause}}
        self.alarms.notify("gmpls-tunnels:tunnel-state-change", change)

    def link(self, status, kind="physical"):
        change = {"name": "east", "kind": kind, "status": status}
        self.alarms.notify("gmpls-links:link-state-change", change)

    def neighbor(self, *states):
        for state in states:
            who = {"protocol": "ospf", "router-id": "192.0.2.2", "igp-instance": 0}
            change = who | {"interface": "east", "state": state}
            self.alarms.notify("gmpls-node:neighbor-state-change", change)

    def channel(self, inside):
        channels = f"<control-channels><channel>{CHANNEL}{inside}</channel></control-channels>"
        self.client.edit(yang("node", "node", channels))

    def control(self, inside):
        namespace = "urn:ietf:params:xml:ns:yang:ietf-alarms"
        self.client.edit(f'<alarms xmlns="{namespace}"><control>{inside}</control></alarms>')

    def heard(self):
        taken = self.client.take_notifications()
        return [find(each, "*/perceived-severity")[0] for each in taken]

    def listed(self, xpath):
        return find(self.client.get("<alarms/>"), f"alarms/alarm-list/{xpath}")


@pytest.fixture
def node():
    return Node()


def test_an_alarm_stands_through_retries_and_keeps_its_times(node):
    for step in (("failed", "no route"), ("signaling",), ("failed", "no route"), ("up",)):
        node.tunnel(*step)
    node.tunnel("failed", "no label")
    node.tunnel("failed", "no <pool>")
    assert node.heard() == ["major", "cleared", "major", "major"]
    times = node.listed("alarm/*[self::time-created or starts-with(name(), 'last-')]")
    assert [each[17:19] for each in times] == ["01", "05", "06"]
    assert node.listed("alarm/alarm-text") == ["The tunnel has failed: no <pool>"]


def test_control_chooses_what_is_announced(node):
    node.control("<notify-status-changes>raise-and-clear</notify-status-changes>")
    node.tunnel("failed", "a")
    node.tunnel("failed", "b")
    assert node.heard() == ["major"]
    level = "<notify-severity-level>critical</notify-severity-level>"
    node.control(f"<notify-status-changes>severity-level</notify-status-changes>{level}")
    node.link("failed", "fa")
    node.link("failed")
    node.link("removed", "fa")
    assert node.heard() == ["critical", "cleared"]
    assert node.listed("number-of-alarms") == ["3"]


def test_an_adjacency_is_missed_only_once_it_was_full_and_while_it_is_wanted(node):
    node.channel("")
    node.neighbor("init", "down", "init", "full", "down", "init", "full", "down")
    assert node.heard() == ["major", "cleared", "major"]
    node.channel("<enabled>false</enabled>")
    node.channel("<enabled>true</enabled>")
    node.neighbor("full")
    node.channel("<enabled>false</enabled>")
    node.neighbor("down")
    assert node.heard() == ["cleared"]


def test_only_the_latest_cleared_alarms_are_kept_whatever_their_names(node, monkeypatch):
    monkeypatch.setattr(alarms, "_MOST_CLEARED", 2)
    for name in ("standing", "a", "b's", "5'11\""):
        node.tunnel("failed", name=name)
    for name in ("a", "b's", "5'11\""):
        node.tunnel("down", name=name)
    assert node.listed("alarm/is-cleared") == ["false", "true", "true"]
    assert "b's" in node.listed("alarm/resource")[1]
