"""Between the plain Python data of `api` and the store's own forms."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from gmplsd.store.api import Data, Keys, Table
from gmplsd.store.data.tree import Branch, Entries, Entry
from gmplsd.store.pacing import pace
from gmplsd.store.schema.nodes import Key, Kind, Node


def branch_from(node: Node, data: Data, *, lazy: bool = False) -> Branch:
    """Raises ValueError if `data` does not have the schema's shape. Values are not checked.

    If `lazy`, an outer list becomes StateList.
    """
    if type(data) is not dict and not isinstance(data, Mapping):
        raise ValueError(f"{node.path} takes a mapping, not {type(data).__name__}")
    members = {}
    for name, given in data.items():
        child = node.children.get(name)
        if child is None:
            raise ValueError(f"{node.path or '/'} has no child {name}")
        if given is not None and (value := _value_from(child, given, lazy)) is not None:
            members[name] = value
    return Branch(members)


def state_from(node: Node, given: Any) -> Any:
    """What a state provider gave, as a member of a branch. None if it is absent."""
    if given is None:
        return None
    if node.kind is Kind.LIST:
        return StateList(node, given)
    return _value_from(node, given, node.outer_list is None)


class StateList:
    """A list of state in place of Entries. An entry is converted when it is read."""

    def __init__(self, node: Node, given: Iterable[Data]) -> None:
        _check_sequence(node, given)
        self._node = node
        # The application may change what it has given as soon as the reader pauses.
        self._given = given if isinstance(given, Table) else list(given)
        self._positions: dict[Key, int] = {}

    def items(self) -> Iterator[Entry]:
        return _entries(self._node, self._given, _state_entry)

    def pick(self, keys: Iterable[Key]) -> Iterator[Entry]:
        for key in keys:
            if isinstance(self._given, Table):
                data = self._given.entry(keys_from(self._node, key))
            else:
                data = self._by_key.get(key)
            if data is not None:
                yield key, _state_entry(self._node, data)

    def position(self, key: Key) -> int:
        """The order in which entries are first met is as good as any."""
        return self._positions.setdefault(key, len(self._positions))

    @cached_property
    def _by_key(self) -> dict[tuple[str | None, ...], Data]:
        keys = self._node.keys
        return {tuple([k.type.encode(data[k.member]) for k in keys]): data for data in self._given}


def _value_from(node: Node, given: Any, lazy: bool) -> Any:
    if node.kind is Kind.LEAF:
        return node.type.encode(given)
    if node.kind is Kind.CONTAINER:
        branch = branch_from(node, given, lazy=lazy)
        return branch if branch.members or node.presence else None
    if node.kind is Kind.ANYDATA:
        return given
    _check_sequence(node, given)
    if node.kind is Kind.LEAF_LIST:
        return tuple(map(node.type.encode, given)) or None
    if lazy:
        return StateList(node, given)
    return Entries.listed(list(_entries(node, given, branch_from))) or None


def _check_sequence(node: Node, given: object) -> None:
    if type(given) is not list and isinstance(given, str | bytes | Mapping):
        raise ValueError(f"{node.path} takes a sequence, not {type(given).__name__}")


def _state_entry(node: Node, data: Data) -> Branch:
    """A Table that is a child of the entry becomes StateList."""
    if type(data) is not dict or Table not in map(type, data.values()):
        return branch_from(node, data)
    tables = {name: given for name, given in data.items() if type(given) is Table}
    entry = branch_from(node, data | dict.fromkeys(tables))
    entry.members |= {name: StateList(node.children[name], each) for name, each in tables.items()}
    return entry


def _entries(
    node: Node, given: Iterable[Data], convert: Callable[[Node, Data], Branch]
) -> Iterator[Entry]:
    seen: set[Key] = set()
    is_table = isinstance(given, Table)
    for data in given:
        entry = convert(node, data)
        try:
            key = tuple([entry.members[leaf.member] for leaf in node.keys]) or (str(len(seen)),)
        except KeyError as missing:
            raise ValueError(f"an entry of {node.path} lacks its key {missing}") from None
        if key in seen:
            raise ValueError(f"{node.path} has two entries with the key {', '.join(key)}")
        seen.add(key)
        yield key, entry
        if is_table:
            pace()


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
    if len(node.keys) == 1:
        return (node.keys[0].type.decode(key[0]),)
    return tuple([leaf.type.decode(text) for leaf, text in zip(node.keys, key, strict=False)])


def _scalar(leaf: Node, value: Any) -> Any:
    if not isinstance(value, str):
        return True if value == [None] else value
    if leaf.type.kinds == ("identityref",) and ":" not in value:  # RFC 7951 section 6.8
        return f"{leaf.module}:{value}"
    return leaf.type.decode(value)
