"""The bounds that hold for all the sessions of an agent together (docs/limits.md)."""

import asyncio
import tracemalloc

import pytest

from gmplsd.management import long_reads
from gmplsd.management.limits import Limits
from gmplsd.management.throttle import Throttle
from gmplsd.store import pacing
from tests.netconf.harness import World, establish, kinds, push, sn
from tests.store.zoo import animal, animals, refused, zoo
from tests.support.netconf import find, pump, run

GET = "<get-config><source><running/></source></get-config>"
HERD = animals(*(animal(f"a{n}", f"<note>{'x' * 1000}</note>") for n in range(200)))
BIRTHS = "<stream>NETCONF</stream><stream-xpath-filter>/zoo:birth</stream-xpath-filter>"
ON_CHANGE = "<yp:on-change/>"


def births(world, numbers, size=1000):
    for n in numbers:
        world.server.notify("zoo:birth", {"mother": str(n).ljust(size, ".")})
    world.advance()


def heard(client):
    return [
        int(find(each, "*/mother")[0].rstrip(".")) if kind == "birth" else kind
        for each in client.take_notifications()
        for kind in kinds([each])
    ]


def stall_in_a_reply(client):
    """It reads the first portion of the whole configuration, and no more until it is resumed."""
    transport = client.session._transport
    write = transport.write
    transport.write = lambda data: (write(data), client.session.pause())
    client.send(GET)
    transport.write = write


def test_48_subscribers_that_never_read_share_one_bound_and_each_is_told_of_its_gap():
    world = World(limits=Limits(output=200_000))
    idle, quick = [world.client() for _ in range(48)], world.client()
    for client in (*idle, quick):
        establish(client, BIRTHS)
    for client in idle:
        client.session.pause()
    for n in range(300):
        births(world, [n])
        assert sum(client.session.backlog for client in idle) < 202_000
    assert heard(quick) == list(range(300))
    for client in idle:
        client.session.resume()
    births(world, [300])
    for client in idle:
        assert heard(client) == ["subscription-suspended", "subscription-resumed", 300]


def test_the_slowest_is_suspended_and_one_that_only_lags_loses_nothing():
    world = World(limits=Limits(output=100_000))
    lagging, slowest = world.client(), world.client()
    for client in (lagging, slowest):
        establish(client, BIRTHS)
    births(world, [0])
    slowest.session.pause()
    births(world, range(1, 50))
    lagging.session.pause()
    births(world, range(50, 100))
    for client in (lagging, slowest):
        client.session.resume()
    assert heard(lagging) == list(range(100))
    assert heard(slowest) == [0, "subscription-suspended", "subscription-resumed"]
    assert find(lagging.get("<subscriptions/>"), "//sent-event-records") == ["100", "1"]


def test_a_subscriber_of_rfc_5277_that_loses_its_queue_is_told_and_closed():
    world = World(limits=Limits(output=10_000))
    slow = world.client()
    slow.subscribe("<birth/>")
    births(world, [0])
    slow.session.pause()
    births(world, range(1, 50))
    slow.session.resume()
    assert heard(slow) == [0, "subscription-aborted"]
    assert slow.closed


def test_an_on_change_subscriber_that_loses_patches_gets_all_the_data_again():
    world = World(limits=Limits(output=3000))
    slow, writer = world.client(), world.client()
    push(slow, "running", "/zoo:animals", ON_CHANGE)
    world.advance()
    slow.take_notifications()
    slow.session.pause()
    for n in range(20):
        writer.edit(animals(animal(f"a{n}")))
        world.advance()
    slow.session.resume()
    world.advance()
    *notices, update = slow.take_notifications()
    assert kinds(notices) == ["subscription-suspended", "subscription-resumed"]
    assert find(update, "push-update//name") == [f"a{n}" for n in range(20)]


def test_unread_replies_refuse_a_long_one_until_their_readers_have_stood_still():
    world = World(HERD, limits=Limits(output=300_000))
    first, second, late = (world.restricted(name) for name in "abc")
    stall_in_a_reply(first)
    stall_in_a_reply(second)
    error = refused(late.rpc, GET)
    assert (error.tag, "300000 bytes" in error.message) == ("resource-denied", True)
    assert len(late.get_config("<zoo/>")) == 0
    world.advance(10)
    assert len(find(late.rpc(GET), "//animal")) == 200
    world.advance()
    assert (first.closed, second.closed) == (True, False)
    second.session.resume()
    assert len(find(second.reply(), "//animal")) == 200


def test_an_administrator_does_not_wait_for_room():
    world = World(HERD, limits=Limits(output=100_000))
    stall_in_a_reply(guest := world.restricted("guest"))
    assert len(find(world.client().rpc(GET), "//animal")) == 200
    world.advance()
    assert guest.closed


def test_what_a_closed_session_has_not_read_is_let_go_after_a_minute():
    world = World(HERD)
    stall_in_a_reply(slow := world.client())
    world.client().ok(f"<kill-session><session-id>{slow.session_id}</session-id></kill-session>")
    world.advance(59)
    assert world.server.resources.output.used > 200_000
    world.advance(1)
    assert (world.server.resources.output.used, slow.closed) == (0, True)


@pytest.mark.parametrize("chunked", [True, False], ids=["1.1", "1.0"])
def test_incomplete_requests_share_one_bound(chunked):
    world = World(limits=Limits(input=900_000))  # the bytes of a guest count four times
    world.restricted("guest")
    first, second, third = (world.client("guest", chunked=chunked) for _ in range(3))
    begun = (b"\n#1000000\n" if chunked else b"") + b" " * 200_000
    first.write(begun)
    second.write(begun)
    assert refused(second.reply).tag == "resource-denied"
    assert (first.closed, second.closed) == (False, True)
    world.advance(10)
    third.write(begun)
    assert (first.closed, third.closed) == (True, False)

    admin = world.client()
    request = admin.request(
        f"<edit-config><target><running/></target><config>{HERD}</config></edit-config>"
    )
    admin.write(request[:-10])
    admin.write(request[-10:])
    assert find(admin.reply(), "ok") == [""]
    assert (third.closed, world.server.resources.input.used) == (True, 0)


def test_only_three_long_reads_run_at_once_and_all_are_answered(monkeypatch):
    world = World(HERD)
    clients = [world.client() for _ in range(8)]
    monkeypatch.setattr(pacing, "SLICE", 0)

    async def ask():
        for client in clients:
            client.session.receive(client.request("<get><filter><animals/></filter></get>"))
        while not any(client.has_reply for client in clients):
            await asyncio.sleep(0)

    run(ask())
    assert world.zoo.asked.count("a100") == long_reads.MOST_AT_ONCE
    pump(20)
    assert [len(find(client.reply(), "//mood")) for client in clients] == [200] * 8


def test_very_long_reads_run_one_at_a_time_and_an_administrators_goes_first(monkeypatch):
    world = World(HERD)
    clients = [*(world.restricted("guest") for _ in range(6)), world.client()]
    monkeypatch.setattr(pacing, "SLICE", 0)
    monkeypatch.setattr(long_reads, "VERY_LONG", 0)
    answered = {}

    async def ask():
        for client in clients:
            client.session.receive(client.request("<get><filter><animals/></filter></get>"))
        clients[1].session.lost()  # it gives up its turn
        while len(answered) < 6:
            for each in clients:
                if each.has_reply:
                    answered.setdefault(clients.index(each), world.zoo.asked.count("a100"))
            await asyncio.sleep(0)

    run(ask())
    assert list(answered.items()) == [(0, 1), (6, 2), (2, 3), (3, 4), (4, 5), (5, 6)]


@pytest.mark.parametrize("padding", ["<a/>" * 200_000, " " * 4 * 2**20], ids=["nodes", "bytes"])
def test_a_large_request_is_only_for_a_user_who_may_write(padding):
    world = World()
    request = f"<get-config><source><running/></source><filter>{padding}</filter></get-config>"
    guest = world.restricted("guest")
    assert refused(guest.rpc, request).tag == "too-big"
    assert find(guest.rpc(GET), "data")
    assert find(world.client().rpc(request), "data")


def test_the_replay_log_is_bounded_in_size():
    world = World(limits=Limits(replay_size=35_000))
    births(world, range(10), size=10_000)
    client = world.client()
    establish(client, f"{BIRTHS}<replay-start-time>1970-01-01T00:00:00Z</replay-start-time>")
    assert heard(client) == [7, 8, 9, "replay-completed"]


def test_the_filters_of_all_subscriptions_share_one_bound():
    world = World(limits=Limits(filters=10_000))
    large = BIRTHS.replace("/zoo:birth", f"/zoo:birth[mother = '{'x' * 6000}']")
    first, second = world.client(), world.client()
    taken, small = establish(first, large), establish(second, BIRTHS)
    enlarge = sn(
        "modify-subscription", large.replace("<stream>NETCONF</stream>", f"<id>{small}</id>")
    )
    assert refused(establish, second, large).tag == "resource-denied"
    assert refused(second.rpc, enlarge).tag == "resource-denied"
    first.ok(sn("delete-subscription", f"<id>{taken}</id>"))
    second.ok(enlarge)


def test_the_copies_of_on_change_subscriptions_share_one_bound():
    world = World(HERD, limits=Limits(watched=700))
    client = world.client()
    for _ in range(5):  # these share the datastore's own nodes
        push(client, "running", "/zoo:animals", ON_CHANGE)
    notes = ("running", "/zoo:animals/animal/note", ON_CHANGE)  # 200 entries of two leaves
    push(client, *notes)
    assert "at most 700 data nodes" in refused(push, client, *notes).message
    client.edit(zoo("<name>x</name>") + animals(*(animal(n, "<note/>") for n in range(50))))
    world.advance()
    assert kinds(client.take_notifications()).count("subscription-terminated") == 1


def test_the_throttle_keeps_neither_long_names_nor_all_hosts():
    guard = Throttle(lambda: 0.0)
    tracemalloc.start()
    try:
        for n in range(20_000):
            guard.record(f"host{n}", str(n) * 2000, accepted=False)
        assert tracemalloc.get_traced_memory()[0] < 6 * 2**20
    finally:
        tracemalloc.stop()
