"""The NETCONF client that times the servers."""

import asyncio
import re
import warnings
from typing import Self

from benchmarks.servers import BASE, Server

with warnings.catch_warnings(action="ignore"):
    import asyncssh

    from gmplsd.netconf.ssh import drop_padding


class Thin(asyncssh.SSHClientSession[bytes]):
    """Sends bytes and waits for the end of the reply. It parses nothing while the clock runs."""

    def __init__(self) -> None:
        self._received: list[bytes] = []
        self._last = b""  # enough bytes to hold an ending
        self._ending = b"]]>]]>"
        self._done: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    @classmethod
    async def connect(cls, server: Server) -> Self:
        return await cls.log_in(server.port, username=server.username, client_keys=[server.key])

    @classmethod
    async def log_in(cls, port: int, **credentials: object) -> Self:
        connection = await asyncssh.connect(
            "127.0.0.1",
            port,
            **credentials,
            encryption_algs=["aes128-gcm@openssh.com"],
            compression_algs=["none"],
            known_hosts=None,
            agent_path=None,
            config=None,
        )
        drop_padding(connection)
        client = cls()
        client._connection = connection
        client._channel, _ = await connection.create_session(
            lambda: client, subsystem="netconf", encoding=None
        )
        await client._done
        capability = "<capability>urn:ietf:params:netconf:base:1.1</capability>"
        hello = f'<hello xmlns="{BASE}"><capabilities>{capability}</capabilities></hello>]]>]]>'
        client._channel.write(hello.encode())
        client._ending = b"\n##\n"
        await asyncio.sleep(0.2)  # netconfd loses a request that arrives with the hello
        return client

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self._connection.close()
        await self._connection.wait_closed()

    def frame(self, operation: str) -> bytes:
        rpc = f'<rpc xmlns="{BASE}" xmlns:nc="{BASE}" message-id="1">{operation}</rpc>'.encode()
        return b"\n#%d\n%b\n##\n" % (len(rpc), rpc)

    async def exchange(self, framed: bytes) -> bytes:
        """The reply, still in its chunks."""
        return b"".join(await self.exchange_pieces(framed))

    async def exchange_pieces(self, framed: bytes) -> list[bytes]:
        """The reply as it arrived, so that the clock can stop before it is joined."""
        self._received, self._last = [], b""
        self._done = asyncio.get_running_loop().create_future()
        self._channel.write(framed)
        await self._done
        return self._received

    def data_received(self, data: bytes, datatype: int | None) -> None:
        self._received.append(data)
        self._last = (self._last + data[-8:])[-8:]
        if self._last.endswith(self._ending):
            self._done.set_result(None)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._done.done():
            self._done.set_exception(ConnectionError("the server hung up"))


def unchunked(reply: bytes | bytearray) -> bytes:
    return re.sub(rb"\n#(\d+|#)\n", b"", reply)
