"""SDH signals and their time slots (RFC 4606)."""

from bisect import bisect_left
from typing import NamedTuple, Self

from gmplsd.model.codepoint import CodePoint


class Container(CodePoint):
    """The elementary signals, by Signal Type (RFC 4606 section 2.1)."""

    VC_11 = 1
    VC_12 = 2
    VC_3 = 5
    VC_4 = 6


# What each takes of the line, so that 64 VC-4s add up to STM-64 (RFC 3471 section 3.1.2).
_RATES = {
    Container.VC_11: 1_728_000,
    Container.VC_12: 2_304_000,
    Container.VC_3: 51_840_000,
    Container.VC_4: 155_520_000,
}
STM_1 = _RATES[Container.VC_4]
STM_LEVELS = (1, 4, 16, 64, 256)


class Signal(NamedTuple):
    container: Container
    components: int = 1  # contiguously concatenated

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `vc-12` or `vc-4-16c`."""
        if text.endswith("c"):
            return cls(Container.VC_4, int(text.removeprefix("vc-4-")[:-1]))
        return cls(Container.from_keyword(text))

    def __str__(self) -> str:
        return (
            f"{self.container}-{self.components}c" if self.components > 1 else f"{self.container}"
        )

    @property
    def rate(self) -> int:
        return _RATES[self.container] * self.components

    @property
    def is_standard(self) -> bool:
        return self.components in STM_LEVELS


STANDARD_SIGNALS = (
    Signal(Container.VC_11),
    Signal(Container.VC_12),
    Signal(Container.VC_3),
    *(Signal(Container.VC_4, level) for level in STM_LEVELS),
)


def smallest_signal(bandwidth: int) -> Signal | None:
    """The smallest standard signal that carries `bandwidth`."""
    at = bisect_left(STANDARD_SIGNALS, bandwidth, key=lambda signal: signal.rate)
    return STANDARD_SIGNALS[at] if at < len(STANDARD_SIGNALS) else None


def stm_level(bandwidth: int) -> int:
    """N of the largest STM-N within `bandwidth`, or 0."""
    return max((level for level in STM_LEVELS if level * STM_1 <= bandwidth), default=0)


class Slot(NamedTuple):
    """An SUKLM label (RFC 4606 section 3)."""

    s: int
    u: int = 0
    k: int = 0
    l: int = 0  # noqa: E741
    m: int = 0

    @classmethod
    def of(cls, label: int) -> Self:
        return cls(label >> 16, label >> 12 & 15, label >> 8 & 15, label >> 4 & 15, label & 15)

    @property
    def label(self) -> int:
        return self.s << 16 | self.u << 12 | self.k << 8 | self.l << 4 | self.m
