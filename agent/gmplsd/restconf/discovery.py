"""What RESTCONF says about itself (RFC 8040 sections 3.1, 3.3, 3.7 and 9)."""

from typing import Any

from gmplsd.management.library import MONITORING
from gmplsd.management.server import ManagementServer
from gmplsd.management.session import Session
from gmplsd.restconf.errors import RESTCONF, invalid, not_found
from gmplsd.restconf.messages import ROOT, Reply, Request
from gmplsd.restconf.paths import decoded
from gmplsd.restconf.query import Query
from gmplsd.restconf.streams import LOCATIONS
from gmplsd.store.api import Data, DataError, StateProvider
from gmplsd.store.schema.nodes import Node

HOST_META = "/.well-known/host-meta"
STATE = "/ietf-restconf-monitoring:restconf-state"

_CAPABILITIES = [
    f"urn:ietf:params:restconf:capability:{name}"
    for name in (
        "defaults:1.0?basic-mode=explicit",
        *("depth:1.0", "fields:1.0", "filter:1.0", "replay:1.0", "with-defaults:1.0"),
        *("with-origin:1.0", "yang-patch:1.0"),
    )
]


def host_meta() -> Reply:
    link = f'<Link rel="restconf" href="{ROOT}"/>'
    xrd = f'<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0">{link}</XRD>\n'
    return Reply(200, {"Content-Type": "application/xrd+xml"}, [xrd.encode()])


class Discovery:
    def __init__(self, server: ManagementServer) -> None:
        self._server = server
        self._library = server.library
        self._schema = server.store.schema

    def api(self, request: Request) -> Reply:
        query, version = Query(request, "depth", "fields"), self._library.revision
        members: dict[str, Any] = {"data": {}, "operations": {}, "yang-library-version": version}
        if (fields := query.get("fields")) is not None:
            if not members.keys() >= set(fields.split(";")):
                raise invalid(f"the fields of {ROOT} are {', '.join(members)}")
            members = {name: members[name] for name in members if name in fields.split(";")}
        if query.depth() == 1 and fields is None:
            members = {}
        xml = "".join(f"<{name}>{value or ''}</{name}>" for name, value in members.items())
        return Reply.of(
            request.reply_encoding(),
            json={"ietf-restconf:restconf": members},
            xml=f'<restconf xmlns="{RESTCONF}">{xml}</restconf>',
        )

    def library_version(self, request: Request) -> Reply:
        Query(request)
        name, version = "yang-library-version", self._library.revision
        return Reply.of(
            request.reply_encoding(),
            json={f"ietf-restconf:{name}": version},
            xml=f'<{name} xmlns="{RESTCONF}">{version}</{name}>',
        )

    def module(self, session: Session, request: Request, file: str) -> Reply:
        """`file` is NAME@REVISION.yang, or NAME.yang."""
        Query(request)
        request.require_acceptance("application/yang")
        self._server.operations.authorise(session, MONITORING, "get-schema")
        name, _, revision = decoded(file).removesuffix(".yang").partition("@")
        try:
            text = self._library.text(name, revision)
        except DataError as error:
            raise not_found(error.message) from None
        return Reply(200, {"Content-Type": "application/yang"}, [text.encode()])

    def state(self, origin: str) -> dict[Node, StateProvider]:
        """All state, with the URIs in it as a client that reached us at `origin` needs them."""
        own = self._library.state_at(f"{origin}{ROOT}/yang") | {STATE: lambda: self.report(origin)}
        shared = self._server.operations.retrieval.state
        return shared | {self._schema.node(path): provider for path, provider in own.items()}

    def report(self, origin: str) -> Data:
        """restconf-state."""
        access = [{"encoding": e.value, "location": origin + path} for path, e in LOCATIONS.items()]
        (stream,) = self._server.stream.report("replay-support", "replay-log-creation-time")[
            "stream"
        ]
        return {
            "capabilities": {"capability": _CAPABILITIES},
            "streams": {"stream": [{**stream, "access": access}]},
        }
