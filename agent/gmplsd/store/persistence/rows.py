"""Trees as database rows: one for the skeleton, and one for each entry of an outer list."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, groupby, islice
from json.encoder import encode_basestring_ascii

from gmplsd.store.data.lookup import entries_of, skeleton_differs
from gmplsd.store.data.transform import replaced
from gmplsd.store.data.tree import EMPTY, Branch, Entries
from gmplsd.store.data.xml_encoding import content, element
from gmplsd.store.edit.editor import Editor
from gmplsd.store.persistence.database import Database, Row
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Key
from gmplsd.store.validation.partial_document import outline
from gmplsd.store.xmltext import parse

_MOST_SHARED = 16  # rows; a larger change is never held whole


def save(
    database: Database, schema: Schema, stored: Mapping[str, Branch], trees: Mapping[str, Branch]
) -> None:
    """Write, in one transaction, the rows in which `trees` differ from those `stored`."""
    changes: dict[str, Iterable[Row]] = {}
    known: dict[tuple[int, int], list[Row]] = {}  # running and startup often change alike
    for name, root in trees.items():
        before = stored.get(name)
        if (change := (id(before), id(root))) in known:
            changes[name] = known[change]
            continue
        rows = _rows(schema, before, root)
        first = list(islice(rows, _MOST_SHARED))
        changes[name] = chain(first, rows)
        if len(first) < _MOST_SHARED:
            known[change] = first
    database.write(changes)


def load(database: Database, schema: Schema) -> dict[str, Branch]:
    """The stored trees, not yet validated. Raises DataError or ValueError for what does not fit."""
    trees = {}
    for name, rows in database.read().items():
        root = EMPTY
        for path, group in groupby(rows, lambda row: row.list):
            root = _merge(schema, root, path, list(group))
        trees[name] = root
    return trees


def _rows(schema: Schema, before: Branch | None, after: Branch) -> Iterator[Row]:
    if before is None or skeleton_differs(schema.root, before, after):
        yield Row("", "[]", 0, outline(schema.root, after, {}))
    for node in schema.scopes.lists:
        for key, _, now in entries_of(after, node).changes(entries_of(before or EMPTY, node)):
            if now is None:
                yield Row(node.path, _key_text(key), 0, None)
            else:
                yield Row(node.path, _key_text(key), now[0], content(node, now[1]))


def _merge(schema: Schema, root: Branch, path: str, rows: list[Row]) -> Branch:
    node = schema.node(path)
    xml = rows[0].xml
    if path:
        xml = "".join([element(node, row.xml or "") for row in rows])
        for above in reversed(node.lineage[:-1]):
            xml = element(above, xml)
    editor = Editor(schema.checker, None, operations=False)
    root = editor.apply(schema.root, root, parse(f"<config>{xml}</config>".encode()))
    if not path:
        return root
    slots = []
    for row, (key, entry) in zip(rows, entries_of(root, node).items(), strict=True):
        if row.keys != _key_text(key):  # a later write would miss the row
            raise ValueError(f"the key {row.keys} of {path} is not in canonical form")
        slots.append((key, (row.position, entry)))
    return replaced(root, tuple((step, None) for step in node.lineage), Entries.of(slots))


def _key_text(key: Key) -> str:
    """As `json.dumps` would write it, at a fraction of the cost."""
    return f"[{', '.join(map(encode_basestring_ascii, key))}]"
