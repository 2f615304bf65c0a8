"""Wireshark's reading of our packets."""

import json
import subprocess
from pathlib import Path

from gmplsd.wire import pcap

_FLAGS = {"True": "1", "False": "0"}  # Debian 13's tshark gives words, and Debian 12's digits


def capture(datagrams):
    """A pcap of IP datagrams, given as bytes or as `Datagram`, one a second."""
    packets = (each if isinstance(each, bytes) else each.encode() for each in datagrams)
    return pcap.file_header() + b"".join(pcap.record(*each) for each in enumerate(packets))


def run(source, *arguments):
    """tshark's output for `source`: a file's path, a file's bytes or a list of datagrams."""
    if isinstance(source, Path):
        source = source.read_bytes()
    elif not isinstance(source, bytes):
        source = capture(source)
    command = ["tshark", "-n", "-r", "-", "-o", "ip.check_checksum:TRUE", *arguments]
    done = subprocess.run(command, input=source, capture_output=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode(errors="replace")


def fields(source, *names, where=""):
    """For each packet that passes the display filter, {name: [each value, as text]}."""
    wanted = [argument for name in ("frame.number", *names) for argument in ("-e", name)]
    packets = json.loads(run(source, "-Y", where, "-T", "json", *wanted))
    return [
        {name: [_FLAGS.get(value, value) for value in layers.get(name, [])] for name in names}
        for layers in (each["_source"]["layers"] for each in packets)
    ]


def details(source, where=""):
    """For each packet, the text of its whole tree. Only this shows RSVP and OSPF checksums."""
    return [text for text in run(source, "-Y", where, "-V").split("\n\n") if text.strip()]


def complaints(source, where=""):
    """The lines in which tshark finds a bad checksum or a malformed packet."""
    signs = ("[incorrect", "Malformed", "Expert Info (Error", "Expert Info (Warning")
    lines = run(source, "-Y", where, "-V").splitlines()
    return [line.strip() for line in lines if any(sign in line for sign in signs)]
