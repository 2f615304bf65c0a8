"""Safe XML: text in, elements out, and the reverse."""

import re
from functools import partial

from lxml import etree

from gmplsd.store.api import DataError
from gmplsd.store.pacing import pace

Element = etree._Element

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
YANG = "urn:ietf:params:xml:ns:yang:1"
DEFAULT = "urn:ietf:params:xml:ns:netconf:default:1.0"

_new_parser = partial(
    etree.XMLParser,
    encoding="utf-8",  # RFC 6241 section 3
    resolve_entities=False,
    load_dtd=False,
    no_network=True,
    remove_comments=True,
    remove_pis=True,
    collect_ids=False,
)
_PARSER = _new_parser()
_PORTION = 2**18  # bytes
_DOCTYPE = re.compile(rb"(?:[^<]++|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL)
_SPECIAL = re.compile("[&<>\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_YANG = "\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufdd0-\ufdef" + "".join(
    chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF)
)
_ILLEGAL = re.compile(f"[{_NOT_IN_YANG}]")
_REFERENCES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}


def parse(document: bytes) -> Element:
    if _DOCTYPE.match(document):  # RFC 6241 section 3.2
        raise DataError("malformed-message", "a document type declaration is not allowed")
    document = document.lstrip()
    try:
        if len(document) <= _PORTION:
            return etree.fromstring(document, _PARSER)
        parser = _new_parser()
        for start in range(0, len(document), _PORTION):
            parser.feed(document[start : start + _PORTION])
            pace()
        return parser.close()
    except etree.XMLSyntaxError as error:
        raise DataError("malformed-message", f"not well-formed XML: {error.msg}") from None


def split(element: Element) -> tuple[str, str]:
    """An element's namespace, empty if it has none, and its local name."""
    namespace, _, name = element.tag.rpartition("}")
    return namespace[1:], name


def illegal_character(text: str) -> str | None:
    """Names the first character that no YANG string may have (RFC 7950 section 9.4)."""
    found = None if text.isprintable() else _ILLEGAL.search(text)
    if found is None:
        return None
    code = ord(found[0])
    kind = "control character" if code < 0x20 else "surrogate" if code < 0xE000 else "noncharacter"
    return f"the {kind} U+{code:04X}"


needs_escape = _SPECIAL.search


def escape(text: str) -> str:
    """`text` as element content. A character that XML cannot carry becomes U+FFFD."""
    return _SPECIAL.sub(_reference, text)


def quote(text: str) -> str:
    """`text` as an attribute value, with its quotes."""
    inside = escape(text).replace('"', "&quot;").replace("\n", "&#10;").replace("\t", "&#9;")
    return f'"{inside}"'


def _reference(match: re.Match[str]) -> str:
    return _REFERENCES.get(match[0], "\ufffd")
