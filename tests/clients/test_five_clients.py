"""Five NETCONF clients each provision a tunnel and read it back, with their default settings."""

import os
import select
import subprocess
import sys
from pathlib import Path

import asyncssh
import pytest
from lxml import etree

from tests.cli.processes import until
from tests.clients.lab import R2, config, dispatch, next_event, tunnel, tunnels
from tests.support import needs
from tests.support.netconf import BASE, NOTIFICATION, find, hello

HOST = "127.0.0.1"
SSH = needs.program("ssh", "openssh-client")


def output(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, timeout=60, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def with_ncclient(lab, folder, edit, subtree):
    with lab.connect() as device:
        device.edit_config(config(edit), target="running")
        while True:
            yield device.get(("subtree", subtree)).data


def with_scrapli_netconf(lab, folder, edit, subtree):
    from scrapli_netconf.driver import NetconfDriver

    node = lab.nodes["r1"]
    login = {"auth_username": "admin", "auth_password": node["password"], "auth_strict_key": False}
    with NetconfDriver(HOST, node["port"], **login) as device:
        device.edit_config(f"<config>{edit}</config>", "candidate").raise_for_status()
        device.commit().raise_for_status()
        while True:
            yield device.get(subtree).xml_result


def netconf_console2(lab):
    node = lab.nodes["r1"]
    command = [Path(sys.executable).with_name("netconf-console2"), "--host", HOST]
    return [*command, "--port", str(node["port"]), "-u", "admin", f"--password={node['password']}"]


def with_netconf_console2(lab, folder, edit, subtree):
    command = netconf_console2(lab)
    (folder / "edit.xml").write_text(edit)
    output(*command, "--edit-config", folder / "edit.xml")
    while True:
        yield etree.fromstring(output(*command, "--get", "-x", "/tunnels"))


def with_the_netconf_package(lab, folder, edit, subtree):
    from netconf.client import NetconfSSHSession

    node = lab.nodes["r1"]
    with NetconfSSHSession(HOST, node["port"], "admin", node["password"]) as device:
        device.edit_config(newconf=config(edit), timeout=30)
        while True:
            yield device.get(subtree, timeout=30)


def openssh(lab, folder, *flags):
    key = asyncssh.generate_private_key("ssh-ed25519")
    key.write_private_key(folder / "key")
    (folder / "key").chmod(0o600)
    with lab.connect() as device:
        account = f"<authorized-key>{key.export_public_key().decode()}</authorized-key>"
        account = f"<name>ops</name><administrator>true</administrator>{account}"
        dispatch(device, f'<set-user xmlns="urn:gmplsd:yang:gmplsd-users">{account}</set-user>')
    options = [f"UserKnownHostsFile={lab.directory}/known_hosts", "BatchMode=yes"]
    command = ["ssh", "-F", "none", "-i", folder / "key", *(f"-o{each}" for each in options)]
    return [*command, *flags, "-p", str(lab.nodes["r1"]["port"]), "-s", f"ops@{HOST}", "netconf"]


def script(operation):
    return hello("1.0") + f'<rpc xmlns="{BASE}" message-id="1">{operation}</rpc>]]>]]>'.encode()


def with_openssh_and_a_terminal(*arguments):
    return with_openssh(*arguments, "-tt")


def with_openssh(lab, folder, edit, subtree, *flags):
    command = openssh(lab, folder, *flags)

    def rpc(operation):
        _, reply, rest = output(*command, input=script(operation)).split(b"]]>]]>")
        assert rest == b""  # so nothing was echoed
        return etree.fromstring(reply)

    rpc(f"<edit-config><target><running/></target>{config(edit)}</edit-config>")
    while True:
        yield rpc(f"<get><filter>{subtree}</filter></get>")


@pytest.mark.parametrize(
    "client",
    [
        with_ncclient,
        pytest.param(with_scrapli_netconf, marks=SSH),
        with_netconf_console2,
        with_the_netconf_package,
        pytest.param(with_openssh, marks=SSH),
        pytest.param(with_openssh_and_a_terminal, marks=SSH),
    ],
)
def test_a_tunnel_is_provisioned_and_read_back(lab, tmp_path, client):
    name = client.__name__
    edit = tunnels(tunnel(name, "<description>a &amp; b</description><bandwidth>1000</bandwidth>"))
    replies = client(lab, tmp_path, edit, tunnels())
    wanted = "//tunnel[name = $name][state/status = 'up']/*[self::description or self::destination]"
    assert until(lambda: find(next(replies), wanted, name=name)) == ["a & b", R2]
    replies.close()


def test_ncclient_hears_that_its_tunnel_is_up(lab):
    with lab.connect() as device:
        device.create_subscription()
        device.edit_config(config(tunnels(tunnel("heard"))), target="running")
        assert next_event(device, "tunnel-state-change[name = 'heard'][status = 'up']/committed")


@pytest.mark.parametrize("client", ["netconf-console2", pytest.param("ssh", marks=SSH)])
def test_a_command_line_client_prints_a_notification(lab, tmp_path, client):
    """scrapli_netconf and the netconf package have no way to receive one."""
    is_ssh = client == "ssh"
    console = [*netconf_console2(lab), "--create-subscription", "--sleep", "60"]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    command = openssh(lab, tmp_path) if is_ssh else console
    with subprocess.Popen(command, env=environment, bufsize=0, **pipes) as process:

        def has_printed():
            lab.connect().close_session()
            is_ready = select.select([process.stdout], [], [], 0.2)[0]
            return is_ready and b"<netconf-session-start" in process.stdout.read(2**20)

        try:
            if is_ssh:
                process.stdin.write(script(f'<create-subscription xmlns="{NOTIFICATION}"/>'))
            assert until(has_printed, 30)
        finally:
            process.kill()
