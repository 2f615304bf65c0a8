"""The value of an XPath expression."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import Any

from gmplsd.store.read.xpath.functions import FUNCTIONS, boolean, number, string
from gmplsd.store.read.xpath.items import AXES, Item, named
from gmplsd.store.read.xpath.patterns import Pattern
from gmplsd.store.read.xpath.syntax import (
    ANY_DEPTH,
    Call,
    Chain,
    Expression,
    Location,
    Step,
    Union,
    parse,
)
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.modules import Statement, prefixes_at
from gmplsd.store.schema.nodes import Key, Node


def _divide(left: float, right: float) -> float:
    return left / right if right else left * math.copysign(math.inf, right)


def _remainder(left: float, right: float) -> float:
    return math.fmod(left, right) if right and math.isfinite(left) else math.nan


_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": _divide,
    "mod": _remainder,
}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Evaluation:
    """In a filter, `current` is the root (RFC 6241 section 8.9.1)."""

    def __init__(self, root: Item, current: Item, prefixes: Mapping[str, str]) -> None:
        assert root.cursor is not None
        self._root = root
        self._current = current
        self._spend = root.budget.spend
        self._schema = root.cursor.view.schema
        self._prefixes = prefixes

    def result(self, expression: Expression) -> Any:
        return self.value(expression, self._current, 1, 1)

    def value(self, expression: Expression, item: Item, position: int, size: int) -> Any:
        self._spend()
        match expression:
            case Location(start, predicates, steps):
                items = [item] if start is None else self.value(start, item, position, size)
                return self._follow(self._filtered(items, predicates), steps)
            case Chain(first, rest):
                result = self.value(first, item, position, size)
                for name, operand in rest:
                    if name in ("or", "and") and boolean(result) == (name == "or"):
                        return name == "or"
                    result = self._apply(name, result, self.value(operand, item, position, size))
                return result
            case Union(parts):
                return _in_order(i for p in parts for i in self.value(p, item, position, size))
            case Call("position" | "last" as name):
                return float(position if name == "position" else size)
            case Call(name, arguments):
                values = [self.value(each, item, position, size) for each in arguments]
                return self._call(name, values or [[item]])
        if isinstance(expression, str) and len(expression) > 256:
            self._spend(len(expression) // 128)
        return expression

    def _call(self, name: str, values: list[Any]) -> Any:
        match name, values:
            case "/" | "current", _:
                return [self._root if name == "/" else self._current]
            case "re-match", [subject, pattern]:
                if not isinstance(pattern, Pattern):
                    pattern = Pattern(string(pattern), self._spend)
                return pattern.matches(string(subject), self._spend)
            case "deref", [items]:
                return self._targets(items[0]) if items else []
            case "derived-from" | "derived-from-or-self", [items, base]:
                return any(self._derives(e, string(base), name.endswith("self")) for e in items)
        return FUNCTIONS[name](*values)

    def _targets(self, item: Item) -> list[Item]:
        """RFC 7950 section 10.3.1."""
        member, namespaces = item.type, self._schema.namespaces
        follow = Evaluation(self._root, item, namespaces).result
        if member and member.leafref:
            path = _narrowed(_leafref_path(member.leafref, item.node), item.text)
            return [each for each in follow(path) if each.text == item.text]
        if item.has_type("instance-identifier"):
            self._spend(len(item.text) // 8)
            return list(follow(parse(item.text, namespaces)))[:1]
        return []

    def _derives(self, item: Item, base: str, or_self: bool) -> bool:
        """RFC 7950 section 10.4. As for a name, a `base` with no prefix may be of any module."""
        if not item.has_type("identityref"):
            return False
        lineage = [*([item.text] if or_self else ()), *self._schema.bases(item.text)]
        if ":" in base:
            return self._identity(base) in lineage
        return any(each.partition(":")[2] == base for each in lineage)

    def _apply(self, name: str, left: Any, right: Any) -> Any:
        if name in ("or", "and"):
            return boolean(right)
        if name in _ARITHMETIC:
            return _ARITHMETIC[name](number(left), number(right))
        # XPath 1.0 section 3.4.
        is_equality = name in ("=", "!=")
        convert: Callable[[Any], Any] = string if is_equality else number
        if isinstance(left, bool) or isinstance(right, bool):
            left, right = (boolean(v) if isinstance(v, list) else v for v in (left, right))
            convert = boolean if is_equality else number
        elif isinstance(left, float) or isinstance(right, float):
            convert = number
        lefts, rights = self._operands(left, right, convert), self._operands(right, left, convert)
        for one in lefts:
            self._spend(len(rights) // 16)
            if any(_COMPARISONS[name](one, other) for other in rights):
                return True
        return False

    def _operands(self, value: Any, other: Any, convert: Callable[[Any], Any]) -> list[Any]:
        if isinstance(value, list):
            return [convert(item.string()) for item in value]
        if isinstance(value, str) and isinstance(other, list) and other:
            node = other[0].node
            if node.is_typed and "identityref" in node.type.kinds:  # whatever the client's prefix
                value = self._identity(value)
        return [convert(value)]

    def _identity(self, text: str) -> str:
        prefix, _, name = text.rpartition(":")
        uri = self._prefixes.get(prefix)
        return next((f"{m}:{name}" for m, ns in self._schema.namespaces.items() if ns == uri), text)

    def _follow(self, items: list[Item], steps: Sequence[Step]) -> list[Item]:
        for at, step in enumerate(steps):
            following = steps[at + 1] if at + 1 < len(steps) else step
            if step is ANY_DEPTH and _is_by_name(following):  # go only where the schema has it
                items = _in_order(i for item in items for i in item.holders_of(following.test))
                continue
            found: list[Item] = []
            for item in items:
                self._spend()
                found += self._filtered(list(self._candidates(item, step)), step.predicates)
            items = found if len(items) == 1 and step.axis == "child" else _in_order(found)
        return items

    def _candidates(self, item: Item, step: Step) -> Iterator[Item]:
        if _is_by_name(step):
            for node in named(item.node, step.test):
                if step.namespace in (None, node.namespace):
                    yield from item.instances(node, self._keys(node, step.predicates))
        else:
            yield from (each for each in AXES[step.axis](item) if _passes(each, step))

    def _keys(self, node: Node, predicates: Sequence[Expression]) -> list[Key] | None:
        """The entries that the first predicates leave, if they give every key. None is all."""
        given: dict[str, str] = {}
        for predicate in predicates if node.keys else ():
            if (pairs := _equalities(predicate)) is None:
                break
            given.update(pairs)
        if not node.keys or any(k.name not in given or k.type.has_prefixes for k in node.keys):
            return None
        try:
            return [tuple([self._schema.checker.canonical(k, given[k.name]) for k in node.keys])]
        except YangError:
            return []

    def _filtered(self, items: list[Item], predicates: Sequence[Expression]) -> list[Item]:
        for predicate in predicates:
            kept = []
            for position, item in enumerate(items, 1):
                value = self.value(predicate, item, position, len(items))
                if value == position if isinstance(value, float) else boolean(value):
                    kept.append(item)
            items = kept
        return items


@cache
def _leafref_path(path: Statement, leaf: Node) -> Location:
    location = parse(path.arg, prefixes_at(path, leaf.namespaces))
    assert isinstance(location, Location)
    return location


def _narrowed(path: Location, value: str) -> Location:
    """`list/leaf` as `list[leaf = value]/leaf`, so that a reference to a key costs one entry."""
    if len(path.steps) < 2:
        return path
    *above, holder, leaf = path.steps
    test = Chain(Location(None, (), (leaf,)), (("=", value),))
    holder = replace(holder, predicates=(*holder.predicates, test))
    return replace(path, steps=(*above, holder, leaf))


def _is_by_name(step: Step) -> bool:
    return step.axis == "child" and not step.test.endswith(("*", ")"))


def _passes(item: Item, step: Step) -> bool:
    if step.test.endswith(")"):
        return step.test == "node()" or (step.test == "text()" and item.is_text)
    return (
        not item.is_text
        and item.parent is not None
        and step.test in ("*", item.node.name)
        and step.namespace in (None, item.node.namespace)
    )


def _equalities(predicate: Expression) -> list[tuple[str, str]] | None:
    """The children and their values, if `predicate` is `a = 'x' and b = 'y'` and no more."""
    match predicate:
        case Chain(Location(None, (), (Step("child", name, _, ()),)), (("=", str(value)),)):
            return [(name, value)]
        case Chain(first, rest) if rest[0][0] == "and":
            parts = [_equalities(each) for each in (first, *(operand for _, operand in rest))]
            return None if None in parts else [pair for part in parts for pair in part or ()]
    return None


def _in_order(items: Iterable[Item]) -> list[Item]:
    """By a sort, because a table of millions would take much memory with no pause."""
    order = operator.attrgetter("order")
    return [next(same) for _, same in groupby(sorted(items, key=order), order)]
