"""An agent as a service: what systemd, a log collector and Prometheus see."""

import json
import os
import shlex
import socket
import subprocess
import sys
from datetime import datetime
from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

from tests.cli.processes import until
from tests.support import needs

UNIT = needs.ROOT / "deploy" / "gmplsd.service"
AWKWARD = 'a"b\\c\nlevel=ü'
ALONE = {
    "gmpls-node:node": {
        "router-id": "192.0.2.1",
        "fabrics": {"fabric": [{"name": AWKWARD, "switching": "psc-1"}]},
    },
    "gmpls-tunnels:tunnels": {"tunnel": [{"name": AWKWARD, "destination": "192.0.2.2"}]},
}


def test_the_units_command_says_when_it_is_ready_alive_and_stopping(gmplsd, tmp_path):
    (line,) = [e for e in UNIT.read_text().splitlines() if e.startswith("ExecStart=")]
    line = line.replace("${STATE_DIRECTORY}", str(tmp_path / "state"))
    _, *arguments = shlex.split(line.replace("$GMPLSD_OPTIONS", "--listen 127.0.0.1:0"))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(name := f"\0gmplsd-test-{os.getpid()}")
        systemd.settimeout(60)
        variables = ("env", f"NOTIFY_SOCKET=@{name[1:]}", "WATCHDOG_USEC=600000")
        agent = gmplsd.spawn(*arguments, prefix=variables)
        ready, status = systemd.recv(999).decode().split("\n")
        assert ready == "READY=1"
        password = (tmp_path / "state" / "admin-password").read_text().strip()
        assert gmplsd.session(int(status.rpartition(":")[2]), password).read("node", "name") == []
        assert [systemd.recv(999) for _ in range(2)] == [b"WATCHDOG=1"] * 2
        assert agent.end() == 0
        until(lambda: systemd.recv(999) == b"STOPPING=1")


@needs.program("systemd-analyze", "systemd")
def test_systemd_accepts_the_unit_and_finds_it_confined(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/gmplsd/bin/gmplsd", sys.executable))
    for check in (["verify"], ["security", "--offline=yes", "--threshold=25"]):  # of 100
        done = subprocess.run(["systemd-analyze", *check, unit], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert UNIT.name not in done.stderr


def test_the_json_log_has_levels_and_the_fields_of_each_event(gmplsd):
    agent = gmplsd.agent("r1", ALONE, "--log-format", "json", "-v")
    until(lambda: "failed" in agent.stderr)
    assert agent.end() == 0
    records = [json.loads(line) for line in agent.stderr.splitlines()]
    assert all(datetime.fromisoformat(each["time"]).tzinfo for each in records)
    events = [each for each in records if each.get("event") == "tunnel-state-change"]
    assert [(e["level"], e["data"]["name"], e["data"]["status"]) for e in events] == [
        ("info", AWKWARD, "signaling"),
        ("warning", AWKWARD, "failed"),
    ]
    assert events[1]["data"]["error"]["code"] == 24  # Routing Problem (RFC 3209 section 4.5)


def test_the_journal_gets_one_line_with_a_syslog_level_for_a_failure(gmplsd):
    as_journal = 'export JOURNAL_STREAM=$(stat -L -c %d:%i /proc/$$/fd/2); exec "$@"'
    agent = gmplsd.agent("r1", ALONE, prefix=("sh", "-c", as_journal, "sh"))
    until(lambda: "failed" in agent.stderr)
    assert agent.end() == 0
    (line,) = [each for each in agent.stderr.splitlines() if not each.startswith("<6>")]
    assert line.startswith(f"<4>tunnel-state-change name={json.dumps(AWKWARD, ensure_ascii=False)}")


def test_prometheus_reads_the_nodes_state(gmplsd):
    agent = gmplsd.agent("r1", ALONE, "--metrics", "127.0.0.1:0")
    port = int(agent.expect(r"Serving metrics on 127\.0\.0\.1 port (\d+)")[1])

    def scrape(name, **labels):
        connection = HTTPConnection("127.0.0.1", port, timeout=30)
        connection.request("GET", "/metrics")
        families = text_string_to_metric_families(connection.getresponse().read().decode())
        samples = [sample for family in families for sample in family.samples]
        return [each.value for each in samples if (each.name, each.labels) == (name, labels)]

    until(lambda: scrape("gmplsd_tunnels", status="failed") == [1])
    assert scrape("gmplsd_tunnels", status="up") == [0]
    assert scrape("gmplsd_cross_connects", fabric=AWKWARD) == [0]
    gmplsd.login(agent).add_tunnel("another", "192.0.2.3")
    until(lambda: scrape("gmplsd_tunnels", status="failed") == [2])

    where = ("--state-dir", gmplsd.folder / "r2", "--listen", "127.0.0.1:0")
    assert "cannot serve metrics" in gmplsd.refusal("run", *where, "--metrics", port)
    assert agent.end() == 0
