"""What a controller such as OpenDaylight does to mount a server."""

import subprocess
from urllib.parse import parse_qs

import pytest
from lxml import etree

from tests.store.zoo import MODULES, ZOO, animal, animals, inside, refused, start
from tests.support import needs
from tests.support.netconf import MemoryClient, find, plain
from tests.support.replies import MONITORING


@pytest.fixture
def server():
    return start(None, animals(animal("ann", "<species>lion</species>")))


@pytest.fixture
def client(server):
    return MemoryClient(server)


def get_schema(client, name, more=""):
    request = f'<get-schema xmlns="{MONITORING}"><identifier>{name}</identifier>{more}</get-schema>'
    return client.rpc(request).findtext(f"{{{MONITORING}}}data")


def rows(data, xpath, *columns):
    return {tuple(row.findtext(name) for name in columns) for row in plain(data).xpath(xpath)}


def test_hello_monitoring_and_both_libraries_agree(client):
    data = client.get()
    announced = {
        (query["module"][0], query["revision"][0], namespace)
        for namespace, _, text in (uri.partition("?") for uri in client.capabilities)
        if "module" in (query := parse_qs(text))
    }
    columns = ("name", "revision", "namespace")
    # In the hello, a module with data nodes that is only imported would seem to be served.
    name = "ietf-ip"
    assert name not in {row[0] for row in announced}
    imported = rows(data, "//import-only-module", *columns)
    assert name in {row[0] for row in imported}
    announced |= imported
    assert {("zoo", "2026-01-01", ZOO), ("zoo-types", "2026-01-01", f"{ZOO}-types")} < announced
    assert rows(data, "modules-state/module", *columns) == announced
    assert rows(data, "//module-set/module | //import-only-module", *columns) == announced
    assert rows(data, "//schemas/schema", "identifier", "version", "namespace") == announced
    assert find(data, "netconf-state/capabilities/capability") == client.capabilities
    assert find(data, "modules-state/module[name='zoo']/feature") == ["aquarium"]
    assert find(data, "modules-state/module[name='zoo-types']/conformance-type") == ["import"]
    [set_id] = find(data, "modules-state/module-set-id")
    library = "urn:ietf:params:netconf:capability:yang-library:1.0"
    assert f"{library}?revision=2019-01-04&module-set-id={set_id}" in client.capabilities


def test_a_schema_comes_back_as_it_is_in_its_file(client):
    more = f'<version>2026-01-01</version><format xmlns:m="{MONITORING}">m:yang</format>'
    expected = (MODULES.directory / "zoo-types.yang").read_text(encoding="utf-8")
    assert get_schema(client, "zoo-types", more) == expected


@pytest.mark.parametrize(
    ("name", "more"),
    [("../zoo", ""), ("zoo", "<version>1999-01-01</version>"), ("zoo", "<format>yin</format>")],
)
def test_a_schema_that_is_not_there(client, name, more):
    assert refused(get_schema, client, name, more).tag == "invalid-value"


@needs.yanglint
def test_yanglint_accepts_our_messages_with_only_the_schemas_that_we_serve(
    server, client, tmp_path
):
    data = client.get()
    for name in find(data, "//schemas/schema/identifier"):
        (tmp_path / f"{name}.yang").write_text(get_schema(client, name), encoding="utf-8")
    implemented = [f"{name}.yang" for name in find(data, "//module-set/module/name")]
    client.subscribe()
    server.notify("zoo:escape", {"animal": "ann", "species": "zoo:lion"})
    output = inside(client.rpc(f'<feed xmlns="{ZOO}"><animal>ann</animal></feed>'))
    documents = {
        "data": inside(data),  # complete: every mandatory node and leafref is checked
        "reply": f'<feed xmlns="{ZOO}">{output}</feed>',
        "nc-notif": etree.tostring(client.take_notifications()[0], encoding="unicode"),
    }
    for kind, xml in documents.items():
        (tmp_path / "sent.xml").write_text(xml, encoding="utf-8")
        command = ["yanglint", "-p", ".", "-t", kind, *implemented, "sent.xml"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
