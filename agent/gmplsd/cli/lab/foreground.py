"""What `gmplsd lab up` shows while it runs a lab."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich import progress
from rich.console import Console
from rich.table import Table

from gmplsd.lab.directory import LabDirectory
from gmplsd.lab.running import Progress, RunningLab
from gmplsd.lab.topology import Lab
from gmplsd.runtime.process import forever

log = logging.getLogger(__name__)

_MAX_LISTED = 10


async def run_lab(lab: Lab, directory: LabDirectory, pcap: Path | None) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    async with RunningLab(lab, directory, pcap) as running:
        with _bar(console, "OSPF") as show:
            if late := await running.converge(show):
                log.warning("OSPF has not converged at %s", ", ".join(late))
        directory.publish(running.access)
        console.print(_nodes(running), soft_wrap=False)
        console.print(f"The user and password are in {directory.inventory}.")
        if running.tunnels:
            await _report_tunnels(running, console)
        console.print(f"{lab.name} is up. Press Ctrl-C to stop it.", style="bold")
        await forever()


async def _report_tunnels(running: RunningLab, console: Console) -> None:
    with _bar(console, "Tunnels") as show:
        waiting = await running.settle(show)
    total = len(running.tunnels)
    console.print(f"Tunnels set up: {total - len(waiting)} of {total}.")
    for (node, name), event in list(waiting.items())[:_MAX_LISTED]:
        console.print(f"  {name} at {node}: {(event.get('error') or {}).get('text', 'signaling')}")


def _nodes(running: RunningLab) -> Table:
    table = Table("node", "router ID", "NETCONF", box=None, pad_edge=False)
    table.columns[0].overflow = "fold"
    for name, access in running.access.items():
        table.add_row(name, access.router_id, f"{access.host}:{access.port}")
    return table


@contextmanager
def _bar(console: Console, title: str) -> Iterator[Progress]:
    columns = (title, progress.BarColumn(), progress.MofNCompleteColumn())
    with progress.Progress(
        *columns,
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
