"""Serves the page and its feed on loopback. No request changes anything."""

import logging
import socketserver
import sys
from contextlib import closing
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any

from gmplsd.runtime.udp import LOOPBACK
from gmplsd.viewer.feed import Feed

log = logging.getLogger(__name__)

_OWN_NAMES = (LOOPBACK, "localhost", "[::1]")  # any port, so that ssh can forward it
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class WebServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, port: int, feed: Feed) -> None:
        """Raises OSError."""
        self.feed = feed
        self.files = {
            f"/{each.name}": (kind, each.read_bytes())
            for each in files("gmplsd.viewer").joinpath("page").iterdir()
            if (kind := _TYPES.get(each.name.rpartition(".")[2]))
        }
        self.files["/"] = self.files["/index.html"]
        super().__init__((LOOPBACK, port), _Handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # that is a page which was closed
            log.exception("viewer: a request has failed")


class _Handler(BaseHTTPRequestHandler):
    server: WebServer
    timeout = 30

    def do_GET(self) -> None:
        host, path = self.headers.get("Host", "").lower(), self.path.partition("?")[0]
        if host not in _OWN_NAMES and host.rpartition(":")[0] not in _OWN_NAMES:
            # Another site could read the feed by pointing a name of its own at loopback.
            self.send_error(HTTPStatus.MISDIRECTED_REQUEST, f"Use {LOOPBACK} or localhost")
        elif path == "/feed":
            self._begin("text/event-stream")
            with closing(self.server.feed.follow()) as messages:
                for message in messages:
                    self.wfile.write(message)
        elif path in self.server.files:
            kind, content = self.server.files[path]
            self._begin(kind)
            self.wfile.write(content)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: Any) -> None:
        log.debug("viewer: %r", format % args)

    def _begin(self, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
