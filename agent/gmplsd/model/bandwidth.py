"""Bandwidth: integer bits per second inside, a 32-bit float of bytes per second on the wire."""

import math
import re
import struct
from decimal import Decimal
from functools import lru_cache

PRIORITIES = 8
MAX_BANDWIDTH = 2**64 - 1

# Eight bandwidths, priority 0 first.
PerPriority = tuple[int, ...]

_FLOAT = struct.Struct("!f")
_STS_1 = 51_840_000
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_RATE = re.compile(r"(\d+(?:\.\d+)?(?:e[+-]?\d{1,2})?)\s*([kmgt]?)(?:b|bps|b/s|bit/s|bits/s)?")
_LINE_RATE = re.compile(r"(stm|oc|sts)[- ]?(\d+)")
_LINE_LEVELS = (1, 3, 12, 48, 192, 768)


def _as_float32(value: float) -> float:
    rounded: float = _FLOAT.unpack(_FLOAT.pack(value))[0]
    return rounded


@lru_cache(maxsize=4096)
def from_wire(bytes_per_second: float) -> int:
    """The roundest rate that has this float, so that STM-64 reads as 9953280000 again."""
    if not bytes_per_second > 0:  # NaN too
        return 0
    if bytes_per_second * 8 >= MAX_BANDWIDTH:
        return MAX_BANDWIDTH
    exact = round(bytes_per_second * 8)
    for zeros in range(len(str(exact)) - 1, 0, -1):
        candidate = round(exact, -zeros)
        if _as_float32(candidate / 8) == bytes_per_second:
            return min(candidate, MAX_BANDWIDTH)
    return exact


@lru_cache(maxsize=4096)
def to_wire(bandwidth: int) -> float:
    """The float for a rate. It never reads back as more, so requests that fill a link fit it."""
    nearest = _as_float32(bandwidth / 8)
    if from_wire(nearest) <= bandwidth:
        return nearest
    mantissa, exponent = math.frexp(nearest)
    return _as_float32(math.ldexp(mantissa - (2**-25 if mantissa == 0.5 else 2**-24), exponent))


@lru_cache(maxsize=4096)
def least_advertised(bandwidth: int) -> int:
    """The least that a link with `bandwidth` free can appear to have after a trip over the wire."""
    return from_wire(to_wire(bandwidth))


def enough_for(bandwidth: int) -> int:
    """The least rate that is no less than `bandwidth` after a trip over the wire."""
    rate = least_advertised(bandwidth)
    return rate if rate == bandwidth else least_advertised(bandwidth + (bandwidth >> 22) + 1)


def parse_rate(text: str) -> int:
    """Read `10G`, `2.5 Gbps`, `10000000000`, `STM-64` or `OC-192`."""
    folded = text.strip().lower().replace("_", "")
    if line := _LINE_RATE.fullmatch(folded):
        level = int(line[2]) * 3 or 1 if line[1] == "stm" else int(line[2])
        if level not in _LINE_LEVELS:
            raise ValueError(f"{text!r} is no SDH or SONET line rate")
        return level * _STS_1
    rate = _RATE.fullmatch(folded)
    if not rate:
        raise ValueError(f"{text!r} is no rate; write it like 10G, 2.5 Gbps, STM-64 or OC-192")
    value = Decimal(rate[1]) * _UNITS[rate[2]]
    if value != int(value):
        raise ValueError(f"{text!r} is not a whole number of bits per second")
    if value > MAX_BANDWIDTH:
        raise ValueError(f"{text!r} is too large")
    return int(value)


@lru_cache(maxsize=4096)
def format_rate(bandwidth: int) -> str:
    """The exact rate in its largest unit, such as `2.5G`."""
    for unit in "tgmk":
        if bandwidth >= _UNITS[unit]:
            return f"{(Decimal(bandwidth) / _UNITS[unit]).normalize():f}{unit.upper()}"
    return str(bandwidth)
