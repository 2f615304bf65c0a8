"""The datastores, users and event stream of one agent, which every protocol serves."""

import itertools
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from gmplsd.management.clock import CallLater, Clock
from gmplsd.management.library import library_for
from gmplsd.management.limits import Limits
from gmplsd.management.operations import Operations
from gmplsd.management.session import Ending, Resources
from gmplsd.management.stream import Stream
from gmplsd.management.throttle import Throttle
from gmplsd.store.api import Application, Data, Modules
from gmplsd.store.edit.initial_config import InitialConfig
from gmplsd.store.persistence.database import Database
from gmplsd.store.persistence.state_directory import StateDirectory
from gmplsd.store.persistence.users import User, Users
from gmplsd.store.store import Store


class BusyError(Exception):
    """There is no room for another session."""


class ManagementServer:
    """Opens the state directory as its only agent, or with None keeps all in memory.

    `first_config` counts only while the directory holds no configuration. Running is what it last
    was, or with `from_startup` a copy of startup.

    `clock` gives seconds since the epoch. Timers are the event loop's, or those of `call_later`.

    Raises StateError if the directory is damaged, of a newer format or in use, and DataError if
    `first_config` is invalid.
    """

    def __init__(
        self,
        modules: Modules,
        state_dir: Path | None = None,
        first_config: InitialConfig = None,
        *,
        clock: Callable[[], float] = time.time,
        call_later: CallLater | None = None,
        from_startup: bool = False,
        limits: Limits = Limits(),  # noqa: B008
    ) -> None:
        self.limits = limits
        self.throttle = Throttle()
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
            schema = self.library.schema
            self.store = Store(schema, database, first_config, from_startup=from_startup)
            self._held = undo.pop_all()
        self._clock = Clock(clock, call_later)
        self.stream = Stream(schema, self._clock, limits)
        self.resources = Resources(limits, self._clock)
        self.session_ids = itertools.count(1)
        self._operations: Operations | None = None

    def notify(self, name: str, data: Data) -> None:
        """An `api.Notify`. It may be called before `attach`."""
        self.stream.notify(name, data)

    def attach(self, application: Application) -> None:
        """Have `application` check running, store a first configuration, and have it applied.

        If the check raises DataError, nothing is stored; `close` the server.
        """
        operations = Operations(
            self.library,
            self.store,
            self.stream,
            self.users,
            application,
            self._clock,
            self.limits,
        )
        self.store.attach(application)
        self._operations = operations

    @property
    def operations(self) -> Operations:
        if self._operations is None:
            raise RuntimeError("attach an application before the first session")
        return self._operations

    def make_room(self, user: User | None) -> None:
        """For an administrator, a full agent ends the newest session of the restricted user who
        has most."""
        sessions = self.operations.sessions
        if user and user.administrator and len(sessions) >= self.limits.sessions:
            restricted = [each for each in sessions if not each.is_administrator]
            counts = Counter(each.username for each in restricted)
            if victim := max(restricted, key=lambda e: (counts[e.username], e.id), default=None):
                victim.close("an administrator needs its place", Ending.OTHER)

    def check_room(self, channels: int = 0) -> None:
        """Raise BusyError if our sessions, or one connection's `channels`, are at the limit."""
        sessions = 0 if self._operations is None else len(self._operations.sessions)
        if max(sessions, channels) >= self.limits.sessions:
            raise BusyError(f"this agent serves at most {self.limits.sessions} sessions at a time")

    def close(self) -> None:
        """End every session and let go of the state directory."""
        if self._operations is not None:
            self._operations.stop()
        self._held.close()
