"""`gmplsd lab up --workers`: the same lab, in several processes."""

import json
import os
import signal
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from gmplsd import share
from gmplsd.model.settings import UdpEndpoint
from gmplsd.runtime.udp import bind_udp
from tests.cli.processes import until
from tests.cli.test_lab_up import NO_FABRIC

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it finds the workers in /proc")

METRO = share.EXAMPLES / "metro.yaml"
PATH, RESV = 1, 2


def workers_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()
    return [int(each) for each in children.split()]


def alive(pids):
    """An orphan stays a zombie, of one thread, until something reaps it."""
    found = []
    for pid in pids:
        with suppress(FileNotFoundError, ProcessLookupError):
            status = Path(f"/proc/{pid}/status").read_text()
            found += [] if "State:\tZ" in status and "Threads:\t1\n" in status else [pid]
    return found


def datagrams(capture):
    data, at = capture.read_bytes(), 24
    while at < len(data):
        kept, length = struct.unpack_from("<II", data, at + 8)
        datagram = data[at + 16 : at + 16 + kept]
        assert len(datagram) == length == int.from_bytes(datagram[2:4])
        yield datagram
        at += 16 + kept


def rsvp_types(message):
    """Of a message, or of those in a Bundle (RFC 2961 section 3.2)."""
    if message[1] != 12:
        return [message[1]]
    found, at = [], 8
    while at < len(message):
        found.append(message[at + 1])
        at += int.from_bytes(message[at + 6 : at + 8])
    return found


def test_workers_carry_a_tunnel_share_a_capture_and_stop_cleanly(gmplsd, tmp_path):
    (file := tmp_path / "line.yaml").write_text(
        "nodes: {a: , b: , c: , d: }\n"
        "links: [{ends: [a, b]}, {ends: [b, c]}, {ends: [c, d]}]\n"
        "tunnels: [{from: a, to: d, name: gold}]"
    )
    capture = tmp_path / "lab.pcap"
    process, nodes = gmplsd.lab(file, "lab", "--workers", 9, "--pcap", capture)
    workers = workers_of(process)
    assert len(workers) == 4
    assert list(nodes) == ["a", "b", "c", "d"]
    assert "Tunnels set up: 1 of 1." in process.stdout
    assert [len(gmplsd.session(**node).read("ted", "link")) for node in nodes.values()] == [6] * 4
    assert gmplsd.session(**nodes["a"]).delivers("gold")

    for pid in (process.pid, *workers):  # as Ctrl-C does
        os.kill(pid, signal.SIGINT)
    assert (process.wait(), process.stderr) == (0, "")
    assert alive(workers) == []
    assert not (tmp_path / "lab/inventory.json").exists()

    packets = list(datagrams(capture))
    senders = {socket.inet_ntoa(each[12:16]) for each in packets if each[9] == 89}
    assert senders == {node["router-id"] for node in nodes.values()}
    kinds = [kind for e in packets if e[9] == 46 for kind in rsvp_types(e[4 * (e[0] & 15) :])]
    set_up = [kind for kind in kinds if kind in (PATH, RESV)]
    assert set_up.count(RESV) >= 3
    assert set_up[: set_up.index(RESV)].count(PATH) >= 3


def test_no_worker_outlives_kill_9_and_other_workers_resume_the_lab(gmplsd):
    process, nodes = gmplsd.lab(METRO, "lab", "--workers", 2)
    r1, workers = gmplsd.session(**nodes["r1"]), workers_of(process)
    r1.add_tunnel("gold", nodes["r3"]["router-id"], "<bandwidth>4000000000</bandwidth>")
    (port,) = r1.read("node", "control-channels/udp/port")
    assert len(workers) == 2
    process.end(signal.SIGKILL)
    until(lambda: not alive(workers))

    with bind_udp(UdpEndpoint("127.0.0.1", int(port))):
        process, resumed = gmplsd.lab(METRO, "lab", "--workers", 3)
    assert resumed == nodes
    assert gmplsd.session(**nodes["r1"]).delivers("gold")
    workers = workers_of(process)
    assert (process.end(), process.stderr, alive(workers)) == (0, "", [])


def test_a_worker_that_dies_ends_the_lab_and_is_named(gmplsd, tmp_path):
    (file := tmp_path / "pair.yaml").write_text("nodes: {a: , b: }\nlinks: [{ends: [a, b]}]")
    process, _ = gmplsd.lab(file, "lab", "--workers", 2)
    workers = workers_of(process)
    os.kill(workers[1], signal.SIGKILL)
    assert process.wait() == 1
    (line,) = process.stderr.splitlines()
    assert line.startswith(f"error: the worker of b (process {workers[1]}) was killed by signal 9")
    assert alive(workers) == []
    assert not (tmp_path / "lab/inventory.json").exists()


def test_what_a_worker_refuses_names_its_line_and_no_worker_stores_anything(gmplsd, tmp_path):
    wrong = NO_FABRIC.partition("config:\n")[2].replace("\n", "\n    ")
    lab = "links: [{{ends: [a, b], metric: {}}}]\nnodes:\n  a:\n  b:\n"
    (file := tmp_path / "lab.yaml").write_text(f"{lab.format(7)}    config:\n    {wrong}")
    said = gmplsd.refusal("lab", "up", file, "--dir", tmp_path / "lab", "--workers", 2)
    assert said.startswith(f"error: {file}:8: at 'b': ")

    file.write_text(lab.format(8))
    _, nodes = gmplsd.lab(file)
    assert gmplsd.session(**nodes["a"]).read("links", "link/metric") == ["8"]


def test_a_signal_stops_workers_that_are_still_starting(gmplsd, tmp_path):
    process = gmplsd.spawn("lab", "up", METRO, "--dir", tmp_path / "lab", "--workers", 2)
    until(lambda: (tmp_path / "lab/nodes").exists())
    workers = workers_of(process)
    assert (process.end(), process.stderr, alive(workers)) == (0, "", [])


def test_a_worker_reports_more_waiting_tunnels_than_a_socket_holds(gmplsd, tmp_path):
    tunnels = [{"from": "a", "to": "b", "name": f"{n:0250}"} for n in range(1200)]
    lab = {"nodes": {"a": {}, "b": {}}, "links": [{"ends": ["a", "b"]}], "tunnels": tunnels}
    (file := tmp_path / "lab.json").write_text(json.dumps(lab))
    process, _ = gmplsd.lab(file, "lab", "--workers", 2)
    assert "Tunnels set up: 1200 of 1200." in process.stdout
