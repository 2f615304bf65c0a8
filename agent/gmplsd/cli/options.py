"""Options that several commands have."""

import logging
import re
from pathlib import Path
from typing import Annotated

import typer

from gmplsd.model.bandwidth import parse_rate

StateDir = Annotated[
    Path, typer.Option(metavar="DIR", help="Holds the agent's configuration, users and host key.")
]
Pcap = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the OSPF and RSVP packets to a pcap.")
]
Verbose = Annotated[
    int, typer.Option("--verbose", "-v", count=True, help="Log events; twice, details too.")
]


def log_level(verbose: int) -> int:
    return (logging.WARNING, logging.INFO, logging.DEBUG)[min(verbose, 2)]


def rate(given: str) -> int:
    try:
        return parse_rate(given)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def parse_endpoint(text: str, option: str) -> tuple[str, int]:
    """`HOST:PORT`, `[IPV6]:PORT`, or `PORT` for loopback."""
    host, _, port = text.rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    is_port = re.fullmatch("[0-9]{1,5}", port) and int(port) < 2**16
    if not is_port or (":" in host and not bracketed):
        hint = f"{text!r} is not HOST:PORT, such as 127.0.0.1:8830 or [::1]:8830"
        raise typer.BadParameter(hint, param_hint=option)
    return (host[1:-1] if bracketed else host) or "127.0.0.1", int(port)
