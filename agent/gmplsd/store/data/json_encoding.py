"""Trees as JSON (RFC 7951), with annotations as in RFC 7952.

`mark` is the annotations, as a JSON object, for each leaf that holds a default.
"""

import json
from collections.abc import Iterable, Iterator
from functools import cache
from json.encoder import encode_basestring
from typing import Any

from gmplsd.store import xmltext
from gmplsd.store.data.flow import holds_flow
from gmplsd.store.data.tree import Branch, Default
from gmplsd.store.data.xml_to_json import is_quoted, members_of, scalar
from gmplsd.store.pacing import pace
from gmplsd.store.schema.nodes import Kind, Node


class Json(str):
    """The value of an anydata node that is JSON already. Any other is XML."""

    __slots__ = ()


def dumps(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def content(node: Node, branch: Branch, mark: str = "", own: str = "") -> str:
    """The object of a container or an entry. `own` is its own annotations."""
    members = branch.members
    parts = [
        _member(child, name, members[name], mark)
        for name, child in node.children.items()
        if name in members
    ]
    if node.outer_list is node:
        pace()
    return "{" + ",".join([f'"@":{own}', *parts] if own else parts) + "}"


def standalone(node: Node, value: Any, mark: str = "", own: str = "") -> str:
    """One member of a branch, under a name that holds wherever it is put."""
    return _member(node, f"{node.module}:{node.name}", value, mark, own)


def pieces(node: Node, branch: Branch, mark: str = "", own: str = "") -> Iterator[str]:
    """`content`, with no long list in one piece."""
    yield f'{{"@":{own}' if own else "{"
    present = (name for name in node.children if name in branch.members)
    for number, name in enumerate(present):
        yield "," if number or own else ""
        yield from _member_pieces(node.children[name], name, branch.members[name], mark)
    yield "}"


def standalone_pieces(node: Node, value: Any, mark: str = "", own: str = "") -> Iterator[str]:
    return _member_pieces(node, f"{node.module}:{node.name}", value, mark, own)


def _member_pieces(node: Node, name: str, value: Any, mark: str, own: str = "") -> Iterator[str]:
    if node.kind is Kind.CONTAINER:
        yield f'"{name}":'
        yield from pieces(node, value, mark, own)
    elif node.kind is Kind.LIST:
        yield f'"{name}":['
        for number, entry in enumerate(value.values()):
            comma = "," if number else ""
            if holds_flow(entry):
                yield comma
                yield from pieces(node, entry, mark, own)
            else:
                yield comma + content(node, entry, mark, own)
        yield "]"
    else:
        yield _member(node, name, value, mark, own)


def _member(node: Node, name: str, value: Any, mark: str, own: str = "") -> str:
    kind = node.kind
    if kind is Kind.CONTAINER:
        return f'"{name}":{content(node, value, mark, own)}'
    if kind is Kind.LIST:
        return f'"{name}":{_array(content(node, entry, mark, own) for entry in value.values())}'
    if kind is Kind.ANYDATA:
        return f'"{name}":{value if isinstance(value, Json) else _anydata(node, value)}'
    if kind is Kind.LEAF:
        text = f'"{name}":{_leaf(node, value)}'
        said = mark if mark and isinstance(value, Default) else own
        return f'{text},"@{name}":{said}' if said else text
    text = f'"{name}":{_array(_leaf(node, each) for each in value)}'
    said = mark if mark and isinstance(value[0], Default) else own
    return f'{text},"@{name}":{_array([said] * len(value))}' if said else text


def _array(items: Iterable[str]) -> str:
    return f"[{','.join(items)}]"


def _leaf(node: Node, text: str) -> str:
    form = _form(node)
    if form == "quoted":
        return encode_basestring(text)
    return text if form == "bare" else dumps(scalar(node, text))


@cache
def _form(leaf: Node) -> str:
    if leaf.type.is_union or leaf.type.kinds == ("empty",):
        return "by value"
    return "quoted" if is_quoted(leaf.type.member_of("")) else "bare"


def _anydata(node: Node, xml: str) -> str:
    holder = xmltext.parse(f"<anydata>{xml}</anydata>".encode())
    return dumps(members_of(None, holder, node.module, node.namespaces))
