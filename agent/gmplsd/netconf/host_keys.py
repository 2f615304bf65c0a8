"""The SSH host keys of an agent, and which of them a client is shown.

A client picks the first type in its own list that the server offers (RFC 4253 section 7.1), and
many list Ed25519 last. So that one which has pinned the Ed25519 key never meets another, a client
that knows Ed25519 is offered nothing else.
"""

import asyncio
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import asyncssh
from asyncssh import SSHKey

from gmplsd.store.persistence.state_directory import StateDirectory, StateError

log = logging.getLogger(__name__)

ED25519 = b"ssh-ed25519"
SHA1_SIGNATURES = frozenset((b"ssh-rsa", b"ssh-dss"))

_RSA, _ECDSA = b"ssh-rsa", b"ecdsa-sha2-nistp256"
_RSA_SIGNATURES = (b"rsa-sha2-512", b"rsa-sha2-256", b"ssh-rsa")  # RFC 8332
_LEAST_RSA_BITS = 2048
# By type: the file, and how the key is made.
_OWN: dict[bytes, tuple[str, dict[str, Any]]] = {
    ED25519: ("ssh_host_key", {}),
    _ECDSA: ("ssh_host_ecdsa_key", {}),
    _RSA: ("ssh_host_rsa_key", {"key_size": 3072}),
}
# These clients list the type of the key that they have pinned first.
_PINNED_FIRST = ("SSH-2.0-OpenSSH", "SSH-2.0-paramiko")


def read_host_key(file: Path) -> SSHKey:
    """Raises StateError."""
    try:
        key = asyncssh.read_private_key(file)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise StateError(f"cannot use the host key {file}: {cause}") from error
    is_weak = key.algorithm == _RSA and getattr(key.pyca_key, "key_size", 0) < _LEAST_RSA_BITS
    if is_weak or not key.algorithm.startswith((_RSA, b"ecdsa-sha2-", b"ssh-ed")):
        kinds = f"Ed25519, Ed448, ECDSA, or RSA of at least {_LEAST_RSA_BITS} bits"
        raise StateError(f"cannot use the host key {file}: it must be {kinds}")
    return key


class HostKeys:
    """A `given` key stands in for the directory's key of its type. Raises StateError.

    Only the Ed25519 key is made at once. The others wait for a client that needs them, since an
    RSA key takes longer to make than a node of a lab takes to start.
    """

    def __init__(
        self, directory: StateDirectory | None, given: Sequence[Path] = (), *, sha1: bool = False
    ) -> None:
        self._directory = directory
        self._keys: dict[bytes, SSHKey] = {}
        self._making = asyncio.Lock()
        for file in given:
            key = read_host_key(file)
            if self._keys.setdefault(key.algorithm, key) != key:
                raise StateError(f"{file} is a second host key of the type {key.get_algorithm()}")
        self._given = set(self._keys)
        stored = self._stored(ED25519)
        self.main = self._keys.get(ED25519) or stored or self._store(_generate(ED25519))
        if stored not in (None, self.main):
            raise StateError(
                f"clients may have pinned the Ed25519 key {self._file(ED25519)}: "
                "delete that file to use another"
            )
        self._keys[ED25519] = self.main
        self._types = {
            signature: type_
            for type_ in (*_OWN, *self._keys)
            for signature in (_RSA_SIGNATURES if type_ == _RSA else (type_,))
            if sha1 or signature not in SHA1_SIGNATURES
        }

    @property
    def algorithms(self) -> list[bytes]:
        return list(self._types)

    def choose(self, wanted: Sequence[bytes], client_version: str) -> bytes | None:
        """The algorithm for a client that lists those `wanted`."""
        common = [each for each in wanted if each in self._types]
        given = [each for each in common if self._types[each] in self._given]
        has_pinned_it = client_version.startswith(_PINNED_FIRST) and given[:1] == common[:1]
        if ED25519 in common and not has_pinned_it:
            return ED25519
        return next(iter(given or common), None)

    async def key_for(self, algorithm: bytes) -> SSHKey:
        """Raises StateError if a new key cannot be stored, since a client would pin it."""
        type_ = self._types[algorithm]
        if type_ not in self._keys:
            async with self._making:
                if type_ not in self._keys:
                    key = await asyncio.to_thread(lambda: self._stored(type_) or _generate(type_))
                    self._keys[type_] = self._store(key)
        return self._keys[type_]

    def _file(self, type_: bytes) -> Path | None:
        return self._directory.path / _OWN[type_][0] if self._directory else None

    def _stored(self, type_: bytes) -> SSHKey | None:
        file = self._file(type_)
        return read_host_key(file) if file and file.exists() else None

    def _store(self, key: SSHKey) -> SSHKey:
        file = self._file(key.algorithm) if key.algorithm in _OWN else None
        if self._directory and file and not file.exists():
            try:
                self._directory.write(file, key.export_private_key())
            except OSError as error:
                raise StateError(f"cannot write the host key {file}: {error.strerror}") from error
            log.info("made the host key %s: %s", file, key.get_fingerprint())
        return key


def _generate(type_: bytes) -> SSHKey:
    return asyncssh.generate_private_key(type_.decode(), **_OWN[type_][1])
