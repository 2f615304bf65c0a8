"""A user's mistake ends a command with one line and exit status 1."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

from gmplsd.cli.words import printable
from gmplsd.client.errors import ClientError


def complain(message: str) -> None:
    lines = "\n".join(map(printable, message.split("\n")))
    typer.echo(f"error: {lines}", err=True)


def fail(message: str) -> NoReturn:
    complain(message)
    raise typer.Exit(1)


@contextmanager
def reported() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Not at the top, where they would slow every command down.
        from gmplsd.files.text import FileError
        from gmplsd.runtime.errors import StartError
        from gmplsd.store.persistence.state_directory import StateError
        from gmplsd.store.persistence.users import UserError
        from gmplsd.store.scratch import ScratchError

        own = ClientError | FileError | ScratchError | StartError | StateError | UserError
        if isinstance(error, own):
            fail(str(error))
        raise
