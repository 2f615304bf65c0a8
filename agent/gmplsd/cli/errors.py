"""A user's mistake ends a command with one line and exit status 1."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer


def fail(message: str) -> NoReturn:
    typer.echo(f"error: {message}", err=True)
    raise typer.Exit(1)


@contextmanager
def reported() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        from gmplsd.runtime.errors import StartError
        from gmplsd.runtime.textfile import FileError
        from gmplsd.store.directory import StateError
        from gmplsd.store.users import UserError

        if isinstance(error, FileError | StartError | StateError | UserError):
            fail(str(error))
        raise
