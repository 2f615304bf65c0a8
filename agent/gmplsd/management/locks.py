"""Who holds which datastore (RFC 6241 sections 7.5 and 7.6)."""

from gmplsd.management.clock import Clock, stamp
from gmplsd.management.replies import ProtocolError
from gmplsd.management.session import Session
from gmplsd.store.api import Data
from gmplsd.store.store import CANDIDATE, DATASTORES, Store


class Locks:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock
        self._holders: dict[str, Session] = {}
        self._since: dict[str, float] = {}

    def check(self, session: Session, target: str) -> None:
        """Raise `in-use` if another session has the lock."""
        holder = self._holders.get(target, session)
        if holder is not session:
            raise ProtocolError("in-use", f"{target} is locked by {holder}")

    def take(self, session: Session, target: str) -> None:
        if holder := self._holders.get(target):
            raise denied(f"{target} is locked by {holder}", holder)
        if target == CANDIDATE and self._store.candidate_is_modified:
            message = "the candidate has uncommitted changes: commit or discard-changes first"
            raise denied(message, None)
        self._holders[target], self._since[target] = session, self._clock.now()

    def give_back(self, session: Session, target: str) -> None:
        holder = self._holders.get(target)
        if holder is None:
            raise ProtocolError("operation-failed", f"{target} is not locked")
        if holder is not session:
            raise denied(f"{target} is locked by {holder}", holder)
        del self._holders[target]
        if target == CANDIDATE:  # section 8.3.5.2
            self._store.discard_candidate()

    def give_back_all(self, session: Session) -> None:
        for target in [name for name, holder in self._holders.items() if holder is session]:
            self.give_back(session, target)

    def report(self) -> Data:
        """The `datastores` of netconf-state (RFC 6022 section 2.1.2)."""
        datastores = [{"name": name, "locks": self._lock_on(name)} for name in DATASTORES]
        return {"datastores": {"datastore": datastores}}

    def _lock_on(self, target: str) -> Data | None:
        if target not in self._holders:
            return None
        holder, since = self._holders[target], stamp(self._since[target])
        return {"global-lock": {"locked-by-session": holder.id, "locked-time": since}}


def denied(message: str, holder: Session | None) -> ProtocolError:
    info = {"session-id": str(holder.id if holder else 0)}
    return ProtocolError("lock-denied", message, info=info)
