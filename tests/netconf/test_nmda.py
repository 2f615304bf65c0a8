"""get-data, edit-data and the datastores of RFC 8342 (RFC 8526)."""

import pytest

from tests.netconf.harness import DS, IETF, World, get_data, names
from tests.store.zoo import animal, animals, refused, zoo
from tests.support.netconf import find, plain
from tests.support.replies import NMDA

ORIGIN = f"{IETF}-origin"
ZOO_ONLY = f"<subtree-filter>{zoo('')}</subtree-filter>"
LEAVES = "*//*[not(*)]"


@pytest.fixture
def client():
    return World(zoo("<name>P</name>") + animals(animal("ann", "<age>3</age>"))).client()


def edit_data(datastore, config):
    inside = f"<datastore>ds:{datastore}</datastore><config>{config}</config>"
    return f'<edit-data xmlns="{NMDA}" {DS}>{inside}</edit-data>'


def test_the_library_lists_every_datastore_and_each_can_be_read(client):
    client.ok(edit_data("running", zoo("<name>Q</name>")))
    client.ok(edit_data("candidate", zoo("<name>R</name>")))
    listed = [name.partition(":")[2] for name in find(client.get(), "yang-library/datastore/name")]
    found = {name: find(get_data(client, name), "zoo/name")[0] for name in listed}
    assert found == {
        "running": "Q",
        "candidate": "R",
        "startup": "P",
        "intended": "Q",
        "operational": "Q",
    }


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("", "P 100 2 7 42 owl owl"),
        ("<config-filter>true</config-filter>", "P 100 2"),
        ("<config-filter>false</config-filter>", "7 42 owl owl"),
        (f'<origin-filter xmlns:o="{ORIGIN}">o:intended</origin-filter>', "P 7 42 owl owl"),
        (
            f'<negated-origin-filter xmlns:o="{ORIGIN}">o:intended</negated-origin-filter>'
            "<config-filter>true</config-filter>",
            "100 2",
        ),
    ],
)
def test_operational_has_the_values_in_use(client, more, expected):
    assert find(get_data(client, "operational", ZOO_ONLY + more), LEAVES) == expected.split()


def test_state_keeps_the_keys_above_it(client):
    more = "<xpath-filter>/animals</xpath-filter><config-filter>false</config-filter>"
    assert find(get_data(client, "operational", more), LEAVES) == ["ann", "ann is calm", "1"]


def test_origin(client):
    data = plain(get_data(client, "operational", "<with-origin/>"))

    def origin(xpath):
        (element,) = data.xpath(xpath)
        nearest = element.xpath("ancestor-or-self::*/@o:origin", namespaces={"o": ORIGIN})
        return nearest[-1] if nearest else None

    assert origin("zoo/name") == origin("//animal/age") == "or:intended"
    assert origin("zoo/capacity") == origin("//pool/litres") == "or:default"
    assert origin("yang-library") is None


@pytest.mark.parametrize(
    "selection",
    [f"<subtree-filter>{animals()}</subtree-filter>", "<xpath-filter>/animals</xpath-filter>"],
)
def test_max_depth(client, selection):
    def tags(depth):
        data = get_data(client, "running", f"{selection}<max-depth>{depth}</max-depth>")
        return " ".join(each.tag for each in plain(data).iterdescendants())

    assert tags(1) == "animals"
    assert tags(2) == "animals animal name"
    assert tags(3) == tags("unbounded") == "animals animal name age"


@pytest.mark.parametrize(
    ("datastore", "more"),
    [
        ("running", "<with-origin/>"),
        ("operational", "<with-defaults>trim</with-defaults>"),
        ("dynamic", ""),
        ("running", "<max-depth>0</max-depth>"),
    ],
)
def test_a_wrong_get_data(client, datastore, more):
    assert refused(get_data, client, datastore, more).tag == "invalid-value"


@pytest.mark.parametrize("datastore", ["intended", "operational"])
def test_a_read_only_datastore_cannot_be_edited_or_locked(client, datastore):
    assert refused(client.rpc, edit_data(datastore, animals(animal("bob")))).tag == "invalid-value"
    named = f'<datastore xmlns="{NMDA}" {DS}>ds:{datastore}</datastore>'
    assert refused(client.rpc, f"<lock><target>{named}</target></lock>").tag == "invalid-value"
    assert names(client) == ["ann"]


def test_lock_and_validate_take_a_datastore_identity(client):
    named = f'<datastore xmlns="{NMDA}" {DS}>ds:candidate</datastore>'
    client.ok(f"<lock><target>{named}</target></lock>")
    client.ok(edit_data("candidate", zoo("<shop/>")))
    assert (
        refused(client.rpc, f"<validate><source>{named}</source></validate>").tag
        == "missing-element"
    )
    client.ok(f"<unlock><target>{named}</target></unlock>")
    assert find(get_data(client, "candidate"), "//shop") == []
