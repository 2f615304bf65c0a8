"""The nodes of XPath's data model, made from cursors as they are visited, and the axes."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

from gmplsd.store.api import DataError
from gmplsd.store.pacing import pace
from gmplsd.store.read.cursor import Cursor
from gmplsd.store.schema.leaf_types import Member
from gmplsd.store.schema.nodes import Key, Kind, Node


class Budget:
    """It grows with each list entry met, so one pass over any amount of data fits in it."""

    def __init__(self, steps: int, per_entry: int = 0) -> None:
        self._steps = self._left = steps
        self._per_entry = per_entry
        self._met: set[tuple[int, ...]] = set()

    def meet(self, entry: tuple[int, ...]) -> None:
        if entry not in self._met:
            self._met.add(entry)
            self._steps += self._per_entry
            self._left += self._per_entry

    def spend(self, steps: int = 1) -> None:
        self._left -= steps
        if self._left < 0:
            message = f"the XPath takes more than {self._steps} steps: select less, or use keys"
            raise DataError("resource-denied", message)
        if steps > 1 or not self._left % 64:
            pace()


class Item:
    """The root, an element or the text of a leaf. `order` is its identity, and sorts it."""

    __slots__ = ("budget", "cursor", "is_text", "node", "order", "parent", "text")

    def __init__(
        self,
        budget: Budget,
        node: Node,
        parent: "Item | None",
        order: tuple[int, ...],
        content: Cursor | str,
    ) -> None:
        budget.spend()
        self.budget = budget
        self.node = node
        self.parent = parent
        self.order = order
        self.cursor = None if isinstance(content, str) else content
        self.text = content if isinstance(content, str) else ""
        self.is_text: bool = parent is not None and parent.cursor is None

    @classmethod
    def root(cls, top: Cursor, budget: Budget) -> "Item":
        return cls(budget, top.node, None, (), top)

    def chain(self) -> list["Item"]:
        """From the top-level element down to this one."""
        return [] if self.parent is None else [*self.parent.chain(), self]

    def string(self) -> str:
        text = self.text if self.cursor is None else "".join([c.string() for c in self.children()])
        if len(text) > 256:
            self.budget.spend(len(text) // 128)
        return text

    @property
    def type(self) -> Member | None:
        """That of its value, if it is a leaf or an entry of a leaf-list."""
        is_leaf = self.node.is_typed and not self.is_text
        return self.node.type.member_of(self.text) if is_leaf else None

    def has_type(self, kind: str) -> bool:
        return (member := self.type) is not None and member.kind == kind

    def children(self) -> Iterator["Item"]:
        if self.cursor is not None:
            for node in self.node.children.values():
                yield from self.instances(node)
        elif self.text and not self.is_text:
            yield Item(self.budget, self.node, self, (*self.order, 0), self.text)

    def instances(self, node: Node, keys: Iterable[Key] | None = None) -> Iterator["Item"]:
        """The children that are a `node`. Of a list, perhaps only those with `keys`."""
        cursor, order = self.cursor, (*self.order, _place(node))
        if cursor is None or node.kind is Kind.ANYDATA:
            return
        if node.kind is Kind.LIST:
            for entry in cursor.entries(node, keys):
                place = (*order, cursor.rank(entry))
                self.budget.meet(place)
                yield Item(self.budget, node, self, place, entry)
        elif node.kind is Kind.LEAF_LIST:
            for rank, text in enumerate(cursor.value(node) or ()):
                yield Item(self.budget, node, self, (*order, rank), text)
        else:
            content = cursor.container(node) if node.is_inner else cursor.value(node)
            if content is not None:
                yield Item(self.budget, node, self, order, content)

    def holders_of(self, name: str) -> Iterator["Item"]:
        """Of this item and its descendants, those that may have a child so named."""
        if named(self.node, name):
            yield self
        for node in _leading_to(self.node, name):
            for child in self.instances(node):
                yield from child.holders_of(name)


@cache
def _by_name(node: Node) -> dict[str, list[Node]]:
    found: dict[str, list[Node]] = {}
    for child in node.children.values():
        found.setdefault(child.name, []).append(child)
    return found


def named(node: Node, name: str) -> list[Node]:
    return _by_name(node).get(name, [])


@cache
def _names_below(node: Node) -> frozenset[str]:
    return frozenset(below.name for below in node.walk() if below is not node)


def _leading_to(node: Node, name: str) -> list[Node]:
    return [child for child in node.children.values() if name in _names_below(child)]


@cache
def _place(node: Node) -> int:
    return list(node.parent.children).index(node.member) if node.parent else 0


def _descendants(item: Item) -> Iterator[Item]:
    for child in item.children():
        yield child
        yield from _descendants(child)


def _subtree(item: Item) -> Iterator[Item]:
    yield item
    yield from _descendants(item)


def _upwards(item: Item | None) -> Iterator[Item]:
    while item is not None:
        item.budget.spend()
        yield item
        item = item.parent


def _later_siblings(item: Item) -> list[Item]:
    return [s for s in item.parent.children() if s.order > item.order] if item.parent else []


def _earlier_siblings(item: Item) -> list[Item]:
    return [s for s in item.parent.children() if s.order < item.order][::-1] if item.parent else []


def _following(item: Item) -> Iterator[Item]:
    for above in _upwards(item):
        for sibling in _later_siblings(above):
            yield from _subtree(sibling)


def _preceding(item: Item) -> Iterator[Item]:
    for above in _upwards(item):
        for sibling in _earlier_siblings(above):
            yield from reversed(list(_subtree(sibling)))


# Each gives its items nearest first.
AXES: dict[str, Callable[[Item], Iterable[Item]]] = {
    "self": lambda item: [item],
    "child": Item.children,
    "descendant": _descendants,
    "descendant-or-self": _subtree,
    "parent": lambda item: [item.parent] if item.parent else [],
    "ancestor": lambda item: _upwards(item.parent),
    "ancestor-or-self": _upwards,
    "following-sibling": _later_siblings,
    "preceding-sibling": _earlier_siblings,
    "following": _following,
    "preceding": _preceding,
    "attribute": lambda item: [],
    "namespace": lambda item: [],
}
