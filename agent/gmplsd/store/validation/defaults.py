"""Defaults. libyang fills them in, since a `when` or a choice may decide which apply.

Entries that differ only in leaves that no constraint reads are *alike*: libyang gives them the
same verdict and the same defaults, so it is shown just one of them. If their constraints look at
nothing outside the entry, that answer holds in any tree, and is remembered.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from gmplsd.store.api import Data
from gmplsd.store.data.python_encoding import data_from
from gmplsd.store.data.tree import EMPTY, Branch, Default, Entries, Entry
from gmplsd.store.data.xml_encoding import render
from gmplsd.store.pacing import batches
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.nodes import Key, Kind, Node
from gmplsd.store.validation.partial_document import PartialDocument

Group: TypeAlias = list[Entry]
Likeness: TypeAlias = tuple[object, ...]

_MOST_REMEMBERED = 4096
_LONGEST_REMEMBERED = 4000  # characters


def alike(schema: Schema, node: Node, entries: Sequence[Entry]) -> dict[Likeness, Group]:
    """Entries of the outer list `node`, in groups."""
    free = schema.scopes.lists[node].free
    layouts: dict[tuple[str, ...], list[Node]] = {}
    groups: dict[Likeness, Group] = {}
    for batch in batches(entries):
        for entry in batch:
            members = entry[1].members
            names = tuple(members)
            bound = layouts.get(names)
            if bound is None:
                bound = layouts[names] = [node.children[n] for n in names if n not in free]
            likeness: Likeness = (names,)
            for child in bound:
                value = members[child.member]
                likeness += (render(child, value) if child.is_inner else value,)
            groups.setdefault(likeness, []).append(entry)
    return groups


def portions(schema: Schema, node: Node, items: Sequence[Any]) -> Iterable[Sequence[Any]]:
    """Batches for libyang, unless each would bring a whole list along."""
    return [items] if items and schema.scopes.lists[node].lists else batches(items)


def completed(
    schema: Schema, root: Branch, node: Node, entries: Sequence[Entry]
) -> Iterator[tuple[Group, Data]]:
    """Each group of alike entries, with the data of one that is like them, defaults included."""
    scope, strangers = schema.scopes.lists[node], []
    for likeness, group in alike(schema, node, entries).items():
        if data := scope.known_valid.get(likeness):
            yield group, data
        else:
            strangers.append((likeness, group))
    for portion in portions(schema, node, strangers):
        partial = PartialDocument(schema, root, ((node, group[0][0]) for _, group in portion))
        json, is_valid = _completed(schema, partial, node)
        found = _by_key(node, [data_from(node, each) for each in json])
        for likeness, group in portion:
            data = found[group[0][0]]
            if is_valid and scope.is_closed and len(repr(data)) < _LONGEST_REMEMBERED:
                if len(scope.known_valid) >= _MOST_REMEMBERED:
                    scope.known_valid.clear()
                scope.known_valid[likeness] = data
            yield group, data


def printed(schema: Schema, partial: PartialDocument, node: Node) -> Any:
    """What libyang has at `node` once it has completed `partial`, as JSON."""
    return _completed(schema, partial, node)[0]


def _completed(schema: Schema, partial: PartialDocument, node: Node) -> tuple[Any, bool]:
    xml = partial.xml()
    try:
        json, is_valid = schema.checker.complete(xml), True
    except YangError:  # the candidate need not be valid
        json, is_valid = schema.checker.complete_anyway(xml), False
    for step in node.lineage:
        json = json.get(step.member, {})
    return json, is_valid


def skeleton_with_defaults(schema: Schema, root: Branch) -> Branch:
    """`root` with the defaults that lie outside every list."""
    data = data_from(schema.root, printed(schema, PartialDocument(schema, root), schema.root))
    return _filled(schema.root, root, data)


def entries_with_defaults(
    schema: Schema, root: Branch, node: Node, entries: Sequence[Entry]
) -> list[Entry]:
    filled: dict[Key, Branch] = {}
    for group, data in completed(schema, root, node, entries):
        first = group[0][1]
        members = _filled(node, first, data).members.items()
        added = {name: value for name, value in members if first.members.get(name) is not value}
        for batch in batches(group):
            filled.update((key, Branch(entry.members | added)) for key, entry in batch)
    return [(key, filled[key]) for key, _ in entries]


def _filled(node: Node, branch: Branch, data: Data) -> Branch:
    members = dict(branch.members)
    for name, given in data.items():
        child, held = node.children[name], members.get(name)
        if child.kind is Kind.CONTAINER:
            inside = _filled(child, held or EMPTY, given)
            if inside.members:
                members[name] = inside
        elif child.kind is Kind.LIST:
            if child.outer_list is not child:
                found = _by_key(child, given)
                entries = [(k, _filled(child, e, found[k])) for k, e in members[name].items()]
                members[name] = Entries.listed(entries)
        elif held is None and child.kind is Kind.LEAF:
            members[name] = Default(child.type.encode(given))
        elif held is None:
            members[name] = tuple([Default(child.type.encode(each)) for each in given])
    return Branch(members)


def _by_key(node: Node, entries: Iterable[Data]) -> Mapping[tuple[str | None, ...], Data]:
    return {tuple([k.type.encode(data[k.member]) for k in node.keys]): data for data in entries}
