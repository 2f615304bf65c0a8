"""`gmplsd run` and `gmplsd user`."""

import signal
import socket
import stat
import subprocess
import sys
from contextlib import ExitStack

import asyncssh
import pytest
from typer.testing import CliRunner

from gmplsd.cli.main import app
from gmplsd.lab.config import node_configs
from gmplsd.lab.file import parse_lab
from gmplsd.model.settings import UdpEndpoint
from gmplsd.runtime.udp import bind_udp
from tests.cli.processes import until, yang
from tests.support.netconf import find, run, ssh_connect

CHAIN = """
config: {gmpls-node:node: {rsvp: {hello-interval: 1}}}
nodes: {a: , b: , c: }
links: [{ends: [a, b]}, {ends: [b, c]}]
"""


def command(*arguments, stdin=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=stdin)


def test_an_agent_makes_its_first_user_and_keeps_its_configuration(gmplsd):
    agent = gmplsd.agent("r1", {"gmpls-node:node": {"name": "first"}})
    session = gmplsd.login(agent)
    password = agent.state_dir / "admin-password"
    assert stat.S_IMODE(password.stat().st_mode) == 0o600
    assert str(password) in agent.stdout
    assert password.read_text().strip() not in agent.stdout
    assert session.read("node", "name") == ["first"]
    session.edit(yang("node", "node", "<name>edited</name>"))
    assert agent.end(signal.SIGTERM) == 0
    (audited,) = agent.stderr.splitlines()
    assert "'admin' changed running" in audited

    again = gmplsd.agent("r1", {"gmpls-node:node": {"name": "first"}})
    assert gmplsd.login(again).read("node", "name") == ["edited"]
    assert "r1.json is not used" in again.stdout
    assert "Made the user" not in again.stdout
    assert "another agent is using" in gmplsd.refusal("run", "--state-dir", again.state_dir)
    assert (again.end(signal.SIGINT), again.stderr) == (0, "")


def test_a_configuration_that_is_refused_gets_its_line_and_is_not_stored(gmplsd, tmp_path):
    fabrics = "<fabrics>\n<fabric><name>a</name></fabric>\n</fabrics>"
    (file := tmp_path / "r1.xml").write_text(yang("node", "node", f"\n{fabrics}"))
    line = gmplsd.refusal("run", "--state-dir", tmp_path / "r1", "--config", file)
    assert line.startswith(f"error: {file}:3: <switching> is mandatory")
    agent = gmplsd.agent("r1", {"gmpls-node:node": {"name": "mended"}})
    assert gmplsd.login(agent).read("node", "name") == ["mended"]


def test_a_port_that_is_taken_is_named(gmplsd, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = gmplsd.refusal("run", "--state-dir", tmp_path / "r1", "--listen", port)
    assert line == f"error: cannot listen on 127.0.0.1 port {port}: Address already in use"


@pytest.mark.parametrize("endpoint", ["localhost", "::1:830", "127.0.0.1:65536", "127.0.0.1:"])
def test_a_wrong_endpoint_is_a_usage_error(tmp_path, endpoint):
    done = command("run", "--state-dir", tmp_path, "--listen", endpoint)
    assert done.exit_code == 2
    assert "is not HOST:PORT" in done.stderr


def test_a_running_agent_follows_the_user_commands(gmplsd, tmp_path):
    agent = gmplsd.agent("r1")
    gmplsd.login(agent)
    port = int(agent.expect(r"127\.0\.0\.1:(\d+)")[1])
    where = ("--state-dir", agent.state_dir)
    key = asyncssh.generate_private_key("ssh-ed25519")
    key.write_public_key(tmp_path / "id.pub")
    key.write_private_key(tmp_path / "id")

    assert "give --password-stdin" in command("user", "set", "ann", *where).stderr
    piped = command("user", "set", "ann", *where, "--password-stdin", stdin="s3 cret\r\n")
    assert piped.exit_code == 0
    assert command("user", "set", "bo", *where, "--key", tmp_path / "id.pub").exit_code == 0
    private = command("user", "set", "bo", *where, "--key", tmp_path / "id")
    assert "is a private key" in private.stderr
    assert command("user", "delete", "admin", *where).exit_code == 0
    assert not (agent.state_dir / "admin-password").exists()
    listed = command("user", "list", *where).stdout.splitlines()
    assert [line.split("\t")[:2] for line in listed] == [["ann", "password"], ["bo", "1 key"]]

    assert gmplsd.session(port, "s3 cret", "ann").session_id
    run(ssh_connect(port, "bo", client_keys=[key])).abort()
    with pytest.raises(asyncssh.PermissionDenied):
        gmplsd.session(port, "s3 cret", "admin")
    assert command("user", "delete", "admin", *where).stderr == "error: there is no user admin\n"


def test_a_misspelt_state_directory_is_not_created_by_a_listing(tmp_path):
    assert command("user", "list", "--state-dir", tmp_path / "r2").exit_code == 1
    assert not (tmp_path / "r2").exists()


def test_help_loads_neither_ssh_nor_yang():
    code = "import sys, gmplsd.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"asyncssh", "ncclient", "pyang"} & set(loaded)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_the_restart_of_a_transit_agent_disturbs_no_cross_connect(gmplsd, how):
    lab = parse_lab(CHAIN, "chain")
    with ExitStack() as held:
        sockets = {n: held.enter_context(bind_udp(UdpEndpoint("127.0.0.1", 0))) for n in lab.nodes}
        configs = node_configs(lab, {name: each.getsockname()[1] for name, each in sockets.items()})
    agents = {name: gmplsd.agent(name, config) for name, config in configs.items()}
    a, b, c = map(gmplsd.login, agents.values())
    a.add_tunnel("gold", "192.0.2.3", "<bidirectional>true</bidirectional>")
    a.wait_up("gold")
    until(lambda: b.read("node", "rsvp/neighbor/state") == ["up", "up"])

    def tables(*sessions):
        return [sorted(each.read("node", "fabrics/fabric/cross-connect/*")) for each in sessions]

    before = tables(a, b, c)
    assert all(before)
    for end in (a, c):
        end.subscribe(yang("node", "cross-connect-change") + yang("tunnels", "tunnel-state-change"))
    agents["b"].end(how)
    b = gmplsd.login(gmplsd.agent("b"))
    assert tables(b) == before[1:2]
    until(lambda: b.read("node", "rsvp/recovering") == ["false"])
    assert find(b.get(yang("tunnels", "lsps")), "lsps/lsp/status") == ["up"]
    assert tables(a, b, c) == before
    assert a.delivers("gold")
    assert a.take_notifications() == c.take_notifications() == []
