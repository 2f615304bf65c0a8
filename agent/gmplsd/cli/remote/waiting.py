"""`--wait`. An `<ok/>` says that an intent is stored; the state says what became of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from gmplsd.cli.remote.command import Status, end
from gmplsd.cli.remote.output import say, say_status
from gmplsd.client import phrases
from gmplsd.client.errors import ClientError
from gmplsd.client.messages import gmpls, state_of, text
from gmplsd.client.names import Names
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

    async def success(self, session: "Session", kind: str, name: str, names: Names) -> Element:
        """Gives the `state` of a tunnel or a call. If its last edit fails, the command ends."""
        state = state_of(await self.until(session, kind, name, _is_settled))
        if error := phrases.error(state, names):
            status = text(state, "status")
            kept = "" if status in ("failed", "down") else f" is still {status}, but its change"
            say_status(f"{name}{kept} has ", "failed", f": {error}")
            end(Status.FAILED)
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
