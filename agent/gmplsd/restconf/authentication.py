"""Who is at the other end of a connection (RFC 8040 section 2.5)."""

import base64
import hmac
import logging
import secrets
from typing import Any

from asyncssh.saslprep import saslprep

from gmplsd.management.credentials import Credentials
from gmplsd.management.server import ManagementServer
from gmplsd.restconf.errors import HttpError
from gmplsd.store.persistence.users import User, verify_password

log = logging.getLogger(__name__)

_CHALLENGE = {"WWW-Authenticate": 'Basic realm="gmplsd", charset="UTF-8"'}
_MOST_PASSWORDS = 6  # wrong ones on one connection
_MOST_PROOFS = 1024
_PROOF_KEY = secrets.token_bytes(32)


class KnownPasswords:
    """Hashing is slow by design, and curl, Ansible and their like connect anew for each request.

    So the right password is hashed once. Each connection still waits for the throttle.
    """

    def __init__(self) -> None:
        self._proofs: dict[str, bytes] = {}  # by user name, the least recent first

    def verify(self, user: User | None, password: str) -> bool:
        if user is None:
            return verify_password(user, password)
        proof = _proof(user, password)
        is_known = hmac.compare_digest(self._proofs.get(user.name, b""), proof)
        if not (is_known or verify_password(user, password)):
            return False
        self._proofs.pop(user.name, None)
        self._proofs[user.name] = proof
        if len(self._proofs) > _MOST_PROOFS:
            del self._proofs[next(iter(self._proofs))]
        return True


class Authenticator:
    """For one connection. A certificate decides if the client gave one, and else a password."""

    def __init__(
        self,
        server: ManagementServer,
        credentials: Credentials,
        passwords: KnownPasswords,
        tls: Any,
        host: str,
    ) -> None:
        self._server = server
        self._passwords = passwords
        self._host = host
        self._has_certificate = tls.getpeercert(binary_form=True) is not None
        self._certified = credentials.username(tls) if self._has_certificate else None
        self._failures = 0
        self._proof = b""  # of the password that it has logged in with

    async def identify(self, authorization: str | None) -> User:
        """Raises HttpError, and StateError if the users cannot be read."""
        if not self._has_certificate:
            return await self._log_in(*_basic(authorization))
        if self._certified is None:
            log.warning("refused a client at %s: its certificate maps to no user name", self._host)
            raise _refusal("your certificate maps to no user name")
        # A name with no account is a restricted user, as over NETCONF.
        return self._server.users.get(self._certified) or User(self._certified, administrator=False)

    async def _log_in(self, username: str, password: str) -> User:
        users = self._server.users
        user = users.get(username)
        if user is not None and hmac.compare_digest(self._proof, _proof(user, password)):
            return user

        def verify() -> bool:
            nonlocal user
            user = users.get(username)  # it may have changed while the throttle made us wait
            return self._passwords.verify(user, password)

        if await self._server.throttle.attempt(self._host, username, verify) and user:
            self._proof = _proof(user, password)
            return user
        # A name that is no user's may be a password typed at the wrong prompt.
        shown = repr(username) if user else "an unknown user"
        log.warning("refused a password for %s from %s", shown, self._host)
        self._failures += 1
        last = {"Connection": "close"} if self._failures >= _MOST_PASSWORDS else {}
        raise HttpError(
            401, "access-denied", "the user name or the password is wrong", _CHALLENGE | last
        )


def _basic(authorization: str | None) -> tuple[str, str]:
    """RFC 7617. The name and the password are prepared as SSH prepares them."""
    scheme, _, token = (authorization or "").partition(" ")
    if scheme.lower() != "basic":
        raise _refusal("log in with HTTP Basic authentication, or with a client certificate")
    try:
        octets = base64.b64decode(token.strip(), validate=True)
        try:
            text = octets.decode()
        except UnicodeDecodeError:
            text = octets.decode("latin-1")  # as Python's requests sends it
        username, password = text.split(":", 1)
        return _prepared(username), _prepared(password)
    except ValueError:
        raise _refusal("the Authorization header is not NAME:PASSWORD in base64") from None


def _prepared(text: str) -> str:
    """SASLprep costs as much as the rest of a read, and leaves printable ASCII as it is."""
    return text if text.isascii() and text.isprintable() else saslprep(text)


def _proof(user: User, password: str) -> bytes:
    """It stops matching when the user's password is changed."""
    facts = repr((user.name, user.password_hash, password))
    return hmac.digest(_PROOF_KEY, facts.encode(), "sha256")


def _refusal(message: str) -> HttpError:
    return HttpError(401, "access-denied", message, _CHALLENGE)
