"""POST, PUT, PATCH and DELETE of a datastore or a data resource (RFC 8040 sections 4.4 to 4.7)."""

from collections.abc import Callable
from functools import cache

from gmplsd.management.server import ManagementServer
from gmplsd.management.session import Session
from gmplsd.restconf.bodies import document_of, resource_in, unwrapped
from gmplsd.restconf.edit import PLACES, Place, check_attributes, config_of, edit_of, path_of
from gmplsd.restconf.errors import not_found
from gmplsd.restconf.messages import ROOT, Reply, Request
from gmplsd.restconf.paths import exists, parse_identifier, require_instance
from gmplsd.restconf.query import Query
from gmplsd.restconf.reads import Target
from gmplsd.restconf.versions import Versions
from gmplsd.restconf.yang_patch import YangPatch
from gmplsd.store.api import DataError
from gmplsd.store.edit import rpc_errors
from gmplsd.store.schema.instance_identifiers import format_path
from gmplsd.store.schema.nodes import Path
from gmplsd.store.schema.resource_identifiers import resource_identifier
from gmplsd.store.store import RUNNING, Change
from gmplsd.store.xmltext import BASE, Element


class Writes:
    def __init__(self, server: ManagementServer, versions: Versions) -> None:
        self._server = server
        self._store = server.store
        self._schema = server.store.schema
        self._versions = versions

    def write(self, session: Session, request: Request, target: Target) -> Reply:
        is_copy = request.method == "PUT" and not target.path  # RFC 8341 section 3.2.3
        self._server.operations.authorise(
            session, BASE, "copy-config" if is_copy else "edit-config"
        )
        require_instance(target.path)
        is_placed = request.method in ("POST", "PUT") and not is_copy
        query = Query(request, *(("insert", "point") if is_placed else ()))
        if request.is_yang_patch:
            return self._yang_patch(session, request, target)
        if request.method == "POST":
            return self._post(session, request, target, self._place(query))
        if not target.path:
            return self._whole(session, request, target)
        return self._edit(session, request, target, self._place(query))

    def _post(self, session: Session, request: Request, target: Target, place: Place) -> Reply:
        path, config = self._creation(request, target, place)
        self._change(session, request, target, self._editing(session, config))
        reply = self._reply(201, session, request, target, path)
        base = "data" if target.datastore is None else f"ds/ietf-datastores:{target.datastore}"
        reply.headers["Location"] = f"{request.origin}{ROOT}/{base}{resource_identifier(path)}"
        return reply

    def _creation(self, request: Request, target: Target, place: Place) -> tuple[Path, Element]:
        value = resource_in(self._schema, document_of(request), target.path)
        path = path_of(self._schema, target.path, value)
        edit = edit_of(self._schema, "create", path, value, place)
        del value  # so that a large body is not held as two trees
        return path, config_of([edit])

    def _edit(self, session: Session, request: Request, target: Target, place: Place) -> Reply:
        path, value = target.path, None
        operation = {"PUT": "replace", "PATCH": "merge", "DELETE": "delete"}[request.method]
        if operation != "delete":
            value = resource_in(self._schema, document_of(request), path[:-1], path[-1][0].module)
        edit = edit_of(self._schema, operation, path, value, place)
        del value
        editing = self._editing(session, config_of([edit]))

        def prepare(datastore: str) -> Change:
            if operation == "merge" and not self._exists(session, target):  # section 4.6
                raise rpc_errors.missing(path, "PATCH does not create it")
            return editing(datastore)

        change = self._change(session, request, target, prepare)
        status = 201 if operation == "replace" and not exists(change.before, path) else 204
        return self._reply(status, session, request, target, path)

    def _whole(self, session: Session, request: Request, target: Target) -> Reply:
        """A PUT or a plain patch of the datastore."""
        schema, store = self._schema, self._store
        data = unwrapped(schema, document_of(request), "ietf-restconf", "data", schema.root)
        check_attributes(data)

        def prepare(datastore: str) -> Change:
            access = session.access
            if request.method == "PUT":
                return store.prepare_copy(datastore, store.parse(data, access), access)
            return store.prepare_edit(datastore, data, "merge", access)

        self._change(session, request, target, prepare)
        return self._reply(204, session, request, target, ())

    def _yang_patch(self, session: Session, request: Request, target: Target) -> Reply:
        encoding = request.reply_encoding()
        patch = YangPatch(self._schema, document_of(request), target.path)

        @cache
        def rehearsed() -> Element:
            if not self._exists(session, target):  # RFC 8072 section 2.1
                raise not_found(f"{format_path(target.path)} does not exist")
            return patch.rehearse(self._store.tree(target.configuration), session.access)

        def prepare(datastore: str) -> Change:
            return self._editing(session, rehearsed())(datastore)

        try:
            self._change(session, request, target, prepare)
        except DataError as error:
            if not patch.has_begun:
                raise
            return patch.status(encoding, error)
        patch.record(session)
        reply = patch.status(encoding, None)
        reply.headers |= self._reply(200, session, request, target, target.path).headers
        return reply

    def _editing(self, session: Session, config: Element) -> Callable[[str], Change]:
        return lambda datastore: self._store.prepare_edit(datastore, config, "none", session.access)

    def _change(
        self, session: Session, request: Request, target: Target, prepare: Callable[[str], Change]
    ) -> Change:
        def conditionally(datastore: str) -> Change:
            self._versions.of(target.configuration, target.path, session.access).check(request)
            return prepare(datastore)

        # Startup follows running (RFC 8040 section 1.4), and RFC 8527 makes no exception for /ds.
        datastore = target.configuration
        return self._server.operations.datastores.change(
            session, datastore, conditionally, saves=datastore == RUNNING
        )

    def _exists(self, session: Session, target: Target) -> bool:
        if target.path and not target.path[-1][0].is_implicit:
            session.access.check_touch("merge", target.path)  # or this would test a guess
        return exists(self._store.tree(target.configuration), target.path)

    def _place(self, query: Query) -> Place:
        point = query.get("point")
        path = None if point is None else parse_identifier(self._schema, point)
        return Place(query.option("insert", *PLACES), path)

    def _reply(
        self, status: int, session: Session, request: Request, target: Target, path: Path
    ) -> Reply:
        version = self._versions.of(target.configuration, path, session.access)
        return Reply(status, version.headers(request.error_encoding()))
