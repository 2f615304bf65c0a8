"""The operations that change or lock a datastore (RFC 6241 sections 7 and 8, RFC 8526)."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from gmplsd.management.clock import Clock
from gmplsd.management.commits import Commits
from gmplsd.management.confirmed import ConfirmedCommit
from gmplsd.management.locks import Locks
from gmplsd.management.parameters import INTENDED, WITH_DEFAULTS, Parameters
from gmplsd.management.replies import OK, ProtocolError, SeveralErrors
from gmplsd.management.session import Session
from gmplsd.management.stream import Stream
from gmplsd.store.api import DataError
from gmplsd.store.data.diff import differences
from gmplsd.store.data.tree import EMPTY, Branch
from gmplsd.store.pacing import Job, committed
from gmplsd.store.read.cursor import View
from gmplsd.store.store import CANDIDATE, DATASTORES, RUNNING, STARTUP, Change, Store
from gmplsd.store.xmltext import Element

_ERROR_OPTIONS = ("stop-on-error", "rollback-on-error", "continue-on-error")


class Datastores:
    def __init__(self, store: Store, stream: Stream, clock: Clock) -> None:
        self.locks = Locks(store, clock)
        self._store = store
        self._stream = stream
        self._commits = Commits(store, stream)
        self._confirmed = ConfirmedCommit(store, self._commits, clock, stream.notify)

    def edit_config(self, session: Session, operation: Element) -> str:
        options = ("default-operation", "test-option", "error-option")
        given = Parameters(operation, "target", *options, "config")
        target = given.datastore("target", RUNNING, CANDIDATE)
        # "set" cannot skip the test: running is always valid (RFC 7950 section 8.3.3).
        test = given.option("test-option", "test-then-set", "set", "test-only")
        continue_on_error = given.option("error-option", *_ERROR_OPTIONS) == "continue-on-error"
        return self._edit(session, target, given, test == "test-only", continue_on_error)

    def edit_data(self, session: Session, operation: Element) -> str:
        given = Parameters(operation, "datastore", "default-operation", "config")
        return self._edit(session, given.datastore_identity(*DATASTORES), given)

    def copy_config(self, session: Session, operation: Element) -> str:
        # RFC 6243 section 4.5.1: with-defaults has no effect on a copy to a datastore.
        given = Parameters(operation, "target", "source", WITH_DEFAULTS)
        target, source = given.datastore("target", *DATASTORES), given.source(*DATASTORES)
        if source == target:
            raise ProtocolError("invalid-value", f"{target} is both the source and the target")
        with self._writing(session, target):
            store = self._store
            if target == STARTUP and source in (RUNNING, CANDIDATE):  # the one follows the other
                self._confirmed.check_save()
            if (source, target) == (RUNNING, STARTUP):  # RFC 8341 section 3.2.6: no rights needed
                change = store.prepare_copy(target, store.tree(RUNNING))
            else:
                change = store.prepare_copy(target, self._tree(session, source), session.access)
            self._commits.write(change, session)
        return OK

    def delete_config(self, session: Session, operation: Element) -> str:
        target = Parameters(operation, "target").datastore("target", *DATASTORES)
        if target != STARTUP:  # section 7.4 forbids running, and ietf-netconf the candidate
            remedy = "copy-config an empty <config/>" if target == RUNNING else "discard-changes"
            raise ProtocolError("invalid-value", f"{target} cannot be deleted; {remedy} instead")
        with self._writing(session, target):
            self._commits.write(self._store.prepare_copy(target, EMPTY), session)
        return OK

    def validate(self, session: Session, operation: Element) -> str:
        source = Parameters(operation, "source").source(*DATASTORES, INTENDED, nmda=True)
        with self._commits.mutex:
            if source == CANDIDATE:
                self._store.prepare_commit(session.access, rights=False)
            elif not isinstance(source, str):  # the other datastores are always valid
                self._store.validate(self._tree(session, source), session.access)
        return OK

    def commit(self, session: Session, operation: Element) -> str:
        given = Parameters(operation, "confirmed", "confirm-timeout", "persist", "persist-id")
        timeout = given.integer("confirm-timeout", 600, least=1)
        persist, persist_id = given.text("persist"), given.text("persist-id")
        is_trial = given.is_set("confirmed")
        if "confirm-timeout" in given or persist is not None:
            given.require("confirmed")  # else a commit meant as a trial would be final
        with self._commits.mutex:
            self.locks.check(session, CANDIDATE)
            self.locks.check(session, RUNNING)
            self._confirmed.check_commit(session, persist_id)
            with self._counting_denials():
                change = self._store.prepare_commit(session.access)
            with committed():
                if is_trial:
                    self._confirmed.begin(session, change, timeout, persist)
                else:
                    self._confirmed.confirm(session, change)
                self._store.discard_candidate()
        return OK

    def cancel_commit(self, session: Session, operation: Element) -> str:
        persist_id = Parameters(operation, "persist-id").text("persist-id")
        with self._commits.mutex:
            self.locks.check(session, RUNNING)
            self._confirmed.cancel(session, persist_id)
        return OK

    def discard_changes(self, session: Session, operation: Element) -> str:
        Parameters(operation)
        with self._writing(session, CANDIDATE):
            self._store.discard_candidate()
            self._stream.changed()
        return OK

    def lock(self, session: Session, operation: Element) -> str:
        target = Parameters(operation, "target").datastore("target", *DATASTORES, nmda=True)
        with self._commits.mutex:
            if target == RUNNING:
                self._confirmed.check_lock(session)
            self.locks.take(session, target)
        return OK

    def unlock(self, session: Session, operation: Element) -> str:
        target = Parameters(operation, "target").datastore("target", *DATASTORES, nmda=True)
        with self._commits.mutex:
            self.locks.give_back(session, target)
            self._stream.changed()
        return OK

    def change(
        self, session: Session, target: str, prepare: Callable[[str], Change], *, saves: bool
    ) -> Change:
        """Write what `prepare` makes of a datastore, which no other writer can overtake.

        If it `saves`, a change of running reaches startup too.
        """
        with self._writing(session, target):
            if saves:
                self.locks.check(session, STARTUP)
                self._confirmed.check_save()
            change, startup = prepare(target), None
            if saves and change.after.root is not change.before:
                startup = self._saved(session, change, prepare)
            self._commits.write(change, session, startup=startup)
        return change

    def session_closed(self, session: Session) -> None:
        def clean_up() -> None:
            with self._commits.mutex:
                self._confirmed.session_closed(session)
                self.locks.give_back_all(session)
                self._stream.changed()

        if session.id:  # no other can hold anything
            Job(clean_up).start()

    def stop(self) -> None:
        self._confirmed.abandon()

    def _edit(
        self,
        session: Session,
        target: str,
        given: Parameters,
        test_only: bool = False,
        continue_on_error: bool = False,
    ) -> str:
        config = given.require("config")
        default = given.option("default-operation", "merge", "replace", "none")
        errors: list[DataError] = []
        with self._writing(session, target):
            store, access = self._store, session.access
            # A replacement of everything has no pieces.
            if continue_on_error and default != "replace":
                change, errors = store.prepare_continuing_on_error(target, config, default, access)
            else:
                change = store.prepare_edit(target, config, default, access)
            if not test_only:
                self._commits.write(change, session)
            if errors:
                raise SeveralErrors(errors)
        return OK

    def _saved(self, session: Session, change: Change, prepare: Callable[[str], Change]) -> Branch:
        """The next startup. Only a user who may use copy-config saves the changes of others."""
        store, startup = self._store, self._store.tree(STARTUP)
        may_copy = session.is_administrator or session.access.may_execute(
            "ietf-netconf", "copy-config", False
        )
        if may_copy or not any(differences(store.schema.root, startup, change.before)):
            return change.after.root
        if startup.members:  # a deleted one stands for the first configuration
            with suppress(DataError):
                return prepare(STARTUP).after.root
        message = "the edit depends on changes that are not saved to startup"
        raise DataError("access-denied", f"{message}, and you may not use <copy-config>")

    def _tree(self, session: Session, source: str | Element) -> Branch:
        store = self._store
        if isinstance(source, str):
            return View(store.schema, store.tree(source), access=session.access).cursor().whole()
        return store.parse(source, session.access)

    @contextmanager
    def _writing(self, session: Session, target: str) -> Iterator[None]:
        with self._commits.mutex, self._counting_denials():
            self.locks.check(session, target)
            if target == RUNNING:
                self._confirmed.check_edit(session)
            yield

    @contextmanager
    def _counting_denials(self) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            errors = error.errors if isinstance(error, SeveralErrors) else [error]
            if any(each.tag == "access-denied" for each in errors):
                self._store.nacm.denied["data-writes"] += 1
            raise
