"""Confirmed commit and the startup datastore: RFC 6241 sections 8.4 and 8.7."""

import shutil
from contextlib import closing

import pytest

from tests.netconf.harness import World, copy, names, on
from tests.store.zoo import ANIMAL, animal, animals, refused, zoo
from tests.support.netconf import find

ANN = animals(animal("ann"))
CONFIRMED = "<confirmed/><confirm-timeout>60</confirm-timeout>"


@pytest.fixture
def world(tmp_path):
    world = World(ANN, tmp_path / "state")
    with closing(world.server):
        yield world


def commit(client, name, parameters=CONFIRMED):
    client.edit(animals(animal(name)), "candidate")
    client.ok(f"<commit>{parameters}</commit>")


def after_a_crash(world, source="running", **options):
    """What an agent would find if the power failed now."""
    live = world.server.directory.path
    crashed = shutil.copytree(live, live.with_name("crashed"))
    restarted = World(animals(animal("first")), crashed, **options)
    with closing(restarted.server):
        found = names(restarted.client(), source)
    shutil.rmtree(crashed)
    return found


def test_it_is_undone_on_time_and_the_application_follows(world):
    client = world.client()
    commit(client, "bob", "<confirmed/>")
    world.advance(599)
    assert names(client) == ["ann", "bob"]
    world.advance(1)
    assert names(client) == names(client, "candidate") == ["ann"]
    before, after = world.zoo.applied[-1]
    assert list(after.changed_entries(before, ANIMAL)) == [(("bob",), None)]


def test_only_a_confirmation_makes_it_outlive_a_crash(world):
    client = world.client()
    commit(client, "bob")
    assert after_a_crash(world) == ["ann"]
    commit(client, "cy", "")
    world.advance(1000)
    assert after_a_crash(world) == names(client) == ["ann", "bob", "cy"]


def test_a_follow_up_restarts_the_timer_and_both_are_undone(world):
    client = world.client()
    commit(client, "bob")
    world.advance(50)
    commit(client, "cy")
    world.advance(50)
    assert names(client) == ["ann", "bob", "cy"]
    world.advance(10)
    client.edit(animals(animal("di")))
    assert after_a_crash(world) == names(client) == ["ann", "di"]


@pytest.mark.parametrize("how", ["drop", "close", "kill", "cancel"])
def test_it_is_undone_with_its_session_or_on_request(world, how):
    client, other = world.client(), world.client()
    commit(client, "bob")
    kill = f"<kill-session><session-id>{client.session_id}</session-id></kill-session>"
    {
        "drop": client.drop,
        "close": lambda: client.ok("<close-session/>"),
        "kill": lambda: other.ok(kill),
        "cancel": lambda: client.ok("<cancel-commit/>"),
    }[how]()
    assert names(other) == ["ann"]
    other.ok(on("lock", "running"))


def test_confirmed_false_starts_no_trial(world):
    client = world.client()
    assert refused(commit, client, "bob", "<confirmed>false</confirmed>").tag == "invalid-value"
    assert names(client) == ["ann"]


def test_another_session_cannot_interfere(world):
    client, other = world.client(), world.client()
    commit(client, "bob")
    assert refused(other.rpc, "<commit/>").tag == "in-use"
    assert refused(other.rpc, "<cancel-commit/>").tag == "in-use"
    assert refused(other.edit, zoo("<name>P</name>")).tag == "in-use"
    for source in ("<running/>", "<candidate/>"):
        assert refused(client.rpc, copy(source, "startup")).tag == "in-use"
    assert refused(other.rpc, on("lock", "running")).info == {"session-id": str(client.session_id)}
    other.drop()
    assert names(client) == ["ann", "bob"]


@pytest.mark.parametrize(
    ("ending", "expected"), [("commit", ["ann", "bob"]), ("cancel-commit", ["ann"])]
)
def test_with_persist_it_belongs_to_whoever_has_the_token(world, ending, expected):
    client, other = world.client(), world.client()
    commit(client, "bob", f"{CONFIRMED}<persist>IQ,d4668</persist>")
    assert refused(client.rpc, "<commit/>").tag == "in-use"
    assert refused(world.restricted("guest").rpc, f"<{ending}/>").tag == "in-use"
    client.drop()
    assert names(other) == ["ann", "bob"]
    request = f"<{ending}><persist-id>{{}}</persist-id></{ending}>"
    assert refused(other.rpc, request.format("é")).tag == "invalid-value"
    other.ok(request.format("IQ,d4668"))
    world.advance(100)
    assert after_a_crash(world) == names(other) == expected
    assert refused(other.rpc, request.format("IQ,d4668")).tag == "invalid-value"


def test_a_refused_confirmed_commit_starts_nothing(world):
    client = world.client()
    client.edit(zoo("<name>Forbidden</name>"), "candidate")
    assert refused(client.rpc, f"<commit>{CONFIRMED}</commit>").tag == "invalid-value"
    world.client().edit(animals(animal("bob")))
    assert after_a_crash(world) == ["ann", "bob"]


def test_its_events(world):
    client, watcher = world.client("alice"), world.client()
    watcher.subscribe("<netconf-confirmed-commit/>")
    for step in (CONFIRMED, CONFIRMED, "", CONFIRMED):
        client.ok(f"<commit>{step}</commit>")
    client.ok("<cancel-commit/>")
    client.ok(f"<commit>{CONFIRMED}</commit>")
    world.advance(60)
    events = [
        " ".join(find(each[1], "username | confirm-event | timeout"))
        for each in watcher.take_notifications()
    ]
    assert events == [
        *("alice start 60", "alice extend 60", "alice complete"),
        *("alice start 60", "alice cancel", "alice start 60", "timeout"),
    ]


def test_startup_changes_only_by_a_copy_and_boots_only_on_request(world):
    client = world.client()
    client.edit(animals(animal("bob")))
    assert names(client, "startup") == ["ann"]
    client.ok(copy("<running/>", "startup"))
    client.edit(animals(animal("cy")))
    assert after_a_crash(world) == ["ann", "bob", "cy"]
    assert after_a_crash(world, "startup") == ["ann", "bob"]
    assert after_a_crash(world, from_startup=True) == ["ann", "bob"]
    client.ok(copy("<startup/>", "running"))
    assert names(client) == ["ann", "bob"]


def test_a_deleted_startup_boots_the_first_configuration(world):
    client = world.client()
    client.ok(on("delete-config", "startup"))
    assert names(client, "startup") == after_a_crash(world, "startup") == []
    assert after_a_crash(world) == ["ann"]
    assert after_a_crash(world, from_startup=True) == ["first"]


def test_startup_takes_only_what_would_boot_and_can_be_locked(world):
    client, other = world.client(), world.client()
    for wrong in (zoo("<name>Forbidden</name>"), zoo("<shop/>")):
        refused(client.rpc, copy(f"<config>{wrong}</config>", "startup"))
    assert refused(client.edit, ANN, "startup").tag == "unknown-element"
    client.ok(on("lock", "startup"))
    assert refused(other.rpc, on("delete-config", "startup")).tag == "in-use"
    client.ok("<validate><source><startup/></source></validate>")
    assert names(other, "startup") == ["ann"]
