"""XML that the agent has made or accepted, as the values of RFC 7951's JSON."""

import re
from collections.abc import Mapping
from typing import Any

from gmplsd.store.pacing import pace
from gmplsd.store.schema.instance_identifiers import with_module_names
from gmplsd.store.schema.leaf_types import Member
from gmplsd.store.schema.nodes import Kind, Node
from gmplsd.store.xmltext import DEFAULT, Element, split

WITH_DEFAULTS = "ietf-netconf-with-defaults:default"  # RFC 8040 section 4.8.9
ORIGIN = "ietf-origin:origin"

_STEP = re.compile(r"""'[^']*'|"[^"]*"|([/\[])([\w.-]+):""")


def is_quoted(member: Member) -> bool:
    """Section 6: whether values of a built-in type are JSON strings."""
    if member.kind == "integer":
        return str(member.base.arg).endswith("64")
    return member.kind not in ("boolean", "empty")


def scalar(leaf: Node, text: str) -> Any:
    member = leaf.type.member_of(text)
    if is_quoted(member):
        return text
    if member.kind == "empty":
        return [None]
    return text == "true" if member.kind == "boolean" else int(text)


def members_of(
    node: Node | None, element: Element, module: str, namespaces: Mapping[str, str]
) -> dict[str, Any]:
    """The children of an element of `module`. With no `node`, their shape alone must tell."""
    return _Converter(namespaces).members(node, element, module)


class _Converter:
    def __init__(self, namespaces: Mapping[str, str]) -> None:
        self._namespaces = namespaces
        self._modules = {namespace: name for name, namespace in namespaces.items()}

    def members(self, node: Node | None, element: Element, module: str) -> dict[str, Any]:
        pace()
        groups: dict[str, list[Element]] = {}
        for item in element:
            groups.setdefault(item.tag, []).append(item)
        members: dict[str, Any] = {}
        for tag, items in groups.items():
            child = node.by_tag.get(tag) if node else None
            namespace, name = split(items[0])
            home = self._modules.get(namespace, module)
            name = name if home == module else f"{home}:{name}"
            is_array = child.kind in (Kind.LIST, Kind.LEAF_LIST) if child else len(items) > 1
            values = [self._value(child, item, home) for item in items]
            members[name] = values if is_array else values[0]
            said = [self._annotations(item) for item in items]
            if any(said) and not isinstance(values[0], dict):
                members[f"@{name}"] = said if is_array else said[0]
        return members

    def _value(self, node: Node | None, element: Element, module: str) -> Any:
        text = element.text or ""
        if node and node.is_typed:
            if node.type.has_prefixes and node.type.kind_of(text) == "instance-identifier":
                text = _abbreviated(text)
            return scalar(node, text)
        if node is None and text.strip() and not len(element):
            return self._with_module_names(text, element)
        said = self._annotations(element)
        return ({"@": said} if said else {}) | self.members(node, element, module)

    def _annotations(self, element: Element) -> dict[str, Any] | None:
        said: dict[str, Any] = {}
        for attribute, value in element.items():
            if attribute == f"{{{DEFAULT}}}default":
                said[WITH_DEFAULTS] = True
            elif attribute == f"{{{self._namespaces.get('ietf-origin')}}}origin":
                said[ORIGIN] = self._with_module_names(str(value), element)
        return said or None

    def _with_module_names(self, text: str, holder: Element) -> str:
        return with_module_names(text, holder.nsmap, self._namespaces)


def _abbreviated(path: str) -> str:
    """Section 6.11: an instance-identifier names a module only where it changes."""
    module = ""

    def step(token: re.Match[str]) -> str:
        nonlocal module
        if token[2] == module:
            return token[1]
        module = token[2] if token[1] == "/" else module
        return token[0]

    return _STEP.sub(step, path)
