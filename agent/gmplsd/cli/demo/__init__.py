"""`gmplsd demo`: a multi-layer network, provisioned over NETCONF."""

import logging
from typing import Annotated

import typer

from gmplsd.cli.errors import fail, reported
from gmplsd.cli.options import Pcap


def demo(
    pcap: Pcap = None,
    viewer: Annotated[
        bool, typer.Option("--viewer", help="Then keep the lab running, and serve its live map.")
    ] = False,
) -> None:
    """Provision a multi-layer lab over NETCONF, and show what happens.

    Example: gmplsd demo --pcap demo.pcap
    """
    from gmplsd.cli.demo.nms import DemoError
    from gmplsd.cli.demo.story import tell
    from gmplsd.runtime.logs import log_to_stderr
    from gmplsd.testing import LabError

    log_to_stderr(logging.WARNING)
    try:
        with reported():
            tell(pcap, stays=viewer)
    except (DemoError, LabError) as error:
        fail(str(error))
