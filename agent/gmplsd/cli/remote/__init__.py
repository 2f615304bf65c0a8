"""The commands that are NETCONF clients, of a lab's nodes or of any agent."""

import typer

from gmplsd.cli.remote import call, config, link, path, show, tunnel, watch, yang


def add_commands(app: typer.Typer) -> None:
    app.add_typer(show.app, name="show")
    app.add_typer(tunnel.app, name="tunnel")
    app.add_typer(call.app, name="call")
    app.command()(path.path)
    app.add_typer(link.app, name="link")
    app.command()(watch.watch)
    app.add_typer(config.app, name="config")
    app.add_typer(yang.app, name="yang")
