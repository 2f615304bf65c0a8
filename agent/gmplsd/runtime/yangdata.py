"""YANG data that a person wrote as YAML or RFC 7951 JSON, read with the help of the schema."""

import base64
import binascii
from functools import cache
from typing import Any

from gmplsd import share
from gmplsd.runtime.document import Value
from gmplsd.runtime.textfile import suggestion
from gmplsd.store.api import Modules
from gmplsd.store.nodes import Kind, Node
from gmplsd.store.schema import Schema


@cache
def schema() -> Schema:
    names = (*sorted(file.stem for file in share.YANG.glob("*.yang")), "ietf-key-chain")
    return Schema(Modules(share.YANG, names, {"ietf-key-chain": ("hex-key-string",)}))


def read_data(node: Node, value: Value) -> dict[str, Any]:
    """The children of `node`. One that is written as null is None."""
    known = [name for name, child in node.children.items() if child.config]
    data: dict[str, Any] = {}
    for key, given in value.mapping().items():
        name = key.removeprefix(f"{node.module}:")
        if name not in known:
            if name in node.children:
                raise given.error(f"{key!r} is state, which cannot be configured")
            qualified = [each for each in known if each.endswith(f":{name}")]
            hint = f"; did you mean {qualified[0]!r}?" if qualified else suggestion(name, known)
            raise given.error(f"unknown key {key!r} in {value.label}{hint}")
        if name in data:
            raise given.error(f"duplicate key {name!r} in {value.label}")
        data[name] = None if given.is_null else _member(node.children[name], given)
    return data


def key_of(node: Node, entry: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(entry.get(leaf.member) for leaf in node.keys)


def _member(node: Node, value: Value) -> Any:
    if node.kind is Kind.CONTAINER:
        return read_data(node, value)
    if node.kind is Kind.LEAF:
        return _leaf(node, value)
    if node.kind is Kind.LEAF_LIST:
        return [_leaf(node, item) for item in value.items()]
    entries: dict[tuple[Any, ...], dict[str, Any]] = {}
    for item in value.items(f"an entry of {value.label}"):
        entry = read_data(node, item)
        key = key_of(node, entry)
        if None in key:
            raise item.error(f"{item.label} needs {node.keys[key.index(None)].name!r}")
        if key in entries:
            raise item.error(f"{value.label} has two entries for {', '.join(map(repr, key))}")
        entries[key] = entry
    return list(entries.values())


def _leaf(node: Node, value: Value) -> Any:
    type_name = (node.argument("type") or "").rpartition(":")[2]
    if type_name == "bandwidth":
        return value.rate()
    if node.type.kinds == ("empty",):
        return value.items()[0].is_null or value.flag() if value.items() else True
    text = value.text()
    if node.type.kinds == ("enumeration",):
        return text.lower()
    match node.type.kind_of(text):
        case "integer":
            return value.integer(-(2**63), 2**64 - 1)
        case "boolean":
            return value.flag()
        case "binary":
            try:
                return base64.b64decode(text, validate=True)
            except (binascii.Error, ValueError):
                raise value.error(f"{value.label} is not base64") from None
        case "identityref" if ":" not in text:  # RFC 7951 section 6.8
            return f"{node.module}:{text}"
    return text
