"""Confidence intervals, and percentiles in bounded memory."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean, stdev


def half_width(samples: Sequence[float]) -> float | None:
    """Of the 95% confidence interval of the mean, by Student's t. None for a single sample."""
    if len(samples) < 2:
        return None
    return student(len(samples) - 1) * stdev(samples) / math.sqrt(len(samples))


def student(freedom: int) -> float:
    """The t within which 95% of the distribution lies."""
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        low, high = (angle, high) if _central(angle, freedom) < 0.95 else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def _central(angle: float, freedom: int) -> float:
    """P(|T| < sqrt(freedom) tan(angle)), from Abramowitz and Stegun 26.7.3 and 26.7.4."""
    is_odd, cosine = freedom % 2, math.cos(angle)
    term, total = cosine if is_odd else 1.0, 0.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * total) * 2 / math.pi if is_odd else math.sin(angle) * total


def mean(samples: Sequence[float]) -> float | None:
    return fmean(samples) if samples else None


def rounded(value: float | None) -> float | None:
    """Six digits say all that a simulation can, and read the same on any machine."""
    return None if value is None else float(f"{value:.6g}")


class Histogram:
    """It keeps three significant digits of each value."""

    def __init__(self) -> None:
        self._counts: Counter[float] = Counter()

    def add(self, value: float) -> None:
        self._counts[float(f"{value:.3g}")] += 1

    def percentile(self, percent: float) -> float | None:
        """The least value that so many are no larger than (RFC 5814 section 14.4)."""
        left = self._counts.total() * percent / 100
        for value, count in sorted(self._counts.items()):
            if (left := left - count) <= 0:
                return value
        return None
