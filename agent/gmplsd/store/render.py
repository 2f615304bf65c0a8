"""Trees as XML. Children come in schema order, so a list's keys come first."""

from typing import Any

from gmplsd.store.nodes import Kind, Node
from gmplsd.store.paths import declarations, qualify
from gmplsd.store.tree import Branch
from gmplsd.store.xmltext import escape


def content(node: Node, branch: Branch) -> str:
    """What goes between the tags of a container or entry. An outer list's entry keeps it."""
    if branch.xml is not None:
        return branch.xml
    members = branch.members
    xml = "".join(
        [render(child, members[name]) for name, child in node.children.items() if name in members]
    )
    if node.outer_list is node:
        branch.xml = xml
    return xml


def render(node: Node, value: Any) -> str:
    """All the elements of one member of a branch."""
    kind = node.kind
    if kind is Kind.LEAF:
        return _leaf(node, value)
    if kind is Kind.CONTAINER:
        return element(node, content(node, value))
    if kind is Kind.LIST:
        return "".join([element(node, content(node, entry)) for _, entry in value.items()])
    return "".join([_leaf(node, text) for text in value])


def element(node: Node, inside: str) -> str:
    return f"<{node.start}>{inside}</{node.name}>"


def _leaf(node: Node, text: str) -> str:
    xmlns = ""
    if node.type.has_prefixes:
        if node.type.kind_of(text) == "instance-identifier":
            text, xmlns = qualify(text, node.namespaces)
        else:
            xmlns = declarations(text, node.namespaces)
    return f"<{node.start}{xmlns}>{escape(text)}</{node.name}>"
