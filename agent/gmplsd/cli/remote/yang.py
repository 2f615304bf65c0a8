"""`gmplsd yang`."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer

from gmplsd.cli.remote.command import command
from gmplsd.cli.remote.output import say
from gmplsd.cli.remote.target import Target
from gmplsd.client.errors import ClientError
from gmplsd.client.messages import element, text

app = typer.Typer(
    no_args_is_help=True,
    help="Export the YANG modules, or an OpenAPI description of them.",
    epilog="Example: gmplsd yang export modules",
)

_MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
_FILE_NAME = re.compile(r"[A-Za-z_][\w.-]*(@[\d-]+)?\.yang")  # RFC 7950 section 5.2
_SERVER = re.compile(r"(https://[^\s/?#@{}]+)(/restconf)?/?")


@app.command()
@command
async def export(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if it is new.")],
    target: Target,
) -> None:
    """Write every module that an agent serves, with all that they import, for an NMS.

    With neither --node nor --agent, write those of this installation.

    Example: gmplsd yang export modules
    """
    modules = await _fetched(target) if target.is_one else _installed()
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for (name, revision), source in modules.items():
            file = f"{name}@{revision}.yang" if revision else f"{name}.yang"
            if not _FILE_NAME.fullmatch(file):
                raise ClientError(f"{file!r} is not the name of a module's file")
            (directory / file).write_text(source, "utf-8")
    except OSError as error:
        raise ClientError(f"cannot write to {directory}: {error.strerror}") from None
    say(f"{len(modules)} modules are in {directory}")


@app.command()
def openapi(
    module: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Describe only the data and RPCs of this module. Repeatable."
        ),
    ] = None,
    server: Annotated[
        str, typer.Option(metavar="URL", help="Where the agent serves RESTCONF.")
    ] = "https://localhost",
) -> None:
    """Print an OpenAPI 3.0 description of RESTCONF, made from this installation's modules.

    Example: gmplsd yang openapi --server https://127.0.0.1:8443 > gmplsd.json
    """
    from importlib.metadata import version

    from gmplsd.files.text import suggestion
    from gmplsd.files.yangdata import schema
    from gmplsd.restconf.openapi.document import describe, modules_of

    known = modules_of(schema())
    for name in module or ():
        if name not in known:
            hint = f"no module {name!r} has data, RPCs or notifications{suggestion(name, known)}"
            raise typer.BadParameter(hint, param_hint="--module")
    found = _SERVER.fullmatch(server)
    if found is None:
        raise typer.BadParameter(f"{server!r} is not https://HOST[:PORT]", param_hint="--server")
    document = describe(schema(), module or known, found[1], version("gmplsd"))
    typer.echo(json.dumps(document, indent=2))


def _installed() -> dict[tuple[str, str], str]:
    from gmplsd.files.yangdata import schema

    return {(source.name, source.revision): source.text for source in schema().sources}


async def _fetched(target: Target) -> dict[tuple[str, str], str]:
    """RFC 6022 section 4."""
    modules = {}
    async with target.session() as session:
        listed = await session.get(element(_MONITORING, "netconf-state", {"schemas": None}))
        for each in listed.iterfind("netconf-state/schemas/schema"):
            name, version = text(each, "identifier"), text(each, "version")
            request = element(_MONITORING, "get-schema", {"identifier": name, "version": version})
            modules[name, version] = (await session.data(request)).text or ""
    return modules
