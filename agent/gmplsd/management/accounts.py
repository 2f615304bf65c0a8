"""The users, managed over NETCONF: the module gmplsd-users."""

import asyncio
import logging
from collections.abc import Callable
from typing import TypeVar

from gmplsd.management.monitoring import Sessions
from gmplsd.management.session import Ending, Session
from gmplsd.store.api import Data, DataError, StateProvider
from gmplsd.store.pacing import committed, wait
from gmplsd.store.persistence.database import StateError
from gmplsd.store.persistence.users import User, UserError, Users

log = logging.getLogger("gmplsd.audit")

T = TypeVar("T")


class Accounts:
    def __init__(self, users: Users, sessions: Sessions) -> None:
        self._users = users
        self._sessions = sessions

    @property
    def state(self) -> dict[str, StateProvider]:
        return {"/gmplsd-users:users": lambda: {"user": map(_report, self._users.all())}}

    def set_user(self, session: Session, given: Data) -> None:
        credentials = (given["name"], given.get("password"), given.get("authorized-key", ()))
        user = _off_loop(lambda: User.create(*credentials, administrator=given["administrator"]))
        self._check(session, user.name, user.administrator)
        with committed():
            _attempt(lambda: self._users.replace(user))
            log.info("%s set the user %r", session, user.name)
            for theirs in self._sessions_of(user.name):
                theirs.is_administrator = user.administrator

    def delete_user(self, session: Session, given: Data) -> None:
        name = given["name"]
        self._check(session, name, False)
        _attempt(lambda: self._users.delete(name))
        log.info("%s deleted the user %r", session, name)
        for theirs in self._sessions_of(name):
            if theirs is session:
                session.after_reply(lambda: session.close("its user is deleted", Ending.OTHER))
            else:
                theirs.close("its user is deleted", Ending.OTHER)

    def _check(self, session: Session, name: str, will_administer: bool) -> None:
        known = _attempt(lambda: self._users.get(name))
        administers = known is not None and known.administrator
        if (administers or will_administer) and not session.is_administrator:
            raise DataError("access-denied", "only an administrator may make or change one")
        if administers and not will_administer and name == session.username:
            message = "an administrator cannot give up the role, lest no one be left who has it"
            raise DataError("invalid-value", message)

    def _sessions_of(self, name: str) -> list[Session]:
        return [session for session in self._sessions if session.username == name]


def _report(user: User) -> Data:
    return {
        "name": user.name,
        "administrator": user.administrator,
        "has-password": user.password_hash is not None,
        "authorized-key": user.keys,
    }


def _off_loop(step: Callable[[], T]) -> T:
    return wait(asyncio.get_running_loop().run_in_executor(None, _attempt, step))


def _attempt(step: Callable[[], T]) -> T:
    try:
        return step()
    except UserError as error:
        raise DataError("invalid-value", str(error)) from None
    except StateError as error:
        raise DataError("resource-denied", str(error)) from None
