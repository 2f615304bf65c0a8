"""A compiled set of YANG modules. It never changes, so every agent in a process shares one."""

from collections.abc import Iterator, Mapping
from functools import partial

from gmplsd.store.api import Modules, Subjects
from gmplsd.store.schema.constraint_scopes import ConstraintScopes
from gmplsd.store.schema.instance_identifiers import parse_path
from gmplsd.store.schema.libyang_checker import Checker
from gmplsd.store.schema.modules import Statement, compile_modules
from gmplsd.store.schema.nodes import Node, Path, is_implemented, populate


class Schema:
    def __init__(self, *groups: Modules) -> None:
        compiled = compile_modules(groups)
        self._context = compiled.context
        self._modules = compiled.statements
        self.sources = compiled.sources
        self.namespaces = {s.name: s.namespace for s in self.sources if s.belongs_to is None}
        # Four roots, whose children are the top-level nodes of each sort.
        self.root = Node(self.namespaces)
        self.root.origins = {name: o for group in groups for name, o in group.origins.items()}
        self.inputs = Node(self.namespaces, config=False)
        self.outputs = Node(self.namespaces, config=False)
        self.notifications = Node(self.namespaces, config=False)

        top = [
            statement
            for source in self.sources
            if source.implemented and source.belongs_to is None
            for statement in compiled.statements[source.name].i_children
        ]
        populate(self._context, self.root, top)
        for statement in filter(is_implemented, top):
            if statement.keyword == "notification":
                self._add_operation(self.notifications, statement, statement.i_children)
            elif statement.keyword == "rpc":
                parts = {part.keyword: part.i_children for part in statement.i_children}
                self._add_operation(self.inputs, statement, parts.get("input", []))
                self._add_operation(self.outputs, statement, parts.get("output", []))

        # RFC 7950 section 7.14.4: output sits straight inside <rpc-reply>, in another namespace.
        for output in self.outputs.children.values():
            for child in output.children.values():
                child.start = f'{child.name} xmlns="{child.namespace}"'

        self._by_path = {node.path: node for node in self.root.walk()}
        operations = {n.path: n for top in (self.inputs, self.notifications) for n in top.walk()}
        for group in groups:
            for path, subjects in group.subjects.items():
                node = operations.get(path) or self.node(path)
                node.subjects = partial(self._resolved, subjects)
            for path, alias in group.aliases.items():
                self.node(path).alias = alias
        self.scopes = ConstraintScopes(self.root, self.inputs)
        self.checker = Checker(self.sources, self.root, self.inputs, self.notifications)

    def node(self, path: str) -> Node:
        """The data node at a schema path such as `/module:container/list`."""
        try:
            return self._by_path[path]
        except KeyError:
            raise ValueError(f"the schema has no data node {path}") from None

    def bases(self, identity: str) -> Iterator[str]:
        """Each `module:identity` that one is derived from, in any number of steps."""
        module, _, name = identity.partition(":")
        if module in self._modules and (statement := self._modules[module].i_identities.get(name)):
            for parent in (each.i_identity for each in statement.search("base")):
                yield (base := f"{parent.i_module.i_modulename}:{parent.arg}")
                yield from self.bases(base)

    def _resolved(self, subjects: Subjects, leaves: Mapping[str, str]) -> Iterator[Path]:
        return (parse_path(text, self.root) for text in subjects(leaves))

    def _add_operation(self, root: Node, statement: Statement, body: list[Statement]) -> None:
        node = Node(self.namespaces, root, statement)
        populate(self._context, node, body)
        root.adopt(node)
