"""A constraint that libyang found broken, as the error of RFC 7950 sections 8.3 and 15."""

import re
from collections.abc import Callable
from itertools import chain

from gmplsd.store.api import DataError
from gmplsd.store.data.lookup import entries_of, instances
from gmplsd.store.data.tree import Branch
from gmplsd.store.schema.instance_identifiers import format_path, parse_path
from gmplsd.store.schema.libyang_binding import YangError
from gmplsd.store.schema.nodes import Kind, Node, Path
from gmplsd.store.validation.partial_document import OuterEntry


class NotUniqueError(DataError):
    """Its `error-info` has a `non-unique` element for each of `leaves`."""

    def __init__(self, message: str, path: str, leaves: list[str]) -> None:
        super().__init__("operation-failed", message, path, app_tag="data-not-unique")
        self.leaves = leaves


def is_false_when(error: YangError) -> bool:
    return error.app_tag is None and error.message.startswith("When condition")


class Violation:
    """`suspect` is the entry that was being validated, if there was just one."""

    def __init__(
        self, top: Node, root: Branch, error: YangError, suspect: OuterEntry | None = None
    ) -> None:
        self._top = top
        self._root = root
        self._error = error
        self._suspect = suspect
        self._path = parse_path(error.data_path, top, suspect)

    @property
    def false_when(self) -> Path | None:
        """The node whose `when` is false, if that is what is wrong."""
        if not is_false_when(self._error) or not self._path or not self._path[-1][0].whens:
            return None
        node, key = self._path[-1]
        return (*self._path[:-1], (node, key if node.is_inner else None))

    def error(self) -> DataError:
        message, app_tag = self._error.message, self._error.app_tag
        where = format_path(self._path) or None
        name = self._path[-1][0].name if self._path else ""
        quoted = match[1] if (match := re.search('"([^"]*)"', message)) else ""
        if is_false_when(self._error):
            message = f"<{name}> does not apply here. {message}"
            return DataError("unknown-element", message, where, info={"bad-element": name})
        if app_tag == "instance-required":
            return DataError("data-missing", message, where, app_tag=app_tag)
        if app_tag == "data-not-unique" and where:
            return NotUniqueError(message, where, [f"{where}/{leaf}" for leaf in _leaves(quoted)])
        if app_tag == "too-many-elements" and self._path:
            where = format_path((*self._path[:-1], (self._path[-1][0], None)))
        elif app_tag == "too-few-elements":
            where = self._absent(quoted)
        elif app_tag == "missing-choice":
            where = format_path(self._holder(quoted, _choices)[0]) or "/"
            info = {"missing-choice": quoted}
            return DataError("data-missing", message, where, app_tag=app_tag, info=info)
        elif app_tag is None and message.startswith("Mandatory node"):
            message, info = f"<{quoted}> is mandatory", {"bad-element": quoted}
            return DataError("missing-element", message, self._absent(quoted), info=info)
        return DataError("operation-failed", message, where, app_tag=app_tag)

    def _absent(self, name: str) -> str | None:
        parent, nodes = self._holder(name, lambda node: [node.name])
        return format_path((*parent, *((node, None) for node in nodes[:1]))) or None

    def _holder(self, name: str, names: Callable[[Node], list[str]]) -> tuple[Path, list[Node]]:
        """The container or entry that lacks the node or choice `name`, and the nodes so called.

        libyang 2 gives only a schema path for what is absent, so the instance must be sought.
        """
        path = self._path
        if path and path[-1][0].name == name and name not in path[-1][0].children:
            path = path[:-1]
        parent = path[-1][0] if path else self._parent_in_schema(name)
        nodes = [node for node in parent.children.values() if name in names(node)]
        if path or not nodes:
            return path, nodes
        candidates = instances(self._root, parent.lineage)
        if self._suspect and self._suspect[0] is parent.outer_list:
            outer, key = self._suspect
            at = (*((node, None) for node in outer.lineage[:-1]), (outer, key))
            if entry := entries_of(self._root, outer).get(key):
                candidates = chain(instances(entry, parent.lineage[len(at) :], at), candidates)
        for at, branch in candidates:
            if all(_is_short(node, branch) for node in nodes):
                return at, nodes
        return tuple((node, None) for node in parent.lineage), nodes

    def _parent_in_schema(self, name: str) -> Node:
        steps = [step.rpartition(":")[2] for step in self._error.schema_path.split("/")[1:]]
        for node in self._top.walk():
            spelt = [s.arg for above in node.lineage for s in (*above.wrappers, above.statement)]
            if node.parent and steps[-1:] == [name] and spelt[: len(steps)] == steps:
                return node.parent
        return self._top


def _choices(node: Node) -> list[str]:
    return [choice.arg for choice in node.cases]


def _is_short(node: Node, branch: Branch) -> bool:
    value = branch.members.get(node.member)
    if value is None or node.kind not in (Kind.LIST, Kind.LEAF_LIST):
        return value is None
    return len(value) < int(node.argument("min-elements") or 0)


def _leaves(unique: str) -> list[str]:
    return [re.sub(r"[\w.-]+:", "", path) for path in unique.split()]
