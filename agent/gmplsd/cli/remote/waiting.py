"""`--wait`. An `<ok/>` says that an intent is stored; the state says what became of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from gmplsd.cli.remote.command import Status, end
from gmplsd.cli.remote.output import say
from gmplsd.client.errors import ClientError
from gmplsd.client.messages import gmpls, state_of, text
from gmplsd.store.xmltext import Element

if TYPE_CHECKING:
    from gmplsd.client.session import Session

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 0.5


@dataclass
class Waiting:
    wait: Annotated[
        bool,
        typer.Option("--wait", help="Wait for the outcome. If it is a failure, exit with 3."),
    ] = False
    timeout: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="How long --wait waits; then it exits with 4."),
    ] = 60

    async def outcome(self, session: "Session", kind: str, name: str) -> Element:
        """Gives the `state` of a tunnel or a call, once its last edit has succeeded or failed."""
        (state,) = (await self.until(session, kind, name, _is_settled)).iterfind("state")
        return state

    async def until(
        self, session: "Session", kind: str, name: str, is_over: Callable[[Element], bool]
    ) -> Element:
        """Gives the entry of a tunnel, call or link. It polls, as an edit may cause no event."""
        import asyncio

        clock = asyncio.get_running_loop().time
        deadline, pause = clock() + self.timeout, _FIRST_PAUSE
        # A dynamic link is in a list of its own in /links.
        top = f"{kind.rpartition('-')[2]}s"
        while True:
            data = await session.get(gmpls(top, top, {kind: {"name": name}}))
            if (entry := data.find(f"{top}/{kind}")) is None:
                raise ClientError(f"{session.name} has no {kind} {name!r} any more")
            if is_over(entry):
                return entry
            if clock() >= deadline:
                status = text(state_of(entry), "status")
                say(f"{name} is not done after {self.timeout:g} s; its status is {status}")
                end(Status.TIMED_OUT)
            await asyncio.sleep(min(pause, deadline - clock()))
            pause = min(2 * pause, _LONGEST_PAUSE)


def _is_settled(entry: Element) -> bool:
    return text(entry, "state/status") != "signaling" and text(entry, "state/in-progress") != "true"
