"""The schema tree, as data sees it: choices and cases are marks on the nodes inside them."""

from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from typing import Any, TypeAlias

from gmplsd.store.schema.leaf_types import LeafType
from gmplsd.store.schema.modules import Statement

Key: TypeAlias = tuple[str, ...]
# From the top down. The key is None except for one entry of a list or leaf-list.
Path: TypeAlias = tuple[tuple["Node", Key | None], ...]


class Kind(Enum):
    CONTAINER = "container"  # also the root, a notification, and an RPC's input or output
    LIST = "list"
    LEAF = "leaf"
    LEAF_LIST = "leaf-list"
    ANYDATA = "anydata"  # never configuration; its value is XML


class Node:
    """A data node. With no parent, a root."""

    type: LeafType  # leaves and leaf-lists only

    def __init__(
        self,
        namespaces: Mapping[str, str],
        parent: "Node | None" = None,
        statement: Statement = None,
        wrappers: tuple[Statement, ...] = (),
        *,
        config: bool = True,
    ) -> None:
        self.namespaces = namespaces  # of the whole schema, by module name
        self.parent = parent
        self.statement = statement
        self.wrappers = wrappers  # the choice and case statements between it and its parent
        self.children: dict[str, Node] = {}  # by member name, keys first
        self.by_tag: dict[str, Node] = {}
        self.keys: tuple[Node, ...] = ()
        self.rivals: frozenset[str] = frozenset()  # members of other cases of its choices
        self.has_state = False  # it is configuration, with state somewhere below
        self.state_bearers: tuple[str, ...] = ()  # the members that are that state, or lead to it
        self.kind = Kind.CONTAINER
        self.is_inner = True  # a container or list
        self.is_typed = False  # a leaf or leaf-list
        self.is_implicit = False  # a non-presence container
        self.guard: str | None = None  # "write" or "all", under NACM's default-deny extensions
        self.origins: Mapping[str, str] = {}  # of a root: see `Modules.origins`
        self.origin: str | None = None  # if only its module takes it for configuration
        # See `Modules.subjects`.
        self.subjects: Callable[[Mapping[str, str]], Iterator[Path]] | None = None
        self.alias: Callable[[str], str] | None = None  # see `Modules.aliases`
        self.known: dict[str, str] = {}  # the canonical forms of recent values
        self.name = self.module = self.namespace = self.member = self.path = ""
        self.tag = self.start = ""
        self.config = config
        self.presence = self.user_ordered = False
        self.outer_list: Node | None = None  # the outermost list at or above it
        self.lineage: tuple[Node, ...] = ()  # from the top-level node down to this one
        self.whens: list[tuple[str, Node]] = []  # each with its context node
        if parent is not None:
            self._describe(parent, statement)

    def _describe(self, parent: "Node", statement: Statement) -> None:
        is_operation = statement.keyword in ("rpc", "notification")
        self.kind = Kind.CONTAINER if is_operation else Kind(statement.keyword)
        self.name = statement.arg
        self.module = statement.i_module.i_modulename
        self.namespace = self.namespaces[self.module]
        inherited = self.module == parent.module
        self.member = self.name if inherited else f"{self.module}:{self.name}"
        self.start = self.name if inherited else f'{self.name} xmlns="{self.namespace}"'
        self.tag = f"{{{self.namespace}}}{self.name}"
        self.path = f"{parent.path}/{self.member}"
        self.lineage = (*parent.lineage, self)
        if statement.i_config:
            self.origin = parent.origin or parent.origins.get(self.member)
        self.config = parent.config and statement.i_config is not False and not self.origin
        self.presence = is_operation or statement.search_one("presence") is not None
        self.user_ordered = statement.search_one("ordered-by", "user") is not None
        self.is_inner = self.kind in (Kind.CONTAINER, Kind.LIST)
        self.is_typed = self.kind in (Kind.LEAF, Kind.LEAF_LIST)
        self.is_implicit = self.kind is Kind.CONTAINER and not self.presence
        marks = {s.keyword for holder in (*self.wrappers, statement) for s in holder.substmts}
        for guard in ("write", "all"):
            if parent.guard == guard or ("ietf-netconf-acm", f"default-deny-{guard}") in marks:
                self.guard = guard
        self.outer_list = parent.outer_list or (self if self.kind is Kind.LIST else None)
        # RFC 7950 section 7.21.5: only a node's own `when` has that node as its context.
        for holder in (*self.wrappers, statement):
            for when in holder.search("when"):
                own = holder is statement and getattr(when, "i_origin", None) != "uses"
                self.whens.append((when.arg, self if own else parent))
            if augment := getattr(holder, "i_augment", None):
                self.whens += [(when.arg, parent) for when in augment.search("when")]

    @property
    def cases(self) -> dict[Statement, Statement]:
        """The case that it is in, by choice."""
        inner = (*self.wrappers[1:], self.statement)
        pairs = zip(self.wrappers, inner, strict=False)
        return {choice: case for choice, case in pairs if choice.keyword == "choice"}

    def argument(self, keyword: str) -> str | None:
        found = self.statement.search_one(keyword)
        return None if found is None else str(found.arg)

    def walk(self) -> Iterator["Node"]:
        """This node and all below it."""
        yield self
        for child in self.children.values():
            yield from child.walk()

    def adopt(self, child: "Node") -> None:
        self.children[child.member] = child
        self.by_tag[child.tag] = child

    def __repr__(self) -> str:
        return f"<{self.kind.value} {self.path or '/'}>"


def populate(ctx: Any, node: Node, statements: list[Statement]) -> None:
    """Give `node` the children that pyang's expanded `statements` define, and so on down."""
    keys = [key.arg for key in getattr(node.statement, "i_key", None) or ()]
    children = [Node(node.namespaces, node, *found) for found in _data_nodes(statements, ())]
    children = [child for child in children if child.kind is not Kind.ANYDATA or not child.config]
    children.sort(key=lambda c: keys.index(c.member) if c.member in keys else len(keys))
    node.keys = tuple(children[: len(keys)])
    for child in children:
        node.adopt(child)
        if child.is_inner:
            populate(ctx, child, child.statement.i_children)
        elif child.is_typed:
            child.type = LeafType(ctx, child.statement)
        if cases := child.cases:
            child.rivals = frozenset(
                other.member
                for other in children
                if any(cases.get(choice, case) is not case for choice, case in other.cases.items())
            )
    if node.config:
        node.state_bearers = tuple(c.member for c in children if c.has_state or not c.config)
        node.has_state = bool(node.state_bearers)


def is_implemented(statement: Statement) -> bool:
    return not hasattr(statement, "i_not_implemented")


def _data_nodes(
    statements: list[Statement], wrappers: tuple[Statement, ...]
) -> Iterator[tuple[Statement, tuple[Statement, ...]]]:
    for statement in filter(is_implemented, statements):
        if statement.keyword in ("choice", "case"):
            yield from _data_nodes(statement.i_children, (*wrappers, statement))
        elif statement.keyword in ("container", "list", "leaf", "leaf-list", "anydata"):
            yield statement, wrappers
