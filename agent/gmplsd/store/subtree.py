"""Subtree filters (RFC 6241 section 6), compiled against the schema."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from gmplsd.store.binding import YangError
from gmplsd.store.checker import Checker
from gmplsd.store.nodes import Node
from gmplsd.store.tree import Key
from gmplsd.store.xmltext import BASE, Element, split

# An element that only inherits the namespace of the request around it names no module.
_WILDCARDS = ("", BASE, "urn:ietf:params:xml:ns:netconf:notification:1.0")


@dataclass
class Selection:
    """One set of siblings in a filter: what it asks of a container or an entry."""

    matches: list[tuple[Node, str]] = field(default_factory=list)  # all must hold
    children: dict[Node, list["Selection"]] = field(default_factory=dict)
    everything: bool = True  # it has no selection or containment node

    def key_of(self, node: Node) -> Key | None:
        """The one entry of the list `node` that this can match, if it gives every key."""
        given = dict(self.matches)
        if node.keys and all(leaf in given for leaf in node.keys):
            return tuple([given[leaf] for leaf in node.keys])
        return None


EVERYTHING = Selection()
NOTHING = Selection(everything=False)


def compile_filter(checker: Checker, root: Node, element: Element) -> Selection:
    """The selection that the children of `element` make. With none, it selects nothing."""
    return (_siblings(checker, root, element) if len(element) else None) or NOTHING


def _siblings(checker: Checker, node: Node, element: Element) -> Selection | None:
    """None if the set can match nothing."""
    selection = Selection()
    for item in element:
        # Section 6.2.2: no data here has attributes, so none can match.
        targets = [] if item.attrib else list(_named(node, item))
        if not len(item) and (text := (item.text or "").strip()):
            if not targets or targets[0].is_inner:
                return None
            leaf = targets[0]
            prefixes = item.nsmap if leaf.type.has_prefixes else None
            try:
                selection.matches.append((leaf, checker.canonical(leaf, text, prefixes)))
            except YangError:
                return None
            continue
        selection.everything = False
        for target in targets:
            if not len(item):
                selection.children.setdefault(target, []).append(EVERYTHING)
            elif target.is_inner and (inner := _siblings(checker, target, item)):
                selection.children.setdefault(target, []).append(inner)
    return selection


def _named(node: Node, element: Element) -> Iterator[Node]:
    namespace, name = split(element)
    if namespace in _WILDCARDS:  # section 6.2.1
        yield from (child for child in node.children.values() if child.name == name)
    elif element.tag in node.by_tag:
        yield node.by_tag[element.tag]
