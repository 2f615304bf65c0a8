"""The tables of the software fabrics, kept while no agent runs.

The file is JSON, one value a line: a header, then a record for each change. A change is one
unsynced append, so the tables outlive the process, as those of hardware do, but not the power.
"""

import json
import logging
import os
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from gmplsd.fabric.driver import CrossConnect, Endpoint, Journal, Port, Termination
from gmplsd.model.switching import Switching
from gmplsd.store.persistence.state_directory import StateDirectory, StateError

log = logging.getLogger(__name__)

FORMAT = 1
FILENAME = "fabrics.journal"
_SLACK = 1000  # records beyond twice the entries, before the file is written anew
_ADDED, _REMOVED = "+", "-"


class FabricTables:
    """With no directory, they last as long as this object. Raises StateError."""

    def __init__(self, directory: StateDirectory | None = None) -> None:
        self._directory = directory
        self._entries: defaultdict[Switching, dict[Endpoint, CrossConnect]] = defaultdict(dict)
        self._descriptor: int | None = None  # None until a change has had the file written anew
        self._records = 0
        self._failing = False
        if directory is not None:
            self._load(directory)

    def journal(self, layer: Switching) -> Journal:
        return _Layer(self, layer)

    def entries(self, layer: Switching) -> list[CrossConnect]:
        return list(self._entries[layer].values())

    def change(self, operation: str, layer: Switching, entry: CrossConnect) -> None:
        self._apply(operation, layer, entry)
        if self._directory is None:
            return
        count = sum(map(len, self._entries.values()))
        try:
            if self._descriptor is None or self._records > 2 * count + _SLACK:
                self._rewrite(self._directory)
            else:
                self._append(self._descriptor, _record(operation, layer, entry))
            self._failing = False
        except OSError as error:
            self.close()
            if not self._failing:
                log.error("a restart would lose cross-connects: %s: %s", FILENAME, error.strerror)
            self._failing = True

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _apply(self, operation: str, layer: Switching, entry: CrossConnect) -> None:
        if operation == _ADDED:
            self._entries[layer][entry.input] = entry
        else:
            self._entries[layer].pop(entry.input, None)

    def _append(self, descriptor: int, record: bytes) -> None:
        while record:
            record = record[os.write(descriptor, record) :]
        self._records += 1

    def _rewrite(self, directory: StateDirectory) -> None:
        self.close()
        records = [
            _record(_ADDED, layer, e) for layer in self._entries for e in self.entries(layer)
        ]
        file = directory.path / FILENAME
        directory.write(file, b"".join([_line({"format": FORMAT}), *records]))
        self._descriptor = os.open(file, os.O_WRONLY | os.O_APPEND)
        self._records = len(records)

    def _load(self, directory: StateDirectory) -> None:
        file = directory.path / FILENAME
        try:
            header, *records = file.read_bytes().split(b"\n")
            version = int(json.loads(header)["format"])
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            advice = "delete it to start with empty fabrics"
            raise StateError(f"cannot read {file}: {advice}") from None
        if version != FORMAT:
            raise StateError(
                f"{file} has format {version}, and this release reads format {FORMAT}: "
                "run the release that wrote it"
            )
        # The last piece is empty, or a record that a crash cut short.
        for line, record in enumerate(records[:-1], 2):
            try:
                operation, layer, source, output, *rest = json.loads(record)
                entry = CrossConnect(_endpoint(source), _endpoint(output), *rest)
                self._apply(operation, Switching(layer), entry)
            except (ValueError, TypeError, RecursionError):
                log.warning("%s is damaged: the changes from line %d on are lost", file, line)
                return


class _Layer:
    def __init__(self, tables: FabricTables, layer: Switching) -> None:
        self._tables = tables
        self._layer = layer

    def load(self) -> Iterable[CrossConnect]:
        return self._tables.entries(self._layer)

    def added(self, entry: CrossConnect) -> None:
        self._tables.change(_ADDED, self._layer, entry)

    def removed(self, entry: CrossConnect) -> None:
        self._tables.change(_REMOVED, self._layer, entry)


def _record(operation: str, layer: Switching, entry: CrossConnect) -> bytes:
    return _line([operation, layer, *entry])


def _line(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def _endpoint(fields: Any) -> Endpoint:
    if len(fields) == 1:
        return Termination(*fields)
    link, switching, label = fields
    return Port(link, Switching(switching), label)
