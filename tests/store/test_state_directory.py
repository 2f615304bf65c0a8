"""The state directory: what survives, and what is refused."""

import os
import random
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import asyncssh
import pytest

from gmplsd.store.api import DataError
from gmplsd.store.persistence.state_directory import StateDirectory, StateError
from gmplsd.store.persistence.users import User, UserError, Users, verify_password
from tests.store.zoo import animal, animals, entry, inside, refused, staff, start, zoo
from tests.support import needs
from tests.support.needs import ROOT
from tests.support.netconf import MemoryClient, find

FIRST = zoo("<name>Park</name>") + animals(animal("ann", "<note>shy</note>"))
CLEAR = '{"users": {"ann": {"password": "secret", "keys": [], "administrator": true}}}'


def stored(path, first=None):
    with closing(start(path, first)) as server:
        return MemoryClient(server).get_config()


def files(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def sql(path, statement):
    with closing(sqlite3.connect(path / "config.db")) as database, database:
        return database.execute(statement).fetchall()


def test_the_first_configuration_counts_only_once(tmp_path):
    stored(tmp_path, FIRST)
    assert find(stored(tmp_path, zoo("<name>Other</name>")), "zoo/name") == ["Park"]


def test_an_emptied_configuration_stays_empty(tmp_path):
    with closing(start(tmp_path, FIRST)) as server:
        MemoryClient(server).edit("", default_operation="replace")
    assert len(stored(tmp_path, FIRST)) == 0


def test_a_refused_first_configuration_is_not_stored(tmp_path):
    with pytest.raises(DataError):
        start(tmp_path, zoo("<name>Forbidden</name>"))
    assert find(stored(tmp_path, FIRST), "zoo/name") == ["Park"]


def test_content_and_order_survive_every_restart(tmp_path):
    rng, expected = random.Random(1), ""
    for _ in range(12):
        with closing(start(tmp_path)) as server:
            client = MemoryClient(server)
            assert inside(client.get_config()) == expected
            rounds = "".join(entry("round", name) for name in rng.sample("abc", rng.randint(0, 3)))
            herd = [
                animal(f"&lt;é{n}'", "<species>lion</species>", rng.choice([None, None, "remove"]))
                for n in rng.sample(range(150), 40)
            ]
            client.edit(staff(rounds, 'nc:operation="replace"'), "candidate")
            client.edit(animals(*herd), "candidate")
            client.ok("<commit/>")
            expected = inside(client.get_config())


def test_an_edit_writes_only_its_rows(tmp_path):
    stored(tmp_path, animals(*(animal(f"a{n}") for n in range(100))))
    sql(tmp_path, "CREATE TABLE written (keys)")
    sql(
        tmp_path,
        "CREATE TRIGGER t INSERT ON fragment BEGIN INSERT INTO written VALUES (new.keys); END",
    )
    with closing(start(tmp_path)) as server:
        MemoryClient(server).edit(animals(animal("a5", "<age>1</age>"), animal("a6")))
    assert sql(tmp_path, "SELECT keys FROM written") == [('["a5"]',)]


WRITER = """
import itertools, pathlib, sys
from tests.store.zoo import *
client = MemoryClient(start(pathlib.Path(sys.argv[1])))
for n in itertools.count(int(sys.argv[2])):
    client.edit(animals(animal(f"a{n}"), animal(f"b{n}")) + zoo(f"<name>{n}</name>"))
    print(n, flush=True)
"""


def test_an_acknowledged_edit_survives_kill_9_and_none_is_half_applied(tmp_path):
    count = 0
    for edits in (3, 40):
        command = [sys.executable, "-c", WRITER, tmp_path, str(count)]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as writer:
            lines = [writer.stdout.readline() for _ in range(edits)]
            writer.kill()
            acknowledged = int((lines + writer.stdout.readlines())[-1])
        data = stored(tmp_path)
        count = int(find(data, "zoo/name")[0]) + 1
        assert count > acknowledged
        assert find(data, "//animal/name") == [f"{x}{n}" for n in range(count) for x in "ab"]


def test_a_failed_write_refuses_the_edit_and_loses_nothing(tmp_path):
    with closing(start(tmp_path, FIRST)) as server:
        client = MemoryClient(server)
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
        try:
            error = refused(client.edit, animals(animal("big", f"<note>{'x' * 2**21}</note>")))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert error.tag == "resource-denied"
        client.edit(animals(animal("bob")))
    assert find(stored(tmp_path), "//animal/name") == ["ann", "bob"]


def rewrite(name, change):
    return lambda path: (path / name).write_bytes(change((path / name).read_bytes()))


DAMAGE = {
    "newer": (rewrite("format", lambda _: b"2\n"), "has format 2"),
    "no version": (rewrite("format", lambda _: b""), "holds no version"),
    "no format": (lambda path: (path / "format").unlink(), "format is missing"),
    "no database": (lambda path: (path / "config.db").unlink(), "config.db"),
    "empty database": (rewrite("config.db", lambda _: b""), "config.db"),
    "cut short": (rewrite("config.db", lambda data: data[:5000]), "config.db"),
    "one letter": (rewrite("config.db", lambda data: data.replace(b"shy", b"sly")), "checksum"),
    "no rows": (lambda path: sql(path, "DELETE FROM fragment"), "missing"),
    "users": (lambda path: (path / "users.json").write_text("[1"), "users.json"),
    "password": (lambda path: (path / "users.json").write_text(CLEAR), "no scrypt hash"),
}


@pytest.mark.parametrize(("damage", "message"), DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_directory_stops_the_start_and_is_left_untouched(tmp_path, damage, message):
    stored(tmp_path, FIRST)
    damage(tmp_path)
    before = files(tmp_path)
    with pytest.raises(StateError, match=message):
        start(tmp_path, FIRST)
    assert files(tmp_path) == before


def test_a_refused_directory_keeps_even_its_write_ahead_log(tmp_path):
    crashed = tmp_path / "crashed"
    with closing(start(tmp_path / "live", FIRST)):
        shutil.copytree(tmp_path / "live", crashed)
    rewrite("config.db", lambda data: data[:4096] + bytes(len(data) - 4096))(crashed)
    rewrite("config.db-wal", lambda data: data[:32])(crashed)
    before = files(crashed)
    with pytest.raises(StateError):
        start(crashed)
    assert "config.db-wal" in before
    assert files(crashed) == before


@pytest.mark.parametrize("damage", ["flipped bit", "deleted"])
def test_a_log_that_has_lost_acknowledged_edits_stops_the_start(tmp_path, damage):
    crashed = tmp_path / "crashed"
    with closing(start(tmp_path / "live", FIRST)) as server:
        for name in ("bob", "cyrus", "di"):
            MemoryClient(server).edit(animals(animal(name)))
        shutil.copytree(tmp_path / "live", crashed)
    if damage == "deleted":
        (crashed / "config.db-wal").unlink()
    else:
        rewrite("config.db-wal", lambda data: data.replace(b"cyrus", b"cyrur", 1))(crashed)
    before = files(crashed)
    with pytest.raises(StateError, match=r"hold only [02] of 4 writes.*delete config.db-serial"):
        start(crashed)
    assert files(crashed) == before
    (crashed / "config.db-serial").unlink()
    assert find(stored(crashed), "//animal/name") == ([] if damage == "deleted" else ["ann", "bob"])


def test_a_second_agent_is_refused_until_the_first_stops(tmp_path):
    with closing(start(tmp_path, FIRST)), pytest.raises(StateError, match="another agent"):
        start(tmp_path)
    assert find(stored(tmp_path), "zoo/name") == ["Park"]


def test_users_change_beside_a_running_agent(tmp_path):
    key = asyncssh.generate_private_key("ssh-ed25519").export_public_key().decode()
    users = Users(StateDirectory(tmp_path))
    users.add(User.create("ann", "sécret"))
    with closing(start(tmp_path, FIRST)) as server:
        users.add(User.create("bob", "sécret", [key]))
        ann, bob = server.users.all()
        assert ann.password_hash != bob.password_hash
        assert bob.keys == (key.strip(),)
        assert verify_password(ann, "sécret")
        users.replace(User.create("ann", "other"))
        users.delete("bob")
        assert not verify_password(server.users.get("ann"), "sécret")
        assert not verify_password(server.users.get("bob"), "sécret")
        assert find(MemoryClient(server).get_config(), "zoo/name") == ["Park"]
    assert b"other" not in (tmp_path / "users.json").read_bytes()
    assert {file.stat().st_mode & 0o777 for file in tmp_path.iterdir()} == {0o600}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda users: users.add(User("ann")), "exists already"),
        (lambda users: users.delete("bob"), "no user bob"),
        (lambda users: User.create("bob"), "needs a password or a public key"),
        (lambda users: User.create("bob", ""), "empty"),
        (lambda users: User.create("a\nb", "x"), "no user name"),
        (lambda users: User.create("bob", keys=["ssh-rsa oops"]), "public key"),
    ],
)
def test_a_wrong_change_to_the_users_is_refused(change, message):
    users = Users(None)
    users.add(User("ann"))
    with pytest.raises(UserError, match=message):
        change(users)


@pytest.fixture
def small_disk(tmp_path):
    """Gives a function that makes a file system of that size, or changes its options."""
    (point := tmp_path / "disk").mkdir()

    def mount(options):
        subprocess.run(["mount", "-t", "tmpfs", "-o", options, "tmpfs", point], check=True)
        return point

    yield mount
    subprocess.run(["umount", "--lazy", point], check=True)


def crashed_copy(tmp_path, to):
    with closing(start(tmp_path / "live", FIRST)) as server:
        MemoryClient(server).edit(animals(animal("bob", f"<note>{'x' * 2**20}</note>")))
        return shutil.copytree(tmp_path / "live", to)


@needs.mounts
def test_a_start_after_a_crash_copies_nothing_and_else_names_tmpdir(
    tmp_path, small_disk, monkeypatch
):
    crashed = crashed_copy(tmp_path, tmp_path / "crashed")
    backup = shutil.copytree(crashed, tmp_path / "backup", ignore=shutil.ignore_patterns("*-shm"))
    monkeypatch.setattr("tempfile.tempdir", str(scratch := small_disk("size=64k")))
    assert find(stored(crashed), "//animal/name") == ["ann", "bob"]
    with pytest.raises(StateError, match=f"config.db in {scratch}: No space left.*TMPDIR"):
        start(backup)
    small_disk("remount,size=8m")
    assert find(stored(backup), "//animal/name") == ["ann", "bob"]


@needs.mounts
def test_the_agent_names_tmpdir_when_the_modules_do_not_fit_in_it(tmp_path, small_disk):
    command = [sys.executable, "-m", "gmplsd", "run", "--state-dir", tmp_path / "r1"]
    environment = os.environ | {"TMPDIR": str(scratch := small_disk("size=16k"))}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    (line,) = done.stderr.splitlines()
    assert f"the YANG modules in {scratch}: No space left on device" in line


@needs.mounts
@pytest.mark.parametrize("after_crash", [False, True])
def test_edits_work_once_a_read_only_disk_is_writable(tmp_path, small_disk, after_crash):
    path = crashed_copy(tmp_path, small_disk("size=16m") / "r1")
    if not after_crash:
        stored(path)
    small_disk("remount,ro")
    with closing(start(path)) as server:
        client = MemoryClient(server)
        assert refused(client.edit, animals(animal("cy"))).tag == "resource-denied"
        small_disk("remount,rw")
        client.edit(animals(animal("di")))
    assert find(stored(path), "//animal/name") == ["ann", "bob", "di"]


@pytest.mark.parametrize("name", ["config.db", "users.json"])
def test_a_file_that_cannot_be_opened_is_not_called_damaged(tmp_path, name):
    stored(tmp_path, FIRST)
    (tmp_path / name).unlink(missing_ok=True)
    (tmp_path / name).symlink_to(name)
    with pytest.raises(StateError, match=f"^cannot read .*{name}: Too many levels"):
        start(tmp_path)


def test_a_crash_before_the_first_record_of_the_log_loses_nothing(tmp_path):
    stored(tmp_path / "live", FIRST)
    with closing(start(tmp_path / "live")) as server:
        crashed = shutil.copytree(tmp_path / "live", tmp_path / "crashed")
        MemoryClient(server).edit(animals(animal("bob")))
        shutil.copy(tmp_path / "live/config.db-shm", crashed)
        (crashed / "config.db-wal").write_bytes((tmp_path / "live/config.db-wal").read_bytes()[:32])
    assert find(stored(crashed), "//animal/name") == ["ann"]
