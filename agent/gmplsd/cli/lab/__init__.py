"""`gmplsd lab`: many agents from one file."""

from pathlib import Path
from typing import Annotated

import typer

from gmplsd.cli.errors import reported
from gmplsd.cli.lab.convert import import_network
from gmplsd.cli.options import Pcap, Verbose, log_level
from gmplsd.cli.words import count
from gmplsd.files.text import read_file

app = typer.Typer(no_args_is_help=True, help="Run many agents from one file.")

LabFile = Annotated[Path, typer.Argument(metavar="FILE", help="A lab file, as YAML or JSON.")]


@app.command()
def up(
    file: LabFile,
    directory: Annotated[
        Path,
        typer.Option("--dir", metavar="DIR", help="Holds the lab's state. The same DIR resumes."),
    ],
    pcap: Pcap = None,
    viewer: Annotated[
        int | None,
        typer.Option(
            metavar="PORT", min=0, max=65535, help="Serve a live map on loopback; 0 takes any port."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            show_default="one for each 20 nodes, up to the cores",
            help="Processes to spread the nodes over.",
        ),
    ] = None,
    restconf: Annotated[
        bool,
        typer.Option("--restconf", help="Serve RESTCONF at each node. DIR/ca.pem verifies them."),
    ] = False,
    verbose: Verbose = 0,
) -> None:
    """Run a lab on loopback, until SIGINT or SIGTERM.

    Once OSPF has converged, DIR/inventory.json says how to reach each node.

    Example: gmplsd lab up examples/metro.yaml --dir /tmp/metro
    """
    from contextlib import closing, nullcontext

    from gmplsd.lab.directory import LabDirectory

    with reported():
        content = read_file(file)
    # The directory comes before the slow imports, so that a crash's inventory goes at once.
    with reported(), closing(LabDirectory(directory)) as claimed:
        from gmplsd.cli.lab.foreground import run_lab
        from gmplsd.lab.file import parse_lab
        from gmplsd.runtime.logs import log_to_stderr
        from gmplsd.runtime.process import serve
        from gmplsd.viewer import Viewer

        log_to_stderr(log_level(verbose))
        lab = parse_lab(content, str(file))
        with nullcontext() if viewer is None else closing(Viewer(viewer)) as served:
            serve(run_lab(lab, claimed, pcap, served, workers, restconf))


app.command("import")(import_network)


@app.command()
def check(file: LabFile) -> None:
    """Check a lab file as far as each node would, and start nothing.

    Example: gmplsd lab check examples/metro.yaml
    """
    with reported():
        import asyncio

        from gmplsd.lab.check import check_lab
        from gmplsd.lab.file import parse_lab

        lab = parse_lab(read_file(file), str(file))
        asyncio.run(check_lab(lab))
    parts = (len(lab.nodes), "node"), (len(lab.links), "link"), (len(lab.tunnels), "tunnel")
    typer.echo(f"{lab.name}: {', '.join(count(*part) for part in parts)}")


@app.command()
def schema() -> None:
    """Print the JSON Schema of lab files, for an editor.

    Example: gmplsd lab schema > lab.schema.json
    """
    from importlib.resources import files

    typer.echo(files("gmplsd.lab").joinpath("lab.schema.json").read_text("utf-8"), nl=False)
