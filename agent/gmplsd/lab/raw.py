"""The `config` key: YANG data that is laid over what the rest of a lab file produces."""

from typing import Any

from gmplsd.files.document import Value
from gmplsd.files.yangdata import Lines, key_of, read_data, schema
from gmplsd.lab.topology import RawConfig
from gmplsd.store.api import Data
from gmplsd.store.schema.nodes import Kind, Node


def read(value: Value | None) -> RawConfig:
    lines: Lines = {}
    return RawConfig({} if value is None else read_data(schema().root, value, lines), lines)


def merge(base: Data, changes: Data) -> dict[str, Any]:
    """Lists merge by key. A leaf or leaf-list is replaced, and None removes a node."""
    return _merge(schema().root, base, changes) if changes else dict(base)


def _merge(node: Node, base: Data, changes: Data) -> dict[str, Any]:
    # As in an edit, one case of a choice displaces the others (RFC 7950 section 7.9).
    given = (node.children[name] for name, value in changes.items() if value is not None)
    displaced = {rival for child in given for rival in child.rivals}
    merged = {name: value for name, value in base.items() if name not in displaced}
    for name, value in changes.items():
        child = node.children[name]
        if value is None:
            merged.pop(name, None)
        elif child.kind is Kind.CONTAINER:
            merged[name] = _merge(child, merged.get(name, {}), value)
        elif child.kind is Kind.LIST:
            entries = {key_of(child, entry): entry for entry in merged.get(name, ())}
            for entry in value:
                key = key_of(child, entry)
                entries[key] = _merge(child, entries.get(key, {}), entry)
            merged[name] = list(entries.values())
        else:
            merged[name] = value
    return merged
