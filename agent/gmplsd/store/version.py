"""A valid tree as an application sees it: `api.Config`."""

from collections.abc import Iterable, Iterator
from typing import Any

from gmplsd.store.api import Config, Data, Keys
from gmplsd.store.convert import data_from, keys_from
from gmplsd.store.excerpt import Excerpt
from gmplsd.store.navigate import differs, entries_of
from gmplsd.store.nodes import Kind, Node
from gmplsd.store.schema import Schema
from gmplsd.store.tree import EMPTY, Branch, Key


class Version:
    """libyang fills in the defaults, since a `when` or a choice may decide which apply."""

    def __init__(self, schema: Schema, root: Branch) -> None:
        self._schema = schema
        self.root = root
        self._containers: dict[Node, Data] = {}
        self._changes: dict[tuple[Node, Branch], list[tuple[Keys, Data | None]]] = {}

    def container(self, path: str) -> Data:
        node = self._schema.node(path)
        if node.kind is not Kind.CONTAINER or node.outer_list or not node.config:
            raise ValueError(f"{path} is not a configuration container outside every list")
        if node not in self._containers:
            excerpt = Excerpt(self._schema, self.root)
            excerpt.include_lists(n for n in node.walk() if n in self._schema.scopes.lists)
            self._containers[node] = data_from(node, self._completed(excerpt, node) or {})
        return self._containers[node]

    def changed(self, before: Config | None, path: str) -> bool:
        influences = self._schema.scopes.influences(self._schema.node(path))
        return before is None or self._differs(_version(before).root, influences)

    def changed_entries(
        self, before: Config | None, path: str
    ) -> Iterator[tuple[Keys, Data | None]]:
        node = self._schema.node(path)
        if node not in self._schema.scopes.lists:
            raise ValueError(f"{path} is not a configuration list outside every other list")
        old = Version(self._schema, EMPTY) if before is None else _version(before)
        if (node, old.root) not in self._changes:
            self._changes[node, old.root] = self._compare(old, node)
        return iter(self._changes[node, old.root])

    def forget(self) -> None:
        """Drop the answers that were kept so that `check` and `apply` pay once."""
        self._containers.clear()
        self._changes.clear()

    def _compare(self, old: "Version", node: Node) -> list[tuple[Keys, Data | None]]:
        """Entries that are gone come first, then the rest in the list's order."""
        entries, earlier = entries_of(self.root, node), entries_of(old.root, node)
        changes = list(entries.changes(earlier))
        gone = [key for key, _ in earlier.pick(key for key, _, now in changes if now is None)]
        keys = {key for key, was, now in changes if now and (was is None or was[1] is not now[1])}
        previous: dict[Keys, Data] = {}
        if earlier and self._differs(old.root, self._schema.scopes.lists[node].conditions):
            unchanged = [key for key, _ in entries.items() if key not in keys]
            previous = old._entries(node, unchanged)
            keys.update(unchanged)
        current = self._entries(node, [key for key, _ in entries.pick(keys)])
        return [
            *((keys_from(node, key), None) for key in gone),
            *((key, data) for key, data in current.items() if data != previous.get(key)),
        ]

    def _entries(self, node: Node, keys: list[Key]) -> dict[Keys, Data]:
        if not keys:
            return {}
        excerpt = Excerpt(self._schema, self.root, ((node, key) for key in keys))
        found = (data_from(node, entry) for entry in self._completed(excerpt, node))
        by_key = {tuple([data[leaf.member] for leaf in node.keys]): data for data in found}
        return {values: by_key[values] for values in (keys_from(node, key) for key in keys)}

    def _completed(self, excerpt: Excerpt, node: Node) -> Any:
        json = self._schema.checker.complete(excerpt.xml())
        for step in node.lineage:
            json = json.get(step.member, {})
        return json

    def _differs(self, old: Branch, nodes: Iterable[Node]) -> bool:
        return any(differs(old, self.root, node.lineage) for node in nodes)


def _version(config: Config) -> Version:
    if not isinstance(config, Version):
        raise TypeError("`before` must be a version that the store gave out")
    return config
