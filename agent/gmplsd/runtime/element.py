"""One network element: its NETCONF server and its agent, on a host."""

import os
import random
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from gmplsd.management.credentials import Credentials
from gmplsd.management.limits import Limits
from gmplsd.netconf import ssh
from gmplsd.netconf.server import Server
from gmplsd.northbound.agent import MODULES, Agent
from gmplsd.runtime import https
from gmplsd.runtime.clock import now
from gmplsd.runtime.errors import StartError
from gmplsd.runtime.host import SocketHost
from gmplsd.runtime.journal import FabricTables
from gmplsd.store.api import Data, Notify
from gmplsd.store.persistence.state_directory import StateDirectory

if TYPE_CHECKING:
    from gmplsd.restconf.server import Listener


def check_config(config: Mapping[str, Data]) -> None:
    """Raises DataError unless a new agent would start with it. It needs an event loop.

    No file is written and no socket opened.
    """
    with closing(Server(MODULES, None, config)) as server:
        agent = Agent(SocketHost(FabricTables()), server.notify, now, random.Random())
        agent.check(None, server.store.running)


class Element:
    """The steps are `prepare`, `listen`, `start` and `stop`. Until `start`, nothing is stored.

    Raises StateError if the directory cannot be used, and DataError for a wrong configuration.
    """

    agent: Agent

    def __init__(
        self,
        state_dir: Path,
        first_config: Mapping[str, Data] | None = None,
        from_startup: bool = False,
        memory: int | None = None,
    ) -> None:
        limits = Limits(memory=memory)
        self.server = Server(
            MODULES, state_dir, first_config, from_startup=from_startup, limits=limits
        )
        self._host: SocketHost | None = None
        self._listener: ssh.Listener | None = None
        self._restconf: Listener | None = None

    @property
    def directory(self) -> StateDirectory:
        assert self.server.directory is not None
        return self.server.directory

    def prepare(self, host: SocketHost, watch: Notify | None = None) -> None:
        """Have the agent check the configuration. `watch` will see each notification."""

        def notify(name: str, data: Data) -> None:
            self.server.notify(name, data)
            if watch is not None:
                watch(name, data)

        self._host = host
        self.agent = host.guest = Agent(host, notify, now, random.Random())
        self.agent.check(None, self.server.store.running)

    async def listen(
        self, address: str, port: int, service: ssh.Service | None = None
    ) -> ssh.Listener:
        try:
            self._listener = await ssh.listen(self.server, address, port, service)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise StartError(f"cannot listen on {address} port {port}: {cause}") from None
        return self._listener

    def start(self) -> None:
        self.server.attach(self.agent)

    def serve_restconf(self, address: str, port: int, credentials: Credentials) -> "Listener":
        """After `start`."""
        self._restconf = https.listen(self.server, address, port, credentials)
        return self._restconf

    async def stop(self) -> None:
        """The neighbours are told nothing, and so keep its LSPs as for any restart."""
        if self._listener is not None:
            await self._listener.close()
        if self._restconf is not None:
            await self._restconf.close()
        self.server.close()
        if self._host is not None:
            self._host.close()
            self.agent.stop()
            self._host.wake_at(None)
