"""The query parameters (RFC 8040 section 4.8)."""

import re

from gmplsd.restconf.errors import invalid
from gmplsd.restconf.messages import Request
from gmplsd.restconf.paths import check_characters, child_named, decoded
from gmplsd.store.api import DataError
from gmplsd.store.read.subtree import EVERYTHING, Selection
from gmplsd.store.schema.nodes import Node

_TOKEN = re.compile(r"[/;()]|[^/;()]+")


class Query:
    """The parameters of a request, which may only be `known` ones."""

    def __init__(self, request: Request, *known: str) -> None:
        self._given: dict[str, str] = {}
        for pair in filter(None, request.query.split("&")):
            encoded, _, value = pair.partition("=")
            name = decoded(encoded)
            if name not in known:
                takes = ", ".join(known) or "none"
                raise invalid(f'the parameter "{name}" does not apply here; these do: {takes}')
            if name in self._given:
                raise invalid(f"the parameter {name} is given twice")
            # Clients write a space in a filter as HTML forms do. In a time, + is the zone's sign.
            self._given[name] = decoded(value.replace("+", " ") if name == "filter" else value)
            check_characters(self._given[name], ())

    def get(self, name: str) -> str | None:
        return self._given.get(name)

    def option(self, name: str, *choices: str) -> str | None:
        value = self._given.get(name)
        if value is not None and value not in choices:
            raise invalid(f'{name} is one of {", ".join(choices)}, not "{value}"')
        return value

    def is_set(self, name: str) -> bool:
        if self._given.get(name):
            raise invalid(f"{name} takes no value: give it or leave it out")
        return name in self._given

    def depth(self) -> int | None:
        text = self._given.get("depth", "unbounded")
        if text == "unbounded":
            return None
        if not (re.fullmatch("[0-9]{1,5}", text) and 1 <= int(text) <= 65535):
            raise invalid(f'depth is a number from 1 to 65535, or unbounded, not "{text}"')
        return int(text)

    def fields(self, target: Node) -> Selection | None:
        """Section 4.8.3, as the subtree filter that means the same."""
        text = self._given.get("fields")
        if text is None:
            return None
        tokens = _TOKEN.findall(text)[::-1]
        try:
            selection = _fields(target, tokens)
            if tokens:
                raise invalid(f'"{tokens[-1]}" is out of place')
        except DataError as error:
            raise invalid(f"fields: {error.message}") from None
        return selection


def _fields(node: Node, tokens: list[str], *, is_list: bool = True) -> Selection:
    """`tokens` has the next one last."""
    selection = Selection(everything=False)
    while True:
        if not tokens or tokens[-1] in "/;()":
            raise invalid("a name is missing")
        child, inner = child_named(node, tokens.pop()), EVERYTHING
        if _take(tokens, "/"):
            inner = _fields(child, tokens, is_list=False)
        elif _take(tokens, "("):
            inner = _fields(child, tokens)
            if not _take(tokens, ")"):
                raise invalid('a ")" is missing')
        selection.children.setdefault(child, []).append(inner)
        if not (is_list and _take(tokens, ";")):
            return selection


def _take(tokens: list[str], token: str) -> bool:
    return tokens[-1:] == [token] and bool(tokens.pop())
