"""XPath 1.0 filters (RFC 6241 section 8.9).

libxml2 and libyang need the whole document first, and cannot be stopped once they have begun.
This evaluator reads only what the expression touches, looks entries up by key, and counts its cost.
"""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

from gmplsd.store.api import DataError
from gmplsd.store.data.transform import truncated
from gmplsd.store.data.tree import EMPTY, Branch, Entries
from gmplsd.store.pacing import pace
from gmplsd.store.read.cursor import Cursor
from gmplsd.store.read.xpath.evaluation import Evaluation
from gmplsd.store.read.xpath.functions import boolean
from gmplsd.store.read.xpath.items import Budget, Item
from gmplsd.store.read.xpath.syntax import is_node_set, parse
from gmplsd.store.schema.nodes import Kind, Node

MAX_STEPS = 100_000
STEPS_PER_ENTRY = 50
MAX_EVENT_STEPS = 2_000  # an event is filtered while the engine waits


class XPath:
    """A prefix is one of `prefixes`, or else the name of a module (RFC 8639 section 4).

    Every method raises DataError for an expression that is wrong or costs too much.
    """

    def __init__(
        self, text: str, prefixes: Mapping[Any, str], namespaces: Mapping[str, str]
    ) -> None:
        self._prefixes = {**namespaces, **{name: uri for name, uri in prefixes.items() if name}}
        self._expression = parse(text, self._prefixes)
        self.signature = sys.intern(repr((text, self._prefixes)))

    def require_node_set(self) -> None:
        if not is_node_set(self._expression):
            raise DataError("invalid-value", "the XPath of a filter must select nodes")

    def select(self, top: Cursor, depth: int | None = None) -> Branch:
        """The selected nodes, each with `depth` levels, under their ancestors and keys."""
        self.require_node_set()
        items: list[Item] = self._evaluate(top, Budget(MAX_STEPS, STEPS_PER_ENTRY))
        if not items:
            return EMPTY
        if items[0].parent is None:
            return truncated(top.node, top.whole(), depth and depth + 1)
        chains = ((item.parent if item.is_text and item.parent else item).chain() for item in items)
        return _assemble(chains, 0, depth) or EMPTY

    def admits_by_name(self, notification: Node) -> bool | None:
        return None

    def admits(self, event: Cursor) -> bool:
        return boolean(self._evaluate(event, Budget(MAX_EVENT_STEPS)))

    def _evaluate(self, top: Cursor, budget: Budget) -> Any:
        root = Item.root(top, budget)
        return Evaluation(root, root, self._prefixes).result(self._expression)


def _assemble(chains: Iterable[list[Item]], level: int, depth: int | None) -> Branch | None:
    """One branch from the chains, in document order, that lead through it."""
    below: dict[tuple[int, ...], list[list[Item]]] = {}
    for chain in chains:
        pace()
        below.setdefault(chain[level].order, []).append(chain)
    members: dict[str, Any] = {}
    for group in below.values():
        pace()
        item = group[0][level]
        node, cursor = item.node, item.cursor
        if node.kind is Kind.LEAF_LIST:
            members[node.member] = (*members.get(node.member, ()), item.text)
        elif cursor is None:
            members[node.member] = item.text
        else:
            is_selected = len(group[0]) == level + 1
            branch = cursor.whole() if is_selected else _assemble(group, level + 1, depth)
            if branch is None or (node.is_implicit and not branch.members):
                continue
            if is_selected:
                branch = truncated(node, branch, depth)
            elif cursor.key:
                branch.members.update(zip((k.member for k in node.keys), cursor.key, strict=False))
            if node.kind is Kind.LIST:
                members.setdefault(node.member, []).append(cursor.as_entry(branch))
            else:
                members[node.member] = branch
    members = {n: Entries.listed(v) if isinstance(v, list) else v for n, v in members.items()}
    return Branch(members) if members else None
