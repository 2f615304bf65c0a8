"""The changes that an on-change subscriber has yet to hear of (RFC 8641 section 3.3)."""

from collections.abc import Collection, Iterator
from typing import Any

from gmplsd.management.encodings import Encoding
from gmplsd.store.api import Data
from gmplsd.store.data.diff import differences
from gmplsd.store.data.lookup import value_at
from gmplsd.store.data.tree import EMPTY, Branch
from gmplsd.store.pacing import pace
from gmplsd.store.schema.nodes import Key, Kind, Node, Path
from gmplsd.store.schema.resource_identifiers import resource_identifier

_PLACEMENTS = ("insert", "move")


class Patch:
    """A node stays in it even if it changes back, so that the subscriber learns of the churn."""

    def __init__(self, top: Node, tree: Branch) -> None:
        self._top = top
        self._tree = tree
        self._operations: dict[Path, str] = {}

    def __len__(self) -> int:
        return len(self._operations)

    def advance(self, tree: Branch) -> None:
        for operation, path, _ in differences(self._top, self._tree, tree):
            is_unheard_of = self._operations.get(path) in ("create", "insert")
            if operation == "delete" or not is_unheard_of:
                self._operations[path] = operation
        self._tree = tree

    def clear(self) -> None:
        self._operations.clear()

    def edits(self, excluded: Collection[str], encoding: Encoding) -> list[Data]:
        """The `edit` list of a YANG Patch (RFC 8072), with the values of the last `advance`."""
        operations, edits = self._operations, list[dict[str, Any]]()
        placed: dict[Path, dict[Key | None, str]] = {}
        for path, operation in operations.items():
            pace()
            above = (operations.get(path[:length], "move") for length in range(len(path)))
            if operation in excluded or any(each != "move" for each in above):
                continue
            if operation in _PLACEMENTS:
                placed.setdefault((*path[:-1], (path[-1][0], None)), {})[path[-1][1]] = operation
            else:
                edits.append(self._edit(operation, path, encoding))
        for path, by_key in placed.items():
            edits += self._placements(path, by_key, encoding)
        return [edit | {"edit-id": f"edit{number}"} for number, edit in enumerate(edits, 1)]

    def _placements(
        self, list_: Path, by_key: dict[Key | None, str], encoding: Encoding
    ) -> Iterator[dict[str, Any]]:
        """In the list's order, so that the entry before each is already in its place."""
        node, held = list_[-1][0], value_at(self._tree, list_)
        keys = [key for key, _ in held.items()] if node.is_inner else [(text,) for text in held]
        where = {"where": "first"}
        for key in keys:
            path = (*list_[:-1], (node, key))
            if key in by_key:
                yield self._edit(by_key[key], path, encoding) | where
            where = {"where": "after", "point": resource_identifier(path)}

    def _edit(self, operation: str, path: Path, encoding: Encoding) -> dict[str, Any]:
        edit = {"operation": operation, "target": resource_identifier(path)}
        if operation in ("delete", "move"):
            return edit
        if not path:
            return edit | {"value": encoding.datastore(self._top, self._tree)}
        node, key = path[-1]
        value = key[0] if key and node.kind is Kind.LEAF_LIST else value_at(self._tree, path)
        if value is None:  # a container that held only a list with no keys
            return edit | {"operation": "delete"}
        return edit | {"value": encoding.instance(node, value)}


def nodes_apart(node: Node, tree: Branch, base: Branch) -> int:
    """How many nodes `tree` has that it does not share with `base`."""
    if tree is base:
        return 0
    count = len(tree.members)
    for name, value in tree.members.items():
        child, shared = node.children[name], base.members.get(name)
        if value is shared:
            continue
        if child.kind is Kind.CONTAINER:
            count += nodes_apart(child, value, shared or EMPTY)
        elif child.kind is Kind.LIST:
            for key, entry in value.items():
                pace()
                count += 1 + nodes_apart(child, entry, (shared and shared.get(key)) or EMPTY)
        elif child.kind is Kind.LEAF_LIST:
            count += len(value)
    return count
