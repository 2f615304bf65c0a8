"""An application's RPCs (RFC 7950 section 7.14) and notifications (RFC 5277)."""

import asyncio

import pytest

from gmplsd.store.api import DataError, predicate
from tests.store.zoo import ZOO, Zoo, animal, animals, connect, refused, start
from tests.support.netconf import NOTIFICATION, MemoryClient, find, pump

ANN = animals(animal("ann"))


def feed(inside="<animal>ann</animal>"):
    return f'<feed xmlns="{ZOO}">{inside}</feed>'


def with_handler(handler):
    application = Zoo()
    application.rpcs["zoo:feed"] = handler
    return start(None, ANN, application)


def test_input_has_its_defaults_and_output_comes_back():
    application = Zoo()
    extras = "<spice>a</spice><spice>a</spice><helper><name>h</name></helper><helper/>"
    reply = connect(ANN, application).rpc(feed(f"<animal>ann</animal>{extras}"))
    assert application.fed == [
        {"animal": "ann", "portions": 2, "spice": ["a", "a"], "helper": [{"name": "h"}, {}]}
    ]
    assert find(reply, "eaten | leftover/species") == ["2", "zoo:lion"]


@pytest.mark.parametrize(
    ("inside", "tag", "path"),
    [
        ("", "missing-element", "/zoo:feed/zoo:animal"),
        ("<animal>bob</animal>", "data-missing", "/zoo:feed/zoo:animal"),
        ("<animal>ann</animal><portions>10</portions>", "invalid-value", "/zoo:feed/zoo:portions"),
        ("<animal>ann</animal><treat/>", "operation-failed", "/zoo:feed"),
        ("<animal>ann</animal><eaten>1</eaten>", "unknown-element", "/zoo:feed"),
    ],
)
def test_invalid_input_does_not_reach_the_handler(inside, tag, path):
    application = Zoo()
    error = refused(connect(ANN, application).rpc, feed(inside))
    assert (error.tag, error.path) == (tag, path)
    assert application.fed == []


def test_an_rpc_with_no_handler_or_the_wrong_namespace_is_not_supported():
    client = connect()
    assert refused(client.rpc, f'<close-gates xmlns="{ZOO}"/>').tag == "operation-not-supported"
    assert ZOO in refused(client.rpc, "<feed/>").message


def test_a_handler_refuses_with_a_data_error():
    async def handler(given):
        path = "/zoo:animals/animal" + predicate("name", "a/b[c]")
        raise DataError("in-use", "asleep <zzz>", path, app_tag="asleep")

    error = refused(MemoryClient(with_handler(handler)).rpc, feed())
    assert (error.tag, error.app_tag, error.message) == ("in-use", "asleep", "asleep <zzz>")
    assert error.path == "/zoo:animals/zoo:animal[zoo:name='a/b[c]']"


def test_a_broken_handler_fails_one_request(caplog):
    async def handler(given):
        raise KeyError("secret")

    client = MemoryClient(with_handler(handler))
    error = refused(client.rpc, feed())
    assert error.tag == "operation-failed"
    assert "secret" not in error.message
    assert caplog.records[-1].exc_info[0] is KeyError
    assert find(client.get_config(), "//name") == ["ann"]


@pytest.fixture
def waiting():
    """A server whose handler waits, and the futures that it waits on."""
    futures = []

    async def handler(given):
        futures.append(asyncio.get_running_loop().create_future())
        return await futures[-1]

    return with_handler(handler), futures


def test_a_waiting_handler_holds_up_its_own_session_and_no_other(waiting):
    server, futures = waiting
    client = MemoryClient(server, wait=lambda: futures[0].set_result(None))
    client.send(feed())
    client.send("<discard-changes/>")
    MemoryClient(server).ok("<commit/>")
    assert not client.has_reply
    assert [client.reply().get("message-id") for _ in range(2)] == ["1", "2"]


def test_the_end_of_a_session_cancels_its_handler(waiting):
    server, futures = waiting
    client = MemoryClient(server)
    client.send(feed())
    pump()
    client.drop()
    pump()
    assert futures[0].cancelled()
    assert client.arrivals == ["hello"]


def test_the_validator_catches_output_that_breaks_the_module():
    async def handler(given):
        return {"leftover": [{}]}

    with pytest.raises(AssertionError, match="eaten"):
        MemoryClient(with_handler(handler)).rpc(feed())


def test_notifications_follow_the_reply_and_interleave_with_requests():
    server = start(clock=lambda: 86400.5)
    client, bystander = MemoryClient(server), MemoryClient(server)
    server.notify("zoo:birth", {})
    client.subscribe()
    server.notify("zoo:escape", {"animal": "<ann>", "species": "zoo:lion"})
    client.get_config()
    server.notify("zoo:birth", {})
    assert client.arrivals == ["hello", "rpc-reply", "notification", "rpc-reply", "notification"]
    escape, birth = client.take_notifications()
    assert find(escape, "eventTime | escape/animal") == ["1970-01-02T00:00:00.500000Z", "<ann>"]
    assert birth[1].tag == f"{{{ZOO}}}birth"
    assert bystander.take_notifications() == []


def test_a_filter_chooses_whole_events():
    server = start()
    client = MemoryClient(server)
    client.subscribe(
        f'<escape xmlns="{ZOO}"><species>lion</species></escape><birth xmlns="{ZOO}"/>'
    )
    server.notify("zoo:escape", {"animal": "ann", "species": "zoo:otter"})
    server.notify("zoo:escape", {"animal": "bob", "species": "zoo:lion"})
    server.notify("zoo:escape", {"animal": "cy"})
    server.notify("zoo:birth", {})
    assert [find(each, "*/animal") for each in client.take_notifications()] == [["bob"], []]


def test_a_notification_that_does_not_fit_is_logged_and_harms_no_one(caplog):
    server = start()
    client = MemoryClient(server)
    client.subscribe()
    server.notify("zoo:escape", {"anmal": "ann"})
    assert "anmal" in caplog.text
    assert client.take_notifications() == []


@pytest.mark.parametrize(
    ("inside", "tag"),
    [
        ("<stream>other</stream>", "invalid-value"),
        ("<startTime>2999-01-01T00:00:00Z</startTime>", "bad-element"),
        ("<startTime>yesterday</startTime>", "bad-element"),
        (
            "<startTime>2020-01-01T00:00:00Z</startTime>"
            "<stopTime>2020-01-01T00:00:00+01:00</stopTime>",
            "bad-element",
        ),
        ("<stopTime>2020-01-01T00:00:00Z</stopTime>", "missing-element"),
    ],
)
def test_a_wrong_subscription_is_refused(inside, tag):
    client = connect()
    request = f'<create-subscription xmlns="{NOTIFICATION}">{inside}</create-subscription>'
    assert refused(client.rpc, request).tag == tag
    client.subscribe()
    assert refused(client.subscribe).tag == "operation-failed"


def test_the_list_of_streams():
    streams = '<netconf xmlns="urn:ietf:params:xml:ns:netmod:notification"><streams/></netconf>'
    data = connect().get(streams)
    assert find(data, "//stream/name | //stream/replaySupport") == ["NETCONF", "true"]
