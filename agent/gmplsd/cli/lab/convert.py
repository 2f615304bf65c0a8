"""`gmplsd lab import`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gmplsd.cli.errors import fail, reported
from gmplsd.cli.options import rate


class Layers(StrEnum):
    BOTH = "packet-over-optical"
    PACKET = "packet"
    OPTICAL = "optical"


def _rate(text: str) -> int:
    if not (value := rate(text)):
        raise typer.BadParameter("it must be more than 0")
    return value


def import_network(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="SNDlib (native text or XML), GraphML, GML or node-link JSON."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="If absent, standard output."),
    ] = None,
    layers: Annotated[Layers, typer.Option(help="What the nodes switch.")] = Layers.BOTH,
    demands: Annotated[
        bool, typer.Option("--demands", help="Turn each demand into a tunnel.")
    ] = False,
    demand_unit: Annotated[
        int | None,
        typer.Option(
            parser=_rate, metavar="RATE", help="A demand of 1. If absent, the file's unit or 1M."
        ),
    ] = None,
    bandwidth: Annotated[
        int | None,
        typer.Option(parser=_rate, metavar="RATE", help="Of each wavelength or packet link."),
    ] = None,
    channels: Annotated[
        int | None, typer.Option(min=1, max=1000, metavar="N", help="Wavelengths on each link.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the output file.")] = False,
) -> None:
    """Turn a real network into a lab file, and say what was assumed.

    Example: gmplsd lab import germany50.txt --demands -o germany50.yaml
    """
    if channels is not None and layers is Layers.PACKET:
        raise typer.BadParameter("a packet network has none", param_hint="--channels")
    with reported():
        from gmplsd.files.text import read_file
        from gmplsd.lab.importing import Wishes, convert

        wishes = Wishes(
            packet=layers is not Layers.OPTICAL,
            optical=layers is not Layers.PACKET,
            demands=demands,
            demand_unit=demand_unit,
            bandwidth=bandwidth,
            channels=channels,
        )
        text, notes = convert(read_file(file), str(file), wishes)
    if output is None:
        typer.echo(text.encode(), nl=False)
    else:
        try:
            with output.open("wb" if force else "xb") as stream:
                stream.write(text.encode())
        except FileExistsError:
            fail(f"{output} exists; --force overwrites it")
        except OSError as error:
            fail(f"cannot write {output}: {error.strerror}")
    for note in notes:
        typer.echo(note, err=True)
