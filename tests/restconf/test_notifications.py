"""Event streams (RFC 8040 section 6) and dynamic subscriptions (RFC 8650)."""

from urllib.parse import quote_plus

import pytest
from lxml import etree

from gmplsd.management.limits import Limits
from tests.netconf.harness import SN as SN_NAMESPACE
from tests.netconf.harness import establish as establish_over_netconf
from tests.store.zoo import animal, animals
from tests.support.netconf import find, run

SN, YP = "ietf-subscribed-notifications", "ietf-yang-push"
URI = "ietf-restconf-subscribed-notifications:uri"
STREAM = "streams/NETCONF/json"
BIRTHS = {"stream": "NETCONF", "stream-xpath-filter": "/zoo:birth"}


def births(site, *mothers):
    async def announce():
        for mother in mothers:
            site.server.notify("zoo:birth", {"mother": mother})

    run(announce())


def birth(mother):
    return "zoo:birth", {"mother": mother}


def call(https, name, given, module=SN):
    return https("POST", f"operations/{module}:{name}", {f"{module}:input": given})


def establish(https, given=BIRTHS):
    output = call(https, "establish-subscription", given).json[f"{SN}:output"]
    return output["id"], output[URI]


def subscriptions(site):
    return find(site.client().get("<subscriptions/>"), "//subscription/id")


def test_a_stream_in_each_encoding_keeps_text_as_text(serve):
    site = serve()
    as_json, as_xml = site.https().events(STREAM), site.https().events("streams/NETCONF/xml")
    text = 'é\n\ndata: <x>"\r\n\u2028'
    births(site, text)
    assert as_json.next() == birth(text)
    notification = etree.fromstring(as_xml.text())
    assert notification.tag == "{urn:ietf:params:xml:ns:netconf:notification:1.0}notification"
    assert find(notification, "eventTime | birth/mother") == ["1970-01-01T00:00:00.000000Z", text]


def test_filter_and_replay(serve):
    site = serve()
    for mother in "abcd":
        births(site, mother)
        site.tick(10)
    xpath = quote_plus("/zoo:birth[mother != 'c' and 1 + 1 = 2]")
    times = "start-time=1970-01-01T01:00:05+01:00&stop-time=1970-01-01T00:01:00Z"
    events = site.https().events(f"{STREAM}?filter={xpath}&{times}")
    births(site, "c", "e")
    site.tick(20)
    heard = [events.next() for _ in range(5)]
    assert [data.get("mother") or name.split(":")[1] for name, data in heard] == [
        "b",
        "d",
        "replayComplete",
        "e",
        "notificationComplete",
    ]
    assert events.text() is None


def test_a_wrong_request_for_a_stream(serve):
    https = serve().https()
    for query in (
        "filter=/[",
        "filter=/no:birth",
        "start-time=now",
        "depth=1",
        "start-time=2000-01-01T00:00:00Z",
        "stop-time=2000-01-01T00:00:00Z",
    ):
        refused = https("GET", f"{STREAM}?{query}")
        assert refused.refusal == (400, "invalid-value"), query
        assert "Time" not in refused.error["error-message"]
    assert https("GET", "streams/other/json").refusal == (404, "invalid-value")
    assert https("GET", STREAM, accept="application/yang-data+json").refusal == (
        406,
        "invalid-value",
    )
    assert https("HEAD", STREAM).status == https("HEAD", STREAM).status == 200


def test_the_call_flow_of_rfc_8650(serve):
    site = serve()
    control = site.https()
    id_, uri = establish(control)
    births(site, "too early")
    events = site.https().events(uri)
    assert site.https()("GET", uri).refusal == (409, "in-use")
    births(site, "a")
    narrower = {"id": id_, "stream-subtree-filter": {"zoo:birth": {"mother": "c"}}}
    assert call(control, "modify-subscription", narrower).status == 200
    births(site, "b", "c")
    (listed,) = control.get(f"data/{SN}:subscriptions/subscription={id_}")[f"{SN}:subscription"]
    assert (listed[URI], listed["receivers"]["receiver"][0]["sent-event-records"]) == (uri, "2")
    assert call(control, "delete-subscription", {"id": id_}).status == 200

    terms = narrower | {"stream": "NETCONF", "encoding": f"{SN}:encode-json", URI: uri}
    assert [events.next() for _ in range(3)] == [
        birth("a"),
        (f"{SN}:subscription-modified", terms),
        birth("c"),
    ]
    assert events.text() is None
    gone = call(control, "delete-subscription", {"id": id_})
    assert (gone.status, gone.error["error-app-tag"]) == (404, f"{SN}:no-such-subscription")


def test_the_encoding_is_that_of_the_request_unless_it_names_one(serve):
    site = serve()
    https = site.https()
    body = f'<input xmlns="{SN_NAMESPACE}"><stream>NETCONF</stream></input>'
    (by_request,) = find(https("POST", f"operations/{SN}:establish-subscription", body).xml, "uri")
    _, by_name = establish(https, BIRTHS | {"encoding": "encode-xml"})
    streams = [site.https().events(uri) for uri in (by_request, by_name)]
    births(site, "a")
    assert [find(etree.fromstring(each.text()), "birth/mother") for each in streams] == [["a"]] * 2


def test_yang_push_in_json(serve):
    site = serve(animals(animal("leo")))
    https = site.https()
    terms = {
        f"{YP}:datastore": "ietf-datastores:running",
        f"{YP}:datastore-xpath-filter": "/zoo:animals",
    }
    id_, uri = establish(https, terms | {f"{YP}:on-change": {}})
    events = site.https().events(uri)
    site.tick()
    contents = {"zoo:animals": {"animal": [{"name": "leo"}]}}
    assert events.next() == (f"{YP}:push-update", {"id": id_, "datastore-contents": contents})
    value = {"zoo:animal": [{"name": "a/b", "age": 1}]}
    https("POST", "data/zoo:animals", value)
    site.tick()
    edit = {
        "edit-id": "edit1",
        "operation": "create",
        "target": "/zoo:animals/animal=a%2Fb",
        "value": value,
    }
    assert events.next()[1]["datastore-changes"] == {
        "yang-patch": {"patch-id": "0", "edit": [edit]}
    }
    assert call(https, "resync-subscription", {"id": id_}, YP).status == 200
    site.tick()
    assert events.next()[0] == f"{YP}:push-update"
    too_often = call(https, "establish-subscription", terms | {f"{YP}:periodic": {"period": 1}})
    assert (too_often.status, too_often.error["error-app-tag"]) == (400, f"{YP}:period-unsupported")


def test_a_subscription_is_its_user_s_own_but_an_administrator_can_kill_it(serve):
    site = serve()
    id_, uri = establish(site.guest("ann"))
    other = site.guest("bea")
    assert other("GET", uri).status == call(other, "delete-subscription", {"id": id_}).status == 404
    assert call(other, "kill-subscription", {"id": id_}).refusal == (403, "access-denied")
    theirs = int(establish_over_netconf(site.client()))
    assert call(site.https(), "delete-subscription", {"id": theirs}).status == 404
    events = site.https("ann").events(uri)
    assert call(site.https(), "kill-subscription", {"id": id_}).status == 200
    assert (events.next()[0], events.text()) == (f"{SN}:subscription-terminated", None)


@pytest.mark.parametrize("cause", ["no one comes", "the client hangs up", "its user is deleted"])
def test_a_subscription_ends(serve, cause):
    site = serve()
    https = site.guest()
    _, uri = establish(https)
    events = None if cause == "no one comes" else https.events(uri)
    site.tick(59)
    assert len(subscriptions(site)) == 1
    if cause == "no one comes":
        site.tick(1)
    elif cause == "the client hangs up":
        https.close()
    else:
        assert call(site.https(), "delete-user", {"name": "guest"}, "gmplsd-users").status == 204
        assert events.text() is None
        assert https("GET", "data").refusal == (401, "access-denied")
    assert subscriptions(site) == []


def test_a_receiver_that_stops_reading_is_suspended_within_the_agent_s_bound(serve):
    site = serve(limits=Limits(output=2**20))
    events = site.https().events(establish(site.https())[1])
    for n in range(300):  # 30 MB, which is more than the kernel holds
        births(site, str(n).ljust(100_000))
        assert site.server.resources.output.used < 1.2 * 2**20
    count = 0
    while (event := events.next()) == birth(str(count).ljust(100_000)):
        count += 1
    assert 0 < count < 300
    assert (event[0], events.next()[0]) == (
        f"{SN}:subscription-suspended",
        f"{SN}:subscription-resumed",
    )
