"""Enumerations of registry values."""

from enum import IntEnum
from functools import cached_property
from typing import Self


class CodePoint(IntEnum):
    """A registry value. One that we do not know keeps its number, so it survives a round trip."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, int):
            return None
        member = int.__new__(cls, value)
        member._name_ = str(value)
        member._value_ = value
        return member

    @classmethod
    def from_keyword(cls, keyword: str | int) -> Self:
        """The value that YANG and lab files spell `keyword`, or give by number."""
        if isinstance(keyword, int):
            return cls(keyword)
        return cls[keyword.upper().replace("-", "_")]

    @cached_property
    def known(self) -> bool:
        return self._name_ in type(self).__members__

    @cached_property
    def keyword(self) -> str:
        return self._name_.lower().replace("_", "-")

    def __str__(self) -> str:
        return self.keyword

    def __format__(self, spec: str) -> str:
        return format(self.keyword, spec)
