"""Replies and notifications as RFC 7951 JSON. It needs the schema, which takes a while to load."""

from typing import Any

from gmplsd.client.messages import short_path
from gmplsd.files.yangdata import schema
from gmplsd.store.schema.nodes import Kind, Node
from gmplsd.store.xmltext import Element, split

_STRINGS = ("int64", "uint64")  # RFC 7951 section 6.1


def data_json(data: Element) -> dict[str, Any]:
    return _members(schema().root, data)


def output_json(rpc: str, reply: Element) -> dict[str, Any]:
    """`rpc` is `module:name`."""
    return _members(schema().outputs.children[rpc], reply)


def event_json(event: Element) -> dict[str, Any]:
    node = schema().notifications.by_tag.get(event.tag)
    return {node.member if node else split(event)[1]: _members(node, event)}


def _members(parent: Node | None, element: Element) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for child in element:
        node = parent.by_tag.get(child.tag) if parent else None
        if node is None:  # from a newer agent
            members.setdefault(split(child)[1], []).append(_value(None, child))
        elif node.kind in (Kind.LIST, Kind.LEAF_LIST):
            members.setdefault(node.member, []).append(_value(node, child))
        else:
            members[node.member] = _value(node, child)
    return members


def _value(node: Node | None, element: Element) -> Any:
    text = element.text or ""
    if node is None:
        return _members(None, element) if len(element) else text
    if not node.is_typed:
        return _members(node, element)
    match node.type.kind_of(text):
        case "boolean":
            return text == "true"
        case "empty":
            return [None]
        case "integer" if not _is_wide(node):
            return int(text)
        case "instance-identifier":
            return short_path(text)
    return text


def _is_wide(leaf: Node) -> bool:
    statement = leaf.statement
    while target := getattr(statement, "i_leafref_ptr", None):
        statement = target[0]
    declared = statement.search_one("type")
    while declared.i_typedef is not None:
        declared = declared.i_typedef.search_one("type")
    return declared.arg in _STRINGS
