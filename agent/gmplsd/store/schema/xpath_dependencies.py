"""What an XPath expression can read, worked out from the schema alone.

The answer may be too large but never too small: what is not understood reads everything.
"""

from typing import Any

from pyang import xpath_parser

from gmplsd.store.schema.nodes import Node

_CONSTANT_FUNCTIONS = ("true", "false", "position", "last")


class XPathDependencies:
    def __init__(self, root: Node, expression: str | None, context: Node) -> None:
        """No `expression` stands for an instance-identifier, which can name any node."""
        self.reads: set[Node] = set()  # each with all that is below it
        self.lists: set[Node] = set()  # the outer lists that it enters from above
        self._root = root
        self._current = context
        self._read({root} if expression is None else self._nodes_of(expression, context))

    def _nodes_of(self, expression: str, context: Node) -> set[Node]:
        return self._evaluate(xpath_parser.parse(expression), {context})

    def _read(self, nodes: set[Node]) -> None:
        self.reads |= nodes
        for node in nodes:
            if node.outer_list is None:
                self.lists.update(n for n in node.walk() if n.outer_list is n)

    def _evaluate(self, tree: Any, context: set[Node]) -> set[Node]:
        """The schema nodes of the result, if that is a node set."""
        match tree:
            case ("literal" | "number", _):
                return set()
            case ("absolute", steps):
                return self._follow(steps, {self._root})
            case ("relative", steps):
                return self._follow(steps, context)
            case ("path_expr", inner):
                return self._evaluate(inner, context)
            case ("function_call", "current", _):
                return {self._current}
            case ("function_call", name, arguments) if name != "deref":
                if not arguments and name not in _CONSTANT_FUNCTIONS:
                    self._read(context)
                return self._consume(arguments, context)
            case ("bool" | "comp" | "arith", _, *operands) | ("negative", *operands):
                return self._consume(operands, context)
            case ("union", [left, right]):
                return self._evaluate(left, context) | self._evaluate(right, context)
            case ("path", "filter", inner, predicate):
                nodes = self._evaluate(inner, context)
                self._consume([predicate], nodes)
                return nodes
            case [head, *steps] if isinstance(tree, list):
                return self._follow(steps, self._evaluate(head, context))
        return self._anything()

    def _consume(self, trees: list[Any], context: set[Node]) -> set[Node]:
        for tree in trees:
            self._read(self._evaluate(tree, context))
        return set()

    def _follow(self, steps: list[Any], nodes: set[Node]) -> set[Node]:
        for step in steps:
            match step:
                case ("step", "self", _, predicates):
                    pass
                case ("step", "parent", _, predicates):
                    # `x/..` is empty without an x.
                    self.reads.update(n for n in nodes if n not in self._current.lineage)
                    parents = {node.parent for node in nodes if node.parent}
                    nodes = {parent if parent.parent else self._root for parent in parents}
                case ("step", "child", ("name", _, name), predicates):
                    nodes = {c for node in nodes for c in node.children.values() if c.name == name}
                    self.lists.update(node for node in nodes if node.outer_list is node)
                case _:
                    return self._anything()
            self._consume(predicates, nodes)
        return nodes

    def _anything(self) -> set[Node]:
        self._read({self._root})
        return set()
