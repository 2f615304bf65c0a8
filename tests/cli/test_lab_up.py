import json
import signal
import socket
import stat
from contextlib import ExitStack

import pytest
import topohub
from typer.testing import CliRunner

from gmplsd import share
from gmplsd.cli.main import app
from gmplsd.model.settings import UdpEndpoint
from gmplsd.runtime.udp import bind_udp
from gmplsd.testing import start_lab
from tests.lab.test_config import EVERY_KEY
from tests.support.netconf import run, ssh_connect

METRO = share.EXAMPLES / "metro.yaml"
NO_FABRIC = """\
nodes: {a: , b: }
links:
  - {ends: [a, b]}
config:
  gmpls-links:links:
    link:
      - {name: odd, remote-node: 192.0.2.9, local-id: 9, remote-id: 9, iacd: [{pool: none}]}
"""


def test_labs_come_up_side_by_side_and_stop_cleanly(gmplsd, tmp_path):
    (first, nodes), (second, others) = gmplsd.lab(METRO, "one"), gmplsd.lab(METRO, "two")
    assert list(nodes) == ["r1", "r2", "r3", "r4", "x1", "x2", "x3", "x4"]
    assert len({each["port"] for each in (*nodes.values(), *others.values())}) == 16
    assert nodes["r1"]["password"] != others["r1"]["password"]
    assert stat.S_IMODE((tmp_path / "one/inventory.json").stat().st_mode) == 0o600
    for name, node in nodes.items():
        assert first.expect(rf"{name} +{node['router-id']} +127.0.0.1:{node['port']}")
        assert len(gmplsd.session(**node).read("ted", "link")) == 16

    r1 = nodes["r1"]
    known = str(tmp_path / "one/known_hosts")
    run(ssh_connect(r1["port"], "admin", password=r1["password"], known_hosts=known)).abort()

    assert "already running" in gmplsd.refusal("lab", "up", METRO, "--dir", tmp_path / "one")
    assert (tmp_path / "one/inventory.json").exists()
    assert (first.end(signal.SIGINT), first.stderr) == (0, "")
    assert (second.end(signal.SIGTERM), second.stderr) == (0, "")
    assert not (tmp_path / "one/inventory.json").exists()


def test_after_kill_9_a_lab_resumes_even_if_its_ports_are_taken(gmplsd):
    process, nodes = gmplsd.lab(METRO)
    r1 = gmplsd.session(**nodes["r1"])
    r1.add_tunnel("gold", nodes["r3"]["router-id"], "<bandwidth>4000000000</bandwidth>")
    process.end(signal.SIGKILL)

    process, resumed = gmplsd.lab(METRO)
    assert resumed == nodes
    r1 = gmplsd.session(**nodes["r1"])
    r1.wait_up("gold")
    assert r1.delivers("gold")
    udp = [
        int(gmplsd.session(**nodes[name]).read("node", "control-channels/udp/port")[0])
        for name in ("r1", "x1", "x3")
    ]
    process.end(signal.SIGKILL)

    with ExitStack() as squatters:
        squatters.enter_context(socket.create_server(("127.0.0.1", nodes["r1"]["port"])))
        for port in udp:
            squatters.enter_context(bind_udp(UdpEndpoint("127.0.0.1", port)))
        process, moved = gmplsd.lab(METRO)
        assert [name for name in nodes if moved[name] != nodes[name]] == ["r1"]
        r1 = gmplsd.session(**moved["r1"])
        r1.wait_up("gold")
        assert r1.delivers("gold")
        assert process.stderr == ""


def test_a_wrong_lab_stores_nothing_and_a_changed_one_is_pointed_out(gmplsd, tmp_path):
    (file := tmp_path / "lab.yaml").write_text(NO_FABRIC)
    up = ("lab", "up", file, "--dir", tmp_path / "lab")
    assert gmplsd.refusal(*up).startswith(f"error: {file}:7: at 'a': ")

    file.write_text("nodes: {a: , b: , island: }\nlinks: [{ends: [a, b], metric: 7}]")
    process, nodes = gmplsd.lab(file)
    assert (process.end(), process.stderr) == (0, "")

    file.write_text(file.read_text().replace("7", "8"))
    process, nodes = gmplsd.lab(file)
    assert "lab.yaml has changed" in process.stderr
    assert gmplsd.session(**nodes["a"]).read("links", "link/metric") == ["7"]
    process.end()
    assert "another lab, which has a node 'a'" in gmplsd.refusal(*up[:2], METRO, *up[3:])


def test_a_tunnel_with_no_route_does_not_hold_the_lab_up(gmplsd, tmp_path):
    (file := tmp_path / "lab.yaml").write_text("nodes: {a: , b: }\ntunnels: [{from: a, to: b}]")
    process, _ = gmplsd.lab(file, patience=20)  # any other failure is given 25 s
    assert "Tunnels set up: 0 of 1.\n  to-b at a: Routing problem: no route" in process.stdout


def test_the_directory_of_a_running_lab_does_not_block_other_commands(gmplsd, tmp_path):
    with start_lab({"nodes": {"a": {}}}, directory=tmp_path / "lab"):
        agent = gmplsd.agent("lab")
        agent.expect("Serving NETCONF")
        assert agent.end() == 0


def test_a_directory_with_files_of_someone_else_is_left_alone(gmplsd, tmp_path):
    (tmp_path / "known_hosts").write_text("mine")
    assert "would be overwritten" in gmplsd.refusal("lab", "up", METRO, "--dir", tmp_path)
    assert (tmp_path / "known_hosts").read_text() == "mine"
    assert "cannot read it" in gmplsd.refusal("lab", "up", "no.yaml", "--dir", tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("text", "code", "said"),
    [(EVERY_KEY, 0, "lab: 4 nodes, 5 links, 2 tunnels"), (NO_FABRIC, 1, "lab.yaml:7: at 'a'")],
    ids=["good", "wrong"],
)
def test_check_asks_each_node(tmp_path, text, code, said):
    (file := tmp_path / "lab.yaml").write_text(text)
    done = CliRunner().invoke(app, ["lab", "check", str(file)])
    assert said in done.output
    assert done.exit_code == code


def test_germany50_comes_up_and_each_of_its_662_demands_delivers(gmplsd, tmp_path):
    source, file = tmp_path / "germany50.json", tmp_path / "germany50.yaml"
    source.write_text(json.dumps(topohub.get("sndlib/germany50")))
    assert gmplsd.spawn("lab", "import", source, "--demands", "-o", file).wait() == 0
    process, nodes = gmplsd.lab(file, patience=400)
    assert "Tunnels set up: 662 of 662." in process.stdout
    delivered = 0
    for node in nodes.values():
        session = gmplsd.session(**node)
        delivered += sum(map(session.delivers, session.read("tunnels", "tunnel/name")))
    assert delivered == 662
