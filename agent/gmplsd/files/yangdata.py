"""YANG data that a person wrote, read with the help of the schema."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from gmplsd.files.document import Value
from gmplsd.files.text import FileError, suggestion
from gmplsd.management.library import library_for
from gmplsd.northbound.agent import MODULES
from gmplsd.store.api import Data, DataError, predicate
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.nodes import Kind, Node

# By instance identifier, the line on which a node was written.
Lines = dict[str, int]

_LONGEST_PATH = 1000  # below a longer one, an error has the line of the entry


@cache
def schema() -> Schema:
    return library_for(MODULES).schema


def read_data(node: Node, value: Value, lines: Lines, path: str = "") -> dict[str, Any]:
    """The children of `node`, with names and types checked. One written as null is None."""
    return read_members(node, value.mapping(), value.label, lines, path)


def read_members(
    node: Node, members: Mapping[str, Value], label: str, lines: Lines, path: str
) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, given in members.items():
        child = _child(node, key, given, label)
        if child.member in data:
            raise given.error(f"duplicate key {child.member!r} in {label}")
        here = f"{path}/{child.member}"
        lines[here] = given.line
        data[child.member] = None if given.is_null else _member(child, given, lines, here)
    return data


def key_of(node: Node, entry: Data) -> tuple[Any, ...]:
    return tuple(entry.get(leaf.member) for leaf in node.keys)


def refusal(error: DataError, filename: str, lines: Lines, line: int | None = None) -> FileError:
    """What the agent refused, at the nearest line that is known."""
    path = error.path or ""
    above = (each for each in lines if f"{path}/".startswith((f"{each}/", f"{each}[")))
    nearest = max(above, key=len, default="")
    where = f" ({path})" if path and path not in error.message else ""
    return FileError(filename, lines.get(nearest, line), error.message + where)


def _child(node: Node, key: str, given: Value, label: str) -> Node:
    name = key.removeprefix(f"{node.module}:")
    child = node.children.get(name)
    if child is None:
        known = [each for each, other in node.children.items() if other.config]
        qualified = [each for each in known if each.endswith(f":{name}")]
        hint = f"; did you mean {qualified[0]!r}?" if qualified else suggestion(name, known)
        raise given.error(f"unknown key {key!r} in {label}{hint}")
    if not child.config:
        raise given.error(f"{key!r} is state, which cannot be configured")
    return child


def _member(node: Node, value: Value, lines: Lines, path: str) -> Any:
    if node.kind is Kind.CONTAINER:
        return read_data(node, value, lines, path)
    if node.kind is Kind.LEAF:
        return _leaf(node, value)
    if node.kind is Kind.LEAF_LIST:
        return [_leaf(node, item) for item in value.items()]
    entries: dict[str, Data] = {}
    for item in value.items(f"an entry of {value.label}"):
        inner: Lines = {}
        entry = read_data(node, item, inner)
        here = path
        for leaf, key in zip(node.keys, key_of(node, entry), strict=True):
            if key is None:
                raise item.error(f"{item.label} needs {leaf.name!r}")
            here += predicate(leaf.member, leaf.type.encode(key))
        if here in entries:
            keys = ", ".join(map(repr, key_of(node, entry)))
            raise item.error(f"{value.label} has {keys} twice, first on line {lines[here]}")
        entries[here] = entry
        lines[here] = item.line
        if len(here) <= _LONGEST_PATH:
            lines.update({here + below: line for below, line in inner.items()})
    return list(entries.values())


def _leaf(node: Node, value: Value) -> Any:
    kinds = node.type.kinds
    if kinds == ("empty",):  # [null] in RFC 7951
        return all(each.is_null or not each.text() or each.flag() for each in value.items())
    text = value.text()
    if (node.argument("type") or "").rpartition(":")[2] == "bandwidth":
        text = str(value.rate())
    elif kinds == ("integer",):
        text = str(value.integer())
    elif kinds == ("boolean",):
        return value.flag()
    elif kinds == ("identityref",) and ":" not in text:  # RFC 7951 section 6.8
        text = f"{node.module}:{text.strip()}"
    try:
        return _decoded(node, text)
    except YangError as error:
        for tidied in (text.strip(), text.strip().lower()):
            with suppress(YangError):
                return _decoded(node, tidied)
        names = [name for name, _ in _enums(node)]
        cause = f" cannot be {text!r}{suggestion(text, names)}" if names else f": {error.message}"
        raise value.error(value.label + cause) from None


def _decoded(node: Node, text: str) -> Any:
    prefixes = node.namespaces if node.type.has_prefixes else None
    return node.type.decode(schema().checker.canonical(node, text, prefixes))


def _enums(node: Node) -> Any:
    return getattr(node.statement.search_one("type").i_type_spec, "enums", ())
