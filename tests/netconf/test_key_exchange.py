"""Host keys and algorithms, as asyncssh, paramiko and OpenSSH meet them."""

import asyncio
import socket
import subprocess
from contextlib import closing, contextmanager

import asyncssh
import paramiko
import pytest

from gmplsd.netconf import ssh
from gmplsd.store.persistence.state_directory import StateError
from gmplsd.store.persistence.users import User
from tests.cli.processes import Launcher
from tests.netconf.test_ssh import ADMIN, KEY
from tests.store.zoo import start
from tests.support import needs
from tests.support.netconf import run, ssh_connect

RSA = asyncssh.generate_private_key("ssh-rsa")
ECDSA, ED25519 = "ecdsa-sha2-nistp256", "ssh-ed25519"
REFUSED = (asyncssh.KeyExchangeFailed, asyncssh.PermissionDenied, asyncssh.ConnectionLost)


@contextmanager
def serving(directory, *host_keys, sha1=False):
    with closing(start(directory)) as server:
        server.users.replace(ADMIN)
        server.users.replace(User.create("rsa", keys=[RSA.export_public_key().decode()]))
        listener = run(
            ssh.listen(server, "127.0.0.1", 0, ssh.Service(server, host_keys, sha1=sha1))
        )
        try:
            yield listener
        finally:
            run(listener.close())


def shown(port, *algorithms, username="admin", **options):
    """The host key that a client with these algorithms logs in under."""

    async def log_in():
        given = {"client_keys": [KEY], "server_host_key_algs": algorithms or "default"} | options
        async with await ssh_connect(port, username, **given) as connection:
            await connection.open_session(subsystem="netconf")
            return connection.get_server_host_key()

    return run(log_in())


def saved(key, file):
    key.write_private_key(file)
    file.chmod(0o600)
    return file


@pytest.mark.parametrize(
    ("algorithms", "type_"),
    [([ECDSA, "rsa-sha2-512"], ECDSA), (["rsa-sha2-256", "ssh-rsa"], "ssh-rsa")],
)
def test_a_client_with_no_ed25519_gets_a_key_that_lasts(tmp_path, algorithms, type_):
    with serving(tmp_path) as listener:
        assert [each.name for each in tmp_path.glob("ssh_*")] == ["ssh_host_key"]
        first = shown(listener.port, *algorithms)
    with serving(tmp_path) as listener:
        assert shown(listener.port, *algorithms, rekey_bytes=1) == first
    assert first.get_algorithm() == type_
    assert [each.stat().st_mode & 0o777 for each in tmp_path.glob("ssh_*")] == [0o600] * 2


def test_a_pinned_ed25519_key_is_shown_whatever_the_client_would_prefer(tmp_path):
    with serving(tmp_path / "state") as listener:
        pinned = asyncssh.import_public_key(listener.host_key)
        shown(listener.port, ECDSA)
    with serving(tmp_path / "state", saved(RSA, tmp_path / "rsa")) as listener:
        assert shown(listener.port) == pinned  # as the gmplsd command of 0.1.0 asks
        assert shown(listener.port, ECDSA, "rsa-sha2-512", ED25519, rekey_bytes=1) == pinned

        def with_paramiko():
            with paramiko.Transport(("127.0.0.1", listener.port)) as transport:
                transport.get_security_options().key_types = [ECDSA, ED25519]
                transport.start_client()
                return transport.get_remote_server_key().asbytes()

        assert run(asyncio.to_thread(with_paramiko)) == pinned.public_data


def test_a_client_that_waits_for_our_offer_gets_one(tmp_path, monkeypatch):
    monkeypatch.setattr("gmplsd.netconf.key_exchange._PATIENCE", 0.05)

    async def offer(port):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with closing(writer):
            writer.write(b"SSH-2.0-patient\r\n")
            await reader.readline()
            return await reader.readexactly(int.from_bytes(await reader.readexactly(4)))

    with serving(tmp_path) as listener:
        packet = run(offer(listener.port))
    assert (packet[1], b"\0\0\0\x0bssh-ed25519\0" in packet, b"sha1" in packet) == (20, True, False)


@needs.program("ssh", "openssh-client")
@pytest.mark.parametrize("pinned", ["own", "given"])
def test_openssh_finds_the_key_that_it_has_pinned(tmp_path, pinned):
    with serving(tmp_path / "state", saved(RSA, tmp_path / "rsa")) as listener:
        line = listener.host_key if pinned == "own" else RSA.export_public_key().decode()
        (tmp_path / "hosts").write_text(f"[127.0.0.1]:{listener.port} {line}\n")
        options = [f"UserKnownHostsFile={tmp_path}/hosts", "BatchMode=yes", "IdentityAgent=none"]
        command = ["ssh", "-F", "none", *(f"-o{each}" for each in options)]
        command += ["-i", saved(KEY, tmp_path / "key"), "-p", str(listener.port)]
        command += ["-s", "admin@127.0.0.1", "netconf"]
        done = run(asyncio.to_thread(subprocess.run, command, input=b"", capture_output=True))
    assert b"<hello" in done.stdout, done.stderr


SHA1 = {
    "host key": {"server_host_key_algs": ["ssh-rsa"]},
    "key exchange": {"kex_algs": ["diffie-hellman-group14-sha1"]},
    "MAC": {"encryption_algs": ["aes128-ctr"], "mac_algs": ["hmac-sha1"]},
    "user key": {"username": "rsa", "client_keys": [RSA], "signature_algs": ["ssh-rsa"]},
}


@pytest.mark.parametrize("what", SHA1)
def test_sha1_is_served_only_on_request(tmp_path, caplog, what):
    file = saved(RSA, tmp_path / "rsa")
    with serving(tmp_path / "state", file) as listener:
        assert shown(listener.port, "rsa-sha2-256", username="rsa", client_keys=[RSA])
        with pytest.raises(REFUSED):
            shown(listener.port, **SHA1[what])
        run(asyncio.sleep(0.05))
    if what != "user key":
        (line,) = caplog.messages
        assert "the SSH handshake of 127.0.0.1 ('SSH-2.0-AsyncSSH" in line
        assert f"No matching {what} algorithm" in line
        assert line.endswith("--ssh-sha1 allows SHA-1")
    with serving(tmp_path / "state", file, sha1=True) as listener:
        assert shown(listener.port, **SHA1[what])


@pytest.mark.parametrize(
    ("sent", "logged"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", "handshake of 127.0.0.1 failed: 'Unsupported SSH version'"),
        (b"SSH-2.0-a\x1b[2J\r\n", r"('SSH-2.0-a\x1b[2J') failed: the client hung up"),
        (b"SSH-2.0-a\r\n\0\0\0\x0c\x06\x14" + bytes(10), "failed: 'Incomplete packet'"),
        (b"SSH-2.0-a\r\n\x7f\xff\xff\xfc" + bytes(12), "failed: 'Max packet size exceeded'"),
    ],
)
def test_a_failed_handshake_is_logged_with_its_cause(tmp_path, caplog, sent, logged):
    def speak(port):
        with socket.create_connection(("127.0.0.1", port), timeout=20) as connected:
            connected.sendall(sent)
            connected.shutdown(socket.SHUT_WR)
            connected.makefile("rb").read()

    with serving(tmp_path) as listener:
        run(asyncio.to_thread(speak, listener.port))
    (line,) = caplog.messages
    assert logged in line


def test_a_key_that_cannot_be_stored_is_not_shown(tmp_path, caplog):
    (tmp_path / "ssh_host_ecdsa_key.new").mkdir()
    with serving(tmp_path) as listener:
        with pytest.raises(REFUSED):
            shown(listener.port, ECDSA)
        assert shown(listener.port).get_algorithm() == ED25519
    assert f"cannot write the host key {tmp_path}/ssh_host_ecdsa_key: Is a" in caplog.text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ([KEY], "clients may have pinned the Ed25519 key"),
        ([asyncssh.generate_private_key("ssh-rsa", key_size=1024)], "at least 2048 bits"),
        ([asyncssh.generate_private_key(ECDSA) for _ in "ab"], "a second host key of the type"),
    ],
)
def test_a_host_key_that_will_not_do_is_refused(tmp_path, keys, cause):
    files = [saved(key, tmp_path / str(n)) for n, key in enumerate(keys)]
    with closing(start(tmp_path / "state")) as server:
        ssh.Service(server)
        with pytest.raises(StateError, match=cause):
            ssh.Service(server, files)


def test_the_options_of_gmplsd_run(tmp_path):
    with closing(Launcher(tmp_path)) as gmplsd:
        agent = gmplsd.agent("r1", None, "--host-key", saved(RSA, tmp_path / "rsa"), "--ssh-sha1")
        port = int(agent.expect(r"NETCONF on 127\.0\.0\.1:(\d+)")[1])
        asked = {"server_host_key_algs": ["ssh-rsa"], "config": None}
        key = run(asyncssh.get_server_host_key("127.0.0.1", port, **asked))
    assert key.public_data == RSA.public_data
