"""A third party's driver, written for 0.1.0. It stands for code that we cannot edit: never do.

Its switch is the JSON file that `device` names. It answers later, as one with I/O does.
"""

import asyncio
import json
from pathlib import Path

from gmplsd.fabric.driver import Counters, Port
from gmplsd.fabric.table import CrossConnectTable


class AcmeFabric:
    def __init__(self, settings, journal, /):
        self._settings = settings
        self._journal = journal
        self._table = CrossConnectTable()
        for entry in journal.load():
            self._table.put(entry)

    def start(self, listener, /):
        self._program()

    def configure(self, settings, /):
        self._settings = settings

    def connect(self, entry, done, /):
        refusal = self._table.refusal(entry, self._settings)
        if refusal is None:
            self._table.put(entry)
            self._journal.added(entry)
            self._program()
        asyncio.get_running_loop().call_soon(done, refusal)

    def disconnect(self, entry, /):
        if entry in self._table:
            self._table.remove(entry)
            self._journal.removed(entry)
            self._program()

    def entries(self):
        return list(self._table)

    def lookup(self, source, /):
        return self._table.lookup(source)

    def counters(self, source, /):
        return Counters(3, 1500) if self._table.lookup(source) else None

    def close(self):
        self._program()

    def _program(self):
        rows = [[tunnel, self._end(a), self._end(b)] for a, b, _, tunnel, _ in self._table]
        draft = Path(f"{self._settings.device}.new")
        draft.write_text(json.dumps(sorted(rows, key=str)))
        draft.replace(self._settings.device)

    def _end(self, end):
        if not isinstance(end, Port):
            return [end.trail]
        link, _, label = end
        return [end.trail or self._settings.ports[link], label]
