"""YAML or JSON that remembers its lines.

A scalar stays text until its reader says what it is, so `no` and `010` are good names.
"""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address

import yaml

from gmplsd.files.aliases import TOO_DEEP, check_aliases
from gmplsd.files.text import FileError, decode_text, suggestion
from gmplsd.model.bandwidth import parse_rate

_NULL = "tag:yaml.org,2002:null"
_MERGE = "tag:yaml.org,2002:merge"
_INTEGER = re.compile(r"(?P<decimal>[+-]?[0-9]{1,30})(\.0+)?|0x[0-9a-f]{1,30}|0b[01]{1,64}")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LIKELY_CAUSES = {
    "(^ *|[:,-])\u00a0": "this line has a no-break space; use a plain one",
    "^```": "this line is Markdown's, not the file's; delete it",
    r"^ */[/*]": "a comment starts with #, not with /",
}


@dataclass(frozen=True)
class Value:
    """One value of a document. Its readers raise FileError."""

    node: yaml.Node
    filename: str
    label: str  # what messages call it
    line: int

    def error(self, cause: str) -> FileError:
        return FileError(self.filename, self.line, cause)

    @property
    def is_null(self) -> bool:
        return bool(self.node.tag == _NULL)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    def mapping(self) -> dict[str, "Value"]:
        """Each value has the line of its key. Nothing at all is an empty mapping."""
        if self.is_null:
            return {}
        if not self.is_mapping:
            raise self.error(f"{self.label} must be a mapping, like {{key: value}}")
        own: dict[str, Value] = {}
        sources: list[Value] = []
        for key_node, node in self.node.value:
            line = key_node.start_mark.line + 1
            key = Value(key_node, self.filename, "a key", line).text()
            value = Value(node, self.filename, repr(key), line)
            if key_node.tag == _MERGE:
                sources += value.items()
            elif key in own:
                first = own[key].line
                raise value.error(f"duplicate key {key!r} in {self.label}, first on line {first}")
            else:
                own[key] = value
        merged: dict[str, Value] = {}
        for source in reversed(sources):  # the first wins
            merged |= source.mapping()
        return merged | own

    def fields(self, known: Collection[str], required: Collection[str] = ()) -> dict[str, "Value"]:
        """A mapping with fixed keys. One that has no value counts as absent."""
        fields = self.mapping()
        for key, value in fields.items():
            if key not in known:
                raise value.error(f"unknown key {key!r} in {self.label}{suggestion(key, known)}")
        fields = {key: value for key, value in fields.items() if not value.is_null}
        for key in required:
            if key not in fields:
                raise self.error(f"{self.label} needs {key!r}")
        return fields

    def items(self, label: str | None = None) -> list["Value"]:
        """The items of a list. A lone value is a list of one."""
        if not isinstance(self.node, yaml.SequenceNode):
            return [Value(self.node, self.filename, label or self.label, self.line)]
        return [
            Value(item, self.filename, label or self.label, item.start_mark.line + 1)
            for item in self.node.value
        ]

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            found = "a mapping" if self.is_mapping else "a list"
            raise self.error(f"{self.label} takes one value, not {found}")
        try:
            # JSON writes a character beyond the first plane as two escapes.
            text = str(self.node.value).encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeDecodeError:
            raise self.error(f"{self.label} has half of a surrogate pair") from None
        if control := _NOT_IN_XML.search(text):
            raise self.error(f"{self.label} has the control character {control[0]!r}")
        return text

    def integer(self, within: range | None = None) -> int:
        match = _INTEGER.fullmatch(self.text().strip().lower().replace("_", ""))
        number = None if match is None else int(match["decimal"] or match[0], _base(match))
        if number is None or (within is not None and number not in within):
            bounds = "" if within is None else f" from {within[0]} to {within[-1]}"
            raise self.error(f"{self.label} is a whole number{bounds}, not {self.text()!r}")
        return number

    def number(self) -> float:
        with suppress(ValueError):
            if math.isfinite(number := float(self.text())):
                return number
        raise self.error(f"{self.label} takes a number, not {self.text()!r}")

    def flag(self) -> bool:
        flag = _FLAGS.get(self.text().strip().lower())
        if flag is None:
            raise self.error(f"{self.label} is true or false, not {self.text()!r}")
        return flag

    def keyword(self, known: Collection[str]) -> str:
        """One of `known`, in any letter case."""
        word = self.text().strip().lower()
        if word not in known:
            raise self.error(f"{self.label} cannot be {self.text()!r}{suggestion(word, known)}")
        return word

    def rate(self) -> int:
        try:
            return parse_rate(self.text())
        except ValueError as error:
            raise self.error(f"{self.label}: {error}") from None

    def address(self) -> str:
        try:
            return str(IPv4Address(self.text().strip()))
        except ValueError:
            raise self.error(f"{self.label}: {self.text()!r} is no IPv4 address") from None


def load(content: str | bytes, filename: str, label: str) -> Value:
    text = decode_text(content, filename)
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs; YAML may not
    try:
        node = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, filename) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise FileError(filename, line, "a control character is in the text") from None
    except RecursionError:
        raise FileError(filename, None, TOO_DEEP) from None
    if node is None:
        raise FileError(filename, 1, "the file is empty")
    check_aliases(node, filename)
    return Value(node, filename, label, node.start_mark.line + 1)


def _base(number: re.Match[str]) -> int:
    """A leading zero does not make a number octal."""
    return 10 if number["decimal"] else 0


def _syntax_error(error: yaml.MarkedYAMLError, text: str, filename: str) -> FileError:
    cause = error.problem or "bad syntax"
    for pattern, likely in _LIKELY_CAUSES.items():
        if found := re.search(pattern, text, re.MULTILINE):
            line = text.count("\n", 0, found.start()) + 1
            if error.problem_mark and line <= error.problem_mark.line + 1:
                return FileError(filename, line, likely)
    if "'\\t'" in cause:
        cause = "YAML allows no tab here; use spaces"
    elif error.context and error.context_mark:
        cause += f" ({error.context}, from line {error.context_mark.line + 1})"
    return FileError(filename, error.problem_mark.line + 1 if error.problem_mark else None, cause)
