"""Users managed over NETCONF, and the limits on logging in, over real SSH."""

import asyncio
import logging
from contextlib import closing

import asyncssh
import pytest

from gmplsd.management import throttle
from gmplsd.management.limits import Limits
from gmplsd.management.throttle import Throttle
from gmplsd.store.persistence.users import User
from tests.netconf.harness import establish, kinds
from tests.netconf.test_nacm import nacm, rule
from tests.netconf.test_ssh import KEY, log_in, serving
from tests.store.zoo import refused, zoo
from tests.support.netconf import find, run, ssh_connect

USERS = "urn:gmplsd:yang:gmplsd-users"


@pytest.fixture
def agent(tmp_path):
    with serving(tmp_path) as running:
        yield running


def set_user(name, inside):
    return f'<set-user xmlns="{USERS}"><name>{name}</name>{inside}</set-user>'


def delete_user(name):
    return f'<delete-user xmlns="{USERS}"><name>{name}</name></delete-user>'


def test_the_life_of_a_user(agent, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "gmplsd")
    key = asyncssh.generate_private_key("ssh-ed25519")
    line = key.export_public_key().decode().strip()
    with log_in(agent) as admin:
        admin.ok(
            set_user(
                "guest", f"<password>hunter2</password><authorized-key>{line}</authorized-key>"
            )
        )
        assert find(admin.get(), "users/user[name='guest']/*") == ["guest", "false", line, "true"]
        log_in(agent, username="guest", client_keys=[key]).drop()
        with log_in(agent, username="guest", password="hunter2") as guest:
            assert refused(guest.edit, zoo("<name>P</name>")).tag == "access-denied"
            assert refused(guest.rpc, delete_user("admin")).tag == "access-denied"
            session = find(guest.get(), "//session[username='guest']/*")
            assert session[1:4] == ["ietf-netconf-monitoring:netconf-ssh", "guest", "127.0.0.1"]
            assert b"hunter2" not in b"".join(file.read_bytes() for file in tmp_path.iterdir())
            admin.ok(delete_user("guest"))
            guest.wait_closed()
    for login in (
        {"username": "guest", "password": "hunter2"},
        {"username": "hunter2", "password": "x"},
    ):
        with pytest.raises(asyncssh.PermissionDenied):
            log_in(agent, **login)
    assert "hunter2" not in "".join(
        r.getMessage() for r in caplog.records if r.name.startswith("gmplsd")
    )


def test_only_an_administrator_touches_one_and_the_last_cannot_go(agent):
    password = "<password>x</password>"
    with log_in(agent) as admin:
        admin.ok(set_user("guest", password))
        admin.edit(nacm(rule("permit", module_name="gmplsd-users")))
        assert refused(admin.rpc, delete_user("admin")).tag == "invalid-value"
        assert refused(admin.rpc, set_user("admin", password)).tag == "invalid-value"
        assert "needs a password" in refused(admin.rpc, set_user("bob", "")).message
    with log_in(agent, username="guest", password="x") as guest:
        guest.ok(set_user("bob", password))
        for request in (
            set_user("guest", f"{password}<administrator>true</administrator>"),
            set_user("admin", password),
            delete_user("admin"),
        ):
            assert refused(guest.rpc, request).tag == "access-denied"


def test_the_wait_doubles_with_each_failure_and_spares_others():
    now = [0.0]
    guard, delays = Throttle(lambda: now[0]), []
    for _ in range(10):
        delays.append(guard.delay("h", "admin"))
        now[0] += delays[-1]
        guard.record("h", "admin", accepted=False)
    assert delays == [0, 0, 0, 1, 2, 4, 8, 16, 30, 30]
    assert guard.delay("h", "bob") == guard.delay("other", "admin") == 0
    guard.record("h", "admin", accepted=True)
    assert guard.delay("h", "admin") == 0
    for n in range(10):
        guard.record("h", f"user{n}", accepted=False)
    assert guard.delay("h", "bob") == 1


def test_after_failures_even_the_right_password_waits_but_a_key_does_not(agent, monkeypatch):
    monkeypatch.setattr(throttle, "_FREE_FOR_USER", -5)  # so that one failure brings 30 s
    with pytest.raises(asyncssh.PermissionDenied):
        log_in(agent, password="wrong")
    with pytest.raises(TimeoutError):
        run(asyncio.wait_for(ssh_connect(agent[1].port, "admin", password="sécret"), 0.5))
    log_in(agent).drop()


def test_one_session_too_many_is_refused_with_the_reason(tmp_path):
    with serving(tmp_path, limits=Limits(sessions=1)) as agent:
        with log_in(agent) as first:
            with pytest.raises(asyncssh.ChannelOpenError, match="at most 1 sessions"):
                log_in(agent)
            first.ok("<close-session/>")
        log_in(agent).drop()


def test_one_connection_too_many_is_closed(tmp_path):
    with serving(tmp_path, limits=Limits(connections=1)) as agent, log_in(agent) as first:
        with pytest.raises((asyncssh.ConnectionLost, ConnectionError)):
            log_in(agent)
        first.ok("<discard-changes/>")


def test_a_connection_ends_after_six_wrong_passwords(agent, monkeypatch):
    monkeypatch.setattr(throttle, "_FREE_FOR_USER", 100)
    tried = []

    class Guesser(asyncssh.SSHClient):
        def password_auth_requested(self):
            tried.append(f"guess {len(tried)}")
            return tried[-1] if len(tried) < 20 else None

    with pytest.raises(asyncssh.PermissionDenied, match="too many"):
        log_in(agent, client_factory=Guesser, preferred_auth="password")
    assert len(tried) == 6


def test_a_client_that_never_logs_in_or_says_hello_is_dropped(tmp_path):
    async def silent(port):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        async with await ssh_connect(port, "admin", client_keys=[KEY]) as connection:
            _, channel, _ = await connection.open_session(subsystem="netconf", encoding=None)
            heard = await asyncio.wait_for(asyncio.gather(reader.read(), channel.read()), 20)
        writer.close()
        return heard

    with serving(tmp_path, limits=Limits(hello_time=1)) as (_, listener):
        banner, hello = run(silent(listener.port))
    assert banner.startswith(b"SSH-2.0-gmplsd")
    assert hello.endswith(b"</hello>]]>]]>")


@pytest.mark.parametrize("window", [2**16, 2**31], ids=["full window", "full socket"])
def test_a_subscriber_that_stops_reading_holds_up_no_one(tmp_path, window):
    with (
        serving(tmp_path, limits=Limits(backlog=2**18)) as agent,
        log_in(agent, client_keys=[KEY], window=window) as slow,
        log_in(agent) as other,
    ):
        establish(slow, "<stream>NETCONF</stream><stream-xpath-filter>/birth</stream-xpath-filter>")
        socket = slow.connection._transport
        if window > 2**16:
            socket.pause_reading()

        async def flood():
            for _ in range(1000):
                agent[0].notify("zoo:birth", {"mother": "x" * 30_000})
                await asyncio.sleep(0)

        run(flood())
        assert find(other.get(), "//receiver/state") == ["suspended"]
        socket.resume_reading()
        heard = []
        while "subscription-resumed" not in heard:
            heard += kinds(slow.take_notifications(1))
        assert heard == ["birth"] * (len(heard) - 2) + [
            "subscription-suspended",
            "subscription-resumed",
        ]


def test_an_administrator_logs_in_though_a_restricted_user_has_every_session(tmp_path):
    with serving(tmp_path, limits=Limits(sessions=3)) as agent:
        for name in ("nms", "greedy"):
            keys = [KEY.export_public_key().decode()]
            agent[0].users.replace(User.create(name, keys=keys, administrator=False))
        held = [log_in(agent, username=e, client_keys=[KEY]) for e in ("greedy", "greedy", "nms")]
        with pytest.raises(asyncssh.ChannelOpenError, match="at most 3 sessions"):
            log_in(agent, username="nms", client_keys=[KEY])
        with log_in(agent) as admin:
            users = find(admin.get("<netconf-state><sessions/></netconf-state>"), "//username")
        assert users == ["greedy", "nms", "admin"]
        for client in held:
            client.drop()


def test_connections_with_no_session_keep_no_one_out(tmp_path):
    with serving(tmp_path, limits=Limits(connections=3)) as agent, log_in(agent) as first:
        port = agent[1].port
        idle = run(ssh_connect(port, "admin", client_keys=[KEY]))
        silent, writer = run(asyncio.open_connection("127.0.0.1", port))
        with log_in(agent), log_in(agent), closing(writer):
            run(asyncio.wait_for(idle.wait_closed(), 20))
            assert run(asyncio.wait_for(silent.read(), 20)).startswith(b"SSH-2.0-")
            first.ok("<discard-changes/>")


def test_channels_that_start_no_session_are_bounded_over_all_connections(tmp_path):
    async def open_channels(port):
        connection = await ssh_connect(port, "admin", client_keys=[KEY])
        for _ in range(2):
            channel = asyncssh.SSHClientChannel(
                connection, asyncio.get_running_loop(), "strict", None, "strict", 2**20, 2**15
            )
            await channel._open(b"session")
        return connection

    with serving(tmp_path, limits=Limits(sessions=2)) as agent:
        first, second, third = (run(open_channels(agent[1].port)) for _ in range(3))
        run(asyncio.wait_for(first.wait_closed(), 20))
        assert (second.is_closed(), third.is_closed()) == (False, False)
