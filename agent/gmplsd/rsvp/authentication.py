"""INTEGRITY, with replay protection (RFC 2747 section 4)."""

from collections import OrderedDict

from gmplsd.model.drops import DropError
from gmplsd.model.telink import Address
from gmplsd.rsvp.context import Context
from gmplsd.wire.rsvp.integrity import read_integrity, sign, verify

_WINDOW = 1024  # messages by which one may be overtaken
_MOST_WINDOWS, _MOST_SENDERS = 128, 2**16

_Sender = tuple[int, Address, int]  # with its VPN and its key


class _Window:
    def __init__(self, floor: int) -> None:
        self._floor = floor
        self._seen: set[int] = set()

    @property
    def highest(self) -> int:
        return max(self._seen, default=self._floor)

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
        self._windows: OrderedDict[_Sender, _Window] = OrderedDict()  # the last heard comes last
        self._floors: OrderedDict[_Sender, int] = OrderedDict()  # of those heard before them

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
        if not self._window((vpn, address, key.id)).admit(integrity.sequence):
            raise DropError("replay")

    def _window(self, sender: _Sender) -> _Window:
        """A sender that has lost its window is held to rising numbers."""
        if sender not in self._windows:
            self._windows[sender] = _Window(self._floors.pop(sender, -1))
        self._windows.move_to_end(sender)
        if len(self._windows) > _MOST_WINDOWS:
            quietest, window = self._windows.popitem(last=False)
            self._floors[quietest] = window.highest
            if len(self._floors) > _MOST_SENDERS:
                self._floors.popitem(last=False)
        return self._windows[sender]
