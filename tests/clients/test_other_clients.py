"""Ansible, yangcli and libnetconf2, each with its default settings."""

import json
import os
import pty
import select
import subprocess
from pathlib import Path

import pytest

from tests.clients.lab import R2, config, tunnel, tunnels
from tests.clients.test_five_clients import HOST, output
from tests.support import needs


@needs.program("ansible-playbook", "ansible")
def test_ansible_provisions_a_tunnel_once_and_reads_it(lab, tmp_path):
    node = lab.nodes["r1"]
    edit = {"content": config(tunnels(tunnel("by-ansible")))}
    read = {"filter": tunnels("<tunnel><name>by-ansible</name><state/></tunnel>")}
    schema = {"rpc": "get-schema", "content": "<identifier>notifications</identifier>"}
    schema["xmlns"] = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
    facts = ["first.changed", "not again.changed", "'anyxml filter' in schema.stdout | string"]
    tasks = [
        {"ansible.netcommon.netconf_config": edit, "register": "first"},
        {"ansible.netcommon.netconf_config": edit, "register": "again"},
        {"ansible.netcommon.netconf_rpc": schema, "register": "schema"},
        {"ansible.netcommon.netconf_get": read, "register": "got", "until": "'>up<' in got.stdout"},
        {"assert": {"that": facts}},
    ]
    login = {"connection": "ansible.netcommon.netconf", "host": HOST, "port": node["port"]}
    login |= {"user": "admin", "password": node["password"]}
    play = {"hosts": "all", "gather_facts": False, "tasks": tasks}
    play["vars"] = {f"ansible_{name}": value for name, value in login.items()}
    (tmp_path / "play.json").write_text(json.dumps([play]))
    (tmp_path / ".ssh").mkdir()
    (tmp_path / ".ssh/known_hosts").write_text((lab.directory / "known_hosts").read_text())
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    command = ["ansible-playbook", "-i", "r1,", tmp_path / "play.json"]
    assert b"ok=5" in output(*command, env=environment, stdin=subprocess.DEVNULL)


@needs.program("yangcli", "yangcli")
def test_yangcli_subscribes_provisions_and_hears_of_it(lab, tmp_path):
    node = lab.nodes["r1"]
    command = ["yangcli", f"--server={HOST}", f"--ncport={node['port']}", "--user=admin"]
    command += [f"--password={node['password']}"]
    dialogue = [
        ("", f"admin@{HOST}> "),
        ("create-subscription\n", "RPC OK"),
        (f"create /tunnels/tunnel[name='by-yangcli']/destination value={R2}\n", "RPC OK"),
        ("commit\n", "name by-yangcli\r\n    status up"),
    ]
    ours, theirs = pty.openpty()
    terminal = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    client = subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"TERM": "dumb"}, **terminal)
    try:
        for typed, expected in dialogue:
            os.write(ours, typed.encode())
            shown = b""
            while expected.encode() not in shown:
                assert select.select([ours], [], [], 30)[0], shown.decode()
                shown += os.read(ours, 2**16)
    finally:
        client.kill()
        client.wait()
        os.close(ours)
        os.close(theirs)


@pytest.mark.skipif(
    not Path("/usr/include/nc_client.h").exists() or not Path("/usr/include/libssh").exists(),
    reason="needs gcc and Debian's libnetconf2-dev and libssh-dev packages",
)
def test_libnetconf2_subscribes_provisions_and_parses_the_notification(lab, tmp_path):
    node, client = lab.nodes["r1"], tmp_path / "client"
    source = Path(__file__).with_name("libnetconf2_client.c")
    output("gcc", "-o", client, source, "-lnetconf2", "-lyang", "-lssh")
    login = node["port"], lab.directory / "known_hosts", node["password"]
    last = output(client, *login, tunnels(tunnel("by-libnetconf2"))).splitlines()[-1]
    event = json.loads(last)["gmpls-tunnels:tunnel-state-change"]
    assert (event["name"], event["status"]) == ("by-libnetconf2", "up")
