"""The modules as libyang gets them. No client ever sees these.

One binding parses only data trees, and neither checks a lone value. So each RPC and notification
becomes a state container with the same body, and one more module has a leaf for every leaf,
which borrows its type through a leafref. Data is then all that libyang needs to parse.
XPath values are plain strings to it, since its releases disagree on them.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

from gmplsd.store.schema.libyang_binding import Context, YangError, open_context
from gmplsd.store.schema.modules import ModuleSource, RawStatement, SchemaError
from gmplsd.store.schema.nodes import Kind, Node
from gmplsd.store.scratch import scratch_directory

MODULE = "store-shadow"
NAMESPACE = f"urn:gmplsd:{MODULE}"

_XPATH_TYPES = ("xpath1.0", "node-instance-identifier")
_CONSTRAINTS = (
    *("must", "mandatory", "min-elements", "max-elements", "unique", "require-instance"),
    "yang-version",
)
_OPERATION_STEP = re.compile(r"(/[^/]+)/(?:[\w.-]+:)?(input|output)(/.*)?")


def open_rewritten(
    sources: Sequence[ModuleSource],
    part: str,
    leaves: Sequence[Node],
    optional: Iterable[Node],
    *,
    lenient: bool = False,
) -> Context:
    """A context in which an RPC holds its `part`, "input" or "output".

    The leaf `v<n>` of the container `values` has the type of `leaves[n]`. No node in `optional`
    is mandatory, so that a document may leave it out. If `lenient`, only `when` is enforced.
    """
    implemented = {s.name: s.features for s in sources if s.implemented and not s.belongs_to}
    modules = {s.name: _relaxed(s.written) if lenient else s.written for s in sources}
    rpcs = {s.argument for module in modules.values() for s in module.body if s.keyword == "rpc"}
    with scratch_directory("the YANG modules") as directory:
        for name, module in modules.items():
            body = "".join(_rewrite(statement, part, rpcs) for statement in module.body)
            text = f"{module.keyword} {name} {{\n{body}}}\n"
            (directory / f"{name}.yang").write_text(text, encoding="utf-8")
        text = "\n".join(_values_module(implemented, leaves, optional))
        (directory / f"{MODULE}.yang").write_text(text, encoding="utf-8")
        try:
            return open_context(directory, {**implemented, MODULE: ()})
        except YangError as error:
            where = error.schema_path or error.data_path
            raise SchemaError(f"libyang refuses the modules: {error.message} {where}") from None


def _rewrite(statement: RawStatement, part: str, rpcs: set[str | None]) -> str:
    keyword, argument, body = statement
    if keyword in ("rpc", "notification"):
        kept = [each for each in body if each.keyword not in ("input", "output")]
        kept += [each for half in body if half.keyword == part for each in half.body]
        inside = "".join(map(_text, kept))
        return f'container {argument} {{\npresence "sent"; config false;\n{inside}}}\n'
    if keyword in ("augment", "deviation"):
        step = _OPERATION_STEP.fullmatch(argument or "")
        if step and re.split("[/:]", step[1])[-1] in rpcs:
            if step[2] != part:
                return ""
            argument = step[1] + (step[3] or "")
    return _text(RawStatement(keyword, argument, body))


def _relaxed(statement: RawStatement) -> RawStatement:
    """With no constraint but `when`."""
    keyword, argument, _ = statement
    body = [_relaxed(each) for each in statement.body if each.keyword not in _CONSTRAINTS]
    if keyword in ("module", "submodule"):
        body.insert(0, RawStatement("yang-version", "1.1"))  # 1.0 has no lenient leafref
    elif keyword == "type" and argument in ("leafref", "instance-identifier"):
        body.append(RawStatement("require-instance", "false"))
    return RawStatement(keyword, argument, tuple(body))


def _text(statement: RawStatement) -> str:
    head, argument, _ = statement
    if argument is not None:
        if head == "type" and argument.rpartition(":")[2] in _XPATH_TYPES:
            return "type string;\n"
        escaped = argument.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
        head += f' "{escaped}"'
    body = "".join(map(_text, statement.body))
    return f"{head} {{\n{body}}}\n" if body else f"{head};\n"


def _values_module(
    imports: Iterable[str], leaves: Sequence[Node], optional: Iterable[Node]
) -> Iterator[str]:
    yield f'module {MODULE} {{ yang-version 1.1; namespace "{NAMESPACE}"; prefix {MODULE};'
    for name in imports:
        yield f"import {name} {{ prefix {name}; }}"
    yield 'container values { presence "asked"; config false;'
    for index, leaf in enumerate(leaves):
        path = "".join(f"/{node.module}:{node.name}" for node in leaf.lineage)
        yield f"leaf v{index} {{ status obsolete;"  # so that it may refer to a leaf of any status
        yield f'type leafref {{ path "{path}"; require-instance false; }} }}'
    yield "}"
    yield from dict.fromkeys(line for node in optional for line in _relaxations(node))
    yield "}"


def _relaxations(node: Node) -> Iterator[str]:
    """Deviations that make optional a node, its choices, and what it would bring with it."""
    path = "".join(
        f"/{s.i_module.i_modulename}:{s.arg}"
        for above in node.lineage[:-1]
        for s in (*above.wrappers, above.statement)
    )
    for statement in (*node.wrappers, node.statement):
        path += f"/{statement.i_module.i_modulename}:{statement.arg}"
        is_own = statement is node.statement or statement.i_config == node.config
        if is_own and statement.search_one("mandatory", "true"):
            yield f'deviation "{path}" {{ deviate replace {{ mandatory false; }} }}'
        if statement.search_one("min-elements"):
            yield f'deviation "{path}" {{ deviate replace {{ min-elements 0; }} }}'
    if node.kind is Kind.CONTAINER and not node.presence:
        for child in node.children.values():
            yield from _relaxations(child)
