"""One tree from another, led by the schema."""

from collections.abc import Callable
from functools import partial
from typing import Any, overload

from gmplsd.store.data.flow import Flow, listed
from gmplsd.store.data.tree import EMPTY, NO_ENTRIES, Branch, Draft, Entries
from gmplsd.store.pacing import pace
from gmplsd.store.schema.nodes import Kind, Node, Path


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


def mapped(
    entries: Entries | Flow, change: Callable[[Branch], Branch | None]
) -> Entries | Flow | None:
    """Each entry changed, or left out for None. A list that flows goes on flowing."""
    changed = ((key, new) for key, entry in entries.items() if (new := change(entry)))
    return listed(changed, may_flow=isinstance(entries, Flow))


@overload
def truncated(node: Node, value: Branch, depth: int | None) -> Branch: ...
@overload
def truncated(node: Node, value: Entries | Flow, depth: int | None) -> Entries | Flow: ...
def truncated(node: Node, value: Any, depth: int | None) -> Any:
    """`depth` levels of `value`, of which `node` is the first. Entries keep their keys."""
    if depth is None or not node.is_inner:
        return value
    if isinstance(value, Entries | Flow):
        return mapped(value, lambda entry: truncated(node, entry, depth))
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
            value = mapped(value, partial(sifted, child, wanted=wanted))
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
