"""Named datastores as rows in SQLite. docs/netconf.md describes the format."""

import shutil
import sqlite3
import tempfile
import zlib
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

_TABLES = """
CREATE TABLE datastore (
    name       TEXT PRIMARY KEY,
    attributes TEXT NOT NULL DEFAULT '{}'
) WITHOUT ROWID;
CREATE TABLE fragment (
    datastore TEXT NOT NULL,
    list      TEXT NOT NULL,
    keys      TEXT NOT NULL,
    position  INTEGER NOT NULL,
    xml       TEXT NOT NULL,
    crc       INTEGER NOT NULL,
    PRIMARY KEY (datastore, list, keys)
) WITHOUT ROWID;
"""


class StateError(Exception):
    """The state directory cannot be used. The message names the file and the cause."""


class Row(NamedTuple):
    list: str
    keys: str
    position: int
    xml: str

    @property
    def crc(self) -> int:
        return zlib.crc32(f"{self.list}\n{self.keys}\n{self.position}\n{self.xml}".encode())


class Database:
    """Nothing in the file changes before the first `write`."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self._writer: sqlite3.Connection | None = None

    @staticmethod
    def create(file: Path) -> None:
        file.unlink(missing_ok=True)
        file.touch(mode=0o600)
        try:
            with closing(sqlite3.connect(file)) as connection:
                connection.executescript(f"PRAGMA journal_mode = WAL; BEGIN; {_TABLES} COMMIT;")
        except sqlite3.Error as error:
            raise StateError(f"cannot create {file}: {error}") from error

    def read(self, datastore: str) -> list[Row] | None:
        """The rows in order of list and position; None if the datastore was never written."""
        log = self.file.with_name(self.file.name + "-wal")
        try:
            if not log.exists():
                return _read(f"{self.file.resolve().as_uri()}?mode=ro&immutable=1", datastore)
            # SQLite replays a log by writing, and a directory that we refuse must stay as it is.
            with tempfile.TemporaryDirectory() as scratch:
                shutil.copy(log, scratch)
                return _read(Path(shutil.copy(self.file, scratch)).as_uri(), datastore)
        except (sqlite3.Error, OSError, UnicodeError) as error:
            raise StateError(f"the state directory is damaged: {self.file}: {error}") from error

    def write(self, datastore: str, rows: Iterable[Row], gone: Iterable[tuple[str, str]]) -> None:
        """Store `rows` and drop the (list, keys) in `gone`: all or nothing, and synced."""
        try:
            with self._connect() as connection:
                connection.execute("INSERT OR IGNORE INTO datastore(name) VALUES (?)", (datastore,))
                connection.executemany(
                    "DELETE FROM fragment WHERE datastore = ? AND list = ? AND keys = ?",
                    ((datastore, *key) for key in gone),
                )
                connection.executemany(
                    "INSERT OR REPLACE INTO fragment VALUES (?, ?, ?, ?, ?, ?)",
                    ((datastore, *row, row.crc) for row in rows),
                )
        except sqlite3.Error as error:
            raise StateError(f"cannot write {self.file}: {error}") from error

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
            self._writer = None

    def _connect(self) -> sqlite3.Connection:
        if self._writer is None:
            uri = f"{self.file.resolve().as_uri()}?mode=rw"
            # A server may be opened on one thread and run on another.
            writer = sqlite3.connect(uri, uri=True, check_same_thread=False)
            writer.execute("PRAGMA synchronous = FULL")  # in WAL mode, NORMAL syncs no commit
            self._writer = writer
        return self._writer


def _read(uri: str, datastore: str) -> list[Row] | None:
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError(verdict)
        rows = []
        for *columns, crc in connection.execute(
            "SELECT list, keys, position, xml, crc FROM fragment WHERE datastore = ?"
            " ORDER BY list, position",
            (datastore,),
        ):
            row = Row(*columns)
            if row.crc != crc:
                raise sqlite3.DatabaseError(f"the row {row.list} {row.keys} fails its checksum")
            rows.append(row)
        known = connection.execute("SELECT 1 FROM datastore WHERE name = ?", (datastore,))
        if bool(known.fetchone()) != bool(rows):
            raise sqlite3.DatabaseError(f"part of the {datastore} datastore is missing")
        return rows or None
