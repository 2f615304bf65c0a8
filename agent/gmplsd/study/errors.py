"""How a study refuses what it is given."""

from collections.abc import Iterable

from gmplsd.files.text import suggestion


class StudyError(Exception):
    """The lab, the trace or an argument is wrong. The message names the cause."""


def one_of(what: str, given: str, known: Iterable[str]) -> str:
    if given not in (names := list(known)):
        raise StudyError(f"there is no {what} {given!r}{suggestion(str(given), names)}")
    return given


def within(what: str, given: float, least: float, most: float) -> None:
    if not least <= given <= most:  # NaN is in no range
        raise StudyError(f"{what} must be from {least:,} to {most:,}, not {given}")
