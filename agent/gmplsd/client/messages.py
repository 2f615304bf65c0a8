"""Requests as element trees, so that no text is ever pasted into XML, and ways to read replies."""

import re
from collections.abc import Mapping

from lxml import etree

from gmplsd.client.errors import ClientError
from gmplsd.store.xmltext import BASE, Element, needs_escape, split

_DEFAULTS = "urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults"
_NOTIFICATION = "urn:ietf:params:xml:ns:netconf:notification:1.0"
_STEP = re.compile(r"""'[^']*'|"[^"]*"|(?<=[/\[])([\w.-]+):""")

etree.register_namespace("nc", BASE)


def element(namespace: str, name: str, content: object = None) -> Element:
    """`content` is a value, or a mapping of children, in which a list repeats its element."""
    root = etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})  # type: ignore[dict-item]
    _fill(root, content)
    return root


def gmpls(module: str, name: str, content: object = None) -> Element:
    return element(f"urn:gmplsd:yang:gmpls-{module}", name, content)


def add(parent: Element, name: str, content: object = None) -> Element:
    child = etree.SubElement(parent, f"{{{split(parent)[0]}}}{name}")
    _fill(child, content)
    return child


def mark(target: Element, operation: str) -> Element:
    """Say what an edit does with an element (RFC 6241 section 7.2)."""
    target.set(f"{{{BASE}}}operation", operation)
    return target


def get(*selections: Element, defaults: bool = False) -> Element:
    request = element(BASE, "get")
    subtree = add(request, "filter")
    subtree.set("type", "subtree")
    subtree.extend(selections)
    if defaults:
        request.append(element(_DEFAULTS, "with-defaults", "report-all"))
    return request


def edit(change: Element, *, default_operation: str | None = None) -> Element:
    request = element(BASE, "edit-config", {"target": {"running": None}})
    if default_operation:
        add(request, "default-operation", default_operation)
    add(request, "config").append(change)
    return request


def subscribe(start: str | None = None) -> Element:
    return element(_NOTIFICATION, "create-subscription", {"startTime": start} if start else None)


def plain(tree: Element) -> Element:
    """Takes the namespaces off, so that paths into the tree are short."""
    for each in tree.iter():
        each.tag = split(each)[1]
    return tree


def text(parent: Element, path: str) -> str:
    return parent.findtext(path) or ""


def number(parent: Element, path: str) -> int:
    return int(parent.findtext(path) or 0)


def texts(parent: Element, path: str) -> list[str]:
    return [each.text or "" for each in parent.iterfind(path)]


def state_of(entry: Element) -> Element:
    """What is configured has a container for its state. What is not, is all state."""
    return next(entry.iterfind("state"), entry)


def short_path(path: str) -> str:
    """An error-path whose prefixes are module names, with each only where the module changes."""
    module = None

    def step(match: re.Match[str]) -> str:
        nonlocal module
        if match[1] is None:  # a quoted key
            return match[0]
        previous, module = module, match[1]
        return "" if module == previous else match[0]

    return _STEP.sub(step, path.strip())


def _fill(parent: Element, content: object) -> None:
    if isinstance(content, Mapping):
        for name, value in content.items():
            for each in value if isinstance(value, list) else [value]:
                add(parent, name, each)
    elif content is not None:
        value = str(content).lower() if isinstance(content, bool) else str(content)
        if needs_escape(re.sub("[&<>\r]", "", value)):
            raise ClientError(f"{value!r} has a character that XML cannot carry")
        parent.text = value
