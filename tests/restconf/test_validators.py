"""yanglint and yangson judge a lab's replies, by the modules that they download from it.

The agent itself checks values with libyang, as yanglint does. yangson shares no code with it.
"""

import json
import subprocess

import pytest
from lxml import etree
from yangson import DataModel
from yangson.enumerations import ContentType

from tests.restconf.harness import JSON, XML
from tests.restconf.lab import CALLS, CONFIG
from tests.support import needs

LIBRARY = "ietf-yang-library:modules-state"
OPERATIONAL = "ds/ietf-datastores:operational"


@pytest.fixture(scope="module")
def modules(lab, tmp_path_factory):
    """A folder with every module, and the YANG library."""
    folder, https = tmp_path_factory.mktemp("modules"), lab.https()
    library = https.get(f"data/{LIBRARY}")
    for module in library[LIBRARY]["module"]:
        file = folder / module["schema"].rpartition("/")[2]
        file.write_bytes(https("GET", module["schema"]).body)
    return folder, library


def inside(element):
    return b"".join(map(etree.tostring, element))


@needs.yanglint
@pytest.mark.parametrize("encoding", ["json", "xml"])
def test_yanglint_accepts_data_output_and_events(lab, modules, encoding, tmp_path):
    (folder, library), https = modules, lab.https()
    accept = JSON if encoding == "json" else XML
    served = [each for each in library[LIBRARY]["module"] if each["conformance-type"] != "import"]
    features = [f"-F{each['name']}:{','.join(each.get('feature', ()))}" for each in served]
    schemas = [folder / each["schema"].rpartition("/")[2] for each in served]

    def check(kind, documents, *options):
        files = [tmp_path / f"{kind}-{n}.{encoding}" for n in range(len(documents))]
        for file, document in zip(files, documents, strict=True):
            file.write_bytes(document if encoding == "xml" else json.dumps(document).encode())
        command = ["yanglint", "-p", folder, *features, "-t", kind, *options, *schemas, *files]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return files

    def data(path):
        body = https.get(path, accept=accept)
        return body["ietf-restconf:data"] if encoding == "json" else inside(body)

    def output(name, given):
        module, _, rpc = name.partition(":")
        response = https("POST", f"operations/{name}", {f"{module}:input": given}, accept=accept)
        if encoding == "json":
            return {name: response.json[f"{module}:output"]}
        element = response.xml
        element.tag = element.tag.replace("}output", f"}}{rpc}")
        return etree.tostring(element)

    def event(text):
        if encoding == "xml":
            return etree.tostring(etree.fromstring(text)[1])
        notification = json.loads(text)["ietf-restconf:notification"]
        return {name: value for name, value in notification.items() if name != "eventTime"}

    texts = lab.events(encoding)
    # RFC 6470 wants the target of a change to exist, and later ones name what was since deleted.
    later = [text for text in texts if "netconf-config-change" in text][1:]
    events = [event(text) for text in texts if text not in later]
    assert len(events) > 10
    whole, *_ = check("data", [data("data"), data(f"{OPERATIONAL}?with-origin")])
    check("config", [data("data?content=config&with-defaults=report-all")])
    check("get", [data("data?content=nonconfig"), data("data?depth=3")])
    check("reply", [output(*call) for call in CALLS.items()])
    check("notif", events, "-O", whole)


def test_yangson_accepts_the_data(lab, modules):
    (folder, library), https = modules, lab.https()
    model = DataModel(json.dumps(library), [str(folder)])
    for path, content in (("data", ContentType.all), ("data?content=config", ContentType.config)):
        data = https.get(path)["ietf-restconf:data"]
        assert data.keys() >= CONFIG.keys()
        model.from_raw(data).validate(ctype=content)
