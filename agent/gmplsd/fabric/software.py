"""A fabric that is tables in the agent. It forwards probes, and no client traffic."""

from collections.abc import Iterable

from gmplsd.fabric.driver import Counters, CrossConnect, Done, Endpoint, Journal, Listener
from gmplsd.fabric.table import CrossConnectTable
from gmplsd.model.settings import FabricSettings


class SoftwareFabric:
    def __init__(self, settings: FabricSettings, journal: Journal | None = None) -> None:
        self._settings = settings
        self._journal = journal
        self._table = CrossConnectTable()
        for entry in journal.load() if journal else ():
            self._table.put(entry)

    def start(self, listener: Listener) -> None:
        """Nothing happens to it unasked."""

    def configure(self, settings: FabricSettings) -> None:
        self._settings = settings

    def connect(self, entry: CrossConnect, done: Done) -> None:
        refusal = self._table.refusal(entry, self._settings)
        if refusal is None:
            self._table.put(entry)
            if self._journal is not None:
                self._journal.added(entry)
        done(refusal)

    def disconnect(self, entry: CrossConnect) -> None:
        if entry in self._table:
            self._table.remove(entry)
            if self._journal is not None:
                self._journal.removed(entry)

    def entries(self) -> Iterable[CrossConnect]:
        return list(self._table)

    def lookup(self, source: Endpoint) -> CrossConnect | None:
        return self._table.lookup(source)

    def counters(self, source: Endpoint) -> Counters | None:
        return None

    def close(self) -> None:
        """It holds nothing but memory."""
