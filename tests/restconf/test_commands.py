"""`--restconf` of `gmplsd run` and `gmplsd lab up`, and the benchmark."""

import re
import signal
import socket
import ssl
import subprocess
import sys

from cryptography import x509

from tests.restconf.harness import Https
from tests.support import needs
from tests.support.certificates import LOOPBACK, Party, client_context

NAME = "data/gmpls-node:node/name"
NODE = {"gmpls-node:node": {"router-id": "192.0.2.1"}}


def port_of(agent):
    return int(agent.expect(r"Serving RESTCONF at https://127\.0\.0\.1:(\d+)/restconf\n")[1])


def test_one_flag_starts_it_and_clients_keep_their_trust_after_a_crash(gmplsd):
    first = gmplsd.agent("a", NODE, "--restconf", "127.0.0.1:0")
    port, password = port_of(first), (first.state_dir / "admin-password").read_text().strip()
    authority = first.expect(r"Made a certificate .* give clients (\S+), as with curl --cacert")[1]
    context = ssl.create_default_context(cafile=authority)
    https = Https(port, context, "admin", password)
    assert https("PUT", NAME, {"gmpls-node:name": "kept"}).status == 201
    first.end(signal.SIGKILL)
    https.close()

    again = gmplsd.agent("a", None, "--restconf", "127.0.0.1:0")
    https = Https(port_of(again), context, "admin", password)
    for path in (NAME, NAME.replace("data", "ds/ietf-datastores:startup")):
        assert https.get(path) == {"gmpls-node:name": "kept"}
    https.events("streams/NETCONF/json")
    assert again.end() == 0  # an open stream does not hold it up
    https.close()


def test_it_serves_the_certificate_that_it_is_given_and_takes_a_client_s(gmplsd, tmp_path):
    root = Party(tmp_path, "root")
    own, admin = (
        Party(tmp_path, "own", root, LOOPBACK),
        Party(tmp_path, "c", root, x509.DNSName("admin")),
    )
    files = ("--tls-cert", own.file, "--tls-key", own.key_file, "--tls-ca", root.file)
    agent = gmplsd.agent("a", NODE, "--restconf", "127.0.0.1:0", *files)
    https = Https(port_of(agent), client_context(root, admin), None)
    assert https("PUT", NAME, {"gmpls-node:name": "n"}).status == 201
    assert not (agent.state_dir / "ca.pem").exists()
    https.close()


def test_a_port_that_is_taken_is_named(gmplsd, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        options = (
            "--state-dir",
            tmp_path / "a",
            "--listen",
            "0",
            "--restconf",
            f"127.0.0.1:{port}",
        )
        assert f"port {port}: Address already in use" in gmplsd.refusal("run", *options)


def test_one_authority_verifies_every_node_of_a_lab(lab):
    for name, node in lab.nodes.items():
        assert re.fullmatch(r"https://127\.0\.0\.1:\d+/restconf", node["restconf"])
        assert lab.https(name).get(NAME) == {"gmpls-node:name": name}


def test_the_benchmark_measures_every_row():
    command = [sys.executable, "-m", "benchmarks.restconf", "--tunnels=5", "--repeats=2"]
    done = subprocess.run(command, cwd=needs.ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("| met |") + done.stdout.count("| missed |") == 6
