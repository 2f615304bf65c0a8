"""A valid tree as an application sees it: `api.Config`."""

from collections.abc import Iterator

from gmplsd.store.api import Config, Data, Keys
from gmplsd.store.data.lookup import differs, entries_of
from gmplsd.store.data.python_encoding import data_from, keys_from
from gmplsd.store.data.tree import EMPTY, Branch, Entry
from gmplsd.store.pacing import batches, pace, pausing
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Key, Kind, Node
from gmplsd.store.validation.defaults import completed, printed
from gmplsd.store.validation.partial_document import PartialDocument

_MANY = 200  # the application is handed a change of a shorter list with no pause


class Snapshot:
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
            partial = PartialDocument(self._schema, self.root)
            partial.include_lists(n for n in node.walk() if n in self._schema.scopes.lists)
            self._containers[node] = data_from(node, printed(self._schema, partial, node))
        return self._containers[node]

    def changed(self, before: Config | None, path: str) -> bool:
        influences = self._schema.scopes.influences(self._schema.node(path))
        return before is None or differs(_snapshot(before).root, self.root, influences)

    def changed_entries(
        self, before: Config | None, path: str
    ) -> Iterator[tuple[Keys, Data | None]]:
        node = self._schema.node(path)
        if node not in self._schema.scopes.lists:
            raise ValueError(f"{path} is not a configuration list outside every other list")
        old = Snapshot(self._schema, EMPTY) if before is None else _snapshot(before)
        return self._paced(old, node)

    def forget(self) -> None:
        """Drop the answers that were kept so that `check` and `apply` pay once."""
        self._containers.clear()
        self._changes.clear()

    def _paced(self, old: "Snapshot", node: Node) -> Iterator[tuple[Keys, Data | None]]:
        if (node, old.root) not in self._changes:
            self._changes[node, old.root] = self._compare(old, node)
        changes = self._changes[node, old.root]
        for start in range(0, len(changes), _MANY):
            if start:
                with pausing(True):
                    pace()
            yield from changes[start : start + _MANY]

    def _compare(self, old: "Snapshot", node: Node) -> list[tuple[Keys, Data | None]]:
        """Entries that are gone come first, then the rest in the list's order."""
        entries, earlier = entries_of(self.root, node), entries_of(old.root, node)
        is_reconditioned = differs(old.root, self.root, self._schema.scopes.lists[node].conditions)
        if entries is earlier and not is_reconditioned:
            return []
        changed = entries.items() if not earlier else []
        gone: list[Entry] = []
        suspects: list[Entry] = []  # unchanged, but a `when` may have changed their defaults
        with pausing(len(entries) + len(earlier) > 2 * _MANY and not entries.follows(earlier)):
            for key, was, now in entries.changes(earlier) if earlier else ():
                if was and not now:
                    gone.append((key, was[1]))
                elif now and (not was or was[1] is not now[1]):
                    changed.append((key, now[1]))
        if earlier and is_reconditioned:
            keys, changed = {key for key, _ in changed}, entries.items()
            suspects = [entry for entry in changed if entry[0] not in keys]
        with pausing(len(changed) + len(gone) > _MANY):
            previous = old._data(node, suspects) if suspects else {}
            current = self._data(node, changed)
            result: list[tuple[Keys, Data | None]] = []
            for batch in batches([*gone, *changed]):
                result += [
                    (keys_from(node, key), current.get(key))
                    for key, _ in batch
                    if key not in previous or previous[key] != current[key]
                ]
        return result

    def _data(self, node: Node, entries: list[Entry]) -> dict[Key, Data]:
        free = self._schema.scopes.lists[node].free
        found: dict[Key, Data] = {}
        for group, first in completed(self._schema, self.root, node, entries):
            own = [(n, node.children[n].type.decode) for n in group[0][1].members if n in free]
            template = dict(first)
            for batch in batches(group):
                for key, entry in batch:
                    data = found[key] = template.copy()
                    members = entry.members
                    for name, decode in own:
                        data[name] = decode(members[name])
        return found


def _snapshot(config: Config) -> Snapshot:
    if not isinstance(config, Snapshot):
        raise TypeError("`before` must be a version that the store gave out")
    return config
