"""The candidate, whole-datastore operations and locks: RFC 6241 sections 7.3 to 7.9, 8.3, 8.6."""

import pytest

from tests.store.zoo import Zoo, animal, animals, entry, refused, staff, start, zoo
from tests.support.netconf import MemoryClient, find


@pytest.fixture
def application():
    return Zoo()


@pytest.fixture
def server(application):
    return start(None, animals(animal("ann")), application)


@pytest.fixture
def client(server):
    return MemoryClient(server, "alice")


@pytest.fixture
def other(server):
    return MemoryClient(server, "bert")


def names(client, source):
    return find(client.get_config(source=source), "animals/animal/name")


def on(operation, target):
    return f"<{operation}><target><{target}/></target></{operation}>"


def copy(source, target):
    return f"<copy-config><target><{target}/></target><source>{source}</source></copy-config>"


def validate(source):
    return f"<validate><source>{source}</source></validate>"


def kill(session_id):
    return f"<kill-session><session-id>{session_id}</session-id></kill-session>"


def test_the_candidate_is_shared_and_reaches_running_at_commit(client, other, application):
    client.edit(animals(animal("bob")), "candidate")
    assert (names(other, "running"), names(other, "candidate")) == (["ann"], ["ann", "bob"])
    assert len(application.applied) == 1
    other.ok("<commit/>")
    assert names(client, "running") == ["ann", "bob"]
    assert len(application.applied) == 2


def test_an_unchanged_candidate_follows_running(client):
    client.edit(animals(animal("bob")), "candidate")
    client.ok("<discard-changes/>")
    client.edit(animals(animal("cy")))
    client.ok("<commit/>")
    assert names(client, "candidate") == names(client, "running") == ["ann", "cy"]


def test_the_candidates_constraints_wait_but_its_types_do_not(client):
    assert refused(client.edit, zoo("<capacity>0</capacity>"), "candidate").tag == "invalid-value"
    client.edit(animals(animal("bob", "<keeper>kim</keeper>")), "candidate")
    assert refused(client.rpc, validate("<candidate/>")).app_tag == "instance-required"
    assert refused(client.rpc, "<commit/>").app_tag == "instance-required"
    assert names(client, "running") == ["ann"]
    client.edit(staff(entry("keeper", "kim")), "candidate")
    client.ok(validate("<candidate/>"))
    client.ok("<commit/>")
    assert names(client, "running") == ["ann", "bob"]


def test_a_false_when_removes_a_node_from_the_candidate(client):
    client.edit(animals(animal("ann", "<species>lion</species><mane>1</mane>")), "candidate")
    client.edit(animals(animal("ann", "<species>otter</species>")), "candidate")
    assert find(client.get_config(source="candidate"), "//mane") == []


def test_validate_includes_the_applications_check_and_changes_nothing(client):
    client.ok(validate("<running/>"))
    client.ok(validate(f"<config>{animals(animal('bob'))}</config>"))
    error = refused(client.rpc, validate(f"<config>{zoo('<name>Forbidden</name>')}</config>"))
    assert error.message == "that name is taken"
    assert names(client, "running") == ["ann"]


def test_copy_config(client):
    client.ok(copy(f"<config>{animals(animal('bob'))}</config>", "candidate"))
    client.ok(copy("<candidate/>", "running"))
    assert names(client, "running") == ["bob"]
    client.ok(copy("<config/>", "candidate"))
    assert names(client, "candidate") == []
    client.ok(copy("<running/>", "candidate"))
    assert names(client, "candidate") == ["bob"]
    client.ok(on("lock", "candidate"))
    assert refused(client.rpc, copy("<running/>", "running")).tag == "invalid-value"
    orphan = f"<config>{animals(animal('cy', '<mother>bob</mother>'))}</config>"
    assert refused(client.rpc, copy(orphan, "running")).tag == "data-missing"


@pytest.mark.parametrize("target", ["running", "candidate"])
def test_neither_datastore_can_be_deleted(client, target):
    assert refused(client.rpc, on("delete-config", target)).tag == "invalid-value"
    assert names(client, target) == ["ann"]


def test_a_failure_in_apply_is_logged_and_the_edit_stands(client, application, caplog):
    application.apply = lambda before, after: 1 / 0
    client.edit(animals(animal("bob")))
    assert caplog.records[-1].exc_info[0] is ZeroDivisionError
    assert names(client, "running") == ["ann", "bob"]


@pytest.mark.parametrize("target", ["running", "candidate"])
def test_a_lock_keeps_others_from_writing(client, other, target):
    client.ok(on("lock", target))
    for session in (client, other):
        error = refused(session.rpc, on("lock", target))
        assert (error.type, error.tag) == ("protocol", "lock-denied")
        assert error.info == {"session-id": str(client.session_id)}
    assert refused(other.rpc, on("unlock", target)).tag == "lock-denied"
    assert refused(other.edit, animals(animal("x")), target).tag == "in-use"
    assert refused(other.rpc, copy("<config/>", target)).tag == "in-use"
    assert "alice" in refused(other.rpc, "<commit/>").message
    client.edit(animals(animal("bob")), target)
    assert names(other, target) == ["ann", "bob"]
    client.ok(on("unlock", target))
    assert refused(client.rpc, on("unlock", target)).tag == "operation-failed"
    other.edit(animals(animal("x")), target)


def test_a_modified_candidate_cannot_be_locked(client):
    client.edit(animals(animal("bob")), "candidate")
    assert refused(client.rpc, on("lock", "candidate")).tag == "lock-denied"


@pytest.mark.parametrize("end", ["unlock", "close", "drop", "kill"])
def test_the_lock_goes_and_with_it_the_candidates_changes(client, other, end):
    client.ok(on("lock", "candidate"))
    client.edit(animals(animal("bob")), "candidate")
    assert refused(other.rpc, "<discard-changes/>").tag == "in-use"
    {
        "unlock": lambda: client.ok(on("unlock", "candidate")),
        "close": lambda: client.ok("<close-session/>"),
        "drop": client.drop,
        "kill": lambda: other.ok(kill(client.session_id)),
    }[end]()
    assert client.closed == (end != "unlock")
    other.ok(on("lock", "candidate"))
    assert names(other, "candidate") == ["ann"]


def test_kill_session_refuses_this_session_and_an_unknown_one(client):
    assert refused(client.rpc, kill(client.session_id)).tag == "invalid-value"
    assert refused(client.rpc, kill(99)).tag == "invalid-value"
