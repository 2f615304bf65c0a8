"""`gmplsd watch`."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

import typer

from gmplsd.cli.errors import complain
from gmplsd.cli.remote.command import Json, command
from gmplsd.cli.remote.output import print_json, say
from gmplsd.cli.remote.target import Target
from gmplsd.client import phrases
from gmplsd.client.endpoint import Endpoint
from gmplsd.client.errors import ClientError
from gmplsd.client.messages import plain, subscribe
from gmplsd.store.xmltext import Element, split

_DETAILS = ("cross-connect-change", "netconf-session-start", "netconf-session-end")
_LONGEST_REPLAY = 10**9


@command
async def watch(
    target: Target,
    everything: Annotated[
        bool, typer.Option("--all", help="Also show cross-connects and NETCONF sessions.")
    ] = False,
    since: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            min=0,
            max=_LONGEST_REPLAY,
            help="First replay this much of the past.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Print the events of one node, or of all in a lab, until Ctrl-C.

    Example: gmplsd watch --lab /tmp/metro --since 60
    """
    import asyncio

    # Logging in to a whole lab takes a while, in which nothing is to be missed.
    start = datetime.now(UTC) - timedelta(seconds=since or 0)
    replay = start.isoformat() if since or not target.is_one else None
    width = max(len(each.name) for each in target.endpoints)
    past: list[tuple[str, Element]] = []
    replaying = {each.name for each in target.endpoints} if replay else set()

    def show(node: str, notification: Element) -> None:
        stamp, body = notification[0].text or "", notification[1]
        if json:
            from gmplsd.client.encoding import event_json

            print_json({"node": node, "time": stamp, "event": event_json(body)}, indent=None)
        else:
            clock = datetime.fromisoformat(stamp).astimezone().time().isoformat("milliseconds")
            say(f"{clock}  {node:{width}}  {phrases.event(plain(body), target.names)}")

    def caught_up(node: str) -> None:
        """The past of all nodes is shown as one, in order of time."""
        replaying.discard(node)
        if not replaying:
            past.sort(key=lambda each: datetime.fromisoformat(each[1][0].text or ""))
            for each in past:
                show(*each)
            past.clear()

    async def follow(endpoint: Endpoint) -> None:
        try:
            async with target.session(endpoint) as session:
                await session.request(subscribe(replay))
                while True:
                    notification = await session.notification()
                    if (name := split(notification[1])[1]) == "replayComplete":
                        caught_up(endpoint.name)
                    elif name in _DETAILS and not everything:
                        continue
                    elif replaying:
                        past.append((endpoint.name, notification))
                    else:
                        show(endpoint.name, notification)
        except ClientError as error:
            caught_up(endpoint.name)
            complain(str(error))

    try:
        await asyncio.gather(*map(follow, target.endpoints))
    except asyncio.CancelledError:  # Ctrl-C is how it is meant to end
        return
    raise typer.Exit(1)
