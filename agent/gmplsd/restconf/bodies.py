"""What a request's body holds, as XML elements, whichever encoding it came in."""

from typing import Any

from gmplsd.management.encodings import Encoding
from gmplsd.management.intake import check_nodes, json_nodes, xml_nodes
from gmplsd.management.replies import MessageError, ProtocolError
from gmplsd.restconf.errors import invalid
from gmplsd.restconf.json_to_xml import JsonToXml, parse_json
from gmplsd.restconf.messages import Request
from gmplsd.restconf.paths import node_at
from gmplsd.store import xmltext
from gmplsd.store.api import DataError
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Node, Path
from gmplsd.store.xmltext import Element

Document = Element | dict[str, Any]


def nodes_in(request: Request) -> int:
    if not request.body:
        return 0
    is_xml = request.body_encoding() is Encoding.XML
    return xml_nodes(request.body) if is_xml else json_nodes(request.body)


def document_of(request: Request) -> Document:
    """The request lets go of its body, so that a large one is not held twice."""
    if not request.body:
        raise invalid(f"{request.method} needs a body")
    check_nodes(nodes_in(request))
    body, request.body = request.body, b""
    if request.body_encoding() is Encoding.JSON:
        return parse_json(body)
    try:
        return xmltext.parse(body)
    except DataError as error:
        raise MessageError(error.tag, error.message) from None


def resource_in(schema: Schema, document: Document, parent: Path, module: str = "") -> Element:
    """The one data resource that `document` is. In JSON, a name with no module is of `module`."""
    if not isinstance(document, dict):
        return document
    node = node_at(schema, parent)
    xml = JsonToXml(schema).members(node, document, module or node.module, parent)
    document.clear()
    return only_child(xmltext.parse(f"<value>{xml}</value>".encode()))


def only_child(holder: Element) -> Element:
    if len(holder) != 1:
        raise invalid(f"expected exactly one container, leaf or entry, not {len(holder)}")
    return holder[0]


def unwrapped(schema: Schema, document: Document, module: str, name: str, node: Node) -> Element:
    """The element `module:name`, which is all of `document` and stands for `node`."""
    namespace = schema.namespaces[module]
    inside = content_of(document, module, namespace, name)
    if not isinstance(inside, dict):
        return inside
    at: Path = ((node, None),) if node.parent else ()
    xml = JsonToXml(schema).members(node, inside, node.module, at)
    inside.clear()
    return xmltext.parse(f'<{name} xmlns="{namespace}">{xml}</{name}>'.encode())


def content_of(document: Document, module: str, namespace: str, name: str) -> Document:
    if isinstance(document, dict):
        names, form = list(document), f'an object with the one member "{module}:{name}"'
        if names in ([f"{module}:{name}"], [name]) and isinstance(document[names[0]], dict):
            inside: dict[str, Any] = document[names[0]]
            return inside
    else:
        names, form = [xmltext.split(document)[1]], f'<{name} xmlns="{namespace}">'
        if document.tag == f"{{{namespace}}}{name}":
            return document
    info = {"bad-element": names[0] if names else name}
    raise ProtocolError("unknown-element", f"the body must be {form}", info=info)
