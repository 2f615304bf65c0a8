"""Named datastores as rows in SQLite. docs/state-directory.md describes the format."""

import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gmplsd.store.pacing import BATCH, pace
from gmplsd.store.scratch import ScratchError, scratch_directory

_TABLES = """
CREATE TABLE datastore (
    name   TEXT PRIMARY KEY,
    serial INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE fragment (
    datastore TEXT NOT NULL,
    list      TEXT NOT NULL,
    keys      TEXT NOT NULL,
    position  INTEGER NOT NULL,
    xml       TEXT NOT NULL,
    crc       INTEGER NOT NULL,
    PRIMARY KEY (datastore, list, keys)
);
"""
_SELECT = "SELECT * FROM fragment ORDER BY datastore, list, position"
_DELETE = "DELETE FROM fragment WHERE datastore = ? AND list = ? AND keys = ?"
_UPSERT = """
INSERT INTO fragment VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (datastore, list, keys)
DO UPDATE SET position = excluded.position, xml = excluded.xml, crc = excluded.crc
"""
_LOG_HEADER = 32  # bytes
_NOT_DAMAGE = (
    *(sqlite3.SQLITE_BUSY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_FULL),
    *(sqlite3.SQLITE_IOERR, sqlite3.SQLITE_NOMEM, sqlite3.SQLITE_READONLY),
)


class StateError(Exception):
    """The state directory cannot be used. The message names the file and the cause."""


def unreadable(file: Path, error: Exception) -> StateError:
    """Only a fault in what the directory holds is damage: a failing disk needs another remedy."""
    is_refused = isinstance(error, OSError) and not isinstance(error, FileNotFoundError)
    if is_refused or _code(error) in _NOT_DAMAGE:
        return StateError(f"cannot read {file}: {getattr(error, 'strerror', None) or error}")
    return StateError(f"the state directory is damaged: {file}: {error}")


class Row(NamedTuple):
    list: str
    keys: str
    position: int
    xml: str | None  # None deletes the row


class Database:
    """Nothing in the files changes before the first `write`.

    SQLite takes damage in its log for a write that a crash cut short, and drops all that follows
    without a word. So each write has a serial number, which is also noted in a file beside it.
    """

    def __init__(self, file: Path) -> None:
        self.file = file
        self._witness = file.with_name(file.name + "-serial")
        self._serial = 0
        self._writer: sqlite3.Connection | None = None
        self._closed = False

    @staticmethod
    def create(file: Path) -> None:
        file.unlink(missing_ok=True)
        file.touch(mode=0o600)
        try:
            with closing(sqlite3.connect(file)) as connection:
                connection.executescript(f"PRAGMA journal_mode = WAL; BEGIN; {_TABLES} COMMIT;")
        except sqlite3.Error as error:
            raise StateError(f"cannot create {file}: {error}") from error

    def read(self) -> dict[str, list[Row]]:
        """The rows of each datastore that was ever written, in order of list and position."""
        log = self.file.with_name(self.file.name + "-wal")
        try:
            with self._untouched(log) as uri:
                rows = self._read(uri)
            noted = self._witness.read_bytes().strip() if self._witness.exists() else b""
        except ScratchError as error:
            raise StateError(str(error)) from error
        except (sqlite3.Error, OSError, UnicodeError) as error:
            raise unreadable(self.file, error) from error
        if noted.isdigit() and int(noted) > self._serial:
            raise StateError(
                f"the state directory is damaged: {self.file} and {log.name} hold only"
                f" {self._serial} of {int(noted)} writes; restore them, or delete"
                f" {self._witness.name} to start without the rest"
            )
        return rows

    def write(self, changes: Mapping[str, Iterable[Row]]) -> None:
        """Store the rows of each datastore: all or nothing, and synced."""
        serial = self._serial + 1
        try:
            with self._connect() as connection:
                for name, rows in changes.items():
                    connection.execute("REPLACE INTO datastore VALUES (?, ?)", (name, serial))
                    _write(connection, name, iter(rows))
        except sqlite3.Error as error:
            if _code(error) in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
                self._disconnect()  # a connection that began on a read-only disk stays read-only
            raise StateError(f"cannot write {self.file}: {error}") from error
        self._serial = serial
        # Not synced, and the edit stands without it: a number that lags raises no false alarm.
        with suppress(OSError):
            descriptor = os.open(self._witness, os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                os.write(descriptor, b"%020d\n" % serial)
            finally:
                os.close(descriptor)

    def close(self) -> None:
        self._closed = True
        self._disconnect()

    def _disconnect(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()

    @contextmanager
    def _untouched(self, log: Path) -> Iterator[str]:
        """SQLite replays a log by writing, and a directory that we refuse must not change."""
        self.file.open("rb").close()  # SQLite would not say why it cannot
        uri = f"{self.file.resolve().as_uri()}?mode=ro"
        if not log.exists() or log.stat().st_size <= _LOG_HEADER:
            yield f"{uri}&immutable=1"
        elif self.file.with_name(self.file.name + "-shm").exists():
            yield f"{uri}&readonly_shm=1"  # it then indexes the log in memory
        else:
            log.open("rb").close()
            with scratch_directory(self.file.name) as scratch:
                shutil.copyfile(log, scratch / log.name)
                yield shutil.copyfile(self.file, scratch / self.file.name).as_uri()

    def _connect(self) -> sqlite3.Connection:
        if self._closed:
            raise sqlite3.OperationalError("the agent is stopping")
        if self._writer is None:
            uri = f"{self.file.resolve().as_uri()}?mode=rw"
            # A server may be opened on one thread and run on another.
            writer = self._writer = sqlite3.connect(uri, uri=True, check_same_thread=False)
            writer.execute("PRAGMA temp_store = MEMORY")
            writer.execute("PRAGMA synchronous = FULL")  # in WAL mode, NORMAL syncs no commit
            writer.execute("PRAGMA cache_size = -32768")  # KiB; a bulk load spills less
        return self._writer

    def _read(self, uri: str) -> dict[str, list[Row]]:
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            connection.execute("PRAGMA temp_store = MEMORY")  # or a large sort would need TMPDIR
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict)
            found: dict[str, list[Row]] = {}
            for name, *columns, crc in connection.execute(_SELECT):
                row = Row(*columns)
                if _crc(*row) != crc:
                    raise sqlite3.DatabaseError(f"the row {row.list} {row.keys} fails its checksum")
                found.setdefault(name, []).append(row)
            serials = dict(connection.execute("SELECT name, serial FROM datastore"))
            if odd := serials.keys() ^ found.keys():
                raise sqlite3.DatabaseError(f"part of the {min(odd)} datastore is missing")
            self._serial = max(serials.values(), default=0)
            return found


def _write(connection: sqlite3.Connection, datastore: str, rows: Iterator[Row]) -> None:
    while batch := list(islice(rows, BATCH)):
        if gone := [(datastore, row.list, row.keys) for row in batch if row.xml is None]:
            connection.executemany(_DELETE, gone)
        kept = [(datastore, *row, _crc(*row)) for row in batch if row.xml is not None]
        connection.executemany(_UPSERT, kept)
        pace()


def _code(error: Exception) -> int:
    """SQLite's primary result code."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _crc(list_: str, keys: str, position: int, xml: str | None) -> int:
    return zlib.crc32(f"{list_}\n{keys}\n{position}\n{xml}".encode())
