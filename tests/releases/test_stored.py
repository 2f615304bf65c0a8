"""What a release has stored opens whole in today's code."""

import signal

import asyncssh
import pytest

from tests.releases import services
from tests.releases.agents import eventually
from tests.releases.network import CHAIN, Network
from tests.releases.trees import TODAY
from tests.support.netconf import run, ssh_connect
from tests.support.replies import RpcError

USER = ("name", "administrator", "has-password", "authorized-key")
TEXT = "Z\u00fcrich &lt;1&gt; &amp; 'two'"
KEY_CHAIN = """<key-chains xmlns="urn:ietf:params:xml:ns:yang:ietf-key-chain"><key-chain>
  <name>ring</name><key><key-id>1</key-id><crypto-algorithm>hmac-sha-256</crypto-algorithm>
  <key-string><keystring>open sesame</keystring></key-string></key></key-chain></key-chains>"""
COPY_TO_STARTUP = (
    "<copy-config><target><startup/></target><source><running/></source></copy-config>"
)


def test_the_state_directory_of_an_agent_that_was_killed(agents, release, chain, tmp_path):
    """After kill -9, the last edits are in SQLite's log and the journal is not compacted."""
    network = Network(agents, chain, dict.fromkeys(("r1", "x1", "x2", "r2"), release))
    old, directory = network.nodes["r1"], network.directory("r1")
    old.edit(KEY_CHAIN)
    old.set("tunnel", "gold", destination="192.0.2.2", bandwidth=services.G, description=TEXT)
    old.reaches("up", "gold")
    old.ok(COPY_TO_STARTUP)
    for name in ("gone", "blue"):
        old.set("tunnel", name, destination="192.0.2.2", switching="lsc")
        old.reaches("up", name)
    old.delete("tunnel", "gone")
    eventually(lambda: old.lsps("name", where="name = 'gone'"), [])

    key = asyncssh.generate_private_key("ssh-ed25519")
    key.write_public_key(tmp_path / "nms.pub")
    where = ("--state-dir", directory)
    release.output(
        "gmplsd", "user", "set", "nms", *where, "--key", tmp_path / "nms.pub", "--restricted"
    )
    users = '<users xmlns="urn:gmplsd:yang:gmplsd-users"/>'
    old.ok(
        '<set-user xmlns="urn:gmplsd:yang:gmplsd-users"><name>ann</name>'
        "<administrator>true</administrator><password>s3 cret</password></set-user>"
    )

    def stored(node):
        listed = node.get(users).iter("{*}user")
        accounts = sorted([user.findtext(f"{{*}}{leaf}") for leaf in USER] for user in listed)
        return node.config(), node.config("startup"), node.host_key, accounts

    before, cross_connects = stored(old), old.cross_connects()
    running, startup, _, accounts = before
    assert running != startup
    assert [user[:2] for user in accounts] == [["admin", "true"], ["ann", "true"], ["nms", "false"]]
    assert {each[1] for each in cross_connects} >= {"gold", "blue"}

    network.wait_for_hellos()
    network.stop("r1", signal.SIGKILL)
    with network.paused("x1"):  # so that the table can only have come from the journal
        new = network.start("r1", TODAY)
        assert new.cross_connects() == cross_connects
    assert stored(new) == before
    port = new.connection.get_extra_info("peername")[1]
    assert agents.login(port, "s3 cret", "ann").session_id
    run(ssh_connect(port, "nms", client_keys=[key])).abort()
    with pytest.raises(asyncssh.PermissionDenied):
        agents.login(port, "wrong", "ann")

    for name in ("gold", "blue"):
        new.reaches("up", name)
        eventually(lambda name=name: new.probe(name), services.EAST)
    assert new.cross_connects() == cross_connects

    network.stop("r1")
    assert network.start("r1", TODAY, "--from-startup").config() == startup


def test_a_lab_directory(agents, release, tmp_path):
    directory = tmp_path / "lab"

    def start(tree):
        process, inventory = agents.lab(tree, CHAIN, directory)
        nodes = {name: agents.login(**access) for name, access in inventory.items()}
        return process, inventory, nodes

    def stored(nodes):
        return {n: (e.config(), e.config("startup"), e.host_key) for n, e in nodes.items()}

    process, inventory, nodes = start(release)
    services.provision(nodes)
    before = stored(nodes)
    assert process.end() == 0

    process, resumed, nodes = start(TODAY)
    assert "has changed" not in process.stderr, "the same lab file must not look changed"
    for name, access in inventory.items():
        del access["port"]  # another program may have taken it
        assert access.items() <= resumed[name].items()
    assert stored(nodes) == before
    services.check(nodes)
    services.withdraw(nodes)


def test_a_noncharacter_that_was_stored_stays_until_it_is_deleted(agents, release, tmp_path):
    def log_in(agent):
        port = agents.port(agent)
        return agents.login(port, (tmp_path / "r1/admin-password").read_text().strip())

    name, text = "gold\ufdd0", "\U0010ffff"
    old = log_in(process := agents.run(release, tmp_path / "r1"))
    old.set("tunnel", name, destination="192.0.2.2", description=text)
    before = old.config()
    process.end()
    new = log_in(agents.run(TODAY, tmp_path / "r1"))
    assert new.config() == before
    new.set("tunnel", name, description=text, bandwidth=1000)
    with pytest.raises(RpcError, match="FDD1"):
        new.set("tunnel", name, description="\ufdd1")
    new.delete("tunnel", name)
    with pytest.raises(RpcError, match="FDD0"):
        new.set("tunnel", name, destination="192.0.2.2")
