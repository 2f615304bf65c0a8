"""`gmplsd path`."""

from enum import StrEnum
from typing import Annotated

import typer

from gmplsd.cli.remote import leaves, spectrum
from gmplsd.cli.remote.command import Json, Status, command, end
from gmplsd.cli.remote.constraints import Constraints, need_destination
from gmplsd.cli.remote.output import print_json, say
from gmplsd.cli.remote.target import Target
from gmplsd.cli.words import printable
from gmplsd.client import phrases
from gmplsd.client.errors import RpcError
from gmplsd.client.messages import gmpls, plain, text
from gmplsd.wire.rsvp.errors import Error, describe

_NO_ROUTE = f"{describe(*Error.NO_ROUTE)}: "  # the answer says that in fewer words


class Disjoint(StrEnum):
    LINK = "link"
    NODE = "node"
    SRLG = "srlg"


@command
async def path(
    constraints: Constraints,
    target: Target,
    disjoint: Annotated[
        Disjoint | None,
        typer.Option(case_sensitive=False, help="Find two routes that share none of these."),
    ] = None,
    json: Json = False,
) -> None:
    """Find the route that a tunnel would take now. If there is none, say why and exit with 3.

    Example: gmplsd path --node r1 --to r3 --bandwidth 4G --exclude-node x2
    """
    need_destination(constraints.to)
    target.one()
    request = gmpls("ted", "compute-path")
    constraints.write(request, target.names)
    leaves.put(request, {"disjoint": disjoint})
    async with target.session() as session:
        try:
            reply = await session.request(request)
        except RpcError as error:
            if error.app_tag != "no-route":
                raise
            cause = target.names.within(error.message.removeprefix(_NO_ROUTE))
            typer.echo(printable(f"no route: {cause}"), err=json)
            end(Status.FAILED)
    if json:
        from gmplsd.client.encoding import output_json

        print_json(output_json("gmpls-ted:compute-path", reply))
        return
    for route in (plain(reply), *reply.iterfind("second-path")):
        words = phrases.route(session.name, route.findall("hop"), target.names)
        say(f"metric {text(route, 'metric')}: {words}")
        for line in spectrum.along(route.findall("hop"), target.names):
            say(line)
