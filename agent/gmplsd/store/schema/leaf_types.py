"""Leaf values. Trees hold them as canonical text, with module names for prefixes (RFC 7951)."""

import base64
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from pyang import statements

from gmplsd.store.schema.modules import Statement

_INTEGER = re.compile(r"u?int\d+")
_NATURAL = re.compile(r"0|[1-9][0-9]{0,19}")
_DECODERS: dict[str, Callable[[str], Any]] = {
    "integer": int,
    "boolean": "true".__eq__,
    "empty": lambda _: True,
    "decimal64": Decimal,
    "binary": base64.b64decode,
}
_LEXICAL = {
    "integer": re.compile(r"-?[0-9]+"),
    "decimal64": re.compile(r"-?[0-9]+(\.[0-9]+)?"),
    "boolean": re.compile("true|false"),
    "empty": re.compile(""),
    "binary": re.compile(r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?"),
    "identityref": re.compile(r"[\w.-]+:[\w.-]+"),
    "instance-identifier": re.compile("/.*", re.DOTALL),
}


@dataclass(frozen=True)
class Reference:
    """A leafref, or with no `path` an instance-identifier, whose target must exist."""

    path: str | None
    target: Statement | None


class Member(NamedTuple):
    """A built-in type. For a leafref it is that of the target."""

    kind: str  # its name, but "integer" for any width and "xpath" for xpath1.0
    spec: Any  # pyang's, with the restrictions
    base: Statement  # the `type` statement that names the built-in type
    leafref: Statement | None = None  # the `path` statement that leads to it


class LeafType:
    """The built-in types behind a leaf: one, or the members of a union in order."""

    def __init__(self, ctx: Any, leaf: Statement) -> None:
        self.references: list[Reference] = []
        self._is_plain = True  # no pattern, and no type to which libyang may give rules of its own
        self._members = list(self._flatten(ctx, leaf, leaf.search_one("type"), own=True))
        self.kinds = tuple(member.kind for member in self._members)
        self.has_prefixes = bool({"identityref", "instance-identifier", "xpath"} & {*self.kinds})
        self.is_union = len(self.kinds) > 1
        holders = (leaf, *(s.parent for s in _derivation(leaf.search_one("type"))[1:]))
        stated = (holder.search("default") for holder in holders)
        self.defaults: list[Statement] = next(filter(None, stated), [])  # those stated nearest
        self._is_plain &= self.kinds == ("string",)
        self._least, self._most = _bounds(self._members[0].spec)
        self.decode: Callable[[str], Any] = self._decode_union  # to Python, as `api` defines it
        if not self.is_union:
            self.decode = _DECODERS.get(self.kinds[0], str)

    @property
    def members(self) -> list[Member]:
        return self._members

    def is_surely_canonical(self, text: str) -> bool:
        """A quick yes for most names and numbers. After a no, libyang must be asked."""
        if self.kinds == ("integer",):
            return bool(_NATURAL.fullmatch(text)) and self._least <= int(text) <= self._most
        return (
            self._is_plain
            and self._least <= len(text) <= self._most
            and text.isascii()
            and text.isprintable()
            and not text.isspace()
        )

    def member_of(self, text: str) -> Member:
        """The type of a valid value."""
        for member in self._members[:-1]:
            if _admits(member.kind, member.spec, text):
                return member
        return self._members[-1]

    def kind_of(self, text: str) -> str:
        return self.member_of(text).kind

    def _decode_union(self, text: str) -> Any:
        return _DECODERS.get(self.kind_of(text), str)(text)

    def encode(self, value: object) -> str | None:
        """The text of a Python value. None if it says that an `empty` leaf is absent."""
        if type(value) is str:
            return value
        if isinstance(value, bool):
            if "empty" in self.kinds and "boolean" not in self.kinds:
                return "" if value else None
            return "true" if value else "false"
        if isinstance(value, bytes):
            return base64.b64encode(value).decode()
        return format(value, "f") if isinstance(value, Decimal) else str(value)

    def _flatten(self, ctx: Any, leaf: Statement, type_: Statement, own: bool) -> Iterator[Member]:
        chain = _derivation(type_)
        base = chain[-1]
        said = [s.arg for step in chain for s in step.search("require-instance")]
        required = own and said[:1] != ["false"]
        is_ietf = any(step.i_orig_module.arg.startswith("ietf-") for step in chain[1:])
        if is_ietf or any(step.search("pattern") for step in chain):
            self._is_plain = False
        if any(step.parent.arg == "xpath1.0" for step in chain[1:]):
            yield Member("xpath", type_.i_type_spec, base)
        elif base.arg == "union":
            for member in base.search("type"):
                yield from self._flatten(ctx, leaf, member, own)
        elif base.arg == "leafref":
            spec = base.i_type_spec
            target, *_ = statements.validate_leafref_path(
                ctx, leaf, spec.path_spec, spec.path_, accept_non_config_target=True
            )
            if required:
                self.references.append(Reference(spec.path_.arg, target))
            for each in self._flatten(ctx, target, target.search_one("type"), own=False):
                yield each._replace(leafref=spec.path_)
        else:
            if base.arg == "instance-identifier" and required:
                self.references.append(Reference(None, None))
            kind = "integer" if _INTEGER.fullmatch(base.arg) else base.arg
            yield Member(kind, type_.i_type_spec, base)


def _derivation(type_: Statement) -> list[Statement]:
    """The `type` statements from a leaf's own down to the built-in one."""
    chain = [type_]
    while chain[-1].i_typedef is not None:
        chain.append(chain[-1].i_typedef.search_one("type"))
    return chain


def _bounds(spec: Any) -> tuple[int, int]:
    """The range of an integer or the length of a string, if it is one interval; else none."""
    intervals = getattr(spec, "ranges", None) or getattr(spec, "lengths", None) or [None]
    least, most = getattr(spec, "min", None), getattr(spec, "max", None)
    is_known = len(intervals) == 1 and isinstance(least, int) and isinstance(most, int)
    return (spec.min, spec.max) if is_known else (1, 0)


def _admits(kind: str, spec: Any, text: str) -> bool:
    if kind in _LEXICAL and not _LEXICAL[kind].fullmatch(text):
        return False
    if kind not in ("integer", "decimal64", "string", "enumeration", "bits"):
        return True
    value = spec.str_to_val([], None, text, None)
    return value is not None and spec.validate([], None, value, None) is not False
