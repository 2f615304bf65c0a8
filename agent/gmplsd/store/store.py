"""The datastores of one agent. A write has two steps: prepare a Change, then `write` it."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gmplsd.store import persistence, xmltext
from gmplsd.store.api import Application, Data, DataError
from gmplsd.store.convert import branch_from
from gmplsd.store.database import Database, StateError
from gmplsd.store.edit import Editor
from gmplsd.store.navigate import Path, shared, value_at
from gmplsd.store.render import content
from gmplsd.store.schema import Schema
from gmplsd.store.tree import EMPTY, Branch
from gmplsd.store.validation import settle
from gmplsd.store.version import Version
from gmplsd.store.xmltext import BASE, Element

log = logging.getLogger(__name__)

RUNNING = "running"
CANDIDATE = "candidate"
DATASTORES = (RUNNING, CANDIDATE)

FirstConfig = str | bytes | Mapping[str, Data] | None


@dataclass(frozen=True)
class Change:
    """A write that has passed every check. Until it is written, nothing has changed."""

    target: str
    before: Branch
    after: Version


class Store:
    """With no `database`, nothing outlives the process. `first` is for one that is still empty."""

    def __init__(
        self, schema: Schema, database: Database | None, first: FirstConfig = None
    ) -> None:
        self.schema = schema
        self._database = database
        self._application: Application | None = None
        self._candidate: Branch | None = None  # None while it follows running
        stored = None if database is None else persistence.load(database, schema, RUNNING)
        self.is_new = stored is None
        try:
            root = settle(schema, EMPTY, stored or self._first_tree(first), _nothing)
        except DataError as error:
            if database is None or stored is None:
                raise
            raise persistence.unfit(database, error) from error
        self.running = Version(schema, root)

    def attach(self, application: Application) -> None:
        application.check(None, self.running)
        if self.is_new and self._database is not None:
            persistence.save(self._database, self.schema, RUNNING, None, self.running.root)
        self._application = application
        application.apply(None, self.running)
        self.running.forget()

    def tree(self, datastore: str) -> Branch:
        if datastore == CANDIDATE and self._candidate is not None:
            return self._candidate
        return self.running.root

    @property
    def candidate_is_modified(self) -> bool:
        return self._candidate is not None

    def parse(self, config: Element) -> Branch:
        """The whole configuration inside `config`, with names and types checked."""
        return Editor(self.schema.checker, operations=False).apply(self.schema.root, EMPTY, config)

    def prepare_edit(self, target: str, config: Element, default_operation: str) -> Change:
        editor = Editor(self.schema.checker, operations=True)
        after = editor.apply(self.schema.root, self.tree(target), config, default_operation)
        return self._prepare(target, after, lambda path: path not in editor.written)

    def prepare_copy(self, target: str, source: Branch) -> Change:
        return self._prepare(target, shared(self.schema.root, self.tree(target), source), _nothing)

    def prepare_commit(self) -> Change:
        before, after = self.running.root, self.tree(CANDIDATE)
        return self._prepare(
            RUNNING, after, lambda path: value_at(before, path) == value_at(after, path)
        )

    def write(self, change: Change) -> None:
        """Once this returns, a change to running is on disk and the application has it."""
        after = change.after.root
        if after is change.before:
            return
        if change.target == CANDIDATE:
            self._candidate = None if after is self.running.root else after
            return
        if self._database is not None:
            try:
                persistence.save(self._database, self.schema, RUNNING, change.before, after)
            except StateError as error:
                log.error("%s", error)
                raise DataError("resource-denied", f"nothing was changed: {error}") from error
        before, self.running = self.running, change.after
        try:
            if self._application is not None:
                self._application.apply(before, self.running)
        except Exception:
            # The change is valid and stored, which is all that <ok/> promises.
            log.exception("the application failed to apply a stored change")
        self.running.forget()

    def discard_candidate(self) -> None:
        self._candidate = None

    def _prepare(self, target: str, after: Branch, is_leftover: Callable[[Path], bool]) -> Change:
        before = self.tree(target)
        if after is not before:
            # RFC 7950 section 8.3.3: the candidate's constraints wait for commit or validate.
            after = settle(self.schema, before, after, is_leftover, enforce=target != CANDIDATE)
        version = Version(self.schema, after)
        if target != CANDIDATE and after is not before and self._application is not None:
            self._application.check(self.running, version)
        return Change(target, before, version)

    def _first_tree(self, first: FirstConfig) -> Branch:
        if first is None:
            return EMPTY
        if isinstance(first, Mapping):
            try:
                first = content(self.schema.root, branch_from(self.schema.root, first))
            except ValueError as error:
                raise DataError("bad-element", str(error)) from error
        text = first.encode() if isinstance(first, str) else first
        text = re.sub(rb"\A(\xef\xbb\xbf)?\s*(<\?xml\s[^>]*>)?", _line_ends, text)
        config = xmltext.parse(b"<config>%b</config>" % text)
        if len(config) == 1 and xmltext.split(config[0]) in _WRAPPERS:
            config = config[0]
        return self.parse(config)


_WRAPPERS = {(namespace, name) for namespace in ("", BASE) for name in ("config", "data")}


def _line_ends(match: re.Match[bytes]) -> bytes:
    """Keeps the line numbers of errors true."""
    return b"\n" * match[0].count(b"\n")


def _nothing(path: Path) -> bool:
    return False
