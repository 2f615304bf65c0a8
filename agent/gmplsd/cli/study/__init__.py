"""`gmplsd study`."""

import typer

from gmplsd.cli.study.commands import failures, traffic

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Measure blocking, policies and failures of a lab, on a virtual clock.",
)
app.command()(traffic)
app.command()(failures)
