"""The `insert` attribute of user-ordered lists and leaf-lists (RFC 7950 sections 7.7.9, 7.8.6)."""

import re
from collections.abc import Callable, Iterable

from gmplsd.store.edit import rpc_errors
from gmplsd.store.schema.nodes import Key, Kind, Node, Path
from gmplsd.store.xmltext import YANG, Element

INSERT = f"{{{YANG}}}insert"

_PREDICATE = re.compile(r"""\[\s*(?:[\w.-]+:)?([\w.-]+)\s*=\s*(?:'([^']*)'|"([^"]*)")\s*\]""")


def anchor_attribute(node: Node) -> str:
    """The attribute that names the entry for "before" and "after"."""
    return f"{{{YANG}}}{'key' if node.kind is Kind.LIST else 'value'}"


class Order:
    """The order of one list during an edit."""

    def __init__(self, keys: Iterable[Key]) -> None:
        self.keys = list(keys)

    def follow(self, key: Key, exists: bool) -> None:
        """An entry was edited: if it is new it goes last."""
        if exists and key not in self.keys:
            self.keys.append(key)
        elif not exists and key in self.keys:
            self.keys.remove(key)

    def insert(self, element: Element, path: Path, canonical: Callable[[Node, str], str]) -> None:
        """Move the entry at `path` to where the attributes of its `element` say."""
        node, key = path[-1]
        assert key is not None
        where = element.get(INSERT)
        if where not in ("first", "last", "before", "after"):
            message = f'"insert" is first, last, before or after, not "{where}"'
            raise rpc_errors.bad_attribute("insert", message, path)
        anchor = None
        if where in ("before", "after"):
            anchor = _anchor(element, path, canonical)
            if anchor not in self.keys:
                raise rpc_errors.no_anchor(_name(node), where, path)
        if anchor != key:
            self.keys.remove(key)
            at = self.keys.index(anchor) if anchor else 0 if where == "first" else len(self.keys)
            self.keys.insert(at + (where == "after"), key)


def _anchor(element: Element, path: Path, canonical: Callable[[Node, str], str]) -> Key:
    node = path[-1][0]
    text = element.get(anchor_attribute(node))
    if text is None:
        raise rpc_errors.missing_attribute(_name(node), "names the entry to insert beside", path)
    if node.kind is Kind.LEAF_LIST:
        return (canonical(node, text),)
    given = {name: single or double for name, single, double in _PREDICATE.findall(text)}
    if _PREDICATE.sub("", text).strip() or given.keys() != {leaf.name for leaf in node.keys}:
        form = "".join(f"[{leaf.name}='...']" for leaf in node.keys)
        raise rpc_errors.bad_attribute("key", f'"key" must have the form {form}', path)
    return tuple([canonical(leaf, given[leaf.name]) for leaf in node.keys])


def _name(node: Node) -> str:
    return anchor_attribute(node).rpartition("}")[2]
