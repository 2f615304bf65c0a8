"""Instance identifiers: ours, RFC 7951's and XML's."""

import re
from collections.abc import Mapping
from typing import Any

from gmplsd.store.api import predicate
from gmplsd.store.schema.nodes import Key, Node, Path

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|([/\[])\s*(?:([\w.-]+):)?([^\W\d][\w.-]*)""")
_PREFIX = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.-])([\w.-]+):(?!:)""")
_STEP = re.compile(r"/([\w.:-]+)")
# libyang does not escape a value that has both kinds of quote, so look at what follows.
_PREDICATE = re.compile(r"""\[(?:\d+|[\w.:-]+=(['"])(.*?)\1)\](?=[\[/]|\Z)""", re.DOTALL)
# What `api.predicate` makes of such a value.
_CONCAT = re.compile(r"""\[[\w.:-]+=concat\('([^']*(?:', "'", '[^']*)*)'\)\]""")


def format_path(path: Path) -> str:
    """In the form of RFC 7951 section 6.11."""
    text = ""
    for node, key in path:
        text += f"/{node.member}"
        if key is not None:
            names = [leaf.member for leaf in node.keys] if node.is_inner else ["."]
            text += "".join(map(predicate, names, key))
    return text


def parse_path(text: str, root: Node, likely: tuple[Node, Key] | None = None) -> Path:
    """As much of a data path, from libyang or from `format_path`, as the schema knows.

    Odd keys make the text ambiguous, so the `likely` entry is tried first.
    """
    path: Path = ()
    node, at = root, 0
    while (step := _STEP.match(text, at)) and step[1] in node.children:
        node, at = node.children[step[1]], step.end()
        values: list[str] = []
        if likely and likely[0] is node and text.startswith(spelt := _as_libyang(*likely), at):
            at, values = at + len(spelt), list(likely[1])
        while found := _PREDICATE.match(text, at) or _CONCAT.match(text, at):
            at = found.end()
            if found.re is _CONCAT:
                values.append(found[1].replace("""', "'", '""", "'"))
            elif found[1]:
                values.append(found[2])
        path += ((node, tuple(values) or None),)
    return path


def _as_libyang(node: Node, key: Key) -> str:
    return "".join(
        f'[{leaf.name}="{value}"]' if "'" in value else f"[{leaf.name}='{value}']"
        for leaf, value in zip(node.keys, key, strict=True)
    )


def qualify(path: str, namespaces: Mapping[str, str]) -> tuple[str, str]:
    """An RFC 7951 path for XML, where every name has a prefix, and the `xmlns` that it needs."""
    module = ""

    def prefixed(token: re.Match[str]) -> str:
        nonlocal module
        if token[1] is None:
            return token[0]
        if token[1] == "/":
            module = token[2] or module
        return f"{token[1]}{token[2] or module}:{token[3]}"

    return _TOKEN.sub(prefixed, path), declarations(path, namespaces)


def with_module_names(
    xpath: str, prefixes: Mapping[Any, str], namespaces: Mapping[str, str]
) -> str:
    """An XPath with module names in place of the XML `prefixes` of its node names."""
    modules = {namespace: name for name, namespace in namespaces.items()}

    def renamed(token: re.Match[str]) -> str:
        module = modules.get(prefixes.get(token[1], "")) if token[1] else None
        return token[0] if module is None else f"{module}:"

    return _PREFIX.sub(renamed, xpath)


def declarations(text: str, namespaces: Mapping[str, str]) -> str:
    """`xmlns` attributes for the modules whose names `text` uses as prefixes."""
    used = (name for name in namespaces if f"{name}:" in text)
    return "".join(f' xmlns:{name}="{namespaces[name]}"' for name in used)
