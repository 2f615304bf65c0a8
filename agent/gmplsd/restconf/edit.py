"""One edit of one data resource, as the content of an edit-config (RFC 8040 section 4)."""

from dataclasses import dataclass
from typing import Any

from lxml import etree

from gmplsd.restconf.errors import invalid
from gmplsd.restconf.paths import require_instance
from gmplsd.store import xmltext
from gmplsd.store.api import DataError, predicate
from gmplsd.store.data.xml_encoding import standalone
from gmplsd.store.edit import rpc_errors
from gmplsd.store.edit.ordered_by_user import INSERT, anchor_attribute
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.nodes import Key, Kind, Node, Path
from gmplsd.store.xmltext import BASE, YANG, Element, quote

PLACES = ("first", "last", "before", "after")

_NETCONF_ATTRIBUTES: Any = etree.XPath(
    f"descendant-or-self::*/@*[namespace-uri() = '{BASE}' or namespace-uri() = '{YANG}']"
)


@dataclass(frozen=True)
class Place:
    """Where an entry goes in a user-ordered list."""

    where: str | None = None
    point: Path | None = None

    def attributes(self, path: Path) -> dict[str, str]:
        node = path[-1][0]
        if (self.point is not None) != (self.where in ("before", "after")):
            raise invalid("a point is given for before and after, and for nothing else")
        if self.where is None:
            return {}
        if not node.user_ordered:
            raise invalid(f"{node.name} is not ordered by the user, so it has no places")
        if self.point is None:
            return {INSERT: self.where}
        beside, key = self.point[-1] if self.point else (None, None)
        if self.point[:-1] != path[:-1] or beside is not node or key is None:
            raise invalid(f"the point must be an entry of the same {node.name} list")
        anchor = "".join(map(predicate, (leaf.name for leaf in node.keys), key)) or key[0]
        return {INSERT: self.where, anchor_attribute(node): anchor}


def edit_of(
    schema: Schema, operation: str, path: Path, value: Element | None, place: Place
) -> bytes:
    """The edit under its ancestors, for the default operation `none` (RFC 8341 section 3.2.3).

    It is text, because lxml drops a prefix that only values use when it moves an element.
    """
    require_instance(path)
    (node, key), parent = path[-1], path[:-1]
    if not node.config:
        raise rpc_errors.not_configuration(path)
    if parent and node in parent[-1][0].keys:
        key = (parent[-1][1][parent[-1][0].keys.index(node)],) if parent[-1][1] else None
    attributes = {f"{{{BASE}}}operation": operation, **place.attributes(path)}
    if value is None:
        value = xmltext.parse(_bare(node, key).encode())
    else:
        _check_value(schema, path, key, value)
    for name, text in attributes.items():
        value.set(name, text)
    # The keys that a body leaves out are those of the URI.
    for leaf, text in zip(node.keys, key or (), strict=False):
        if value.find(leaf.tag) is None:
            value.insert(0, xmltext.parse(standalone(leaf, text).encode()))
    start = "".join(
        f"<{above.name} xmlns={quote(above.namespace)}>{_keys(above, its_key, node)}"
        for above, its_key in parent
    )
    end = "".join(f"</{above.name}>" for above, _ in reversed(parent))
    inside = etree.tostring(value, encoding="utf-8", with_tail=False)
    return b"".join((start.encode(), inside, end.encode()))


def config_of(edits: list[bytes]) -> Element:
    return xmltext.parse(b"".join((b"<config>", *edits, b"</config>")))


def path_of(schema: Schema, parent: Path, value: Element) -> Path:
    """Where the resource `value` belongs below `parent`."""
    above = parent[-1][0] if parent else schema.root
    node = above.by_tag.get(value.tag)
    if node is None:
        raise rpc_errors.unknown_element(above, value, parent)
    key = _key_in(schema, (*parent, (node, None)), value)
    for leaf, text in zip(node.keys, key, strict=False):
        if text is None:
            raise rpc_errors.key_missing(leaf, (*parent, (node, None)))
    is_entry = node.kind in (Kind.LIST, Kind.LEAF_LIST)
    return (*parent, (node, tuple([text or "" for text in key]) if is_entry else None))


def check_attributes(value: Element) -> None:
    """The method says what is done. A body that said otherwise could delete in a plain patch."""
    for found in _NETCONF_ATTRIBUTES(value):
        name = found.attrname.rpartition("}")[2]
        message = f'the attribute "{name}" is for NETCONF; use the method, or a YANG Patch'
        info = {"bad-attribute": name, "bad-element": xmltext.split(found.getparent())[1]}
        raise DataError("unknown-attribute", message, info=info)


def _check_value(schema: Schema, path: Path, key: Key | None, value: Element) -> None:
    node = path[-1][0]
    if value.tag != node.tag:
        path_of(schema, path[:-1], value)  # which names an element that is unknown
        raise invalid(f"the body must be the target {node.name}, not {xmltext.split(value)[1]}")
    check_attributes(value)
    if key is not None:
        for given, wanted in zip(_key_in(schema, path, value), key, strict=True):
            if given not in (None, wanted):  # sections 4.5 and 4.6.1
                raise invalid(f'a key cannot change: the target has "{wanted}", the body "{given}"')


def _key_in(schema: Schema, path: Path, value: Element) -> list[str | None]:
    """The keys of an entry, or the value of a leaf."""

    def text(leaf: Node, element: Element | None) -> str | None:
        if element is None:
            return None
        prefixes = element.nsmap if leaf.type.has_prefixes else None
        try:
            return schema.checker.canonical(leaf, element.text or "", prefixes)
        except YangError as error:
            where = path if leaf is node else (*path, (leaf, None))
            raise rpc_errors.invalid(where, error.message, error.app_tag) from None

    node = path[-1][0]
    if node.is_typed:
        return [text(node, value)]
    return [text(leaf, value.find(leaf.tag)) for leaf in node.keys]


def _bare(node: Node, key: Key | None) -> str:
    if node.is_typed and key is not None:
        return standalone(node, key[0])
    return f"<{node.name} xmlns={quote(node.namespace)}>{_keys(node, key, None)}</{node.name}>"


def _keys(node: Node, key: Key | None, but: Node | None) -> str:
    pairs = zip(node.keys, key or (), strict=False)
    return "".join(standalone(leaf, text) for leaf, text in pairs if leaf is not but)
