"""Between the plain Python data of `api` and the store's own forms."""

from collections.abc import Mapping
from typing import Any

from gmplsd.store.api import Data, Keys
from gmplsd.store.nodes import Kind, Node
from gmplsd.store.tree import Branch, Entries, Key, Slot


def branch_from(node: Node, data: Data) -> Branch:
    """Raises ValueError if `data` does not have the schema's shape. Values are not checked."""
    if not isinstance(data, Mapping):
        raise ValueError(f"{node.path} takes a mapping, not {type(data).__name__}")
    members = {}
    for name, given in data.items():
        child = node.children.get(name)
        if child is None:
            raise ValueError(f"{node.path or '/'} has no child {name}")
        if (value := value_from(child, given)) is not None:
            members[name] = value
    return Branch(members)


def value_from(node: Node, given: Any) -> Any:
    """One member of a branch, or None if it is absent."""
    if given is None:
        return None
    if node.kind is Kind.LEAF:
        return node.type.encode(given)
    if node.kind is Kind.CONTAINER:
        branch = branch_from(node, given)
        return branch if branch.members or node.presence else None
    if isinstance(given, str | bytes | Mapping):
        raise ValueError(f"{node.path} takes a sequence, not {type(given).__name__}")
    if node.kind is Kind.LEAF_LIST:
        return tuple(map(node.type.encode, given)) or None
    slots: dict[Key, Slot] = {}
    for position, data in enumerate(given):
        entry = branch_from(node, data)
        try:
            key = tuple([entry.members[leaf.member] for leaf in node.keys]) or (str(position),)
        except KeyError as missing:
            raise ValueError(f"an entry of {node.path} lacks its key {missing}") from None
        if key in slots:
            raise ValueError(f"{node.path} has two entries with the key {', '.join(key)}")
        slots[key] = (position, entry)
    return Entries.of(slots.items()) or None


def data_from(node: Node, json: Mapping[str, Any]) -> dict[str, Any]:
    """A container or entry that libyang printed."""
    data: dict[str, Any] = {}
    for name, value in json.items():
        child = node.children.get(name)
        if child is None or child.config != node.config:
            continue
        if child.kind is Kind.LEAF:
            data[name] = _scalar(child, value)
        elif child.kind is Kind.CONTAINER:
            data[name] = data_from(child, value)
        elif child.kind is Kind.LIST:
            data[name] = [data_from(child, entry) for entry in value]
        else:
            data[name] = [_scalar(child, item) for item in value]
    return data


def keys_from(node: Node, key: Key) -> Keys:
    return tuple([leaf.type.decode(text) for leaf, text in zip(node.keys, key, strict=False)])


def _scalar(leaf: Node, value: Any) -> Any:
    if not isinstance(value, str):
        return True if value == [None] else value
    if leaf.type.kinds == ("identityref",) and ":" not in value:  # RFC 7951 section 6.8
        return f"{leaf.module}:{value}"
    return leaf.type.decode(value)
