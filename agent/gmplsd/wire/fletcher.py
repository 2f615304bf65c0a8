"""The Fletcher checksum of ISO 8473, in LSAs (RFC 2328 section 12.1.7) and IS-IS PDUs."""


def _sums(data: bytes) -> tuple[int, int]:
    # 256**k is 1 + 255 * k modulo 255**2, so one division weighs each byte by its place.
    plain = sum(data)
    weighted = (int.from_bytes(data) - plain) % (255 * 255) // 255
    return plain % 255, (weighted + plain) % 255


def checksum(data: bytes, offset: int) -> bytes:
    """The two bytes to store at `offset`, where `data` has zeros."""
    c0, c1 = _sums(data)
    first = ((len(data) - offset - 1) * c0 - c1) % 255
    second = (-c0 - first) % 255
    return bytes((first or 255, second or 255))


def verify(data: bytes) -> bool:
    return _sums(data) == (0, 0)
