"""One agent, started with the options for startup, TLS and Call Home, and reached by ncclient."""

import signal
import socket
import ssl

import pytest
from ncclient import manager
from typer.testing import CliRunner

from gmplsd.cli.main import app
from tests.clients.lab import config, connect, read, tunnel, tunnels
from tests.support.certificates import LOOPBACK, Party

FIRST = {"gmpls-node:node": {"router-id": "192.0.2.1"}}
NAMES = "/tunnels/tunnel/name"


def log_in(agent):
    port = int(agent.expect(r"Serving NETCONF on 127\.0\.0\.1:(\d+)")[1])
    return connect(port, (agent.state_dir / "admin-password").read_text().strip())


def test_a_restart_has_running_less_an_unconfirmed_commit_and_from_startup_has_startup(gmplsd):
    agent = gmplsd.agent("r1", FIRST)
    device = log_in(agent)
    device.edit_config(config(tunnels(tunnel("saved"))), target="running")
    device.copy_config("running", "startup")
    device.edit_config(config(tunnels(tunnel("unsaved"))), target="running")
    device.edit_config(config(tunnels(tunnel("unconfirmed"))), target="candidate")
    device.commit(confirmed=True, persist="x")
    agent.end(signal.SIGKILL)
    assert agent.stderr.count("of 'admin' changed") == 4
    for options, expected in [((), ["saved", "unsaved"]), (("--from-startup",), ["saved"])]:
        agent = gmplsd.agent("r1", None, *options)
        with log_in(agent) as device:
            assert read(device, NAMES) == expected
        assert agent.end() == 0


def test_tls_and_call_home(gmplsd, tmp_path):
    root = Party(tmp_path, "root")
    own, client = Party(tmp_path, "agent", root, LOOPBACK), Party(tmp_path, "nms", root)
    with socket.create_server(("127.0.0.1", 0)) as home:
        home.settimeout(60)
        agent = gmplsd.agent(
            "r1",
            FIRST,
            *("--tls-listen", "127.0.0.1:0", "--tls-cert", own.file, "--tls-key", own.key_file),
            *("--tls-ca", root.file, "--cert-to-name", f"{client.fingerprint}=specified:admin"),
            *("--call-home", f"ssh://127.0.0.1:{home.getsockname()[1]}"),
        )
        port = int(agent.expect(r"Serving TLS on 127\.0\.0\.1 port (\d+)")[1])
        files = {"keyfile": client.key_file, "certfile": client.file, "ca_certs": root.file}
        with manager.connect_tls(
            host="127.0.0.1", port=port, protocol=ssl.PROTOCOL_TLS_CLIENT, **files
        ) as device:
            device.edit_config(config(tunnels(tunnel("over-tls"))), target="running")
        password = (agent.state_dir / "admin-password").read_text().strip()
        login = {"username": "admin", "password": password, "hostkey_verify": False}
        with manager.connect(host="127.0.0.1", sock=home.accept()[0], **login) as device:
            assert read(device, NAMES) == ["over-tls"]
    assert agent.end() == 0


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--call-home", "http://127.0.0.1"], 2, "is not ssh://HOST"),
        (["--call-home", "ssh://127.0.0.1:x"], 2, "is not ssh://HOST"),
        (["--call-home", "tls://127.0.0.1"], 2, "TLS needs --tls-cert"),
        (["--tls-ca", "ca.pem"], 2, "nothing uses TLS"),
        (["--tls-listen=0", "--tls-cert=a.pem", "--tls-key=b.pem", "--tls-ca=c.pem"], 1, "a.pem"),
    ],
)
def test_wrong_options_are_named_before_anything_is_made(tmp_path, options, status, cause):
    done = CliRunner().invoke(app, ["run", "--state-dir", str(tmp_path / "r1"), *options])
    assert (done.exit_code, cause in done.output) == (status, True), done.output
    assert not (tmp_path / "r1").exists()
