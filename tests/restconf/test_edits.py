"""POST, PUT, PATCH and DELETE, with their conditions. NETCONF reads what they have left."""

from urllib.parse import quote

import pytest

from tests.netconf.harness import names, on
from tests.restconf.harness import XML
from tests.store.zoo import ZOO, animal, animals, zoo
from tests.support.netconf import find

ANIMALS = "data/zoo:animals"
LEO = f"{ANIMALS}/animal=leo"
FIRST = animals(animal("leo", "<note>n</note><age>3</age>")) + zoo("<motto>m</motto>")


@pytest.fixture
def site(serve):
    return serve(FIRST)


def entry(name, **leaves):
    return {"zoo:animal": [{"name": name, **leaves}]}


def leo(site):
    return {
        e.tag.split("}")[1]: e.text for e in site.client().get_config(animals(animal("leo")))[0][0]
    }


def test_the_life_of_a_resource(site):
    https = site.https()
    created = https("POST", ANIMALS, entry("oz", tame=[None]))
    assert (created.status, created.body) == (201, b"")
    assert created.headers["Location"] == f"{site.listener.url}/{ANIMALS}/animal=oz"
    assert https("POST", ANIMALS, entry("oz")).refusal == (409, "data-exists")
    assert https("PUT", f"{ANIMALS}/animal=bo", entry("bo")).status == 201
    assert https("PATCH", LEO, f'<animal xmlns="{ZOO}"><age>4</age></animal>').status == 204
    assert leo(site) == {"name": "leo", "note": "n", "age": "4"}
    assert https("PUT", LEO, entry("leo", age=5)).status == 204
    assert https("PUT", f"{LEO}/species", {"zoo:species": "lion"}).status == 201
    assert leo(site) == {"name": "leo", "species": "zoo:lion", "age": "5"}
    assert https("DELETE", LEO).status == 204
    assert names(site.client()) == ["oz", "bo"]
    for method, path, body in (
        ("DELETE", LEO, None),
        ("PATCH", LEO, entry("leo")),
        ("POST", LEO, {"zoo:age": 1}),
    ):
        assert https(method, path, body).refusal == (409, "data-missing")


@pytest.mark.parametrize(
    "name",
    ["a/b", "a,b", "100%", "%2F", "é 東京 🦁", "a=b?c#d&e+f", ',\'":" /', "..", "<&>", " a\n"],
)
def test_any_key(site, name):
    https = site.https()
    location = https("POST", ANIMALS, entry(name)).headers["Location"]
    assert location.endswith("/animal=" + quote(name, safe=""))
    assert names(site.client()) == ["leo", name]
    assert https("PUT", f"{location}/age", f'<age xmlns="{ZOO}">1</age>').status == 201
    assert https.get(f"{location}?content=config") == entry(name, age=1)
    assert https("DELETE", location).status == 204
    assert names(site.client()) == ["leo"]


def test_a_prefix_that_only_a_value_uses_survives(site):
    body = f'<animal xmlns="{ZOO}" xmlns:x="{ZOO}"><species>x:cat</species></animal>'
    assert site.https()("PATCH", LEO, body).status == 204
    assert leo(site)["species"] == "zoo:cat"


def test_json_that_was_read_can_be_written_back(site):
    https = site.https()
    values = {
        "fee": "0.1",
        "star": "/zoo:animals/animal[name='leo']/age",
        "webcam": "::1",
        "shop": {"till": 0},
    }
    assert https("PATCH", "data", {"ietf-restconf:data": {"zoo:zoo": values}}).status == 204
    whole = https.get("data?content=config")
    assert whole["ietf-restconf:data"]["zoo:zoo"] == values | {"motto": ["m"]}
    tagged = https.get("data?content=config&with-defaults=report-all-tagged")
    assert https("PUT", "data", {"ietf-restconf:data": {}}).status == 204
    assert len(site.client().get_config()) == 0
    assert https("PUT", "data", tagged).status == 204
    assert https.get("data?content=config") == whole


def test_insert_and_point(site):
    https, meals = site.https(), f"{LEO}/meal"

    def meal(time):
        return {"zoo:meal": [{"time": time, "bowl": [1], "fish": 1}]}

    def point(path):
        return quote(path.removeprefix("data"), safe="")

    assert https("POST", LEO, meal(1)).status == 201
    assert https("POST", f"{LEO}?insert=first", meal(2)).status == 201
    assert (
        https("PUT", f"{meals}=3?insert=after&point={point(f'{meals}=2')}", meal(3)).status == 201
    )
    assert https("PUT", f"{meals}=2?insert=last", meal(2)).status == 204
    assert find(site.client().get_config(), "//meal/time") == ["3", "1", "2"]
    before = f"data/zoo:zoo?insert=before&point={point('data/zoo:zoo/motto=m')}"
    assert https("POST", before, {"zoo:motto": ["a/b"]}).status == 201
    assert find(site.client().get_config(), "//motto") == ["a/b", "m"]
    for query in (
        "insert=after",
        f"point={point(f'{meals}=1')}",
        f"insert=after&point={point(LEO)}",
        "insert=x",
    ):
        assert https("PUT", f"{meals}=2?{query}", meal(2)).refusal == (400, "invalid-value")
    assert https("POST", f"{ANIMALS}?insert=first", entry("x")).refusal == (400, "invalid-value")
    absent = https("PUT", f"{meals}=2?insert=after&point={point(f'{meals}=9')}", meal(2))
    assert absent.error["error-app-tag"] == "missing-instance"


def test_what_is_refused_changes_nothing(site):
    https = site.https()
    before = https.get("data?content=config")
    delete = 'xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="delete"'
    for method, path, body, refusal in [
        ("PUT", LEO, None, (400, "invalid-value")),
        ("PUT", LEO, entry("other"), (400, "invalid-value")),
        ("PUT", f"{LEO}/name", {"zoo:name": "other"}, (400, "invalid-value")),
        ("PUT", "data/zoo:zoo/motto=m", {"zoo:motto": ["n"]}, (400, "invalid-value")),
        ("PUT", f"{LEO}/age", {"zoo:note": "x"}, (400, "invalid-value")),
        ("PUT", "data", {"zoo:zoo": {}}, (400, "unknown-element")),
        ("DELETE", f"{LEO}/name", None, (400, "bad-attribute")),
        ("DELETE", f"{ANIMALS}/animal", None, (400, "invalid-value")),
        ("DELETE", "data", None, (405, "operation-not-supported")),
        ("DELETE", f"{LEO}/state", None, (405, "operation-not-supported")),
        ("DELETE", f"{LEO}/agee", None, (400, "unknown-element")),
        ("DELETE", "ds/ietf-datastores:intended/zoo:zoo", None, (405, "operation-not-supported")),
        ("POST", "data", {"zoo": {}}, (400, "unknown-element")),
        ("POST", "data", {"nowhere:zoo": {}}, (400, "unknown-namespace")),
        ("POST", ANIMALS, {"zoo:animal": [{"name": "a"}, {"name": "b"}]}, (400, "invalid-value")),
        ("POST", ANIMALS, {"zoo:animal": {"name": "a"}}, (400, "invalid-value")),
        ("POST", ANIMALS, {"zoo:animal": [{"age": 1}]}, (400, "missing-element")),
        ("POST", ANIMALS, entry("a\0"), (400, "invalid-value")),
        ("POST", ANIMALS, entry("\ud800"), (400, "invalid-value")),
        ("POST", ANIMALS, entry(5), (400, "invalid-value")),
        *(
            ("PATCH", LEO, entry("leo", **leaf), (400, "invalid-value"))
            for leaf in (
                {"age": "1"},
                {"age": 1.5},
                {"age": None},
                {"age": [1]},
                {"tame": True},
                {"pool": 1},
                {"note": {}},
            )
        ),
        ("PATCH", LEO, entry("leo", **{"a><b": 1}), (400, "unknown-element")),
        ("PATCH", LEO, entry("leo", state={"mood": "x"}), (400, "unknown-element")),
        ("PATCH", LEO, entry("leo", age=100), (412, "operation-failed")),
        ("PATCH", LEO, entry("leo", mother="x"), (409, "data-missing")),
        (
            "PATCH",
            LEO,
            f'<animal xmlns="{ZOO}"><age {delete}/></animal>',
            (400, "unknown-attribute"),
        ),
        (
            "PATCH",
            LEO,
            entry("leo", age=3, **{"@age": {"ietf-netconf:operation": "delete"}}),
            (400, "unknown-attribute"),
        ),
        ("PATCH", LEO, b'{"zoo:animal": [{"age": 1, "age": 2}]}', (400, "bad-element")),
        ("PATCH", LEO, b'{"zoo:animal": [{"age": NaN}]}', (400, "malformed-message")),
        ("PATCH", LEO, b"[" * 100_000, (400, "malformed-message")),
        ("PATCH", LEO, b'{"zoo:animal": "\xff"}', (400, "malformed-message")),
        ("PATCH", LEO, '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', (400, "malformed-message")),
    ]:
        assert https(method, path, body).refusal == refusal, (method, path, body)
    form = "application/x-www-form-urlencoded"
    assert https("POST", ANIMALS, entry("a"), content_type=form).refusal == (415, "invalid-value")
    assert https("POST", ANIMALS, entry("a"), origin="https://elsewhere").refusal == (
        403,
        "access-denied",
    )
    assert https.get("data?content=config") == before


def test_an_error_names_its_node_in_the_encoding_of_the_request(site):
    https = site.https()
    assert (
        https("PATCH", LEO, entry("leo", age=256)).error["error-path"]
        == "/zoo:animals/animal[name='leo']/age"
    )
    path = https("PUT", f"{LEO}/age", f'<age xmlns="{ZOO}">256</age>').xml.find(".//{*}error-path")
    assert (path.text, path.nsmap["zoo"]) == (
        "/zoo:animals/zoo:animal[zoo:name='leo']/zoo:age",
        ZOO,
    )


def test_startup_follows_each_edit_of_running(site):
    https, netconf = site.https(), site.client()
    https("POST", ANIMALS, entry("a"))
    for datastore in ("running", "candidate", "startup"):
        assert (
            https("POST", f"ds/ietf-datastores:{datastore}/zoo:animals", entry(datastore)).status
            == 201
        )
    assert names(netconf, "running") == ["leo", "a", "running"]
    assert names(netconf, "candidate") == ["leo", "a", "running", "candidate"]
    assert names(netconf, "startup") == ["leo", "a", "running", "startup"]
    assert https("POST", "operations/ietf-netconf:commit").status == 204
    assert names(netconf) == ["leo", "a", "running", "candidate"]


def test_the_locks_and_confirmed_commits_of_netconf_hold(site):
    https, netconf = site.https(), site.client()
    for datastore in ("running", "startup"):
        netconf.ok(on("lock", datastore))
        assert https("DELETE", LEO).refusal == (409, "in-use")
        netconf.ok(on("unlock", datastore))
    netconf.ok("<commit><confirmed/></commit>")
    assert https("DELETE", LEO).refusal == (409, "in-use")
    netconf.ok("<commit/>")
    assert https("DELETE", LEO).status == 204


def test_an_edit_is_announced_with_its_user_and_the_session_id_zero(site):
    netconf = site.client()
    netconf.subscribe()
    site.https()("DELETE", LEO)
    changes = [find(each, "//changed-by/* | //datastore") for each in netconf.take_notifications()]
    assert changes == [["admin", "0", "127.0.0.1", name] for name in ("running", "startup")]


def test_entity_tags_follow_the_configuration_at_and_below_a_resource(site):
    https = site.https()

    def tags():
        return [
            https("HEAD", path).headers["ETag"] for path in ("data", ANIMALS, LEO, "data/zoo:zoo")
        ]

    first = tags()
    site.zoo.count_visitors = lambda: 43
    assert tags() == first
    site.client().edit(animals(animal("oz")))
    assert [a == b for a, b in zip(first, tags(), strict=True)] == [False, False, True, True]
    assert https("HEAD", LEO, accept=XML).headers["ETag"] != first[2]
    assert https("HEAD", f"{LEO}/state").headers["ETag"] is None
    assert https("GET", LEO, if_none_match=f'"x", {first[2]}')[::2] == (304, b"")
    assert https("GET", ANIMALS, if_none_match=first[1]).status == 200


def test_conditional_edits(site):
    https, failed = site.https(), (412, "operation-failed")
    tag = https("GET", LEO).headers["ETag"]
    assert https("PATCH", LEO, entry("leo", age=4), if_match=f"W/{tag}").refusal == failed
    edited = https("PATCH", LEO, entry("leo", age=4), if_match=tag)
    assert (edited.status, edited.headers["ETag"]) == (204, https("GET", LEO).headers["ETag"])
    assert https("PATCH", LEO, entry("leo", age=5), if_match=tag).refusal == failed
    assert https("PUT", LEO, entry("leo"), if_none_match="*").refusal == failed
    assert https("PUT", f"{ANIMALS}/animal=oz", entry("oz"), if_match="*").refusal == failed
    assert leo(site)["age"] == "4"
    assert https("DELETE", LEO, if_match=https("HEAD", "data").headers["ETag"]).status == 204


def test_timestamps(site):
    https, epoch, later = (
        site.https(),
        "Thu, 01 Jan 1970 00:00:00 GMT",
        "Thu, 01 Jan 1970 00:01:00 GMT",
    )
    assert https("GET", LEO, if_modified_since=epoch).status == 304
    site.tick(60)
    site.client().edit(animals(animal("oz")))
    site.tick(60)
    assert https("GET", LEO, if_modified_since=epoch).headers["Last-Modified"] == later
    assert https("DELETE", LEO, if_unmodified_since=epoch).refusal == (412, "operation-failed")
    assert https("DELETE", LEO, if_unmodified_since=later).status == 204
