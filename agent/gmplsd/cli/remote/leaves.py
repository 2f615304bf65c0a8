"""From options to the leaves of a list entry or of an RPC's input."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated

import typer

from gmplsd.client.messages import add, mark, text
from gmplsd.store.xmltext import Element

_NAME = r"[A-Za-z_][A-Za-z0-9_.-]*"
_KEY = re.compile(rf"\[({_NAME})=([^\]]*)\]")
_STEP = re.compile(rf"({_NAME})((?:{_KEY.pattern})*)")
_PATH = re.compile(rf"{_STEP.pattern}(?:/{_STEP.pattern})*")

Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PATH=VALUE",
        help="Any other leaf, such as affinities/exclude-any=4. Repeatable.",
    ),
]
Unset = Annotated[
    list[str] | None,
    typer.Option(metavar="PATH", help="Remove a node, or return it to its default. Repeatable."),
]


def put(entry: Element, leaves: Mapping[str, object]) -> None:
    """`leaves` are by path. None is an option that was not given; a list is a leaf-list."""
    for path, value in leaves.items():
        *above, (name, _) = _steps(path)
        for each in value if isinstance(value, list) else [value]:
            if each is not None:
                add(_reach(entry, above), name, each)


def put_assignments(entry: Element, assignments: Iterable[str] | None) -> None:
    for each in assignments or ():
        path = _PATH.match(each)
        if not path or not each.startswith("=", path.end()) or path[0].endswith("]"):
            hint = f"{each!r} is not PATH=VALUE, such as mtu=1500 or list[key=5]/leaf=3"
            raise typer.BadParameter(hint, param_hint="--set")
        put(entry, {path[0]: each[path.end() + 1 :]})


def put_removals(entry: Element, paths: Iterable[str] | None) -> None:
    for path in paths or ():
        if not _PATH.fullmatch(path):
            hint = f"{path!r} is no path, such as explicit-route or exclude/srlg[value=7]"
            raise typer.BadParameter(hint, param_hint="--unset")
        *above, (name, keys) = _steps(path)
        mark(add(_reach(entry, above), name, keys.get("value", keys)), "remove")


def replace(entry: Element, path: str) -> None:
    """Have the edit replace a container or entry, rather than merge into it."""
    mark(_reach(entry, _steps(path)), "replace")


def _steps(path: str) -> list[tuple[str, dict[str, str]]]:
    return [(step[1], dict(_KEY.findall(step[2]))) for step in _STEP.finditer(path)]


def _reach(parent: Element, steps: Iterable[tuple[str, dict[str, str]]]) -> Element:
    for name, keys in steps:
        for child in parent.iterfind(f"{{*}}{name}"):
            if all(text(child, f"{{*}}{key}") == value for key, value in keys.items()):
                break
        else:
            child = add(parent, name, keys)
        parent = child
    return parent
