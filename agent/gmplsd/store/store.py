"""The datastores of one agent. A write has two steps: prepare a Change, then `write` it.

Both steps may pause (see `pacing`), so the caller lets one writer in at a time.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gmplsd.store.api import Application, DataError
from gmplsd.store.data.lookup import value_at
from gmplsd.store.data.transform import shared
from gmplsd.store.data.tree import EMPTY, Branch
from gmplsd.store.edit.characters import Characters
from gmplsd.store.edit.continue_on_error import edit_continuing_on_error
from gmplsd.store.edit.editor import Editor, Part
from gmplsd.store.edit.initial_config import InitialConfig, as_element
from gmplsd.store.nacm.access import UNRESTRICTED, Access
from gmplsd.store.nacm.config import Nacm
from gmplsd.store.pacing import pausing
from gmplsd.store.persistence import rows
from gmplsd.store.persistence.database import Database, StateError
from gmplsd.store.read.snapshot import Snapshot
from gmplsd.store.schema.compiled import Schema
from gmplsd.store.schema.nodes import Path
from gmplsd.store.validation.incremental import validate_change
from gmplsd.store.xmltext import Element

log = logging.getLogger(__name__)

RUNNING = "running"
CANDIDATE = "candidate"
STARTUP = "startup"
DATASTORES = (RUNNING, CANDIDATE, STARTUP)


@dataclass(frozen=True)
class Change:
    """A write that has passed every check. Until it is written, nothing has changed."""

    target: str
    before: Branch
    after: Snapshot


class Store:
    """With no `database`, nothing outlives the process.

    `first` is for a database that is still empty, and for `from_startup` when startup is.
    """

    def __init__(
        self,
        schema: Schema,
        database: Database | None,
        first: InitialConfig = None,
        *,
        from_startup: bool = False,
    ) -> None:
        self.schema = schema
        self.nacm = Nacm(schema)
        self._database = database
        self._application: Application | None = None
        self._candidate: Branch | None = None  # None while it follows running
        self._fallback: Snapshot | None = None  # running as it was before the trial
        self._stored = {} if database is None else self._load(database)  # what the disk holds
        root = self._stored.get(STARTUP if from_startup else RUNNING)
        self.is_new = root is None or (from_startup and not root.members)  # `first` is used
        if root is None or self.is_new:
            root = self._validated(self.parse(as_element(schema.root, first)))
        self._startup = self._stored.get(STARTUP, root)
        self.running = Snapshot(schema, root)

    def attach(self, application: Application) -> None:
        application.check(None, self.running)
        self._save({RUNNING: self.running.root, STARTUP: self._startup})
        self._application = application
        application.apply(None, self.running)
        self.running.forget()

    def tree(self, datastore: str) -> Branch:
        if datastore == CANDIDATE and self._candidate is not None:
            return self._candidate
        return self._startup if datastore == STARTUP else self.running.root

    @property
    def candidate_is_modified(self) -> bool:
        return self._candidate is not None

    def parse(self, config: Element, access: Access = UNRESTRICTED) -> Branch:
        """The whole configuration inside `config`, with names and types checked."""
        editor = Editor(self.schema.checker, self._characters(), operations=False, access=access)
        return editor.apply(self.schema.root, EMPTY, config)

    def prepare_edit(
        self, target: str, config: Element, default_operation: str, access: Access = UNRESTRICTED
    ) -> Change:
        before = self._snapshot(target)
        after = self._edited(target, before, config, default_operation, access)
        return Change(target, before.root, after)

    def prepare_continuing_on_error(
        self, target: str, config: Element, default_operation: str, access: Access
    ) -> tuple[Change, list[DataError]]:
        """As much of an edit as is acceptable, and the errors of the rest."""
        before = after = self._snapshot(target)

        def attempt(part: Part) -> None:
            nonlocal after
            after = self._edited(target, after, config, default_operation, access, part)

        errors = edit_continuing_on_error(self.schema.root, config, attempt)
        if errors and target != CANDIDATE and after is not before:
            self._check(before, after, access)  # the application sees it as one step
        return Change(target, before.root, after), errors

    def prepare_copy(self, target: str, source: Branch, access: Access = UNRESTRICTED) -> Change:
        before = self._snapshot(target)
        if source is self.running.root and target != RUNNING:  # which has passed every check
            access.check_write(self.schema.root, before.root, source)
            return Change(target, before.root, self.running)
        root = shared(self.schema.root, before.root, source)
        return Change(target, before.root, self._checked(target, before, root, _nothing, access))

    def prepare_commit(self, access: Access = UNRESTRICTED, *, rights: bool = True) -> Change:
        """Without `rights` it is only a validation, which needs no right to write."""
        before, root = self.running, self.tree(CANDIDATE)

        def is_leftover(path: Path) -> bool:
            return bool(value_at(before.root, path) == value_at(root, path))

        after = self._checked(RUNNING, before, root, is_leftover, access, rights)
        return Change(RUNNING, before.root, after)

    def validate(self, root: Branch, access: Access) -> None:
        """Make every check that copying `root` to running would make, except of rights."""
        root = shared(self.schema.root, self.running.root, root)
        self._checked(RUNNING, self.running, root, _nothing, access, rights=False)

    def write(
        self, change: Change, *, confirms: bool = False, startup: Branch | None = None
    ) -> None:
        """Once this returns, the change is on disk, unless on trial, and the application has it.

        A new `startup` is stored in the same transaction.
        """
        root = change.after.root
        if change.target == CANDIDATE:
            self._candidate = None if root is self.running.root else root
            return
        if change.target == STARTUP or self._fallback is None or confirms:
            try:
                self._save({change.target: root} | ({STARTUP: startup} if startup else {}))
            except StateError as error:
                log.error("%s", error)
                raise DataError("resource-denied", f"nothing was changed: {error}") from error
        if change.target == STARTUP:
            self._startup = root
            return
        self._startup = startup or self._startup
        if confirms:
            self._fallback = None
        if root is not change.before:
            self._apply(change.after)

    def begin_trial(self) -> None:
        """Until a write `confirms`, running changes in memory alone, so a crash reverts it."""
        self._fallback = self._fallback or self.running

    def end_trial(self) -> Change:
        """The change that takes running back to what the disk holds. It cannot fail."""
        fallback, self._fallback = self._fallback or self.running, None
        return Change(RUNNING, self.running.root, fallback)

    def discard_candidate(self) -> None:
        self._candidate = None

    def _characters(self) -> Characters:
        return Characters(*self._stored.values())

    def _snapshot(self, datastore: str) -> Snapshot:
        root = self.tree(datastore)
        return self.running if root is self.running.root else Snapshot(self.schema, root)

    def _edited(
        self,
        target: str,
        before: Snapshot,
        config: Element,
        default_operation: str,
        access: Access,
        part: Part | None = None,
    ) -> Snapshot:
        checker, characters = self.schema.checker, self._characters()
        editor = Editor(checker, characters, operations=True, access=access, part=part)
        root = editor.apply(self.schema.root, before.root, config, default_operation)
        return self._checked(target, before, root, lambda path: path not in editor.written, access)

    def _checked(
        self,
        target: str,
        before: Snapshot,
        root: Branch,
        is_leftover: Callable[[Path], bool],
        access: Access,
        rights: bool = True,
    ) -> Snapshot:
        if root is before.root:
            return before
        # Before validation: what a `when` removes needs no right (RFC 8341 section 3.2.5).
        if rights:
            access.check_write(self.schema.root, before.root, root)
        if target == STARTUP and not root.members:
            return Snapshot(self.schema, root)  # deleted, so it stands for the first configuration
        try:
            # RFC 7950 section 8.3.3: the candidate's constraints wait for commit or validate.
            root = validate_change(
                self.schema, before.root, root, is_leftover, enforce=target != CANDIDATE
            )
        except DataError as error:
            raise access.censored(self.schema.root, error) from None
        after = Snapshot(self.schema, root)
        if target != CANDIDATE:
            self._check(before if target == RUNNING else None, after, access)
        return after

    def _check(self, before: Snapshot | None, after: Snapshot, access: Access) -> None:
        self.nacm.check(EMPTY if before is None else before.root, after.root)
        try:
            if self._application is not None:
                with pausing(False):
                    self._application.check(before, after)
        except DataError as error:
            raise access.censored(self.schema.root, error) from None

    def _apply(self, after: Snapshot) -> None:
        before, self.running = self.running, after
        try:
            if self._application is not None:
                with pausing(False):
                    self._application.apply(before, after)
        except Exception:
            # The change is valid and stored, which is all that <ok/> promises.
            log.exception("the application failed to apply a stored change")
        after.forget()

    def _save(self, trees: Mapping[str, Branch]) -> None:
        changed = {name: root for name, root in trees.items() if self._stored.get(name) is not root}
        if changed and self._database is not None:
            rows.save(self._database, self.schema, self._stored, changed)
            self._stored.update(changed)

    def _load(self, database: Database) -> dict[str, Branch]:
        try:
            trees = rows.load(database, self.schema)
            for name, root in trees.items():
                if root.members or name == RUNNING:
                    self._validated(root)
        except (DataError, ValueError) as error:
            where = f" (at {error.path})" if isinstance(error, DataError) and error.path else ""
            message = f"{database.file} does not fit this release's YANG modules: {error}{where}"
            raise StateError(message) from error
        return trees

    def _validated(self, root: Branch) -> Branch:
        validate_change(self.schema, EMPTY, root, _nothing)
        self.nacm.check(EMPTY, root)
        return root


def _nothing(path: Path) -> bool:
    return False
