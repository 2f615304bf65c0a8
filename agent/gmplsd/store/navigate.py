"""Looking into trees, comparing them and deriving one from another, led by the schema."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

from gmplsd.store.nodes import Kind, Node
from gmplsd.store.pacing import pace
from gmplsd.store.tree import EMPTY, NO_ENTRIES, Branch, Draft, Entries, Key

# From the top down. The key is None except for one entry of a list or leaf-list.
Path: TypeAlias = tuple[tuple[Node, Key | None], ...]
_Member = TypeVar("_Member", Branch, Entries)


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


def replaced(branch: Branch, path: Path, value: Any) -> Branch:
    """`branch` with `value` at `path`, which must lead through what exists. None removes."""
    (node, key), rest = path[0], path[1:]
    held = branch.members.get(node.member)
    if node.kind is Kind.LIST and key is not None:
        draft = Draft(held or NO_ENTRIES)
        draft.put(key, replaced(draft.get(key) or EMPTY, rest, value) if rest else value)
        value = draft.freeze() or None
    elif rest:
        value = replaced(held or EMPTY, rest, value)
        if not (value.members or node.presence):
            value = None
    members = {**branch.members, node.member: value}
    if value is None:
        del members[node.member]
    return Branch(members)


def truncated(node: Node, value: _Member, depth: int | None) -> _Member:
    """`depth` levels of `value`, of which `node` is the first. Entries keep their keys."""
    if depth is None or not node.is_inner:
        return value
    if isinstance(value, Entries):
        return Entries.listed([(key, truncated(node, e, depth)) for key, e in value.items()])
    pace()
    kept = value.members if depth > 1 else [leaf.member for leaf in node.keys]
    return Branch({n: truncated(node.children[n], value.members[n], depth - 1) for n in kept})


def sifted(node: Node, branch: Branch, wanted: Callable[[Node, Any], bool]) -> Branch | None:
    """The nodes that are `wanted` with their values, under the nodes and keys that lead to them."""
    pace()
    members = {}
    for name, value in branch.members.items():
        child = node.children[name]
        if child.kind is Kind.LIST:
            entries = [(k, e) for k, entry in value.items() if (e := sifted(child, entry, wanted))]
            value = Entries.listed(entries) or None
        elif child.kind is Kind.CONTAINER:
            value = sifted(child, value, wanted)
        elif not wanted(child, value):
            continue
        if value is not None:
            members[name] = value
    if not members and not (node.presence and wanted(node, branch)):
        return None
    return Branch(members | {leaf.member: branch.members[leaf.member] for leaf in node.keys})


def shared(node: Node, old: Branch, new: Branch) -> Branch:
    """What `new` holds, made of the parts of `old` wherever they are equal."""
    if old is new:
        return old
    members = dict(new.members)
    for name, value in new.members.items():
        child = node.children[name]
        if child.is_inner and name in old.members:
            share: Any = _shared_entries if child.kind is Kind.LIST else shared
            members[name] = share(child, old.members[name], value)
    return old if members == old.members else Branch(members)


def _shared_entries(node: Node, old: Entries, new: Entries) -> Entries:
    if old is new:
        return old
    draft = Draft(old)
    for key, _ in old.items():
        pace()
        if new.slot(key) is None:
            draft.put(key, None)
    for key, entry in new.items():
        pace()
        known = old.get(key)
        draft.put(key, entry if known is None else shared(node, known, entry))
    result = draft.freeze()
    if node.user_ordered:
        order = [key for key, _ in new.items()]
        entries = dict(result.items())
        if order != list(entries):
            return Entries.listed([(key, entries[key]) for key in order])
    return result


def _member(branch: Branch, node: Node) -> Any:
    return branch.members.get(node.member, EMPTY if node.is_implicit else None)
