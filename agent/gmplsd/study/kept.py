"""Finished runs on disk, so that an interrupted study does not repeat them."""

import hashlib
import inspect
import json
import os
import pickle
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

from gmplsd.study.errors import StudyError


class KeptRuns:
    """With no `directory` they go to the user's cache, until the study is complete."""

    def __init__(self, directory: Path | None) -> None:
        self._is_cache = directory is None
        cache_home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
        self._directory = directory or cache_home / "gmplsd" / "runs"
        if directory:
            try:
                directory.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise StudyError(f"cannot create {error.filename}: {error.strerror}") from None

    def get(self, key: str) -> dict[str, Any] | None:
        """A damaged file counts as none."""
        with suppress(OSError, ValueError):
            if isinstance(row := json.loads(self._file(key).read_bytes()), dict):
                return row
        return None

    def put(self, key: str, row: dict[str, Any]) -> None:
        """A study goes on even where nothing can be kept."""
        partial = self._directory / f"{key}.{os.getpid()}.tmp"
        with suppress(OSError):
            self._directory.mkdir(parents=True, exist_ok=True)
            partial.write_text(json.dumps(row))
            partial.replace(self._file(key))

    def complete(self, keys: Iterable[str]) -> None:
        for key in keys if self._is_cache else ():
            with suppress(OSError):
                self._file(key).unlink()

    def _file(self, key: str) -> Path:
        return self._directory / f"{key}.json"


class _Fingerprint(pickle.Pickler):
    """A function pickles as its name, so the source of each user's module is taken in too."""

    def __init__(self) -> None:
        self.stream = BytesIO()
        super().__init__(self.stream)
        self.fast = True  # with no memo, equal values give equal bytes
        self.sources: dict[str, None] = {}

    def reducer_override(self, value: object) -> Any:
        if inspect.isfunction(value) or inspect.isclass(value):
            if value.__module__.partition(".")[0] not in ("gmplsd", "builtins"):
                self.sources[inspect.getsource(inspect.getmodule(value) or value)] = None
        return NotImplemented


def key_of(run: object) -> str | None:
    """It differs whenever the result may. None if the run has a function with no name or file."""
    fingerprint = _Fingerprint()
    try:
        fingerprint.dump(run)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, OSError):
        return None
    sources = "".join(fingerprint.sources).encode()
    return hashlib.sha256(_product() + fingerprint.stream.getvalue() + sources).hexdigest()[:32]


@cache
def _product() -> bytes:
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(file.read_bytes())
    return digest.digest()
