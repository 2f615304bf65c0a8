"""An application for the modules in yang/, and short ways to write their XML."""

from pathlib import Path

import pytest
from lxml import etree

from gmplsd.netconf.server import Server
from gmplsd.store.api import DataError, Modules
from tests.support.netconf import MemoryClient, RpcError

MODULES = Modules(Path(__file__).parent / "yang", ("zoo", "zoo-staff"), {"zoo": ("aquarium",)})
ZOO = "urn:test:zoo"
ANIMAL = "/zoo:animals/animal"


class Zoo:
    def __init__(self):
        self.applied = []
        self.asked = []
        self.fed = []
        self.state = {
            "/zoo:zoo/visitors": lambda: self.count_visitors(),
            "/zoo:zoo/gate/queue": lambda: 7,
            "/zoo:zoo/sighting": lambda: ({"what": what} for what in ("owl", "owl")),
            f"{ANIMAL}/state": self.animal_state,
            f"{ANIMAL}/meal/eaten": lambda name, time: time < 12,
        }
        self.rpcs = {"zoo:feed": self.feed}

    def count_visitors(self):
        return 42

    def animal_state(self, name):
        self.asked.append(name)
        return {"mood": f"{name} is calm", "step": [{"index": 1, "place": None}]}

    async def feed(self, given):
        self.fed.append(given)
        return {"eaten": given["portions"], "leftover": [{"species": "zoo:lion"}]}

    def check(self, before, after):
        if after.container("/zoo:zoo").get("name") == "Forbidden":
            raise DataError("invalid-value", "that name is taken", "/zoo:zoo/name")

    def apply(self, before, after):
        self.applied.append((before, after))


def start(state_dir=None, first=None, application=None, **options):
    server = Server(MODULES, state_dir, first, **options)
    try:
        server.attach(application or Zoo())
    except BaseException:
        server.close()
        raise
    return server


def connect(first=None, application=None):
    return MemoryClient(start(None, first, application))


def zoo(inside, attributes=""):
    return f'<zoo xmlns="{ZOO}" {attributes}>{inside}</zoo>'


def staff(inside, attributes=""):
    return f'<staff xmlns="{ZOO}-staff" {attributes}>{inside}</staff>'


def pens(inside):
    return f'<pens xmlns="{ZOO}">{inside}</pens>'


def animals(*entries, attributes=""):
    return f'<animals xmlns="{ZOO}" {attributes}>{"".join(entries)}</animals>'


def animal(name, inside="", operation=None):
    return entry("animal", name, inside, operation)


def entry(tag, name, inside="", operation=None):
    attribute = f' nc:operation="{operation}"' if operation else ""
    return f"<{tag}{attribute}><name>{name}</name>{inside}</{tag}>"


def inside(element):
    return "".join(etree.tostring(child, encoding="unicode") for child in element)


def refused(call, *arguments, **options):
    with pytest.raises(RpcError) as caught:
        call(*arguments, **options)
    return caught.value
