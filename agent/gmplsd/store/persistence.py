"""Trees as database rows: one for the skeleton, and one for each entry of an outer list."""

import json
from itertools import groupby

from gmplsd.store.api import DataError
from gmplsd.store.database import Database, Row, StateError
from gmplsd.store.edit import Editor
from gmplsd.store.excerpt import outline
from gmplsd.store.navigate import entries_of, replaced
from gmplsd.store.render import content, element
from gmplsd.store.schema import Schema
from gmplsd.store.tree import EMPTY, Branch, Entries, Key
from gmplsd.store.xmltext import parse


def save(
    database: Database, schema: Schema, datastore: str, before: Branch | None, after: Branch
) -> None:
    """Write the rows that differ. With no `before`, the datastore is new."""
    rows, gone = [], []
    skeleton = outline(schema.root, after, {})
    if before is None or skeleton != outline(schema.root, before, {}):
        rows.append(Row("", "[]", 0, skeleton))
    for node in schema.scopes.lists:
        for key, _, now in entries_of(after, node).changes(entries_of(before or EMPTY, node)):
            if now is None:
                gone.append((node.path, _key_text(key)))
            else:
                rows.append(Row(node.path, _key_text(key), now[0], content(node, now[1])))
    database.write(datastore, rows, gone)


def load(database: Database, schema: Schema, datastore: str) -> Branch | None:
    """The stored tree, not yet validated, or None if there is none."""
    rows = database.read(datastore)
    if rows is None:
        return None
    root = EMPTY
    try:
        for path, group in groupby(rows, lambda row: row.list):
            root = _merge(schema, root, path, list(group))
    except (DataError, ValueError) as error:
        raise unfit(database, error) from error
    return root


def unfit(database: Database, error: Exception) -> StateError:
    where = f" (at {error.path})" if isinstance(error, DataError) and error.path else ""
    return StateError(f"{database.file} does not fit this release's YANG modules: {error}{where}")


def _merge(schema: Schema, root: Branch, path: str, rows: list[Row]) -> Branch:
    node = schema.node(path)
    xml = rows[0].xml
    if path:
        xml = "".join([element(node, row.xml) for row in rows])
        for above in reversed(node.lineage[:-1]):
            xml = element(above, xml)
    editor = Editor(schema.checker, operations=False)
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
    return json.dumps(key)
