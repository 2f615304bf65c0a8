"""HMAC-SHA authentication (RFC 5709 section 3, RFC 2328 appendix D)."""

import hashlib
import hmac
import struct
from dataclasses import replace

from gmplsd.model.drops import DropError
from gmplsd.model.keys import Key, KeyChain
from gmplsd.wire.ospf.packet import AuthType, Packet

DIGEST_SIZES = {"sha1": 20, "sha256": 32, "sha384": 48, "sha512": 64}
MAX_KEY_ID = 255

_FIELD = struct.Struct("!2xBBI")  # key ID, digest size, sequence number
_APAD = bytes.fromhex("878fe1f3")


def check_chain(chain: KeyChain) -> None:
    for key in chain.keys:
        if not 0 <= key.id <= MAX_KEY_ID:
            raise ValueError(f"key {key.id}: an OSPF key ID is at most {MAX_KEY_ID}")
        if key.algorithm not in DIGEST_SIZES:
            known = ", ".join(DIGEST_SIZES)
            raise ValueError(f"key {key.id}: OSPF takes {known}, not {key.algorithm}")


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
        raise DropError("auth-type-mismatch", f"{packet.auth_type}, not {expected}")
    if chain is None:
        return 0
    key_id, size, sequence = _FIELD.unpack(packet.authentication)
    key = chain.accept_key(key_id, now)
    if key is None:
        raise DropError("unknown-key", f"key {key_id}")
    digest = _digest(key, payload[: len(payload) - len(packet.trailer)])
    if not hmac.compare_digest(digest, packet.trailer[:size]):
        raise DropError("bad-digest", f"key {key_id}")
    return int(sequence)


def _digest(key: Key, data: bytes) -> bytes:
    size = DIGEST_SIZES[key.algorithm]
    secret = key.secret
    # Section 3.3 hashes a key longer than the digest; plain HMAC, only one longer than a block.
    if len(secret) > size:
        secret = hashlib.new(key.algorithm, secret).digest()
    return hmac.digest(secret, data + _APAD * (size // len(_APAD)), key.algorithm)
