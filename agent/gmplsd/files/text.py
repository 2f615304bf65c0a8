"""Text files as people save them."""

import codecs
import difflib
import json
import re
from collections.abc import Iterable
from pathlib import Path

from lxml import etree

_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_MOST_BYTES = 256 * 2**20
_NOT_FOR_FILES = ("idna", "punycode")  # codecs for host names, which take quadratic time
_POSITION = re.compile(r", line \d+, column \d+$")


class FileError(Exception):
    """A file that a person wrote is wrong."""

    def __init__(self, filename: str, line: int | None, cause: str) -> None:
        super().__init__(f"{filename}: {cause}" if line is None else f"{filename}:{line}: {cause}")
        self.filename = filename
        self.line = line
        self.cause = cause


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise FileError(str(path), None, f"cannot read it: {error.strerror}") from None
    if len(content) > _MOST_BYTES:
        raise FileError(str(path), None, f"it is too large: the limit is {_MOST_BYTES >> 20} MiB")
    return content


def decode_text(content: str | bytes, filename: str) -> str:
    """UTF-8, -16 or -32, with or without a BOM, or what XML declares. Lines end in LF."""
    if isinstance(content, bytes):
        encoding = _encoding(content, filename)
        try:
            content = content.decode(encoding)
        except UnicodeDecodeError as error:
            line = error.object[: error.start].count(b"\n") + 1
            cause = f"this is not {encoding.removesuffix('-sig').upper()} text; save it as UTF-8"
            raise FileError(filename, line, cause) from None
    return content.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_xml(text: str, filename: str) -> etree._Element:
    """With no entities, DTD or network."""
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        cause = f"not well-formed XML: {_POSITION.sub('', error.msg)}"
        raise FileError(filename, error.lineno, cause) from None


def line_of(element: etree._Element) -> int:
    line: object = element.sourceline
    return line if isinstance(line, int) else 1


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a `word` that is not among those `known`."""
    folded = {each.casefold(): each for each in known}
    if close := difflib.get_close_matches(word.casefold(), folded, n=1):
        return f"; did you mean {folded[close[0]]!r}?"
    return f"; expected one of {', '.join(folded.values())}" if 0 < len(folded) <= 20 else ""


def _encoding(content: bytes, filename: str) -> str:
    declared = _DECLARED.match(content)
    if declared is None:
        return json.detect_encoding(content)
    try:
        name = codecs.lookup(declared[1].decode()).name
        if name in _NOT_FOR_FILES:
            raise LookupError(name)
        b"<".decode(name, "ignore")  # refuses a codec that is not for text
    except LookupError:
        raise FileError(filename, 1, f"unknown encoding {declared[1].decode()!r}") from None
    # The declaration was legible as ASCII, so an editor has saved the file in another encoding.
    return "utf-8" if name.startswith(("utf-16", "utf-32")) else name
