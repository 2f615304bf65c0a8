"""A confirmed commit that waits for its confirmation (RFC 6241 section 8.4)."""

import hmac
import logging
from dataclasses import dataclass

from gmplsd.management import locks
from gmplsd.management.clock import NEVER, Clock, Timer
from gmplsd.management.commits import Commits
from gmplsd.management.replies import ProtocolError
from gmplsd.management.session import Session
from gmplsd.store.api import Notify
from gmplsd.store.pacing import Job, committed
from gmplsd.store.store import Change, Store

log = logging.getLogger("gmplsd.audit")

_OR_CANCEL = "or send cancel-commit as an administrator"


@dataclass
class _Pending:
    session: Session
    token: str | None  # its `persist`
    timer: Timer = NEVER

    def __str__(self) -> str:
        return f"a confirmed commit by {self.session} is waiting to be confirmed"


class ConfirmedCommit:
    """Callers hold the mutex of `commits`."""

    def __init__(self, store: Store, commits: Commits, clock: Clock, notify: Notify) -> None:
        self._store = store
        self._commits = commits
        self._clock = clock
        self._notify = notify
        self._pending: _Pending | None = None

    def check_edit(self, session: Session) -> None:
        """A roll-back would silently undo another session's edit of running, so it is refused."""
        if self._pending and self._pending.session is not session:
            raise ProtocolError("in-use", str(self._pending))

    def check_save(self) -> None:
        """An unconfirmed configuration must not come back through startup."""
        if self._pending:
            raise ProtocolError("in-use", str(self._pending))

    def check_lock(self, session: Session) -> None:
        """Section 7.5."""
        if self._pending and (owner := self._pending.session) is not session:
            raise locks.denied(str(self._pending), owner if owner.is_open else None)

    def check_commit(self, session: Session, persist_id: str | None) -> None:
        token = self._pending.token if self._pending else None
        if persist_id is not None:
            if token is None or not hmac.compare_digest(token.encode(), persist_id.encode()):
                raise ProtocolError("invalid-value", "no confirmed commit has this persist-id")
        elif token is not None:
            raise ProtocolError("in-use", f"{self._pending}: give its persist-id, {_OR_CANCEL}")
        else:
            self.check_edit(session)

    def begin(self, session: Session, change: Change, timeout: int, persist: str | None) -> None:
        """The first confirmed commit, or a follow-up."""
        if not self._pending and not session.access.may_write:
            # Even one that changes nothing keeps every other session from changing running.
            self._store.nacm.denied["data-writes"] += 1
            message = "a confirmed commit needs the right to change some of the configuration"
            raise ProtocolError("access-denied", message)
        event = "extend" if self._pending else "start"
        self._store.begin_trial()
        self._commits.write(change, session)
        self.abandon()
        pending = self._pending = _Pending(session, persist)
        pending.timer = self._clock.after(timeout, Job(lambda: self._expire(pending)).start)
        self._announce(event, session, timeout)

    def confirm(self, session: Session, change: Change) -> None:
        """A plain commit, which confirms if there is anything to confirm."""
        self._commits.write(change, session, confirms=True)
        if self._pending:
            self.abandon()
            self._announce("complete", session)

    def cancel(self, session: Session, persist_id: str | None) -> None:
        if self._pending is None and persist_id is None:
            raise ProtocolError("operation-failed", "no confirmed commit is waiting")
        if persist_id is not None or not self._may_overrule(session):
            self.check_commit(session, persist_id)
        self._roll_back("cancel", session)

    def session_closed(self, session: Session) -> None:
        if self._pending and self._pending.session is session and self._pending.token is None:
            self._roll_back("cancel", session)

    def abandon(self) -> None:
        """Stop waiting. The disk has never had the unconfirmed change, so a restart undoes it."""
        if self._pending:
            self._pending.timer.cancel()
            self._pending = None

    def _may_overrule(self, session: Session) -> bool:
        """Section 8.4.4.1 leaves no way out if the persist-id is lost, so an administrator needs
        none. For another administrator's commit with no persist, there is kill-session."""
        assert self._pending
        owner, is_persistent = self._pending.session, self._pending.token is not None
        return session.is_administrator and (is_persistent or not owner.is_administrator)

    def _expire(self, pending: _Pending) -> None:
        with self._commits.mutex:
            if self._pending is pending:
                self._roll_back("timeout", None)

    def _roll_back(self, event: str, session: Session | None) -> None:
        self.abandon()
        with committed():
            asked = session if session and session.is_open else None
            self._commits.write(self._store.end_trial(), asked)
            self._announce(event, session)

    def _announce(self, event: str, session: Session | None, timeout: int | None = None) -> None:
        log.info("confirmed commit: %s%s", event, f" by {session}" if session else "")
        data = {**(session.identity if session else {}), "confirm-event": event, "timeout": timeout}
        self._notify("ietf-netconf-notifications:netconf-confirmed-commit", data)
