"""Real SSH on loopback: asyncssh, ncclient and OpenSSH as clients."""

import asyncio
import subprocess
from contextlib import closing, contextmanager

import asyncssh
import pytest
from ncclient import manager
from ncclient.operations import RPCError

from gmplsd.netconf import ssh
from gmplsd.store.persistence.state_directory import StateError
from gmplsd.store.persistence.users import User
from tests.store.zoo import animal, animals, start, zoo
from tests.support import needs
from tests.support.netconf import BASE, SshClient, event_loop, find, hello, run, ssh_connect

KEY = asyncssh.generate_private_key("ssh-ed25519")
ADMIN = User.create("admin", "se\N{COMBINING ACUTE ACCENT}cret", [KEY.export_public_key().decode()])
LOCK = "<lock><target><running/></target></lock>"


@contextmanager
def serving(directory, **options):
    with closing(start(directory, **options)) as server:
        server.users.replace(ADMIN)
        listener = run(ssh.listen(server, "127.0.0.1", 0))
        try:
            yield server, listener
        finally:
            run(listener.close())


@pytest.fixture
def agent(tmp_path):
    with serving(tmp_path / "state") as running:
        yield running


def log_in(agent, **options):
    server, listener = agent
    return SshClient(server.store.schema, listener.port, **(options or {"client_keys": [KEY]}))


@pytest.mark.parametrize("chunked", [True, False])
def test_large_messages_in_both_framings(agent, chunked):
    note = "☃" * 2**20
    with log_in(agent, password="sécret", chunked=chunked) as client:
        client.edit(animals(animal("ann", f"<note>{note}</note>")))
        for _ in range(3):
            client.send("<get-config><source><running/></source></get-config>")
        assert all(find(client.reply(), "//note") == [note] for _ in range(3))
        client.ok("<close-session/>")
        client.wait_closed()


@pytest.mark.parametrize(
    "login",
    [
        {"password": "wrong"},
        {"password": "sécret", "username": "nobody"},
        {"client_keys": [KEY], "username": "nobody"},
        {"client_keys": [asyncssh.generate_private_key("ssh-ed25519")]},
    ],
)
def test_wrong_credentials(agent, login):
    with pytest.raises(asyncssh.PermissionDenied):
        log_in(agent, **login)


def test_ssh_offers_nothing_but_netconf(agent):
    port = agent[1].port

    async def attempts():
        async with await ssh_connect(port, "admin", client_keys=[KEY]) as connection:
            for request in ({}, {"command": "true"}, {"subsystem": "sftp"}):
                with pytest.raises(asyncssh.ChannelOpenError):
                    await connection.open_session(**request)
            with pytest.raises(asyncssh.ChannelOpenError):
                await connection.open_connection("127.0.0.1", port)
            with pytest.raises(asyncssh.ChannelListenError):
                await connection.forward_remote_port("127.0.0.1", 0, "127.0.0.1", port)

    run(attempts())


def test_a_lock_goes_with_a_lost_connection(agent):
    with log_in(agent) as first:
        first.ok(LOCK)
    with log_in(agent) as second:
        second.ok(LOCK)


def test_stopping_closes_the_sessions(agent):
    with log_in(agent) as client:
        run(agent[1].close())
        client.wait_closed()
    with pytest.raises(ConnectionRefusedError):
        log_in(agent)


def test_the_host_key_is_private_and_persists(tmp_path):
    with serving(tmp_path) as (_, listener):
        first = listener.host_key
    with serving(tmp_path) as (_, listener):
        offered = run(asyncssh.get_server_host_key("127.0.0.1", listener.port, config=None))
    assert offered == asyncssh.import_public_key(first)
    assert (tmp_path / "ssh_host_key").stat().st_mode & 0o777 == 0o600


def test_a_damaged_host_key_is_not_replaced(tmp_path):
    with closing(start(tmp_path)) as server:
        (tmp_path / "ssh_host_key").write_text("oops")
        with pytest.raises(StateError, match="ssh_host_key"):
            run(ssh.listen(server, "127.0.0.1", 0))
    assert (tmp_path / "ssh_host_key").read_text() == "oops"


def test_ncclient(agent):
    server, listener = agent

    def script():
        with manager.connect(
            host="127.0.0.1",
            port=listener.port,
            username="admin",
            password="sécret",
            hostkey_b64=listener.host_key.split()[1],
            hostkey_verify=False,
            allow_agent=False,
            look_for_keys=False,
            timeout=20,
        ) as device:
            device.create_subscription(("subtree", '<birth xmlns="urn:test:zoo"/>'))
            with device.locked("candidate"):
                device.edit_config(f"<config>{zoo('<name>Pärk</name>')}</config>")
                device.validate()
                device.commit()
            with pytest.raises(RPCError, match="capacity") as caught:
                device.edit_config(f"<config>{zoo('<capacity>0</capacity>')}</config>")
            assert caught.value.tag == "invalid-value"
            assert find(device.get(("subtree", zoo("<name/>"))).data, "zoo/name") == ["Pärk"]
            assert device.get_schema("zoo").data.startswith("module zoo {")
            event_loop().call_soon_threadsafe(server.notify, "zoo:birth", {"mother": "ann"})
            birth = device.take_notification(timeout=20).notification_ele
            assert find(birth, "*/mother") == ["ann"]

    run(asyncio.to_thread(script))


@needs.program("ssh", "openssh-client")
def test_openssh_with_all_requests_piped_in_at_once(agent, tmp_path):
    _, listener = agent
    KEY.write_private_key(tmp_path / "key")
    (tmp_path / "key").chmod(0o600)
    (tmp_path / "hosts").write_text(f"[127.0.0.1]:{listener.port} {listener.host_key}\n")
    options = [f"UserKnownHostsFile={tmp_path}/hosts", "BatchMode=yes", "IdentityAgent=none"]
    command = ["ssh", "-F", "none", "-i", tmp_path / "key", *(f"-o{each}" for each in options)]
    command += ["-p", str(listener.port), "-s", "admin@127.0.0.1", "netconf"]
    requests = (
        f"<edit-config><target><running/></target><config>{animals(animal('ann'))}</config>"
        "</edit-config>",
        '<feed xmlns="urn:test:zoo"><animal>ann</animal></feed>',
    )
    script = hello("1.0") + b"".join(
        f'\n<rpc xmlns="{BASE}" message-id="1">{each}</rpc>]]>]]>'.encode() for each in requests
    )
    result = run(
        asyncio.to_thread(subprocess.run, command, input=script, capture_output=True, timeout=20)
    )
    assert result.returncode == 0, result.stderr
    _, edited, fed, rest = result.stdout.split(b"]]>]]>")
    assert (b"<ok/>" in edited, b">2</eaten>" in fed, rest) == (True, True, b"")


def test_no_cbc_cipher_is_offered(agent):
    """They would need the padding packets that the server leaves out (RFC 4251 section 9.3.1)."""
    ciphers = ["aes128-cbc", "aes192-cbc", "aes256-cbc", "3des-cbc"]
    with pytest.raises((asyncssh.KeyExchangeFailed, asyncssh.ConnectionLost)):
        log_in(agent, client_keys=[KEY], encryption_algs=ciphers)
