"""XPath's conversions and function library, with YANG's (RFC 7950 section 10).

A value is a bool, a float, a str, or a list of items in document order.
"""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from gmplsd.store.read.xpath.items import Item

_NUMBER = re.compile(r"\s*-?([0-9]+(\.[0-9]*)?|\.[0-9]+)\s*")


def boolean(value: Any) -> bool:
    return bool(value) and not (isinstance(value, float) and math.isnan(value))


def number(value: Any) -> float:
    if isinstance(value, float | bool):
        return float(value)
    text = string(value)
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def string(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        return value[0].string() if value else ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(int(value)) if value.is_integer() else format(Decimal(repr(value)), "f")


def _rounded(how: Callable[[float], int]) -> Callable[[Any], float]:
    return lambda value: float(how(n)) if math.isfinite(n := number(value)) else n


_round = _rounded(lambda n: math.floor(n + 0.5))


def _substring(value: Any, start: Any, length: Any = None) -> str:
    text, first = string(value), _round(start)
    end = math.inf if length is None else first + _round(length)
    if not max(first, 1) < min(end, len(text) + 1):  # so NaN too gives nothing
        return ""
    return text[int(max(first, 1)) - 1 : int(min(end, len(text) + 1)) - 1]


def _before(value: Any, part: Any) -> str:
    text = string(value)
    return text[: max(0, text.find(string(part)))]


def _after(value: Any, part: Any) -> str:
    text, separator = string(value), string(part)
    return text.partition(separator)[2] if separator else text


def _translate(value: Any, old: Any, new: Any) -> str:
    replacements, table = string(new), dict[int, str]()
    for at, character in enumerate(string(old)):
        table.setdefault(ord(character), replacements[at : at + 1])
    return string(value).translate(table)


def _of_first(attribute: str) -> Callable[[list[Item]], str]:
    return lambda items: getattr(items[0].node, attribute) if items and not items[0].is_text else ""


def _enum_value(items: list[Item]) -> float:
    member = items[0].type if items else None
    enum = member and member.base.search_one("enum", items[0].text)
    return math.nan if enum is None else float(enum.i_value)


def _bit_is_set(items: list[Item], bit: Any) -> bool:
    return bool(items) and items[0].has_type("bits") and string(bit) in items[0].text.split()


# The number of arguments of each, and its code. Those with no code need the evaluation's context.
_LIBRARY: dict[str, tuple[range, Callable[..., Any] | None]] = {
    "last": (range(1), None),
    "position": (range(1), None),
    "count": (range(1, 2), lambda items: float(len(items))),
    "id": (range(1, 2), lambda _: []),
    "local-name": (range(2), _of_first("name")),
    "name": (range(2), _of_first("name")),
    "namespace-uri": (range(2), _of_first("namespace")),
    "string": (range(2), string),
    "concat": (range(2, 100), lambda *values: "".join(map(string, values))),
    "starts-with": (range(2, 3), lambda text, start: string(text).startswith(string(start))),
    "contains": (range(2, 3), lambda text, part: string(part) in string(text)),
    "substring-before": (range(2, 3), _before),
    "substring-after": (range(2, 3), _after),
    "substring": (range(2, 4), _substring),
    "string-length": (range(2), lambda value: float(len(string(value)))),
    "normalize-space": (range(2), lambda v: re.sub(r"[ \t\r\n]+", " ", string(v)).strip(" ")),
    "translate": (range(3, 4), _translate),
    "boolean": (range(1, 2), boolean),
    "not": (range(1, 2), lambda value: not boolean(value)),
    "true": (range(1), lambda _: True),
    "false": (range(1), lambda _: False),
    "lang": (range(1, 2), lambda _: False),
    "number": (range(2), number),
    "sum": (range(1, 2), lambda items: float(sum(number([item]) for item in items))),
    "floor": (range(1, 2), _rounded(math.floor)),
    "ceiling": (range(1, 2), _rounded(math.ceil)),
    "round": (range(1, 2), _round),
    "current": (range(1), None),
    "re-match": (range(2, 3), None),
    "deref": (range(1, 2), None),
    "derived-from": (range(2, 3), None),
    "derived-from-or-self": (range(2, 3), None),
    "enum-value": (range(1, 2), _enum_value),
    "bit-is-set": (range(2, 3), _bit_is_set),
}
ARITY = {name: arity for name, (arity, _) in _LIBRARY.items()}
FUNCTIONS = {name: code for name, (_, code) in _LIBRARY.items() if code}
# Their first argument is a node set.
OF_NODES = (
    *("count", "local-name", "name", "namespace-uri", "sum"),
    *("deref", "derived-from", "derived-from-or-self", "enum-value", "bit-is-set"),
)
