"""`gmplsd link`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gmplsd.cli.remote.command import command
from gmplsd.cli.remote.output import say_status
from gmplsd.cli.remote.target import Target
from gmplsd.cli.remote.waiting import Waiting
from gmplsd.client.errors import ClientError
from gmplsd.client.messages import edit, gmpls, state_of, text, texts
from gmplsd.files.text import suggestion
from gmplsd.store.xmltext import Element

if TYPE_CHECKING:
    from gmplsd.client.session import Session

app = typer.Typer(
    no_args_is_help=True,
    help="Cut, repair and drain links.",
    epilog="Example: gmplsd link fail to-x2 --node x1",
)

Name = Annotated[
    str, typer.Argument(metavar="LINK", help="A link or a component, as `show links` names it.")
]


@app.command()
@command
async def fail(name: Name, target: Target) -> None:
    """Cut a link. On an emulated wire both ends see it.

    Example: gmplsd link fail to-x2 --node x1
    """
    await _set_fault(target, name, failed=True)


@app.command()
@command
async def restore(name: Name, target: Target) -> None:
    """Repair a link that was cut.

    Example: gmplsd link restore to-x2 --node x1
    """
    await _set_fault(target, name, failed=False)


@app.command()
@command
async def drain(name: Name, waiting: Waiting, target: Target) -> None:
    """Have a link's LSPs move away make-before-break, and then withdraw it.

    Example: gmplsd link drain to-x2 --node x1 --wait
    """
    async with target.session() as session:
        kind, link = await _set_drain(session, name, drain=True)
        if waiting.wait:
            entry = await waiting.until(session, kind, link, partial(_is_out_of_use, name))
            say_status(f"{name} is ", _status(entry, name))


@app.command()
@command
async def undrain(name: Name, target: Target) -> None:
    """Take a drained link back into service.

    Example: gmplsd link undrain to-x2 --node x1
    """
    async with target.session() as session:
        await _set_drain(session, name, drain=False)


async def _set_fault(target: Target, name: str, *, failed: bool) -> None:
    async with target.session() as session:
        kind, _ = await _find(session, name)
        if kind != "link":
            raise ClientError(f"{name} is formed by signalling: cut a link that carries it")
        await session.request(gmpls("links", "set-link-fault", {"link": name, "failed": failed}))


async def _set_drain(session: "Session", name: str, *, drain: bool) -> tuple[str, str]:
    kind, link = await _find(session, name)
    if kind == "dynamic-link":
        request = gmpls("links", "drain-dynamic-link", {"link": name, "drain": drain})
    else:
        change = {"name": name, "drain": drain}
        entry = change if link == name else {"name": link, "component": change}
        request = edit(gmpls("links", "links", {"link": entry}))
    await session.request(request)
    return kind, link


async def _find(session: "Session", name: str) -> tuple[str, str]:
    """The list and the entry that hold a link or a component."""
    names = {"name": None, "component": {"name": None}}
    data = await session.get(gmpls("links", "links", {"link": names, "dynamic-link": names}))
    known = {
        each: (entry.tag, text(entry, "name"))
        for entry in data.iterfind("links/*")
        for each in texts(entry, ".//name")
    }
    if name not in known:
        raise ClientError(f"{session.name} has no link {name!r}{suggestion(name, known)}")
    return known[name]


def _is_out_of_use(name: str, entry: Element) -> bool:
    return _status(entry, name) not in ("up", "draining")


def _status(entry: Element, name: str) -> str:
    state = state_of(entry)
    if text(entry, "name") == name:
        return text(state, "status")
    parts = (each for each in state.iterfind("component") if text(each, "name") == name)
    return next((text(each, "status") for each in parts), "removed")
