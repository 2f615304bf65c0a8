"""A lab file as it travels to the process that runs it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gmplsd.files.text import FileError, read_file
from gmplsd.lab.file import parse_lab
from gmplsd.lab.topology import Lab
from gmplsd.study.errors import StudyError

FilePath = str | os.PathLike[str]


class LabFile(NamedTuple):
    content: bytes
    filename: str

    @classmethod
    def read(cls, path: FilePath) -> "LabFile":
        return cls(read_file(Path(path)), os.fspath(path))

    def parse(self) -> Lab:
        return parse_lab(self.content, self.filename)


@contextmanager
def refusing_files() -> Iterator[None]:
    """A study has one kind of error."""
    try:
        yield
    except FileError as error:
        raise StudyError(str(error)) from None
