"""Validates a change at the cost of what it touches (RFC 7950 sections 8.1 and 8.2)."""

from collections.abc import Callable, Iterator

from gmplsd.store.api import Data
from gmplsd.store.binding import YangError
from gmplsd.store.convert import data_from
from gmplsd.store.edit import Editor
from gmplsd.store.excerpt import Excerpt, Seed
from gmplsd.store.navigate import Path, differs, entries_of, instances, replaced, value_at
from gmplsd.store.nodes import Node
from gmplsd.store.render import render
from gmplsd.store.schema import Schema
from gmplsd.store.tree import EMPTY, Branch
from gmplsd.store.violation import Violation, is_false_when
from gmplsd.store.xmltext import Element


def settle(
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
        for violation in _violations(schema, after, _affected(schema, before, after), enforce):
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
    given = Editor(schema.checker, operations=False).apply(rpc, EMPTY, element)
    excerpt = Excerpt(schema, running)
    excerpt.include_seen_by(schema.scopes.inputs[rpc], given, 1)
    try:
        document = schema.checker.complete(excerpt.xml() + render(rpc, given), operation=True)
    except YangError as error:
        raise Violation(schema.inputs, Branch({rpc.member: given}), error).error() from None
    return data_from(rpc, document[rpc.member])


def _affected(schema: Schema, before: Branch, after: Branch) -> list[Seed]:
    """The entries that changed, and those whose constraints look at something that did."""
    seeds: list[Seed] = []
    for node, scope in schema.scopes.lists.items():
        entries = entries_of(after, node)
        if any(differs(before, after, watched.lineage) for watched in scope.watches):
            seeds += [(node, key) for key, _ in entries.items()]
            continue
        keys = {key for key, _, now in entries.changes(entries_of(before, node)) if now}
        for leaf, target in scope.references:
            changes = entries_of(after, target).changes(entries_of(before, target))
            if gone := {key[0] for key, _, now in changes if now is None}:
                steps = leaf.lineage[len(node.lineage) :]
                keys.update(
                    key
                    for key, (_, entry) in entries.slots()
                    if steps[0].member in entry.members
                    and any(text in gone for _, text in instances(entry, steps))
                )
        seeds += [(node, key) for key, _ in entries.pick(keys)]
    return seeds


def _violations(
    schema: Schema, root: Branch, seeds: list[Seed], enforce: bool
) -> Iterator[Violation]:
    """libyang stops at one error and may not say in which entry, so halve until it is clear."""

    def error_in(part: list[Seed]) -> YangError | None:
        try:
            schema.checker.validate(Excerpt(schema, root, part).xml())
        except YangError as error:
            return error if enforce or is_false_when(error) else None
        return None

    def search(part: list[Seed], error: YangError | None) -> Iterator[Violation]:
        if error is not None and len(part) <= 1:
            yield Violation(schema.root, root, error, *part)
        elif error is not None:
            found = False
            for half in (part[: len(part) // 2], part[len(part) // 2 :]):
                for violation in search(half, error_in(half)):
                    found = True
                    yield violation
            if not found:
                yield Violation(schema.root, root, error)

    error = error_in(seeds)
    if error is not None and seeds and (in_skeleton := error_in([])):
        seeds, error = [], in_skeleton
    return search(seeds, error)
