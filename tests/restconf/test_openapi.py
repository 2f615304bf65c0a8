"""`gmplsd yang openapi`: a standard validator accepts it, and it is true of a running agent."""

import json
import re
from urllib.parse import quote

import pytest
from openapi_schema_validator import OAS30Validator, oas30_format_checker
from openapi_spec_validator import OpenAPIV30SpecValidator
from typer.testing import CliRunner

from gmplsd.cli.main import app
from tests.restconf.harness import JSON
from tests.restconf.lab import CALLS, CONFIG, GOLD, GOLD_PATH, R2, TUNNELS

PATCH = "application/yang-patch+json"
METHODS = {"get", "post", "put", "patch", "delete"}


def openapi(*options):
    return CliRunner().invoke(app, ["yang", "openapi", *options], catch_exceptions=False)


@pytest.fixture(scope="module")
def document():
    return json.loads(openapi().stdout)


def faults(document, schema, instance):
    rooted = schema | {"components": document["components"]}
    validator = OAS30Validator(rooted, format_checker=oas30_format_checker)
    return [error.message[:300] for error in validator.iter_errors(instance)]


def described(document, method, path):
    """The operation that a client would use for `path`."""
    path = f"/restconf/{path.partition('?')[0]}"
    (item,) = (
        item
        for template, item in document["paths"].items()
        if template.count("/") == path.count("/")
        and re.fullmatch(re.sub(r"\{.*?\}", "[^/,]*", template), path)
    )
    return item[method.lower()]


def check_reply(document, operation, response):
    reply = operation["responses"].get(str(response.status), operation["responses"]["default"])
    if "$ref" in reply:
        reply = document["components"]["responses"][reply["$ref"].rpartition("/")[2]]
    if "content" in reply:
        assert faults(document, reply["content"][JSON]["schema"], response.json) == []
    else:
        assert response.body == b""


def test_a_standard_validator_accepts_it(document):
    assert [error.message[:300] for error in OpenAPIV30SpecValidator(document).iter_errors()] == []


def test_it_can_be_narrowed_to_modules_and_pointed_at_an_agent():
    options = ("--module", "gmpls-calls", "--server", "https://[::1]:8443/restconf")
    narrow = json.loads(openapi(*options).stdout)
    assert narrow["servers"] == [{"url": "https://[::1]:8443"}]
    assert set(re.findall(r"/([\w-]+):", " ".join(narrow["paths"]))) == {"gmpls-calls"}
    for section, name in re.findall(r'"#/components/(\w+)/(.*?)"', json.dumps(narrow)):
        assert name in narrow["components"][section]
    misspelt, plain = openapi("--module", "gmpls-tunels"), openapi("--server", "http://a")
    assert (misspelt.exit_code, plain.exit_code) == (2, 2)
    assert "gmpls-tunnels" in misspelt.output


def test_each_path_has_the_methods_and_gives_the_data_that_it_says(lab, document):
    https, keys, found = lab.https(), {}, 0
    for template, item in document["paths"].items():
        if not template.startswith(("/restconf/data", "/restconf/operations/")):
            continue
        # The keys are those of the first entry that the list's own path gave.
        entry = template[: template.rfind("}") + 1]
        if entry and entry not in keys:
            continue
        path = keys.get(entry, "") + template.removeprefix(entry)
        allowed = set(https("OPTIONS", path).headers["Allow"].lower().split(", ")) & METHODS
        assert allowed - {"patch", "post"} <= item.keys() & METHODS <= allowed, template
        if "get" not in item:
            continue
        response = https("GET", path)
        assert response.status in (200, 404), response
        check_reply(document, item["get"], response)
        found += response.status == 200
        below = next((each for each in document["paths"] if each.startswith(f"{template}=")), None)
        if below and response.status == 200:
            ((first, *_),) = response.json.values()
            count = below.removeprefix(template).count("{")
            values = list(first.values())[:count] if isinstance(first, dict) else [first]
            texts = (each if isinstance(each, str) else json.dumps(each) for each in values)
            keys[below] = f"{path}={','.join(quote(each, safe='') for each in texts)}"
    assert found > 400


def test_requests_replies_and_refusals_fit_it(lab, document):
    https, new = lab.https(), f"{TUNNELS}/tunnel=new"
    tunnel = {"gmpls-tunnels:tunnel": [{"name": "new", "destination": R2, "enabled": False}]}
    edit = {"edit-id": "1", "operation": "delete", "target": "/tunnel=new"}
    patch = {"ietf-yang-patch:yang-patch": {"patch-id": "p", "edit": [edit]}}
    calls = [
        ("POST", f"operations/{name}", {f"{name.partition(':')[0]}:input": given}, 200)
        for name, given in CALLS.items()
    ]
    for method, path, body, status in (
        ("PATCH", "data", {"ietf-restconf:data": CONFIG}, 204),
        ("POST", TUNNELS, tunnel, 201),
        ("POST", TUNNELS, tunnel, 409),
        ("PUT", new, tunnel, 204),
        ("PUT", f"{new}/mtu", {"gmpls-tunnels:mtu": 1500}, 201),
        ("PATCH", TUNNELS, patch, 200),
        ("PATCH", TUNNELS, patch, 404),
        ("DELETE", new, None, 409),
        ("GET", "ds/ietf-datastores:operational", None, 200),
        ("GET", f"{GOLD_PATH}?with-defaults=report-all-tagged", None, 200),
        ("GET", f"{GOLD_PATH}?fields=state(status;metric)", None, 200),
        ("GET", "operations", None, 200),
        ("POST", "operations/ietf-netconf:discard-changes", None, 204),
        *calls,
    ):
        operation, media_type = described(document, method, path), PATCH if body is patch else JSON
        if body is not None:
            schema = operation["requestBody"]["content"][media_type]["schema"]
            assert faults(document, schema, body) == []
        response = https(method, path, body, content_type=media_type)
        assert response.status == status, response
        assert status >= 400 or str(status) in operation["responses"]
        check_reply(document, operation, response)


def test_events_fit_it(lab, document):
    events = [json.loads(text) for text in lab.events("json")]
    schema = document["components"]["schemas"]["notification"]
    known = schema["properties"]["ietf-restconf:notification"]["properties"]
    assert len(events) > 10
    for event in events:
        assert event["ietf-restconf:notification"].keys() <= known.keys()
        assert faults(document, schema, event) == []


@pytest.mark.parametrize(
    "wrong",
    [
        {"setup-priority": 8},
        {"setup-priority": "1"},
        {"switching": "lambda"},
        {"destination": "192.0.2"},
        {"bandwidth": "4G"},
        {"bidirectional": "true"},
        {"exclude": {"srlg": 7}},
        {"explicit-route": {"hop": [{"node": R2}]}},
    ],
    ids=str,
)
def test_it_refuses_what_the_agent_refuses(lab, document, wrong):
    body = {"gmpls-tunnels:tunnel": [GOLD | wrong]}
    schema = described(document, "PUT", GOLD_PATH)["requestBody"]["content"][JSON]["schema"]
    assert lab.https()("PUT", GOLD_PATH, body).status == 400
    assert faults(document, schema, body)
