"""The identifiers of data resources (RFC 8040 section 3.5.3)."""

from difflib import get_close_matches
from urllib.parse import unquote

from gmplsd.restconf.errors import invalid
from gmplsd.store import xmltext
from gmplsd.store.api import DataError
from gmplsd.store.data.lookup import value_at
from gmplsd.store.data.tree import Branch
from gmplsd.store.edit import rpc_errors
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.instance_identifiers import format_path, qualify
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.nodes import Key, Kind, Node, Path


def parse_identifier(schema: Schema, text: str, above: Path = ()) -> Path:
    """`text` is percent-encoded, and leads on from `above`. Only its last list may lack keys."""
    path = above
    for segment in text.removeprefix("/").removesuffix("/").split("/") if text.strip("/") else ():
        if is_collection(path):
            raise invalid(f"{path[-1][0].name} needs its keys, as in {_form(path[-1][0])}")
        name, equals, values = segment.partition("=")
        node = child_named(node_at(schema, path), decoded(name), path)
        path += ((node, _key(schema, node, values.split(","), path) if equals else None),)
    return path


def child_named(parent: Node, identifier: str, at: Path = ()) -> Node:
    module, _, name = identifier.rpartition(":")
    child = parent.children.get(name if module == parent.module else identifier)
    if child is not None:
        return child
    where, info = format_path(at) or None, {"bad-element": name}
    if module and module not in parent.namespaces:
        info["bad-namespace"] = module
        raise DataError("unknown-namespace", f"there is no module {module}", where, info=info)
    message = f'there is no node "{identifier}" in {parent.name or "the datastore"}'
    members = {each.name: each.member for each in parent.children.values()}
    if close := get_close_matches(name, members, n=1):
        message += f"; did you mean {members[close[0]]}?"
    raise DataError("unknown-element", message, where, info=info)


def node_at(schema: Schema, path: Path) -> Node:
    return path[-1][0] if path else schema.root


def is_collection(path: Path) -> bool:
    """Whether it names all the entries of a list or a leaf-list, rather than one resource."""
    return bool(path) and path[-1][0].kind in (Kind.LIST, Kind.LEAF_LIST) and path[-1][1] is None


def require_instance(path: Path) -> None:
    if is_collection(path):
        raise invalid(f"an edit needs one entry of {path[-1][0].name}, as in {_form(path[-1][0])}")


def exists(root: Branch, path: Path) -> bool:
    """A non-presence container exists whenever its parent does."""
    while path and path[-1][0].is_implicit:
        path = path[:-1]
    value = value_at(root, path)
    if value is not None and path and path[-1][0].kind is Kind.LEAF_LIST:
        return path[-1][1] is None or path[-1][1][0] in value
    return value is not None


def decoded(text: str) -> str:
    try:
        return unquote(text.encode(errors="surrogateescape").decode(), errors="strict")
    except UnicodeError:
        raise invalid("the URI is not percent-encoded UTF-8") from None


def canonical(schema: Schema, leaf: Node, text: str, at: Path) -> str:
    """`text` has module names for prefixes, as in JSON."""
    path = (*at, (leaf, None))
    check_characters(text, path)
    prefixes: dict[str | None, str] = {}
    if leaf.type.has_prefixes:
        if leaf.type.kind_of(text) == "instance-identifier":
            text = qualify(text, schema.namespaces)[0]
        prefixes = {name: uri for name, uri in schema.namespaces.items() if f"{name}:" in text}
        prefixes[None] = leaf.namespace
    try:
        return schema.checker.canonical(leaf, text, prefixes)
    except YangError as error:
        raise rpc_errors.invalid(path, error.message, error.app_tag) from None


def check_characters(text: str, path: Path) -> None:
    """Edits reach the store as XML, which would put U+FFFD in place of what it cannot carry."""
    if not text.isprintable() and xmltext.escape(text).count("\ufffd") != text.count("\ufffd"):
        reason = f"it has {xmltext.illegal_character(text)}, which YANG does not allow in a string"
        raise rpc_errors.invalid(path, reason) if path else invalid(f"the request: {reason}")


def _key(schema: Schema, node: Node, values: list[str], parent: Path) -> Key:
    leaves = (node,) if node.kind is Kind.LEAF_LIST else node.keys
    if not leaves:
        raise invalid(f"{node.name} has no keys")
    if len(values) != len(leaves):
        raise invalid(f"{node.name} is named as {_form(node)}; a comma in a key is written %2C")
    at = parent if node.kind is Kind.LEAF_LIST else (*parent, (node, None))
    pairs = zip(leaves, values, strict=True)
    return tuple([canonical(schema, leaf, decoded(text), at) for leaf, text in pairs])


def _form(node: Node) -> str:
    return f"{node.name}={','.join(leaf.name.upper() for leaf in node.keys) or 'VALUE'}"
