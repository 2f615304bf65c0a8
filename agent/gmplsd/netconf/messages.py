"""The XML of hellos, replies and errors (RFC 6241 sections 4 and 8.1)."""

import re
from collections.abc import Iterable, Mapping

from gmplsd.management.intake import check_nodes
from gmplsd.management.pieces import Piece
from gmplsd.management.replies import Body, MessageError, ProtocolError, SeveralErrors
from gmplsd.store import xmltext
from gmplsd.store.api import DataError
from gmplsd.store.schema.instance_identifiers import qualify
from gmplsd.store.validation.constraint_errors import NotUniqueError
from gmplsd.store.xmltext import BASE, YANG, Element, escape, quote

_XML = "http://www.w3.org/XML/1998/namespace"
# The children of an rpc-reply that count on the base namespace being the default one.
_UNQUALIFIED = re.compile(rb"(?:\A|(?<=</rpc-error>))<(ok|data|rpc-error)(?=[/>])")


def parse(message: bytes, nodes: int) -> Element:
    check_nodes(nodes)
    try:
        return xmltext.parse(message)
    except DataError as error:
        raise MessageError(error.tag, error.message) from None


def hello(capabilities: Iterable[str], session_id: int) -> str:
    listed = "".join(f"<capability>{escape(uri)}</capability>" for uri in capabilities)
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><hello xmlns="{BASE}">'
        f"<capabilities>{listed}</capabilities><session-id>{session_id}</session-id></hello>"
    )


def capabilities_of(client_hello: Element) -> set[str]:
    """Without their parameters. Raises MessageError if this is no hello of a client."""
    if client_hello.tag != f"{{{BASE}}}hello":
        raise MessageError("unknown-element", f"the first message must be <hello> in {BASE}")
    if client_hello.find(f"{{{BASE}}}session-id") is not None:
        raise MessageError("unknown-element", "a client's hello must have no session-id")
    found = client_hello.iterfind(f"{{{BASE}}}capabilities/{{{BASE}}}capability")
    return {(capability.text or "").strip().partition("?")[0] for capability in found}


def reply(request: Element | None, body: Body) -> list[Piece]:
    """Section 4.2: it has every attribute of the request, `xmlns` attributes too."""
    first, *rest = [body.encode()] if isinstance(body, str) else body
    tag = "rpc-reply"
    declared: dict[str | None, str] = {None: BASE}
    if request is not None:
        declared = {prefix: uri for prefix, uri in request.nsmap.items() if uri}
        if declared.get(None, BASE) != BASE and request.tag == f"{{{BASE}}}rpc":
            tag = f"{request.prefix}:{tag}"
            first = _UNQUALIFIED.sub(rb'<\1 xmlns="%b"' % BASE.encode(), bytes(first))
        else:
            declared[None] = BASE
    attributes = {f"xmlns:{p}" if p else "xmlns": uri for p, uri in declared.items()}
    for qualified, value in () if request is None else request.items():
        namespace, _, name = str(qualified).rpartition("}")
        if namespace:
            prefixes = {uri: prefix for prefix, uri in declared.items() if prefix} | {_XML: "xml"}
            name = f"{prefixes[namespace[1:]]}:{name}"
        attributes[name] = str(value)
    listed = "".join([f" {name}={quote(value)}" for name, value in attributes.items()])
    return [f"<{tag}{listed}>".encode(), first, *rest, f"</{tag}>".encode()]


def rpc_error(error: DataError, namespaces: Mapping[str, str]) -> str:
    if isinstance(error, SeveralErrors):
        return "".join(rpc_error(each, namespaces) for each in error.errors)
    layer = "application"
    if isinstance(error, MessageError):
        layer = "rpc"
    elif isinstance(error, ProtocolError):
        layer = "protocol"
    path, xmlns = qualify(error.path or "", namespaces)
    # Section 4.3: the path's prefixes are those in scope on <rpc-error>.
    start = f'rpc-error xmlns="{BASE}"{xmlns}' if xmlns else "rpc-error"
    parts = [
        f"<{start}><error-type>{layer}</error-type><error-tag>{escape(error.tag)}</error-tag>",
        "<error-severity>error</error-severity>",
    ]
    if error.app_tag:
        parts.append(f"<error-app-tag>{escape(error.app_tag)}</error-app-tag>")
    if path:
        parts.append(f"<error-path>{escape(path)}</error-path>")
    parts.append(f'<error-message xml:lang="en">{escape(error.message)}</error-message>')
    if info := "".join(_error_info(error, namespaces)):
        parts.append(f"<error-info>{info}</error-info>")
    return "".join(parts) + "</rpc-error>"


def _error_info(error: DataError, namespaces: Mapping[str, str]) -> Iterable[str]:
    for name, text in error.info.items():
        xmlns = f' xmlns="{YANG}"' if name == "missing-choice" else ""  # RFC 7950 section 15.6
        yield f"<{name}{xmlns}>{escape(text)}</{name}>"
    if isinstance(error, NotUniqueError):
        for leaf in error.leaves:
            path, xmlns = qualify(leaf, namespaces)
            yield f'<non-unique xmlns="{YANG}"{xmlns}>{escape(path)}</non-unique>'
