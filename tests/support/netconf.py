"""NETCONF clients for tests. Each checks every reply and notification against the YANG modules.

server = Server(modules, clock=lambda: network.now)
server.attach(application)
client = MemoryClient(server, wait=network.step)
client.edit('<tunnels xmlns="...">...</tunnels>')
find(client.get("<tunnels/>"), "tunnels/tunnel[name='a']/state/status")   # ["up"]
"""

import asyncio
import atexit
import copy
import re
from collections import deque
from functools import cache

import asyncssh
from lxml import etree

from gmplsd.store import pacing
from tests.support.replies import BASE, NOTIFICATION, RpcError, validator_for


def plain(element):
    """A copy with no namespaces, so that XPath on it needs no prefixes."""
    element = copy.deepcopy(element)
    for each in element.iter():
        each.tag = etree.QName(each).localname
    return element


def find(element, xpath, **variables):
    """The texts of the elements that an XPath without prefixes finds below `element`."""
    return [found.text or "" for found in plain(element).xpath(xpath, **variables)]


def hello(*versions):
    listed = "".join(
        f"<capability>urn:ietf:params:netconf:base:{version}</capability>" for version in versions
    )
    return f'<hello xmlns="{BASE}"><capabilities>{listed}</capabilities></hello>]]>]]>'.encode()


class Client:
    """The operations, over the `write` and `_await` of a subclass."""

    def __init__(self, schema, chunked):
        self.chunked = chunked
        self.closed = False
        self.hello = None
        self.arrivals = []  # the name of every message so far
        self._validator = validator_for(schema)
        self._buffer = b""
        self._replies = deque()
        # Checked later, since a failure inside the server's write would be lost.
        self._unchecked = deque()
        self._notifications = []
        self._operations = {}
        self._next_id = 0

    def greet(self):
        self.write(hello("1.0", "1.1") if self.chunked else hello("1.0"))
        self._await(lambda: self.hello is not None)

    @property
    def session_id(self):
        return int(find(self.hello, "session-id")[0])

    @property
    def capabilities(self):
        return find(self.hello, "capabilities/capability")

    def frame(self, message):
        data = message.encode() if isinstance(message, str) else message
        return b"\n#%d\n%b\n##\n" % (len(data), data) if self.chunked else data + b"]]>]]>"

    def request(self, operation):
        """The framed bytes of an <rpc>, in which `nc` is a prefix for the base namespace."""
        self._next_id += 1
        start = f'<rpc xmlns="{BASE}" xmlns:nc="{BASE}" message-id="{self._next_id}">'
        message = f"{start}{operation}</rpc>"
        self._operations[str(self._next_id)] = message
        return self.frame(message)

    def send(self, operation):
        self.write(self.request(operation))

    @property
    def has_reply(self):
        return bool(self._replies)

    def reply(self):
        """The next <rpc-reply>. Raises RpcError if it is one."""
        self._await(lambda: self.has_reply)
        self._check_notifications()
        reply = self._replies.popleft()
        sent = self._operations.pop(reply.get("message-id"), None)
        is_output = sent and len(reply) and etree.QName(reply[0]).namespace != BASE
        self._validator.reply(etree.fromstring(sent)[0] if is_output else None, reply)
        if reply[0].tag == f"{{{BASE}}}rpc-error":
            raise RpcError(reply[0])
        return reply

    def rpc(self, operation):
        self.send(operation)
        return self.reply()

    def ok(self, operation):
        assert [each.tag for each in self.rpc(operation)] == [f"{{{BASE}}}ok"]

    def get(self, subtree=None):
        """The <data> element."""
        return self.rpc(f"<get>{_filter(subtree)}</get>")[0]

    def get_config(self, subtree=None, source="running"):
        parameters = f"<source><{source}/></source>{_filter(subtree)}"
        return self.rpc(f"<get-config>{parameters}</get-config>")[0]

    def edit(self, config, target="running", **options):
        """An option is a parameter with `_` for `-`, such as `default_operation="none"`."""
        named = {name.replace("_", "-"): value for name, value in options.items()}
        given = "".join(f"<{name}>{value}</{name}>" for name, value in named.items())
        parameters = f"<target><{target}/></target>{given}<config>{config}</config>"
        self.ok(f"<edit-config>{parameters}</edit-config>")

    def subscribe(self, subtree=None):
        filter_ = _filter(subtree)
        self.ok(f'<create-subscription xmlns="{NOTIFICATION}">{filter_}</create-subscription>')

    def take_notifications(self, at_least=0):
        """Those that have arrived since the last call. An event is `notification[1]`."""
        self._await(lambda: len(self._notifications) >= at_least)
        self._check_notifications()
        taken, self._notifications = self._notifications, []
        return taken

    def _check_notifications(self):
        while self._unchecked:
            self._validator.notification(self._unchecked.popleft())

    def _received(self, data):
        self._buffer += data
        while (text := self._unframe()) is not None:
            message = etree.fromstring(text)
            self.arrivals.append(etree.QName(message).localname)
            if self.hello is None:
                self.hello = message
            elif message.tag == f"{{{NOTIFICATION}}}notification":
                self._notifications.append(message)
                self._unchecked.append(message)
            else:
                self._replies.append(message)

    def _unframe(self):
        if self.hello is None or not self.chunked:
            message, delimiter, rest = self._buffer.partition(b"]]>]]>")
            if not delimiter:
                return None
            self._buffer = rest
            return message
        at, chunks = 0, []
        while header := re.compile(rb"\n#(#|[1-9]\d*)\n").match(self._buffer, at):
            if header[1] == b"#":
                self._buffer = self._buffer[header.end() :]
                return b"".join(chunks)
            at = header.end() + int(header[1])
            chunks.append(self._buffer[header.end() : at])
        return None


def _filter(subtree):
    return "" if subtree is None else f'<filter type="subtree">{subtree}</filter>'


@cache
def event_loop():
    """The loop on which the clients, and so the servers and their RPC handlers, run."""
    loop = asyncio.new_event_loop()
    atexit.register(loop.close)
    return loop


def run(awaitable):
    return event_loop().run_until_complete(awaitable)


def pump(turns=8):
    """Let handlers run on whose futures have been resolved. No time passes."""

    async def spin():
        for _ in range(turns):
            await asyncio.sleep(0)
            await _settle()

    run(spin())


async def _settle():
    """Let long requests run to their end, so that no test depends on the speed of the machine."""
    while not pacing.is_settled(event_loop()):
        await asyncio.sleep(0)


class MemoryClient(Client):
    """A session with no socket.

    While a handler waits, `wait()` is called again and again to move the test's world on. A
    handler gets its futures from `asyncio.get_running_loop()`.
    """

    def __init__(self, server, username="admin", *, chunked=True, wait=None, greet=True):
        super().__init__(server.store.schema, chunked)
        self._wait = wait
        self.session = server.connect(username, _MemoryTransport(self))
        if greet:
            self.greet()

    def write(self, data):
        async def deliver():
            self.session.receive(data)
            await _settle()

        run(deliver())

    def drop(self):
        """Vanish without a word."""
        self.session.close("the test dropped the connection")

    def _await(self, done):
        for _ in range(100_000):
            if not done():
                pump()
            if done():
                return
            assert not self.closed, "the server closed the session"
            assert self._wait, "nothing has arrived, and there is no `wait` to move time on"
            self._wait()
        raise AssertionError("nothing arrives, however long we wait")


class _MemoryTransport:
    def __init__(self, client):
        self._client = client
        self.write = client._received

    def close(self):
        self._client.closed = True

    abort = close


class StreamClient(Client):
    """A thin client on asyncio streams. It turns `event_loop()` while it waits."""

    def __init__(self, schema, reader, writer, *, chunked=True, timeout=20):
        super().__init__(schema, chunked)
        self._reader, self._writer, self._timeout = reader, writer, timeout
        self.greet()

    def write(self, data):
        self._writer.write(data)

    def wait_closed(self):
        self._await(lambda: self.closed)

    def _await(self, done):
        async def read():
            async with asyncio.timeout(self._timeout):
                while not done():
                    if self.closed:
                        raise ConnectionError("the server closed the session")
                    data = await self._reader.read(2**24)
                    self.closed = not data
                    self._received(data)

        run(read())


class SshClient(StreamClient):
    """For a server on loopback, on `event_loop()` or in another process.

    `schema` is `library_for(modules).schema`. `login` is for asyncssh: `password=...` or
    `client_keys=[...]`.
    """

    def __init__(self, schema, port, username="admin", *, chunked=True, timeout=20, **login):
        self.connection = run(ssh_connect(port, username, **login))
        writer, reader, _ = run(self.connection.open_session(subsystem="netconf", encoding=None))
        super().__init__(schema, reader, writer, chunked=chunked, timeout=timeout)

    def drop(self):
        self.connection.abort()
        run(self.connection.wait_closed())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.drop()


async def ssh_connect(port, username, **login):
    """With nothing taken from the SSH set-up of whoever runs the tests."""
    isolated = {"known_hosts": None, "client_keys": None, "agent_path": None, "config": None}
    return await asyncssh.connect("127.0.0.1", port, username=username, **(isolated | login))
