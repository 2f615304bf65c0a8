"""ietf-key-chain (RFC 8177)."""

import math
from datetime import datetime

from gmplsd.model.keys import Key, KeyChain, Lifetime
from gmplsd.store.api import Config, Data, DataError, predicate

PATH = "/ietf-key-chain:key-chains"
FEATURES = ("hex-key-string", "accept-tolerance", "independent-send-accept-lifetime")

_HASHES = {
    "md5": "md5",  # HMAC-MD5 in RSVP (RFC 2747), keyed MD5 in OSPF (RFC 2328 appendix D)
    "hmac-sha-1": "sha1",
    "hmac-sha-256": "sha256",
    "hmac-sha-384": "sha384",
    "hmac-sha-512": "sha512",
}


def read(config: Config) -> dict[str, KeyChain]:
    return {each["name"]: _chain(each) for each in config.container(PATH).get("key-chain", ())}


def _chain(data: Data) -> KeyChain:
    tolerance = data.get("accept-tolerance", {}).get("duration", 0)
    path = f"{PATH}/key-chain{predicate('name', data['name'])}"
    return KeyChain(tuple(_key(each, tolerance, path) for each in data.get("key", ())))


def _key(data: Data, tolerance: int, chain_path: str) -> Key:
    path = f"{chain_path}/key{predicate('key-id', data['key-id'])}"
    algorithm = data["crypto-algorithm"].partition(":")[2]
    if algorithm not in _HASHES:
        message = f"{algorithm} is not supported. Use one of {', '.join(_HASHES)}."
        raise DataError("invalid-value", message, f"{path}/crypto-algorithm")
    given = data.get("key-string", {})
    secret = given.get("keystring", "").encode()
    secret = secret or bytes.fromhex(given.get("hexadecimal-string", "").replace(":", ""))
    if not secret:
        raise DataError("data-missing", "A key needs a key-string.", path)
    lifetimes = data.get("lifetime", {})
    both = lifetimes.get("send-accept-lifetime", {})
    send, accept = (
        _lifetime(lifetimes.get(f"{use}-lifetime") or both, path) for use in ("send", "accept")
    )
    accept = Lifetime(accept.start - tolerance, accept.end + tolerance)
    return Key(data["key-id"], _HASHES[algorithm], secret, send, accept)


def _lifetime(data: Data, path: str) -> Lifetime:
    try:
        start, end = (data.get(name) for name in ("start-date-time", "end-date-time"))
        start = datetime.fromisoformat(start).timestamp() if start else -math.inf
        end = datetime.fromisoformat(end).timestamp() if end else math.inf
    except ValueError as error:
        message = f"The lifetime has no valid date: {error}."
        raise DataError("invalid-value", message, path) from None
    if "duration" in data and "start-date-time" not in data:
        raise DataError("data-missing", "A duration needs a start-date-time.", path)
    return Lifetime(start, start + data["duration"] if "duration" in data else end)
