"""The options that say which agents a command talks to."""

import os
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from gmplsd.cli.options import parse_endpoint
from gmplsd.cli.remote.output import XmlPrinter
from gmplsd.client.endpoint import Endpoint, read_inventory
from gmplsd.client.errors import ClientError, LoginError
from gmplsd.client.names import Names
from gmplsd.files.text import suggestion

if TYPE_CHECKING:
    from gmplsd.client.session import Session

T = TypeVar("T")

_LAB = "GMPLSD_LAB"
_AGENT = "GMPLSD_AGENT"
_PASSWORD = "GMPLSD_PASSWORD"  # not an option, since all users can see a command line
_AT_ONCE = 8


def complete_node(ctx: typer.Context, incomplete: str) -> list[str]:
    lab = ctx.params.get("lab") or os.environ.get(_LAB)
    try:
        return [name for name in read_inventory(Path(lab or ".")) if name.startswith(incomplete)]
    except ClientError:
        return []


@dataclass
class Target:
    lab: Annotated[
        Path | None, typer.Option(metavar="DIR", help=f"The directory of a lab; or ${_LAB}.")
    ] = None
    node: Annotated[
        str | None,
        typer.Option(
            "--node", "-n", metavar="NODE", autocompletion=complete_node, help="A node of the lab."
        ),
    ] = None
    agent: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help=f"Any other agent; or ${_AGENT}.")
    ] = None
    user: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            envvar="GMPLSD_USER",
            help=f"The user at --agent. The password is ${_PASSWORD}, or is asked for.",
        ),
    ] = "admin"
    key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", envvar="GMPLSD_KEY", help="That user's private key."),
    ] = None
    known_hosts: Annotated[
        Path,
        typer.Option(
            metavar="FILE", envvar="GMPLSD_KNOWN_HOSTS", help="Holds the host key of --agent."
        ),
    ] = Path("~/.ssh/known_hosts")
    show_xml: Annotated[
        bool, typer.Option("--show-xml", help="Print each request to standard error.")
    ] = False

    def __post_init__(self) -> None:
        """What was typed overrides the environment, so that an edit never goes astray."""
        means_lab = self.lab is not None or self.node is not None
        if self.agent is not None:
            if means_lab:
                raise typer.BadParameter("it cannot go with --lab or --node", param_hint="--agent")
            return
        if self.lab is None and (lab := os.environ.get(_LAB)):
            self.lab = Path(lab)
        if not means_lab:
            self.agent = os.environ.get(_AGENT) or None
            if self.agent and self.lab:
                raise typer.BadParameter(f"${_LAB} and ${_AGENT} are both set; unset one")

    @property
    def is_one(self) -> bool:
        """Whether the options single an agent out."""
        return self.node is not None or self.agent is not None

    @cached_property
    def names(self) -> Names:
        return Names(self._inventory)

    @cached_property
    def endpoints(self) -> list[Endpoint]:
        if self.agent is not None:
            host, port = parse_endpoint(self.agent, "--agent")
            password = None if self.key else os.environ.get(_PASSWORD)
            known_hosts = self.known_hosts.expanduser()
            return [Endpoint(self.agent, host, port, self.user, known_hosts, password, self.key)]
        if self.lab is None:
            raise ClientError(f"say where: --lab DIR (or ${_LAB}), or --agent HOST:PORT")
        nodes = self._inventory
        if self.node is None:
            return list(nodes.values())
        name = self.node if self.node in nodes else self.names.name(self.node)
        if name not in nodes:
            raise ClientError(f"there is no node {name!r}{suggestion(name, nodes)}")
        return [nodes[name]]

    def one(self) -> Endpoint:
        if len(self.endpoints) != 1:
            raise ClientError(f"say which node, such as --node {self.endpoints[0].name}")
        return self.endpoints[0]

    @asynccontextmanager
    async def session(self, endpoint: Endpoint | None = None) -> AsyncIterator["Session"]:
        from gmplsd.client.session import connect

        endpoint = endpoint or self.one()
        async with AsyncExitStack() as held:
            try:
                session = await held.enter_async_context(connect(endpoint, self._printer))
            except LoginError as error:
                if endpoint.password is not None or endpoint.key is not None:
                    raise
                if not sys.stdin.isatty():
                    raise ClientError(f"{error}: set ${_PASSWORD}, or give --key") from None
                prompt = f"Password of {endpoint.username} at {endpoint.name}"
                asked = replace(endpoint, password=typer.prompt(prompt, hide_input=True, err=True))
                session = await held.enter_async_context(connect(asked, self._printer))
            yield session

    async def ask_all(
        self, ask: Callable[["Session"], Awaitable[T]]
    ) -> tuple[dict[str, T], list[ClientError]]:
        """The answers by node, and the errors of those that gave none."""
        import asyncio

        turn = asyncio.Semaphore(_AT_ONCE)

        async def answer(endpoint: Endpoint) -> T | ClientError:
            try:
                async with turn, self.session(endpoint) as session:
                    return await ask(session)
            except ClientError as error:
                return error

        results = await asyncio.gather(*map(answer, self.endpoints))
        pairs = zip(self.endpoints, results, strict=True)
        answers = {at.name: each for at, each in pairs if not isinstance(each, ClientError)}
        return answers, [each for each in results if isinstance(each, ClientError)]

    @cached_property
    def _inventory(self) -> dict[str, Endpoint]:
        return read_inventory(self.lab) if self.lab else {}

    @cached_property
    def _printer(self) -> XmlPrinter | None:
        return XmlPrinter() if self.show_xml else None
