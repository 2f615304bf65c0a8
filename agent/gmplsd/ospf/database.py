"""The link-state database (RFC 2328 section 12.2)."""

import math
from collections.abc import Iterator

from gmplsd.ospf.quota import Quota, cost
from gmplsd.wire.ospf.lsa import DO_NOT_AGE, MAX_AGE, Lsa, LsaHeader, LsaKey, LsaType

KNOWN_TYPES = frozenset(LsaType)
MAX_AGE_DIFF = 900
TRANSMIT_DELAY = 1  # InfTransDelay

_LINK_LOCAL = LsaType.OPAQUE_LINK  # asked of every LSA, and an enum's members are slow to look up

# An LSA of link-local scope is a different LSA on each interface (RFC 5250 section 3.1).
Slot = LsaKey | tuple[LsaKey, str]


def slot_of(key: LsaKey, interface: str) -> Slot:
    return (key, interface) if key.type is _LINK_LOCAL else key


def age_of(header: LsaHeader) -> int:
    """We offer no demand circuits, so an LSA with the DoNotAge bit ages like any other."""
    age = header.age
    return age if age <= MAX_AGE else min(age & ~DO_NOT_AGE, MAX_AGE)


def rank(sequence: int) -> int:
    """Sequence numbers are ordered as signed integers (section 12.1.6)."""
    return sequence ^ 0x80000000


def compare(one: LsaHeader, other: LsaHeader, held: float = 0) -> int:
    """Positive if `one` is the more recent instance, 0 if they are the same (section 13.1).

    `other` has aged by `held` seconds since its header was written.
    """
    if one.sequence != other.sequence:
        return rank(one.sequence) - rank(other.sequence)
    if one.checksum != other.checksum:
        return one.checksum - other.checksum
    if one.age < MAX_AGE_DIFF and other.age + held < MAX_AGE_DIFF:
        return 0  # the usual duplicate: both are young
    age, other_age = age_of(one), age_of(other) + int(held)
    if age == MAX_AGE or other_age >= MAX_AGE:
        return (age == MAX_AGE) - (other_age >= MAX_AGE)
    return other_age - age if abs(other_age - age) > MAX_AGE_DIFF else 0


class Entry:
    """The database copy of an LSA. Its age follows from the clock, so nothing has to tick."""

    __slots__ = ("cost", "flooded", "flushed", "installed", "key", "lsa", "sent", "slot")

    def __init__(self, slot: Slot, lsa: Lsa, now: float, *, flooded: bool = False) -> None:
        self.slot = slot
        header = lsa.header
        self.key = header.key
        self.lsa = lsa if header.age <= MAX_AGE else lsa.aged(age_of(header))
        self.cost = cost(lsa)
        self.installed = now
        self.flooded = flooded  # neither originated here nor requested
        self.flushed = self.lsa.header.age == MAX_AGE
        self.sent = -math.inf  # when it last left in an update

    @property
    def expires(self) -> float:
        return self.installed + MAX_AGE - self.lsa.header.age

    def age(self, now: float) -> int:
        return min(self.lsa.header.age + int(now - self.installed), MAX_AGE)

    def header(self, now: float) -> LsaHeader:
        return self.lsa.header.aged(self.age(now))

    def transmit(self, now: float) -> Lsa:
        """The copy that leaves in an update (section 13.3 step 5)."""
        self.sent = now
        age = self.lsa.header.age + int(now - self.installed) + TRANSMIT_DELAY
        return self.lsa.aged(age if age < MAX_AGE else MAX_AGE)

    def compare(self, header: LsaHeader, now: float) -> int:
        """Positive if `header` names a more recent instance than this one."""
        return compare(header, self.lsa.header, now - self.installed)

    def in_scope(self, interface: str) -> bool:
        return self.key.type is not _LINK_LOCAL or self.slot[1] == interface


class Database:
    """An instance has one area and it is no stub, so area scope and AS scope reach equally far."""

    def __init__(self, quota: Quota) -> None:
        self._quota = quota
        self._entries: dict[Slot, Entry] = {}
        self.flushed: dict[Slot, Entry] = {}  # at MaxAge, and waiting to be removed

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries.values())

    def get(self, slot: Slot) -> Entry | None:
        return self._entries.get(slot)

    def put(self, entry: Entry) -> Entry | None:
        """Returns the instance that `entry` replaces."""
        old = self._entries.get(entry.slot)
        self._entries[entry.slot] = entry
        self._quota.held += entry.cost - (old.cost if old else 0)
        if entry.flushed:
            self.flushed[entry.slot] = entry
        elif old is not None and old.flushed:
            del self.flushed[entry.slot]
        return old

    def remove(self, entry: Entry) -> None:
        self._quota.held -= self._entries.pop(entry.slot).cost
        self.flushed.pop(entry.slot, None)

    def clear(self) -> None:
        for entry in list(self):
            self.remove(entry)

    def remove_link_local(self, interface: str) -> None:
        for entry in [each for each in self if each.slot == (each.key, interface)]:
            self.remove(entry)
