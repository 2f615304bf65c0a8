"""GET, HEAD and OPTIONS. What is expected comes from RFC 8040, RFC 7951 and RFC 8527."""

import pytest
from lxml import etree

from tests.restconf.harness import JSON, XML
from tests.store.zoo import ZOO, animal, animals, pens, staff, zoo
from tests.support.netconf import find

FIRST = (
    zoo(
        "<name>Zoë</name><fee>1.50</fee><logo>AAE=</logo><motto>b</motto><motto>a</motto>"
        f"""<star xmlns:z="{ZOO}">/z:animals/z:animal[z:name='leo']</star>"""
    )
    + animals(
        animal("leo", "<species>lion</species><tame/><age>3</age>"),
        animal("oz", "<meal><time>8</time><bowl>1</bowl><fish>2</fish></meal>"),
    )
    + pens("<pen><row>a,b</row><number>7</number><dangerous>false</dangerous></pen>")
    + staff(f'<keeper><name>k</name><favourite xmlns="{ZOO}">cat</favourite></keeper>')
)
LEO = "data/zoo:animals/animal=leo"
STATE = {"mood": "leo is calm", "step": [{"index": 1}]}
RUNNING, OPERATIONAL = "ds/ietf-datastores:running", "ds/ietf-datastores:operational"


@pytest.fixture
def https(serve):
    return serve(FIRST).https()


def test_discovery_leads_to_the_api_the_library_and_each_schema(serve):
    site = serve()
    xrd = site.https(None)("GET", "/.well-known/host-meta", accept="application/xrd+xml")
    (link,) = etree.fromstring(xrd.body)
    assert (link.get("rel"), link.get("href")) == ("restconf", "/restconf")
    https = site.https()
    api = {"data": {}, "operations": {}, "yang-library-version": "2019-01-04"}
    assert https.get("/restconf") == {"ietf-restconf:restconf": api}
    assert https.get("/restconf?depth=1") == {"ietf-restconf:restconf": {}}
    assert https.get("yang-library-version", accept=XML).text == "2019-01-04"
    assert https.get("operations")["ietf-restconf:operations"]["zoo:feed"] == [None]

    old = https.get("data/ietf-yang-library:modules-state")["ietf-yang-library:modules-state"]
    new = https.get(f"{OPERATIONAL}/ietf-yang-library:yang-library", accept=XML)
    assert set(find(new, "//location")) >= {each["schema"] for each in old["module"]}
    assert {"zoo", "ietf-restconf", "ietf-yang-patch"} <= {each["name"] for each in old["module"]}
    for module in old["module"]:
        text = https("GET", module["schema"], accept="application/yang")
        assert text.headers["Content-Type"] == "application/yang"
        assert f"module {module['name']} ".encode() in text.body
    assert https("GET", "yang/zoo@1999-01-01.yang").refusal == (404, "invalid-value")


def test_the_uris_in_state_are_under_the_name_that_the_client_used(serve):
    site = serve()
    path = "data/ietf-restconf-monitoring:restconf-state/streams/stream=NETCONF/access=xml/location"
    (location,) = site.https().get(path, host="agent.example:443").values()
    assert location == "https://agent.example:443/restconf/streams/NETCONF/xml"
    over_netconf = find(site.client().get("<restconf-state/>"), "//access[encoding='xml']/location")
    assert over_netconf == [f"{site.listener.url}/streams/NETCONF/xml"]


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (
            "data/zoo:zoo?content=config",
            {
                "zoo:zoo": {
                    "name": "Zoë",
                    "fee": "1.5",
                    "logo": "AAE=",
                    "star": "/zoo:animals/animal[name='leo']",
                    "motto": ["b", "a"],
                }
            },
        ),
        (
            LEO,
            {
                "zoo:animal": [
                    {"name": "leo", "species": "zoo:lion", "tame": [None], "age": 3, "state": STATE}
                ]
            },
        ),
        (f"{LEO}?content=nonconfig", {"zoo:animal": [{"name": "leo", "state": STATE}]}),
        (f"{LEO}/state/step=1/index", {"zoo:index": 1}),
        (f"{LEO}/mane", {"zoo:mane": 10}),  # a default in use: section 3.5.4
        ("data/zoo:pens/pen=a%2Cb,07/dangerous", {"zoo:dangerous": False}),
        ("data/zoo:zoo/motto=a", {"zoo:motto": ["a"]}),
        ("data/zoo:zoo/motto", {"zoo:motto": ["b", "a"]}),
        ("data/zoo:zoo/sighting", {"zoo:sighting": [{"what": "owl"}] * 2}),
        ("data/zoo:garden", {"zoo:garden": {}}),
        (
            "data/zoo-staff:staff/keeper=k",
            {"zoo-staff:keeper": [{"name": "k", "zoo:favourite": "zoo:cat"}]},
        ),
        ("data/zoo:animals?depth=1", {"zoo:animals": {}}),
        (
            "data/zoo:animals?depth=2",
            {"zoo:animals": {"animal": [{"name": "leo"}, {"name": "oz"}]}},
        ),
        ("data?depth=1", {"ietf-restconf:data": {}}),
        (
            f"{LEO}?fields=age;state/mood",
            {"zoo:animal": [{"name": "leo", "age": 3, "state": {"mood": "leo is calm"}}]},
        ),
        (f"{LEO}?fields=state&depth=1", {"zoo:animal": [{"name": "leo", "state": {}}]}),
        (f"{LEO}?fields=note", {"zoo:animal": [{"name": "leo"}]}),
        (
            "data?fields=zoo:zoo(name;gate/queue);zoo:pens/pen(row)",
            {
                "ietf-restconf:data": {
                    "zoo:zoo": {"name": "Zoë", "gate": {"queue": 7}},
                    "zoo:pens": {"pen": [{"row": "a,b", "number": 7}]},
                }
            },
        ),
        ("data/zoo:pens?with-defaults=trim", {"zoo:pens": {"pen": [{"row": "a,b", "number": 7}]}}),
        ("data/zoo:zoo/gate?with-defaults=report-all", {"zoo:gate": {"lanes": 2, "queue": 7}}),
        (
            f"{RUNNING}/zoo:zoo/gate?with-defaults=report-all-tagged",
            {"zoo:gate": {"lanes": 2, "@lanes": {"ietf-netconf-with-defaults:default": True}}},
        ),
        (f"{RUNNING}/zoo:zoo/gate", {"zoo:gate": {}}),
        ("ds/ietf-datastores:intended/zoo:zoo/name", {"zoo:name": "Zoë"}),
        ("ds/ietf-datastores%3Astartup/zoo%3Azoo/name", {"zoo:name": "Zoë"}),
        (f"{OPERATIONAL}/zoo:zoo/gate?content=config", {"zoo:gate": {"lanes": 2}}),
        (
            f"{OPERATIONAL}/zoo:zoo/gate?with-origin",
            {
                "zoo:gate": {
                    "@": {"ietf-origin:origin": "ietf-origin:intended"},
                    "lanes": 2,
                    "@lanes": {"ietf-origin:origin": "ietf-origin:default"},
                    "queue": 7,
                }
            },
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_resource_in_json(https, path, expected):
    assert https.get(path) == expected


def test_xml_is_what_netconf_gives(serve):
    site = serve(FIRST)
    https, netconf = site.https(), site.client()

    def spelt(element):
        return [(each.tag, each.text) for each in element.iterdescendants()]

    data = https.get(RUNNING, accept=XML)
    assert data.tag == "{urn:ietf:params:xml:ns:yang:ietf-restconf}data"
    assert spelt(data) == spelt(netconf.get_config())
    assert spelt(https.get(LEO, accept=XML)) == spelt(netconf.get(animals(animal("leo")))[0][0])
    lanes = https.get("data/zoo:zoo/gate/lanes?with-defaults=report-all-tagged", accept=XML)
    assert dict(lanes.attrib) == {"{urn:ietf:params:xml:ns:netconf:default:1.0}default": "true"}
    gate = https.get(f"{OPERATIONAL}/zoo:zoo/gate?with-origin", accept=XML)
    assert [each.values() for each in gate.iter()] == [["or:intended"], ["or:default"], []]


def test_reading_one_entry_asks_for_the_state_of_no_other(serve):
    site = serve(FIRST)
    site.https().get(LEO)
    assert site.zoo.asked == ["leo"]


def test_what_is_refused(https):
    for status, paths in {
        404: [
            *("data/zoo:animals/animal=nobody", "data/zoo:animals/animal=nobody/name"),
            *("data/zoo:zoo/shop", "data/zoo:zoo/motto=c", f"{LEO}/note", "data/zoo:nothing"),
            *("data/zoo", "data/no:zoo", "ds/running", "operations/zoo:nothing", "/", "nothing"),
            *(f"{RUNNING}/zoo:zoo/capacity", f"{RUNNING}/zoo:zoo/visitors", "/restconfdata"),
        ],
        400: [
            *("data/zoo:animals/animal/name", "data/zoo:pens/pen=a", "data/zoo:pens/pen=a,b,7"),
            *("data/zoo:pens/pen=a,256", "data/zoo:zoo=1", "data/zoo:animals/animal=%FF"),
            *("data/zoo:animals/animal=%00", "data?depth=0", "data?depth=1&depth=1"),
            *("data?content=some", "data?insert=first", "data?Depth=1", "data?with-origin"),
            *(f"{OPERATIONAL}?with-defaults=trim", f"{OPERATIONAL}?with-origin=no"),
            *(
                f"{LEO}?fields={each}"
                for each in ("", "agee", "age;", "state(mood", "age)", "age/x")
            ),
        ],
    }.items():
        for path in paths:
            assert https("GET", path).refusal == (status, "invalid-value"), path
    assert https("GET", "data/zoo:animals/animal", accept=XML).refusal == (400, "invalid-value")
    assert https("GET", "operations/zoo:feed").refusal == (405, "operation-not-supported")
    assert "did you mean zoo:zoo?" in https("GET", "data/zoo").error["error-message"]


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("*/*", JSON),
        ("application/json", JSON),
        (f"{JSON};q=0.5, {XML}", XML),
        (f"{JSON};q=0, */*", XML),
        (f"{XML}, */*", XML),
        ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", JSON),
        ("application/xml, */*;q=0.8", XML),
        ("text/html", None),
    ],
)
def test_accept(https, accept, media_type):
    response = https("GET", LEO, accept=accept)
    assert (response.status, response.headers["Content-Type"]) == (
        (200, media_type) if media_type else (406, JSON)
    )


def test_head_is_get_with_no_body_however_long(serve):
    https = serve(animals(*(animal(n, f"<note>{'é' * 500}</note>") for n in range(500)))).https()
    for path in ("data/zoo:animals", "data/zoo:animals/animal=1", "data/zoo:zoo/name"):
        head, get = https("HEAD", path), https("GET", path)
        assert (head.status, head.body, head.headers["ETag"]) == (
            get.status,
            b"",
            get.headers["ETag"],
        )
        assert int(head.headers["Content-Length"]) == len(get.body)
    assert len(https.get("data/zoo:animals")["zoo:animals"]["animal"]) == 500


def test_options(https):
    def allowed(path):
        return set(https("OPTIONS", path).headers["Allow"].split(", ")) - {"OPTIONS"}

    assert allowed(LEO) == {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"}
    assert allowed("data") == {"GET", "HEAD", "POST", "PUT", "PATCH"}
    assert allowed(f"{LEO}/state") == allowed(OPERATIONAL) == {"GET", "HEAD"}
    assert allowed("data/zoo:animals/animal") == {"GET", "HEAD"}
    assert allowed("operations/zoo:feed") == {"POST"}
    assert "application/yang-patch+json" in https("OPTIONS", LEO).headers["Accept-Patch"]


def test_the_capabilities_are_those_that_the_rfcs_register(https):
    path = "data/ietf-restconf-monitoring:restconf-state/capabilities/capability"
    (listed,) = https.get(path).values()
    optional = ("depth", "fields", "filter", "replay", "with-defaults", "with-origin", "yang-patch")
    assert set(listed) == {
        "urn:ietf:params:restconf:capability:defaults:1.0?basic-mode=explicit",
        *(f"urn:ietf:params:restconf:capability:{name}:1.0" for name in optional),
    }
