"""A neighbour and a restricted user, on loopback, that take all that an agent will give them."""

import asyncio
import http.client
import socket
from contextlib import suppress

from gmplsd.wire.gre import ETHERTYPE_IPV4, Gre
from tests.cli.processes import until
from tests.limits import flooder
from tests.restconf.harness import basic
from tests.support.netconf import BASE, hello, run, ssh_connect

NAME, PASSWORD = "guest", "no rights at all"


class Neighbor:
    def __init__(self, held):
        self._socket, theirs = (socket.socket(type=socket.SOCK_DGRAM) for _ in "ab")
        for each in (held.enter_context(self._socket), theirs):
            each.bind(("127.0.0.1", 0))
        self.ports = {"a": self._socket.getsockname()[1], "b": theirs.getsockname()[1]}
        theirs.close()
        self._socket.settimeout(1)

    def send(self, datagrams):
        """Each waits for the answer to a Hello, so that the agent's socket loses none."""
        for datagram in datagrams:
            self._transmit(flooder.ospf_hello())
            for each in datagram if isinstance(datagram, list) else [datagram]:
                self._transmit(each)
            until(self._is_answered)

    def _is_answered(self):
        self._transmit(flooder.hello())
        try:
            while b"\0\x0c\x16\x02" not in self._socket.recv(2**16):  # HELLO ACK
                pass
        except TimeoutError:
            return False
        return True

    def _transmit(self, datagram):
        self._socket.sendto(Gre(ETHERTYPE_IPV4, datagram).encode(), ("127.0.0.1", self.ports["b"]))


class NetconfUser:
    """It reads no more than one SSH window of each session."""

    def __init__(self, port, held):
        self._port, self._held = port, held
        self._connection = run(ssh_connect(port, NAME, password=PASSWORD))
        held.callback(self._connection.abort)

    def open(self, *requests, unfinished=b""):
        """Gives the reader of a new session. Raises ChannelOpenError if the agent is full."""

        async def session():
            options = {"subsystem": "netconf", "encoding": None, "window": 2**16}
            writer, reader, _ = await self._connection.open_session(**options)
            rpcs = (f'<rpc xmlns="{BASE}" message-id="1">{each}</rpc>]]>]]>' for each in requests)
            writer.write(hello("1.0") + "".join(rpcs).encode() + unfinished)
            while writer.channel.get_write_buffer_size() and not writer.is_closing():
                await asyncio.sleep(0.01)
            await reader.readuntil(b"]]>]]>")
            return reader

        return run(session())

    def ask(self, request):
        return run(self.open(request).readuntil(b"]]>]]>"))

    def read(self, request, messages=1):
        """That many messages, however long."""
        reader, data = self.open(request), bytearray()
        while messages:
            searched = max(0, len(data) - 5)
            data += (portion := run(reader.read(2**20)))
            assert portion, "the agent has hung up"
            messages -= min(messages, data.count(b"]]>]]>", searched))
        return data

    def loiter(self):
        self._held.enter_context(socket.create_connection(("127.0.0.1", self._port)))


class RestconfUser:
    def __init__(self, port, context, held):
        self._port, self._context, self._held = port, context, held

    def loiter(self):
        plain = socket.socket()
        plain.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**12)
        plain.settimeout(600)
        plain.connect(("127.0.0.1", self._port))
        secure = self._context.wrap_socket(plain, server_hostname="127.0.0.1")
        return self._held.enter_context(secure)

    def open(self, method, path, body=b"", withheld=0, accept="*/*"):
        """Gives the socket, with the response unread and the body short by `withheld` bytes."""
        head = (
            f"{method} /restconf/{path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept: {accept}\r\n"
            f"Authorization: {basic(NAME, PASSWORD)}\r\nContent-Length: {len(body) + withheld}\r\n"
            "Content-Type: application/yang-data+json\r\n\r\n"
        )
        connection = self.loiter()
        with suppress(OSError):  # the agent may hang up on it
            connection.sendall(head.encode() + body)
        return connection

    def read(self, method, path, accept):
        """The body of the response."""
        response = http.client.HTTPResponse(self.open(method, path, accept=accept))
        response.begin()
        with response:
            return response.read()
