"""Data nodes as OpenAPI schema objects, for the JSON encoding of RFC 7951."""

import re
from collections.abc import Iterator
from typing import Any

from gmplsd.store.schema.leaf_types import Member
from gmplsd.store.schema.modules import Statement
from gmplsd.store.schema.nodes import Kind, Node, is_implemented

Json = dict[str, Any]

STRING: Json = {"type": "string"}
_NULL = STRING | {"nullable": True, "enum": [None]}
EMPTY: Json = {"type": "array", "items": _NULL, "minItems": 1, "maxItems": 1}

_AS_STRINGS = {"int64": r"[+-]?[0-9]+", "uint64": r"\+?[0-9]+"}  # RFC 7951 section 6.1
_DECIMAL = r"[+-]?[0-9]+(\.[0-9]+)?"
# What means something else, or nothing, in the regular expressions of OpenAPI.
_ONLY_XSD = re.compile(r"\\[pPiIcCwW]|-\[|\$|(?<!\[)\^")
_ALPHANUMERIC = r"[\p{N}\p{L}]"  # in the zone of an IP address


class Schemas:
    """Each container and list entry is one component, so a client has one class for it."""

    def __init__(self) -> None:
        self.components: dict[str, Json] = {}

    def member(self, node: Node, part: str = "") -> Json:
        """The value of the node in its parent. Outside data, `part` is input, output or event."""
        if node.kind is Kind.ANYDATA:
            return _described(node, {"type": "object"})
        one = self.instance(node, part) if node.is_inner else value(node)
        if node.kind in (Kind.LIST, Kind.LEAF_LIST):
            one = array(one)
        return one if node.is_inner else _described(node, one, part)

    def members(self, node: Node, part: str = "") -> Json:
        members = {name: self.member(each, part) for name, each in node.children.items()}
        return members | _anyxml(node, part)

    def instance(self, node: Node, part: str = "") -> Json:
        """A container, or one entry of a list."""
        name = ".".join(filter(None, (identifier(node), part)))
        if name not in self.components:
            schema: Json = {"type": "object", "properties": self.members(node, part)}
            # A PATCH, or a reply to `fields`, may leave out any other mandatory leaf.
            needed = [each for each in node.children.values() if part == "input" and _needed(each)]
            if required := list(dict.fromkeys(each.member for each in (*node.keys, *needed))):
                schema["required"] = required
            self.components[name] = _described(node, schema, part)
        return ref("schemas", name)


def ref(section: str, name: str) -> Json:
    return {"$ref": f"#/components/{section}/{name}"}


def holder(members: Json, *required: str) -> Json:
    """An object. With no `required`, it needs all its members."""
    return {"type": "object", "properties": members, "required": list(required or members)}


def array(items: Json) -> Json:
    return {"type": "array", "items": items}


def choice(*values: str) -> Json:
    return {"type": "string", "enum": list(values)}


def identifier(node: Node) -> str:
    """Its schema path, in the characters that OpenAPI allows in a name."""
    return node.path[1:].replace("/", ".").replace(":", "_")


def description(node: Node) -> str:
    paragraphs = (node.argument("description") or "").split("\n\n")
    return "\n\n".join(" ".join(each.split()) for each in paragraphs)


def value(leaf: Node) -> Json:
    """The type of a leaf, or of one entry of a leaf-list."""
    options = [_built_in(each) for each in leaf.type.members]
    options = [each for n, each in enumerate(options) if each not in options[:n]]
    return options[0] if len(options) == 1 else {"anyOf": options}


def _needed(node: Node) -> bool:
    return node.argument("mandatory") == "true" and not (node.cases or node.whens)


def _anyxml(node: Node, part: str) -> Json:
    """The data and filters in NETCONF's own operations, for which the store has no nodes."""

    def found(statement: Statement) -> Iterator[str]:
        for child in filter(is_implemented, getattr(statement, "i_children", ())):
            if child.keyword == "anyxml":
                yield child.arg
            elif child.keyword in ("choice", "case", part):
                yield from found(child)

    return {name: {} for name in found(node.statement)}


def _described(node: Node, schema: Json, part: str = "") -> Json:
    units = node.argument("units")
    # Not as `default`: a generated client would send it, and a PATCH would undo what was set.
    default = ", ".join(each.arg for each in node.type.defaults) if node.is_typed else ""
    more = (units and f"The unit is {units}.", default and f"The default is {default}.")
    text = " ".join(filter(None, (description(node), *more)))
    extra: Json = {"description": text} if text else {}
    return schema | extra | ({} if node.config or part else {"readOnly": True})


def _built_in(member: Member) -> Json:
    spec = member.spec
    match member.kind:
        case "integer" if member.base.arg in _AS_STRINGS:
            return {"type": "string", "pattern": f"^{_AS_STRINGS[member.base.arg]}$"}
        case "integer":
            width = "int64" if member.base.arg == "uint32" else "int32"
            return {"type": "integer", "format": width, "minimum": spec.min, "maximum": spec.max}
        case "decimal64":
            return {"type": "string", "pattern": f"^{_DECIMAL}$"}
        case "boolean":
            return {"type": "boolean"}
        case "empty":
            return EMPTY
        case "enumeration":
            return choice(*(name for name, _ in spec.enums))
        case "binary":
            return {"type": "string", "format": "byte"}
        case "string":
            return {"type": "string"} | _length(spec) | _pattern(spec)
        case _:
            return {"type": "string"}


def _restrictions(spec: Any) -> Iterator[Any]:
    while spec is not None:
        yield spec
        spec = getattr(spec, "base", None)


def _length(spec: Any) -> Json:
    limited = next((each for each in _restrictions(spec) if hasattr(each, "lengths")), None)
    bounds = {"minLength": limited.min, "maxLength": limited.max} if limited else {}
    return {name: n for name, n in bounds.items() if 0 < n < 1 << 31}


def _pattern(spec: Any) -> Json:
    """A schema has room for one, so the longest that can be carried over. The agent checks all."""
    patterns = (one for each in _restrictions(spec) for one in getattr(each, "res", ()))
    texts = (each.spec.replace(_ALPHANUMERIC, ".") for each in patterns if not each.invert_match)
    found = max((text for text in texts if not _ONLY_XSD.search(text)), key=len, default=None)
    return {} if found is None else {"pattern": f"^({found})$"}
