"""Subscriptions to events: replay (RFC 5277) and dynamic ones (RFC 8639, RFC 8640)."""

import pytest

from gmplsd.management.limits import Limits
from tests.netconf.harness import SN, World, establish, kinds, sn
from tests.store.zoo import animal, animals, refused
from tests.support.netconf import NOTIFICATION, find

BIRTHS = "<stream>NETCONF</stream><stream-xpath-filter>/zoo:birth</stream-xpath-filter>"


def at(seconds):
    return f"1970-01-01T00:00:{seconds:02}Z"


def births(world, *mothers):
    """One a second."""
    for mother in mothers:
        world.advance(1)
        world.server.notify("zoo:birth", {"mother": mother})


def heard(client):
    taken = client.take_notifications()
    return [
        "".join(find(n, "birth/mother")) or kind
        for n, kind in zip(taken, kinds(taken), strict=True)
    ]


def create(client, more="", select="/birth"):
    filter_ = f'<filter type="xpath" select="{select}"/>'
    client.ok(f'<create-subscription xmlns="{NOTIFICATION}">{filter_}{more}</create-subscription>')


def test_replay_goes_on_into_the_present():
    world = World()
    births(world, "a", "b", "c")
    client = world.client()
    create(client, "<startTime>1970-01-01T01:00:01.5+01:00</startTime>")
    births(world, "d")
    assert client.arrivals[:2] == ["hello", "rpc-reply"]
    assert heard(client) == ["b", "c", "replayComplete", "d"]


@pytest.mark.parametrize(
    ("stop", "expected"),
    [
        (2, "a b replayComplete notificationComplete"),
        (5, "a b c replayComplete d notificationComplete"),
    ],
)
def test_a_stop_time_ends_the_subscription_and_frees_the_session(stop, expected):
    world = World()
    births(world, "a", "b", "c")
    client = world.client()
    create(client, f"<startTime>{at(0)}</startTime><stopTime>{at(stop)}</stopTime>")
    births(world, "d", "e", "f")
    assert heard(client) == expected.split()
    create(client)


def test_an_xpath_filter_is_a_test_on_the_event():
    world = World()
    client = world.client()
    create(client, select="/birth/mother = 'b' or /escape")
    births(world, "a", "b")
    world.server.notify("zoo:escape", {"animal": "x"})
    assert heard(client) == ["b", "escape"]


def test_a_log_that_has_lost_events_says_from_when_it_is_whole():
    world = World(limits=Limits(replay_log=3))
    client = world.client()
    births(world, "a", "b", "c", "d", "e")
    request = sn(
        "establish-subscription", f"{BIRTHS}<replay-start-time>{at(0)}</replay-start-time>"
    )
    aged = ["1970-01-01T00:00:02.000000Z"]
    assert find(client.rpc(request), "replay-start-time-revision") == aged
    assert heard(client) == ["c", "d", "e", "replay-completed"]
    data = client.get()
    assert find(data, "//replayLogAgedTime") == find(data, "//replay-log-aged-time") == aged


def test_the_life_of_a_dynamic_subscription():
    world = World()
    client, other = world.client(), world.client()
    first, second = establish(client, BIRTHS), establish(client, BIRTHS)
    births(world, "a")
    only_c = '<birth xmlns="urn:test:zoo"><mother>c</mother></birth>'
    only_c = f"<stream-subtree-filter>{only_c}</stream-subtree-filter>"
    client.ok(sn("modify-subscription", f"<id>{first}</id>{only_c}"))
    assert refused(other.rpc, sn("delete-subscription", f"<id>{second}</id>")).app_tag == (
        "ietf-subscribed-notifications:no-such-subscription"
    )
    client.ok(sn("delete-subscription", f"<id>{second}</id>"))
    births(world, "b", "c")
    data = other.get(f'<subscriptions xmlns="{SN}"/>')
    assert find(data, "//id | //mother | //receiver/*[position() > 1]") == [
        first,
        "c",
        "2",
        "1",
        "active",
    ]
    other.ok(sn("kill-subscription", f"<id>{first}</id>"))
    births(world, "c")
    assert heard(client) == ["a", "a", "c", "subscription-terminated"]


def test_it_ends_with_its_stop_time_or_its_session():
    world = World()
    client, other = world.client(), world.client()
    establish(client, f"{BIRTHS}<stop-time>{at(2)}</stop-time>")
    establish(other)
    other.drop()
    births(world, "a", "b", "c")
    assert heard(client) == ["a"]
    assert find(client.get(), "subscriptions") == []


@pytest.mark.parametrize(
    ("inside", "tag", "reason"),
    [
        ("<stream>other</stream>", "invalid-value", None),
        ("", "missing-element", None),
        (BIRTHS.replace("/zoo:birth", "/["), "invalid-value", "filter-unsupported"),
        (f"{BIRTHS}<encoding>encode-json</encoding>", "invalid-value", "encoding-unsupported"),
        (f"{BIRTHS}<replay-start-time>{at(9)}</replay-start-time>", "bad-element", None),
        (f"{BIRTHS}<yp:on-change/>", "bad-element", None),
    ],
)
def test_a_wrong_request(inside, tag, reason):
    error = refused(establish, World().client(), inside)
    assert (error.tag, error.app_tag) == (tag, reason and f"ietf-subscribed-notifications:{reason}")


def test_a_time_at_the_edge_of_the_calendar_is_reported_whole_or_refused():
    client = World().client()
    replay = "<stream>NETCONF</stream><replay-start-time>0001-01-01T00:00:00{}</replay-start-time>"
    assert refused(establish, client, replay.format("+14:00")).tag == "bad-element"
    establish(client, replay.format("Z"))
    (shown,) = find(client.get("<subscriptions/>"), "//replay-start-time")
    assert shown.startswith("0001-01-01T00:00:00")


def test_the_two_kinds_do_not_share_a_session():
    world = World()
    old, new = world.client(), world.client()
    old.subscribe()
    establish(new)
    assert refused(establish, old).tag == refused(new.subscribe).tag == "operation-not-supported"


def test_the_number_of_subscriptions_is_limited():
    world = World(limits=Limits(subscriptions=3, subscriptions_per_session=2))
    first, second = world.client(), world.client()
    for client in (first, first, second):
        establish(client)
    assert "a session may have at most 2" in refused(establish, first).message
    assert refused(establish, second).tag == "resource-denied"


def test_a_dynamic_subscriber_that_stops_reading_is_suspended_and_told():
    world = World(limits=Limits(backlog=1000))
    slow, quick = world.client(), world.client()
    establish(slow, BIRTHS)
    establish(quick, BIRTHS)
    slow.session.pause()
    mothers = [str(n) for n in range(50)]
    births(world, *mothers)
    assert slow.session.backlog < 1000 + 600  # the limit, and the notice of its suspension
    assert heard(quick) == mothers
    slow.session.resume()
    births(world, "later")
    *delivered, suspended, resumed, later = heard(slow)
    assert delivered == mothers[: len(delivered)] != []
    assert (suspended, resumed, later) == (
        "subscription-suspended",
        "subscription-resumed",
        "later",
    )


def test_a_classic_subscriber_that_stops_reading_is_told_and_closed():
    world = World(limits=Limits(backlog=1000))
    slow = world.client()
    create(slow)
    slow.session.pause()
    mothers = [str(n) for n in range(50)]
    births(world, *mothers)
    slow.session.resume()
    assert slow.closed
    *delivered, last = heard(slow)
    assert delivered == mothers[: len(delivered)] != []
    assert last == "subscription-aborted"


def test_a_filter_that_costs_too_much_ends_its_subscription():
    world = World()
    client = world.client()
    establish(client, BIRTHS.replace("/zoo:birth", "//*[" * 12 + "//*" + "]" * 12))
    births(world, "a", "b")
    assert heard(client) == ["subscription-terminated"]


def test_a_subtree_filter_that_is_too_large_is_refused():
    client = World().client()
    assert refused(client.subscribe, "<birth/>" * 2000).tag == "too-big"
    client.subscribe("<birth/>" * 1999)


def test_an_event_that_does_not_fit_is_passed_over_in_a_replay(caplog):
    world = World()
    world.server.notify("zoo:birth", {"mohter": "a"})
    births(world, "b")
    client = world.client()
    create(client, f"<startTime>{at(0)}</startTime>")
    assert heard(client) == ["b", "replayComplete"]
    assert "mohter" in caplog.text


@pytest.mark.parametrize("chunked", [True, False], ids=["1.1", "1.0"])
def test_a_long_reply_that_stalls_is_not_cut_by_events_nor_counted_against_them(chunked):
    everyone = [f"é{n}" for n in range(900)]
    first = animals(*(animal(name, f"<note>{'x' * 100}</note>") for name in everyone))
    world = World(first, limits=Limits(backlog=1000))
    slow = world.client(chunked=chunked)
    establish(slow, BIRTHS)
    transport = slow.session._transport
    write = transport.write
    transport.write = lambda data: (write(data), slow.session.pause())
    slow.send("<get-config><source><running/></source></get-config>")
    births(world, "ann", "bea")
    assert not slow.has_reply
    transport.write = write
    slow.session.resume()
    assert find(slow.reply(), "//animal/name") == everyone
    assert heard(slow) == ["ann", "bea"]
