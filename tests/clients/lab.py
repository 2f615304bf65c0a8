"""A lab in a process of its own, and ncclient sessions to it."""

from lxml import etree
from ncclient import manager

from tests.cli.processes import Launcher, until, yang
from tests.support.netconf import BASE, find

IETF = "urn:ietf:params:xml:ns:yang:ietf"
R1, X1, R2 = "192.0.2.1", "192.0.2.2", "192.0.2.3"
FILE = f"""
nodes:
  r1: {{router-id: {R1}, adjust: [{{upper: psc-1, lower: lsc, capacity: 20G}}]}}
  x1: {{router-id: {X1}}}
  r2: {{router-id: {R2}, adjust: [{{upper: psc-1, lower: lsc, capacity: 20G}}]}}
links:
  - {{ends: [r1, x1], switching: lsc, bandwidth: 10G, channels: 4}}
  - {{ends: [x1, r2], switching: lsc, bandwidth: 10G, channels: 4}}
"""


class Lab:
    def __init__(self, folder):
        self.launcher = Launcher(folder)
        self.directory = folder / "lab"

    def __enter__(self):
        (file := self.launcher.folder / "lab.yaml").write_text(FILE)
        try:
            _, self.nodes = self.launcher.lab(file)
        except BaseException:
            self.launcher.close()
            raise
        return self

    def __exit__(self, *_):
        self.launcher.close()

    def connect(self, node="r1", **login):
        known = self.nodes[node]
        return connect(known["port"], **({"password": known["password"]} | login))


def connect(port, password, username="admin"):
    login = {"username": username, "password": password, "hostkey_verify": False}
    return manager.connect(host="127.0.0.1", port=port, timeout=30, **login)


def tunnel(name, more="", attributes="", destination=R2):
    leaves = f"<name>{name}</name><destination>{destination}</destination>{more}"
    return f"<tunnel {attributes}>{leaves}</tunnel>"


def tunnels(*entries):
    return yang("tunnels", "tunnels", "".join(entries))


def config(inside):
    return f'<config xmlns="{BASE}" xmlns:nc="{BASE}">{inside}</config>'


def dispatch(device, xml):
    return etree.fromstring(device.dispatch(etree.fromstring(xml)).xml.encode())


def read(device, xpath, below=None):
    """The texts that an XPath with no prefixes selects, filtered by the agent."""
    return find(device.get(("xpath", below or xpath)).data, xpath.lstrip("/"))


def wait_for(device, xpath, expected):
    until(lambda: read(device, xpath) == expected)


def next_event(device, xpath):
    """The texts that `xpath` finds in the next notification that has any."""
    while True:
        notification = device.take_notification(timeout=30)
        assert notification is not None, f"no notification has {xpath}"
        if found := find(notification.notification_ele, xpath):
            return found
