"""A body in JSON (RFC 7951), as the XML that the store and the operations read.

Only what JSON alone can get wrong is refused here. Both protocols so meet the same checks.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from gmplsd.management.replies import MessageError
from gmplsd.restconf.paths import check_characters
from gmplsd.store.api import DataError
from gmplsd.store.data.xml_to_json import WITH_DEFAULTS, is_quoted
from gmplsd.store.edit import rpc_errors
from gmplsd.store.pacing import pace
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.instance_identifiers import declarations, format_path, qualify
from gmplsd.store.schema.nodes import Kind, Node, Path
from gmplsd.store.xmltext import DEFAULT, YANG, escape, quote

_NAME = re.compile(r"(?:([A-Za-z_][\w.-]*):)?([A-Za-z_][\w.-]*)", re.ASCII)
_DEEPEST = 100


class Number(str):
    """A JSON number as it was written, so that none is rounded."""

    __slots__ = ()


def parse_json(body: bytes) -> dict[str, Any]:
    try:
        document = json.loads(
            body.decode("utf-8-sig"),
            object_pairs_hook=_object,
            parse_int=Number,
            parse_float=Number,
            parse_constant=_constant,
        )
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise MessageError("malformed-message", f"not well-formed JSON: {cause}") from None
    if not isinstance(document, dict):
        raise MessageError("malformed-message", "the body must be a JSON object")
    return document


class JsonToXml:
    """With `is_filter`, an empty object or string selects a node of any kind."""

    def __init__(self, schema: Schema, *, is_filter: bool = False) -> None:
        self._schema = schema
        self._is_filter = is_filter

    def members(self, node: Node | None, given: dict[str, Any], module: str, at: Path) -> str:
        """The content of an element of `module`. Each outermost child states its namespace."""
        return "".join(self._members(node, given, module, at, 0))

    def _members(
        self, node: Node | None, given: dict[str, Any], module: str, at: Path, level: int
    ) -> Iterator[str]:
        if level > _DEEPEST:
            raise MessageError("malformed-message", "the JSON is nested too deeply")
        for member, value in given.items():
            if member.startswith("@"):
                if member != "@" and member[1:] not in given:
                    raise _unknown(member, "annotates no member", at)
                continue
            home, name = self._name(member, module, at)
            namespace = self._schema.namespaces[home]
            child = node.by_tag.get(f"{{{namespace}}}{name}") if node else None
            start = name if level and home == module else f'{name} xmlns="{namespace}"'
            here = (*at, (child, None)) if child else at
            for item, said in self._instances(child, value, given.get(f"@{member}"), here):
                attributes = "" if said is None else self._attributes(said, here)
                if isinstance(item, dict):
                    inside = self._inside(node, child, name, item, home, here, level)
                else:
                    inside, xmlns = self._text(child, item, here)
                    attributes += xmlns
                yield f"<{start}{attributes}>{inside}</{name}>"

    def _inside(
        self,
        parent: Node | None,
        node: Node | None,
        name: str,
        given: dict[str, Any],
        module: str,
        at: Path,
        level: int,
    ) -> str:
        pace()
        if node and node.is_typed and (given or not self._is_filter):
            raise rpc_errors.invalid(at, "it takes a value, not an object")
        # The protocols' own operations hold data or a filter in their anydata and anyxml.
        if parent and not parent.config and (node is None or node.kind is Kind.ANYDATA):
            top = self._schema.notifications if name.startswith("stream-") else self._schema.root
            inner = JsonToXml(self._schema, is_filter=name != "config")
            return "".join(inner._members(top, given, "", (), level + 1))
        return "".join(self._members(node, given, module, at, level + 1))

    def _instances(
        self, node: Node | None, value: Any, said: Any, at: Path
    ) -> Iterator[tuple[Any, Any]]:
        """Each with its annotations (RFC 7952 section 5.2)."""
        is_array = isinstance(value, list) and value != [None]
        if node and not self._is_filter and is_array != (node.kind in (Kind.LIST, Kind.LEAF_LIST)):
            should = "must not be" if is_array else "must be"
            raise rpc_errors.invalid(at, f"a {node.kind.value} {should} a JSON array")
        notes = iter(said if is_array and isinstance(said, list) else [said])
        for item in value if is_array else [value]:
            note = next(notes, None)
            yield item, item.get("@", note) if isinstance(item, dict) else note

    def _text(self, node: Node | None, value: Any, at: Path) -> tuple[str, str]:
        """The content of a leaf's element, and the prefixes that it needs."""
        text = str(value).lower() if isinstance(value, bool) else "" if value == [None] else value
        if node and not (self._is_filter and text == ""):
            if not node.is_typed:
                raise rpc_errors.invalid(at, "it takes a JSON object")
            _check_type(node, value, at)
        if not isinstance(text, str):
            raise DataError("invalid-value", "a value cannot be null or an array of arrays")
        check_characters(text, at)
        if not (node and node.is_typed and node.type.has_prefixes):
            return escape(text), ""
        if node.type.kind_of(text) == "instance-identifier":
            text, xmlns = qualify(text, node.namespaces)
            return escape(text), xmlns
        return escape(text), declarations(text, node.namespaces)

    def _attributes(self, said: Any, at: Path) -> str:
        if not isinstance(said, dict):
            raise _unknown("@", "must hold an object of annotations", at)
        attributes = ""
        for number, (member, value) in enumerate(said.items()):
            module, _, name = member.partition(":")
            namespace = YANG if module == "yang" else self._schema.namespaces.get(module)
            if not (
                namespace and _NAME.fullmatch(member) and name and isinstance(value, str | bool)
            ):
                info = {"bad-attribute": member, "bad-element": at[-1][0].name if at else ""}
                message = f'the annotation "{member}" is unknown'
                raise DataError("unknown-attribute", message, format_path(at) or None, info=info)
            text = quote(str(value).lower() if isinstance(value, bool) else value)
            if module == "ietf-netconf" and name in ("type", "select"):  # of a filter
                attributes += f" {name}={text}"
            else:
                namespace = DEFAULT if member == WITH_DEFAULTS else namespace
                attributes += f' xmlns:a{number}="{namespace}" a{number}:{name}={text}'
        return attributes

    def _name(self, member: str, module: str, at: Path) -> tuple[str, str]:
        found = _NAME.fullmatch(member)
        if found is None:
            raise _unknown(member, "is no YANG identifier", at)
        if not (home := found[1] or module):
            raise _unknown(member, "needs the name of its module before it, as module:name", at)
        if home not in self._schema.namespaces:
            info = {"bad-element": found[2], "bad-namespace": home}
            message = f"there is no module {home}"
            raise DataError("unknown-namespace", message, format_path(at) or None, info=info)
        return home, found[2]


def _check_type(leaf: Node, value: Any, at: Path) -> None:
    """Section 6. A number is let pass for a 64-bit type too, as in the examples of RFC 8040."""
    members = leaf.type.members
    if isinstance(value, Number):
        fits = any(each.kind in ("integer", "decimal64") for each in members)
    elif isinstance(value, str):
        fits = any(map(is_quoted, members))
    elif isinstance(value, bool):
        fits = "boolean" in leaf.type.kinds
    else:
        fits = value == [None] and "empty" in leaf.type.kinds
    if not fits:
        forms = {"integer": "a number", "boolean": "true or false", "empty": "[null]"}
        wanted = dict.fromkeys("a string" if is_quoted(m) else forms[m.kind] for m in members)
        raise rpc_errors.invalid(at, f"in JSON its value is {' or '.join(wanted)}")


def _unknown(member: str, predicate: str, at: Path) -> DataError:
    where, info = format_path(at) or None, {"bad-element": member}
    return DataError("unknown-element", f'"{member}" {predicate}', where, info=info)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    pace()
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in members:
            raise DataError("bad-element", f'"{name}" is given twice', info={"bad-element": name})
        members[name] = value
    return members


def _constant(name: str) -> None:
    raise ValueError(f"{name} is no JSON value")
