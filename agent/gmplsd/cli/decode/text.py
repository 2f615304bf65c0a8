"""The shape of the output, and phrases that all the protocols share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntFlag
from itertools import groupby

import typer

from gmplsd.cli.words import printable
from gmplsd.model.bandwidth import PerPriority, format_rate
from gmplsd.model.codepoint import CodePoint

WIDTH = 100

_INDENT = "    "
_NAME_WIDTH = 16
_MAX_HEX = 32

# A name, and phrases that a line may break between.
Row = tuple[str, list[str]]


@dataclass
class Block:
    """One message, LSA or PDU."""

    title: str
    rows: list[Row] = field(default_factory=list)
    problem: str = ""

    def lines(self, origin: str) -> Iterator[str]:
        heading = f"{origin}  {typer.style(printable(self.title), bold=True)}"
        problem = typer.style(printable(self.problem), fg="red")
        yield f"{heading}  {problem}" if self.problem else heading
        for name, phrases in self.rows:
            for text in _wrap(phrases, WIDTH - len(_INDENT) - _NAME_WIDTH - 1):
                yield f"{_INDENT}{typer.style(name.ljust(_NAME_WIDTH), fg='cyan')} {text}"
                name = ""


def _wrap(phrases: list[str], width: int) -> Iterator[str]:
    """Commas join phrases, except before one that starts with an arrow."""
    line = ""
    for phrase in map(printable, filter(None, phrases)):
        comma = "" if phrase.startswith("> ") else ","
        if not line:
            line = phrase
        elif len(line) + len(phrase) + 3 <= width:
            line += f"{comma} {phrase}"
        else:
            yield line + comma
            line = phrase
    yield line or "none"


def quoted(name: bytes) -> str:
    text = name.rstrip(b"\0").replace(b"\\", b"\\\\").replace(b'"', b'\\"')
    return f'"{text.decode(errors="backslashreplace")}"'


def when(condition: object, phrase: str) -> str:
    return phrase if condition else ""


def hexadecimal(data: bytes) -> str:
    more = when(len(data) > _MAX_HEX, f" ... ({len(data)} bytes)")
    return data[:_MAX_HEX].hex(" ", -4) + more if data else "empty"


def flag_names(kind: type[IntFlag], value: int) -> list[str]:
    names = [str(flag.name).lower().replace("_", "-") for flag in kind if value & flag]
    unknown = int(value) & ~sum(kind)
    return [*names, f"flags {unknown:#04x}"] if unknown else names


def bit_names(kind: type[CodePoint], bits: Iterable[int]) -> list[str]:
    return [str(bit) if bit.known else f"bit {bit}" for bit in map(kind, sorted(bits))]


def per_priority(bandwidths: PerPriority) -> list[str]:
    """`10G` if all priorities agree, or else `10G at 0-3` and `2G at 4-7`."""
    if len(set(bandwidths)) == 1:
        return [format_rate(bandwidths[0])]
    phrases, first = [], 0
    for bandwidth, run in groupby(bandwidths):
        last = first + len(list(run)) - 1
        phrases.append(f"{format_rate(bandwidth)} at {first}{when(last > first, f'-{last}')}")
        first = last + 1
    return phrases
