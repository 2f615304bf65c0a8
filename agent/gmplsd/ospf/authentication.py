"""Keyed MD5 (RFC 2328 appendix D) and HMAC-SHA (RFC 5709 section 3)."""

import hashlib
import hmac
import struct
from dataclasses import replace

from gmplsd.model.keys import Key, KeyChain
from gmplsd.ospf.api import Setting
from gmplsd.ospf.mismatches import Difference, MismatchError
from gmplsd.wire.ospf.packet import AuthType, Packet

DIGEST_SIZES = {"md5": 16, "sha1": 20, "sha256": 32, "sha384": 48, "sha512": 64}
MAX_KEY_ID = 255

_MD5_KEY_SIZE = 16
_FIELD = struct.Struct("!2xBBI")  # key ID, digest size, sequence number
_APAD = bytes.fromhex("878fe1f3")


def check_chain(chain: KeyChain) -> None:
    for key in chain.keys:
        if not 0 <= key.id <= MAX_KEY_ID:
            raise ValueError(f"key {key.id}: an OSPF key ID is at most {MAX_KEY_ID}")
        if key.algorithm not in DIGEST_SIZES:
            known = ", ".join(DIGEST_SIZES)
            raise ValueError(f"key {key.id}: OSPF takes {known}, not {key.algorithm}")
        if key.algorithm == "md5" and len(key.secret) > _MD5_KEY_SIZE:
            raise ValueError(f"key {key.id}: an OSPF MD5 key has at most {_MD5_KEY_SIZE} bytes")


def overhead(chain: KeyChain | None) -> int:
    """The most that authentication adds to a packet."""
    keys = chain.keys if chain else ()
    return max((DIGEST_SIZES[key.algorithm] for key in keys), default=0)


def sign(packet: Packet, key: Key, now: float) -> bytes:
    """The sequence number is the clock's second: it never decreases, nor across a restart."""
    field = _FIELD.pack(key.id, DIGEST_SIZES[key.algorithm], int(now) & 0xFFFFFFFF)
    data = replace(packet, auth_type=AuthType.CRYPTOGRAPHIC, authentication=field).encode()
    return data + _digest(key, data)


def verify(packet: Packet, payload: bytes, chain: KeyChain | None, now: float) -> int:
    """Check `packet`, decoded from `payload`. Returns its sequence number: 0 if it has none."""
    expected = AuthType.NULL if chain is None else AuthType.CRYPTOGRAPHIC
    if packet.auth_type is not expected:
        raise _mismatch("auth-type-mismatch", _offered(packet), chain, now)
    if chain is None:
        return 0
    key_id, size, sequence = _FIELD.unpack(packet.authentication)
    key = chain.accept_key(key_id, now)
    if key is None:
        raise _mismatch("unknown-key", _offered(packet), chain, now)
    digest = _digest(key, payload[: len(payload) - len(packet.trailer)])
    if not hmac.compare_digest(digest, packet.trailer[:size]):
        theirs = _offered(packet) + (" with another secret" if size == len(digest) else "")
        raise _mismatch("bad-digest", theirs, KeyChain((key,)), now)
    return int(sequence)


def _mismatch(reason: str, theirs: str, chain: KeyChain | None, now: float) -> MismatchError:
    ours = "none"
    if chain is not None:
        live = (key for key in chain.keys if chain.accept_key(key.id, now))
        ours = " or ".join(_name(key.id, key.algorithm) for key in live) or "none that is valid now"
    return MismatchError(reason, Difference(Setting.KEY, theirs, ours))


def _offered(packet: Packet) -> str:
    """A simple password is in the packet, and stays there."""
    if packet.auth_type is not AuthType.CRYPTOGRAPHIC:
        names = {AuthType.NULL: "none", AuthType.PASSWORD: "a simple password"}
        return names.get(packet.auth_type, f"of authentication type {int(packet.auth_type)}")
    key_id, size, _ = _FIELD.unpack(packet.authentication)
    algorithm = next((name for name, each in DIGEST_SIZES.items() if each == size), None)
    return _name(key_id, algorithm) if algorithm else f"{key_id} (a digest of {size} bytes)"


def _name(key_id: int, algorithm: str) -> str:
    """As ietf-key-chain names the algorithm."""
    return f"{key_id} ({algorithm.replace('sha', 'hmac-sha-')})"


def _digest(key: Key, data: bytes) -> bytes:
    size = DIGEST_SIZES[key.algorithm]
    secret = key.secret
    if key.algorithm == "md5":  # section D.4.3 step 6
        return hashlib.md5(data + secret.ljust(_MD5_KEY_SIZE, b"\0")).digest()
    # Section 3.3 hashes a key longer than the digest; plain HMAC, only one longer than a block.
    if len(secret) > size:
        secret = hashlib.new(key.algorithm, secret).digest()
    return hmac.digest(secret, data + _APAD * (size // len(_APAD)), key.algorithm)
