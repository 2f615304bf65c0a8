"""`gmplsd run`: one agent."""

from pathlib import Path
from typing import Annotated

import typer

from gmplsd.cli.errors import reported
from gmplsd.cli.options import Pcap, StateDir, Verbose, log_level, parse_endpoint


def run(
    state_dir: StateDir,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The first configuration, as XML or RFC 7951 JSON. After that, DIR has it.",
        ),
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve NETCONF over SSH.")
    ] = "127.0.0.1:8830",
    pcap: Pcap = None,
    verbose: Verbose = 0,
) -> None:
    """Run one agent, until SIGINT or SIGTERM.

    If DIR has no user yet, it makes the user admin, with a random password in DIR/admin-password.

    Example: gmplsd run --state-dir r1 --config r1.xml
    """
    address, port = parse_endpoint(listen, "--listen")
    with reported():
        from gmplsd.runtime.daemon import Options, run_agent
        from gmplsd.runtime.process import log_to_stderr, serve

        log_to_stderr(log_level(verbose))
        serve(run_agent(Options(state_dir, config, address, port, pcap), typer.echo))
