"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import io
import sys
import warnings
from typing import Annotated

import typer

from gmplsd.cli import lab, remote, study, user
from gmplsd.cli.decode import decode
from gmplsd.cli.demo import demo
from gmplsd.cli.run import run

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(demo)
app.command()(run)
app.command()(decode)
app.add_typer(lab.app, name="lab")
app.add_typer(study.app, name="study")
app.add_typer(user.app, name="user")
remote.add_commands(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"gmplsd {version('gmplsd')}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A GMPLS network element, managed over NETCONF. Start with: gmplsd demo"""
    # They are about algorithms that these libraries offer, and a user can do nothing about them.
    warnings.filterwarnings("ignore", module=r"(asyncssh|paramiko|ncclient)(\.|$)")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name may have letters that the terminal lacks, and a script may be waiting for a line.
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
