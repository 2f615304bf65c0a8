"""The two encodings of notifications: XML (RFC 5277 section 4) and JSON (RFC 8040 section 6.4)."""

from collections.abc import Iterator
from enum import Enum
from typing import Any

from gmplsd.management.clock import stamp
from gmplsd.store.data import json_encoding, xml_encoding
from gmplsd.store.data.json_encoding import Json
from gmplsd.store.data.tree import Branch, Entries
from gmplsd.store.schema.nodes import Kind, Node

NOTIFICATION = "urn:ietf:params:xml:ns:netconf:notification:1.0"


class Encoding(Enum):
    XML = "xml"
    JSON = "json"

    @property
    def identity(self) -> str:
        """In ietf-subscribed-notifications."""
        return f"encode-{self.value}"

    def notification(self, top: Node, body: Branch, time: float) -> bytes:
        if self is Encoding.XML:
            start = f'<notification xmlns="{NOTIFICATION}"><eventTime>{stamp(time)}</eventTime>'
            return f"{start}{xml_encoding.content(top, body)}</notification>".encode()
        start = f'{{"ietf-restconf:notification":{{"eventTime":"{stamp(time)}",'
        return f"{start}{json_encoding.content(top, body)[1:]}}}".encode(errors="replace")

    def datastore(self, top: Node, tree: Branch) -> str:
        """As the value of an anydata node."""
        if self is Encoding.XML:
            return xml_encoding.content(top, tree)
        return Json(json_encoding.content(top, tree))

    def datastore_pieces(self, top: Node, tree: Branch) -> Iterator[str | bytes]:
        if self is Encoding.XML:
            return xml_encoding.pieces(top, tree)
        return json_encoding.pieces(top, tree)

    def instance(self, node: Node, value: Any) -> str:
        """One container, leaf or entry, as the value of an anydata node."""
        if self is Encoding.XML:
            return xml_encoding.standalone(node, value)
        if node.kind is Kind.LIST:
            value = Entries.listed([((), value)])
        elif node.kind is Kind.LEAF_LIST:
            value = (value,)
        return Json(f"{{{json_encoding.standalone(node, value)}}}")
