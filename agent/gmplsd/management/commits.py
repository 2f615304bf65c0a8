"""Every write to a datastore passes here, to be stored, logged and announced (RFC 6470)."""

import logging
from functools import partial
from itertools import islice

from gmplsd.management.session import Session
from gmplsd.management.stream import Stream
from gmplsd.store.api import Data
from gmplsd.store.data.diff import differences
from gmplsd.store.data.tree import Branch
from gmplsd.store.nacm.access import Access
from gmplsd.store.pacing import Mutex, committed
from gmplsd.store.schema.instance_identifiers import format_path
from gmplsd.store.schema.nodes import Path
from gmplsd.store.store import CANDIDATE, STARTUP, Change, Store

log = logging.getLogger("gmplsd.audit")

_MOST_EDITS = 20  # a larger change is reported as a merge of its top-level nodes
_CONFIG_CHANGE = "ietf-netconf-notifications:netconf-config-change"
_OPERATIONS = {"insert": "create", "move": "merge"}


class Commits:
    def __init__(self, store: Store, stream: Stream) -> None:
        self.mutex = Mutex()  # held from the first look at a lock or a datastore to the last write
        self._store = store
        self._stream = stream

    def write(
        self,
        change: Change,
        session: Session | None,
        *,
        confirms: bool = False,
        startup: Branch | None = None,
    ) -> None:
        """With no `session`, it is the server that makes the change. See `Store.write`."""
        saved, root = self._store.tree(STARTUP), change.after.root
        with committed():
            self._store.write(change, confirms=confirms, startup=startup)
            self._stream.changed()
            edits = [] if change.target == CANDIDATE else self._edits(change.before, root)
            if startup is root and saved is change.before:
                self._announce(edits, session, change.target, STARTUP)
                return
            self._announce(edits, session, change.target)
            if startup:
                self._announce(self._edits(saved, startup), session, STARTUP)

    def _edits(self, old: Branch, new: Branch) -> list[tuple[str, Path]]:
        top = self._store.schema.root
        found = list(islice(differences(top, old, new), _MOST_EDITS + 1))
        if len(found) <= _MOST_EDITS:
            return [_edit(operation, path) for operation, path, _ in found]
        return [
            ("merge", ((node, None),))
            for name, node in top.children.items()
            if old.members.get(name) != new.members.get(name)
        ]

    def _announce(self, edits: list[tuple[str, Path]], by: Session | None, *targets: str) -> None:
        if not edits:
            return
        if log.isEnabledFor(logging.INFO):  # paths alone: a value may be a secret
            listed = ", ".join(f"{operation} {format_path(path)}" for operation, path in edits)
            log.info("%s changed %s: %r", by or "the agent", " and ".join(targets), listed)
        changed_by = {"server": True} if by is None else by.identity

        def as_seen_by(target: str, access: Access) -> Data | None:
            visible = [
                {"target": format_path(path), "operation": operation}
                for operation, path in edits
                if access.readable(path) == path
            ]
            if not visible:
                return None
            return {"changed-by": changed_by, "datastore": target, "edit": visible}

        for target in targets:
            self._stream.notify(_CONFIG_CHANGE, partial(as_seen_by, target))


def _edit(operation: str, path: Path) -> tuple[str, Path]:
    for length, (_, key) in enumerate(path):
        if length and any("'" in text and '"' in text for text in key or ()):
            return "merge", path[:length]  # no instance-identifier can quote that key
    return _OPERATIONS.get(operation, operation), path
