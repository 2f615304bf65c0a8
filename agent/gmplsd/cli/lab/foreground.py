"""What `gmplsd lab up` shows while it runs a lab."""

import asyncio
import logging
from pathlib import Path
from shlex import quote

from rich import progress
from rich.console import Console
from rich.table import Table

from gmplsd.lab.directory import LabDirectory
from gmplsd.lab.running import Progress, RunningLab, default_workers
from gmplsd.lab.topology import Lab
from gmplsd.runtime.process import forever
from gmplsd.viewer import Viewer

log = logging.getLogger(__name__)

_MAX_LISTED = 10


async def run_lab(
    lab: Lab,
    directory: LabDirectory,
    pcap: Path | None,
    viewer: Viewer | None,
    workers: int | None,
    restconf: bool = False,
) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    async with RunningLab(
        lab, directory, pcap, workers or default_workers(lab), restconf
    ) as running:
        with _bars(console) as bars:
            # A set-up floods LSAs, so OSPF may be quiet only once the tunnels are there.
            tunnels = asyncio.create_task(running.settle(_bar(bars, "Tunnels")))
            try:
                if late := await running.converge(_bar(bars, "OSPF")):
                    log.warning("OSPF has not converged at %s", ", ".join(late))
                directory.publish(running.access)
                total, waiting = await tunnels
            finally:
                tunnels.cancel()
                await asyncio.gather(tunnels, return_exceptions=True)
        console.print(_nodes(running), soft_wrap=False)
        console.print(f"The user and password are in {directory.inventory}.")
        if restconf:
            authority = directory.path / "ca.pem"
            console.print(f"To trust RESTCONF, give clients {authority}, as with curl --cacert.")
        if total:
            console.print(f"Tunnels set up: {total - len(waiting)} of {total}.")
        for (node, name), event in list(waiting.items())[:_MAX_LISTED]:
            why = (event.get("error") or {}).get("text") or event["status"]
            console.print(f"  {name} at {node}: {why}")
        console.print(f"To drive it: export GMPLSD_LAB={quote(str(directory.path.resolve()))}")
        if viewer:
            console.print(f"The viewer is at {viewer.url}")
        console.print(f"{lab.name} is up. Press Ctrl-C to stop it.", style="bold")
        await running.during(viewer.run(lab, directory.path) if viewer else forever())


def _nodes(running: RunningLab) -> Table:
    has_restconf = any(access.restconf for access in running.access.values())
    table = Table(
        "node", "router ID", "NETCONF", *["RESTCONF"] * has_restconf, box=None, pad_edge=False
    )
    for column in table.columns:
        column.overflow = "fold"
    for name, access in running.access.items():
        more = [access.restconf] * has_restconf
        table.add_row(name, access.router_id, f"{access.host}:{access.port}", *more)
    return table


def _bars(console: Console) -> progress.Progress:
    return progress.Progress(
        "{task.description}",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )


def _bar(bars: progress.Progress, title: str) -> Progress:
    task = bars.add_task(title, visible=False)
    return lambda done, total: bars.update(task, completed=done, total=total, visible=total > 0)
