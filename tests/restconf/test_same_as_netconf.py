"""The same edits over either protocol leave the same datastore and get the same error tags.

Each edit is drawn as JSON. This file turns it into NETCONF's XML and RESTCONF's request by the
table in RFC 8040 section 4, with no code of the product.
"""

import random
from collections import Counter
from urllib.parse import quote
from xml.sax.saxutils import escape

import pytest
from lxml import etree

from tests.netconf.harness import World
from tests.store.zoo import ZOO, staff
from tests.support.netconf import RpcError

NAMES = ["leo", "a/b", "a,b", "50%", "é 東", "<'\">"]
KEYS = {"animal": ("name",), "meal": ("time",), "pen": ("row", "number")}
LEAVES = {
    "animal": {
        "note": ["", "x & y"],
        "species": ["lion", "otter", "zebra"],
        "tame": [[None]],
        "keeper": ["kim", "nobody"],
        "mother": NAMES[:2],
        "age": [1, 2, 100, 300],
        "mane": [5],
        "generation": [2],
        "price": [9],
        "seller": ["s"],
        "wings": [2],
    },
    "meal": {"fish": [1], "meat": [2]},
    "pen": {"dangerous": [True, False], "guard": ["kim"]},
    "zoo": {"name": ["Z", "", "Forbidden"], "fee": ["1.50", "1.234"], "capacity": [0, 100]},
    "shop": {"till": [1], "opens": [8]},
}
FIRST = staff("<keeper><name>kim</name></keeper>") + (
    '<nacm xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-acm">'
    "<groups><group><name>g</name><user-name>guest</user-name></group></groups>"
    "<rule-list><name>r</name><group>g</group><rule><name>r</name>"
    "<path>/zoo:animals</path><action>permit</action></rule></rule-list></nacm>"
)
METHODS = {"create": "POST", "replace": "PUT", "merge": "PATCH", "delete": "DELETE"}


def draw(rng):
    """A path of (name, keys), and the value of its last node."""
    beast = [("animals", ()), ("animal", (rng.choice(NAMES),))]
    path = rng.choice(
        [
            *[beast] * 3,
            [*beast, ("meal", (rng.randrange(4),))],
            [("pens", ()), ("pen", (rng.choice(NAMES), rng.choice([1, 2])))],
            [("zoo", ())],
            [("zoo", ()), ("shop", ())],
            [("zoo", ()), ("motto", (rng.choice(NAMES),))],
        ]
    )
    name, keys = path[-1]
    if name == "motto":
        return path, keys[0]
    leaves = {leaf: rng.choice(values) for leaf, values in LEAVES[name].items()}
    chosen = dict(rng.sample(sorted(leaves.items()), rng.choice([0, 1, 1, 2])))
    if len(chosen) == 1 and rng.random() < 0.6:
        ((leaf, value),) = chosen.items()
        return [*path, (leaf, ())], value
    bowl = {"bowl": [1, 2]} if name == "meal" else {}
    return path, dict(zip(KEYS.get(name, ()), keys, strict=True)) | chosen | bowl


def xml(name, value, attributes=""):
    if isinstance(value, list) and value != [None]:
        return "".join(xml(name, each) for each in value)
    if isinstance(value, dict):
        inside = "".join(xml(*member) for member in value.items())
    else:
        inside = (
            ""
            if value == [None]
            else escape(str(value).lower() if isinstance(value, bool) else str(value))
        )
    return f'<{name} xmlns="{ZOO}"{attributes}>{inside}</{name}>'


def over_netconf(client, datastore, operation, path, value):
    def edit(operation, value):
        config = xml(path[-1][0], value, f' nc:operation="{operation}"' if operation else "")
        for name, keys in reversed(path[:-1]):
            own = "".join(map(xml, KEYS.get(name, ()), keys))
            config = f'<{name} xmlns="{ZOO}">{own}{config}</{name}>'
        client.edit(config, datastore, default_operation="none")

    try:
        edit(operation, value)
    except RpcError as error:
        return error.tag, error.app_tag
    return None


def over_restconf(https, datastore, operation, path, value, style):
    def uri(steps):
        return "".join(
            f"/{'' if n else 'zoo:'}{name}"
            + ("=" + ",".join(quote(str(k), safe="") for k in keys) if keys else "")
            for n, (name, keys) in enumerate(steps)
        )

    (name, keys), base = path[-1], f"ds/ietf-datastores:{datastore}"
    as_json = {f"zoo:{name}": [value] if keys else value}
    if style == "patch":
        edit = {"edit-id": "1", "operation": operation, "target": uri(path)}
        edit |= {} if operation in ("delete", "remove") else {"value": as_json}
        body = {"ietf-yang-patch:yang-patch": {"patch-id": "p", "edit": [edit]}}
        response = https("PATCH", base, body, content_type="application/yang-patch+json")
        (report,) = response.json.values()
        errors = report.get("edit-status", {"edit": [report]})["edit"][0].get("errors")
        error = errors and errors["error"][0]
    else:
        body = None if operation == "delete" else as_json if style == "json" else xml(name, value)
        response = https(
            METHODS[operation], base + uri(path[:-1] if operation == "create" else path), body
        )
        error = response.error if response.status >= 400 else None
    return error and (error["error-tag"], error.get("error-app-tag"))


def holds(client, datastore, path):
    """Whether the last node is there, for a plain patch does not create it."""
    node = client.get_config(source=datastore)
    for name, keys in path:
        found = [
            each
            for each in node.iterchildren(f"{{{ZOO}}}{name}")
            if not keys
            or [e.text for e in (list(each) or [each])[: len(keys)]] == list(map(str, keys))
        ]
        if not found:
            return False
        node = found[0]
    return True


@pytest.mark.parametrize("seed", range(2))
def test_the_same_edits_have_the_same_effect(serve, seed):
    rng, outcomes = random.Random(seed), Counter()
    world, site = World(FIRST), serve(FIRST)
    netconf = {"admin": world.client(), "guest": world.restricted("guest")}
    https, witness = {"admin": site.https(), "guest": site.guest()}, site.client()
    for _ in range(300):
        user = rng.choice(["admin"] * 4 + ["guest"])
        datastore = rng.choice(["running"] * 4 + ["candidate"])
        operation = rng.choice(
            ["create", "replace", "replace", "merge", "merge", "delete", "remove"]
        )
        (path, value), style = draw(rng), rng.choice(["json", "xml", "patch"])
        if operation in ("delete", "remove") and isinstance(value, dict):
            value = {key: value[key] for key in KEYS.get(path[-1][0], ())}
        if operation == "remove" or (operation == "merge" and not holds(witness, datastore, path)):
            style = "patch"
        edit = (datastore, operation, path, value)
        expected = over_netconf(netconf[user], *edit)
        got = over_restconf(https[user], *edit, style)
        if (
            path[-1][0] == "wings" and len(path) > 2
        ):  # a URI is checked before what it leads through
            assert (got[0], bool(expected)) == ("unknown-element", True)
        else:
            assert got == expected, (user, style, edit)
        ours, theirs = (each.get_config(source=datastore) for each in (witness, netconf["admin"]))
        assert list(map(etree.tostring, ours)) == list(map(etree.tostring, theirs)), edit
        outcomes[expected and expected[0]] += 1
    assert outcomes[None] > 75
    assert outcomes.keys() >= {
        "data-exists",
        "data-missing",
        "invalid-value",
        "access-denied",
        "unknown-element",
    }
