"""Tables, JSON and XML on the terminal."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from copy import deepcopy

import typer
from lxml import etree

from gmplsd.cli.words import printable
from gmplsd.store.xmltext import BASE, Element, parse

_COLOURS = {
    **dict.fromkeys(("up", "full", "delivered"), "green"),
    **dict.fromkeys(("failed", "lost"), "red"),
    **dict.fromkeys(("signaling", "pending", "pre-planned", "draining", "drained"), "yellow"),
}
_REPEATED = re.compile(f'^(  <[a-z-]+) xmlns="{BASE}"', re.MULTILINE)
_STATUS_COLUMNS = ("status", "state")


def say(words: str) -> None:
    typer.echo(printable(words))


def say_status(before: str, status: str, after: str = "") -> None:
    typer.echo(printable(before) + _styled(status, _COLOURS.get(status)) + printable(after))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """A row is one line, however wide, so that grep works. An empty column is left out."""
    from rich.cells import cell_len

    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = {
        column: max(len(title), *(cell_len(row[column]) for row in cells))
        for column, title in enumerate(header)
        if any(row[column] for row in cells)
    }
    for row in [[title.upper() for title in header], *cells] if cells else []:
        line = indent
        for column, width in widths.items():
            cell = row[column]
            colour = _COLOURS.get(cell) if header[column] in _STATUS_COLUMNS else None
            line += _styled(cell, colour) + " " * (width - cell_len(cell) + 2)
        typer.echo(line.rstrip())


def print_json(value: object, indent: int | None = 2) -> None:
    typer.echo(json.dumps(value, indent=indent))


def pretty(tree: Element) -> str:
    copy = deepcopy(tree)
    etree.indent(copy)
    return etree.tostring(copy, encoding="unicode")


class XmlPrinter:
    """Prints a request once, however many nodes get it and however often."""

    def __init__(self) -> None:
        self._seen: set[bytes] = set()

    def __call__(self, message: bytes) -> None:
        rpc = parse(message)
        if (operation := etree.tostring(rpc[0])) not in self._seen:
            self._seen.add(operation)
            # The operation need not repeat the namespace that it has from <rpc>.
            typer.echo(_REPEATED.sub(r"\1", pretty(rpc)), err=True)


def _styled(words: str, colour: str | None) -> str:
    return typer.style(words, fg=colour) if colour and not os.environ.get("NO_COLOR") else words
