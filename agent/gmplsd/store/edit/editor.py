"""Applies the XML of an edit to a tree (RFC 6241 section 7.2, RFC 7950 sections 7 and 8.3.1).

Names, types and choices are checked here. Constraints are for `validation`.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from gmplsd.store.data.transform import shared
from gmplsd.store.data.tree import EMPTY, NO_ENTRIES, Branch, Draft, Entries
from gmplsd.store.edit import rpc_errors
from gmplsd.store.edit.characters import Characters
from gmplsd.store.edit.ordered_by_user import INSERT, Order, anchor_attribute
from gmplsd.store.nacm.access import UNRESTRICTED, Access
from gmplsd.store.pacing import pace
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.libyang_checker import Checker
from gmplsd.store.schema.nodes import Key, Kind, Node, Path
from gmplsd.store.xmltext import BASE, DEFAULT, Element, illegal_character

_OPERATION = f"{{{BASE}}}operation"
_DEFAULT = f"{{{DEFAULT}}}default"
_OPERATIONS = ("merge", "replace", "create", "delete", "remove")
_WRITES = ("merge", "replace", "create")
_REMOVALS = ("delete", "remove")

# For some elements of an edit, the only children that count.
Part = Mapping[Element, Sequence[Element]]


class _Level:
    """A container or entry while its children are being edited."""

    def __init__(self, old: Branch) -> None:
        self.members = dict(old.members)
        self.lists: dict[str, Draft] = {}
        self.leaf_lists: dict[str, dict[Key, str]] = {}
        self.orders: dict[str, Order] = {}

    def draft(self, name: str) -> Draft:
        if name not in self.lists:
            self.lists[name] = Draft(self.members.get(name, NO_ENTRIES))
        return self.lists[name]

    def values(self, name: str) -> dict[Key, str]:
        if name not in self.leaf_lists:
            self.leaf_lists[name] = {(text,): text for text in self.members.get(name, ())}
        return self.leaf_lists[name]

    def holds(self, name: str, key: Key) -> bool:
        return (self.lists.get(name) or self.leaf_lists[name]).get(key) is not None

    def order(self, name: str) -> Order:
        if name not in self.orders:
            draft = self.lists.get(name)
            self.orders[name] = Order(draft.keys() if draft else self.leaf_lists[name])
        return self.orders[name]

    def finish(self) -> dict[str, Any]:
        for name, draft in self.lists.items():
            entries = draft.freeze()
            if name in self.orders and self.orders[name].keys != draft.keys():
                by_key = dict(entries.items())
                entries = Entries.listed([(key, by_key[key]) for key in self.orders[name].keys])
            _put(self.members, name, entries or None)
        for name, values in self.leaf_lists.items():
            keys = self.orders[name].keys if name in self.orders else values
            _put(self.members, name, tuple([values[key] for key in keys]) or None)
        return self.members


class Editor:
    """Serves one request. Unless `operations` is set, it refuses `operation` and `insert`.

    With no `characters`, it takes any that XML can carry.
    """

    def __init__(
        self,
        checker: Checker,
        characters: Characters | None,
        *,
        operations: bool,
        access: Access = UNRESTRICTED,
        part: Part | None = None,
    ) -> None:
        self._checker = checker
        self._characters = characters
        self._operations = operations
        self._access = access
        self._part = part or {}
        self._values_set = 0
        self.written: set[Path] = set()  # the nodes with a `when` that the request sets

    def apply(self, node: Node, old: Branch, element: Element, operation: str = "merge") -> Branch:
        """`old`, a root or an RPC's input, as the children of `element` change it."""
        path: Path = () if node.parent is None else ((node, None),)
        return self._inner(node, old, element, operation, path)

    def _inner(
        self, node: Node, old: Branch, element: Element, operation: str, path: Path
    ) -> Branch:
        if operation == "replace":
            return shared(node, old, self._inner(node, EMPTY, element, "merge", path))
        if element.text and not element.text.isspace():
            raise rpc_errors.stray_text(element, path)
        level = _Level(old)
        seen: set[tuple[Node, Key | None]] = set()
        chosen: set[str] = set()
        for item in self._part.get(element, element):
            child = self._child(node, item, path)
            if item.tail and not item.tail.isspace():
                raise rpc_errors.stray_text(element, path)
            has_attributes = bool(item.keys())
            stated = self._operation(child, item, path) if has_attributes else None
            count = self._values_set
            key: Key | None = None
            if child.kind is Kind.LIST:
                draft = level.draft(child.member)
                key = self._entry(child, draft, item, stated or operation, path, len(seen))
            elif child.kind is Kind.LEAF_LIST:
                values = level.values(child.member)
                # Outside configuration a value may repeat (RFC 7950 section 7.7).
                key = (self._value(child, item, path) if child.config else str(len(seen)),)
                new = self._change(child, key, values.get(key), item, stated or operation, path)
                _put(values, key, new)
            elif child in node.keys:
                if stated in _REMOVALS and operation not in _REMOVALS:
                    raise rpc_errors.key_removed(child, path)
                level.members[child.member] = self._value(child, item, path)
            else:
                held = level.members.get(child.member)
                new = self._change(child, None, held, item, stated or operation, path)
                _put(level.members, child.member, new)

            if key is not None and (has_attributes or level.orders):
                self._place(level, item, stated or operation, (*path, (child, key)))
            if stated is None and child.kind is not Kind.CONTAINER:
                if (child, key) in seen:
                    raise rpc_errors.repeated((*path, (child, key)))
                seen.add((child, key))
            if self._values_set != count:
                if child.whens:
                    self.written.add((*path, (child, key if child.is_inner else None)))
                if child.rivals:
                    if clash := chosen & child.rivals:
                        raise rpc_errors.two_cases(min(clash), (*path, (child, key)))
                    chosen.add(child.member)
            pace()

        members = level.finish()
        for name in chosen:  # RFC 7950 section 7.9: a new case removes the others
            for rival in node.children[name].rivals:
                members.pop(rival, None)
        return old if members == old.members else Branch(members)

    def _entry(
        self, node: Node, draft: Draft, element: Element, action: str, parent: Path, count: int
    ) -> Key:
        """Edit one entry of a list. `count` makes up a key for a list that has none."""
        if action in _WRITES and (members := self._only_leaves(node, element)):
            key = tuple([members[leaf.member] for leaf in node.keys])
            if draft.add(key, Branch(members)):
                self._values_set += 1
                return key
        key = self._key(node, element, parent) or (str(count),)
        draft.put(key, self._change(node, key, draft.get(key), element, action, parent))
        return key

    def _only_leaves(self, node: Node, element: Element) -> dict[str, Any] | None:
        """The short way through a bulk load. None if the entry needs any thought, or is wrong."""
        if not node.keys or self._access.may_deny("read", node):
            return None
        leaves, members, blanks = _simple_leaves(node), {}, element.text or ""
        canonical = self._checker.canonical
        try:
            for item in element:
                if len(item) or item.keys():
                    return None
                leaf, text = leaves[item.tag], item.text or ""
                if not text.isascii() and illegal_character(text):
                    return None
                members[leaf.member] = leaf.known.get(text) or canonical(leaf, text)
                if item.tail:
                    blanks += item.tail
        except (KeyError, YangError):
            return None
        if blanks.strip() or len(members) != len(element):
            return None
        for leaf in node.keys:
            if leaf.member not in members:
                return None
        return members

    def _change(
        self, node: Node, key: Key | None, old: Any, element: Element, action: str, parent: Path
    ) -> Any:
        """The new value of one leaf, container or entry. None is absent."""
        here = (*parent, (node, key))
        only_leads_down = node.is_implicit and action in ("merge", "none")
        if self._access is not UNRESTRICTED and not only_leads_down:
            self._access.check_touch(action, here)
        if action == "create" and old is not None:
            raise rpc_errors.exists(here)
        if old is None and action == "delete":
            raise rpc_errors.missing(here, "it cannot be deleted")
        if old is None and action == "none" and node.is_inner and not node.is_implicit:
            raise rpc_errors.missing(here, 'default-operation "none" does not create it')
        if element.get(_DEFAULT) in ("true", "1"):
            self._check_default(node, element, action, parent)
            return None
        if action in _REMOVALS or (action == "none" and not node.is_inner):
            self._check_names(node, element, here)
            return old if action == "none" else None
        if not node.is_implicit and action != "none":
            self._values_set += 1
        if not node.is_inner:
            return self._value(node, element, parent)
        new = self._inner(node, old or EMPTY, element, action, here)
        return None if node.is_implicit and not new.members else new

    def _check_default(self, leaf: Node, element: Element, action: str, parent: Path) -> None:
        """RFC 6243 section 4.5.2: the attribute returns a leaf to its default."""
        path = (*parent, (leaf, None))
        if action not in _WRITES:
            raise rpc_errors.invalid(path, f'the attribute "default" cannot go with "{action}"')
        if self._value(leaf, element, parent) not in self._checker.defaults(leaf):
            raise rpc_errors.invalid(path, 'it is marked "default", but this is not its default')

    def _place(self, level: _Level, element: Element, action: str, path: Path) -> None:
        node, key = path[-1]
        assert key is not None
        inserts = element.get(INSERT) is not None
        if inserts or node.member in level.orders:
            order = level.order(node.member)
            order.follow(key, level.holds(node.member, key))
            if inserts and action not in _WRITES:
                raise rpc_errors.bad_attribute(
                    "insert", f'"insert" cannot go with "{action}"', path
                )
            if inserts and level.holds(node.member, key):
                order.insert(element, path, lambda k, text: self._canonical(k, text, element, path))

    def _child(self, node: Node, element: Element, path: Path) -> Node:
        child = node.by_tag.get(element.tag)
        if child is None or child.kind is Kind.ANYDATA:
            raise rpc_errors.unknown_element(node, element, path)
        if node.config and not child.config:
            raise rpc_errors.not_configuration((*path, (child, None)))
        return child

    def _check_names(self, node: Node, element: Element, path: Path) -> None:
        for item in element:
            pace()
            child = self._child(node, item, path)
            self._check_names(child, item, (*path, (child, None)))

    def _operation(self, node: Node, element: Element, parent: Path) -> str | None:
        """Checks every attribute."""
        path = (*parent, (node, None))
        known = [_DEFAULT] if node.is_typed else []
        if self._operations:
            known.append(_OPERATION)
            if node.user_ordered:
                known += [INSERT, anchor_attribute(node)] if INSERT in element.attrib else []
        for attribute in element.attrib:
            if attribute not in known:
                raise rpc_errors.unknown_attribute(str(attribute), path, self._operations)
        if element.get(_DEFAULT, "true") not in ("true", "1", "false", "0"):
            raise rpc_errors.bad_attribute("default", '"default" is true or false', path)
        operation = element.get(_OPERATION)
        if operation is not None and operation not in _OPERATIONS:
            raise rpc_errors.bad_operation(operation, _OPERATIONS, path)
        return operation

    def _key(self, node: Node, element: Element, parent: Path) -> Key:
        path = (*parent, (node, None))
        key = []
        for leaf in node.keys:
            item = next(element.iterchildren(leaf.tag), None)
            if item is None:
                self._check_names(node, element, path)  # a misspelt key is the likelier cause
                raise rpc_errors.key_missing(leaf, path)
            key.append(self._value(leaf, item, path))
        return tuple(key)

    def _value(self, leaf: Node, element: Element, parent: Path) -> str:
        path = (*parent, (leaf, None))
        if len(element):
            raise rpc_errors.unknown_element(leaf, element[0], path)
        return self._canonical(leaf, element.text or "", element, path)

    def _canonical(self, leaf: Node, text: str, holder: Element, path: Path) -> str:
        if self._characters and (objection := self._characters.objection(text)):
            raise rpc_errors.invalid(path, objection)
        prefixes = holder.nsmap if leaf.type.has_prefixes else None
        try:
            return self._checker.canonical(leaf, text, prefixes)
        except YangError as error:
            raise rpc_errors.invalid(path, error.message, error.app_tag) from None


@cache
def _simple_leaves(node: Node) -> dict[str, Node]:
    """By tag, the leaves that an edit can set with no regard to anything around them."""
    return {
        tag: leaf
        for tag, leaf in node.by_tag.items()
        if leaf.kind is Kind.LEAF
        and leaf.config == node.config
        and not (leaf.whens or leaf.rivals or leaf.type.has_prefixes)
    }


def _put(mapping: dict[Any, Any], key: object, value: object) -> None:
    if value is None:
        mapping.pop(key, None)
    else:
        mapping[key] = value
