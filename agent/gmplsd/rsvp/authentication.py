"""INTEGRITY, with replay protection (RFC 2747 section 4)."""

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address
from gmplsd.rsvp.context import Context
from gmplsd.wire.rsvp.integrity import read_integrity, sign, verify

_WINDOW = 1024  # messages by which one may be overtaken


class _Window:
    def __init__(self) -> None:
        self._floor = -1
        self._seen: set[int] = set()

    def admit(self, sequence: int) -> bool:
        if sequence <= self._floor or sequence in self._seen:
            return False
        self._seen.add(sequence)
        if len(self._seen) >= 2 * _WINDOW:
            ordered = sorted(self._seen)
            self._floor, self._seen = ordered[_WINDOW - 1], set(ordered[_WINDOW:])
        return True


class Authentication:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._sequence = 0
        self._windows: dict[tuple[int, Address, int], _Window] = {}

    def is_required(self, vpn: int, address: Address) -> bool:
        return self._context.network.key_chain(vpn, address) is not None

    def sign(self, vpn: int, address: Address, data: bytes) -> bytes:
        chain = self._context.network.key_chain(vpn, address)
        if chain is None:
            return data
        now = self._context.timers.now
        key = chain.send_key(now)
        if key is None:
            raise DropError("no-send-key")
        # Taken from the clock, the number keeps rising across a restart (section 3.2).
        self._sequence = max(self._sequence + 1, int(now * 2**32) % 2**64)
        return sign(data, key.id, self._sequence, key.algorithm, key.secret)

    def verify(self, vpn: int, address: Address, data: bytes) -> None:
        chain = self._context.network.key_chain(vpn, address)
        if chain is None:
            return
        integrity = read_integrity(data)
        if integrity is None:
            raise DropError("unauthenticated")
        key = chain.accept_key(integrity.key_id, self._context.timers.now)
        if key is None:
            raise DropError("unknown-key")
        verify(data, key.algorithm, key.secret)
        window = self._windows.setdefault((vpn, address, key.id), _Window())
        if not window.admit(integrity.sequence):
            raise DropError("replay")
