"""Text files as people save them."""

import difflib
import json
from collections.abc import Iterable


class FileError(Exception):
    """A file that a person wrote is wrong."""

    def __init__(self, filename: str, line: int | None, cause: str) -> None:
        super().__init__(f"{filename}: {cause}" if line is None else f"{filename}:{line}: {cause}")
        self.filename = filename
        self.line = line
        self.cause = cause


def decode_text(content: str | bytes, filename: str) -> str:
    """UTF-8, -16 or -32, with or without a BOM. Lines end in LF."""
    if isinstance(content, bytes):
        encoding = json.detect_encoding(content)
        try:
            content = content.decode(encoding)
        except UnicodeDecodeError as error:
            line = error.object[: error.start].count(b"\n") + 1
            cause = f"this is not {encoding.removesuffix('-sig').upper()} text; save it as UTF-8"
            raise FileError(filename, line, cause) from None
    return content.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about a `word` that is not among those `known`."""
    folded = {each.casefold(): each for each in known}
    if close := difflib.get_close_matches(word.casefold(), folded, n=1):
        return f"; did you mean {folded[close[0]]!r}?"
    return f"; expected one of {', '.join(folded.values())}" if 0 < len(folded) <= 20 else ""
