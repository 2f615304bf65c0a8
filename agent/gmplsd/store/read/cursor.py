"""A datastore as one reader sees it, looked at a node at a time.

Filters work on cursors, so they meet state, defaults and access control as if the tree had been
made for that reader (RFC 6243 section 4.5.1, RFC 8341 section 3.2.4). Only what they touch is.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from gmplsd.store.api import Keys, StateProvider
from gmplsd.store.data.flow import Flow, listed
from gmplsd.store.data.python_encoding import StateList, keys_from, state_from
from gmplsd.store.data.tree import EMPTY, Branch, Entries, Entry
from gmplsd.store.nacm.access import UNRESTRICTED, Access
from gmplsd.store.pacing import pace
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Key, Kind, Node, Path
from gmplsd.store.validation.defaults import entries_with_defaults, skeleton_with_defaults


class Defaults(Enum):
    """RFC 6243 section 3."""

    EXPLICIT = "explicit"
    TRIM = "trim"
    ALL = "report-all"
    TAGGED = "report-all-tagged"


@dataclass
class View:
    schema: Schema
    root: Branch
    state: Mapping[Node, StateProvider] = field(default_factory=dict)
    defaults: Defaults = Defaults.EXPLICIT
    access: Access = UNRESTRICTED
    flows: bool = False  # what is selected is encoded once and not kept, so a long list may flow

    def __post_init__(self) -> None:
        self.fills = self.defaults in (Defaults.ALL, Defaults.TAGGED)
        self.omits = self.defaults is Defaults.TRIM or self.access is not UNRESTRICTED
        self._literal: dict[Node, bool] = {}

    def cursor(self) -> "Cursor":
        root = skeleton_with_defaults(self.schema, self.root) if self.fills else self.root
        return Cursor(self, self.schema.root, root)

    def listed(self, entries: Iterable[Entry]) -> Entries | Flow | None:
        return listed(entries, may_flow=self.flows)

    def is_literal(self, node: Node) -> bool:
        """Whether a branch at `node` is already just what the reader sees."""
        if node not in self._literal:
            self._literal[node] = not (
                (self.state and node.has_state)
                or (node.outer_list is None and (self.fills or not node.config))
                or self.defaults is Defaults.TRIM
                or self.access.may_deny("read", node)
            )
        return self._literal[node]


class Cursor:
    """The root, a container or a list entry."""

    __slots__ = ("_branch", "_fetched", "key", "node", "parent", "view")

    def __init__(
        self,
        view: View,
        node: Node,
        branch: Branch,
        parent: "Cursor | None" = None,
        key: Key | None = None,
    ) -> None:
        self.view = view
        self.node = node
        self.parent = parent
        self.key = key
        self._branch = branch
        self._fetched: dict[Node, Any] = {}

    @property
    def path(self) -> Path:
        return () if self.parent is None else (*self.parent.path, (self.node, self.key))

    def value(self, leaf: Node) -> Any:
        """The text of a leaf, the texts of a leaf-list, or None."""
        value = self._member(leaf)
        if value is None or not self.view.omits:
            return value
        if self.view.defaults is Defaults.TRIM:
            texts = value if leaf.kind is Kind.LEAF_LIST else (value,)
            if texts == self.view.schema.checker.defaults(leaf):
                return None
        if leaf.kind is Kind.LEAF_LIST:
            return tuple([text for text in value if self._is_readable(leaf, (text,))]) or None
        if self._is_readable(leaf) and not self.view.access.conceals(leaf, self._branch.members):
            return value
        return None

    def container(self, node: Node) -> "Cursor | None":
        if not self._is_readable(node):
            return None
        branch = self._member(node)
        if branch is None and self.view.state and node.has_state:
            branch = EMPTY if node.is_implicit and not node.rivals else None
        return None if branch is None else Cursor(self.view, node, branch, self)

    def entries(self, node: Node, keys: Iterable[Key] | None = None) -> Iterator["Cursor"]:
        """All of a list's entries, or those with these keys."""
        held = self._member(node)
        if held is None:
            return
        view = self.view
        found = held.items() if keys is None else held.pick(keys)
        if view.fills and node.config and node.outer_list is node:
            found = entries_with_defaults(view.schema, view.root, node, found)
        screened = view.access.may_deny("read", node)
        for key, branch in found:
            pace()
            entry = Cursor(view, node, branch, self, key)
            if not screened or self._shows(entry):
                yield entry

    def rank(self, entry: "Cursor") -> int:
        """Sorts the entries of one list into their order."""
        held: Entries | StateList = self._member(entry.node)
        return held.position(entry.key or ())

    def whole(self) -> Branch:
        """All that the reader sees here."""
        node = self.node
        if self.view.is_literal(node) and (
            node.config or StateList not in map(type, self._branch.members.values())
        ):
            return self._branch
        members = {}
        for name in (*self._branch.members, *node.state_bearers):
            if name not in members and (value := self.subtree(node.children[name])) is not None:
                members[name] = value
        return Branch(members)

    def subtree(self, node: Node) -> Any:
        """All that the reader sees of one child, or None."""
        if node.kind is Kind.CONTAINER:
            cursor = self.container(node)
            branch = None if cursor is None else cursor.whole()
            return branch if branch and (branch.members or node.presence) else None
        if node.kind is not Kind.LIST:
            return self.value(node)
        held = self._member(node)
        if isinstance(held, Entries) and self.view.is_literal(node) and not self.view.fills:
            return held
        return self.view.listed(entry.as_entry(entry.whole()) for entry in self.entries(node))

    def as_entry(self, branch: Branch) -> Entry:
        return self.key or (), branch

    def _member(self, node: Node) -> Any:
        if node.config or not self.node.config:
            return self._branch.members.get(node.member)
        if node not in self._fetched:
            provider = self.view.state.get(node)
            self._fetched[node] = provider and state_from(node, provider(*self._keys()))
        return self._fetched[node]

    def _keys(self) -> Keys:
        if self.parent is None:
            return ()
        return self.parent._keys() + (keys_from(self.node, self.key) if self.key else ())

    def _shows(self, entry: "Cursor") -> bool:
        return (
            self._is_readable(entry.node, entry.key)
            and all(map(entry._is_readable, entry.node.keys))  # it cannot be shown without them
            and not self.view.access.conceals(entry.node, entry._branch.members)
        )

    def _is_readable(self, node: Node, key: Key | None = None) -> bool:
        access = self.view.access
        if not access.may_deny("read", node):
            return True
        return access.permits("read", (*self.path, (node, key)))
