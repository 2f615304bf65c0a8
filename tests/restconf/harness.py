"""RESTCONF on loopback, on a clock that the test moves. The client is Python's http.client."""

import asyncio
import base64
import hashlib
import http.client
import json
import ssl
from typing import NamedTuple

from lxml import etree

from gmplsd.restconf.server import Listener
from gmplsd.store.persistence.users import User
from tests.netconf.harness import World
from tests.support.netconf import pump, run

JSON, XML = "application/yang-data+json", "application/yang-data+xml"
PASSWORD = "sésame: 1"
# scrypt at its lowest cost, so that a log-in takes no time.
_DIGEST = hashlib.scrypt(PASSWORD.encode(), salt=b"s", n=2, r=1, p=1, dklen=32)
_HASH = f"scrypt$2$1$1${b's'.hex()}${_DIGEST.hex()}"


def blocking(call, *arguments):
    """While the server's loop turns."""
    return run(asyncio.to_thread(call, *arguments))


def basic(username, password):
    return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()


class Response(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        assert self.headers["Content-Type"] == JSON, self
        return json.loads(self.body)

    @property
    def xml(self):
        assert self.headers["Content-Type"] == XML, self
        return etree.fromstring(self.body)

    @property
    def error(self):
        """The leaves of its one error."""
        if self.headers["Content-Type"] == JSON:
            (error,) = self.json["ietf-restconf:errors"]["error"]
            return error
        assert self.xml.tag == "{urn:ietf:params:xml:ns:yang:ietf-restconf}errors"
        return {etree.QName(leaf).localname: leaf.text for leaf in self.xml[0]}

    @property
    def refusal(self):
        assert self.status >= 400, self
        return self.status, self.error["error-tag"]


class Https:
    """One connection. A path with no leading slash is below /restconf/."""

    def __init__(self, port, context, username="admin", password=PASSWORD):
        self.connection = http.client.HTTPSConnection(
            "127.0.0.1", port, context=context, timeout=20
        )
        self._always = {"Authorization": basic(username, password)} if username else {}

    def begin(self, method, path, body=None, **headers):
        """The response, with its body unread. A header is named with `_` for `-`."""
        path = path if path.startswith(("/", "https:")) else f"/restconf/{path}"
        given = {name.replace("_", "-").title(): value for name, value in headers.items()}
        if body is not None:
            given.setdefault("Content-Type", XML if isinstance(body, str) else JSON)
            body = json.dumps(body) if isinstance(body, dict) else body
            body = body.encode() if isinstance(body, str) else body

        def exchange():
            self.connection.request(method, path, body, self._always | given)
            return self.connection.getresponse()

        response = blocking(exchange)
        assert "no-cache" in response.headers["Cache-Control"]  # RFC 8040 section 5.5
        return response

    def __call__(self, method, path, body=None, **headers):
        response = self.begin(method, path, body, **headers)
        return Response(response.status, response.headers, blocking(response.read))

    def get(self, path, **headers):
        response = self("GET", path, **headers)
        assert response.status == 200, response
        return response.xml if headers.get("accept") == XML else response.json

    def events(self, path):
        response = self.begin("GET", path, accept="text/event-stream")
        assert (response.status, response.headers["Content-Type"]) == (200, "text/event-stream")
        return Events(response)

    def close(self):
        self.connection.close()
        run(asyncio.sleep(0.01))


class Events:
    """Reads server-sent events as the W3C's recommendation says."""

    def __init__(self, response):
        self._response = response

    def text(self):
        """None at the end of the stream."""
        lines = []
        while (line := blocking(self._response.readline)) != b"\n":
            if not line:
                return None
            field, _, value = line.decode().removesuffix("\n").partition(":")
            assert field == "data"
            lines.append(value.removeprefix(" "))
        return "\n".join(lines)

    def next(self):
        """The name and the content of a notification in JSON."""
        notification = json.loads(self.text())["ietf-restconf:notification"]
        assert notification.pop("eventTime")
        (event,) = notification.items()
        return event


class Site(World):
    def __init__(self, credentials, authority, first=None, **options):
        super().__init__(first, **options)
        self.context = ssl.create_default_context(cafile=authority)
        self.context.verify_flags |= ssl.VERIFY_X509_STRICT
        self.server.users.replace(User("admin", _HASH))
        self._clients = []

        async def listen():
            return Listener(self.server, "127.0.0.1", 0, credentials)

        self.listener = run(listen())

    def https(self, username="admin", password=PASSWORD, context=None):
        self._clients.append(Https(self.listener.port, context or self.context, username, password))
        return self._clients[-1]

    def guest(self, name="guest"):
        """A connection of a user to whom the access rules apply."""
        self.server.users.replace(User(name, _HASH, administrator=False))
        return self.https(name)

    def tick(self, seconds=0):
        """`advance`, with the event loop running."""

        async def advance():
            self.advance(seconds)

        run(advance())
        pump()

    def close(self):
        for client in self._clients:
            client.connection.close()
        run(self.listener.close())
        self.server.close()
