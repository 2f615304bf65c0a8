"""`gmplsd run`: one agent."""

import logging
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gmplsd.cli import transports
from gmplsd.cli.errors import reported
from gmplsd.cli.options import Pcap, StateDir, Verbose, log_level, parse_endpoint


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def run(
    state_dir: StateDir,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The first configuration, as XML, JSON or YAML. After that, DIR has it.",
        ),
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve NETCONF over SSH.")
    ] = "127.0.0.1:8830",
    from_startup: Annotated[
        bool, typer.Option("--from-startup", help="Replace running with the startup datastore.")
    ] = False,
    host_key: transports.HostKey = None,
    ssh_sha1: transports.SshSha1 = False,
    restconf: transports.Restconf = None,
    tls_listen: transports.TlsListen = None,
    tls_cert: transports.TlsCert = None,
    tls_key: transports.TlsKey = None,
    tls_ca: transports.TlsCa = None,
    cert_to_name: transports.CertToName = None,
    call_home: transports.CallHome = None,
    pcap: Pcap = None,
    metrics: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Serve Prometheus metrics over HTTP.")
    ] = None,
    log_format: Annotated[
        LogFormat, typer.Option(help="With json, each line of the log is an object.")
    ] = LogFormat.TEXT,
    verbose: Verbose = 0,
) -> None:
    """Run one agent, until SIGINT or SIGTERM.

    If DIR has no user yet, it makes the user admin, with a random password in DIR/admin-password.

    Example: gmplsd run --state-dir r1 --config r1.xml
    """
    address, port = parse_endpoint(listen, "--listen")
    scraped = None if metrics is None else parse_endpoint(metrics, "--metrics")
    with reported():
        from gmplsd.runtime.daemon import Options, run_agent
        from gmplsd.runtime.logs import log_to_stderr
        from gmplsd.runtime.process import serve

        log_to_stderr(log_level(verbose), as_json=log_format is LogFormat.JSON)
        logging.getLogger("gmplsd.audit").setLevel(logging.INFO)
        files = (tls_cert, tls_key, tls_ca)
        more = transports.transports(tls_listen, files, cert_to_name, call_home, restconf)
        more = replace(more, host_keys=tuple(host_key or ()), ssh_sha1=ssh_sha1)
        options = Options(state_dir, config, address, port, pcap, from_startup, more, scraped)
        serve(run_agent(options, typer.echo))
