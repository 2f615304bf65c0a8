"""Long requests share the event loop. With a slice of no time, a job pauses wherever it can."""

import asyncio
from contextlib import closing

import pytest

from gmplsd.store import pacing
from tests.netconf.harness import World, names, on
from tests.store.zoo import ANIMAL, animal, animals, refused, zoo
from tests.support.netconf import event_loop, find, pump, run

HERD = [f"a{n}" for n in range(1200)]
GET = "<get-config><source><running/></source></get-config>"


def edit(config):
    return f"<edit-config><target><running/></target><config>{config}</config></edit-config>"


BULK = edit(animals(*map(animal, HERD)))


@pytest.fixture
def world(monkeypatch, tmp_path):
    monkeypatch.setattr(pacing, "SLICE", 0)
    world = World(None, tmp_path)
    with closing(world.server):
        yield world


def begin(client, request, until=lambda: True):
    """Leave a request under way."""

    async def deliver():
        client.session.receive(client.request(request))
        while not until():
            await asyncio.sleep(0)

    run(deliver())


def test_a_read_is_answered_in_the_midst_of_an_edit_and_sees_none_of_it(world):
    writer, reader = world.client(), world.client()
    begin(writer, BULK)
    begin(reader, GET, lambda: reader.has_reply)
    assert not writer.has_reply
    assert len(reader.reply()[0]) == 0
    writer.reply()
    assert names(reader) == HERD


def test_writers_and_locks_wait_their_turn(world):
    first, second, third = (world.client() for _ in range(3))
    begin(first, BULK)
    begin(second, on("lock", "running"))
    begin(third, edit(zoo("<name>P</name>")))
    first.reply()
    second.reply()
    assert refused(third.reply).tag == "in-use"
    assert names(third) == HERD


def test_a_killed_edit_leaves_nothing_and_a_stored_one_is_applied(world):
    victim, other = world.client(), world.client()
    begin(victim, BULK)
    victim.drop()
    other.edit(zoo("<name>P</name>"))
    assert names(other) == []

    followed = []
    world.zoo.apply = lambda before, after: followed.extend(after.changed_entries(before, ANIMAL))
    victim = world.client()
    begin(victim, BULK, lambda: followed)
    assert len(followed) < len(HERD)
    victim.drop()
    pump()
    assert [keys[0] for keys, _ in followed] == names(other) == HERD


def test_the_application_is_never_interrupted_in_a_short_change_or_a_notification(world):
    client, steps = world.client(), []
    client.subscribe("<birth/>")

    def apply(before, after):
        event_loop().call_soon(steps.append, "loop")
        after.container("/zoo:animals")
        steps.extend(keys[0] for keys, _ in after.changed_entries(before, ANIMAL))
        world.server.notify("zoo:birth", {})
        steps.append("done")

    world.zoo.apply = apply
    client.edit(animals(animal("a"), animal("b")))
    assert steps == ["a", "b", "done", "loop"]


def test_events_that_arise_during_a_replay_follow_it(world):
    client = world.client()
    for n in range(50):
        world.server.notify("zoo:birth", {"mother": str(n)})
    start = "<startTime>1970-01-01T00:00:00Z</startTime><filter><birth/></filter>"
    request = (
        f'<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">{start}'
    )
    begin(client, f"{request}</create-subscription>", lambda: "notification" in client.arrivals)
    world.server.notify("zoo:birth", {"mother": "new"})
    heard = ["".join(find(each, "*/mother")) for each in client.take_notifications(52)]
    assert heard == [*map(str, range(50)), "", "new"]
