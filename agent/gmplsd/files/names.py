"""Names for what a file leaves unnamed."""

from collections.abc import Container


class UnusedNames:
    """The caller adds to `taken`, and never removes from it."""

    def __init__(self, taken: Container[str]) -> None:
        self._taken = taken
        self._last: dict[str, int] = {}  # so that n of one name cost n tries

    def like(self, plain: str) -> str:
        """`plain`, or else the first of `plain-2`, `plain-3` and so on that is free."""
        name, number = plain, self._last.get(plain, 2) - 1
        while name in self._taken:
            number += 1
            name = f"{plain}-{number}"
            self._last[plain] = number
        return name
