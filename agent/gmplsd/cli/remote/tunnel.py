"""`gmplsd tunnel`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from gmplsd.cli.remote import leaves
from gmplsd.cli.remote.command import Json, Status, command, end
from gmplsd.cli.remote.constraints import Constraints, need_destination
from gmplsd.cli.remote.entries import Edit, delete_all
from gmplsd.cli.remote.output import print_json, print_table, say, say_status
from gmplsd.cli.remote.target import Target
from gmplsd.cli.remote.waiting import Waiting
from gmplsd.client import phrases
from gmplsd.client.messages import gmpls, plain, text
from gmplsd.client.names import Names
from gmplsd.store.xmltext import Element

if TYPE_CHECKING:
    from gmplsd.client.session import Session

app = typer.Typer(
    no_args_is_help=True,
    help="Add, change, delete and probe the tunnels that start at a node.",
    epilog="Example: gmplsd tunnel add gold --node r1 --to r3 --bandwidth 4G --wait",
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The tunnel.")]

_OWN_LINK = "hierarchy[igp-instance=4294967295]"  # RFC 6107 section 3.2


class Action(StrEnum):
    TE_LINK = "te-link"
    PRIVATE = "private"
    ROUTING_ADJACENCY = "routing-adjacency"
    BUNDLE = "bundle"
    STITCHING = "stitching"


class Signalling(StrEnum):
    AUTO = "auto"
    GMPLS = "gmpls"
    MPLS = "mpls"


@dataclass
class Settings:
    hold_priority: Annotated[
        int | None, typer.Option(metavar="0-7", min=0, max=7, help="0 is the highest.")
    ] = None
    pre_planned: Annotated[
        bool | None,
        typer.Option(
            "--pre-planned/--no-pre-planned", help="Hold resources, with no cross-connect."
        ),
    ] = None
    path_provisioned: Annotated[
        bool | None,
        typer.Option("--path-provisioned/--no-path-provisioned", help="Hold the route alone."),
    ] = None
    signalling: Annotated[
        Signalling | None,
        typer.Option(
            metavar="DIALECT",
            case_sensitive=False,
            help="gmpls, mpls (RFC 3209), or auto, which uses mpls across MPLS routers.",
        ),
    ] = None
    hierarchy: Annotated[
        list[Action] | None,
        typer.Option(
            metavar="ACTION",
            case_sensitive=False,
            help="Form a link: te-link, private, routing-adjacency, bundle or stitching. "
            "Repeatable.",
        ),
    ] = None
    link_id: Annotated[
        int | None,
        typer.Option(metavar="N", help="That link's identifier. A bundle's tunnels share one."),
    ] = None
    description: Annotated[str | None, typer.Option(metavar="TEXT", help="For people.")] = None
    enabled: Annotated[
        bool | None, typer.Option("--enable/--disable", help="Whether it is signalled.")
    ] = None

    def write(self, entry: Element) -> None:
        given = {
            "hold-priority": self.hold_priority,
            "pre-planned": self.pre_planned,
            "path-provisioned": self.path_provisioned,
            "signalling": self.signalling,
            "description": self.description,
            "enabled": self.enabled,
            **{f"{_OWN_LINK}/actions/{action}": True for action in self.hierarchy or ()},
            f"{_OWN_LINK}/interface-id": self.link_id,
        }
        leaves.put(entry, given)


@app.command()
@command
async def add(
    name: Name, constraints: Constraints, settings: Settings, waiting: Waiting, target: Target
) -> None:
    """Add a tunnel at its ingress.

    Example: gmplsd tunnel add gold --node r1 --to r3 --bandwidth 4G --wait
    """
    need_destination(constraints.to)
    target.one()
    edit = Edit("tunnel", name)
    constraints.write(edit.entry, target.names)
    settings.write(edit.entry)
    async with target.session() as session:
        await edit.create(session)
        await _report(session, name, waiting, target.names)


@app.command("set")
@command
async def change(
    name: Name,
    constraints: Constraints,
    settings: Settings,
    waiting: Waiting,
    target: Target,
    unset: leaves.Unset = None,
) -> None:
    """Change a tunnel. A new bandwidth or route is made before the old one is broken.

    --via and --hierarchy replace what the tunnel had; exclusions add to it.

    Example: gmplsd tunnel set gold --node r1 --bandwidth 8G --wait
    """
    target.one()
    edit = Edit("tunnel", name)
    constraints.write(edit.entry, target.names)
    settings.write(edit.entry)
    if constraints.via:
        leaves.replace(edit.entry, "explicit-route")
    if settings.hierarchy:
        leaves.replace(edit.entry, f"{_OWN_LINK}/actions")
    leaves.put_removals(edit.entry, unset)
    async with target.session() as session:
        await edit.change(session)
        await _report(session, name, waiting, target.names)


@app.command()
@command
async def delete(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="The tunnels.")],
    target: Target,
) -> None:
    """Delete tunnels: all of them, or none.

    Example: gmplsd tunnel delete gold silver --node r1
    """
    async with target.session() as session:
        await delete_all(session, "tunnel", names)


@app.command()
@command
async def probe(
    name: Name,
    target: Target,
    size: Annotated[
        int | None, typer.Option(metavar="BYTES", help="The size to hold against each MTU.")
    ] = None,
    round_trip: Annotated[
        bool, typer.Option("--round-trip", help="Have the egress send the frame back.")
    ] = False,
    json: Json = False,
) -> None:
    """Send a frame through the fabrics. If it is lost, exit with 3.

    Example: gmplsd tunnel probe gold --node r1
    """
    request = gmpls("tunnels", "probe-tunnel")
    leaves.put(request, {"name": name, "size": size, "round-trip": round_trip or None})
    async with target.session() as session:
        reply = await session.request(request)
    is_delivered = text(reply, "{*}delivered") == "true"
    if json:
        from gmplsd.client.encoding import output_json

        print_json(output_json("gmpls-tunnels:probe-tunnel", reply))
    else:
        hops = (hop for hop in plain(reply).iterfind("hop") if text(hop, "link"))
        print_table(("node", "arrives on", "as"), map(_arrival, hops))
        reason = text(reply, "reason")
        if is_delivered:
            say_status("", "delivered")
        else:
            say_status("", "lost", reason[4:] if reason.startswith("lost ") else f": {reason}")
    if not is_delivered:
        end(Status.FAILED)


@app.command()
@command
async def reoptimize(name: Name, waiting: Waiting, target: Target) -> None:
    """Move a tunnel to a better route, if there is one.

    Example: gmplsd tunnel reoptimize gold --node r1 --wait
    """
    async with target.session() as session:
        reply = await session.request(gmpls("tunnels", "reoptimize-tunnel", {"name": name}))
        is_moving = text(reply, "{*}moving") == "true"
        say(f"{name} is moving" if is_moving else f"{name} has no better route")
        await _report(session, name, waiting, target.names)


async def _report(session: "Session", name: str, waiting: Waiting, names: Names) -> None:
    if waiting.wait:
        state = await waiting.success(session, "tunnel", name, names)
        hops = state.findall("hop")
        route = f": {phrases.route(session.name, hops, names)}" if hops else ""
        say_status(f"{name} is ", text(state, "status"), route)


def _arrival(hop: Element) -> tuple[str, str, str]:
    stack = [phrases.label(text(e, "switching"), text(e, "value")) for e in hop.iterfind("label")]
    return text(hop, "name") or text(hop, "node"), text(hop, "link"), " in ".join(reversed(stack))
