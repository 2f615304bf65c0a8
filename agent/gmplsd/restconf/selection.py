"""One data resource, as one reader sees it."""

from collections.abc import Iterable
from typing import Any

from gmplsd.store.data.flow import Flow
from gmplsd.store.data.transform import truncated
from gmplsd.store.data.tree import EMPTY, Branch, Entries
from gmplsd.store.read.cursor import Cursor, View
from gmplsd.store.read.subtree import Selection
from gmplsd.store.schema.nodes import Key, Kind, Node, Path


def select(
    view: View, path: Path, fields: Selection | None = None, depth: int | None = None
) -> Any:
    """The resource as a member of a branch, so an entry is a list of one. None if it is absent."""
    cursor: Cursor | None = view.cursor()
    for node, key in path[:-1]:
        cursor = cursor and _step(cursor, node, key)
    if cursor is None:
        return None
    if not path:
        return _inside(cursor, fields, depth)
    node, key = path[-1]
    if node.kind is Kind.CONTAINER:
        cursor = _step(cursor, node, None)
        return cursor and _inside(cursor, fields, depth)
    if node.kind is Kind.LIST:
        entries = cursor.entries(node, None if key is None else [key])
        return view.listed(entry.as_entry(_inside(entry, fields, depth)) for entry in entries)
    value = cursor.value(node)
    if key is not None and value is not None:
        return tuple([text for text in value if text == key[0]][:1]) or None
    return value


def keys_of(node: Node, branch: Branch) -> Branch:
    return Branch({leaf.member: branch.members[leaf.member] for leaf in node.keys})


def instances(node: Node, value: Any) -> Iterable[Any]:
    if isinstance(value, Entries | Flow):
        return value.values()
    return tuple(value) if node.kind is Kind.LEAF_LIST else [value]


def _step(parent: Cursor, node: Node, key: Key | None) -> Cursor | None:
    if key is not None:
        return next(parent.entries(node, [key]), None)
    cursor = parent.container(node)
    # A non-presence container is there even when it is empty (RFC 7950 section 7.5.1).
    is_there = node.is_implicit and not (node.whens or node.rivals)
    if cursor is None and is_there and (node.config or parent.view.state):
        if parent.view.access.permits("read", (*parent.path, (node, None))):
            return Cursor(parent.view, node, EMPTY, parent)
    return cursor


def _inside(cursor: Cursor, fields: Selection | None, depth: int | None) -> Branch:
    if fields is None:
        return truncated(cursor.node, cursor.whole(), depth)
    keys = zip((leaf.member for leaf in cursor.node.keys), cursor.key or (), strict=False)
    return Branch(dict(keys) | fields.select(cursor, depth).members)
