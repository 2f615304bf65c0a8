"""What turns a coroutine function into a command."""

import inspect
from collections.abc import Callable, Coroutine
from dataclasses import fields, is_dataclass
from enum import IntEnum
from functools import wraps
from typing import Annotated, Any, NoReturn

import typer

from gmplsd.cli.errors import reported

Json = Annotated[bool, typer.Option("--json", help="Print RFC 7951 JSON.")]


class Status(IntEnum):
    """Exit statuses besides 1, an error, and 2, wrong usage."""

    FAILED = 3  # the agent did as it was asked, and the network's answer is no
    TIMED_OUT = 4


def end(status: Status) -> NoReturn:
    raise typer.Exit(status)


def command(function: Callable[..., Coroutine[Any, Any, None]]) -> Callable[..., None]:
    """A parameter that is a dataclass stands for the options that are its fields."""
    own = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }

    @wraps(function)
    def run(**options: Any) -> None:
        import asyncio

        for name, group in groups.items():
            options[name] = group(**{each.name: options.pop(each.name) for each in fields(group)})
        with reported():
            asyncio.run(function(**options))

    parameters = []
    for name, given in own.items():
        spread = inspect.signature(groups[name]).parameters.values() if name in groups else [given]
        parameters += [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in spread]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
