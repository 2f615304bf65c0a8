"""Looking into trees, and seeing whether two differ there, led by the schema."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gmplsd.store.data.tree import EMPTY, NO_ENTRIES, Branch, Entries
from gmplsd.store.schema.nodes import Kind, Node, Path


def value_at(root: Branch, path: Path) -> Any:
    """What `root` holds at `path`, or None. A leaf-list counts as one value."""
    value: Any = root
    for node, key in path:
        value = value.members.get(node.member)
        if value is not None and key is not None and node.kind is Kind.LIST:
            value = value.get(key)
        if value is None:
            break
    return value


def entries_of(root: Branch, outer_list: Node) -> Entries:
    value: Any = root
    for node in outer_list.lineage:
        if (value := value.members.get(node.member)) is None:
            return NO_ENTRIES
    entries: Entries = value
    return entries


def instances(branch: Branch, nodes: Sequence[Node], at: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Every instance of the last of `nodes`, which lead down from `branch`.

    As in XPath, a non-presence container exists even when it is empty.
    """
    if not nodes:
        yield at, branch
        return
    node, value = nodes[0], _member(branch, nodes[0])
    if value is None:
        return
    if node.kind is Kind.LIST:
        for key, entry in value.items():
            yield from instances(entry, nodes[1:], (*at, (node, key)))
    elif node.kind is Kind.LEAF_LIST:
        yield from (((*at, (node, (text,))), text) for text in value)
    else:
        yield from instances(value, nodes[1:], (*at, (node, None)))


def differs(old: Branch, new: Branch, nodes: Iterable[Node]) -> bool:
    """Whether two roots may differ in the instances of any of `nodes`, or in what those hold."""
    was, now = old.members, new.members
    for node in nodes:
        top = node.lineage[0].member if node.lineage else None
        is_shared = top is not None and was.get(top) is now.get(top)
        if not is_shared and _differs(old, new, node.lineage):
            return True
    return False


def _differs(old: Branch, new: Branch, nodes: Sequence[Node]) -> bool:
    if old is new or not nodes:
        return old is not new
    node = nodes[0]
    before, after = _member(old, node), _member(new, node)
    if before is None or after is None or not node.is_inner:
        return bool(before != after)
    if node.kind is Kind.CONTAINER:
        return _differs(before, after, nodes[1:])
    return any(
        was is None or now is None or was[0] != now[0] or _differs(was[1], now[1], nodes[1:])
        for _, was, now in after.changes(before)
    )


def skeleton_differs(node: Node, old: Branch, new: Branch) -> bool:
    """Whether anything outside the lists differs."""
    for name in () if old is new else old.members.keys() | new.members.keys():
        child, was, now = node.children[name], old.members.get(name), new.members.get(name)
        if was == now or child.kind is Kind.LIST:
            continue
        if not child.is_inner or (child.presence and (was is None or now is None)):
            return True
        if skeleton_differs(child, was or EMPTY, now or EMPTY):
            return True
    return False


def _member(branch: Branch, node: Node) -> Any:
    return branch.members.get(node.member, EMPTY if node.is_implicit else None)
