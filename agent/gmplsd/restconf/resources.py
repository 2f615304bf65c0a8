"""Finds the resource that a request is for, and the code for its method (RFC 8040 section 3)."""

from collections.abc import Callable
from functools import partial

from gmplsd.management.parameters import ALL_DATASTORES
from gmplsd.management.server import ManagementServer
from gmplsd.restconf.discovery import STATE, Discovery
from gmplsd.restconf.errors import HttpError, not_found
from gmplsd.restconf.messages import DATA, PATCH, ROOT, Reply, Request
from gmplsd.restconf.paths import decoded, is_collection, node_at, parse_identifier
from gmplsd.restconf.reads import Reads, Target
from gmplsd.restconf.rpcs import Rpcs
from gmplsd.restconf.session import RestconfSession
from gmplsd.restconf.streams import Streams
from gmplsd.restconf.versions import Versions
from gmplsd.restconf.writes import Writes
from gmplsd.store.api import DataError
from gmplsd.store.store import DATASTORES

Methods = dict[str, Callable[[], Reply]]

_DATASTORES = {f"ietf-datastores:{name}": name for name in ALL_DATASTORES}
_READS = ("GET", "HEAD", "OPTIONS")


class Resources:
    def __init__(self, server: ManagementServer) -> None:
        self._server = server
        self._schema = server.store.schema
        self._versions = Versions(server)
        self._discovery = Discovery(server)
        self._reads = Reads(server, self._versions)
        self._writes = Writes(server, self._versions)
        self._streams = Streams(server)
        self._rpcs = Rpcs(server, self._streams)

    def open(self, origin: str) -> None:
        """From now on, NETCONF's clients too can read that RESTCONF is served at `origin`."""
        state = self._server.operations.retrieval.state
        state[self._schema.node(STATE)] = partial(self._discovery.report, origin)
        self._server.stream.watchers[self] = self._versions.look

    def close(self) -> None:
        self._server.operations.retrieval.state.pop(self._schema.node(STATE), None)
        self._server.stream.watchers.pop(self, None)
        for session in self._server.operations.sessions:
            if isinstance(session, RestconfSession):
                session.close("the server is stopping")

    def serve(self, session: RestconfSession, request: Request) -> Reply:
        """It runs in a job, so it may pause and wait."""
        return dispatch(request, self._methods(session, request))

    def _methods(self, session: RestconfSession, request: Request) -> Methods:
        top, _, below = request.path.removeprefix(ROOT + "/").partition("/")
        if request.path in (ROOT, ROOT + "/"):
            return {"GET": partial(self._discovery.api, request)}
        match top if request.path.startswith(ROOT + "/") else None, below:
            case "data", _:
                return self._data(session, request, None, below)
            case "ds", _:
                identity, _, below = below.partition("/")
                if decoded(identity) not in _DATASTORES:
                    raise not_found(f"the datastores are {', '.join(_DATASTORES)}")
                return self._data(session, request, _DATASTORES[decoded(identity)], below)
            case "operations", "":
                return {"GET": partial(self._rpcs.listing, request)}
            case "operations", _:
                rpc = self._rpcs.named(decoded(below))
                return {"POST": partial(self._rpcs.invoke, session, request, rpc)}
            case "yang-library-version", "":
                return {"GET": partial(self._discovery.library_version, request)}
            case "yang", _:
                return {"GET": partial(self._discovery.module, session, request, below)}
            case "streams", _:
                return {"GET": partial(self._streams.get_stream, session, request)}
            case "subscriptions", _:
                return {"GET": partial(self._streams.get_subscription, session, request, below)}
        raise not_found(f"there is no such resource; start at {ROOT}/data or {ROOT}/operations")

    def _data(
        self, session: RestconfSession, request: Request, datastore: str | None, identifier: str
    ) -> Methods:
        try:
            target = Target(datastore, parse_identifier(self._schema, identifier))
        except DataError as error:
            if request.method in _READS and error.tag.startswith("unknown-"):
                raise not_found(error.message) from None
            raise

        def get() -> Reply:
            return self._reads.get(session, request, target, self._discovery.state(request.origin))

        methods: Methods = {"GET": get}
        node = node_at(self._schema, target.path)
        if request.method == "OPTIONS" and is_collection(target.path):
            return methods  # an edit of a whole list gets 400, not 405 (RFC 8072 section 2.1)
        if node.config and datastore in (None, *DATASTORES):
            allowed = {"POST": node.is_inner, "PUT": True, "PATCH": True, "DELETE": target.path}
            write = partial(self._writes.write, session, request, target)
            methods |= {method: write for method, is_allowed in allowed.items() if is_allowed}
        return methods


def dispatch(request: Request, methods: Methods) -> Reply:
    if "GET" in methods:
        methods = {"GET": methods["GET"], "HEAD": methods["GET"], **methods}
    if request.method in methods:
        return methods[request.method]()
    headers = {"Allow": ", ".join((*methods, "OPTIONS"))}
    if request.method != "OPTIONS":
        message = f"this resource allows {headers['Allow']}, not {request.method}"
        raise HttpError(405, "operation-not-supported", message, headers)
    if "PATCH" in methods:
        headers["Accept-Patch"] = ", ".join((*DATA.values(), *PATCH.values()))
    return Reply(200, headers)
