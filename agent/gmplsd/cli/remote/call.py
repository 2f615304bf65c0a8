"""`gmplsd call`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from gmplsd.cli.remote import leaves
from gmplsd.cli.remote.command import command
from gmplsd.cli.remote.constraints import Bandwidth, Switching, To, need_destination
from gmplsd.cli.remote.entries import Edit, delete_all
from gmplsd.cli.remote.output import say_status
from gmplsd.cli.remote.target import Target
from gmplsd.cli.remote.waiting import Waiting
from gmplsd.client.messages import text
from gmplsd.client.names import Names
from gmplsd.store.xmltext import Element

if TYPE_CHECKING:
    from gmplsd.client.session import Session

app = typer.Typer(
    no_args_is_help=True,
    help="Add, change and delete Calls, which form virtual TE links.",
    epilog="Example: gmplsd call add express --node r1 --to r3 --wait",
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The Call.")]


@dataclass
class Settings:
    to: To = None
    switching: Switching = None
    bandwidth: Bandwidth = None
    metric: Annotated[
        int | None, typer.Option(metavar="N", help="The TE metric of the virtual link.")
    ] = None
    inheritance: Annotated[
        bool | None,
        typer.Option("--inheritance/--no-inheritance", help="Whether the link is advertised."),
    ] = None
    enabled: Annotated[
        bool | None, typer.Option("--enable/--disable", help="Whether it is signalled.")
    ] = None

    def write(self, entry: Element, names: Names) -> None:
        given = {
            "destination": None if self.to is None else names.address(self.to),
            "switching": self.switching,
            "bandwidth": self.bandwidth,
            "metric": self.metric,
            "inheritance": self.inheritance,
            "enabled": self.enabled,
        }
        leaves.put(entry, given)


@app.command()
@command
async def add(name: Name, settings: Settings, waiting: Waiting, target: Target) -> None:
    """Add a Call. Its virtual link has 10G unless --bandwidth says otherwise.

    Example: gmplsd call add express --node r1 --to r3 --bandwidth 20G --wait
    """
    need_destination(settings.to)
    target.one()
    edit = Edit("call", name)
    settings.write(edit.entry, target.names)
    async with target.session() as session:
        await edit.create(session)
        await _report(session, name, waiting, target.names)


@app.command("set")
@command
async def change(
    name: Name, settings: Settings, waiting: Waiting, target: Target, unset: leaves.Unset = None
) -> None:
    """Change a Call.

    Example: gmplsd call set express --node r1 --no-inheritance
    """
    target.one()
    edit = Edit("call", name)
    settings.write(edit.entry, target.names)
    leaves.put_removals(edit.entry, unset)
    async with target.session() as session:
        await edit.change(session)
        await _report(session, name, waiting, target.names)


@app.command()
@command
async def delete(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="The Calls.")],
    target: Target,
) -> None:
    """Delete Calls: all of them, or none.

    Example: gmplsd call delete express --node r1
    """
    async with target.session() as session:
        await delete_all(session, "call", names)


async def _report(session: "Session", name: str, waiting: Waiting, names: Names) -> None:
    if waiting.wait:
        state = await waiting.success(session, "call", name, names)
        link = text(state, "link")
        say_status(f"{name} is ", text(state, "status"), link and f": it forms the link {link}")
