"""Configuration that was saved as XML, turned into the document that its JSON form would give."""

import re
from collections.abc import Iterator

import yaml

from gmplsd.files.document import Value
from gmplsd.files.text import FileError, line_of, parse_xml
from gmplsd.store.schema.nodes import Kind, Node
from gmplsd.store.xmltext import BASE, Element, split

_WRAPPERS = ("rpc-reply", "rpc", "data", "config", "edit-config", "copy-config", "source")
_PARAMETERS = ("target", "default-operation", "test-option", "error-option")
_PROTOCOLS = (
    "",
    BASE,
    "urn:ietf:params:xml:ns:yang:ietf-netconf-nmda",
    "urn:ietf:params:xml:ns:yang:ietf-restconf",
)
_PROLOG = re.compile(r"\s*(<\?xml\s[^>]*>)?")
_MOST_PREFIXES = 1000  # each identity costs a look at all that are in scope
_END_OF_MESSAGE = "]]>]]>"  # RFC 6242 section 4.3


def load_xml(text: str, filename: str, root: Node, label: str, *, whole: bool) -> Value:
    """The top-level nodes may be bare, or inside the NETCONF message that carried them."""
    prolog = _PROLOG.match(text)
    assert prolog
    body = "\n" * prolog[0].count("\n") + text[prolog.end() :].rstrip()
    if found := re.search("<!DOCTYPE", body):
        line = body.count("\n", 0, found.start()) + 1
        raise FileError(filename, line, "a document type declaration is not allowed")
    file = parse_xml(f"<file>{body.removesuffix(_END_OF_MESSAGE)}</file>", filename)
    translation = _Translation(filename, whole)
    return Value(translation.mapping(root, list(translation.unwrapped(file))), filename, label, 1)


class _Translation:
    def __init__(self, filename: str, whole: bool) -> None:
        self._filename = filename
        self._whole = whole

    def unwrapped(self, parent: Element) -> Iterator[Element]:
        for element in self._children(parent):
            namespace, name = split(element)
            if namespace not in _PROTOCOLS or name not in (*_WRAPPERS, *_PARAMETERS, "rpc-error"):
                yield element
            elif name == "rpc-error":
                raise self._error(element, "this reply holds an error, not a configuration")
            elif name == "default-operation":
                self._check_operation(element, (element.text or "").strip())
            elif name in _WRAPPERS:
                yield from self.unwrapped(element)

    def mapping(self, node: Node, elements: list[Element]) -> yaml.MappingNode:
        pairs: list[tuple[yaml.Node, yaml.Node]] = []
        lists: dict[Node, list[yaml.Node]] = {}
        for element in elements:
            child = self._child(node, element)
            value = _scalar("", element) if child is None else self._value(child, element)
            if child is not None and child.kind in (Kind.LIST, Kind.LEAF_LIST):
                items = lists.setdefault(child, [])
                items.append(value)
                if len(items) > 1:
                    continue
                value = yaml.SequenceNode("", items)
            pairs.append((_scalar(child.member if child else split(element)[1], element), value))
        return yaml.MappingNode("", pairs)

    def _child(self, node: Node, element: Element) -> Node | None:
        """None for an unknown name, which the reader of the document reports."""
        if child := node.by_tag.get(element.tag):
            return child
        name = split(element)[1]
        for other in node.children.values():
            if other.name == name:
                raise self._error(element, f'<{name}> needs xmlns="{other.namespace}"')
        return None

    def _value(self, node: Node, element: Element) -> yaml.Node:
        if operation := element.get(f"{{{BASE}}}operation") or element.get("operation"):
            self._check_operation(element, operation)
        if node.is_inner:
            mapping = self.mapping(node, self._children(element))
            mapping.start_mark = _mark(element)
            return mapping
        if len(element):
            raise self._error(element[0], f"<{node.name}> holds a value, not elements")
        text = element.text or ""
        if node.type.kinds == ("identityref",):
            prefix, _, name = text.strip().rpartition(":")
            if len(prefixes := element.nsmap) > _MOST_PREFIXES:
                cause = f"too many namespaces are declared here: the limit is {_MOST_PREFIXES:,}"
                raise self._error(element, cause)
            namespace = prefixes.get(prefix or None)
            modules = {uri: module for module, uri in node.namespaces.items()}
            text = f"{modules[namespace]}:{name}" if namespace in modules else text
        return _scalar(text, element)

    def _check_operation(self, element: Element, operation: str) -> None:
        """Operations are not passed on, so only those that would change nothing are allowed."""
        if operation != "merge" and not (self._whole and operation in ("replace", "create")):
            what = "a whole configuration" if self._whole else "a file that is merged"
            raise self._error(element, f"{what} takes no operation {operation!r}")

    def _children(self, parent: Element) -> list[Element]:
        for holder, text in ((parent, parent.text), *((each, each.tail) for each in parent)):
            if text and not text.isspace():
                raise self._error(holder, f"the text {text.strip()[:40]!r} is in no leaf")
        return list(parent)

    def _error(self, element: Element, cause: str) -> FileError:
        return FileError(self._filename, line_of(element), cause)


def _scalar(text: str, element: Element) -> yaml.ScalarNode:
    return yaml.ScalarNode("", text, _mark(element))


def _mark(element: Element) -> yaml.Mark:
    return yaml.Mark("", 0, line_of(element) - 1, 0, None, 0)
