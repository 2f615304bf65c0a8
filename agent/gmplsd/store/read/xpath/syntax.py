"""The grammar of XPath 1.0, as a tree."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from gmplsd.store.api import DataError
from gmplsd.store.read.xpath.functions import ARITY, OF_NODES
from gmplsd.store.read.xpath.items import AXES, Budget
from gmplsd.store.read.xpath.patterns import Pattern

MAX_LENGTH = 65_536
MAX_NESTING = 24
MAX_PATTERN_STEPS = 20_000  # to read the regular expressions of one XPath

_NAME = r"[^\W\d][\w.-]*"
_TOKEN = re.compile(
    rf"""\s*('[^']*'|"[^"]*"|[0-9]+\.?[0-9]*|\.[0-9]+|\.\.|::|//|!=|<=|>=
    |{_NAME}(?::(?:{_NAME}|\*))?|[-()\[\].@,/|+=<>*])""",
    re.VERBOSE,
)
_NODE_TYPES = ("node", "text", "comment", "processing-instruction")
# From the loosest binding to the tightest.
_OPERATORS = (
    ("or",),
    ("and",),
    ("=", "!="),
    ("<", "<=", ">", ">="),
    ("+", "-"),
    ("*", "div", "mod"),
)


@dataclass(frozen=True)
class Step:
    axis: str
    test: str  # a local name, "*", or a node type with its parentheses
    namespace: str | None = None  # None matches every module
    predicates: tuple["Expression", ...] = ()


@dataclass(frozen=True)
class Location:
    start: "Expression | None"  # None is the context node
    predicates: tuple["Expression", ...]  # on `start`
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple["Expression", ...]


@dataclass(frozen=True)
class Chain:
    """Operators of equal precedence, from left to right."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]


@dataclass(frozen=True)
class Union:
    parts: tuple["Expression", ...]


Expression: TypeAlias = Location | Call | Chain | Union | Pattern | str | float

ROOT = Call("/", ())
ANY_DEPTH = Step("descendant-or-self", "node()")


def parse(text: str, prefixes: Mapping[str, str]) -> Expression:
    if len(text) > MAX_LENGTH:
        raise DataError("too-big", f"an XPath may have at most {MAX_LENGTH} characters")
    tokens, at = [], 0
    while token := _TOKEN.match(text, at):
        tokens.append(token[1])
        at = token.end()
    if text[at:].strip():
        raise _wrong(f"cannot read {text[at:].strip()[:20]!r}")
    parser = _Parser(tokens, prefixes)
    expression = parser.expression()
    parser.expect("")
    return expression


def is_node_set(expression: Expression) -> bool:
    if isinstance(expression, Call):
        return expression.function in ("/", "current", "deref", "id")
    return isinstance(expression, Location | Union)


class _Parser:
    def __init__(self, tokens: list[str], prefixes: Mapping[str, str]) -> None:
        self._tokens = ["", "", *reversed(tokens)]  # the next one is last; "" is the end
        self._prefixes = prefixes
        self._nesting = 0
        self._budget = Budget(MAX_PATTERN_STEPS)

    def expression(self) -> Expression:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise DataError("too-big", f"an XPath may nest at most {MAX_NESTING} deep")
        expression = self._chain(0)
        self._nesting -= 1
        return expression

    def expect(self, token: str) -> None:
        if self._tokens[-1] != token:
            raise _wrong(f"expected {_shown(token)}, not {_shown(self._tokens[-1])}")
        self._tokens.pop()

    def _take(self, *tokens: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in tokens else None

    def _chain(self, level: int) -> Expression:
        if level == len(_OPERATORS):
            return self._unary()
        first, rest = self._chain(level + 1), []
        while operator := self._take(*_OPERATORS[level]):
            rest.append((operator, self._chain(level + 1)))
        return Chain(first, tuple(rest)) if rest else first

    def _unary(self) -> Expression:
        signs: list[tuple[str, Expression]] = []
        while self._take("-"):
            signs.append(("*", -1.0))
        parts = [self._path()]
        while self._take("|"):
            parts.append(self._path())
        operand = parts[0] if len(parts) == 1 else Union(tuple(map(_nodes, parts)))
        return Chain(operand, tuple(signs)) if signs else operand

    def _path(self) -> Expression:
        token, after = self._tokens[-1], self._tokens[-2]
        if token == "/" and not _starts_step(after):
            self._tokens.pop()
            return ROOT
        if token in ("/", "//"):
            return Location(ROOT, (), self._steps([]))
        if _starts_step(token) and (after != "(" or token in _NODE_TYPES):
            return Location(None, (), self._steps([self._step()]))
        start, predicates, steps = self._primary(), self._predicates(), self._steps([])
        return Location(_nodes(start), predicates, steps) if predicates or steps else start

    def _primary(self) -> Expression:
        token = self._tokens.pop()
        if token == "(":
            inner = self.expression()
            self.expect(")")
            return inner
        if token[:1] in ("'", '"'):
            return token[1:-1]
        if token.lstrip(".")[:1].isdecimal():
            return float(token)
        if not re.match(_NAME, token):
            raise _wrong(f"expected a path or a value, not {_shown(token)}")
        if token not in ARITY:
            raise _wrong(f"there is no function {token}()")
        return self._call(token)

    def _call(self, name: str) -> Call:
        self.expect("(")
        arguments: list[Expression] = []
        while not self._take(")"):
            if arguments:
                self.expect(",")
            arguments.append(self.expression())
        if len(arguments) not in ARITY[name]:
            raise _wrong(f"{name}() does not take {len(arguments)} arguments")
        if name in OF_NODES and arguments:
            _nodes(arguments[0])
        if name == "re-match" and isinstance(arguments[1], str):
            arguments[1] = Pattern(arguments[1], self._budget.spend)
        return Call(name, tuple(arguments))

    def _steps(self, steps: list[Step]) -> tuple[Step, ...]:
        while slash := self._take("/", "//"):
            steps += [ANY_DEPTH, self._step()] if slash == "//" else [self._step()]
        return tuple(steps)

    def _step(self) -> Step:
        if dots := self._take(".", ".."):
            return Step("self" if dots == "." else "parent", "node()")
        axis = "attribute" if self._take("@") else "child"
        if self._tokens[-2] == "::":
            axis, _ = self._tokens.pop(), self._tokens.pop()
            if axis not in AXES:
                raise _wrong(f"there is no axis {axis}")
        token = self._tokens.pop()
        if token != "*" and not re.match(_NAME, token):
            raise _wrong(f"expected a name, not {_shown(token)}")
        if token in _NODE_TYPES and self._take("("):
            self.expect(")")
            return Step(axis, f"{token}()", None, self._predicates())
        prefix, _, name = token.rpartition(":")
        if prefix and prefix not in self._prefixes:
            raise _wrong(f'the prefix "{prefix}" is not declared, and names no module')
        return Step(axis, name, self._prefixes.get(prefix), self._predicates())

    def _predicates(self) -> tuple[Expression, ...]:
        predicates = []
        while self._take("["):
            predicates.append(self.expression())
            self.expect("]")
        return tuple(predicates)


def _starts_step(token: str) -> bool:
    return token in (".", "..", "@", "*") or bool(re.match(_NAME, token))


def _nodes(expression: Expression) -> Expression:
    if not is_node_set(expression):
        raise _wrong("a value stands where nodes are needed")
    return expression


def _shown(token: str) -> str:
    return repr(token[:20]) if token else "the end"


def _wrong(reason: str) -> DataError:
    return DataError("invalid-value", f"wrong XPath: {reason}")
