"""Temporary files, whose failure must not be taken for damage to the state directory."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class ScratchError(Exception):
    """The directory for temporary files is full or cannot be written."""


@contextmanager
def scratch_directory(content: str) -> Iterator[Path]:
    """An OSError inside it becomes a ScratchError, which names the `content`."""
    try:
        with tempfile.TemporaryDirectory(prefix="gmplsd-") as scratch:
            yield Path(scratch)
    except OSError as error:
        where = f" in {tempfile.tempdir}" if tempfile.tempdir else ""
        raise ScratchError(
            f"cannot write a temporary copy of {content}{where}: {error.strerror}; "
            "make room there, or set TMPDIR to another directory"
        ) from error
