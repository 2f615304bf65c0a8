"""Trees as XML. Children come in schema order, so a list's keys come first.

`mark` is the attributes for each leaf that holds a default rather than a value that was set.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from gmplsd.store.data.flow import SHORT, Flow, holds_flow
from gmplsd.store.data.tree import Branch, Default, Entries
from gmplsd.store.pacing import pace
from gmplsd.store.schema.instance_identifiers import declarations, qualify
from gmplsd.store.schema.nodes import Kind, Node
from gmplsd.store.xmltext import escape, needs_escape


def content(node: Node, branch: Branch, mark: str = "") -> str:
    """What goes between the tags of a container or entry. An outer list's entry keeps it."""
    if branch.xml is not None and not mark:
        return branch.xml
    members = branch.members
    children, template = _layout(node, tuple(members))
    if template and not mark and not needs_escape("".join(members.values())):
        xml = template.format(*members.values())
    else:
        xml = "".join([render(child, members[child.member], mark) for child in children])
    if node.outer_list is node:
        pace()
        if node.config and not mark:  # state is read anew each time
            branch.xml = xml
    return xml


def render(node: Node, value: Any, mark: str = "") -> str:
    """All the elements of one member of a branch."""
    kind = node.kind
    if kind is Kind.LEAF:
        return _leaf(node, value, mark)
    if kind is Kind.CONTAINER:
        return element(node, content(node, value, mark))
    if kind is Kind.LIST:
        return _entries(node, value.values(), mark)
    if kind is Kind.ANYDATA:
        return element(node, value)
    return "".join([_leaf(node, text, mark) for text in value])


def element(node: Node, inside: str) -> str:
    return f"<{node.start}>{inside}</{node.name}>"


def standalone(node: Node, value: Any, attributes: str = "", mark: str = "") -> str:
    """One instance of `node`, which declares its namespace wherever it is put."""
    xml = element(node, content(node, value, mark)) if node.is_inner else _leaf(node, value, mark)
    return f'<{node.name} xmlns="{node.namespace}"{attributes}{xml[len(node.start) + 1 :]}'


def pieces(node: Node, branch: Branch, mark: str = "") -> Iterator[str | bytes]:
    """`content`, with no long list in one piece. The bytes are pages that a list keeps."""
    for child in _layout(node, tuple(branch.members))[0]:
        value = branch.members[child.member]
        if child.kind is Kind.CONTAINER:
            yield from _enclosed(child, value, mark)
        elif child.kind is not Kind.LIST:
            yield render(child, value, mark)
        elif mark or _flows(value):
            for entry in value.values():
                if holds_flow(entry):
                    yield from _enclosed(child, entry, mark)
                else:
                    yield element(child, content(child, entry, mark))
        else:
            for page in value.pages():
                if page.xml is None:
                    page.xml = _entries(child, page.values(), mark).encode()
                    pace()
                yield page.xml


def standalone_pieces(
    node: Node, value: Any, attributes: str = "", mark: str = ""
) -> Iterator[str | bytes]:
    if node.is_typed:
        yield standalone(node, value, attributes, mark)
        return
    yield f'<{node.name} xmlns="{node.namespace}"{attributes}>'
    yield from pieces(node, value, mark) if node.is_inner else [value]
    yield f"</{node.name}>"


def _enclosed(node: Node, branch: Branch, mark: str) -> Iterator[str | bytes]:
    yield f"<{node.start}>"
    yield from pieces(node, branch, mark)
    yield f"</{node.name}>"


def _flows(entries: Entries | Flow) -> bool:
    if isinstance(entries, Flow):
        return True
    return len(entries) <= SHORT and any(map(holds_flow, entries.values()))


def _entries(node: Node, entries: Iterable[Branch], mark: str) -> str:
    insides = [(not mark and entry.xml) or content(node, entry, mark) for entry in entries]
    return element(node, f"</{node.name}><{node.start}>".join(insides)) if insides else ""


@lru_cache(maxsize=4096)
def _layout(node: Node, names: tuple[str, ...]) -> tuple[list[Node], str | None]:
    """The children so named, in order, and a format string if they are all simple leaves."""
    children = [child for name, child in node.children.items() if name in names]
    if any(child.kind is not Kind.LEAF or child.type.has_prefixes for child in children):
        return children, None
    return children, "".join(element(c, f"{{{names.index(c.member)}}}") for c in children)


def _leaf(node: Node, text: str, mark: str) -> str:
    attributes = mark if isinstance(text, Default) else ""
    if node.type.has_prefixes:
        if node.type.kind_of(text) == "instance-identifier":
            text, xmlns = qualify(text, node.namespaces)
        else:
            xmlns = declarations(text, node.namespaces)
        attributes += xmlns
    return f"<{node.start}{attributes}>{escape(text)}</{node.name}>"
