"""The NETCONF server of one agent. The runtime starts here:

    server = Server(modules, state_dir, first_config)
    server.attach(MyApplication(server.notify))
    listener = await ssh.listen(server, "127.0.0.1", 0)    # .port, .host_key
    ...
    await listener.close()
    server.close()

With no state directory and no listener a server touches neither disk nor network: `connect`
gives a session that takes and gives bytes.
"""

import itertools
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from gmplsd.netconf.library import library_for
from gmplsd.netconf.operations import Operations
from gmplsd.netconf.session import Session, Transport
from gmplsd.netconf.stream import Stream
from gmplsd.store.api import Application, Data, Modules
from gmplsd.store.database import Database
from gmplsd.store.directory import StateDirectory
from gmplsd.store.store import Store
from gmplsd.store.users import Users


class Server:
    """Opens the state directory as its only agent, or with None keeps all in memory.

    `first_config` counts only while the directory holds no configuration. It is XML (top-level
    nodes, bare or inside `<config>` or `<data>`) or data by top-level `module:name`. `clock`
    gives `eventTime` in seconds since the epoch.

    Raises StateError if the directory is damaged, of a newer format or in use, and DataError if
    `first_config` is invalid.
    """

    def __init__(
        self,
        modules: Modules,
        state_dir: Path | None = None,
        first_config: str | bytes | Mapping[str, Data] | None = None,
        *,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.library = library_for(modules)
        self.directory = None if state_dir is None else StateDirectory(state_dir)
        self.users = Users(self.directory)
        with ExitStack() as undo:
            database = None
            if self.directory is not None:
                self.directory.claim()
                undo.callback(self.directory.release)
                self.users.all()  # a damaged file stops the start, not the first log-in
                database = Database(self.directory.database)
                undo.callback(database.close)
            self.store = Store(self.library.schema, database, first_config)
            self._resources = undo.pop_all()
        self._stream = Stream(self.library.schema, clock)
        self._session_ids = itertools.count(1)
        self._operations: Operations | None = None

    def notify(self, name: str, data: Data) -> None:
        """An `api.Notify`. It may be called before `attach`."""
        self._stream.notify(name, data)

    def attach(self, application: Application) -> None:
        """Have `application` check running, store a first configuration, and have it applied.

        If the check raises DataError, nothing is stored; `close` the server.
        """
        operations = Operations(self.library, self.store, self._stream, application)
        self.store.attach(application)
        self._operations = operations

    def connect(self, username: str, transport: Transport) -> Session:
        """Start a session for a user whom the transport has authenticated. Our hello is sent.

        `Session.receive` answers a request before it returns. Only an application's RPC needs a
        running event loop, where its handler becomes a task.
        """
        if self._operations is None:
            raise RuntimeError("attach an application before the first session")
        session = Session(next(self._session_ids), username, transport, self._operations)
        session.start(self.library.capabilities)
        return session

    def close(self) -> None:
        """End every session and let go of the state directory."""
        if self._operations is not None:
            for session in list(self._operations.sessions.values()):
                session.close("the server is stopping")
        self._resources.close()
