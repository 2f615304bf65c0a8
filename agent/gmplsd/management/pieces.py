"""A long reply as it waits for its client: in pieces, of which all but the first few are packed."""

import io
import zlib
from collections.abc import Iterable, Iterator

from gmplsd.management.limits import PORTION

_PLAIN = 4 * 2**20  # bytes of one reply


class Packed:
    """Its length is that of the data."""

    __slots__ = ("_packed", "_size")

    def __init__(self, data: bytes) -> None:
        self._packed, self._size = zlib.compress(data, 1), len(data)

    def __len__(self) -> int:
        return self._size

    def __bytes__(self) -> bytes:
        return zlib.decompress(self._packed)


Piece = bytes | Packed


def gathered(parts: Iterable[str | bytes]) -> list[Piece]:
    """What an encoder gives. Its bytes are pages that a list keeps, so they are not copied."""
    pieces: list[Piece] = []
    size = 0
    for run in _runs(parts):
        if isinstance(run, bytes):
            pieces.append(run)
        else:
            data = run.encode(errors="replace")
            size += len(data)
            pieces.append(data if size <= _PLAIN else Packed(data))
    return pieces


def joined(pieces: Iterable[Piece]) -> bytes:
    whole = io.BytesIO()  # so that one piece at a time is unpacked
    whole.writelines(map(bytes, pieces))
    return whole.getvalue()


def _runs(parts: Iterable[str | bytes]) -> Iterator[str | bytes]:
    """The same, with texts joined to about a portion each."""
    texts: list[str] = []
    size = 0
    for part in parts:
        if isinstance(part, str):
            texts.append(part)
            size += len(part)
        if texts and (size >= PORTION or isinstance(part, bytes)):
            yield "".join(texts)
            texts, size = [], 0
        if isinstance(part, bytes):
            yield part
    if texts:
        yield "".join(texts)
