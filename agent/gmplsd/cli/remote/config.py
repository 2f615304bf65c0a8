"""`gmplsd config`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gmplsd.cli.remote.command import Json, command
from gmplsd.cli.remote.output import pretty, print_json, say
from gmplsd.cli.remote.target import Target
from gmplsd.client import messages
from gmplsd.client.errors import RpcError
from gmplsd.files.text import read_file
from gmplsd.store.api import DataError
from gmplsd.store.xmltext import BASE, parse

if TYPE_CHECKING:
    from gmplsd.files.config import ConfigFile

app = typer.Typer(
    no_args_is_help=True,
    help="Save, check and apply configuration files.",
    epilog="Example: gmplsd config get --node r1 > r1.xml",
)

_RUNNING = "<target><running/></target>"
_MERGE = "edit-config", _RUNNING + "{}"
_TRY_MERGE = "edit-config", _RUNNING + "<test-option>test-only</test-option>{}"
_REPLACE = "copy-config", _RUNNING + "<source>{}</source>"
_TRY_REPLACE = "validate", "<source>{}</source>"

File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="XML, RFC 7951 JSON, or that JSON as YAML. - is standard input."
    ),
]
Replace = Annotated[
    bool, typer.Option("--replace", help="The file is the whole configuration; all else goes.")
]


@app.command()
@command
async def get(target: Target, json: Json = False) -> None:
    """Print the running configuration, as XML that `config apply` and `run --config` take.

    Example: gmplsd config get --node r1 > r1.xml
    """
    async with target.session() as session:
        data = await session.data(
            messages.element(BASE, "get-config", {"source": {"running": None}})
        )
    if json:
        from gmplsd.client.encoding import data_json

        print_json(data_json(data))
    else:
        # As bytes, because XML with no declaration is UTF-8 whatever the locale.
        typer.echo(pretty(data).encode())


@app.command()
@command
async def apply(file: File, target: Target, replace: Replace = False) -> None:
    """Merge a file into the running configuration: all of it, or nothing.

    Example: gmplsd config apply tunnels.yaml --node r1
    """
    target.one()
    config = _read(file, whole=replace)
    await _send(target, _REPLACE if replace else _MERGE, config)


@app.command()
@command
async def check(file: File, target: Target, replace: Replace = False) -> None:
    """Ask an agent whether it would take a file, and change nothing.

    With neither --node nor --agent, check the file here, as a whole configuration.

    Example: gmplsd config check tunnels.yaml --node r1
    """
    config = _read(file, whole=replace or not target.is_one)
    if target.is_one:
        await _send(target, _TRY_REPLACE if replace else _TRY_MERGE, config)
    else:
        from gmplsd.runtime.element import check_config

        try:
            check_config(config.data)
        except DataError as error:
            raise config.refusal(error) from None
    say(f"{config.filename} is valid")


def _read(file: Path, *, whole: bool) -> "ConfigFile":
    from gmplsd.files.config import parse_config

    if str(file) == "-":
        return parse_config(typer.get_binary_stream("stdin").read(), "standard input", whole=whole)
    return parse_config(read_file(file), str(file), whole=whole)


async def _send(target: Target, operation: tuple[str, str], config: "ConfigFile") -> None:
    from gmplsd.files.yangdata import schema
    from gmplsd.store.data.python_encoding import branch_from
    from gmplsd.store.data.xml_encoding import content

    (name, parameters), root = operation, schema().root
    inside = parameters.format(f"<config>{content(root, branch_from(root, config.data))}</config>")
    request = parse(f'<{name} xmlns="{BASE}">{inside}</{name}>'.encode())
    async with target.session() as session:
        try:
            await session.request(request)
        except RpcError as error:
            if not error.path:
                raise
            raise config.refusal(DataError(error.tag, error.message, error.path)) from None
