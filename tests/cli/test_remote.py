"""The client commands, against a lab in another process. A second client checks what they did."""

import json
import os
import pty
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from gmplsd import share
from gmplsd.cli.main import app
from tests.cli.processes import GMPLSD, Launcher, until, yang

AWKWARD = "<a b='c'>&\"é]]>[/red]"


def run(command, *more, stdin=None):
    """`command` is split into words, and `more` are not."""
    arguments = [*command.split(), *map(str, more)]
    return CliRunner().invoke(app, arguments, input=stdin, catch_exceptions=False)


def ok(*arguments):
    result = run(*arguments)
    assert result.exit_code == 0, result.output
    return result.stdout


def rows(*arguments):
    return [line.split() for line in ok(*arguments).splitlines()[1:]]


@pytest.fixture(scope="module")
def metro(tmp_path_factory):
    launcher = Launcher(tmp_path_factory.mktemp("remote"))
    _, launcher.nodes = launcher.lab(share.EXAMPLES / "metro.yaml")
    launcher.r1 = launcher.session(**launcher.nodes["r1"])
    yield launcher
    launcher.close()


@pytest.fixture
def lab(metro, monkeypatch):
    for name in [each for each in os.environ if each.startswith("GMPLSD_") and "SKIP" not in each]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GMPLSD_LAB", str(metro.folder / "lab"))
    yield metro
    if names := metro.r1.read("tunnels", "tunnel/name"):
        ok("tunnel", "delete", "-n", "r1", "--lab", metro.folder / "lab", *names)
        until(lambda: metro.r1.read("links", "dynamic-link/name") == [])


def test_each_option_sets_its_leaf(lab):
    ok(
        "tunnel add t -n r1 --to r3 --switching LSC --bandwidth 2.5Gbps --bidirectional "
        "--setup-priority 3 --hold-priority 0 --via x4 --via x3 --exclude-node x2 "
        "--exclude-srlg 0 --exclude-srlg 9 --pre-planned --hierarchy bundle --link-id 7 "
        "--disable --set affinities/exclude-any=4 --set description=a=b/c[d] "
        "--set hierarchy[igp-instance=4294967295]/metric=3"
    )
    ids = {name: node["router-id"] for name, node in lab.nodes.items()}
    expected = {
        "destination": [ids["r3"]],
        "switching": ["lsc"],
        "bandwidth": ["2500000000"],
        "bidirectional": ["true"],
        "setup-priority": ["3"],
        "hold-priority": ["0"],
        "explicit-route/hop[loose='true']/node": [ids["x4"], ids["x3"]],
        "exclude/node": [ids["x2"]],
        "exclude/srlg": ["0", "9"],
        "pre-planned": ["true"],
        "hierarchy[actions/bundle='true'][metric=3]/interface-id": ["7"],
        "enabled": ["false"],
        "affinities/exclude-any": ["4"],
        "description": ["a=b/c[d]"],
    }
    assert {path: lab.r1.read("tunnels", f"tunnel/{path}") for path in expected} == expected

    ok(
        "tunnel set t -n r1 --via x1 --hierarchy private --no-pre-planned "
        "--unset exclude/srlg[value=0] --unset description",
    )
    expected |= {
        "explicit-route/hop[loose='true']/node": [ids["x1"]],
        "hierarchy[actions/bundle='true'][metric=3]/interface-id": [],
        "hierarchy[actions/private='true'][metric=3]/interface-id": ["7"],
        "pre-planned": ["false"],
        "exclude/srlg": ["9"],
        "description": [],
    }
    assert {path: lab.r1.read("tunnels", f"tunnel/{path}") for path in expected} == expected


def test_wait_ends_when_a_change_is_in_effect(lab):
    ok("tunnel add t -n r1 --to r3 --bandwidth 1G --wait")
    assert lab.r1.delivers("t")
    assert ok("tunnel set t -n r1 --exclude-node x2 --wait") == (
        "t is up: r1 [lsc > x1 > x4 > x3 > r3]\n"
    )
    assert ok("tunnel set t -n r1 --description same --wait").startswith("t is up")
    assert ok("tunnel set t -n r1 --disable --wait") == "t is down\n"


def test_the_exit_status_tells_a_failure_from_a_timeout(lab):
    failed = run("tunnel add t -n r1 --to 203.0.113.9 --wait")
    assert failed.exit_code == 3
    assert "t has failed" in failed.stdout
    assert "error 24/5" in failed.stdout  # no route toward destination, RFC 3209 section 4.5
    assert run("tunnel probe t -n r1").exit_code == 3
    no_route = run("path -n r1 --to 203.0.113.9 --json")
    assert (no_route.exit_code, no_route.stdout) == (3, "")

    ok("tunnel set t -n r1 --to r2 --switching lsc --wait")
    stuck = run("link drain to-r2 -n x2 --wait --timeout 0.3")  # r2 has no other link
    ok("link undrain to-r2 -n x2")
    until(lambda: run("path -n r1 --to r2 --switching lsc").exit_code == 0)  # r1 has heard
    assert stuck.exit_code == 4
    assert "draining" in stuck.stdout


def test_a_tunnel_leaves_a_drained_link_and_is_reoptimized_back(lab):
    ok("tunnel add t -n r1 --to r2 --switching lsc --wait")
    assert ok("link drain to-x2 -n x1 --wait") == "to-x2 is drained\n"
    assert lab.r1.read("tunnels", "tunnel/state/metric") == ["39"]  # 1 + 12 + 15 + 10 + 1
    ok("link undrain to-x2 -n x1")
    until(lambda: "metric 12" in ok("path -n r1 --to r2 --switching lsc"))
    moved = ok("tunnel reoptimize t -n r1 --wait")
    assert moved == "t is moving\nt is up: r1 > x1 > x2 > r2\n"


def test_a_dynamic_link_can_be_drained_and_not_cut(lab):
    ok("tunnel add t -n r1 --to r2 --switching lsc --hierarchy te-link --wait")
    (link,) = lab.r1.read("links", "dynamic-link/name")
    assert "formed by signalling" in run("link", "fail", link, "-n", "r1").stderr
    assert ok("link", "drain", link, "-n", "r1", "--wait") == f"{link} is drained\n"
    ok("link", "undrain", link, "-n", "r1")
    until(lambda: lab.r1.read("links", "dynamic-link/status") == ["up"])


def test_a_component_is_drained_alone(gmplsd_lab):
    lab = gmplsd_lab(
        {"nodes": {"a": {}, "b": {}}, "links": [{"ends": ["a", "b"], "components": 2}]}
    )
    where = "-n", "a", "--lab", lab.directory
    assert ok("link", "drain", "to-b/2", "--wait", *where) == "to-b/2 is drained\n"
    state = lab.connect("a").get(("subtree", yang("links", "links"))).data_ele
    statuses = state.iterfind(".//{*}state/{*}component/{*}status")
    assert [each.text for each in statuses] == ["up", "drained"]


def test_wait_ends_when_the_far_end_has_answered_a_change_to_a_call(gmplsd_lab):
    lab = gmplsd_lab({"nodes": {"a": {}, "b": {}}, "links": [{"ends": ["a", "b"]}]})
    where = "-n", "a", "--lab", lab.directory
    assert ok("call add c --to b --wait", *where).startswith("c is up")
    refused = run("call set c --switching lsc --wait", *where)
    assert (refused.exit_code, "no fabric for lsc" in refused.stdout) == (3, True)
    assert ok("call set c --switching psc-1 --wait", *where).startswith("c is up")
    lab.stop_node("b")
    assert run("call set c --bandwidth 20G --wait --timeout 0.3", *where).exit_code == 4


@pytest.mark.parametrize("kind", ["tunnel", "call"])
def test_wait_fails_at_a_node_with_no_router_id(gmplsd_lab, kind):
    lab = gmplsd_lab({"nodes": {"a": {}}, "config": {"gmpls-node:node": None}})
    result = run(f"{kind} add t --to 192.0.2.2 --wait -n a --lab", lab.directory)
    assert (result.exit_code, result.stdout) == (3, "t has failed: The node has no router-id.\n")


def test_a_node_goes_by_its_router_id_too(lab):
    assert rows("show pools -n", lab.nodes["r4"]["router-id"])[0][3] == "20G"


def test_a_cause_has_the_names_of_nodes(lab):
    assert run("path -n r1 --to r1").stdout == "no route: r1 is this node\n"
    assert "carry psc-1 to x1 (error 24/5 at r1)" in run("tunnel add t -n r1 --to x1 --wait").stdout


def test_a_name_stays_text(lab):
    ok("tunnel", "add", AWKWARD, "-n", "r1", "--to", "r2", "--wait")
    ok("tunnel", "add", "two\nlines\x9b", "-n", "r1", "--to", "r2", "--disable")
    assert lab.r1.read("tunnels", "tunnel/name") == [AWKWARD, "two\nlines\x9b"]
    _, first, second = ok("show", "tunnels", "-n", "r1").splitlines()
    assert first.startswith(AWKWARD)
    assert second.startswith(r"two\nlines\x9b")
    assert ok("tunnel", "probe", AWKWARD, "-n", "r1").endswith("delivered\n")


def test_json_has_the_types_of_rfc_7951(lab):
    ok("tunnel add t -n r1 --to r2 --bandwidth 1G --wait")
    shown = json.loads(ok("show", "tunnels", "--json"))
    assert list(shown) == list(lab.nodes)
    (tunnel,) = shown["r1"]["gmpls-tunnels:tunnels"]["tunnel"]
    assert (tunnel["bandwidth"], tunnel["setup-priority"]) == ("1000000000", 7)
    assert tunnel["enabled"] is True
    assert tunnel["state"]["hop"][0]["layer"] == ["psc-1", "lsc"]
    assert json.loads(ok("tunnel probe t -n r1 --json"))["delivered"] is True
    route = json.loads(ok("path -n x1 --to x3 --switching lsc --json"))
    assert route["metric"] == "20"  # 10 + 10 in metro.yaml


@pytest.mark.parametrize(
    "subject", ["tunnels", "lsps", "links", "ted", "calls", "pools", "fabric", "neighbors", "drops"]
)
def test_every_subject_has_json(lab, subject):
    assert list(json.loads(ok("show", subject, "-n", "r1", "--json"))) == ["r1"]


def test_show_xml_prints_a_request_that_another_client_can_send(lab):
    result = run("tunnel add t -n r1 --to r2 --bandwidth 1G --show-xml")
    assert result.stdout == ""
    ok("tunnel delete t -n r1")
    lab.r1.rpc("\n".join(result.stderr.splitlines()[1:-1]))
    assert lab.r1.read("tunnels", "tunnel/bandwidth") == ["1000000000"]


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("show links -n r9", 1, "there is no node 'r9'"),
        ("show ted", 1, "say which node"),
        ("show links --lab nowhere", 1, "no lab is up in nowhere"),
        ("tunnel add t --to r2", 1, "say which node"),
        ("tunnel add t -n r1", 2, "--to"),
        ("tunnel add t -n r1 --to R2", 1, "did you mean 'r2'"),
        ("tunnel add t -n r1 --to r2 --bandwidth fast", 2, "no rate"),
        ("tunnel add t -n r1 --to r2 --set mtu", 2, "PATH=VALUE"),
        ("tunnel add t -n r1 --to r2 --set colour=red", 1, "colour"),
        ("tunnel add t -n r1 --to r2 --hierarchy routing-adjacency", 1, "bidirectional"),
        ("tunnel add t\x01 -n r1 --to r2", 1, "XML cannot carry"),
        ("tunnel add gold -n r1 --to r2", 1, "already has a tunnel 'gold'"),
        ("tunnel set golt -n r1 --to r2", 1, "did you mean 'gold'"),
        ("tunnel delete gold golt -n r1", 1, "no tunnel 'golt'"),
        ("call set gold -n r1 --metric 3", 1, "no call 'gold'"),
        ("link fail to-x9 -n r1", 1, "did you mean 'to-x1'"),
        ("config apply missing.xml -n r1", 1, "missing.xml: cannot read it"),
        ("show links -n r1 --agent 127.0.0.1:1", 2, "--agent"),
        ("show links --agent 127.0.0.1:0000099999", 2, "HOST:PORT"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(lab, command, status, words):
    lab.r1.add_tunnel("gold", "192.0.2.3", "<enabled>false</enabled>")
    result = run(command)
    assert result.exit_code == status
    assert words in result.stderr
    assert status == 2 or len(result.stderr.splitlines()) == 1
    assert lab.r1.read("tunnels", "tunnel/destination") == ["192.0.2.3"]


@pytest.mark.parametrize("options", [(), ("--json",)])
def test_a_saved_configuration_restores_the_node(lab, tmp_path, options):
    key = "{key-id: 1, crypto-algorithm: hmac-sha-256, key-string: {keystring: s}}"
    chain = f"ietf-key-chain:key-chains: {{key-chain: [{{name: k, key: [{key}]}}]}}"
    assert run("config", "apply", "-", "-n", "r1", stdin=chain).exit_code == 0
    ok("tunnel", "add", AWKWARD, "-n", "r1", "--to", "r2", "--disable")
    before = ok("config", "get", "-n", "r1", *options)
    (saved := tmp_path / "saved").write_text(before.replace("\n", "\r\n"), "utf-16")
    ok("config", "check", saved)

    ok("tunnel", "delete", AWKWARD, "-n", "r1")
    ok("tunnel", "add", "later", "-n", "r1", "--to", "r2", "--disable")
    ok("config", "check", saved, "-n", "r1", "--replace")
    ok("config", "check", saved, "-n", "r1")
    assert lab.r1.read("tunnels", "tunnel/name") == ["later"]
    ok("config", "apply", saved, "-n", "r1")
    assert lab.r1.read("tunnels", "tunnel/name") == ["later", AWKWARD]
    ok("config", "apply", saved, "-n", "r1", "--replace")
    assert ok("config", "get", "-n", "r1", *options) == before


@pytest.mark.parametrize("command", ["apply -n r1", "check -n r1", "check"])
def test_what_the_agent_refuses_is_told_by_its_line(lab, tmp_path, command):
    (file := tmp_path / "t.yaml").write_text(
        "gmpls-tunnels:tunnels:\n  tunnel:\n"
        "    - {name: good, destination: 192.0.2.2}\n"
        "    - name: it's bad\n      destination: 192.0.2.2\n"
        "      hierarchy: [{igp-instance: 0, actions: {routing-adjacency: true}}]\n"
    )
    result = run("config", *command.split(), file)
    assert result.exit_code == 1
    assert result.stderr.startswith(f"error: {file}:6: A routing adjacency needs")
    assert lab.r1.read("tunnels", "tunnel/name") == []


@pytest.mark.parametrize("operation", ["replace", "create", "delete"])
def test_an_operation_in_a_file_is_not_taken_for_a_merge(lab, operation):
    lab.r1.add_tunnel("gold", "192.0.2.3", "<enabled>false</enabled>")
    marked = f'xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="{operation}"'
    entry = f"<tunnel {marked}><name>gold</name><destination>192.0.2.2</destination></tunnel>"
    result = run("config apply - -n r1", stdin=yang("tunnels", "tunnels", entry))
    assert f":1: a file that is merged takes no operation '{operation}'" in result.stderr
    assert lab.r1.read("tunnels", "tunnel/destination") == ["192.0.2.3"]


def test_the_exported_modules_are_complete(lab, tmp_path):
    ok("yang", "export", tmp_path / "served", "-n", "x1")
    ok("yang", "export", tmp_path / "installed")
    served, installed = (
        {file.name: file.read_text() for file in (tmp_path / each).iterdir()}
        for each in ("served", "installed")
    )
    assert served == installed
    (tunnels,) = (tmp_path / "served").glob("gmpls-tunnels@*.yang")
    assert tunnels.read_text() == (share.YANG / "gmpls-tunnels.yang").read_text()
    names = {name.partition("@")[0] for name in served}
    lines = (line.split() for text in served.values() for line in text.splitlines())
    assert {words[1] for words in lines if words[::2] == ["import", "{"]} <= names


def test_watch_prints_events_until_it_is_interrupted(lab):
    words, data = lab.spawn("watch", "--since", "60"), lab.spawn("watch", "--since", "60", "--json")
    ok("tunnel add watched -n r1 --to r2 --wait")
    words.expect(r"\d\d:\d\d:\d\d\.\d{3}  r1  tunnel watched is up\n")
    data.expect(r'"watched", "status": "up".*\n')
    ok("tunnel delete watched -n r1")
    words.expect("tunnel watched is down")
    assert (words.end(signal.SIGINT), data.end(signal.SIGINT)) == (0, 0)
    events = [json.loads(line) for line in data.stdout.splitlines()]
    pools = {each["node"] for each in events if "gmpls-node:adjustment-change" in each["event"]}
    assert {"r1", "r2"} <= pools


@pytest.fixture
def as_agent(lab, monkeypatch):
    """The options that reach r1 as if it were in no lab."""
    monkeypatch.setenv("GMPLSD_PASSWORD", lab.nodes["r1"]["password"])
    return "--agent", f"127.0.0.1:{lab.nodes['r1']['port']}", "--known-hosts"


def test_a_host_key_has_to_be_known(lab, as_agent, tmp_path):
    file, entry = tmp_path / "known_hosts", f"[127.0.0.1]:{lab.nodes['r1']['port']}"
    unknown = run("show", "pools", *as_agent, file)
    assert unknown.exit_code == 1
    assert unknown.stderr.splitlines()[-1] == f"{entry} {lab.nodes['r1']['host-key']}"

    file.write_text(f"{entry} {lab.nodes['r2']['host-key']}\n")
    changed = run("show", "pools", *as_agent, file)
    assert changed.exit_code == 1
    assert "differs" in changed.stderr

    file.write_text(unknown.stderr.splitlines()[-1])
    assert rows("show", "pools", *as_agent, file)[0][:4] == [
        "psc-1-over-lsc",
        "psc-1",
        "lsc",
        "40G",
    ]


def test_what_is_typed_overrides_the_environment(lab, monkeypatch):
    monkeypatch.setenv("GMPLSD_AGENT", f"127.0.0.1:{lab.nodes['r1']['port']}")
    assert rows("show", "pools", "-n", "r4")[0][3] == "20G"
    assert len(rows("show", "pools", "--lab", lab.folder / "lab")) == 4
    assert "both set" in run("show", "pools").stderr


def test_a_password_is_asked_for_at_a_terminal(lab, as_agent, monkeypatch):
    monkeypatch.delenv("GMPLSD_PASSWORD")
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    monkeypatch.setenv("HOME", str(lab.folder))
    command = [*GMPLSD, "show", "pools", *as_agent, lab.folder / "lab" / "known_hosts"]
    keyboard, terminal = pty.openpty()
    pipes = {"stdin": terminal, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = subprocess.Popen(command, start_new_session=True, **pipes)
    try:
        # What is typed before the echo goes off is thrown away.
        until(lambda: not termios.tcgetattr(terminal)[3] & termios.ECHO)
        os.write(keyboard, f"{lab.nodes['r1']['password']}\n".encode())
        printed, prompt = process.communicate(timeout=60)
    finally:
        process.kill()
        os.close(keyboard)
        os.close(terminal)
    assert b"Password of admin" in prompt
    assert b"psc-1-over-lsc" in printed


def test_a_wrong_password_is_named(lab, as_agent, monkeypatch):
    monkeypatch.setenv("GMPLSD_PASSWORD", "wrong")
    result = run("show", "pools", *as_agent, lab.folder / "lab" / "known_hosts")
    assert result.exit_code == 1
    assert "refuses that password for 'admin'" in result.stderr


def test_show_prints_the_nodes_that_answer(gmplsd_lab):
    lab = gmplsd_lab({"nodes": {"a": {}, "b": {}}, "links": [{"ends": ["a", "b"]}]})
    lab.stop_node("b")
    result = run("show", "links", "--lab", lab.directory)
    assert result.exit_code == 1
    assert result.stdout.splitlines()[1].split()[:3] == ["a", "to-b", "b"]
    assert result.stderr == "error: cannot reach b: Connection refused\n"


def test_the_shell_completes_node_names(lab):
    typed = {"COMP_WORDS": "gmplsd path -n r1 --to x", "COMP_CWORD": "5"}
    environment = os.environ | typed | {"_GMPLSD_COMPLETE": "complete_bash"}
    program = Path(sys.executable).with_name("gmplsd")
    printed = subprocess.run([program], env=environment, capture_output=True, text=True).stdout
    assert printed.split() == ["x1", "x2", "x3", "x4"]


def commands(group, path=()):
    for name, each in group.commands.items():
        yield from commands(each, (*path, name)) if hasattr(each, "commands") else [(*path, name)]


def test_every_command_has_an_example():
    paths = list(commands(typer.main.get_command(app)))
    assert len(paths) > 25
    for path in paths:
        assert (
            f"gmplsd {' '.join(path)}"
            in " ".join(ok(*path, "--help").split()).partition("Example")[2]
        )


def test_a_closed_pipe_ends_a_command_quietly(lab):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*GMPLSD, "watch", "--since", "600"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert done.stderr == b""
