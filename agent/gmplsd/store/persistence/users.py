"""Who may log in. Users are no part of a datastore, so no edit can lock everyone out."""

import hashlib
import hmac
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import asyncssh
from asyncssh.saslprep import saslprep

from gmplsd.store.persistence.database import unreadable
from gmplsd.store.persistence.state_directory import StateDirectory, StateError

_COST = (2**14, 8, 1)  # scrypt's N, r and p; each hash records its own
_HASH = re.compile(r"scrypt(\$[0-9]+){3}(\$([0-9a-f]{2})+){2}")


class UserError(Exception):
    """A change to the users is refused."""


@dataclass(frozen=True)
class User:
    name: str
    password_hash: str | None = None
    keys: tuple[str, ...] = ()  # OpenSSH public key lines
    administrator: bool = True  # no access rule applies (RFC 8341 section 3.3.3)

    @classmethod
    def create(
        cls,
        name: str,
        password: str | None = None,
        keys: Iterable[str] = (),
        *,
        administrator: bool = True,
    ) -> "User":
        """Hash the password and check the keys. A user needs one or the other."""
        lines = tuple(dict.fromkeys(map(_public_key, keys)))
        name = _prepared("user name", name)
        password = None if password is None else _prepared("password", password)
        if not name or not name.isprintable() or name != name.strip():
            raise UserError(f"{name!r} is no user name: use printable text with no outer spaces")
        if password == "":
            raise UserError("the password is empty")
        if password is None and not lines:
            raise UserError(f"{name} needs a password or a public key")
        hashed = None if password is None else _hash(password, os.urandom(16), *_COST)
        return cls(name, hashed, lines, administrator)


def verify_password(user: User | None, password: str) -> bool:
    """Slow by design, so call it off the event loop. An unknown user takes as long."""
    if user is None or user.password_hash is None:
        _hash(password, bytes(16), *_COST)
        return False
    _, n, r, p, salt, _ = user.password_hash.split("$")
    attempt = _hash(password, bytes.fromhex(salt), int(n), int(r), int(p))
    return hmac.compare_digest(attempt, user.password_hash)


class Users:
    """The users of a state directory, or with None of memory alone.

    Every call reads the file, so a running agent sees at once what another process changes:
    `Users(StateDirectory(path)).add(User.create("admin", password))`.
    """

    def __init__(self, directory: StateDirectory | None) -> None:
        self._directory = directory
        self._memory: dict[str, User] = {}
        self._parsed: tuple[bytes | None, dict[str, User]] = None, {}

    def all(self) -> list[User]:
        return sorted(self._read().values(), key=lambda user: user.name)

    def get(self, name: str) -> User | None:
        return self._read().get(name)

    def add(self, user: User) -> None:
        with self._changing() as users:
            if user.name in users:
                raise UserError(f"the user {user.name} exists already")
            users[user.name] = user

    def replace(self, user: User) -> None:
        """Add `user`, in place of any of that name."""
        with self._changing() as users:
            users[user.name] = user

    def delete(self, name: str) -> None:
        with self._changing() as users:
            if users.pop(name, None) is None:
                raise UserError(f"there is no user {name}")

    def _read(self) -> dict[str, User]:
        if self._directory is None:
            return self._memory
        file = self._directory.users
        try:
            # RESTCONF asks at every request, so the same bytes are not parsed again.
            if (content := file.read_bytes()) != self._parsed[0]:
                table = json.loads(content)["users"].items()
                self._parsed = content, {name: _user_from(name, fields) for name, fields in table}
            return dict(self._parsed[1])
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise unreadable(file, error) from error

    @contextmanager
    def _changing(self) -> Iterator[dict[str, User]]:
        if self._directory is None:
            yield self._memory
            return
        with self._directory.locked():
            users = self._read()
            yield users
            table = {name: _fields_of(user) for name, user in users.items()}
            text = json.dumps({"users": table}, indent=2) + "\n"
            try:
                self._directory.write(self._directory.users, text.encode())
            except OSError as error:
                raise StateError(f"cannot write {self._directory.users}: {error}") from error


def _user_from(name: str, fields: dict[str, Any]) -> User:
    hashed = fields["password"]
    if hashed is not None and not _HASH.fullmatch(hashed):
        raise ValueError(f"the password of {name!r} is no scrypt hash")
    return User(name, hashed, tuple(fields["keys"]), fields["administrator"] is True)


def _fields_of(user: User) -> dict[str, Any]:
    return {"password": user.password_hash, "keys": user.keys, "administrator": user.administrator}


def _prepared(what: str, text: str) -> str:
    """SSH hands over names and passwords in this normal form, so that is what we keep."""
    try:
        return saslprep(text)
    except ValueError:
        raise UserError(f"SSH allows no {what} with such characters") from None


def _hash(password: str, salt: bytes, n: int, r: int, p: int) -> str:
    digest = hashlib.scrypt(password.encode(), salt=salt, n=n, r=r, p=p, maxmem=2**28, dklen=32)
    return f"scrypt${n}${r}${p}${salt.hex()}${digest.hex()}"


def _public_key(text: str) -> str:
    try:
        return asyncssh.import_public_key(text).export_public_key().decode().strip()
    except ValueError as error:
        raise UserError(f"not an OpenSSH public key: {error}") from error
