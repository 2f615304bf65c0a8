"""Applies the XML of an edit to a tree (RFC 6241 section 7.2, RFC 7950 sections 7 and 8.3.1).

Names, types and choices are checked here. Constraints are for `validation`.
"""

from typing import Any

from gmplsd.store import refusals
from gmplsd.store.api import DataError
from gmplsd.store.binding import YangError
from gmplsd.store.checker import Checker
from gmplsd.store.navigate import Path, shared
from gmplsd.store.nodes import Kind, Node
from gmplsd.store.paths import format_path
from gmplsd.store.tree import EMPTY, NO_ENTRIES, Branch, Draft, Key
from gmplsd.store.xmltext import BASE, Element

_OPERATION = f"{{{BASE}}}operation"
_OPERATIONS = ("merge", "replace", "create", "delete", "remove")
_REMOVALS = ("delete", "remove")


class Editor:
    """Serves one request. Unless `operations` is set, it refuses the `operation` attribute."""

    def __init__(self, checker: Checker, *, operations: bool) -> None:
        self._checker = checker
        self._operations = operations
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
            raise refusals.stray_text(element, path)
        members = dict(old.members)
        drafts: dict[str, Any] = {}  # lists and leaf-lists that are being changed
        seen: set[tuple[Node, Key | None]] = set()
        chosen: set[str] = set()
        for item in element:
            child = self._child(node, item, path)
            if item.tail and not item.tail.isspace():
                raise refusals.stray_text(element, path)
            stated = self._operation(child, item, path) if item.attrib else None
            action = stated or operation
            name, count = child.member, self._values_set
            key: Key | None = None
            if child.kind is Kind.LIST:
                draft = drafts.get(name) or Draft(members.get(name, NO_ENTRIES))
                drafts[name] = draft
                key = self._key(child, item, path) or (str(len(seen)),)
                draft.put(key, self._change(child, key, draft.get(key), item, action, path))
            elif child.kind is Kind.LEAF_LIST:
                values = drafts.setdefault(name, {})
                if not values and name in members:
                    values.update(((text,), text) for text in members.pop(name))
                # Outside configuration a value may repeat (RFC 7950 section 7.7).
                key = (self._value(child, item, path) if child.config else str(len(seen)),)
                _put(values, key, self._change(child, key, values.get(key), item, action, path))
            elif child in node.keys:
                if stated in _REMOVALS and operation not in _REMOVALS:
                    raise refusals.key_removed(child, path)
                members[name] = self._value(child, item, path)
            else:
                _put(
                    members, name, self._change(child, None, members.get(name), item, action, path)
                )

            if stated is None and child.kind is not Kind.CONTAINER:
                if (child, key) in seen:
                    raise refusals.repeated((*path, (child, key)))
                seen.add((child, key))
            if self._values_set != count:
                if child.whens:
                    self.written.add((*path, (child, key if child.is_inner else None)))
                if child.rivals:
                    if clash := chosen & child.rivals:
                        raise refusals.two_cases(min(clash), (*path, (child, key)))
                    chosen.add(name)

        for name, draft in drafts.items():
            frozen = draft.freeze() if isinstance(draft, Draft) else tuple(draft.values())
            _put(members, name, frozen or None)
        for name in chosen:  # RFC 7950 section 7.9: a new case removes the others
            for rival in node.children[name].rivals:
                members.pop(rival, None)
        return old if members == old.members else Branch(members)

    def _change(
        self, node: Node, key: Key | None, old: Any, element: Element, action: str, parent: Path
    ) -> Any:
        """The new value of one leaf, container or entry. None is absent."""
        implicit = node.kind is Kind.CONTAINER and not node.presence
        if action != "merge":
            here = (*parent, (node, key))
            if action == "create" and old is not None:
                raise refusals.exists(here)
            if old is None and action == "delete":
                raise refusals.missing(here, "it cannot be deleted")
            if old is None and action == "none" and node.is_inner and not implicit:
                raise refusals.missing(here, 'default-operation "none" does not create it')
            if action in _REMOVALS:
                self._check_names(node, element, here)
                return None
        if not node.is_inner:
            if action == "none":
                self._check_names(node, element, (*parent, (node, key)))
                return old
            self._values_set += 1
            return self._value(node, element, parent)
        if not implicit and action != "none":
            self._values_set += 1
        new = self._inner(node, old or EMPTY, element, action, (*parent, (node, key)))
        return None if implicit and not new.members else new

    def _child(self, node: Node, element: Element, path: Path) -> Node:
        child = node.by_tag.get(element.tag)
        if child is None:
            raise refusals.unknown_element(node, element, path)
        if node.config and not child.config:
            raise refusals.not_configuration((*path, (child, None)))
        return child

    def _check_names(self, node: Node, element: Element, path: Path) -> None:
        for item in element:
            child = self._child(node, item, path)
            self._check_names(child, item, (*path, (child, None)))

    def _operation(self, node: Node, element: Element, parent: Path) -> str | None:
        path = (*parent, (node, None))
        for attribute in element.attrib:
            if attribute != _OPERATION or not self._operations:
                raise refusals.unknown_attribute(str(attribute), path, self._operations)
        operation = element.get(_OPERATION)
        if operation not in _OPERATIONS:
            raise refusals.bad_operation(operation, _OPERATIONS, path)
        return operation

    def _key(self, node: Node, element: Element, parent: Path) -> Key:
        path = (*parent, (node, None))
        key = []
        for leaf in node.keys:
            item = next(element.iterchildren(f"{{{leaf.namespace}}}{leaf.name}"), None)
            if item is None:
                self._check_names(node, element, path)  # a misspelt key is the likelier cause
                raise refusals.key_missing(leaf, path)
            key.append(self._value(leaf, item, path))
        return tuple(key)

    def _value(self, leaf: Node, element: Element, parent: Path) -> str:
        if len(element):
            raise refusals.unknown_element(leaf, element[0], (*parent, (leaf, None)))
        prefixes = element.nsmap if leaf.type.has_prefixes else None
        try:
            return self._checker.canonical(leaf, element.text or "", prefixes)
        except YangError as error:
            path = format_path((*parent, (leaf, None)))
            message = f"{leaf.name}: {error.message}"
            raise DataError("invalid-value", message, path, app_tag=error.app_tag) from None


def _put(mapping: dict[Any, Any], key: object, value: object) -> None:
    if value is None:
        mapping.pop(key, None)
    else:
        mapping[key] = value
