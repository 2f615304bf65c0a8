"""Operation resources (RFC 8040 section 3.6)."""

import pytest

from tests.netconf.harness import names
from tests.store.zoo import ZOO, animal, animals
from tests.support.netconf import find


@pytest.fixture
def site(serve):
    return serve(animals(animal("leo", "<age>3</age>"), animal("oz")))


def call(https, name, **given):
    body = {f"{name.partition(':')[0]}:input": {k.replace("_", "-"): v for k, v in given.items()}}
    return https("POST", f"operations/{name}", body)


def test_input_and_output_in_both_encodings(site):
    https = site.https()
    output = {"eaten": 1, "leftover": [{"species": "zoo:lion"}]}
    assert call(
        https, "zoo:feed", animal="leo", portions=1, treat=[None], spice=["a", "a"]
    ).json == {"zoo:output": output}
    assert site.zoo.fed == [{"animal": "leo", "portions": 1, "treat": True, "spice": ["a", "a"]}]
    xml = https(
        "POST", "operations/zoo:feed", f'<input xmlns="{ZOO}"><animal>oz</animal></input>'
    ).xml
    assert (xml.tag, find(xml, "eaten")) == (f"{{{ZOO}}}output", ["2"])


def test_wrong_input(site):
    https = site.https()
    wrong = call(https, "zoo:feed", animal="leo", portions=10)
    assert (wrong.refusal, wrong.error["error-path"]) == (
        (400, "invalid-value"),
        "/zoo:input/portions",
    )
    assert https("POST", "operations/zoo:feed").refusal == (400, "missing-element")
    assert https("POST", "operations/zoo:feed", {"animal": "leo"}).refusal == (
        400,
        "unknown-element",
    )
    assert https("POST", "operations/zoo:close-gates").refusal == (501, "operation-not-supported")
    assert site.zoo.fed == []


def test_the_operations_of_netconf_take_and_give_json(site):
    https = site.https()
    gone = {"name": "oz", "@": {"ietf-netconf:operation": "delete"}}
    config = {"zoo:animals": {"animal": [gone, {"name": "bo", "species": "zoo:cat"}]}}
    assert (
        call(https, "ietf-netconf:edit-config", target={"candidate": [None]}, config=config).status
        == 204
    )
    assert call(https, "ietf-netconf:validate", source={"candidate": [None]}).status == 204
    assert names(site.client(), "candidate") == ["leo", "bo"]

    only_leo = {"zoo:animals": {"animal": [{"name": "leo", "age": {}}]}}
    data = {"data": {"zoo:animals": {"animal": [{"name": "leo", "age": 3}]}}}
    assert call(https, "ietf-netconf:get", filter=only_leo).json == {"ietf-netconf:output": data}
    read = call(
        https,
        "ietf-netconf-nmda:get-data",
        datastore="ietf-datastores:running",
        xpath_filter="//zoo:age",
    )
    assert read.json == {"ietf-netconf-nmda:output": data}
    schema = call(https, "ietf-netconf-monitoring:get-schema", identifier="zoo").json
    assert schema["ietf-netconf-monitoring:output"]["data"].startswith("module zoo {\n")


def test_nothing_that_ends_with_a_session_is_granted(site):
    https, netconf = site.https(), site.client()
    assert call(https, "ietf-netconf:lock", target={"running": [None]}).refusal == (
        501,
        "operation-not-supported",
    )
    assert "ietf-netconf:lock" not in https.get("operations")["ietf-restconf:operations"]
    netconf.edit(animals(animal("bo")), "candidate")
    assert call(https, "ietf-netconf:commit", confirmed=[None]).refusal == (400, "missing-element")
    assert (
        call(https, "ietf-netconf:commit", confirmed=[None], persist="p", confirm_timeout=5).status
        == 204
    )
    site.tick(4)
    assert names(netconf) == ["leo", "oz", "bo"]
    site.tick(1)
    assert names(netconf) == ["leo", "oz"]


def test_it_can_kill_a_session_of_netconf(site):
    victim, watcher = site.client(), site.client()
    watcher.subscribe()
    assert (
        call(site.https(), "ietf-netconf:kill-session", session_id=victim.session_id).status == 204
    )
    assert victim.closed
    assert find(watcher.take_notifications()[0], "//termination-reason") == ["killed"]
