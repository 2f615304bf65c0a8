"""Reads of long lists, and reads that do not fit under the memory cap (docs/limits.md)."""

import json
import sys

import pytest

from gmplsd.management import pieces
from gmplsd.management.limits import Limits
from gmplsd.store import pacing
from tests.limits import flooder
from tests.netconf.harness import get_data, kinds, push
from tests.network.simulator import Network
from tests.restconf.conftest import made, serve  # noqa: F401
from tests.restconf.harness import XML
from tests.store.zoo import animal, animals, refused
from tests.support.netconf import find, pump

NAMES = [f"a{n}" for n in range(300)]  # more than a list that is made whole
MOODS = [f"{name} is calm" for name in NAMES]
HERD = animals(*(animal(name, f"<note>{'x' * 500}</note>") for name in NAMES))
PERIODIC = "<yp:periodic><yp:period>100</yp:period></yp:periodic>"


@pytest.fixture
def herd(serve, monkeypatch):  # noqa: F811
    monkeypatch.setattr(pieces, "_PLAIN", 0)  # so that every piece is packed
    return lambda **options: serve(HERD, **options)


def test_a_long_list_comes_whole_and_in_order_over_netconf(herd):
    site = herd()
    client = site.client()
    assert find(client.get(), "//mood") == MOODS
    assert find(client.get(animals("<animal><state/></animal>")), "//mood") == MOODS
    for more in ("<with-origin/>", "<config-filter>false</config-filter><max-depth>4</max-depth>"):
        assert find(get_data(client, "operational", more), "//mood") == MOODS
    push(client, "operational", "/zoo:animals", PERIODIC)
    site.tick()
    assert [find(each, "//mood") for each in client.take_notifications()] == [MOODS]


def test_a_long_list_comes_whole_and_in_order_over_restconf(herd):
    https = herd().https()
    assert find(https.get("data", accept=XML), "//mood") == MOODS
    for query in ("", "?content=nonconfig&depth=3", "?fields=state/mood"):
        found = https.get(f"data/zoo:animals/animal{query}")["zoo:animal"]
        assert [each["state"]["mood"] for each in found] == MOODS
    assert https("GET", "data/zoo:animals/animal", accept=XML).refusal == (400, "invalid-value")
    head, body = https("HEAD", "data/zoo:animals"), https("GET", "data/zoo:animals").body
    assert (int(head.headers["Content-Length"]), head.body) == (len(body), b"")
    assert len(json.loads(body)["zoo:animals"]["animal"]) == len(NAMES)


def test_a_long_list_inside_an_entry_comes_whole_and_by_key():
    net = Network(flooder.LAB)
    net.inject("a", "b", flooder.update(map(flooder.te_lsa, range(300))))
    net.run(1)
    routers = {f"urn:gmplsd:node:{flooder.address(2**23 + n)}" for n in range(300)}
    everything = net.b.client.get("<networks/>")
    assert routers <= set(find(everything, "//source-node")) & set(find(everything, "//node-id"))
    for name, found in ((min(routers), [min(routers)]), ("urn:gmplsd:node:0.0.0.1", [])):
        inside = f"<node><node-id>{name}</node-id></node><link><link-id>{name}</link-id></link>"
        reply = net.b.client.get(f"<networks><network>{inside}</network></networks>")
        assert (find(reply, "//node-id"), find(reply, "//link-id")) == (found, [])


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, to measure a process")
def test_over_the_cap_a_long_read_is_refused_and_a_short_one_is_not(herd, monkeypatch, caplog):
    site = herd(limits=Limits(memory=10**6))
    client, https = site.client(), site.https()
    push(client, "operational", "/zoo:animals", PERIODIC)
    cause = "memory cap of 4 MB"  # with 10 kB for each of the 300 entries
    monkeypatch.setattr(pacing, "SLICE", 0)
    site.tick()
    pump(20)
    assert (kinds(client.take_notifications()), cause in caplog.text) == (
        ["subscription-terminated"],
        True,
    )
    for request in ("<get/>", '<get><filter type="xpath" select="//mood"/></get>'):
        error = refused(client.rpc, request)
        assert (error.tag, cause in error.message) == ("resource-denied", True)
    response = https("GET", "data")
    assert response.refusal == (409, "resource-denied")
    assert cause in response.error["error-message"]

    monkeypatch.setattr(pacing, "SLICE", 60)
    assert find(client.get(animals(animal("a7"))), "//mood") == ["a7 is calm"]
