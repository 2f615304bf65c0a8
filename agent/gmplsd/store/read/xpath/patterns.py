"""The regular expressions of XML Schema, for `re-match` (RFC 7950 section 10.2.1).

The matchers of Python, libxml2 and libyang backtrack and cannot be interrupted, so a client could
stall the agent with one. Here libxml2 only says whether a character is in a class. The rest follows
every way through the text at once: a set of offsets into it is the bits of one integer.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from pyang.types import XSDPattern

from gmplsd.store.api import DataError

MAX_NESTING = 24
MAX_CLASS = 1000  # characters

_Spend: TypeAlias = Callable[[int], None]

_ESCAPE = r"\\[pP]\{[^}]*\}|\\."
_INSIDE = r"(?:\\.|[^\[\]\\])"
# A class may end by subtracting another, so all of its closing brackets come last.
_ATOM = re.compile(rf"{_ESCAPE}|(?:\[{_INSIDE}++)++\]++|[^\\\[\]?*+|()]", re.DOTALL)
_QUANTIFIER = re.compile(r"[?*+]|\{([0-9]{1,9})(?:(,)([0-9]{1,9})?)?\}")
_SHORTHANDS = {"?": (0, 1), "*": (0, None), "+": (1, None)}
_MOST_CLASSES = 256
_MOST_CHARACTERS = 1024  # remembered by one class


@dataclass(frozen=True)
class _Piece:
    atom: "str | _Branches"  # a character class as it was written, or a group
    least: int = 1
    most: int | None = 1


_Branches: TypeAlias = tuple[tuple[_Piece, ...], ...]


class Pattern:
    """Raises DataError if `text` is no regular expression. `spend` is told the cost, in steps."""

    def __init__(self, text: str, spend: _Spend) -> None:
        self._branches = _Parser(text, spend).whole()

    def matches(self, subject: str, spend: _Spend) -> bool:
        """Whether it matches all of `subject`."""
        return bool(_Run(subject, spend).through(self._branches, 1) >> len(subject))


class _Parser:
    def __init__(self, text: str, spend: _Spend) -> None:
        self._text = text
        self._spend = spend
        self._at = 0

    def whole(self) -> _Branches:
        branches = self._branches(0)
        if self._at < len(self._text):
            raise _wrong('a ")" closes nothing')
        return branches

    def _take(self, character: str) -> bool:
        is_next = self._text.startswith(character, self._at)
        self._at += is_next
        return is_next

    def _branches(self, depth: int) -> _Branches:
        if depth > MAX_NESTING:
            raise DataError("too-big", f"a regular expression may nest at most {MAX_NESTING} deep")
        branches: list[list[_Piece]] = [[]]
        while self._text[self._at : self._at + 1] not in ("", ")"):
            self._spend(1)
            if self._take("|"):
                branches.append([])
            else:
                branches[-1].append(_Piece(self._atom(depth), *self._quantifier()))
        return tuple(map(tuple, branches))

    def _atom(self, depth: int) -> str | _Branches:
        if self._take("("):
            group = self._branches(depth + 1)
            if not self._take(")"):
                raise _wrong('a "(" is not closed')
            return group
        found = _ATOM.match(self._text, self._at)
        if found is None:
            raise _wrong(f"cannot read {self._text[self._at :][:20]!r}")
        self._at = found.end()
        _class_of(found[0], self._spend)  # a wrong one is refused even if no text gets that far
        return found[0]

    def _quantifier(self) -> tuple[int, int | None]:
        found = _QUANTIFIER.match(self._text, self._at)
        if found is None:
            if self._take("{"):
                raise _wrong("a count is {n}, {n,} or {n,m}")
            return 1, 1
        self._at = found.end()
        if found[0] in _SHORTHANDS:
            return _SHORTHANDS[found[0]]
        least = int(found[1])
        most = int(found[3]) if found[3] else None if found[2] else least
        if most is not None and most < least:
            raise _wrong(f"{found[0]} counts backwards")
        return least, most


class _Run:
    """Each method takes the offsets at which a part may start, and gives those where it can end."""

    def __init__(self, subject: str, spend: _Spend) -> None:
        self._backwards = subject[::-1]  # the first character is the lowest bit
        self._spend = spend
        self._masks: dict[str, int] = {}

    def through(self, branches: _Branches, starts: int) -> int:
        ends = 0
        for pieces in branches:
            self._spend(1)
            offsets = starts
            for piece in pieces:
                if not (offsets := self._repeated(piece, offsets)):
                    break
            ends |= offsets
        return ends

    def _repeated(self, piece: _Piece, offsets: int) -> int:
        for _ in range(piece.least):
            offsets, before = self._once(piece.atom, offsets), offsets
            if offsets == before:
                break
        if piece.most is None and isinstance(piece.atom, str):
            # A carry runs from each offset to the end of its stretch of matching characters.
            mask = self._mask(piece.atom)
            return offsets | (((offsets & mask) + mask) ^ mask)
        fresh, count = offsets, piece.least
        while fresh and count != piece.most:
            fresh, count = self._once(piece.atom, fresh) & ~offsets, count + 1
            offsets |= fresh
        return offsets

    def _once(self, atom: str | _Branches, starts: int) -> int:
        if isinstance(atom, str):
            return (starts & self._mask(atom)) << 1
        return self.through(atom, starts)

    def _mask(self, atom: str) -> int:
        """The offsets of the characters that are in a class."""
        length = len(self._backwards)
        self._spend(1 + length // (4096 if atom in self._masks else 64))
        if atom not in self._masks:
            digits = _class_of(atom, self._spend).digits(self._backwards, self._spend)
            self._masks[atom] = int(digits or "0", 2)
        return self._masks[atom]


class _Literal:
    def __init__(self, character: str) -> None:
        self._character = character

    def digits(self, text: str, spend: _Spend) -> str:
        """For each character of `text`, "1" if it is this one and else "0"."""
        return "1".join(["0" * len(part) for part in text.split(self._character)])


class _Class:
    def __init__(self, atom: str) -> None:
        if len(atom) > MAX_CLASS:
            raise DataError("too-big", f"a character class may have at most {MAX_CLASS} characters")
        try:
            self._judge = XSDPattern(atom, None, False)
        except ValueError:  # a character that XML cannot carry
            self._judge = None
        if not self._judge:
            raise _wrong(f"{atom[:40]!r} is no character class")
        self._length = len(atom)
        self._known: dict[int, str] = {}

    def digits(self, text: str, spend: _Spend) -> str:
        if len(self._known) > _MOST_CHARACTERS:
            self._known = {}
        known = self._known
        for character in set(text):
            if ord(character) not in known:
                spend(2 + self._length // 64)
                known[ord(character)] = "1" if self._holds(character) else "0"
        return text.translate(known)

    def _holds(self, character: str) -> bool:
        try:
            return bool(self._judge(character))
        except ValueError:  # a reader is sent this in its place
            return bool(self._judge("\ufffd"))


_classes: dict[str, _Class] = {}


def _class_of(atom: str, spend: _Spend) -> _Literal | _Class:
    if len(atom) == 1 and atom != ".":
        return _Literal(atom)
    if atom not in _classes:
        spend(40 + len(atom))
        if len(_classes) >= _MOST_CLASSES:
            _classes.clear()
        _classes[atom] = _Class(atom)
    return _classes[atom]


def _wrong(reason: str) -> DataError:
    return DataError("invalid-value", f"wrong regular expression: {reason}")
