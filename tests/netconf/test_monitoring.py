"""Sessions, locks and statistics (RFC 6022), and the events of RFC 6470."""

import logging

from tests.netconf.harness import World, copy, kinds, on
from tests.store.zoo import animal, animals, refused, zoo
from tests.support.netconf import find, hello
from tests.support.replies import MONITORING


def monitored(client, part):
    data = client.get(f'<netconf-state xmlns="{MONITORING}"><{part}/></netconf-state>')
    return data[0][0]


def test_sessions_and_statistics():
    world = World()
    world.client(greet=False).write(hello("9.9"))
    world.client().drop()
    world.client().ok("<close-session/>")
    world.advance(5)
    alice, watcher = world.client("alice"), world.client()
    alice.subscribe("<birth/>")
    refused(alice.rpc, "<nothing/>")
    alice.write(alice.frame("<rpc"))
    refused(alice.reply)
    world.server.notify("zoo:birth", {})
    assert find(monitored(watcher, "sessions"), "session[username='alice']/*") == [
        *("4", "gmplsd-netconf:in-process", "alice", "1970-01-01T00:00:05.000000Z"),
        *("2", "1", "2", "1"),
    ]
    statistics = {
        each.tag.partition("}")[2]: each.text for each in monitored(watcher, "statistics")
    }
    assert statistics == {
        "netconf-start-time": "1970-01-01T00:00:00.000000Z",
        "in-bad-hellos": "1",
        "in-sessions": "5",
        "dropped-sessions": "1",
        "in-rpcs": "5",
        "in-bad-rpcs": "1",
        "out-rpc-errors": "2",
        "out-notifications": "1",
    }


def test_locks():
    world = World()
    client = world.client()
    world.advance(2)
    client.ok(on("lock", "candidate"))
    assert find(monitored(client, "datastores"), "datastore/name | //global-lock/*") == [
        *("running", "candidate", "1", "1970-01-01T00:00:02.000000Z", "startup")
    ]


def test_sessions_begin_and_end():
    world = World()
    watcher = world.client()
    watcher.subscribe()
    world.client("a").ok("<close-session/>")
    world.client("b").drop()
    watcher.ok(
        f"<kill-session><session-id>{world.client('c').session_id}</session-id></kill-session>"
    )
    silent = world.client("d", greet=False)
    world.advance(59)
    assert not silent.closed
    world.advance(1)
    assert silent.closed
    assert [" ".join(find(each[1], "*")) for each in watcher.take_notifications()] == [
        *("a 2", "a 2 closed", "b 3", "b 3 dropped", "c 4", "c 4 1 killed", "d 5 timeout")
    ]


def test_an_entry_that_no_path_can_name_is_announced_by_its_parent():
    client = World().client()
    client.subscribe()
    client.edit(animals(animal("""5'11\"""")))
    assert find(client.take_notifications()[0], "//edit/*") == ["/zoo:animals", "merge"]


def test_every_commit_is_announced_and_logged_with_its_user_and_no_value(caplog):
    caplog.set_level(logging.DEBUG, "gmplsd")
    world = World(animals(animal("ann")))
    client, watcher = world.client("alice"), world.client()
    watcher.subscribe()
    client.edit(animals(animal("ann", "", "delete"), animal("bob")), "candidate")
    client.ok("<commit/>")
    client.edit(zoo("<safe>hunter2</safe>"))
    client.edit(zoo("<safe>hunter2</safe>"))
    refused(client.edit, zoo("<safe>hunter2</safe><shop/>"))
    client.ok(copy("<running/>", "startup"))
    client.edit(animals(*(animal(f"a{n}") for n in range(500))))
    events = watcher.take_notifications()
    assert kinds(events) == ["netconf-config-change"] * 4
    commit, edit, save, bulk = (find(each[1], "*/username | datastore | edit/*") for each in events)
    entry = "/zoo:animals/zoo:animal[zoo:name='{}']"
    assert commit == [
        "alice",
        "running",
        entry.format("ann"),
        "delete",
        entry.format("bob"),
        "create",
    ]
    assert edit == ["alice", "running", "/zoo:zoo/zoo:safe", "create"]
    assert save[:2] == ["alice", "startup"]
    assert bulk == ["alice", "running", "/zoo:animals", "merge"]
    assert caplog.text.count("session 1 of 'alice' changed") == 4
    assert "hunter2" not in caplog.text
