"""The smallest document in which libyang can judge some entries as it would in the whole tree."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from gmplsd.store.data.lookup import entries_of, instances
from gmplsd.store.data.tree import Branch
from gmplsd.store.data.xml_encoding import content, element, render
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.constraint_scopes import ConstraintScope
from gmplsd.store.schema.nodes import Key, Kind, Node

OuterEntry = tuple[Node, Key]  # an entry of an outer list


class PartialDocument:
    """The skeleton of a tree and some entries, with all that their constraints can see."""

    def __init__(self, schema: Schema, root: Branch, seeds: Iterable[OuterEntry] = ()) -> None:
        self._schema = schema
        self._root = root
        self._chosen: dict[Node, set[Key]] = defaultdict(set)
        self._whole: set[Node] = set()
        self._include(seeds)
        self.include_seen_by(schema.scopes.skeleton, root, 0)

    def include_seen_by(self, scope: ConstraintScope, part: Branch, depth: int) -> None:
        """Add what `part` can see. It lies `depth` steps below the root."""
        self._include(self._seen_by(scope, part, depth))

    def include_lists(self, lists: Iterable[Node]) -> None:
        self._include(self._all_of(lists))

    def xml(self) -> str:
        return outline(self._schema.root, self._root, self._chosen)

    def _include(self, seeds: Iterable[OuterEntry]) -> None:
        queue = list(seeds)
        lists = {node: entries_of(self._root, node) for node in self._schema.scopes.lists}
        for node, key in queue:
            entry = lists[node].get(key)
            if entry is not None and key not in self._chosen[node]:
                self._chosen[node].add(key)
                scope = self._schema.scopes.lists[node]
                if scope.lists or scope.references:
                    queue += self._seen_by(scope, entry, len(node.lineage))
                if scope.max_elements is not None and len(lists[node]) > scope.max_elements:
                    queue += self._all_of([node])

    def _seen_by(self, scope: ConstraintScope, part: Branch, depth: int) -> Iterator[OuterEntry]:
        yield from self._all_of(scope.lists)
        for leaf, target in scope.references:
            if leaf.lineage[depth].member in part.members:
                yield from ((target, (text,)) for _, text in instances(part, leaf.lineage[depth:]))

    def _all_of(self, lists: Iterable[Node]) -> Iterator[OuterEntry]:
        for node in lists:
            if node not in self._whole:
                self._whole.add(node)
                yield from ((node, key) for key, _ in entries_of(self._root, node).items())


def outline(node: Node, branch: Branch, chosen: dict[Node, set[Key]]) -> str:
    """The XML of the skeleton at and below `branch`, with only the `chosen` entries."""
    parts = []
    for name, child in node.children.items():
        value = branch.members.get(name)
        if value is None:
            continue
        if child.kind is Kind.LIST:
            picked = value.pick(chosen.get(child, ()))
            parts += [element(child, content(child, entry)) for _, entry in picked]
        elif child.kind is Kind.CONTAINER:
            if (inside := outline(child, value, chosen)) or child.presence:
                parts.append(element(child, inside))
        else:
            parts.append(render(child, value))
    return "".join(parts)
