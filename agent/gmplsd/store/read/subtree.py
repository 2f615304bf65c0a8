"""Subtree filters (RFC 6241 section 6), compiled against the schema."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gmplsd.store.data.transform import truncated
from gmplsd.store.data.tree import EMPTY, Branch, Entry
from gmplsd.store.pacing import pace
from gmplsd.store.read.cursor import Cursor
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.libyang_checker import Checker
from gmplsd.store.schema.nodes import Key, Kind, Node
from gmplsd.store.xmltext import BASE, Element, split

# An element that only inherits the namespace of the request around it names no module.
_WILDCARDS = (
    "",
    BASE,
    "urn:ietf:params:xml:ns:netconf:notification:1.0",
    "urn:ietf:params:xml:ns:yang:ietf-netconf-nmda",
    "urn:ietf:params:xml:ns:yang:ietf-yang-push",
)


@dataclass
class Selection:
    """One set of siblings in a filter: what it asks of a container or an entry."""

    matches: list[tuple[Node, str]] = field(default_factory=list)  # all must hold
    children: dict[Node, list["Selection"]] = field(default_factory=dict)
    everything: bool = True  # it has no selection or containment node

    @cached_property
    def signature(self) -> str:
        return sys.intern(repr(self))

    def select(self, top: Cursor, depth: int | None = None) -> Branch:
        """The selected part of the tree, with `depth` levels of each selected node."""
        return _inside(top, [self], depth) or EMPTY

    def admits_by_name(self, notification: Node) -> bool | None:
        if self.everything:
            return None if self.matches else True
        inner = self.children.get(notification)
        if inner is None:
            return False
        return True if inner[0] is EVERYTHING and not self.matches else None

    def admits(self, event: Cursor) -> bool:
        return bool(self.select(event, depth=1).members)

    def key_of(self, node: Node) -> Key | None:
        """The one entry of the list `node` that this can match, if it gives every key."""
        given = dict(self.matches)
        if node.keys and all(leaf in given for leaf in node.keys):
            return tuple([given[leaf] for leaf in node.keys])
        return None


EVERYTHING = Selection()
NOTHING = Selection(everything=False)


def compile_filter(checker: Checker, root: Node, element: Element) -> Selection:
    """The selection that the children of `element` make. With none, it selects nothing."""
    return (_siblings(checker, root, element) if len(element) else None) or NOTHING


def _siblings(checker: Checker, node: Node, element: Element) -> Selection | None:
    """None if the set can match nothing."""
    selection = Selection()
    for item in element:
        pace()
        # Section 6.2.2: no data here has attributes, so none can match.
        targets = [] if item.attrib else list(_named(node, item))
        if not len(item) and (text := (item.text or "").strip()):
            if not targets or not targets[0].is_typed:
                return None
            leaf = targets[0]
            prefixes = item.nsmap if leaf.type.has_prefixes else None
            try:
                selection.matches.append((leaf, checker.canonical(leaf, text, prefixes)))
            except YangError:
                return None
            continue
        selection.everything = False
        for target in targets:
            if not len(item):
                selection.children.setdefault(target, []).append(EVERYTHING)
            elif target.is_inner and (inner := _siblings(checker, target, item)):
                selection.children.setdefault(target, []).append(inner)
    return selection


def _named(node: Node, element: Element) -> Iterator[Node]:
    if element.tag in node.by_tag:
        yield node.by_tag[element.tag]
    else:
        namespace, name = split(element)
        if namespace in _WILDCARDS:  # section 6.2.1
            yield from (child for child in node.children.values() if child.name == name)


def _inside(cursor: Cursor, selections: Sequence[Selection], depth: int | None) -> Branch | None:
    """What is selected of a container or entry, or None if that is nothing."""
    node = cursor.node
    passed = [
        selection
        for selection in selections
        if all(_holds(cursor.value(leaf), text) for leaf, text in selection.matches)
    ]
    if any(selection.everything for selection in passed):
        # The root is no level: the top-level nodes are the selected ones.
        levels = depth + 1 if depth and node.parent is None else depth
        return truncated(node, cursor.whole(), levels)
    members: dict[str, Any] = {}
    wanted: dict[Node, list[Selection]] = {}
    for selection in passed:
        for leaf, text in selection.matches:
            if leaf.kind is Kind.LEAF:
                members[leaf.member] = text
            elif text not in members.setdefault(leaf.member, ()):
                members[leaf.member] += (text,)
        for child, inner in selection.children.items():
            wanted.setdefault(child, []).extend(inner)
    for child, inner in wanted.items():
        if (value := _member(cursor, child, inner, depth)) is not None:
            members[child.member] = value
    if not members:
        return None
    # An entry cannot be told from the others without its keys (section 6.2.5 allows them).
    members.update(zip((leaf.member for leaf in node.keys), cursor.key or (), strict=False))
    return Branch(members)


def _member(parent: Cursor, node: Node, selections: Sequence[Selection], depth: int | None) -> Any:
    if not node.is_inner or any(selection is EVERYTHING for selection in selections):
        value = parent.subtree(node)
        return value and truncated(node, value, depth)
    if node.kind is Kind.LIST:
        return parent.view.listed(_entries(parent, node, selections, depth))
    cursor = parent.container(node)
    return None if cursor is None else _inside(cursor, selections, depth)


def _entries(
    parent: Cursor, node: Node, selections: Sequence[Selection], depth: int | None
) -> Iterator[Entry]:
    """A selection that gives a full key costs a look-up, not a scan."""
    by_key: dict[Key | None, list[Selection]] = {}
    for selection in selections:
        by_key.setdefault(selection.key_of(node), []).append(selection)
    general = by_key.get(None, [])
    for entry in parent.entries(node, None if general else [key for key in by_key if key]):
        if (branch := _inside(entry, general + by_key.get(entry.key, []), depth)) is not None:
            yield entry.as_entry(branch)


def _holds(value: Any, text: str) -> bool:
    return text in value if isinstance(value, tuple) else bool(value == text)
