"""Operation resources (RFC 8040 section 3.6): every RPC, through the code that NETCONF uses."""

from functools import partial
from typing import Any

from gmplsd.management.encodings import Encoding
from gmplsd.management.intake import xml_nodes
from gmplsd.management.pieces import Piece, joined
from gmplsd.management.replies import OK, ProtocolError
from gmplsd.management.server import ManagementServer
from gmplsd.management.subscriptions.base import SN, YP
from gmplsd.restconf.bodies import document_of, unwrapped
from gmplsd.restconf.errors import RESTCONF, not_found
from gmplsd.restconf.messages import DATA, Reply, Request
from gmplsd.restconf.query import Query
from gmplsd.restconf.session import RestconfSession
from gmplsd.restconf.streams import Streams
from gmplsd.store import xmltext
from gmplsd.store.api import DataError
from gmplsd.store.data.json_encoding import dumps
from gmplsd.store.data.xml_to_json import members_of
from gmplsd.store.schema.nodes import Node
from gmplsd.store.xmltext import Element

_LOCKS = "a lock ends with its session, and RESTCONF has none (RFC 8040 section 1.4)"
OF_SESSIONS = {
    "ietf-netconf:lock": _LOCKS,
    "ietf-netconf:unlock": _LOCKS,
    "ietf-netconf:close-session": "RESTCONF has no session to close",
    "notifications:create-subscription": "GET a stream, or use establish-subscription",
}
_PER_NODE = 200  # bytes in libxml2
_RETRIEVALS = ("ietf-netconf:get", "ietf-netconf:get-config", "ietf-netconf-nmda:get-data")


def success_status(rpc: Node) -> int:
    """Of a reply with no output. RFC 8650 section 3.3 has 200 for the RPCs of subscriptions."""
    return 200 if rpc.module in (SN, YP) else 204


class Rpcs:
    def __init__(self, server: ManagementServer, streams: Streams) -> None:
        self._server = server
        self._schema = server.store.schema
        self._streams = streams

    def named(self, name: str) -> Node:
        rpc = self._schema.inputs.children.get(name)
        if rpc is None:
            raise not_found(f'there is no operation "{name}"; /restconf/operations lists them')
        return rpc

    def listing(self, request: Request) -> Reply:
        """Section 3.3.2."""
        Query(request)
        rpcs = [n for name, n in self._schema.inputs.children.items() if name not in OF_SESSIONS]
        xml = "".join(f'<{rpc.name} xmlns="{rpc.namespace}"/>' for rpc in rpcs)
        return Reply.of(
            request.reply_encoding(),
            json={"ietf-restconf:operations": {rpc.member: [None] for rpc in rpcs}},
            xml=f'<operations xmlns="{RESTCONF}">{xml}</operations>',
        )

    def invoke(self, session: RestconfSession, request: Request, rpc: Node) -> Reply:
        Query(request)
        encoding = request.reply_encoding()
        if rpc.member in OF_SESSIONS:
            raise ProtocolError("operation-not-supported", OF_SESSIONS[rpc.member])
        session.prefer(request.body_encoding() if request.body else encoding)  # RFC 8639 2.4.2
        try:
            output = self._execute(session, request, rpc)
        except DataError as error:
            if f"{error.path}/".startswith(f"{rpc.path}/"):  # section 3.6.3
                error.path = f"/{rpc.module}:input{(error.path or '').removeprefix(rpc.path)}"
            raise
        if not output:
            return Reply(success_status(rpc))
        pieces: list[Piece] = [f'<output xmlns="{rpc.namespace}">'.encode(), *output, b"</output>"]
        if encoding is Encoding.JSON:
            long_reads = self._server.operations.retrieval.long_reads
            pieces = [long_reads.run(partial(self._as_json, rpc, pieces))]
        return Reply(200, {"Content-Type": DATA[encoding]}, pieces)

    def _execute(self, session: RestconfSession, request: Request, rpc: Node) -> list[Piece]:
        operation = self._input(request, rpc)
        if rpc.member == "ietf-netconf:commit":
            given = {xmltext.split(each)[1] for each in operation}
            if "confirmed" in given and "persist" not in given:
                message = "a confirmed commit needs persist, or it would end with this request"
                raise ProtocolError("missing-element", message, info={"bad-element": "persist"})
        if rpc.member == f"{SN}:establish-subscription":
            body = self._streams.establish(session, request, operation)
        else:
            body = self._server.operations.execute(session, operation)
        if isinstance(body, str):
            return [] if body == OK else [body.encode()]
        return body

    def _input(self, request: Request, rpc: Node) -> Element:
        if not request.body:
            return xmltext.parse(f'<{rpc.name} xmlns="{rpc.namespace}"/>'.encode())
        operation = unwrapped(self._schema, document_of(request), rpc.module, "input", rpc)
        operation.tag = rpc.tag
        return operation

    def _as_json(self, rpc: Node, xml: list[Piece]) -> bytes:
        schema, node = self._schema, self._schema.outputs.children[rpc.member]
        memory, size = self._server.operations.retrieval.memory, sum(map(len, xml))
        memory.require(size + _PER_NODE * sum(xml_nodes(bytes(each)) for each in xml))
        output = xmltext.parse(joined(xml))
        members: dict[str, Any]
        if rpc.member in _RETRIEVALS:
            members = {"data": members_of(schema.root, output[0], "", schema.namespaces)}
        else:
            members = members_of(node, output, rpc.module, schema.namespaces)
        del output
        memory.require(3 * size)  # the JSON in parts, whole and encoded
        return (dumps({f"{rpc.module}:output": members}) + "\n").encode()
