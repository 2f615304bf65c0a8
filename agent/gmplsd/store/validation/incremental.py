"""Validates a change at the cost of what it touches (RFC 7950 sections 8.1 and 8.2)."""

from collections.abc import Callable, Iterator, Sequence

from gmplsd.store.api import Data
from gmplsd.store.data.lookup import differs, entries_of, instances, skeleton_differs, value_at
from gmplsd.store.data.python_encoding import data_from
from gmplsd.store.data.transform import replaced
from gmplsd.store.data.tree import EMPTY, Branch, Entry
from gmplsd.store.data.xml_encoding import render
from gmplsd.store.edit.characters import Characters
from gmplsd.store.edit.editor import Editor
from gmplsd.store.pacing import pace
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.nodes import Node, Path
from gmplsd.store.validation.constraint_errors import Violation, is_false_when
from gmplsd.store.validation.defaults import alike, portions
from gmplsd.store.validation.partial_document import OuterEntry, PartialDocument
from gmplsd.store.xmltext import Element


def validate_change(
    schema: Schema,
    before: Branch,
    after: Branch,
    is_leftover: Callable[[Path], bool],
    *,
    enforce: bool = True,
) -> Branch:
    """`after` without the leftovers whose `when` has turned false. Raises DataError if invalid.

    `before` is valid, or empty. Without `enforce` it may be anything, and only `when` counts.
    """
    if not enforce and not schema.scopes.has_whens:
        return after
    while True:
        pruned = after
        for violation in _violations(schema, before, after, enforce):
            path = violation.false_when
            if path and value_at(after, path) is not None and is_leftover(path):
                if value_at(pruned, path) is not None:
                    pruned = replaced(pruned, path, None)
            elif pruned is after:
                raise violation.error()
            else:
                break  # what has been removed may have been the cause
        if pruned is after:
            return after
        after = pruned


def validate_input(schema: Schema, running: Branch, rpc: Node, element: Element) -> Data:
    """The input of an RPC, with its defaults. Raises DataError if it is invalid."""
    given = Editor(schema.checker, Characters(running), operations=False).apply(rpc, EMPTY, element)
    partial = PartialDocument(schema, running)
    partial.include_seen_by(schema.scopes.inputs[rpc], given, 1)
    try:
        document = schema.checker.complete(partial.xml() + render(rpc, given), operation=True)
    except YangError as error:
        raise Violation(schema.inputs, Branch({rpc.member: given}), error).error() from None
    return data_from(rpc, document[rpc.member])


def _violations(
    schema: Schema, before: Branch, after: Branch, enforce: bool
) -> Iterator[Violation]:
    """libyang stops at one error and may not say in which entry, so halve until it is clear."""

    def error_in(part: Sequence[OuterEntry]) -> YangError | None:
        pace()
        try:
            schema.checker.validate(PartialDocument(schema, after, part).xml())
        except YangError as error:
            return error if enforce or is_false_when(error) else None
        return None

    def search(part: Sequence[OuterEntry], error: YangError | None) -> Iterator[Violation]:
        if error is not None and len(part) <= 1:
            yield Violation(schema.root, after, error, *part)
        elif error is not None:
            found = False
            for half in (part[: len(part) // 2], part[len(part) // 2 :]):
                for violation in search(half, error_in(half)):
                    found = True
                    yield violation
            if not found:
                yield Violation(schema.root, after, error)

    is_judged = False  # the skeleton is in each document, so it needs a call only if none is made
    for node, scope in schema.scopes.lists.items():
        if not (affected := _affected(schema, node, before, after)):
            continue
        by_likeness = alike(schema, node, affected).items()
        strangers = [group for likeness, group in by_likeness if likeness not in scope.known_valid]
        for groups in portions(schema, node, strangers):
            is_judged = True
            if error := error_in([(node, group[0][0]) for group in groups]):
                if in_skeleton := error_in([]):
                    yield Violation(schema.root, after, in_skeleton)
                    return
                seeds = [(node, key) for group in groups for key, _ in group]
                for part in portions(schema, node, seeds):
                    yield from search(part, error if len(seeds) == 1 else error_in(part))
    if not is_judged and _skeleton_is_affected(schema, before, after):
        yield from search([], error_in([]))


def _skeleton_is_affected(schema: Schema, before: Branch, after: Branch) -> bool:
    scope = schema.scopes.skeleton
    seen = (*scope.watches, *scope.lists, *(target for _, target in scope.references))
    return (
        not before.members
        or skeleton_differs(schema.root, before, after)
        or differs(before, after, seen)
    )


def _affected(schema: Schema, node: Node, before: Branch, after: Branch) -> list[Entry]:
    """The entries that changed, and those whose constraints look at something that did."""
    scope, entries = schema.scopes.lists[node], entries_of(after, node)
    if not entries:
        return []
    earlier = entries_of(before, node)
    if not earlier or differs(before, after, scope.watches):
        return entries.items()
    changed = [(key, now[1]) for key, _, now in entries.changes(earlier) if now]
    keys = set()
    for leaf, target in scope.references:
        changes = entries_of(after, target).changes(entries_of(before, target))
        if gone := {key[0] for key, _, now in changes if now is None}:
            steps = leaf.lineage[len(node.lineage) :]
            for key, entry in entries.items():
                if steps[0].member in entry.members:
                    pace()
                    if any(text in gone for _, text in instances(entry, steps)):
                        keys.add(key)
    return entries.pick(keys.union(key for key, _ in changed)) if keys else changed
