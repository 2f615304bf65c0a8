"""The operations on datastores (RFC 6241 sections 7.1 to 7.7, 8.3 and 8.6)."""

from collections.abc import Callable, Mapping

from gmplsd.netconf.messages import OK, ProtocolError
from gmplsd.netconf.parameters import Parameters
from gmplsd.netconf.session import Session
from gmplsd.store.api import StateProvider
from gmplsd.store.nodes import Node
from gmplsd.store.read import read
from gmplsd.store.store import CANDIDATE, RUNNING, Change, Store
from gmplsd.store.subtree import EVERYTHING, compile_filter
from gmplsd.store.xmltext import Element


class Datastores:
    """Every read goes through `_read` and every write through `_write`."""

    def __init__(self, store: Store, state: Mapping[Node, StateProvider]) -> None:
        self._store = store
        self._state = state
        self._locks: dict[str, Session] = {}

    def get(self, session: Session, operation: Element) -> str:
        return self._read(RUNNING, Parameters(operation, "filter"), self._state)

    def get_config(self, session: Session, operation: Element) -> str:
        given = Parameters(operation, "source", "filter")
        return self._read(given.datastore("source"), given, {})

    def edit_config(self, session: Session, operation: Element) -> str:
        given = Parameters(
            operation, "target", "default-operation", "test-option", "error-option", "config"
        )
        target, config = given.datastore("target"), given.require("config")
        default = given.option("default-operation", "merge", "replace", "none")
        # "set" cannot skip the test: running is always valid (RFC 7950 section 8.3.3).
        test = given.option("test-option", "test-then-set", "set", "test-only")
        if given.text("error-option") == "continue-on-error":
            message = "continue-on-error is not supported: an edit is applied whole or not at all"
            raise ProtocolError("operation-not-supported", message)
        given.option("error-option", "stop-on-error", "rollback-on-error")
        return self._write(
            session,
            target,
            lambda: self._store.prepare_edit(target, config, default),
            test_only=test == "test-only",
        )

    def copy_config(self, session: Session, operation: Element) -> str:
        given = Parameters(operation, "target", "source")
        target, source = given.datastore("target"), given.source()
        if source == target:
            raise ProtocolError("invalid-value", f"{target} is both the source and the target")
        self._write(session, target, lambda: self._prepare_copy(target, source))
        if source == RUNNING:
            self._store.discard_candidate()  # it has no changes of its own now
        return OK

    def delete_config(self, session: Session, operation: Element) -> str:
        """Section 7.4 forbids running, and ietf-netconf offers only startup and a URL."""
        target = Parameters(operation, "target").datastore("target")
        remedy = "copy-config an empty <config/>" if target == RUNNING else "use discard-changes"
        raise ProtocolError("invalid-value", f"{target} cannot be deleted; {remedy} instead")

    def validate(self, session: Session, operation: Element) -> str:
        source = Parameters(operation, "source").source()
        if source == CANDIDATE:
            self._store.prepare_commit()
        elif source != RUNNING:  # which is always valid
            self._prepare_copy(RUNNING, source)
        return OK

    def commit(self, session: Session, operation: Element) -> str:
        Parameters(operation)
        self._check_unlocked(session, CANDIDATE)
        self._write(session, RUNNING, self._store.prepare_commit)
        self._store.discard_candidate()
        return OK

    def discard_changes(self, session: Session, operation: Element) -> str:
        Parameters(operation)
        self._check_unlocked(session, CANDIDATE)
        self._store.discard_candidate()
        return OK

    def lock(self, session: Session, operation: Element) -> str:
        target = Parameters(operation, "target").datastore("target")
        if holder := self._locks.get(target):
            message = _locked(target, holder)
            raise ProtocolError("lock-denied", message, info={"session-id": str(holder.id)})
        if target == CANDIDATE and self._store.candidate_is_modified:
            message = "the candidate has uncommitted changes: commit or discard-changes first"
            raise ProtocolError("lock-denied", message, info={"session-id": "0"})
        self._locks[target] = session
        return OK

    def unlock(self, session: Session, operation: Element) -> str:
        target = Parameters(operation, "target").datastore("target")
        holder = self._locks.get(target)
        if holder is None:
            raise ProtocolError("operation-failed", f"{target} is not locked")
        if holder is not session:
            message = _locked(target, holder)
            raise ProtocolError("lock-denied", message, info={"session-id": str(holder.id)})
        self._release(target)
        return OK

    def release_locks(self, session: Session) -> None:
        for target in [name for name, holder in self._locks.items() if holder is session]:
            self._release(target)

    def _release(self, target: str) -> None:
        del self._locks[target]
        if target == CANDIDATE:  # section 8.3.5.2
            self._store.discard_candidate()

    def _read(self, source: str, given: Parameters, state: Mapping[Node, StateProvider]) -> str:
        schema, selection = self._store.schema, EVERYTHING
        if (subtree := given.filter()) is not None:
            selection = compile_filter(schema.checker, schema.root, subtree)
        return f"<data>{read(schema.root, self._store.tree(source), selection, state)}</data>"

    def _write(
        self, session: Session, target: str, prepare: Callable[[], Change], test_only: bool = False
    ) -> str:
        self._check_unlocked(session, target)
        change = prepare()
        if not test_only:
            self._store.write(change)
        return OK

    def _prepare_copy(self, target: str, source: str | Element) -> Change:
        store = self._store
        tree = store.tree(source) if isinstance(source, str) else store.parse(source)
        return store.prepare_copy(target, tree)

    def _check_unlocked(self, session: Session, target: str) -> None:
        holder = self._locks.get(target, session)
        if holder is not session:
            raise ProtocolError("in-use", _locked(target, holder))


def _locked(target: str, holder: Session) -> str:
    return f"{target} is locked by session {holder.id} of {holder.username}"
