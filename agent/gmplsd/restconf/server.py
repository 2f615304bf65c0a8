"""RESTCONF over HTTPS, on aiohttp. The runtime starts here:

listener = Listener(server, "127.0.0.1", 0, credentials)    # .port, .url
...
await listener.close()
"""

import asyncio
import logging
import re
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from aiohttp import web
from aiohttp.http import HttpProcessingError

from gmplsd.management.acceptor import Acceptor
from gmplsd.management.credentials import Credentials
from gmplsd.management.limits import PORTION
from gmplsd.management.pieces import joined
from gmplsd.management.replies import MessageError
from gmplsd.management.server import BusyError, ManagementServer
from gmplsd.management.session import Ending
from gmplsd.restconf.authentication import Authenticator, KnownPasswords
from gmplsd.restconf.bodies import nodes_in
from gmplsd.restconf.discovery import HOST_META, host_meta
from gmplsd.restconf.errors import RESTCONF, HttpError, errors_as_json, errors_as_xml, status_of
from gmplsd.restconf.messages import ROOT, Reply, Request
from gmplsd.restconf.resources import Resources, dispatch
from gmplsd.restconf.session import RestconfSession, check_size
from gmplsd.store.api import DataError
from gmplsd.store.persistence.state_directory import StateError

log = logging.getLogger(__name__)

_HOST = re.compile(r"([A-Za-z0-9._-]{1,253}|\[[0-9A-Fa-f:.]{2,45}\])(:[0-9]{1,5})?")
_LONGEST_LINE = 8190  # bytes
_MOST_HEADERS = 40
_ALWAYS = {
    # Section 5.5. An entity-tag stands for configuration alone, so no cache may keep state by it.
    "Cache-Control": "no-cache, no-store",
    "Server": "gmplsd",
    "X-Content-Type-Options": "nosniff",  # no browser may take a user's text for a page
}


class Listener:
    """Serves on `host`; port 0 takes a free one. Raises OSError if it cannot bind."""

    def __init__(
        self, server: ManagementServer, host: str, port: int, credentials: Credentials
    ) -> None:
        self._server = server
        self._resources = Resources(server)
        manager = web.Server(self._handle, handler_cancellation=True)
        authenticator = partial(Authenticator, server, credentials, KnownPasswords())
        factory = partial(_Connection, manager, server, authenticator)
        self._acceptor = Acceptor(host, port, credentials.context, server.limits, factory)
        self.port = self._acceptor.port
        self._origin = f"https://{f'[{host}]' if ':' in host else host}:{self.port}"
        self.url = self._origin + ROOT
        self._resources.open(self._origin)

    async def close(self) -> None:
        await self._acceptor.close()
        self._resources.close()

    async def _handle(self, http: web.BaseRequest) -> web.StreamResponse:
        connection, request = cast(_Connection, http.protocol), self._request(http)
        session = None
        try:
            try:
                if request.path == HOST_META:  # clients ask for it before they log in
                    return _response(dispatch(request, {"GET": host_meta}))
                _check_origin(request)
                user = await connection.authenticator.identify(request.headers.get("authorization"))
                session = RestconfSession(self._server, user, http.remote or "")
                connection.carry(session)
                reply = await self._serve(session, request, http)
                size = sum(map(len, reply.pieces))
                if reply.events is None and size <= PORTION:
                    return _response(reply)
                if reply.events is None:
                    session.send([] if request.method == "HEAD" else reply.pieces)
                    reply.headers["Content-Length"], reply.pieces = str(size), []
            except Exception as error:
                return _response(self._refusal(request, error))
            if reply.events not in (None, session):
                session.close("it is answered", Ending.CLOSED)
            session = reply.events or session
            connection.carry(session)
            session.outlives_request = False
            return await _stream(http, reply, session)
        finally:
            connection.has_session = False
            if session is not None and not session.outlives_request:
                session.lost()

    def _request(self, http: web.BaseRequest) -> Request:
        headers: dict[str, str] = {}
        for name, value in http.headers.items():
            name = name.lower()
            headers[name] = f"{headers[name]}, {value}" if name in headers else value
        host = headers.get("host", "")
        origin = f"https://{host}" if _HOST.fullmatch(host) else self._origin
        path, _, query = re.sub("^https?://[^/]*", "", http.raw_path).partition("?")
        return Request(http.method, path, query, headers, origin)

    async def _serve(
        self, session: RestconfSession, request: Request, http: web.BaseRequest
    ) -> Reply:
        if http.body_exists:
            await self._receive(session, request, http)
        work = partial(self._resources.serve, session, request)
        reply = await session.serve(work, len(request.body), nodes_in(request))
        session.follow_up()
        return reply

    async def _receive(
        self, session: RestconfSession, request: Request, http: web.BaseRequest
    ) -> None:
        check_size(http.content_length or 0)
        if request.headers.get("expect", "").lower() == "100-continue":
            await http.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            http.writer.output_size = 0
        patience = self._server.limits.hello_time
        try:
            while not http.content.at_eof():
                if not (data := http.content.read_nowait()):
                    async with asyncio.timeout(patience):
                        data = await http.content.readany()
                session.receive(data)
        except TimeoutError:
            message = f"no more of the body came in {patience:g} s"
            raise HttpError(408, "malformed-message", message, {"Connection": "close"}) from None
        except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
            raise MessageError(
                "malformed-message", "the body is cut short or badly chunked"
            ) from None
        request.body = session.take_body()

    def _refusal(self, request: Request, error: Exception) -> Reply:
        if isinstance(error, BusyError):
            error = HttpError(409, "resource-denied", str(error))
        elif isinstance(error, StateError):
            log.error("no one can log in: %s", error)
            error = HttpError(500, "operation-failed", "the agent cannot read its users")
        elif not isinstance(error, DataError):
            log.error("a RESTCONF request failed", exc_info=error)
            message = f"internal error ({type(error).__name__}); the agent's log has the details"
            error = HttpError(500, "operation-failed", message)
        return _errors(self._server, request, error)


class _Connection(web.RequestHandler):
    def __init__(
        self,
        manager: web.Server,
        server: ManagementServer,
        authenticator: Callable[[Any, str], Authenticator],
    ) -> None:
        super().__init__(
            manager,
            loop=asyncio.get_running_loop(),
            keepalive_timeout=server.limits.hello_time,
            access_log=None,  # type: ignore[arg-type]
            max_line_size=_LONGEST_LINE,
            max_field_size=_LONGEST_LINE,
            max_headers=_MOST_HEADERS,
            read_bufsize=PORTION // 2,
            auto_decompress=False,
        )
        self.gone = asyncio.Event()
        self.has_session = False
        self._server = server
        self._new_authenticator = authenticator
        self._tls: asyncio.Transport | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._tls = cast(asyncio.Transport, transport)
        tls, peer = transport.get_extra_info("ssl_object"), transport.get_extra_info("peername")
        self.authenticator = self._new_authenticator(tls, (peer or ("",))[0])
        super().connection_made(transport)

    def connection_lost(self, exc: BaseException | None) -> None:
        self.gone.set()
        super().connection_lost(exc)

    def carry(self, session: RestconfSession) -> None:
        self.has_session, session.pipe.hang_up = True, self.abort

    def abort(self) -> None:
        if self._tls is not None and not self.gone.is_set():
            self._tls.abort()

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        """What is not HTTP gets RESTCONF's error too. aiohttp's text may quote a password."""
        if not isinstance(exc, HttpProcessingError):
            return super().handle_error(request, status, exc, message)
        head = f"at most {_MOST_HEADERS} lines of {_LONGEST_LINE} bytes"
        cause = f"a request must be HTTP/1.1, with {head} before its body"
        error = HttpError(400, "malformed-message", cause, {"Connection": "close"})
        return _response(_errors(self._server, Request("", "", "", {}, ""), error))


def _check_origin(request: Request) -> None:
    """A browser lends its log-in to any page that posts a form to us."""
    is_foreign = request.headers.get("origin", request.origin).lower() != request.origin.lower()
    if is_foreign and request.method not in ("GET", "HEAD", "OPTIONS"):
        raise HttpError(403, "access-denied", "a page of another origin may change nothing here")


def _errors(server: ManagementServer, request: Request, error: DataError) -> Reply:
    xml = errors_as_xml(error, server.store.schema.namespaces)
    reply = Reply.of(
        request.error_encoding(),
        json={"ietf-restconf:errors": errors_as_json(error)},
        xml=f'<errors xmlns="{RESTCONF}">{xml}</errors>',
        status=status_of(error),
    )
    reply.headers |= error.headers if isinstance(error, HttpError) else {}
    return reply


def _response(reply: Reply) -> web.Response:
    body = joined(reply.pieces) or None
    response = web.Response(status=reply.status, headers=_ALWAYS | reply.headers, body=body)
    if reply.headers.get("Connection") == "close":
        response.force_close()
    return response


async def _stream(
    http: web.BaseRequest, reply: Reply, session: RestconfSession
) -> web.StreamResponse:
    response = web.StreamResponse(status=reply.status, headers=_ALWAYS | reply.headers)
    try:
        await response.prepare(http)
        async for portion in session.portions():
            await response.write(portion)
    except ConnectionError:
        response.force_close()
    return response
