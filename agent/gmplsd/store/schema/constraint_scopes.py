"""What the constraints of each part of a datastore can see outside that part.

A datastore divides into the entries of its outer lists (lists in no other list) and the
skeleton, which is all the rest. An RPC's input is a part too.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from gmplsd.store.api import Data
from gmplsd.store.schema.nodes import Kind, Node
from gmplsd.store.schema.xpath_dependencies import XPathDependencies


@dataclass
class ConstraintScope:
    # Outer lists that must be whole while this part is validated.
    lists: set[Node] = field(default_factory=set)
    # Leafrefs that need only the entry they name, each with the outer list whose key it is.
    references: list[tuple[Node, Node]] = field(default_factory=list)
    # A change at or below one of these can make an unchanged part invalid.
    watches: set[Node] = field(default_factory=set)
    # A change at or below one of these can change which defaults an unchanged part has.
    conditions: set[Node] = field(default_factory=set)
    max_elements: int | None = None
    # All that its constraints read.
    reads: set[Node] = field(default_factory=set)
    # The leaves of a list's entry whose values matter to none of that entry's constraints.
    free: frozenset[str] = frozenset()
    # Of a list: an entry is valid or not whatever else the tree holds.
    is_closed: bool = False
    # Of a closed list: see `validation.defaults`.
    known_valid: dict[tuple[object, ...], Data] = field(default_factory=dict)


class ConstraintScopes:
    def __init__(self, root: Node, inputs: Node) -> None:
        self._root = root
        self._influences: dict[Node, set[Node]] = {}
        config = [node for node in root.walk() if node.config and node is not root]
        outer = [node for node in config if node.outer_list is node]
        self._keyed_by = {node.keys[0].statement: node for node in outer if len(node.keys) == 1}
        self.has_whens = any(node.whens for node in config)
        self.lists = {node: self._list_scope(node) for node in outer}
        self.skeleton = self._scope(node for node in config if node.outer_list is None)
        self.inputs = {node: self._scope(node.walk()) for node in inputs.children.values()}
        # For these, having no entries means something, so they are never left out.
        self.skeleton.lists.update(
            node
            for node in outer
            if node.argument("min-elements") not in (None, "0")
            or any(above.wrappers for above in node.lineage)
        )

    def influences(self, node: Node) -> set[Node]:
        """The nodes whose contents decide what `node` holds once defaults are filled in."""
        if node not in self._influences:
            found, queue = {node}, [node]
            for next_node in queue:
                new = set(self._deciders(next_node)) - found
                found |= new
                queue += new
            self._influences[node] = found
        return self._influences[node]

    def _deciders(self, node: Node) -> Iterator[Node]:
        for near in (*node.lineage[:-1], *node.walk()):
            for expression, context in near.whens:
                yield from XPathDependencies(self._root, expression, context).reads
        for above in node.lineage:
            if above.wrappers and above.parent:
                yield from (each for each in above.parent.children.values() if each.wrappers)

    def _list_scope(self, outer: Node) -> ConstraintScope:
        scope = self._scope(node for node in outer.walk() if node.config)
        for above in outer.lineage[:-1]:
            for expression, context in above.whens:
                self._add(scope, above, expression, context, is_when=True)
        if outer.argument("unique"):
            scope.lists.add(outer)
        if (most := outer.argument("max-elements")) not in (None, "unbounded"):
            scope.max_elements = int(most or 0)
        scope.is_closed = not (
            scope.lists
            or scope.references
            or scope.watches
            or scope.max_elements is not None
            or any(above.whens for above in outer.lineage[:-1])
        )
        if not scope.reads & {self._root, *outer.lineage}:
            scope.free = frozenset(
                name
                for name, leaf in outer.children.items()
                if leaf.kind is Kind.LEAF and leaf not in scope.reads and not leaf.type.references
            )
        return scope

    def _scope(self, nodes: Iterable[Node]) -> ConstraintScope:
        scope = ConstraintScope()
        for node in nodes:
            for expression, context in node.whens:
                self._add(scope, node, expression, context, is_when=True)
            inputs = [s for s in getattr(node.statement, "i_children", ()) if s.keyword == "input"]
            for holder in (node.statement, *inputs):
                for must in holder.search("must"):
                    self._add(scope, node, must.arg, node)
            for reference in node.type.references if node.is_typed else ():
                target = self._keyed_by.get(reference.target)
                plain = not (node.type.is_union or node.type.defaults)
                if target and plain and not set("[(") & set(reference.path or ""):
                    scope.references.append((node, target))
                else:
                    self._add(scope, node, reference.path, node)
        return scope

    def _add(
        self,
        scope: ConstraintScope,
        node: Node,
        expression: str | None,
        context: Node,
        is_when: bool = False,
    ) -> None:
        dependencies = XPathDependencies(self._root, expression, context)
        scope.reads |= dependencies.reads
        own = node.outer_list
        if is_when and context is not node and own is node:
            own = None  # evaluated above the list, so no entry is its own
        scope.lists.update(outer for outer in dependencies.lists if outer.config)
        for read in dependencies.reads:
            if read.config and (
                own is None or read.outer_list is not own or own in dependencies.lists
            ):
                scope.watches |= self.influences(read)
                if is_when:
                    scope.conditions |= self.influences(read)
