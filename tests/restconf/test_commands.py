"""`--restconf` of `gmplsd run` and `gmplsd lab up`, and the benchmark."""

import re
import signal
import ssl
import subprocess
import sys

import pytest
from cryptography import x509

from gmplsd.management.credentials import Credentials
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.https import listen
from tests.restconf.harness import Https
from tests.support import needs
from tests.support.certificates import LOOPBACK, Party, client_context
from tests.support.netconf import run

NAME = "data/gmpls-node:node/name"
NODE = {"gmpls-node:node": {"router-id": "192.0.2.1"}}


def port_of(agent):
    return int(agent.expect(r"Serving RESTCONF at https://127\.0\.0\.1:(\d+)/restconf\n")[1])


def test_it_starts_with_one_flag_and_after_a_crash_with_the_certificate_given(gmplsd, tmp_path):
    first = gmplsd.agent("a", NODE, "--restconf", "127.0.0.1:0")
    port, password = port_of(first), (first.state_dir / "admin-password").read_text().strip()
    authority = first.expect(r"Made a certificate .* give clients (\S+), as with curl --cacert")[1]
    https = Https(port, ssl.create_default_context(cafile=authority), "admin", password)
    assert https("PUT", NAME, {"gmpls-node:name": "kept"}).status == 201
    first.end(signal.SIGKILL)
    https.close()

    root = Party(tmp_path, "root")
    own = Party(tmp_path, "own", root, LOOPBACK)
    admin = Party(tmp_path, "client", root, x509.DNSName("admin"))
    files = ("--tls-cert", own.file, "--tls-key", own.key_file, "--tls-ca", root.file)
    again = gmplsd.agent("a", None, "--restconf", "127.0.0.1:0", *files)
    https = Https(port_of(again), client_context(root, admin), None)
    for path in (NAME, NAME.replace("data", "ds/ietf-datastores:startup")):
        assert https.get(path) == {"gmpls-node:name": "kept"}
    https.events("streams/NETCONF/json")
    assert again.end() == 0  # an open stream does not hold it up
    https.close()


def test_a_port_that_is_taken_is_named(serve, made):
    site = serve()
    credentials = Credentials(made.own, made.own, None, is_optional=True)

    async def again():
        listen(site.server, "127.0.0.1", site.listener.port, credentials)

    with pytest.raises(StartError, match=f"port {site.listener.port}: Address already in use"):
        run(again())


def test_one_authority_verifies_every_node_of_a_lab(lab):
    for name, node in lab.nodes.items():
        assert re.fullmatch(r"https://127\.0\.0\.1:\d+/restconf", node["restconf"])
        assert lab.https(name).get(NAME) == {"gmpls-node:name": name}


def test_the_benchmark_measures_every_row():
    command = [sys.executable, "-m", "benchmarks.restconf", "--tunnels=5", "--repeats=2"]
    done = subprocess.run(command, cwd=needs.ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("| met |") + done.stdout.count("| missed |") == 6
