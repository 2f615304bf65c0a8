"""The state directory: its format version, its lock and its files."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gmplsd.store.persistence.database import Database, StateError

FORMAT = 1

__all__ = ["FORMAT", "StateDirectory", "StateError"]


class StateDirectory:
    """Opens `path`, and makes it if it is new. Raises StateError if it cannot be used."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.database = path / "config.db"
        self.users = path / "users.json"
        self.host_key = path / "ssh_host_key"
        self._format = path / "format"
        self._claim: int | None = None
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self.locked():
                if not self._format.exists():
                    self._create()
            self._check_format()
        except OSError as error:
            raise StateError(f"cannot use {path} as a state directory: {error}") from error

    def claim(self) -> None:
        """Become the directory's only agent, until `release` or the end of the process."""
        descriptor = os.open(self._format, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise StateError(f"another agent is using the state directory {self.path}") from None
        self._claim = descriptor

    def release(self) -> None:
        if self._claim is not None:
            os.close(self._claim)
            self._claim = None

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out during a short read, change and write."""
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def write(self, file: Path, content: bytes) -> None:
        """Replace `file` atomically and durably, with mode 0600."""
        self._publish(self._draft(file, content), file)

    def _draft(self, file: Path, content: bytes) -> Path:
        draft = file.with_name(file.name + ".new")
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as out:
            out.write(content)
            out.flush()
            os.fsync(out.fileno())
        return draft

    def _publish(self, draft: Path, file: Path) -> None:
        draft.replace(file)
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    def _create(self) -> None:
        # The draft tells an interrupted creation from a directory that lost its format file.
        interrupted = (self.path / "format.new").exists()
        if not interrupted and any(f.exists() for f in (self.database, self.users, self.host_key)):
            raise StateError(f"the state directory is damaged: {self._format} is missing")
        draft = self._draft(self._format, b"%d\n" % FORMAT)
        Database.create(self.database)
        self._publish(draft, self._format)

    def _check_format(self) -> None:
        text = self._format.read_bytes().strip()
        if not text.isdigit() or len(text) > 9 or int(text) < 1:
            raise StateError(f"the state directory is damaged: {self._format} holds no version")
        if int(text) > FORMAT:
            raise StateError(
                f"{self.path} has format {int(text)}, and this release reads format {FORMAT}: "
                "run the newer release that wrote it"
            )
